"""The pulsars that ship with kfcore. They load with no network and without PINT."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import kfcore_assets
from kfcore.archive import by_name, read_archive
from kfcore.data import DATA_TYPES, Notice, Pulsar, WindowedPulsar
from kfcore.old_formats import DATA_V1
from kfcore.timing.tables import read_table

PULSAR_SUFFIX = ".kfdata"
PULSAR_KIND = "pulsar"

REAL = "J1359-6038"
TWIN = "J1359-6038-simulated"

_FOLDER = Path(kfcore_assets.__file__).parent / "examples"
_CREDIT = Notice(
    "Frequencies computed from the UTMOST data release (Lower et al. 2020), with the cuts of "
    "O'Neill et al. (2024): no TOA at MJD 58190.69 or after MJD 58410, and no frequency further "
    "than 1e-7 rad/s from the par file's line."
)


def read_pulsar(path: Path) -> Pulsar:
    """A data set in kfcore's own format, which keeps a simulation's truth."""
    return read_archive(path, kind=PULSAR_KIND, makers=by_name(*DATA_TYPES), makers_v1=DATA_V1)


@cache
def _real() -> Pulsar:
    paths = {float(path.stem.removesuffix("d")): path for path in (_FOLDER / REAL).glob("*d.csv")}
    days = tuple(sorted(paths))
    tables = tuple(replace(read_table(paths[length]), name=REAL) for length in days)
    return WindowedPulsar(
        name=REAL, window_days=days, tables=tables, min_toas=3, notices=(_CREDIT,)
    )


@cache
def _twin() -> Pulsar:
    return read_pulsar(_FOLDER / (TWIN + PULSAR_SUFFIX))


EXAMPLES: dict[str, Callable[[], Pulsar]] = {REAL: _real, TWIN: _twin}
