"""A table's spins and errors in rad/s, from frequencies or periods in any unit."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import median_low
from typing import NamedTuple

from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.tables.grid import Grid
from kfcore.timing.tables.headings import (
    HZ,
    LAST_DIGIT,
    RADIANS,
    SECONDS,
    SPIN,
    UNITS,
    Unit,
    split_words,
)

TWO_PI = Decimal("6.2831853071795864769252867665590057683943387987502")
SPIN_UNITS = {
    "Hz": "frequencies in Hz",
    "rad/s": "angular frequencies in rad/s",
    "s": "periods in seconds",
    "ms": "periods in milliseconds",
}


class Spins(NamedTuple):
    """`rounding` is the size of the last digit that the spins are written to."""

    omega: list[Decimal]
    sigma: list[Decimal]
    rounding: Decimal
    notices: list[Notice]


def read_spins(
    grid: Grid, columns: Sequence[int], mark: str, units: str | None, error_units: str | None
) -> Spins:
    """`columns` are those of the spins and their errors, or their lower and upper errors."""
    spin, *error_columns = columns
    unit, notices = choose_spin_unit(grid, spin, units)
    what = "period" if unit.base == "s" else "frequency"
    spins = _positive(grid, spin, what, grid.numbers(spin, what, mark))
    usual = median_low(spins)
    digits = [Decimal(1).scaleb(int(value.as_tuple().exponent)) for value in spins]
    written = [_read_errors(grid, column, mark, len(error_columns) > 1) for column in error_columns]
    for row, value in enumerate(spins):
        if abs(value - usual) > usual / 2:
            raise grid.refusal(row, spin, what, f"is far from the others, near {usual:.6g}")
    factor = _to_base(unit)
    omega = [TWO_PI / (factor * s) if unit.base == "s" else factor * s for s in spins]

    sides = []
    for column, errors in zip(error_columns, written, strict=True):
        error_unit, said = choose_error_unit(
            grid, column, error_units, spin_unit=unit, ratio=median_low(errors) / usual
        )
        if error_unit == LAST_DIGIT:
            errors = [error * digit for error, digit in zip(errors, digits, strict=True)]
            error_unit = unit
            said += _last_digit_notices(grid, spins, digits)
        sides.append(_in_radians(errors, error_unit, omega))
        notices += said
    if len(sides) > 1:
        notices.append(_asymmetry(grid.name, *sides))
    elif (heading := grid.headings[error_columns[0]]).side and not heading.text.startswith("E_"):
        text = f"{grid.name}: the {heading.side} error “{heading.text}” is used for both sides."
        notices.append(Notice(text, "warning"))
    sigma = [sum(errors, Decimal(0)) / len(sides) for errors in zip(*sides, strict=True)]
    (rounding,) = _in_radians([min(digits)], unit, omega[:1])
    return Spins(omega, sigma, rounding, list(dict.fromkeys(notices)))


def _positive(grid: Grid, column: int, what: str, values: list[Decimal]) -> list[Decimal]:
    for row, value in enumerate(values):
        if value <= 0:
            raise grid.refusal(row, column, what, "is not positive")
    return values


def _read_errors(grid: Grid, column: int, mark: str, is_one_side: bool) -> list[Decimal]:
    errors = grid.numbers(column, "error", mark)
    errors = _positive(grid, column, "error", [abs(e) for e in errors] if is_one_side else errors)
    # 4.1e-10 cut short is 4.1e-1 or 4.1, which are numbers all the same.
    limit = median_low(errors) * 10**6
    for row, error in enumerate(errors):
        if error > limit:
            raise grid.refusal(row, column, "error", "is far above the others, as if cut short")
    return errors


def _to_base(unit: Unit) -> Decimal:
    """The factor that gives rad/s, or seconds for a period."""
    return unit.scale * TWO_PI if unit.base == "Hz" else unit.scale


def _in_radians(errors: list[Decimal], unit: Unit, omega: list[Decimal]) -> list[Decimal]:
    if unit.base == "s":
        errors = [sigma * value**2 / TWO_PI for sigma, value in zip(errors, omega, strict=True)]
    factor = _to_base(unit)
    return [factor * sigma for sigma in errors]


def _last_digit_notices(grid: Grid, spins: list[Decimal], digits: list[Decimal]) -> list[Notice]:
    notices = [Notice(f"{grid.name}: the errors were read in units of each spin's last digit.")]
    if len(set(digits)) > 1 and all(spin.as_tuple().digits[-1] for spin in spins):
        text = "no spin ends in 0. If a spreadsheet has dropped zeros, those errors are too large."
        notices.append(Notice(f"{grid.name}: {text}", "warning"))
    return notices


def _asymmetry(name: str, lower: list[Decimal], upper: list[Decimal]) -> Notice:
    worst = max(float(max(pair) / min(pair)) for pair in zip(lower, upper, strict=True))
    text = f"{name}: each pair of asymmetric errors was replaced by its mean"
    if worst <= 2:
        return Notice(f"{text}.")
    return Notice(f"{text}, though they differ by up to {worst:.2g} times.", "warning")


def choose_spin_unit(grid: Grid, column: int, units: str | None) -> tuple[Unit, list[Notice]]:
    """The unit of the spins: as told, as headed, or the usual one if nothing speaks against it."""
    heading = grid.headings[column]
    if units is not None:
        return _given_unit(grid, column, units)
    if heading.unit and heading.per_second and heading.implied == RADIANS:
        return replace(heading.unit, base="rad/s"), []
    if heading.unit and (heading.unit.base == "s") == (heading.implied == SECONDS):
        return heading.unit, []
    if heading.unit and not heading.implied:
        return heading.unit, []

    usual = heading.implied or HZ
    remarks = set(split_words(grid.preamble))
    if not heading.implied:
        remarks.update(*(other.words for other in grid.headings))
    hinted = {RADIANS} if "rad" in remarks else set()
    milli = {UNITS["mhz"]} if "mhz" in split_words(grid.preamble) and usual == HZ else set()
    hinted |= milli
    if not heading.implied:
        hinted |= {SPIN[word] for word in remarks & SPIN.keys() if len(word) > 1}
        hinted |= {SECONDS for word in remarks if word == "ms" or word.startswith("period")}
    errors = {h.unit for h in grid.headings if h.role == "error" and h.unit} - {LAST_DIGIT}
    hinted |= {Unit(unit.base) for unit in errors if unit.base != "s" or not heading.implied}
    nameless = heading.text and not heading.implied
    if usual == SECONDS or hinted - {usual} or heading.odd_unit or heading.unit or nameless:
        periods = heading.implied == SECONDS
        choices = {
            unit: text for unit, text in SPIN_UNITS.items() if not periods or "period" in text
        }
        choices |= {str(unit): f"frequencies in {unit}" for unit in milli}
        question = f"In {grid.name}, what is the unit of {_label(grid, column)}?"
        raise AmbiguousInputError(question, "units", choices)
    return usual, [Notice(f"{grid.name} gives no unit, and was read as {SPIN_UNITS[str(usual)]}.")]


def choose_error_unit(
    grid: Grid, column: int, error_units: str | None, *, spin_unit: Unit, ratio: Decimal
) -> tuple[Unit, list[Notice]]:
    """The unit of the errors. `ratio` is a typical error over a typical spin, as written."""
    heading = grid.headings[column]
    if error_units is not None and "last" in split_words(error_units):
        return LAST_DIGIT, []
    if error_units is not None:
        return _given_unit(grid, column, error_units)
    if heading.owner is not None:
        return spin_unit, []
    if heading.unit and heading.per_second and spin_unit.base == "rad/s":
        return replace(heading.unit, base="rad/s"), []
    # Beside a frequency, an error in seconds is more likely that of a TOA than that of the period.
    if heading.unit and (heading.unit.base != "s" or spin_unit.base == "s"):
        return heading.unit, []
    family = [unit for unit in UNITS.values() if unit.base == spin_unit.base]
    remarked = {UNITS.get(word) for word in split_words(grid.preamble)}
    hinted = any(unit in remarked and unit.scale < spin_unit.scale for unit in family)
    other_quantity = heading.implied and (heading.implied == SECONDS) != (spin_unit.base == "s")
    if heading.unit or heading.odd_unit or hinted or other_quantity or ratio > Decimal("1e-3"):
        question = f"In {grid.name}, what is the unit of the errors in {_label(grid, column)}?"
        choices = {str(unit): f"errors in {unit}".replace(" u", " µ") for unit in family}
        choices[str(LAST_DIGIT)] = "errors in units of the spin's last digit"
        raise AmbiguousInputError(question, "error_units", choices)
    return spin_unit, []


def _given_unit(grid: Grid, column: int, given: str) -> tuple[Unit, list[Notice]]:
    unit = UNITS.get(" ".join(split_words(given)))
    if unit is None:
        raise InputError(f"The unit “{given}” is not Hz, rad/s or s, with or without m, u, n or p.")
    if grid.headings[column].unit in (None, unit):
        return unit, []
    text = f"{grid.name}: {_label(grid, column)} was read in {unit}, against its heading."
    return unit, [Notice(text, "warning")]


def _label(grid: Grid, column: int) -> str:
    heading = grid.headings[column]
    return f"the column “{heading.label}”" if heading.text else f"column {column + 1}"
