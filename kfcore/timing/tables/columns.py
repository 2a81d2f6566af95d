"""Which columns of a table hold the times, spins and errors, and in which units."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from statistics import median_low

from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.tables.cells import MOMENT, find_decimal_mark, to_number
from kfcore.timing.tables.headings import HZ, RADIANS, SECONDS, SPIN, UNITS, Unit, split_words
from kfcore.timing.tables.layout import Grid, spread
from kfcore.timing.tables.times import JD_OF_MJD_ZERO, is_mjd

ROLES = ("time", "spin", "error")
SPIN_UNITS = {
    "Hz": "frequencies in Hz",
    "rad/s": "angular frequencies in rad/s",
    "s": "periods in seconds",
    "ms": "periods in milliseconds",
}
MAX_CHOICES = 8


@dataclass(frozen=True)
class Sample:
    """Some of a column's numbers, sorted, by which to judge what it holds."""

    numbers: list[Decimal]
    has_dates: bool

    @property
    def typical(self) -> Decimal:
        return median_low(self.numbers or [Decimal(0)])

    @property
    def whole(self) -> bool:
        return all(number == number.to_integral_value() for number in self.numbers)

    def suits(self, role: str) -> bool:
        is_time = self.has_dates or is_mjd(self.typical) or is_mjd(self.typical - JD_OF_MJD_ZERO)
        if role == "time" or is_time or self.typical <= 0:
            return role == "time" and is_time
        steady = sum(abs(number - self.typical) < self.typical / 5 for number in self.numbers)
        return role == "error" or (not self.whole and 2 * steady >= len(self.numbers))


def choose_columns(grid: Grid, columns: str | None) -> tuple[tuple[int, ...], list[Notice]]:
    """The indices of the time, spin and error columns."""
    if columns is not None:
        return _named_columns(grid, columns), []
    samples = _sample_columns(grid)
    named = [_headed(grid, role) for role in ROLES]
    # A heading counts for little over a column of text, such as the times of day.
    named = [[c for c in found if c in samples] or found for found in named]
    free = [c for c in samples if not grid.headings[c].role]
    likely = [[c for c in free if samples[c].suits(role)] for role in ROLES]
    likely[0] = likely[0] or free[:1]
    likely[2] = [c for c in likely[2] if not samples[c].whole or len(samples) == 3]
    candidates = [by_name or by_value for by_name, by_value in zip(named, likely, strict=True)]
    triples = list(islice((t for t in product(*candidates) if len(set(t)) == 3), 1000))
    if not triples:
        missing = next(
            (r for r, found in zip(ROLES, candidates, strict=True) if not found), "error"
        )
        what = {"time": "times", "spin": "spin frequencies or periods", "error": "1σ errors"}
        raise InputError(f"{grid.name} has no column that looks like {what[missing]}.")
    if not all(named):
        typical = {column: sample.typical for column, sample in samples.items()}
        triples = [t for t in triples if typical.get(t[2], 0) < typical.get(t[1], 0)] or triples

    headings = [grid.headings[column] for column in triples[0]]
    if len(triples) > 1 or any(h.unknown and (not h.role or len(samples) > 3) for h in headings):
        choices = {",".join(str(c + 1) for c in t): _describe(grid, t) for t in triples}
        question = f"Which columns of {grid.name} hold the time, the spin and its error?"
        raise AmbiguousInputError(question, "columns", dict(islice(choices.items(), MAX_CHOICES)))
    if all(named) or (triples[0] == (0, 1, 2) and len(samples) == 3):
        return triples[0], []
    return triples[0], [Notice(f"{grid.name} was read with {_describe(grid, triples[0])}.")]


def _sample_columns(grid: Grid) -> dict[int, Sample]:
    samples = {}
    for column, all_cells in enumerate(grid.columns):
        cells = spread(all_cells)
        mark = find_decimal_mark(cells)
        numbers = sorted(n for cell in cells if (n := to_number(cell, mark)) is not None)
        dates = sum(MOMENT.fullmatch(cell) is not None for cell in cells)
        if numbers or dates:
            samples[column] = Sample(numbers, has_dates=dates > len(numbers))
    return samples


def _headed(grid: Grid, role: str) -> list[int]:
    """The columns whose headings claim a role most plainly."""
    rank = {
        column: (not heading.unknown or heading.odd_unit, "mjd" in heading.words)
        for column, heading in enumerate(grid.headings)
        if heading.role == role
    }
    return [column for column in rank if rank[column] == max(rank.values())]


def _named_columns(grid: Grid, columns: str) -> tuple[int, ...]:
    known = {heading.text.casefold(): c for c, heading in enumerate(grid.headings) if heading.text}
    known |= {str(column + 1): column for column in range(len(grid.columns))}
    wanted = [name.strip() for name in columns.split(",")]
    for name in wanted:
        if name.casefold() not in known:
            raise InputError(f"{grid.name} has no column “{name}” among its {len(grid.columns)}.")
    chosen = tuple(known[name.casefold()] for name in wanted)
    if len(chosen) != 3 or len(set(chosen)) != 3:
        raise InputError(f"“{columns}” does not name three columns: the time, spin and error.")
    return chosen


def _describe(grid: Grid, triple: tuple[int, ...]) -> str:
    return ", ".join(
        f"the {role} in column {c + 1} ({grid.headings[c].text or grid.columns[c][0]})"
        for role, c in zip(ROLES, triple, strict=True)
    )


def choose_spin_unit(grid: Grid, column: int, units: str | None) -> tuple[Unit, list[Notice]]:
    """The unit of the spins: as told, as headed, or the usual one if nothing speaks against it."""
    heading = grid.headings[column]
    if units is not None:
        return _given_unit(grid, column, units)
    if heading.unit and (heading.unit.base == "s") == (heading.implied == SECONDS):
        return heading.unit, []
    if heading.unit and not heading.implied:
        return heading.unit, []

    usual = heading.implied or HZ
    remarks = set(split_words(grid.preamble))
    if not heading.implied:
        remarks.update(*(other.words for other in grid.headings))
    hinted = {RADIANS} if "rad" in remarks else set()
    if not heading.implied:
        hinted |= {SPIN[word] for word in remarks & SPIN.keys() if len(word) > 1}
        hinted |= {SECONDS for word in remarks if word == "ms" or word.startswith("period")}
    errors = {h.unit for h in grid.headings if h.role == "error" and h.unit}
    hinted |= {Unit(unit.base) for unit in errors if unit.base != "s" or not heading.implied}
    nameless = heading.text and not heading.implied
    if usual == SECONDS or hinted - {usual} or heading.odd_unit or heading.unit or nameless:
        periods = heading.implied == SECONDS
        choices = {
            unit: text for unit, text in SPIN_UNITS.items() if not periods or "period" in text
        }
        question = f"In {grid.name}, what is the unit of {_label(grid, column)}?"
        raise AmbiguousInputError(question, "units", choices)
    return usual, [Notice(f"{grid.name} gives no unit, and was read as {SPIN_UNITS[str(usual)]}.")]


def choose_error_unit(
    grid: Grid, column: int, error_units: str | None, *, spin_unit: Unit, ratio: Decimal
) -> tuple[Unit, list[Notice]]:
    """The unit of the errors. `ratio` is a typical error over a typical spin, as written."""
    heading = grid.headings[column]
    if error_units is not None:
        return _given_unit(grid, column, error_units)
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
    heading = grid.headings[column].text
    return f"the column “{heading}”" if heading else f"column {column + 1}"
