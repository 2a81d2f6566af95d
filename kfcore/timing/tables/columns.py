"""Which columns of a table hold the times, spins and errors."""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice, product
from statistics import median_low

from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.reading import listed
from kfcore.timing.tables.cells import MOMENT, find_decimal_mark, to_number
from kfcore.timing.tables.grid import Grid, spread
from kfcore.timing.tables.times import JD_OF_MJD_ZERO, is_mjd

ROLES = ("time", "spin", "error")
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
    """The indices of the time, spin and error columns. Asymmetric errors take two."""
    if columns is not None:
        return _named_columns(grid, columns), []
    samples = _sample_columns(grid)
    named = [_headed(grid, role) for role in ROLES]
    # A heading counts for little over a column of text, such as the times of day.
    named = [[c for c in found if c in samples] or found for found in named]
    named[2] = [c for c in named[2] if _other_side(grid, c, "lower") is None]
    free = [c for c in samples if not grid.headings[c].role]
    likely = [[c for c in free if samples[c].suits(role)] for role in ROLES]
    likely[0] = likely[0] or free[:1]
    likely[2] = [c for c in likely[2] if not samples[c].whole or len(samples) == 3]
    candidates = [by_name or by_value for by_name, by_value in zip(named, likely, strict=True)]
    triples = list(islice(_triples(grid, *candidates, is_named=bool(named[2])), 1000))
    if not triples:
        missing = next(
            (r for r, found in zip(ROLES, candidates, strict=True) if not found), "error"
        )
        what = {"time": "times", "spin": "spin frequencies or periods", "error": "1σ errors"}
        labels = listed([heading.label for heading in grid.headings if heading.text], most=8)
        among = f" among {labels}" if labels else ""
        raise InputError(f"{grid.name} has no column that looks like {what[missing]}{among}.")
    if not all(named):
        typical = {column: sample.typical for column, sample in samples.items()}
        triples = [t for t in triples if typical.get(t[2], 0) < typical.get(t[1], 0)] or triples

    headings = [grid.headings[column] for column in triples[0]]
    if len(triples) > 1 or any(h.unknown and (not h.role or len(samples) > 3) for h in headings):
        choices = {",".join(str(c + 1) for c in t): _describe(grid, t) for t in triples}
        question = f"Which columns of {grid.name} hold the time, the spin and its error?"
        raise AmbiguousInputError(question, "columns", dict(islice(choices.items(), MAX_CHOICES)))
    is_plain = triples[0][:3] == (0, 1, 2) and len(samples) == len(triples[0])
    if is_plain or all(heading.role for heading in headings):
        return triples[0], []
    return triples[0], [Notice(f"{grid.name} was read with {_describe(grid, triples[0])}.")]


def _triples(
    grid: Grid, times: list[int], spins: list[int], errors: list[int], *, is_named: bool
) -> Iterator[tuple[int, ...]]:
    """Each time and spin, with each error (or pair of them) that could be that spin's."""
    for time, spin in product(times, spins):
        own = _own_errors(grid, spin)
        # An error that names the same quantity, as e_P does P, shuts out those that name others.
        implied = grid.headings[spin].implied
        same = [c for c in errors if implied and grid.headings[c].implied == implied]
        fitting = [c for c in errors if c in same or not (same and grid.headings[c].implied)]
        fitting = [c for c in fitting if not own or (is_named and not grid.headings[c].unknown)]
        pairs = [(c,) if (d := _other_side(grid, c, "upper")) is None else (c, d) for c in fitting]
        for chosen in ([own] if own else []) + pairs:
            if len({time, spin, *chosen}) == 2 + len(chosen):
                yield time, spin, *chosen


def _own_errors(grid: Grid, spin: int) -> tuple[int, ...]:
    return tuple(c for c, heading in enumerate(grid.headings) if heading.owner == spin)


def _other_side(grid: Grid, column: int, side: str) -> int | None:
    """The column that makes a pair of asymmetric errors with this one, as its `side`."""
    own = grid.headings[column]
    for other, heading in enumerate(grid.headings):
        # The CDS writes e_ for an error, which is the lower one if there is also an E_.
        sides = [h.side or "lower" * h.text.startswith("e_") for h in (own, heading)]
        alike = heading.role == "error" and heading.owner is None and heading.stem == own.stem
        if alike and set(sides) == {"lower", "upper"} and sides[1] == side:
            return other
    return None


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
        column: (
            not heading.unknown or heading.odd_unit,
            "mjd" in heading.words,
            not {"year", "years", "yr"} & set(heading.words),
        )
        for column, heading in enumerate(grid.headings)
        if heading.role == role and heading.owner is None
    }
    return [column for column in rank if rank[column] == max(rank.values())]


def _named_columns(grid: Grid, columns: str) -> tuple[int, ...]:
    known = {heading.text.casefold(): c for c, heading in enumerate(grid.headings) if heading.text}
    exact = {heading.text: c for c, heading in enumerate(grid.headings)}
    known |= {str(column + 1): column for column in range(len(grid.columns))}
    wanted = [name.strip() for name in columns.split(",")]
    for name in wanted:
        if name.casefold() not in known:
            raise InputError(f"{grid.name} has no column “{name}” among its {len(grid.columns)}.")
    # Only its case tells E_F0 from e_F0.
    chosen = tuple(known[n] if n.isdigit() else exact.get(n, known[n.casefold()]) for n in wanted)
    if len(chosen) == 2:
        chosen += _own_errors(grid, chosen[1])
    if len(chosen) not in (3, 4) or len(set(chosen)) != len(chosen):
        raise InputError(f"“{columns}” does not name three columns: the time, spin and error.")
    return chosen


def _describe(grid: Grid, triple: tuple[int, ...]) -> str:
    return ", ".join(
        f"the {role} in column {c + 1} ({grid.headings[c].text or grid.columns[c][0]})"
        for role, c in zip((*ROLES, "upper error"), triple, strict=False)
    )
