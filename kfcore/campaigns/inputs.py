"""Fingerprints of what a pulsar is read from, so that a changed file is fitted again."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from kfcore.campaigns.ledger import digest
from kfcore.data import Notice
from kfcore.timing.tempo.clocks import clock_folders
from kfcore.timing.tempo.tim import read_tim

Pulsars = Mapping[str, tuple[Path, Path]]

_CLOCK_FILES = ("*.clk", "time*.dat")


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
    try:
        return repr((read_tim(tim, notices), notices)) if tim.is_file() else ""
    except Exception as error:  # noqa: BLE001 - it recurs in the worker, and is reported from there
        return repr(error)


def fingerprints(pulsars: Pulsars) -> dict[str, str]:
    """For each pulsar, a digest of its par file, its TOAs and the clock files within its reach."""

    @cache
    def clocks(folder: Path) -> list[tuple[str, str | None]]:
        paths = sorted(path for pattern in _CLOCK_FILES for path in folder.glob(pattern))
        return [(path.name, file_digest(path)) for path in paths]

    found = {}
    for name, (par, tim) in pulsars.items():
        files = [file for f in clock_folders(par, tim, confined=False) for file in clocks(f)]
        found[name] = digest([file_digest(par), _arrivals(tim), files])
    return found
