"""From a file to its tables. Its content says which kind it is, and its name does not."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing import reading
from kfcore.timing.tables import published
from kfcore.timing.tables.grid import Grid
from kfcore.timing.tables.jodrell import read_monthly_ephemeris
from kfcore.timing.tables.latex import find_latex_tables
from kfcore.timing.tables.layout import read_grid
from kfcore.timing.tables.workbook import read_sheets
from kfcore.timing.text import decode

# By name. Each is read only when called, since a file may hold tables that are of no use here.
Tables = dict[str, Callable[[], Grid]]

PACKINGS: dict[bytes, Callable[[io.BytesIO], io.BufferedIOBase]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
PACKED_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
README = "ReadMe"
NOT_TABLES = {
    r"\A\s*<(!doctype html|html|table)": "a web page; save the table itself as text or a VOTable",
    r"\A\s*<\?xml": "XML, but not a VOTable",
    r'\A\s*(\{\s*"|\[\s*[\[{])': "JSON; save the table as CSV",
    r"^FORMAT 1\s*$": "a tim file; give it with its par file",
    r"^PEPOCH[ \t]+\d": "a par file; give it with its tim file",
}


def open_tables(path: Path, notices: list[Notice], *, as_laid_out: bool = False) -> Tables:
    """The tables in a file. With `as_laid_out`, columns keep the numbers that they have in it."""
    name = path.name
    content = _unpacked(path)
    if content.startswith(b"SIMPLE  ="):
        return published.fits_tables(content, name)
    if content.startswith(b"PK\x03\x04"):
        sheets = read_sheets(content, name)
        return {key: partial(_plain, text, name, as_laid_out) for key, text in sheets.items()}

    text, guesses = decode(content, name)
    notices += guesses
    text = text if text.isascii() else text.translate(reading.TYPOGRAPHY)
    start = text[:100_000]
    if re.match(r"\s*<", start) and re.search(r"(?i)<(\w+:)?VOTABLE", start):
        return published.votable_tables(text, name)
    if kind := published.text_format(start):
        return {"": partial(published.read_text, text, name, kind)}
    if readme := _readme(path, notices):
        return {"": partial(published.read_text, text, name, "CDS", readme=readme)}
    for pattern, description in NOT_TABLES.items():
        if re.search(pattern, start, re.IGNORECASE | re.MULTILINE):
            raise InputError(f"{name} is {description}.")
    return find_latex_tables(text, name) or {"": partial(_plain, text, name, as_laid_out)}


def _plain(text: str, name: str, as_laid_out: bool) -> Grid:
    return (None if as_laid_out else read_monthly_ephemeris(text, name)) or read_grid(text, name)


def _unpacked(path: Path) -> bytes:
    content = reading.read_bytes(path)
    for signature, opener in PACKINGS.items():
        if content.startswith(signature):
            try:
                with opener(io.BytesIO(content)) as file:
                    content = file.read(reading.MAX_BYTES + 1)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise InputError(
                    f"{path.name} is damaged, and will not unpack: {error}."
                ) from error
            if len(content) > reading.MAX_BYTES:
                limit = reading.MAX_BYTES // 10**6
                raise InputError(f"{path.name} unpacks to more than the limit of {limit} MB.")
            break
    return content


def _readme(path: Path, notices: list[Notice]) -> list[str]:
    """The part of a VizieR catalogue's ReadMe that describes the file, if one lies beside it."""
    wanted = Path(PACKED_SUFFIX.sub("", path.name))
    readme = path.with_name(README)
    if wanted.suffix != ".dat" or not readme.is_file():
        return []
    lines = reading.read_lines(readme, notices)
    for number, line in enumerate(lines):
        described = re.match(r"(?i)\s*Byte-by-byte Description of file:(.*)", line)
        if described and any(map(wanted.match, re.findall(r"[\w*?][^\s,]*", described[1]))):
            rules = [n for n in range(number, len(lines)) if lines[n].startswith("------")]
            return lines[number : rules[2] + 1] if rules[2:] else lines[number:]
    return []
