"""The par file's scaling of the TOA errors."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice
from kfcore.timing.reading import count, to_float
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.par import Entry, Par, require_number

KEYS = ("EQUAD", "EFAC", "TNEF", "TNEQ")


def select(
    par: Par, entry: Entry, arrivals: Sequence[Arrival], sites: Mapping[str, str]
) -> NDArray[np.bool_]:
    """Which TOAs an entry such as `JUMP -f L-wide` applies to."""
    match entry.selector:
        case ():
            chosen = [True] * len(arrivals)
        case ("mjd", low, high):
            first, last = to_float(low), to_float(high)
            chosen = [first <= float(toa.mjd) <= last for toa in arrivals]
        case ("freq", low, high):
            first, last = to_float(low), to_float(high)
            chosen = [first <= toa.frequency_mhz <= last for toa in arrivals]
        case ("tel", code):
            chosen = [toa.site == sites.get(code.lower()) for toa in arrivals]
        case ("name", part):
            chosen = [part in toa.flags.get("name", "") for toa in arrivals]
        case (flag, value) if flag.startswith("-"):
            chosen = [value in toa.flags.get(flag.lstrip("-"), "").split() for toa in arrivals]
        case _:
            raise par.fault(entry, "must choose its TOAs by a flag, MJD, FREQ, TEL or NAME")
    return np.array(chosen)


def pop_backend_errors(
    par: Par, arrivals: Sequence[Arrival], sites: Mapping[str, str], notices: list[Notice]
) -> Array:
    """Errors in seconds. EQUAD is added before EFAC scales, and TNEQ after, as tempo2 has it."""
    error = np.array([toa.error_us for toa in arrivals]) * 1e-6
    scaled = np.zeros(len(arrivals), dtype=bool)
    for key in KEYS:
        require_number(par, key)
        for entry in par.pop_all(key):
            rows = select(par, entry, arrivals, sites)
            scaled |= rows
            if key == "EQUAD":
                if abs(entry.number) > 1e9:
                    raise par.fault(entry, "is too large for an error in µs")
                error[rows] = np.hypot(error[rows], float(entry.number) * 1e-6)
            elif key == "TNEQ":
                error[rows] = np.hypot(error[rows], _seconds(par, entry))
            else:
                error[rows] *= _factor(par, entry)
    if scaled.any():
        text = f"The par file's EFAC and EQUAD terms scale {count(int(scaled.sum()), 'error')}."
        notices.append(Notice(text))
    return error


def pop_ecorr(par: Par, arrivals: Sequence[Arrival], sites: Mapping[str, str]) -> Array | None:
    """The error (s) that each TOA shares with the rest of its observation."""
    require_number(par, "ECORR")
    entries = par.pop_all("ECORR")
    ecorr = np.zeros(len(arrivals))
    for entry in entries:
        ecorr = np.hypot(ecorr, select(par, entry, arrivals, sites) * float(entry.number) * 1e-6)
    return ecorr if entries else None


def pop_global_scaling(par: Par) -> tuple[float, float]:
    """TempoNest's efac, and its equad in seconds."""
    for key in ("TNGLOBALEF", "TNGLOBALEQ"):
        require_number(par, key)
    efac, equad = par.pop("TNGLOBALEF"), par.pop("TNGLOBALEQ")
    return _factor(par, efac) if efac else 1.0, _seconds(par, equad) if equad else 0.0


def _factor(par: Par, entry: Entry) -> float:
    if not 1e-6 < entry.number < 1e6:
        raise par.fault(entry, "must be positive, and within a factor of a million of 1")
    return float(entry.number)


def _seconds(par: Par, entry: Entry) -> float:
    if entry.number > 3:
        raise par.fault(entry, "is too large for log₁₀ of a time in seconds")
    # tempo2 takes zero to mean none, not one second.
    return 10 ** float(entry.number) if entry.number else 0.0
