"""A table's times as MJDs, from MJDs, JDs, dates, decimal years or counts of days or seconds."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from statistics import median_low

from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.tables.cells import MOMENT, MONTHS, to_number
from kfcore.timing.tables.grid import Grid, spread
from kfcore.timing.tables.headings import JD_OF_MJD_ZERO, Heading
from kfcore.timing.tempo.isolation import isolated_pint

MJD_ZERO = datetime(1858, 11, 17)
DATE_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
# Each unit's description, its count per day, and the MJD of its zero.
TIME_UNITS = {
    "mjd": ("MJDs", 1, Decimal(0)),
    "jd": ("JDs", 1, -JD_OF_MJD_ZERO),
    "days": ("days from a start that is shown as MJD 0", 1, Decimal(0)),
    "s": ("seconds from a start that is shown as MJD 0", 86400, Decimal(0)),
    "spreadsheet": ("a spreadsheet's day numbers, from 30 December 1899", 1, Decimal(15018)),
}
# Each kind of year's description, and astropy's name for it.
YEARS = {
    "year": ("decimal years, each a fraction of its calendar year", "decimalyear"),
    "jyear": ("Julian years of 365.25 days, as in J2000.0", "jyear"),
}


def is_mjd(time: Decimal) -> bool:
    """Whether a number could be the MJD of an observation, between 1941 and 2132."""
    return 30_000 <= time < 100_000


def read_times(
    grid: Grid, column: int, mark: str, time_units: str | None, date_order: str | None
) -> tuple[list[Decimal], list[Notice]]:
    """The MJDs of a column, and a notice of any conversion."""
    for given, allowed in ((time_units, [*TIME_UNITS, *YEARS]), (date_order, DATE_ORDERS)):
        if given is not None and given not in allowed:
            raise InputError(f"“{given}” is not one of {', '.join(allowed)}.")
    written = grid.columns[column]
    if any(MOMENT.fullmatch(cell) for cell in written[:2]):
        return _read_dates(grid, column, date_order)

    times = grid.numbers(column, "time", mark)
    heading = grid.headings[column]
    if not time_units and (counted := _counted(grid, column, times)):
        return counted
    units = [time_units] if time_units else _possible_units(heading, times, grid.place == "line")
    if units[:1] in (["year"], ["jyear"]):
        return _read_years(grid, column, times, units[0])
    if not units:
        raise grid.refusal(0, column, "time", "must be an MJD, a JD, a decimal year or a date")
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


def _counted(
    grid: Grid, column: int, times: list[Decimal]
) -> tuple[list[Decimal], list[Notice]] | None:
    """The MJDs, if the heading says in what and from when the times count."""
    heading = grid.headings[column]
    unit = heading.unit.scale if heading.unit and heading.unit.base == "s" else None
    if heading.zero is None:
        return None
    mjd = [heading.zero + (time * unit / 86400 if unit else time) for time in times]
    if not all(map(is_mjd, mjd)):
        return None
    return mjd, [Notice(f"{grid.name}: the times were counted from MJD {heading.zero:.12g}.")]


def _read_years(
    grid: Grid, column: int, years: list[Decimal], kind: str
) -> tuple[list[Decimal], list[Notice]]:
    for row, year in enumerate(years):
        if not 1967 <= year < 2100:
            raise grid.refusal(row, column, "time", "is out of range for a year")
    description, spelling = YEARS[kind]
    with isolated_pint():
        from astropy.time import Time

        mjd = Time([float(year) for year in years], format=spelling, scale="tt").mjd.tolist()
    notice = Notice(f"{grid.name}: the times were read as {description}.")
    return [Decimal(repr(day)) for day in mjd], [notice]


def doubt_of_years(grid: Grid, column: int, mjd: list[Decimal]) -> float:
    """The days by which these MJDs may be out, if they came from decimal years, or else zero."""
    years = [to_number(cell.replace(",", ".")) for cell in spread(grid.columns[column])]
    if years[0] is None or abs(1858.88 + float(mjd[0]) / 365.25 - float(years[0])) > 0.1:
        return 0.0
    last_digit = 10.0 ** min(int(year.as_tuple().exponent) for year in years if year)
    return max(0.5, 365.25 * last_digit / 2)


def _possible_units(heading: Heading, times: list[Decimal], is_loose: bool) -> list[str]:
    """`is_loose` says that the table may have been through a spreadsheet."""
    typical = median_low(times)
    seconds = heading.unit.scale if heading.unit and heading.unit.base == "s" else None
    in_days = seconds == 86400 or bool({"day", "days", "d"} & set(heading.words))
    if seconds == 1:
        return ["s"]
    if is_mjd(typical - JD_OF_MJD_ZERO):
        return ["jd"]
    if "mjd" in heading.words:
        return ["mjd" if is_mjd(typical) else "days"]
    if not in_days and all(1967 <= time < 2100 for time in times):
        # Whole years go with a month and a day, in other columns.
        is_decimal = any(time % 1 for time in times) and seconds in (None, 31_557_600)
        return ["year"] if is_decimal and not heading.odd_unit else []
    if (heading.unit and not in_days) or heading.odd_unit:
        return []
    if is_mjd(typical):
        # A spreadsheet's numbers for the years up to 2036 are also the MJDs of those up to 1995.
        in_doubt = is_loose and heading.role and max(times) < 50_000
        return ["mjd", "spreadsheet"] if in_doubt else ["mjd"]
    if in_days:
        return ["days"]
    # 20150611 counts nothing.
    return [] if all(19_670_000 < time < 21_000_000 for time in times) else ["days", "s"]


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
