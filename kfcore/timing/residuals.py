"""From the model's phases to residuals with every turn counted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice
from kfcore.timing import connection
from kfcore.timing.jumps import fine_offsets, rough_offsets
from kfcore.timing.reading import count
from kfcore.timing.tim import Arrival


@dataclass(frozen=True, eq=False)
class Phases:
    """Residuals in turns: as tempo2 would form them, and after any repair."""

    as_given: Array
    connected: Array
    lost_mjd: float | None
    notices: tuple[Notice, ...]


def weighted_rms(values: Array, error: Array) -> float:
    mean = np.average(values, weights=error**-2)
    return float(np.sqrt(np.average((values - mean) ** 2, weights=error**-2)))


def count_turns(
    arrivals: Sequence[Arrival],
    mjd: Array,
    phase: NDArray[np.longdouble],
    error: Array,
    *,
    unknown_jumps: Sequence[Array],
) -> Phases:
    """Residuals from pulse numbers where there are some, and else by following the phase.

    The TOAs are in time order, and `error` is in turns.
    """
    added = np.array([toa.turns for toa in arrivals])
    whole = np.round(added)
    numbered = np.flatnonzero([toa.pulse_number is not None for toa in arrivals])
    origin = numbered[0] if len(numbered) else 0
    phase = phase + (added - whole)
    phase -= phase[origin]
    pulses = np.round(phase)
    if len(numbered):
        numbers = np.array([arrivals[i].pulse_number for i in numbered], dtype=np.longdouble)
        pulses[numbered] = numbers - numbers[0]
    as_given = (phase - pulses).astype(float) + whole

    notices = []
    residual = as_given - rough_offsets(mjd, as_given, unknown_jumps)
    if len(numbered) == len(mjd):
        lost = connection.find_slip(mjd, residual, error)
    elif len(numbered):
        found = connection.extend(mjd, residual, error, numbered)
        residual, lost = residual + found.turns, found.lost_mjd
        missing = count(len(mjd) - len(numbered), "TOA")
        notices.append(Notice(f"Pulse numbers were inferred for {missing} that had none."))
    elif np.ptp(whole) and connection.find_slip(mjd, residual, error) is None:
        lost = None  # The observer has counted the turns with PHASE commands.
    else:
        found = connection.connect(mjd, residual, error)
        residual, lost = residual + found.turns, found.lost_mjd
        if np.ptp(found.turns) and lost is None and not unknown_jumps:
            notices.append(Notice("The residuals wrap by whole turns, and were unwrapped."))
    if unknown_jumps:
        residual = residual - fine_offsets(mjd, residual, error, unknown_jumps)
        jumps = count(len(unknown_jumps), "JUMP")
        notices.append(Notice(f"Estimated {jumps} with no value from the neighbouring TOAs."))
    if lost is not None:
        text = (
            f"Phase connection is lost or in doubt at MJD {lost:.1f}. Results that span that date "
            "may be wrong: analyse either side, or give pulse numbers."
            if lost > mjd[0]
            else f"The par file does not phase-connect these TOAs, from MJD {lost:.1f} on, so "
            "the residuals mean nothing."
        )
        notices.append(Notice(text, "warning"))
    return Phases(as_given, residual, lost, tuple(notices))
