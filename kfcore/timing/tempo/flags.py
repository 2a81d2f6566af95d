"""The flags that sort TOAs into groups."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kfcore.timing.reading import is_number
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.keys import look_up

# Flags whose effect is already applied, and names that PINT keeps for columns of its own.
UNWRITTEN = {
    "pn", "pnadd", "padd", "radd", "phase", "to", "addsat", "dm", "dmo", "ddm", "tim_jump",
    "ecorr_group", "name", "error", "freq", "scale", "mjd", "flags", "obs", "tel", "format",
    "clkcorr",
}  # fmt: skip
# A number with more values than this is a measurement, and no label.
MOST_NUMBERED_GROUPS = 16


def grouping_flags(arrivals: Sequence[Arrival]) -> dict[str, NDArray[np.str_]]:
    """The site of each TOA, and its value of each flag that several TOAs share."""
    kept = {"site": np.array([toa.site for toa in arrivals])}
    values: dict[str, list[str]] = {}
    for toa in arrivals:
        for flag in toa.flags:
            values.setdefault(flag, []).append(toa.flags[flag])
    for flag, given in sorted(values.items()):
        if look_up("flag", f"-{flag}")[1] or re.fullmatch(r"name|i|chosen\d+", flag):
            continue
        distinct = set(given)
        measured = len(distinct) > MOST_NUMBERED_GROUPS and all(map(is_number, distinct))
        if any(distinct) and not measured and len(distinct) < max(len(given), 2):
            kept[flag] = np.array([toa.flags.get(flag, "") for toa in arrivals])
    return kept
