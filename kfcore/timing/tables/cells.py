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
MANTISSA = r"\d+(?:[.,]\d*)?"
POWER = r"(?:[ed]|\s?[x×*·]\s?10(?:\^|\*\*|(?=-)))[+-]?\d{1,3}"
SIZE = rf"{MANTISSA}(?:{POWER})?"
# A value with its error: 29.7(3), 29.7 ± 0.3, 29.7 +0.3 -0.2 or 29.7(+3/-2), and a power of ten.
MEASUREMENT = re.compile(
    rf"(?P<open>\()?(?P<value>[+-]?{MANTISSA})(?P<own>{POWER})? ?(?:"
    rf"(?P<bracket>\()?(?:(?:±|\+/?-)? ?(?<=[(±-] |.[(±-])(?P<both>{SIZE})"
    rf"|[\^_]?(?P<first>[+-]{SIZE}) ?[\^_/,]? ?(?P<second>[+-]{SIZE}))(?(bracket)\)))"
    rf"(?(open)\))(?P<power>{POWER})?",
    re.IGNORECASE,
)
NO_BRACES = str.maketrans("", "", "{}$")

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


def split_measurement(cell: str) -> tuple[str, str, str] | None:
    """The value, lower error and upper error in a cell that holds them all."""
    if len(cell) > 200 or not (match := MEASUREMENT.fullmatch(cell.translate(NO_BRACES))):
        return None
    sides = {side[0]: side[1:] for side in (match["first"], match["second"]) if side}
    sizes = [match["both"]] * 2 if match["both"] else [sides.get(sign, "") for sign in "-+"]
    power = match["power"] or ""
    if not all(sizes) or (power and match["own"]):
        return None
    in_digits = match["bracket"] and "±" not in cell
    # An exponent outside the brackets is that of the value and of the error.
    shared = power or ((match["own"] or "") if in_digits else "")
    places = len("".join(re.split("[.,]", match["value"])[1:]))
    errors = []
    for size in sizes:
        number, scale = (to_number(text.replace(",", ".")) for text in (size, "1" + shared))
        if number is None or scale is None:
            return None
        errors.append(str(number.scaleb(-places if in_digits and size.isdigit() else 0) * scale))
    return match["value"] + (match["own"] or shared), errors[0], errors[1]


def is_value(cell: str) -> bool:
    """Whether a cell is spelt like a date or a number, which may carry an error and a unit."""
    if PLAIN_NUMBER.fullmatch(cell) or MOMENT.fullmatch(cell):
        return True
    cell = UNIT_SUFFIX.sub("", cell)
    return to_number(cell) is not None or split_measurement(cell) is not None
