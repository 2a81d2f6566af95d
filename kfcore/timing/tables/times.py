"""A table's times as MJDs, from MJDs, JDs, dates or counts of days or seconds."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from statistics import median_low

from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.tables.cells import MOMENT, MONTHS
from kfcore.timing.tables.headings import SECONDS, Heading
from kfcore.timing.tables.layout import Grid

MJD_ZERO = datetime(1858, 11, 17)
JD_OF_MJD_ZERO = Decimal("2400000.5")
DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
# Each unit's description, its count per day, and the MJD of its zero.
TIME_UNITS = {
    "mjd": ("MJDs", 1, Decimal(0)),
    "jd": ("JDs", 1, -JD_OF_MJD_ZERO),
    "days": ("days from a start that is shown as MJD 0", 1, Decimal(0)),
    "s": ("seconds from a start that is shown as MJD 0", 86400, Decimal(0)),
    "spreadsheet": ("a spreadsheet's day numbers, from 30 December 1899", 1, Decimal(15018)),
}


def is_mjd(time: Decimal) -> bool:
    """Whether a number could be the MJD of an observation, between 1941 and 2132."""
    return 30_000 <= time < 100_000


def read_times(
    grid: Grid, column: int, mark: str, time_units: str | None, date_order: str | None
) -> tuple[list[Decimal], list[Notice]]:
    """The MJDs of a column, and a notice of any conversion."""
    for given, allowed in ((time_units, TIME_UNITS), (date_order, DATE_ORDERS)):
        if given is not None and given not in allowed:
            raise InputError(f"“{given}” is not one of {', '.join(allowed)}.")
    written = grid.columns[column]
    if any(MOMENT.fullmatch(cell) for cell in written[:2]):
        return _read_dates(grid, column, date_order)

    times = grid.numbers(column, "time", mark)
    units = [time_units] if time_units else _possible_units(grid.headings[column], times)
    if not units:
        raise grid.refusal(0, column, "time", "must be an MJD, a JD or a date such as 2015-06-11")
    if len(units) > 1:
        question = f"In {grid.name}, what is the unit of the time {written[0]}?"
        raise AmbiguousInputError(question, "time_units", {u: TIME_UNITS[u][0] for u in units})
    description, per_day, zero = TIME_UNITS[units[0]]
    mjd = [time / per_day + zero for time in times]
    if units[0] not in ("days", "s"):
        for row, day in enumerate(mjd):
            if not is_mjd(day):
                raise grid.refusal(row, column, "time", f"is out of range for {description}")
    notice = Notice(f"{grid.name}: the times were read as {description}.")
    return mjd, [] if units == ["mjd"] else [notice]


def _possible_units(heading: Heading, times: list[Decimal]) -> list[str]:
    typical = median_low(times)
    if heading.unit == SECONDS:
        return ["s"]
    if is_mjd(typical - JD_OF_MJD_ZERO):
        return ["jd"]
    if "mjd" in heading.words:
        return ["mjd" if is_mjd(typical) else "days"]
    if heading.unit or heading.odd_unit:
        return []
    if is_mjd(typical):
        # A spreadsheet's numbers for the years up to 2036 are also the MJDs of those up to 1995.
        return ["mjd", "spreadsheet"] if heading.role and max(times) < 50_000 else ["mjd"]
    if {"day", "days", "d"} & set(heading.words):
        return ["days"]
    # Decimal years have rival definitions, a day apart, and 20150611 counts nothing.
    is_calendar = all(1967 < time < 2100 or 19_670_000 < time < 21_000_000 for time in times)
    return [] if is_calendar else ["days", "s"]


def _read_dates(grid: Grid, column: int, order: str | None) -> tuple[list[Decimal], list[Notice]]:
    written = grid.columns[column]
    order = order or _find_date_order(written, grid.name)
    mjd = []
    for row, cell in enumerate(written):
        if (day := _date_to_mjd(cell, order)) is None or not is_mjd(day):
            raise grid.refusal(row, column, "time", f"is not a date ({DATE_ORDERS[order]})")
        mjd.append(day)
    text = f"{grid.name}: the dates were converted to MJDs, {written[0]} to {mjd[0]:.5f}."
    return mjd, [Notice(text)]


def _date_to_mjd(cell: str, order: str) -> Decimal | None:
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


def _find_date_order(cells: Sequence[str], name: str) -> str:
    """The one order that makes dates of the cells, or of most of them."""
    if all(cell[:4].isdigit() for cell in cells):
        return "ymd"
    readings = {order: [_date_to_mjd(cell, order) for cell in cells] for order in DATE_ORDERS}
    fewest = min(mjds.count(None) for mjds in readings.values())
    orders = [order for order, mjds in readings.items() if mjds.count(None) == fewest]
    for row, cell in enumerate(cells):
        if not fewest and len({readings[order][row] for order in orders}) > 1:
            question = f"In {name}, in which order are the parts of the date {cell}?"
            choices = {order: DATE_ORDERS[order] for order in orders}
            raise AmbiguousInputError(question, "date_order", choices)
    return orders[0]
