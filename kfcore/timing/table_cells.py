"""The cells of a table as exact numbers, however they are spelt."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal

from kfcore.errors import AmbiguousInputError

PLAIN_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.IGNORECASE)
EXPONENT = re.compile(r"d|\s?[x×*·]\s?10(\^|\*\*|(?=-))", re.IGNORECASE)
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ ,.'’])\d{3}(\1\d{3})*((?!\1)[.,]\d*)?")
# Thousands, or three decimals: only the other cells can tell.
TWO_READINGS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")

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
DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
MJD_ZERO = datetime(1858, 11, 17)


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
    """Whether a cell is spelt like a number or a date."""
    return to_number(cell) is not None or MOMENT.fullmatch(cell) is not None


def date_to_mjd(cell: str, order: str) -> Decimal | None:
    """The MJD of a date with an optional time of day, if it is one in that order."""
    if not (moment := MOMENT.fullmatch(cell.lower())):
        return None
    parts = re.findall(r"\d+|[a-z]{3,}", moment["date"])
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha() and order == "mdy":
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    hour = int(moment["hour"] or 0)
    if len(year) not in (2, 4) or (moment["half"] and hour > 12):
        return None
    if moment["half"]:
        hour = hour % 12 + 12 * (moment["half"] == "p")
    # The first pulsar was found in 1967.
    full_year = int(year) if len(year) == 4 else 1967 + (int(year) - 67) % 100
    try:
        month_number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
        since_zero = datetime(full_year, month_number, int(day), hour) - MJD_ZERO
    except ValueError:
        return None
    seconds = Decimal((moment["second"] or "0").replace(",", "."))
    seconds += since_zero.seconds + 60 * int(moment["minute"] or 0)
    if zone := (moment["zone"] or "").replace(":", ""):
        seconds -= int(zone[0] + "60") * (60 * int(zone[1:3]) + int(zone[3:] or 0))
    return since_zero.days + seconds / 86400


def find_date_order(cells: Sequence[str], name: str) -> str:
    """The one order that makes dates of the cells, or of most of them."""
    if all(cell[:4].isdigit() for cell in cells):
        return "ymd"
    readings = {order: [date_to_mjd(cell, order) for cell in cells] for order in DATE_ORDERS}
    fewest = min(mjds.count(None) for mjds in readings.values())
    orders = [order for order, mjds in readings.items() if mjds.count(None) == fewest]
    for row, cell in enumerate(cells):
        if not fewest and len({readings[order][row] for order in orders}) > 1:
            question = f"In {name}, in which order are the parts of the date {cell}?"
            choices = {order: DATE_ORDERS[order] for order in orders}
            raise AmbiguousInputError(question, "date_order", choices)
    return orders[0]
