"""A table's cells as text, whatever kind of file held them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.tables.cells import find_decimal_mark, split_measurement, to_number
from kfcore.timing.tables.headings import Heading

MAX_ROWS = 200_000
MAX_CELLS = 10_000_000
MAX_LINE_LENGTH = 10_000
SAMPLE_ROWS = 40
# A cell that the file itself declares to have no value.
NO_VALUE = "..."


@dataclass(frozen=True)
class Grid:
    """A table's cells by column, with the line (or `place`) of each row and the text above."""

    name: str
    headings: list[Heading]
    columns: list[Sequence[str]]
    lines: Sequence[int]
    preamble: str = ""
    notices: tuple[Notice, ...] = ()
    place: str = "line"

    def numbers(self, column: int, what: str, default_mark: str) -> list[Decimal]:
        """The numbers of a column, which an error calls `what`."""
        mark = find_decimal_mark(self.columns[column], default_mark)
        numbers = []
        for row, cell in enumerate(self.columns[column]):
            if (number := to_number(cell, mark)) is None:
                raise self.refusal(row, column, what, "is not a number")
            if number and abs(number.adjusted()) > 40:
                raise self.refusal(row, column, what, "is out of range")
            numbers.append(number)
        return numbers

    def refusal(self, row: int, column: int, what: str, fault: str) -> InputError:
        """The error for one bad cell."""
        cell = self.columns[column][row]
        problem = f"{quoted(cell)} {fault}" if cell else "is missing"
        return InputError(f"{self.name}, {self.place} {self.lines[row]}: the {what} {problem}.")

    def without(self, rows: set[int], reason: str) -> "Grid":
        """The other rows, and a warning that names these."""
        if not rows:
            return self
        kept = [row for row in range(len(self.lines)) if row not in rows]
        if not kept:
            raise InputError(f"{self.name} has {reason} in every row.")
        where = ", ".join(str(self.lines[row]) for row in sorted(rows)[:6])
        where += f" and {len(rows) - 6} more" if len(rows) > 6 else ""
        text = f"{self.name}: left out {self.place}{'s' * (len(rows) > 1)} {where}, with {reason}."
        return replace(
            self,
            columns=[[cells[row] for row in kept] for cells in self.columns],
            lines=[self.lines[row] for row in kept],
            notices=(*self.notices, Notice(text, "warning")),
        )

    def with_errors_apart(self) -> "Grid":
        """Errors written in the cells of their values, as in 29.7(3), become further columns."""
        headings, columns = list(self.headings), list(self.columns)
        for column, cells in enumerate(self.columns):
            if not any(map(split_measurement, spread(cells))):
                continue
            parts = [split_measurement(cell) or (cell, "", "") for cell in cells]
            columns[column], below, above = zip(*parts, strict=True)
            sides = {"": below} if below == above else {"lower": below, "upper": above}
            for side, errors in sides.items():
                text = f"{side} error within column {column + 1}".strip()
                headings.append(Heading(text, role="error", side=side, owner=column))
                columns.append(errors)
        return replace(self, headings=headings, columns=columns)


def check_size(name: str, n_rows: int, n_columns: int = 1) -> None:
    if n_rows > MAX_ROWS:
        raise InputError(f"{name} is longer than the limit of {MAX_ROWS:,} rows.")
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(f"{name} is over the limit of {MAX_CELLS:,} cells.")


def spread(items: Sequence[str]) -> Sequence[str]:
    """A sample from all along a sequence."""
    return items[:: 1 + len(items) // SAMPLE_ROWS]


def quoted(text: str) -> str:
    text = " ".join(text.split())
    return f"“{text}”" if len(text) <= 60 else f"“{text[:60]}…”"
