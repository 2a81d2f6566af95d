"""Frequency tables: reading them as people save them, and writing them without loss.

A float holds 50 rad/s only to 7e-15, so values stay decimal until the reference line is removed.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Context, Decimal, localcontext
from pathlib import Path

import numpy as np

from kfcore.data import DAY, Array, Frequencies, Notice, SpinLine
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.reading import listed
from kfcore.timing.tables.cells import find_decimal_mark
from kfcore.timing.tables.columns import choose_columns
from kfcore.timing.tables.files import PACKED_SUFFIX, Tables, open_tables
from kfcore.timing.tables.grid import NO_VALUE, Grid
from kfcore.timing.tables.spins import TWO_PI, read_spins
from kfcore.timing.tables.times import doubt_of_years, read_times
from kfcore.timing.tables.units import with_rarer_unit

EXACT = Context(prec=50)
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
    table: str | None = None,
) -> Frequencies:
    """Read a table of times, spins and 1σ errors, as residuals about their weighted straight line.

    The keywords are described in `TABLE_OPTIONS`. One is needed only if the file is ambiguous,
    and the `AmbiguousInputError` then names it.
    """
    file_notices: list[Notice] = []
    tables = open_tables(path, file_notices, as_laid_out=any(map(str.isdigit, columns or "")))
    with localcontext(EXACT):
        grid = _choose_table(tables, path.name, table, columns, file_notices)
        (time, spin, *errors), column_notices = choose_columns(grid, columns)
        grid = _measured(grid, time, spin, errors)
        mark = find_decimal_mark(grid.columns[spin])
        mjd, time_notices = read_times(grid, time, mark, time_units, date_order)
        days_in_doubt = 0.0 if time_units else doubt_of_years(grid, time, mjd)
        omega, sigma, rounding, unit_notices = read_spins(
            grid, (spin, *errors), mark, units, error_units
        )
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
    notices = (*file_notices, *grid.notices, *column_notices, *time_notices, *unit_notices)
    frequencies = Frequencies(
        name=Path(PACKED_SUFFIX.sub("", path.name)).stem,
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
    doubts = _doubts(frequencies, float(rounding), days_in_doubt, is_bare=is_bare)
    return frequencies.noting(*(Notice(f"{path.name}: {doubt}", "warning") for doubt in doubts))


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


def _choose_table(
    tables: Tables, name: str, wanted: str | None, columns: str | None, notices: list[Notice]
) -> Grid:
    """The table that is asked for, or else the only one with times, spins and errors."""
    if wanted is not None:
        known = {str(number): key for number, key in enumerate(tables, start=1)}
        known |= {key.casefold(): key for key in tables}
        if (key := wanted if wanted in tables else known.get(wanted.casefold())) is None:
            names = listed(list(tables)) or "one with no name"
            raise InputError(f"{name} has no table “{wanted}”, but only {names}.")
        tables = {key: tables[key]}
    if len(tables) == 1:
        return _prepared(*(read() for read in tables.values()))

    usable, faults = {}, {}
    for key in tables:
        try:
            grid = _prepared(tables[key]())
            with suppress(AmbiguousInputError):
                choose_columns(grid, columns)
            usable[key] = grid
        except InputError as error:
            faults[key] = f"In “{key}”: {error}"
    if not usable:
        raise InputError(f"No table in {name} can be read. {' '.join(list(faults.values())[:3])}")
    if len(usable) > 1:
        choices = {key: f"{key} ({len(grid.lines)} rows)" for key, grid in usable.items()}
        raise AmbiguousInputError(f"Which table in {name} is to be read?", "table", choices)
    ((key, grid),) = usable.items()
    others = " ".join(list(faults.values())[:3])
    notices.append(Notice(f"{name}: the table “{key}” was read, as no other can be. {others}"))
    return grid


def _prepared(grid: Grid) -> Grid:
    return replace(grid, headings=list(map(with_rarer_unit, grid.headings))).with_errors_apart()


def _measured(grid: Grid, time: int, spin: int, errors: list[int]) -> Grid:
    """Without the rows that the file itself marks as gaps or as limits."""
    chosen = zip(*(grid.columns[column] for column in (time, spin, *errors)), strict=True)
    gaps = {row for row, cells in enumerate(chosen) if NO_VALUE in cells}
    grid = grid.without(gaps, "no time, spin or error")
    # The CDS flags the limits of a column X in a column l_X.
    flagged = f"l_{grid.headings[spin].text}"
    signs = next((c for c, h in enumerate(grid.headings) if h.text == flagged), spin)
    limits = {row for row, cell in enumerate(grid.columns[signs]) if cell.startswith(tuple("<>≤≥"))}
    return grid.without(limits, "only a limit on the spin")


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
            text = (
                f"{grid.place}s {earlier} and {line} have the same time, and count as independent."
            )
            return [*notices, Notice(f"{grid.name}: {text}", "warning")]
    return notices


def _doubts(
    frequencies: Frequencies, rounding: float, days_in_doubt: float, *, is_bare: bool
) -> list[str]:
    """Signs of a wrong unit, or of too few digits."""
    doubts = []
    if (hz := frequencies.reference.omega / float(TWO_PI)) > FASTEST_SPIN_HZ:
        doubts.append(f"no neutron star spins at {hz:.0f} Hz, so check the unit.")
    rise = frequencies.reference.spindown * frequencies.span_days * DAY
    if is_bare and rise > 10 * np.median(frequencies.error):
        doubts.append("the frequencies rise with time, so check that they are not periods.")
    if len(frequencies) > 4 and np.std(frequencies.residual / frequencies.error) < 0.01:
        doubts.append("the errors are over 100 times the scatter, so check their unit.")
    if rounding > 4 * np.median(frequencies.error):
        doubts.append("the spins are rounded by more than their errors, which will pass for noise.")
    if abs(frequencies.reference.spindown) * DAY * days_in_doubt > np.median(frequencies.error):
        doubts.append(
            "by their rounding or their rival definitions, the decimal years may be "
            f"{days_in_doubt:.2g} days out, in which the spin moves by more than its error."
        )
    return doubts
