"""From the model's phases to residuals with every turn counted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice, number_observations
from kfcore.timing.reading import count
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.connection import Connection, Rows, connect, extend, find_slip, roughness
from kfcore.timing.tempo.offsets import fine_offsets, rough_offsets


@dataclass(frozen=True, eq=False)
class Phases:
    """Residuals in turns: as tempo2 would form them, and after any repair.

    `offsets` were taken off for the unknown jumps. `stepped` says that PHASE breaks them up.
    """

    as_given: Array
    connected: Array
    lost_mjd: float | None
    offsets: Array
    stepped: bool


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
    first: int,
    tracked: bool,
    unknown_jumps: Sequence[Array],
) -> Phases:
    """Residuals from pulse numbers where there are some, and else by following the phase.

    The TOAs are in time order, and `error` is in turns. `tracked` is the par file's TRACK -2,
    without which tempo2 ignores pulse numbers. The programs take the nearest pulse against the
    `first` TOA of the tim file.
    """
    commanded = np.array([toa.whole_turns for toa in arrivals], dtype=float)
    numbers = [toa.pulse_number for toa in arrivals if toa.pulse_number is not None]
    numbered = np.flatnonzero([toa.pulse_number is not None for toa in arrivals])
    phase = phase - phase[numbered[0] if numbers else first]
    pulses = np.round(phase)
    nearest = (phase - pulses).astype(float) + commanded
    if numbers:
        pulses[numbered] = np.array(numbers, dtype=np.longdouble) - np.longdouble(numbers[0])
    counted = (phase - pulses).astype(float) + commanded

    jumps = np.reshape(unknown_jumps, (-1, len(mjd))).T
    offsets = rough_offsets(mjd, counted, unknown_jumps)
    residual = counted - jumps @ offsets
    stepped = bool(np.ptp(commanded)) and _breaks_up(mjd, residual, error, commanded, notices)
    if stepped:
        found = Connection(np.zeros(len(mjd)), None)
    elif numbers:
        found = _from_numbers(mjd, residual, error, numbered, notices)
    elif np.ptp(commanded):
        found = _checked(mjd, residual, error, "PHASE commands", notices)
    else:
        found = connect(mjd, residual, error)
        if tracked:
            notices.append(Notice("TRACK -2 is set, but with no pulse numbers; they are inferred."))
        if np.ptp(found.turns) and found.lost_mjd is None and not unknown_jumps:
            notices.append(Notice("The residuals wrap by whole turns, and were unwrapped."))
    residual = residual + found.turns
    if unknown_jumps:
        # A wrong count of turns would pass into the jumps.
        if found.lost_mjd is None:
            finer = fine_offsets(mjd, residual, error, unknown_jumps)
            residual, offsets = residual - jumps @ finer, offsets + finer
        n = count(len(unknown_jumps), "JUMP")
        notices.append(Notice(f"Estimated {n} with no value from the neighbouring TOAs."))
    if found.lost_mjd is not None:
        notices.append(_loss(found.lost_mjd, from_start=found.lost_mjd == mjd[0]))
    return Phases(counted if tracked else nearest, residual, found.lost_mjd, offsets, stepped)


def _breaks_up(
    mjd: Array, phase: Array, error: Array, commanded: Array, notices: list[Notice]
) -> bool:
    """Whether PHASE puts steps where the phase has none. The observer's word stands even so."""
    steps = np.flatnonzero(np.diff(commanded))
    plain = phase - commanded
    if np.abs(np.diff(plain)).max() > 0.5 or roughness(mjd, plain, error) > 0.25:
        return False
    text = (
        f"PHASE puts a step of whole turns, at MJD {mjd[steps[0] + 1]:.1f}, into residuals that "
        "are smooth without it. It is applied, and will pass for timing noise."
    )
    notices.append(Notice(text, "warning"))
    return True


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
    n = number_observations(mjd)[-1] + 1
    if n < 8 or (before := roughness(mjd, phase, error)) < 0.4:
        return trusted
    followed = connect(mjd, phase, error)
    remaining = roughness(mjd, phase + followed.turns, error)
    # A few random phases can look smooth by chance.
    tolerance = min(0.3, before / 2, 0.01 * n)
    if followed.lost_mjd is not None or remaining > tolerance:
        return trusted
    first = mjd[1:][np.diff(followed.turns) != 0][0]
    text = (
        f"The {source} put whole-turn steps into smooth residuals, first at MJD {first:.1f}, "
        "so the turns were counted afresh."
    )
    notices.append(Notice(text, "warning" if "PHASE" in source else "info"))
    return followed


def _loss(mjd: float, *, from_start: bool) -> Notice:
    if from_start:
        text = (
            f"The par file does not phase-connect these TOAs, from MJD {mjd:.1f} on, so the "
            "residuals mean nothing. It may be stale, or another pulsar's."
        )
    else:
        text = (
            f"Phase connection is lost or in doubt at MJD {mjd:.1f}. Results that span that date "
            "may be wrong: analyse either side of it."
        )
    return Notice(text, "warning")
