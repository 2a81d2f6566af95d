"""One clock file, in tempo2's format or tempo's."""

import re
import time
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from kfcore.data import DAY, Array, Notice
from kfcore.errors import InputError
from kfcore.timing.reading import is_number, read_lines, to_float

MJD_OF_1970 = 40_587


@dataclass(frozen=True, eq=False)
class ClockTable:
    """Corrections in seconds. `disorder` holds the spans of MJD that were out of order.

    `last_mjd` is that of the last real row. Any after it are placeholders.
    """

    name: str
    mjd: Array
    seconds: Array
    last_mjd: float
    disorder: tuple[tuple[float, float], ...]
    notices: tuple[Notice, ...]


def read_clock(path: Path) -> ClockTable:
    """A tempo2 (.clk) or tempo (.dat) clock file, in time order."""
    status = path.stat()
    return _read_clock(path.resolve(), path.name, (status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=16)
def _read_clock(path: Path, name: str, version: tuple[int, int]) -> ClockTable:
    notices: list[Notice] = []
    rows = clock_rows(name, read_lines(path, notices), strict=True)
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
    return ClockTable(
        name, mjd, seconds, _last_real_date(mjd, seconds), tuple(disorder), tuple(notices)
    )


def _last_real_date(mjd: Array, seconds: Array) -> float:
    """Keepers end a file with a row far ahead, so that tempo2 will take TOAs that it lacks.

    A file of just two rows declares a constant or a drift, and is taken at its word.
    """
    today = MJD_OF_1970 + time.time() / DAY
    last = len(mjd) - 1
    while last > 1:
        gap, usual = mjd[last] - mjd[last - 1], np.median(np.diff(mjd[:last]))
        made_up = seconds[last] == seconds[last - 1] or mjd[last] % 100 in (0, 99)
        if not (gap > 100 and (mjd[last] > today or (made_up and gap > max(365, 10 * usual)))):
            break
        last -= 1
    return float(mjd[last])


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


def clock_rows(name: str, lines: list[str], *, strict: bool = False) -> list[tuple[float, float]]:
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
