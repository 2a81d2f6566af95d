"""From the model's phases to residuals with every turn counted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice
from kfcore.timing.reading import count
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.connection import Connection, Rows, bends, connect, extend, find_slip
from kfcore.timing.tempo.jumps import fine_offsets, rough_offsets


@dataclass(frozen=True, eq=False)
class Phases:
    """Residuals in turns: as tempo2 would form them, and after any repair."""

    as_given: Array
    connected: Array
    lost_mjd: float | None


def weighted_rms(values: Array, error: Array) -> float:
    mean = np.average(values, weights=error**-2)
    return float(np.sqrt(np.average((values - mean) ** 2, weights=error**-2)))


def count_turns(
    arrivals: Sequence[Arrival],
    mjd: Array,
    phase: NDArray[np.longdouble],
    error: Array,
    notices: list[Notice],
    *,
    tracked: bool,
    unknown_jumps: Sequence[Array],
) -> Phases:
    """Residuals from pulse numbers where there are some, and else by following the phase.

    The TOAs are in time order, and `error` is in turns. `tracked` is the par file's TRACK -2,
    without which tempo2 ignores pulse numbers.
    """
    added = np.array([toa.turns for toa in arrivals])
    commanded = np.round(added)
    numbers = [toa.pulse_number for toa in arrivals if toa.pulse_number is not None]
    numbered = np.flatnonzero([toa.pulse_number is not None for toa in arrivals])
    phase = phase + (added - commanded)
    phase -= phase[numbered[0] if numbers else 0]
    pulses = np.round(phase)
    nearest = (phase - pulses).astype(float) + commanded
    if numbers:
        pulses[numbered] = np.array(numbers, dtype=np.longdouble) - np.longdouble(numbers[0])
    counted = (phase - pulses).astype(float) + commanded

    residual = counted - rough_offsets(mjd, counted, unknown_jumps)
    if numbers:
        found = _from_numbers(mjd, residual, error, numbered, notices)
    elif np.ptp(commanded):
        # The observer has counted the turns, with PHASE commands.
        found = _checked(mjd, residual, error, "PHASE commands", notices)
    else:
        found = connect(mjd, residual, error)
        if tracked:
            notices.append(Notice("TRACK -2 is set, but with no pulse numbers; they are inferred."))
        if np.ptp(found.turns) and found.lost_mjd is None and not unknown_jumps:
            notices.append(Notice("The residuals wrap by whole turns, and were unwrapped."))
    residual = residual + found.turns
    if unknown_jumps:
        residual = residual - fine_offsets(mjd, residual, error, unknown_jumps)
        jumps = count(len(unknown_jumps), "JUMP")
        notices.append(Notice(f"Estimated {jumps} with no value from the neighbouring TOAs."))
    if found.lost_mjd is not None:
        notices.append(_loss(found.lost_mjd, from_start=found.lost_mjd == mjd[0]))
    return Phases(counted if tracked else nearest, residual, found.lost_mjd)


def _from_numbers(
    mjd: Array, phase: Array, error: Array, numbered: Rows, notices: list[Notice]
) -> Connection:
    if len(numbered) == len(mjd):
        return _checked(mjd, phase, error, "pulse numbers", notices)
    missing = count(len(mjd) - len(numbered), "TOA")
    notices.append(Notice(f"Pulse numbers were inferred for {missing} that had none."))
    return extend(mjd, phase, error, numbered)


def _checked(
    mjd: Array, phase: Array, error: Array, source: str, notices: list[Notice]
) -> Connection:
    """Trust the observer's count, unless it breaks up phases that are smooth without it."""
    trusted = Connection(np.zeros(len(mjd)), find_slip(mjd, phase, error))
    if len(mjd) < 8 or (roughness := np.abs(bends(mjd, phase)).max()) < 0.4:
        return trusted
    followed = connect(mjd, phase, error)
    remaining = np.abs(bends(mjd, phase + followed.turns)).max()
    # A few random phases can look smooth by chance.
    tolerance = min(0.3, roughness / 2, 0.01 * len(mjd))
    if followed.lost_mjd is not None or remaining > tolerance:
        return trusted
    first = mjd[1:][np.diff(followed.turns) != 0][0]
    text = (
        f"The {source} put whole-turn steps into smooth residuals, first at MJD {first:.1f}, "
        "so the turns were counted afresh."
    )
    notices.append(Notice(text))
    return followed


def _loss(mjd: float, *, from_start: bool) -> Notice:
    if from_start:
        text = (
            f"The par file does not phase-connect these TOAs, from MJD {mjd:.1f} on, so the "
            "residuals mean nothing."
        )
    else:
        text = (
            f"Phase connection is lost or in doubt at MJD {mjd:.1f}. Results that span that date "
            "may be wrong: analyse either side of it."
        )
    return Notice(text, "warning")
