"""Clock corrections, from an observatory's clock to terrestrial time.

They are found afresh for each pulsar and never handed to PINT, which would keep them for the next.
"""

import re
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from kfcore import environment
from kfcore.data import DAY, Array, Notice
from kfcore.timing.downloads import DownloadError, cached, download_unless_failing, keep
from kfcore.timing.reading import count, read_lines
from kfcore.timing.tempo.clock_files import ClockTable, clock_rows, read_clock
from kfcore.timing.tempo.isolation import outside_pint

REPOSITORY = "https://raw.githubusercontent.com/ipta/pulsar-clock-corrections/main/"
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
        if bipm := re.fullmatch(r"TT\(BIPM([0-9]{2}|[0-9]{4})?\)", self.timescale):
            table = self._find(f"tai2tt_bipm{bipm[1]}.clk") if bipm[1] else None
            if table := table or self._nearest_bipm(_year(bipm[1]) if bipm[1] else None):
                return self._evaluate(table, mjd, beyond="info") - TT_MINUS_TAI
        if self.timescale != "TT(TAI)":
            self._note(f"TT(TAI) is used in place of {self.timescale[:40]}.")
        return np.zeros_like(mjd)

    def _nearest_bipm(self, wanted: int | None) -> ClockTable | None:
        """The wanted year under another name, or else the latest that can be had."""
        beside = (path.name for folder in self.folders for path in folder.glob("*.[cC][lL][kK]"))
        files = _realisations([*beside, *cached("clock")])
        index = self._downloaded("index.txt", lambda lines: any(".clk" in line for line in lines))
        if index and not environment.offline():
            listed = _realisations(re.split(r"[\s/]", " ".join(read_lines(index, self.notices))))
            files = {y: name for y, name in listed.items() if y in (wanted, max(listed))} | files
        for year in sorted(files, key=lambda year: (year == wanted, year), reverse=True):
            if table := self._find(files[year]):
                if year != wanted:
                    self._note(f"TT(BIPM{year}), the latest at hand, is used for {self.timescale}.")
                return table
        return None

    def _local(self, names: Sequence[str]) -> Path | None:
        paths = (
            path
            for folder in self.folders
            for name in names
            for path in (folder / name, *sorted(folder.glob(_in_any_case(name))))
        )
        return next((path for path in paths if path.is_file()), None)

    def _find(self, name: str, *others: str) -> ClockTable | None:
        path = self._local([name, *others]) or self._downloaded(
            f"{'T2runtime' if name.endswith('.clk') else 'tempo'}/clock/{name}",
            lambda lines: bool(clock_rows(name, lines)),
        )
        return self._read(path) if path else None

    def _read(self, path: Path) -> ClockTable:
        if path.parent in self.folders[:2]:
            self._note(f"The clock file {path.name}, given with the data, is used.")
        return read_clock(path)

    def _downloaded(self, source: str, is_sound: Callable[[list[str]], bool]) -> Path | None:
        name = source.rpartition("/")[2]
        path = cached("clock").get(name)
        if is_due(path) if path else not environment.offline():
            try:
                with outside_pint():
                    content = download_unless_failing(REPOSITORY + source)
                if not is_sound(content.decode(errors="replace").split("\n")):
                    raise DownloadError("the server sent something else")
                return keep("clock", name, content, self.notices)
            except DownloadError as error:
                self._note(f"{name} was not downloaded, since {error}.")
        return path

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
        outside = int(((mjd < table.mjd[0]) | (mjd > table.last_mjd)).sum())
        if outside and beyond:
            padded = table.last_mjd < min(table.mjd[-1], mjd.max())
            then = ", and then has only a placeholder, which" if padded else "; its nearest value"
            self._note(
                f"{table.name} covers MJD {table.mjd[0]:.0f} to {table.last_mjd:.0f}{then} is "
                f"used for {count(outside, 'TOA')} outside that.",
                beyond,
            )
        return np.interp(mjd, table.mjd, table.seconds)

    def _note(self, text: str, level: Literal["info", "warning"] = "info") -> None:
        self.notices.append(Notice(text, level))


def _in_any_case(name: str) -> str:
    return "".join(f"[{letter}{letter.upper()}]" for letter in name.lower())


def is_due(path: Path) -> bool:
    """Whether a downloaded file is to be fetched again before it is used."""
    return not environment.offline() and time.time() - path.stat().st_mtime > REFRESH_DAYS * DAY


def _realisations(names: Iterable[str]) -> dict[int, str]:
    """The files of TT(BIPM) among some names, by year."""
    found = filter(None, (re.fullmatch(r"tai2tt_bipm(\d\d|\d{4})\.clk", n.lower()) for n in names))
    return {_year(match[1]): match[0] for match in found}


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else 1980 + (int(digits) - 80) % 100
