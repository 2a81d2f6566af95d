"""Fingerprints of what a pulsar is read from, so that a changed file is fitted again."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import astuple, fields
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kfcore import environment
from kfcore.campaigns.ledger import digest
from kfcore.data import Notice, Toas
from kfcore.timing.downloads import cached, has_failed
from kfcore.timing.tempo.clocks import clock_folders, is_due
from kfcore.timing.tempo.par import Par
from kfcore.timing.tempo.tim import read_tim

Pulsars = Mapping[str, tuple[Path, Path]]

_CLOCK_FILES = ("*.[cC][lL][kK]", "[tT][iI][mM][eE]*.[dD][aA][tT]")
# What a fit does not look at.
_LABELS: tuple[str, ...] = ("name", "notices", "truth", "origin", "wrms_us", "tres_us")
_LABELS += ("dialect", "files", "tim_row")
# What the first format of results did not hold.
_LATER = ("frequency_mhz", "ecorr", "orbital_phase", "flags", "glitches")


class Reading(NamedTuple):
    """`provisional` says that a download failed, so that the same files may yet read otherwise."""

    toas: Toas
    provisional: bool


def read_with(load: Callable[[], Any]) -> Reading:
    return Reading(load(), has_failed())


def file_digest(path: Path) -> str | None:
    """A file's SHA-256, or None if it cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _arrivals(tim: Path) -> str:
    """The TOAs as text. Only the reader knows which files a tim file includes."""
    notices: list[Notice] = []
    par = Par("")
    try:
        return repr((read_tim(tim, notices, par=par), par, notices)) if tim.is_file() else ""
    except Exception as error:  # noqa: BLE001 - it recurs in the worker, and is reported from there
        return repr(error)


def _downloads() -> list[Any]:
    """What has been downloaded, and whether a reading would now try to download more."""
    clocks = [
        (name, file_digest(path), is_due(path) and path.stat().st_mtime)
        for name, path in sorted(cached("clock").items())
    ]
    kernels = [(name, file_digest(path)) for name, path in sorted(cached("ephemerides").items())]
    return [clocks, kernels, environment.offline()]


def fingerprints(pulsars: Pulsars) -> dict[str, str]:
    """For each pulsar, a digest of its par file, its TOAs and every other file within its reach."""
    downloads = _downloads()

    @cache
    def clocks(folder: Path) -> list[tuple[str, str | None]]:
        paths = sorted(path for pattern in _CLOCK_FILES for path in folder.glob(pattern))
        return [(path.name, file_digest(path)) for path in paths]

    found = {}
    for name, (par, tim) in pulsars.items():
        files = [file for f in clock_folders(par, tim, confined=False) for file in clocks(f)]
        found[name] = digest([file_digest(par), _arrivals(tim), files, downloads])
    return found


def same_data(fitted: Toas, read: Toas) -> bool:
    """Whether a fit of some TOAs stands for a new reading of their files.

    Rounding may differ between machines, and a fit may be older than some of the fields.
    """
    if len(fitted) != len(read):
        return False
    tolerances = {"residual": 1e-4 * read.error, "mjd": 1e-9, "site_mjd": 1e-9}
    for name in (field.name for field in fields(read) if field.name not in _LABELS):
        old, new = getattr(fitted, name), getattr(read, name)
        if name in _LATER and (old is None or not len(old)):
            continue
        if name == "flags":
            same = old.keys() == new.keys() and all(np.array_equal(old[k], new[k]) for k in old)
        elif name == "reference":
            same = np.allclose(astuple(old), astuple(new), rtol=1e-14, atol=0)
        elif isinstance(old, np.ndarray):
            tolerance = tolerances.get(name, 1e-6 * np.abs(old).max(axis=0))
            same = old.shape == np.shape(new) and bool((np.abs(old - new) <= tolerance).all())
        else:
            same = not isinstance(new, np.ndarray) and old == new
        if not same:
            return False
    return True
