"""A survey's summary.csv, with a row for each pulsar."""

import csv
import io
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import kfcore_assets
from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.models.one import QC
from kfcore.models.two import QINF, QS, TAU
from kfcore.results.marginals import QUANTILES
from kfcore.timing.reading import listed, read_lines

if TYPE_CHECKING:
    import pandas as pd

BUNDLED = Path(kfcore_assets.__file__).parent / "survey"
FILE_NAME = "summary.csv"
VERSION = 1
OK = "ok"

KEYS = tuple(parameter.key for parameter in (TAU, QC, QS, QINF))
COLUMNS = (
    "name", "status", "n_toas", "span_days", "f0_hz", "f1_hz_s", "age_yr",
    "log10_bayes_factor", "log10_bayes_factor_error",
    "log10_bayes_factor_white", "log10_bayes_factor_white_error",
    *(f"{key}_{part}" for key in KEYS for part in (*QUANTILES, "verdict")),
    "warnings", "notices", "file", "version",
)  # fmt: skip
_TEXT = {"name", "status", "warnings", "notices", "file", *(f"{key}_verdict" for key in KEYS)}
# A spreadsheet would run text that starts with one of these, unless an apostrophe comes first.
_FORMULA = ("=", "+", "-", "@", "'")


def _cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = " ".join(value.splitlines()).strip()
    return "'" + text if text.startswith(_FORMULA) else text


def write_summary(folder: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    """Write the rows in order of name, with empty cells for what they lack."""
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    for row in sorted(rows, key=lambda row: row["name"]):
        writer.writerow({key: _cell(value) for key, value in row.items()} | {"version": VERSION})
    write_atomically(folder / FILE_NAME, text.getvalue().encode(errors="backslashreplace"))


def _parse(header: list[str], cells: list[str], where: str) -> dict[str, Any]:
    if len(cells) != len(header):
        raise InputError(f"{where} has {len(cells)} cells, but the header has {len(header)}.")
    values: dict[str, Any] = {}
    for column in COLUMNS:
        cell = cells[header.index(column.lower())].strip()
        try:
            values[column] = cell.removeprefix("'") if column in _TEXT else float(cell or math.nan)
        except ValueError as error:
            raise InputError(f"{where}: {column} is {cell[:40]!r}, not a number.") from error
    if math.isnan(version := values.pop("version")):
        raise InputError(f"{where} has no version, so it is no pulsar's row.")
    if version > VERSION:
        raise InputError(f"{where} comes from a newer kfcore; upgrade kfcore to open it.")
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
    types = {name: str if name in _TEXT else float for name in COLUMNS if name != "version"}
    return pd.DataFrame(rows, columns=list(types)).astype(types)
