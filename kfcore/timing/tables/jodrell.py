"""Jodrell Bank's monthly ephemeris of the Crab pulsar (Lyne, Pritchard & Graham-Smith 1993).

It is kept by hand. Columns come and go, with notes among the rows, so a row is read by what its
numbers look like: the MJD, arrival times below a second, their accuracy in whole microseconds,
then the frequency and its error in units of the last digit.
"""

import re
from dataclasses import replace

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count
from kfcore.timing.tables.grid import MAX_LINE_LENGTH, Grid, check_size, quoted
from kfcore.timing.tables.headings import LAST_DIGIT, read_heading
from kfcore.timing.tables.layout import COMMENT

HEADER = re.compile(r"\bMJD\b.*\bt_(JPL|acc)\b.*\bnu\W+sigma_nu\W+nudot\b", re.IGNORECASE)
DATE_PART = r"(?:[^\s\d]*\d\S*|(?!MJD)[A-Za-z]{3,4}) "
ROW = re.compile(rf"(?:{DATE_PART}){{0,4}}?([4-7]\d{{4}}(?:\.\d*)?)(?!\S)((?: [^\s-]\S*){{0,5}})")
FREQUENCY = re.compile(r"[1-9]\d*\.(\d{4,}|\d*[1-9]\d*)")
PRECISE = re.compile(r"\d\.\d{7}")


def read_monthly_ephemeris(text: str, name: str) -> Grid | None:
    """The MJDs, frequencies and errors, if the text has this layout."""
    start = [line[:300] for line in text[:20_000].split("\n")]
    header = next((start[n : n + 2] for n, line in enumerate(start) if HEADER.search(line)), [])
    # Someone's own table, with these names, may give the errors in another unit.
    if not header or re.search(r"[mμµun]Hz", " ".join(header)):
        return None
    rows: dict[int, tuple[str, str, str]] = {}
    notes: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if len(line) > MAX_LINE_LENGTH:
            raise InputError(f"{name}, line {number}: the line is too long for a table.")
        if COMMENT.match(line) or not (words := _words(line)):
            continue
        row = ROW.match(words)
        cells = [*row[2].split(), ""] if row else []
        place = next((i for i, cell in enumerate(cells[:4]) if FREQUENCY.fullmatch(cell)), None)
        if row and place is not None:
            rows[number] = row[1], cells[place], cells[place + 1]
        elif PRECISE.search(words) or (row and re.search(r"\d{3}\.\d", words[row.end(1) :])):
            if not (row and re.search(r"(?i)x{6,} \S+ -\d", words)):
                raise InputError(
                    f"{name}, line {number}: {quoted(line)} lacks an MJD or a frequency."
                )
            notes[number] = line
        elif rows and not HEADER.search(line[:300]) and "usec" not in words.lower().split():
            notes[number] = line
    check_size(name, len(rows))
    if 2 * sum(error.isdigit() for *_, error in rows.values()) <= len(rows):
        return None

    mjd, spins, errors = zip(*rows.values(), strict=True)
    if not any(spin.endswith("0") for spin in spins):
        # A spreadsheet drops the zeros at the end, and with them the place of the last digit.
        places = max(len(spin.partition(".")[2]) for spin in spins)
        spins = tuple(spin + "0" * (places - len(spin.partition(".")[2])) for spin in spins)
    headings = [read_heading(text) for text in ("MJD", "nu", "sigma_nu")]
    headings[1] = replace(headings[1], unit=headings[1].implied)
    headings[2] = replace(headings[2], unit=LAST_DIGIT)
    notices = [Notice(f"{name} was read as Jodrell Bank's monthly ephemeris.")]
    if notes:
        number, line = next(iter(notes.items()))
        skipped = f"{count(len(notes), 'line')} with no frequency, from line {number}"
        notices.append(Notice(f"{name}: skipped {skipped}, {quoted(line)}."))
    grid = Grid(name, headings, [mjd, spins, errors], list(rows), notices=tuple(notices))
    for row_number, error in enumerate(errors):
        if not error.isdigit():
            raise grid.refusal(row_number, 2, "error", "is not a whole number of last digits")
    return grid


def _words(line: str) -> str:
    """A line with single spaces, however a spreadsheet has separated it."""
    if "." not in line:
        line = re.sub(r"(?<=\d),(?=\d)", ".", line) if re.search(r'[;\t"]|\d \d', line) else line
    return " ".join(re.sub(r"""[,;|"'()]""", " ", line).split())
