"""A survey's summary.csv, with a row for each pulsar."""

import csv
import io
import math
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import kfcore_assets
from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.models.one import QC
from kfcore.models.powerlaw import PowerLaw
from kfcore.models.two import QINF, QS, TAU
from kfcore.results.marginals import QUANTILES
from kfcore.results.text import in_a_list
from kfcore.timing.reading import count, listed, read_lines

if TYPE_CHECKING:
    import pandas as pd

BUNDLED = Path(kfcore_assets.__file__).parent / "survey"
FILE_NAME = "summary.csv"
# A survey without --look needs nothing newer than version 1, and still writes that.
VERSION = 2
OK = "ok"
QUIET, INCONCLUSIVE = "no spin noise", "inconclusive"

KEYS = tuple(parameter.key for parameter in (TAU, QC, QS, QINF))
COLUMNS = (
    "name", "status", "n_toas", "span_days", "f0_hz", "f1_hz_s", "age_yr",
    "log10_bayes_factor", "log10_bayes_factor_error",
    "log10_bayes_factor_white", "log10_bayes_factor_white_error",
    *(f"{key}_{part}" for key in KEYS for part in (*QUANTILES, "verdict")),
    "warnings", "notices", "file", "version",
)  # fmt: skip
POWER_LAW_KEYS = tuple(parameter.key for parameter in PowerLaw.parameters)
# Version 2 adds these at the end.
LOOK_COLUMNS = (
    "finding", *POWER_LAW_KEYS, "terms", "glitches", "outliers",
    "log10_bayes_factor_powerlaw", "log10_bayes_factor_powerlaw_error",
    *(f"{key}_{part}" for key in POWER_LAW_KEYS for part in (*QUANTILES, "verdict")),
    "verdict", "own_warnings",
)  # fmt: skip
_TEXT = {
    "name", "status", "warnings", "notices", "file", "finding", "terms", "glitches", "outliers",
    "verdict", "own_warnings", *(f"{key}_verdict" for key in (*KEYS, *POWER_LAW_KEYS)),
}  # fmt: skip
# A spreadsheet would run text that starts with one of these, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@", "'")
# In a smaller survey, a warning that most pulsars have buries nothing.
_CROWD = 20
_KINDS = {
    "random walk": "a random walk",
    "red noise": "other red noise",
    "periodic": "a periodic swing",
}


def separate_warnings(warnings: Sequence[str]) -> tuple[list[str], list[str]]:
    """What most of the rows are warned of, said once, and then what is left for each row."""

    def pattern(sentence: str) -> str:
        return re.sub(r"\b\d+ TOAs?\b", "some TOAs", sentence)

    split = [re.split(r"(?<=\.) (?!\d)", text) if text else [] for text in warnings]
    counts = Counter(kind for own in split for kind in dict.fromkeys(map(pattern, own)))
    shared = {kind: n for kind, n in counts.items() if n >= max(_CROWD, len(split) / 2)}
    return (
        [f"For {n} of the {len(split)} pulsars: {kind}" for kind, n in shared.items()],
        [" ".join(part for part in own if pattern(part) not in shared) for own in split],
    )


def findings_in_words(findings: Sequence[str]) -> str:
    """What the looks of a survey come to."""
    counts = Counter(findings)
    noisy = len(findings) - counts[QUIET] - counts[INCONCLUSIVE]
    kinds = [f"{words} in {counts[kind]}" for kind, words in _KINDS.items() if counts[kind]]
    text = f"Spin noise shows in {noisy or 'none'} of {count(len(findings), 'pulsar')}"
    text += f": {in_a_list(kinds)}." if kinds else "."
    if n := counts["time-scale"]:
        text += f" A time-scale shows in {n}, which alone is no proof of a superfluid."
    elif noisy:
        text += " None shows a time-scale."
    if n := counts[INCONCLUSIVE]:
        text += f" {count(n, 'look')} {'is' if n == 1 else 'are'} inconclusive."
    return text


def _cell(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return None
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines()).strip()
    return "'" + text if text.startswith(_FORMULA) else text


def summary_csv(rows: Iterable[Mapping[str, Any]], *, look: bool = False) -> bytes:
    """The rows in order of name, with empty cells for what they lack."""
    text, stamp = io.StringIO(), {"version": VERSION if look else 1}
    columns = COLUMNS + LOOK_COLUMNS * look
    writer = csv.DictWriter(text, columns, lineterminator="\n", extrasaction="ignore")
    writer.writeheader()
    rows = sorted(rows, key=lambda row: row["name"])
    _, own = separate_warnings([row.get("warnings", "") for row in rows])
    for row, warnings in zip(rows, own, strict=True):
        cells = {"own_warnings": warnings, **row}
        writer.writerow({key: _cell(value) for key, value in cells.items()} | stamp)
    return text.getvalue().encode(errors="backslashreplace")


def write_summary(folder: Path, rows: Iterable[Mapping[str, Any]], *, look: bool = False) -> None:
    write_atomically(folder / FILE_NAME, summary_csv(rows, look=look))


def _parse(header: list[str], cells: list[str], where: str) -> dict[str, Any]:
    if len(cells) != len(header):
        raise InputError(f"{where} has {len(cells)} cells, but the header has {len(header)}.")
    values: dict[str, Any] = {}
    for column in (*COLUMNS, *LOOK_COLUMNS):
        cell = cells[header.index(column.lower())].strip() if column.lower() in header else ""
        try:
            values[column] = cell.removeprefix("'") if column in _TEXT else float(cell or math.nan)
        except ValueError as error:
            raise InputError(f"{where}: {column} is {cell[:40]!r}, not a number.") from error
    if math.isnan(version := values.pop("version")):
        raise InputError(f"{where} has no version, so it is no pulsar's row.")
    if version > VERSION:
        raise InputError(f"{where} comes from a newer kfcore; upgrade kfcore to open it.")
    if version > 1 and (missing := [name for name in LOOK_COLUMNS if name.lower() not in header]):
        raise InputError(f"{where} is of version {version:g}, but lacks {listed(missing)}.")
    if (file := Path(values["file"])).anchor or ".." in file.parts:
        raise InputError(f"{where}: the saved result lies outside the survey's folder.")
    return values


def read_summary(folder: str | os.PathLike[str]) -> "pd.DataFrame":
    """A survey's table. A number that is missing is NaN, and text that is missing is empty."""
    import pandas as pd

    path = Path(folder).expanduser() / FILE_NAME
    if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on a forbidden folder
        raise InputError(f"{folder} is not a survey's folder: it holds no {FILE_NAME}.")
    lines = read_lines(path, [])
    # A spreadsheet may have saved it again, with its own delimiter and with empty rows.
    reader = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count), skipinitialspace=True)
    try:
        header = [name.strip().lower() for name in next(reader)]
        if missing := [name for name in COLUMNS if name.lower() not in header]:
            raise InputError(f"{path} is not a survey's summary: it lacks {listed(missing)}.")
        rows = [
            _parse(header, cells, f"{path}, line {reader.line_num}")
            for cells in reader
            if "".join(cells).strip()
        ]
    except csv.Error as error:
        raise InputError(f"{path} is damaged ({error}).") from error
    names = [name for name in (*COLUMNS, *LOOK_COLUMNS) if name != "version"]
    types = {name: str if name in _TEXT else float for name in names}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
