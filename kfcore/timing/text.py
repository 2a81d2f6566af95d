"""Bytes to text, however the file was saved."""

import codecs
import re

from kfcore.data import Notice
from kfcore.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
SIGNATURES = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an old Excel or Word document; save it as .xlsx, CSV or plain text",
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"%PDF-": "a PDF document; save the data as plain text",
    b"{\\rtf": "a rich-text document; save it as plain text",
    b"\x89HDF": "an HDF5 file; save the data as ECSV or plain text",
    b"PAR1\x15": "a Parquet file; save the data as ECSV or plain text",
    b"\x93NUMPY": "a NumPy array; save it as plain text",
    b"SIMPLE  =": "a FITS file; save the data as plain text",
}
WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", errors="replace") for b in range(128, 256)}
# Left in text that was saved from a terminal.
COLOUR_CODE = re.compile(r"\x1b\[[0-9;]{0,40}[mK]")
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
LINE_END = re.compile("(?<!\r)\r+\n|[\r\x85\u2028\u2029]")
# Five for each of the most TOAs or rows that are read.
MAX_LINES = 1_000_000


def decode(content: bytes, name: str) -> tuple[str, tuple[Notice, ...]]:
    """The text of the file called `name`, with \\n line ends, and a notice of any guess."""
    for signature, description in SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"{name} is {description}.")

    notices: tuple[Notice, ...] = ()
    encoding = _evident_encoding(content)
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"{name} is binary, or damaged {encoding.upper()} text.") from error
        # Only the offending bytes, since a UTF-8 file may have been edited in a legacy editor.
        text = content.decode("utf-8", errors="surrogateescape").translate(WINDOWS_1252)
        notices = (Notice(f"{name} is not UTF-8, and was read as Windows-1252."),)

    # Joined files have marks in the middle, and DOS ends a file with Ctrl-Z.
    text = COLOUR_CODE.sub("", text.replace("\ufeff", "")).rstrip("\x1a\x00")
    if CONTROL_CHARACTER.search(text):
        raise InputError(f"{name} is a binary file, not text.")
    text = LINE_END.sub("\n", text)
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name} is over the limit of {MAX_LINES:,} lines.")
    return text, notices


def _evident_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark declares, or that the zero bytes of UTF-16 betray."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:4096:2], content[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None
