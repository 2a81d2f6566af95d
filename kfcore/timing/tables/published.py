"""Tables that describe their own columns, read by astropy: ECSV, CDS, IPAC, VOTable and FITS."""

import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from xml.parsers import expat

import numpy as np

from kfcore.errors import InputError
from kfcore.timing import reading
from kfcore.timing.tables.grid import MAX_LINE_LENGTH, NO_VALUE, Grid, check_size, quoted
from kfcore.timing.tables.headings import find_zero, read_heading
from kfcore.timing.tables.units import with_unit
from kfcore.timing.tempo.isolation import isolated_pint

# How each kind of text begins. An AAS machine-readable table is a CDS table to astropy.
TEXT_FORMATS = {
    "ECSV": r"\A[\s\"]*# %ECSV",
    "CDS": r"^[ \t\"]*Byte-by-byte Description",
    # Keywords, names, then types. A Markdown table has bars between its rows' cells too.
    "IPAC": r"\A(\\.*\n|[ \t]*\n)*(\|(?=.*\w).*\|[ \t]*\n){1,4}[^|#\n]+$",
}


class Column(NamedTuple):
    name: str
    values: Any
    unit: Any = None
    description: str | None = None


@contextmanager
def library_reading(name: str, kind: str) -> Iterator[None]:
    """Turn whatever a library raises at a faulty file into one line that names the cause."""
    try:
        with isolated_pint():
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{name} looks like {kind}, but is damaged: {cause}.") from error


def text_format(start: str) -> str | None:
    flags = re.IGNORECASE | re.MULTILINE
    return next(
        (k for k, pattern in TEXT_FORMATS.items() if re.search(pattern, start, flags)), None
    )


def read_text(text: str, name: str, kind: str, *, readme: Sequence[str] = ()) -> Grid:
    """An ECSV, CDS or IPAC table."""
    lines = [line for line in (*readme, *text.split("\n")) if line.strip()]
    rules = [n for n, line in enumerate(lines) if re.fullmatch(r"-{6,}\s*|={7,}\s*", line)]
    rows = lines[rules[-1] + 1 :] if kind == "CDS" and rules else lines
    rows = [line for line in rows if line[0] not in "#\\|"]
    if kind == "CDS" and (not rows or rows[0].startswith("(End)")):
        raise InputError(f"{name} describes a table but holds no rows; give the table's own file.")
    check_size(name, len(rows) - (kind == "ECSV"))
    # NumPy gives every cell of a column the room of its longest.
    longest = max(map(len, rows), default=0)
    if longest > MAX_LINE_LENGTH or longest * len(rows) > 2 * reading.MAX_BYTES:
        raise InputError(f"{name} has a line that is too long for a table.")
    with library_reading(name, f"a table in the {kind} format"):
        from astropy.io import ascii

        readers = {"ECSV": ascii.Ecsv, "CDS": ascii.Cds, "IPAC": ascii.Ipac}
        reader = ascii.get_reader(readers[kind], fill_values=[("", "0")])
        reader.header.get_cols = _counting(reader, name, len(rows))
        table = reader.read(lines)
        if kind != "ECSV":
            _check_alignment(rows, reader.header.cols, name)
        return _grid(name, [_column(key, table[key]) for key in table.colnames])


def _counting(reader: Any, name: str, n_rows: int) -> Callable[[Any], None]:
    """Hold the limit on cells as soon as the header is read, before any is made."""
    get_cols = reader.header.get_cols

    def get_and_count(lines: Any) -> None:
        get_cols(lines)
        check_size(name, 1, n_rows * len(reader.header.cols))

    return get_and_count


def _check_alignment(rows: list[str], columns: Sequence[Any], name: str) -> None:
    """astropy cuts a row where the header says, even through the middle of a number."""
    edges = [
        0,
        *(edge for c in sorted(columns, key=lambda c: c.start) for edge in (c.start, c.end)),
    ]
    between = [slice(*pair) for pair in zip(edges[::2], [*edges[1::2], None], strict=True)]
    for number, row in enumerate(rows, start=1):
        if "\t" in row or re.search(r"\d", "".join(row[gap] for gap in between)):
            raise InputError(
                f"{name}, row {number}: {quoted(row)} does not line up with the columns that the "
                "header describes."
            )


def votable_tables(text: str, name: str) -> dict[str, Callable[[], Grid]]:
    # The text is decoded already, whatever its declaration says.
    content = re.sub(r"\A\s*<\?xml[^>]*>", '<?xml version="1.0"?>', text).encode()
    with library_reading(name, "a VOTable"):
        _check_votable(content, name)
        from astropy.io import votable

        tables: dict[str, Callable[[], Grid]] = {}
        for number, table in enumerate(votable.parse(io.BytesIO(content)).iter_tables(), start=1):
            check_size(name, len(table.array), len(table.fields))
            columns = [
                Column(field.name or field.ID, table.array[key], field.unit, field.description)
                for field, key in zip(table.fields, table.array.dtype.names or (), strict=False)
            ]
            tables[_key(table.name, number, tables)] = partial(_guarded_grid, name, columns)
    if not tables:
        raise InputError(f"{name} is a VOTable with no table in it.")
    return tables


def _check_votable(content: bytes, name: str) -> None:
    """astropy would fetch what a VOTable points to, and make room for all that it announces."""
    size = {"rows": 0, "announced": 0, "width": 0, "all": 0}

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "STREAM" and any(key.endswith("href") for key in attributes):
            raise InputError(f"{name} points to data elsewhere; save it with its data inside.")
        if tag == "TABLE":
            size["all"] += size["width"] * max(size["rows"], size["announced"])
            # A table may borrow the fields of an earlier one.
            size["width"] *= "ref" in attributes
            size.update(rows=0, announced=int(attributes.get("nrows", 0)))
        if tag in ("FIELD", "PARAM"):
            size["width"] += math.prod(
                map(int, re.findall(r"\d+", attributes.get("arraysize", "")))
            )
        size["rows"] += tag == "TR"
        rows = max(size["rows"], size["announced"])
        check_size(name, rows)
        if size["all"] + size["width"] * max(rows, 256) > reading.MAX_BYTES:
            raise InputError(f"{name} announces more than {reading.MAX_BYTES // 10**6} MB of data.")

    def entity(*_: object) -> None:
        raise InputError(f"{name} declares XML entities, which no VOTable needs.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EntityDeclHandler = start, entity
    parser.Parse(content, True)


def fits_tables(content: bytes, name: str) -> dict[str, Callable[[], Grid]]:
    tables: dict[str, Callable[[], Grid]] = {}
    with library_reading(name, "a FITS file"):
        from astropy.io import fits

        for hdu in fits.open(io.BytesIO(content), disable_image_compression=True):
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and "ZIMAGE" not in hdu.header:
                key = _key(hdu.name, len(tables) + 1, tables)
                tables[key] = partial(_fits_grid, name, hdu, len(content))
    if not tables:
        raise InputError(f"{name} is a FITS file with no table in it.")
    return tables


def _fits_grid(name: str, hdu: Any, size: int) -> Grid:
    with library_reading(name, "a FITS table"):
        header = hdu.header
        if header.get("ZTABLE"):
            raise InputError(f"{name} is a tile-compressed table; unpack it with funpack.")
        check_size(name, header["NAXIS2"], header["TFIELDS"])
        if hdu.fileinfo()["datLoc"] + header["NAXIS1"] * header["NAXIS2"] > size:
            raise InputError(f"{name} is cut short: it lacks some of its {header['NAXIS2']} rows.")
        columns = []
        for number, column in enumerate(hdu.columns):
            # Arrays of variable length hold no spin, and may all be one vast array over again.
            values = np.full(header["NAXIS2"], "")
            if not re.match(r"\d*[PQ]", str(column.format)):
                values = np.asarray(hdu.data.field(number))
            if isinstance(column.null, int):
                null = column.null * (column.bscale or 1) + (column.bzero or 0)
                values = np.ma.masked_equal(values, null)
            remark = header.get(f"TCOMM{number + 1}") or header.comments[f"TTYPE{number + 1}"]
            columns.append(Column(column.name, values, column.unit, remark))
        return _grid(name, columns, _fits_zero(header))


def _fits_zero(header: Mapping[str, Any]) -> Decimal | None:
    """The MJD from which a mission counts its column TIME."""
    keys = ("MJDREFI", "MJDREFF") if "MJDREFI" in header else ("MJDREF",)
    zero = sum(Decimal(str(header.get(key, 0))) for key in keys)
    per_day = 1 if str(header.get("TIMEUNIT")).strip() == "d" else 86400
    return zero + Decimal(str(header.get("TIMEZERO", 0))) / per_day if zero else None


def _key(title: str | None, number: int, taken: Mapping[str, Any]) -> str:
    return title if title and title not in taken else str(number)


def _column(name: str, values: Any) -> Column:
    from astropy.time import Time

    if isinstance(values, Time):
        return Column("MJD" if name.lower() == "mjd" else f"{name} (MJD)", values.mjd, "d")
    unit = getattr(values, "unit", None)
    return Column(name, getattr(values, "value", values), unit, values.info.description)


def _guarded_grid(name: str, columns: list[Column]) -> Grid:
    with library_reading(name, "a VOTable"):
        return _grid(name, columns)


def _grid(name: str, columns: list[Column], zero: Decimal | None = None) -> Grid:
    if not columns or not len(columns[0].values):
        raise InputError(f"{name} holds a table with no rows.")
    headings = [read_heading(column.name) for column in columns]
    named = {heading.role for heading in headings}
    for i, column in enumerate(columns):
        told = read_heading(column.description or "")
        if not headings[i].role and told.role not in named:
            headings[i] = replace(headings[i], role=told.role, implied=told.implied, unknown=())
        if headings[i].role == "time" and headings[i].zero is None:
            is_counted = zero is not None and column.name.upper() == "TIME"
            headings[i] = replace(headings[i], zero=zero if is_counted else find_zero(told.text))
        headings[i] = with_unit(headings[i], column.unit)
    cells: list[Sequence[str]] = [_cells(column.values) for column in columns]
    return Grid(name, headings, cells, range(1, len(cells[0]) + 1), place="row")


def _cells(values: Any) -> list[str]:
    data, missing = np.asarray(np.ma.getdata(values)), np.ma.getmaskarray(values)
    if data.shape[1:] == (2,) and data.dtype.kind == "f" and (data[:, 0] > 2.4e6).all():
        # FITS keeps a precise JD as the sum of two numbers.
        return [str(Decimal(whole) + Decimal(part)) for whole, part in data.tolist()]
    if data.size != len(data):
        return [""] * len(data)
    data, missing = data.ravel(), missing.ravel()
    if data.dtype.kind == "f":
        missing = missing | np.isnan(data)
    texts = (cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in data)
    return [
        NO_VALUE if gone else str(text).strip() for text, gone in zip(texts, missing, strict=True)
    ]
