"""The sheets of an Excel workbook as tab-separated text, since people lay them out as freely."""

import io
import zipfile
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from kfcore.errors import InputError
from kfcore.timing import reading
from kfcore.timing.tables import grid
from kfcore.timing.tables.published import library_reading


def read_sheets(content: bytes, name: str) -> dict[str, str]:
    """Each sheet that is not empty, with a line for each of its rows."""
    with library_reading(name, "an Excel workbook"):
        _check_archive(content, name)
        from openpyxl import load_workbook

        book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        sheets: dict[str, list[str]] = {}
        n_cells = n_characters = 0
        for title, row in _rows(book):
            # A few bytes can stand for a million empty rows, or repeat a long text without end.
            n_cells += len(row) or 1
            n_characters += sum(len(cell) for cell in row if isinstance(cell, str))
            grid.check_size(name, 1, n_cells)
            _check_bytes(n_characters, name)
            sheets.setdefault(title, []).append("\t".join(map(_text, row)).rstrip("\t"))
    texts = {title: "\n".join(lines).rstrip() for title, lines in sheets.items() if any(lines)}
    if not texts:
        raise InputError(f"{name} is an empty workbook, or holds only formulas never calculated.")
    return texts


def _check_archive(content: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile gives no more of a member than the size that it declares.
        _check_bytes(sum(member.file_size for member in archive.infolist()), name)
        members = archive.namelist()
    if "content.xml" in members:
        raise InputError(f"{name} is an OpenDocument file; save it as .xlsx or CSV.")
    if "xl/workbook.xml" not in members:
        raise InputError(f"{name} is a zip archive, but not an .xlsx workbook; unpack it first.")


def _check_bytes(size: int, name: str) -> None:
    if size > reading.MAX_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {reading.MAX_BYTES // 10**6} MB."
        )


def _rows(book: Any) -> Iterator[tuple[str, tuple[Any, ...]]]:
    for sheet in book.worksheets:
        # Some programs declare a size that leaves rows out.
        sheet.reset_dimensions()
        for row in sheet.iter_rows(values_only=True):
            yield sheet.title, row


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return cell.isoformat()
    return "" if cell is None else " ".join(str(cell).replace('"', "").split())
