"""The cells of a table as exact numbers, however they are spelt."""

import re
from collections.abc import Sequence
from decimal import Decimal

PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)
EXPONENT = re.compile(r"d|\s?[x×*·]\s?10(\^|\*\*|(?=-))", re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
# Thousands, or three decimals: only the other cells can tell.
TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
UNIT_SUFFIX = re.compile(r" ?([mμunp]?(hz|rad/s|s))$", re.IGNORECASE)

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
DATE = (
    r"(?:\d{1,4}(?:-\d\d?-|/\d\d?/|\.\d\d?\.)\d{1,4}"
    rf"|\d{{1,4}}(?:st|nd|rd|th|\.)?[-/ ]{MONTH},?[-/ ]\d{{1,4}}"
    rf"|{MONTH}[-/ ]\d\d?(?:st|nd|rd|th)?,?[-/ ]\d{{2,4}})"
)
CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>(?:[0-5]\d|60)(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])m)?(?: ?(?:z|utc|gmt))?(?: ?(?P<zone>[+-][01]\d(?::?[0-5]\d)?)\b)?"
)
MOMENT = re.compile(rf"(?P<date>{DATE})(?:(?:t|,? +){CLOCK})?", re.IGNORECASE)


def to_number(cell: str, decimal_mark: str = ".") -> Decimal | None:
    """The number in a cell, if any. `decimal_mark` settles only the likes of 1,234."""
    if decimal_mark == "." and PLAIN_NUMBER.fullmatch(cell):
        return Decimal(cell)
    grouped = GROUPED.fullmatch(cell)
    if grouped and not (grouped[1] == decimal_mark and TWO_READINGS.fullmatch(cell)):
        cell = cell.replace(grouped[1], "")
    cell = EXPONENT.sub("e", cell.replace(",", "."))
    return Decimal(cell) if PLAIN_NUMBER.fullmatch(cell) else None


def find_decimal_mark(cells: Sequence[str], default: str = ".") -> str:
    """The decimal mark of the first cell that shows it beyond doubt."""
    for cell in cells:
        if (marks := re.findall("[.,]", cell)) and not TWO_READINGS.fullmatch(cell):
            return marks[-1] if marks.count(marks[-1]) == 1 else default
    return default


def is_value(cell: str) -> bool:
    """Whether a cell is spelt like a date or a number, which may carry a unit."""
    if PLAIN_NUMBER.fullmatch(cell) or MOMENT.fullmatch(cell):
        return True
    return to_number(UNIT_SUFFIX.sub("", cell)) is not None
