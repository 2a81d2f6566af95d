"""Clock corrections, from an observatory's clock to terrestrial time.

They are found afresh for each pulsar and never handed to PINT, which would keep them for the next.
"""

import re
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Literal

import numpy as np

from kfcore import environment
from kfcore.data import DAY, Array, Notice
from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.timing.downloads import DownloadError, cache_folder, download_unless_failing
from kfcore.timing.reading import count, is_number, read_lines, to_float

REPOSITORY = "https://raw.githubusercontent.com/ipta/pulsar-clock-corrections/main/"
LATEST_BIPM = "2023"
TT_MINUS_TAI = 32.184
REFRESH_DAYS = 7


@dataclass(frozen=True)
class SiteClock:
    """An observatory's clock files, which add up. Some need not cover every TOA."""

    name: str
    aliases: tuple[str, ...]
    files: tuple[str, ...]
    open_ended: tuple[str, ...]
    follows_gps: bool


@dataclass(frozen=True, eq=False)
class ClockTable:
    """Corrections in seconds. `disorder` holds the spans of MJD that were out of order."""

    name: str
    mjd: Array
    seconds: Array
    disorder: tuple[tuple[float, float], ...]
    notices: tuple[Notice, ...]


def clock_folders(par: Path, tim: Path, *, confined: bool) -> list[Path]:
    """Where to look, in order: beside the data, in `KFCORE_CLOCK`, and one folder up."""
    folders = [tim.parent, par.parent]
    if root := environment.clock_folder():
        folders += [root, root / "T2runtime" / "clock", root / "tempo" / "clock"]
    if not confined:
        folders.append(tim.absolute().parent.parent)
    return folders


class Clocks:
    """The corrections for one data set. `timescale` is the par file's CLK."""

    def __init__(self, folders: Sequence[Path], timescale: str, notices: list[Notice]) -> None:
        self.folders = folders
        self.timescale = timescale.upper()
        self.notices = notices

    def correction(self, site: SiteClock, mjd: Array) -> Array:
        """Seconds to add to the site's TOAs."""
        if self.timescale == "UNCORR":
            text = "The par file says CLK UNCORR, so no clock corrections are applied."
            self._note(text, "warning")
            return np.zeros_like(mjd)
        total = self._observatory(site, mjd) + self._terrestrial_time(mjd)
        if site.follows_gps:
            if table := self._find("gps2utc.clk"):
                total += self._evaluate(table, mjd, beyond="info")
            else:
                self._note("gps2utc.clk was not found, so GPS time is taken as UTC.")
        return total

    def _observatory(self, site: SiteClock, mjd: Array) -> Array:
        total = np.zeros_like(mjd)
        # tempo2's file for a site serves as well as the one that PINT lists.
        others = [f"{alias}2gps.clk" for alias in (site.name, *site.aliases)]
        if not site.files:
            if path := self._local(others):
                return self._evaluate(self._read(path), mjd, beyond="warning")
            if site.name.startswith("geocenter"):
                self._note("The geocentric TOAs are taken to be in UTC.")
            else:
                self._note(
                    f"No clock file is known for the site '{site.name}', so its clock is taken as "
                    f"right. If it has one, give it with the tim file as {others[0]}.",
                    "warning",
                )
        for name in site.files:
            if table := self._find(name, *(others if len(site.files) == 1 else [])):
                open_ended = name in site.open_ended
                total += self._evaluate(table, mjd, beyond=None if open_ended else "warning")
            else:
                self._note(
                    f"The clock file {name} was not found, so the TOAs from the site "
                    f"'{site.name}' are uncorrected and the residuals may mean nothing. Give it "
                    "with the tim file, or put it in KFCORE_CLOCK.",
                    "warning",
                )
        return total

    def _terrestrial_time(self, mjd: Array) -> Array:
        if bipm := re.fullmatch(r"TT\(BIPM([0-9]{4})?\)", self.timescale):
            for year in (bipm[1] or LATEST_BIPM, LATEST_BIPM):
                if table := self._find(f"tai2tt_bipm{year}.clk"):
                    if bipm[1] not in (year, None):
                        self._note(f"TT(BIPM{year}) is used in place of {self.timescale}.")
                    return self._evaluate(table, mjd, beyond="info") - TT_MINUS_TAI
        if self.timescale != "TT(TAI)":
            self._note(f"TT(TAI) is used in place of {self.timescale[:40]}.")
        return np.zeros_like(mjd)

    def _local(self, names: Sequence[str]) -> Path | None:
        paths = (
            path
            for folder in self.folders
            for name in names
            for path in (folder / name, *sorted(folder.glob(_in_any_case(name))))
        )
        return next((path for path in paths if path.is_file()), None)

    def _find(self, name: str, *others: str) -> ClockTable | None:
        path = self._local([name, *others]) or self._downloaded(name)
        return self._read(path) if path else None

    def _read(self, path: Path) -> ClockTable:
        if path.parent in self.folders[:2]:
            self._note(f"The clock file {path.name}, given with the data, is used.")
        return read_clock(path)

    def _downloaded(self, name: str) -> Path | None:
        path = cache_folder("clock") / name
        fresh = path.is_file() and time.time() - path.stat().st_mtime < REFRESH_DAYS * DAY
        if not fresh and not environment.offline():
            layout = "T2runtime" if name.endswith(".clk") else "tempo"
            try:
                content = download_unless_failing(f"{REPOSITORY}{layout}/clock/{name}")
                if not _rows(name, content.decode(errors="replace").split("\n")):
                    raise DownloadError("the server sent something else")
                write_atomically(path, content)
            except DownloadError as error:
                self._note(f"{name} was not downloaded, since {error}.")
        return path if path.is_file() else None

    def _evaluate(
        self, table: ClockTable, mjd: Array, *, beyond: Literal["info", "warning"] | None
    ) -> Array:
        self.notices.extend(table.notices)
        if table.disorder:
            near = sum(int(((mjd >= low) & (mjd <= high)).sum()) for low, high in table.disorder)
            text = f"{table.name} is out of order at MJD {table.disorder[0][0]:.1f}"
            if near:
                self._note(f"{text}, so {count(near, 'TOA')} may be wrongly corrected.", "warning")
            else:
                self._note(f"{text}, where there is no TOA.")
        outside = int(((mjd < table.mjd[0]) | (mjd > table.mjd[-1])).sum())
        if outside and beyond:
            self._note(
                f"{table.name} covers MJD {table.mjd[0]:.0f} to {table.mjd[-1]:.0f}; its nearest "
                f"value is used for {count(outside, 'TOA')} outside that.",
                beyond,
            )
        return np.interp(mjd, table.mjd, table.seconds)

    def _note(self, text: str, level: Literal["info", "warning"] = "info") -> None:
        self.notices.append(Notice(text, level))


def _in_any_case(name: str) -> str:
    return "".join(f"[{letter}{letter.upper()}]" for letter in name.lower())


def read_clock(path: Path) -> ClockTable:
    """A tempo2 (.clk) or tempo (.dat) clock file, in time order."""
    status = path.stat()
    return _read_clock(path.resolve(), path.name, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=16)
def _read_clock(path: Path, name: str, version: tuple[int, int]) -> ClockTable:
    notices: list[Notice] = []
    rows = _rows(name, read_lines(path, notices), strict=True)
    if not rows:
        raise InputError(f"The clock file {name} holds no corrections.")
    mjd, seconds = np.array(rows).T
    disorder, strays = [], []
    for i in np.flatnonzero(np.diff(mjd) < 0):
        low, high = mjd[i + 1], mjd[i]
        # A lone row that is ahead of its neighbours, or behind them, is left over from an edit.
        if 0 < i < len(mjd) - 2 and mjd[i - 1] <= low:
            strays.append(i)
        elif 0 < i < len(mjd) - 2 and mjd[i - 1] <= high <= mjd[i + 2]:
            strays.append(i + 1)
        disorder.append((float(low), float(high)))
    mjd, seconds = _joined(np.delete(mjd, strays), np.delete(seconds, strays))
    return ClockTable(name, mjd, seconds, tuple(disorder), tuple(notices))


def _joined(mjd: Array, seconds: Array) -> tuple[Array, Array]:
    """Join the runs of rising dates. Where two overlap, the one that begins earlier holds.

    Sorting the rows would mix the runs, and turn each step in one into a long ramp in the other.
    """
    runs = np.split(np.arange(len(mjd)), np.flatnonzero(np.diff(mjd) < 0) + 1)
    rows: list[tuple[float, float]] = []
    for run in sorted(runs, key=lambda run: mjd[run[0]]):
        end = rows[-1][0] if rows else -np.inf
        if mjd[run[0]] <= end < mjd[run[-1]]:
            rows.append((end, float(np.interp(end, mjd[run], seconds[run]))))
        rows += [(mjd[i], seconds[i]) for i in run if mjd[i] > end]
    dates, corrections = np.array(rows).T
    return dates, corrections


def _rows(name: str, lines: list[str], *, strict: bool = False) -> list[tuple[float, float]]:
    rows = []
    for number, line in enumerate(lines, start=1):
        words = line.split("#")[0].split()
        if not words or not re.match(r"[+-]?\d", words[0]):
            continue
        if name.lower().endswith(".clk"):
            fields = [*words, ""][:2]
        else:
            fields = [line[:9].strip(), line[9:21].strip() or "0", line[21:33].strip() or "0"]
            if not all(map(is_number, fields)):
                fields = [*words, "", ""][:3]
        if not all(map(is_number, fields)):
            if strict:
                raise InputError(f"{name}, line {number}: expected an MJD and a clock correction.")
            continue
        mjd, *offsets = map(to_float, fields)
        if mjd > 30_000:  # Files often begin with placeholders.
            rows.append((mjd, offsets[0] if len(offsets) == 1 else _tempo_seconds(*offsets)))
    return rows


def _tempo_seconds(site_us: float, reference_us: float) -> float:
    # tempo takes a fixed 818.8 µs off large readings.
    return 1e-6 * (reference_us - site_us + (818.8 if site_us > 800 else 0.0))
