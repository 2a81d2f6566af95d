"""From text to a grid: the separator, the header and the rows of a table."""

import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from statistics import mode

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.tables.cells import (
    CLOCK,
    MOMENT,
    UNIT_SUFFIX,
    is_value,
    to_number,
)
from kfcore.timing.tables.grid import MAX_LINE_LENGTH, SAMPLE_ROWS, Grid, check_size, quoted, spread
from kfcore.timing.tables.headings import UNITS, read_heading, split_words

MAX_HEADER_LENGTH = 2000
# A space stands for any run of white space.
SEPARATORS = ("\t", ";", "|", ",", "&", " ")
PUNCTUATION = str.maketrans("−–—‐“”„", '----"""', "\u200b\u200e\u200f\u2060")
# A spreadsheet's #N/A or #REF! is a bad value, not a comment.
COMMENT = re.compile(r'\s*"?(#(?!N/A|NAME\?|[A-Z/0]+!)|%+|//+|!|C\s)')
TRAILING_COMMENT = re.compile(r"\s(#|//|%|!).*|(?<=\d)#.*")
# Empty rows, ruled lines, code fences, and Excel's declaration of its separator.
EMPTY = re.compile(r"""[-\s,;|&"'=+:_]*|```\w*|"?sep=.*""")
QUOTED_CELL = re.compile(r'(?<![^,;\t\n])"[^"]*(?:""[^"]*)*"(?![^,;\t\n])')
SPACED_CELL = re.compile(rf'"[^"]*"|{MOMENT.pattern}(?!\S)|\S+', re.IGNORECASE)
LOOSE_ERROR = re.compile(
    r"(?<=\d)(?: {1,3}(?:±|\+/?-) {0,3}(?=\d)| \(\d+\)| {1,3}\+[\d.e-]{1,30} {1,3}-(?=\d))"
)
SPACED_HEADING = re.compile(
    r'"[^"]*"|[^\s(\[]+(?:\s*(?:\([^()]*\)|\[[^][]*\])|\s+(?:in\s+|/\s*)?(?:[mμun]?Hz|rad/s)\b)*'
    r"|\([^()]*\)|\[[^][]*\]",
    re.IGNORECASE,
)


def read_grid(text: str, name: str) -> Grid:
    """Find the table in a text. Every line below its start is a row, a comment or empty."""
    rows = [line for line in spread(text.split("\n", 2 * SAMPLE_ROWS)[:-1]) if "." in line]
    if 2 * sum(bool(LOOSE_ERROR.search(row[:MAX_HEADER_LENGTH])) for row in rows) <= len(rows):
        return _read_grid(text, name)
    # An error that stands apart from its value may have a heading of its own, or share one.
    joined = _read_grid(LOOSE_ERROR.sub(lambda m: m[0].replace(" ", ""), text), name)
    if any(heading.text for heading in joined.headings):
        return joined
    apart = _read_grid(text, name)
    is_apart = any(heading.text for heading in apart.headings) or re.search(r"±|\+/?-", text)
    return apart if is_apart else joined


def _read_grid(text: str, name: str) -> Grid:
    lines = _significant_lines(text, name)
    body = {number: line for number, line in lines.items() if not COMMENT.match(line)}
    sample = spread(list(body.values()))
    separator = max(SEPARATORS, key=lambda separator: _merit(_data_rows(sample, separator)))
    typical = _data_rows(sample, separator)
    if not typical:
        raise InputError(f"{name} holds no rows with a time, a frequency and an error.")
    shape = mode(_shape(row) for row in reversed(typical))
    model = next(row for row in typical if _shape(row) == shape)

    rows = {number: _split_row(line, separator, shape[-1] + 1) for number, line in body.items()}
    start = next(number for number, row in rows.items() if _shape(row)[: len(shape)] == shape)
    above = {number: line for number, line in lines.items() if number < start}
    header, names = _find_header(above, separator, model)

    # A faulty first row must be refused like any other, and not pass for a title.
    header_end = max(header, default=0)
    start = next(
        n
        for n, row in rows.items()
        if n > header_end and (header_end in body or _is_like(row, model, shape))
    )
    titles = {n: line for n, line in body.items() if n < start and n not in header}
    # Files that were joined repeat their header.
    rows = {n: row for n, row in rows.items() if n >= start and body[n] not in header.values()}
    width = max(len(model), len(names))
    check_size(name, len(rows), width)
    for number, row in rows.items():
        if len(row) <= shape[-1] or any(map(is_value, row[width:])):
            raise InputError(
                f"{name}, line {number}: {quoted(body[number])} does not have the "
                f"{len(model)} columns of the other rows."
            )
    columns: list[Sequence[str]] = [
        [row[column] if column < len(row) else "" for row in rows.values()]
        for column in range(width)
    ]
    names += [""] * (width - len(names))
    _join_clocks(columns)
    _lift_units(columns, names)
    return Grid(
        name=name,
        headings=[read_heading(text) for text in names],
        columns=columns,
        lines=list(rows),
        preamble="\n".join(line for n, line in above.items() if n not in header),
        notices=_title_notices(titles, name),
    )


def _title_notices(titles: dict[int, str], name: str) -> tuple[Notice, ...]:
    if not titles:
        return ()
    number, line = next(iter(titles.items()))
    more = f" So were {len(titles) - 1} more above the table." if len(titles) > 1 else ""
    return (Notice(f"{name}: line {number}, {quoted(line)}, was skipped as a title.{more}"),)


def _significant_lines(text: str, name: str) -> dict[int, str]:
    check_size(name, text.count("\n") // 2)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(PUNCTUATION)
    lines = {}
    # A quoted cell may hold line breaks. They must still count towards the line numbers.
    text = QUOTED_CELL.sub(_hide_line_breaks, text)
    number = 1
    for line in text.split("\n"):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{name}, line {number}: the line is too long for a table.")
        if not EMPTY.fullmatch(line):
            lines[number] = line.replace("\r", " ")
        number += 1 + line.count("\r")
    return lines


def _hide_line_breaks(cell: re.Match[str]) -> str:
    # Two stray quotes must not swallow the rows between them.
    holds_row = re.search(r"\n[^\n]*\d[.,]\d{4}", cell[0])
    return cell[0] if holds_row else cell[0].replace("\n", "\r")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = [m[0] for m in SPACED_CELL.finditer(line) if m[0] not in ("±", "+/-", "+-")]
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    return [cell.strip(" \t\"'") for cell in cells]


def _split_row(line: str, separator: str, needed: int) -> list[str]:
    """Split a row, without its comment unless that is the text of a cell among the numbers."""
    cells = _split(TRAILING_COMMENT.sub("", line), separator)
    if len(cells) < needed:
        cells = _split(line, " " if separator == "\t" and " " in line.strip() else separator)
    return cells


def _data_rows(lines: Sequence[str], separator: str) -> list[list[str]]:
    rows = (_split_row(line, separator, needed=3) for line in lines)
    return [row for row in rows if len(_shape(row)) > 1]


def _merit(rows: list[list[str]]) -> tuple[int, int]:
    """The right separator leaves the most digits in sound cells, in rows of equal length."""
    digits = sum(sum(map(str.isdigit, cell)) for row in rows for cell in row if is_value(cell))
    return digits, -len({len(row) for row in rows})


def _shape(row: Sequence[str]) -> tuple[int, ...]:
    return tuple(column for column, cell in enumerate(row) if is_value(cell))


def _is_like(row: Sequence[str], model: Sequence[str], shape: tuple[int, ...]) -> bool:
    """Whether a line is meant as a row: it has the model's numbers, or one close to them."""
    if _shape(row)[: len(shape)] == shape:
        return True
    for cell, usual in zip(row, model, strict=False):
        value, expected = to_number(cell), to_number(usual)
        if value and expected and abs(value - expected) < abs(expected) / 5:
            return True
    return len(row) == len(model) and any(is_value(cell) and not cell.isdigit() for cell in row)


def _splittings(line: str, separator: str) -> Iterator[list[str]]:
    """The ways to split a header, which need not use the separator of the rows."""
    if comment := COMMENT.match(line):
        line = line[comment.end() :].lstrip("#")
    if len(line) > MAX_HEADER_LENGTH:
        return
    for text in (re.sub(r"^[\w ]+[:=]", "", line), TRAILING_COMMENT.sub("", line)):
        for candidate in (separator, *SEPARATORS):
            if candidate != " ":
                yield _split(text, candidate)
        yield re.split(r"\s{2,}", text.strip())
        yield [name.strip('"') for name in SPACED_HEADING.findall(text)]
    # In a row of units alone, a unit does not belong to the word before it.
    if all(read_heading(word).role in ("", "time") for word in line.split()[:10]):
        yield line.split()


def _names(line: str, separator: str, model: Sequence[str]) -> list[str]:
    """A line as one name for each column, or nothing if it does not split that way."""
    filled = [column for column, cell in enumerate(model) if cell]
    for names in _splittings(line, separator):
        if len(names) == len(model):
            return names
        given = [name for name in names if name]
        # Spaces keep a date and its time of day in one cell.
        if [name.lower() for name in given[:2]] == ["date", "time"] and ":" in model[0]:
            del given[1]
        for places in (filled, _shape(model)):
            if len(given) == len(places):
                placed = dict(zip(places, given, strict=True))
                return [placed.get(column, "") for column in range(len(model))]
    # Columns of remarks, at the end, may lack a heading or be empty.
    for names in _splittings(line, separator):
        if len(names) > _shape(model)[-1] and (separator != " " or len(names) < len(model)):
            return names
    return []


def _find_header(
    above: dict[int, str], separator: str, model: list[str]
) -> tuple[dict[int, str], list[str]]:
    """The line that best names the columns, with any row of units beneath it, and the names."""
    found = []
    for number, line in list(above.items())[-200:]:
        names = _names(line, separator, model)
        roles = len({read_heading(name).role for name in names} & {"time", "spin", "error"})
        plain = not COMMENT.match(line)
        delimited = plain and separator != " " and sum(map(bool, names)) > 2 and separator in line
        if (roles > 1 or delimited) and not _shape(names):
            found.append((plain and roles > 1, roles, number, names))
    if not found:
        return {}, []
    *_, number, names = max(found)
    header = {number: above[number]}
    for below in [n for n in above if n > number][:1]:
        units = _names(above[below], separator, model)
        words = [split_words(unit) for unit in units]
        # A comment must look the part in every cell, since a sentence may mention a unit.
        terse = not COMMENT.match(above[below]) or all(not read_heading(u).unknown for u in units)
        has_unit = any(UNITS.keys() & unit for unit in words)
        if len(units) == len(names) and terse and has_unit and not _shape(units):
            header[below] = above[below]
            names = [f"{n} ({u})" if u.strip("-") else n for n, u in zip(names, units, strict=True)]
    return header, names


def _lift_units(columns: list[Sequence[str]], names: list[str]) -> None:
    """Move to its heading a unit that follows a column's numbers, in their cells or the next."""
    for column, cells in enumerate(columns):
        if not is_value(cells[0]):
            continue
        if (after := columns[column + 1 :]) and any(map(UNIT_SUFFIX.fullmatch, after[0][:2])):
            cells = [f"{number} {unit}" for number, unit in zip(cells, after[0], strict=True)]
        if unit := next(filter(None, map(UNIT_SUFFIX.search, cells[:2])), None):
            columns[column] = [cell.removesuffix(unit[0]) for cell in cells]
            names[column] = f"{names[column]} ({unit[1]})" if names[column] else unit[1]


def _join_clocks(columns: list[Sequence[str]]) -> None:
    """Move a column of times of day into the column of dates."""
    dates = [i for i, cells in enumerate(columns) if MOMENT.fullmatch(cells[0])]
    clocks = [i for i, cells in enumerate(columns) if re.fullmatch(CLOCK, cells[0].lower())]
    if len(dates) == len(clocks) == 1:
        pairs = zip(columns[dates[0]], columns[clocks[0]], strict=True)
        columns[dates[0]] = [f"{date} {clock}" for date, clock in pairs]
