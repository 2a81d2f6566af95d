"""The flags that sort TOAs into groups."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kfcore.timing.reading import is_number
from kfcore.timing.tempo.arrivals import Arrival

# Offsets that are already applied, and what PSRCHIVE measures of each profile.
BOOKKEEPING = {
    "name", "i", "pn", "pnadd", "padd", "phase", "to", "addsat", "radd", "dm", "dmo", "ddm",
    "snr", "gof", "wt", "flux", "fluxe", "tobs", "length", "pp_dm", "pp_dme",
}  # fmt: skip
# A number with more values than this is a measurement, and no label.
MOST_NUMBERED_GROUPS = 16


def grouping_flags(arrivals: Sequence[Arrival]) -> dict[str, NDArray[np.str_]]:
    """The site of each TOA, and its value of each flag that several TOAs share."""
    kept = {"site": np.array([toa.site for toa in arrivals])}
    values: dict[str, list[str]] = {}
    for toa in arrivals:
        for flag in toa.flags.keys() - BOOKKEEPING:
            values.setdefault(flag, []).append(toa.flags[flag])
    for flag, given in sorted(values.items()):
        distinct = set(given)
        measured = len(distinct) > MOST_NUMBERED_GROUPS and all(map(is_number, distinct))
        if any(distinct) and not measured and len(distinct) < max(len(given), 2):
            kept[flag] = np.array([toa.flags.get(flag, "") for toa in arrivals])
    return kept
