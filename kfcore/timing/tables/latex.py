"""LaTeX tables, as they stand in a paper.

astropy splits the rows, and pylatexenc spells out the cells. astropy's whole readers will not do:
they take a row that follows a rule on its line for a comment, and a header of one line only.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

from kfcore.errors import InputError
from kfcore.timing.tables.cells import is_value
from kfcore.timing.tables.grid import MAX_LINE_LENGTH, NO_VALUE, Grid, check_size, quoted
from kfcore.timing.tables.headings import read_heading
from kfcore.timing.tables.published import library_reading

GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
BEGIN = re.compile(
    rf"\\begin\{{((?:tabular[x*]?|longtable\*?|deluxetable\*?))\}}(?:[ \t]*(?:\[\w*\]|{GROUP}))*"
)
COMMENT = re.compile(r"(?<!\\)%.*")
ROW_END = re.compile(r"\\\\(?:\*|\[[\d.-]+\w+\])?|\\tabularnewline|\\startdata|\\enddata")
MARK = r"(?:\(?[a-z*]\)?|\\(?:d?dagger|ast|star))(?![a-zA-Z])"
# What is not the content of a cell. The last kind is the mark of a footnote.
FURNITURE = re.compile(
    r"\\(?:hline|tableline|(?:top|mid|bottom)rule|addlinespace|end(?:first|last)?(?:head|foot)"
    r"|centering|rotate|colnumbers|decimals|ph[nds]|footnotesize|scriptsize|small)(?![a-zA-Z])"
    r"|\\(?:cline|cmidrule(?:\(\w*\))?|noalign|[vh]space\*?|label|caption|phantom|footnote|rule"
    r"|table(?:caption|comments|refs|width|num|columns|notemark|notetext|footmark)|tabletypesize"
    rf"|tnote|textsuperscript|footnotemark)\s*(?:\[[^][]*\])?(?:{GROUP})+"
    rf"|\^\s*(?:\{{(?:\\rm |\\mathrm|\\text)?(?:\{{{MARK}\}}|{MARK})\}}|{MARK})"
)
STYLE = re.compile(
    r"\\(?:d?colhead|rm|bf|it|bfseries|boldmath|mbox|ensuremath|si|unit|num|tablenum)(?![a-zA-Z])"
)
SPAN = re.compile(r"\s*\\multicolumn\s*\{(\d\d?)\}\s*" + GROUP)
HEADING = re.compile(r"\\(?:cutinhead|sidehead)\s*" + GROUP)
CAPTION = re.compile(rf"caption\s*({GROUP})")
GAP = re.compile(r"\\(nodata|[lc]?dots)|\.\.\.|-{1,3}")


def find_latex_tables(text: str, name: str) -> dict[str, Callable[[], Grid]]:
    """Each table, by its number. Rows copied out of a table count as one."""
    if "\\" not in text:
        return {}
    text = COMMENT.sub("", text)
    bodies: list[tuple[int, int]] = []
    for begin in BEGIN.finditer(text):
        if bodies and begin.start() < bodies[-1][1]:
            continue
        if (end := text.find(f"\\end{{{begin[1]}}}", begin.end())) < 0:
            raise InputError(f"{name} is cut short: its {begin[1]} has no end.")
        bodies.append((begin.end(), end))
    lines = [line.rstrip() for line in text.split("\n")]
    if not bodies and 2 * sum("&" in n and "\\\\" in n for n in lines) >= sum(map(bool, lines)):
        # Such rows need not all be closed.
        text = "\n".join(line + r" \\" for line in lines)
        bodies = [(0, len(text))]
    return {str(n): partial(_read, text, *body, name) for n, body in enumerate(bodies, start=1)}


def _read(text: str, start: int, end: int, name: str) -> Grid:
    with library_reading(name, "a LaTeX table"):
        rows = list(_rows(text[start:end], 1 + text.count("\n", 0, start), name))
    # A faulty first row must be refused like any other, and not pass for a part of the header.
    is_data = [
        not spans and any(is_value(cell) or re.match(r"\d{4}", cell) for cell in cells)
        for _, cells, spans in rows
    ]
    if not any(is_data):
        raise InputError(f"{name} holds a LaTeX table with no rows of numbers.")
    first = is_data.index(True)
    header = [cells for _, cells, _ in rows[:first] if len(set(cells)) > 1]
    width = len(header[0] if header else rows[first][1])
    # A long table repeats its header.
    body = [row for row in rows[first:] if row[1] not in header]
    check_size(name, len(body), width)
    for number, cells, spans in body:
        if len(cells) != width and not spans:
            raise InputError(
                f"{name}, line {number}: {quoted(' & '.join(cells))} does not have the {width} "
                "columns of the table."
            )
    header = [[*cells, *[""] * width] for cells in header if not re.fullmatch(r"\(1\)", cells[0])]
    names = [_name([cells[column] for cells in header]) for column in range(width)]
    above = text[max(0, start - 2000) : start]
    if r"\pm" in above.rpartition("\\begin")[2]:
        # The layout r@{±}l sets a value and its error in two columns, under one heading.
        names[1:] = [f"error {own}" if own == last else own for last, own in pairwise(names)]
    titles = [cells[0] for _, cells, _ in rows[:first] if len(set(cells)) == 1]
    grid = Grid(
        name=name,
        headings=[read_heading(text) for text in names],
        columns=[[[*cells, *[""] * width][c] for _, cells, _ in body] for c in range(width)],
        lines=[number for number, _, _ in body],
        preamble=" ".join([*titles, *CAPTION.findall(above + text[start:end])[-1:]]),
    )
    return grid.without({i for i, row in enumerate(body) if row[2]}, "text across the columns")


def _name(cells: list[str]) -> str:
    """A heading of several lines, whose later ones mostly hold its unit."""
    first, *rest = [cell for cell in cells if cell not in ("", NO_VALUE)] or [""]
    is_bare = (not (read_heading(cell).role or cell.startswith(("(", "["))) for cell in rest)
    return " ".join(
        [first, *(f"({c})" if bare else c for c, bare in zip(rest, is_bare, strict=True))]
    )


def _rows(body: str, number: int, name: str) -> Iterator[tuple[int, list[str], bool]]:
    """The line of each row, its cells, and whether it is one text across the table."""
    from astropy.io.ascii.latex import LatexSplitter

    body = body.partition("\\enddata")[0]
    body = FURNITURE.sub(lambda m: "\n" * m[0].count("\n"), body)
    body = HEADING.sub(lambda heading: r"\multicolumn{2}{c}" + heading[0] + r"\\", body)
    head, start, rest = body.partition("\\startdata")
    if start and (opening := re.search(r"\\tablehead\s*\{", head)):
        inside, _, after = head[opening.end() :].rpartition("}")
        body = head[: opening.start()] + inside + after + start + rest
    splitter = LatexSplitter()
    for count, row in enumerate(ROW_END.split(body)):
        line = number + row.count("\n", 0, len(row) - len(row.lstrip()))
        number += row.count("\n")
        if len(row.strip()) > MAX_LINE_LENGTH:
            raise InputError(f"{name}, line {line}: the row is too long for a table.")
        check_size(name, count // 2)
        written = next(splitter([" ".join(row.split()) + r" \\"]))
        cells = []
        for cell in written:
            span = SPAN.match(cell)
            cells += [_plain(cell[span.end() :])] * int(span[1]) if span else [_plain(cell)]
        check_size(name, 1, count * len(cells))
        if any(cells):
            yield line, cells, len(written) == 1 and not any(map(str.isdigit, cells[0][:1]))


@lru_cache(maxsize=1024)
def _plain(cell: str) -> str:
    cell = STYLE.sub("", cell).replace(r"\pm", "±").replace("$", "{}")
    if GAP.fullmatch(cell.strip("{} ")):
        return NO_VALUE
    # Thin spaces group the digits of long numbers.
    cell = re.sub(r"(?<=\d)(\\[,;! ]|~)(?=\d)", "", cell)
    if "\\" in cell:
        cell = _speller().latex_to_text(re.sub(r"\\(up|text)mu(?![a-zA-Z])", "μ", cell))
    cell = re.sub("[{}]", "", unicodedata.normalize("NFKC", cell))
    return " ".join(cell.replace("~", " ").split())


@cache
def _speller() -> Any:
    from pylatexenc import latex2text

    # An author's own macro, or siunitx's \nano\hertz, may be a unit, and must not just vanish.
    macros = latex2text.get_default_latex_context_db()
    macros.set_unknown_macro_spec(latex2text.MacroTextSpec("", lambda node: node.macroname))
    return latex2text.LatexNodes2Text(macros)
