"""Frequency tables: reading them as people save them, and writing them without loss.

A float holds 50 rad/s only to 7e-15, so values stay decimal until the reference line is removed.
"""

from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from pathlib import Path
from statistics import median_low

import numpy as np

from kfcore.data import DAY, Array, Frequencies, Notice, SpinLine
from kfcore.errors import InputError
from kfcore.timing.reading import read_lines
from kfcore.timing.tables.cells import find_decimal_mark
from kfcore.timing.tables.columns import (
    choose_columns,
    choose_error_unit,
    choose_spin_unit,
)
from kfcore.timing.tables.headings import Unit
from kfcore.timing.tables.layout import Grid, read_grid
from kfcore.timing.tables.times import read_times

EXACT = Context(prec=50)
TWO_PI = Decimal("6.2831853071795864769252867665590057683943387987502")
WINDOW_COLUMNS = ("first_mjd", "last_mjd", "n_toas")
# Rounding then moves no value by more than a millionth of its error.
ERROR_DIGITS = 7
FASTEST_SPIN_HZ = 2000


def read_table(
    path: Path,
    *,
    columns: str | None = None,
    units: str | None = None,
    error_units: str | None = None,
    time_units: str | None = None,
    date_order: str | None = None,
) -> Frequencies:
    """Read a table of times, spins and 1σ errors, as residuals about their weighted straight line.

    The keywords are described in `TABLE_OPTIONS`. One is needed only if the file is ambiguous,
    and the `AmbiguousInputError` then names it.
    """
    text_notices: list[Notice] = []
    text = "\n".join(read_lines(path, text_notices))
    with localcontext(EXACT):
        grid = read_grid(text, path.name)
        (time, spin, error), column_notices = choose_columns(grid, columns)
        mark = find_decimal_mark(grid.columns[spin])
        mjd, time_notices = read_times(grid, time, mark, time_units, date_order)
        omega, sigma, unit_notices = _read_spins(grid, spin, error, mark, units, error_units)
        if len({float(day) for day in mjd}) < 2:
            raise InputError(f"{path.name} needs frequencies at two times at least.")

        order = sorted(range(len(mjd)), key=mjd.__getitem__)
        order_notices = _order_notices(grid, mjd)
        mjd, omega, sigma = ([values[row] for row in order] for values in (mjd, omega, sigma))
        reference = _fit_line(mjd, omega, _floats(sigma))
        residual = [value - line for value, line in zip(omega, _line(reference, mjd), strict=True)]
        windows = {
            name: _floats(grid.numbers(column, name, mark))[order]
            for column, heading in enumerate(grid.headings)
            if (name := "_".join(heading.words)) in WINDOW_COLUMNS and any(grid.columns[column])
        }
    notices = (*text_notices, *grid.notices, *column_notices, *time_notices, *unit_notices)
    frequencies = Frequencies(
        name=path.stem,
        mjd=_floats(mjd),
        residual=_floats(residual),
        error=_floats(sigma),
        reference=reference,
        notices=(*notices, *order_notices),
        first_mjd=windows.get("first_mjd"),
        last_mjd=windows.get("last_mjd"),
        n_toas=windows.get("n_toas"),
    )
    is_bare = units is None and not grid.headings[spin].text
    return frequencies.noting(*_doubts(frequencies, path.name, is_bare=is_bare))


def format_table(frequencies: Frequencies) -> str:
    """CSV of `mjd,frequency_hz,error_hz`, then `first_mjd,last_mjd,n_toas` where known."""
    table = {"mjd": [repr(day) for day in frequencies.mjd.tolist()]}
    with localcontext(EXACT):
        line = _line(frequencies.reference, [Decimal(day) for day in table["mjd"]])
        errors = [Decimal(error) / TWO_PI for error in frequencies.error.tolist()]
        places = max(0, ERROR_DIGITS - 1 - min(errors, default=Decimal(1)).adjusted())
        table["frequency_hz"] = [
            f"{(omega + Decimal(residual)) / TWO_PI:.{places}f}"
            for omega, residual in zip(line, frequencies.residual.tolist(), strict=True)
        ]
    table["error_hz"] = [f"{float(error):.{ERROR_DIGITS - 1}e}" for error in errors]
    for name in WINDOW_COLUMNS:
        if (values := getattr(frequencies, name)) is not None:
            table[name] = [repr(value).removesuffix(".0") for value in values.tolist()]
    return "".join(",".join(row) + "\n" for row in (table, *zip(*table.values(), strict=True)))


def _read_spins(
    grid: Grid, spin: int, error: int, mark: str, units: str | None, error_units: str | None
) -> tuple[list[Decimal], list[Decimal], list[Notice]]:
    """The spins and their errors in rad/s."""
    spin_unit, spin_notices = choose_spin_unit(grid, spin, units)
    what = "period" if spin_unit.base == "s" else "frequency"
    spins, errors = grid.numbers(spin, what, mark), grid.numbers(error, "error", mark)
    usual_spin, usual_error = median_low(spins), median_low(errors)
    for column, name, values in ((spin, what, spins), (error, "error", errors)):
        for row, value in enumerate(values):
            if value <= 0:
                raise grid.refusal(row, column, name, "is not positive")
    for row, (value, sigma) in enumerate(zip(spins, errors, strict=True)):
        if abs(value - usual_spin) > usual_spin / 2:
            raise grid.refusal(row, spin, what, f"is far from the others, near {usual_spin:.6g}")
        # 4.1e-10 cut short is 4.1e-1 or 4.1, which are numbers all the same.
        if sigma > usual_error * 10**6:
            raise grid.refusal(row, error, "error", "is far above the others, as if cut short")

    error_unit, error_notices = choose_error_unit(
        grid, error, error_units, spin_unit=spin_unit, ratio=usual_error / usual_spin
    )
    factor = _to_base(spin_unit)
    omega = [TWO_PI / (factor * s) if spin_unit.base == "s" else factor * s for s in spins]
    factor = _to_base(error_unit)
    if error_unit.base == "s":
        errors = [sigma * value**2 / TWO_PI for sigma, value in zip(errors, omega, strict=True)]
    return omega, [factor * sigma for sigma in errors], [*spin_notices, *error_notices]


def _to_base(unit: Unit) -> Decimal:
    """The factor that gives rad/s, or seconds for a period."""
    return unit.scale * TWO_PI if unit.base == "Hz" else unit.scale


def _floats(values: Sequence[Decimal]) -> Array:
    return np.array([float(value) for value in values])


def _fit_line(mjd: Sequence[Decimal], omega: Sequence[Decimal], error: Array) -> SpinLine:
    days, change = _floats(mjd), _floats([value - omega[0] for value in omega])
    weights = (error.min() / error) ** 2
    epoch, mean = np.average(days, weights=weights), np.average(change, weights=weights)
    seconds = (days - epoch) * DAY
    slope = np.sum(weights * seconds * (change - mean)) / np.sum(weights * seconds**2)
    return SpinLine(float(epoch), float(omega[0] + Decimal(float(mean))), float(slope))


def _line(line: SpinLine, mjd: Sequence[Decimal]) -> list[Decimal]:
    omega, epoch = Decimal(line.omega), Decimal(line.epoch_mjd)
    per_day = Decimal(line.spindown) * Decimal(DAY)
    return [omega + per_day * (day - epoch) for day in mjd]


def _order_notices(grid: Grid, mjd: list[Decimal]) -> list[Notice]:
    notices = []
    if mjd != sorted(mjd):
        notices.append(Notice(f"{grid.name}: the rows were sorted by time."))
    first_line: dict[Decimal, int] = {}
    for line, day in zip(grid.lines, mjd, strict=True):
        if (earlier := first_line.setdefault(day, line)) != line:
            text = f"lines {earlier} and {line} have the same time, and count as independent."
            return [*notices, Notice(f"{grid.name}: {text}", "warning")]
    return notices


def _doubts(frequencies: Frequencies, name: str, *, is_bare: bool) -> list[Notice]:
    """Signs of a wrong unit."""
    doubts = []
    if (hz := frequencies.reference.omega / float(TWO_PI)) > FASTEST_SPIN_HZ:
        doubts.append(f"no neutron star spins at {hz:.0f} Hz, so check the unit.")
    rise = frequencies.reference.spindown * frequencies.span_days * DAY
    if is_bare and rise > 10 * np.median(frequencies.error):
        doubts.append("the frequencies rise with time, so check that they are not periods.")
    if len(frequencies) > 4 and np.std(frequencies.residual / frequencies.error) < 0.01:
        doubts.append("the errors are over 100 times the scatter, so check their unit.")
    return [Notice(f"{name}: {doubt}", "warning") for doubt in doubts]
