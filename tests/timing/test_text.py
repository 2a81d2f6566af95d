import gzip
import io
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kfcore.errors import InputError
from kfcore.timing.text import decode

TEXT = "PSR J1359-6038\nerror in µs, Nançay\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_unicode_is_decoded_without_a_notice(encoding, line_end):
    assert decode(TEXT.replace("\n", line_end).encode(encoding), "a.par") == (TEXT, ())


@pytest.mark.parametrize(
    "content", [TEXT.encode("cp1252"), TEXT.encode().replace(b"\xc3\xa7", b"\xe7")]
)
def test_a_legacy_code_page_is_noted(content):
    text, (notice,) = decode(content, "a.par")
    assert text == TEXT
    assert "a.par" in notice.text and "Windows-1252" in notice.text


def test_a_terminals_colours_are_dropped_and_its_other_codes_refused():
    assert decode(f"\x1b[1;32m{TEXT}\x1b[0m".encode(), "a.par") == (TEXT, ())
    with pytest.raises(InputError, match="binary"):
        decode(b"PSR \x1b[2J", "a.par")


@pytest.mark.parametrize("line_end", [b"\n", b"\r"])
def test_the_limit_on_lines(line_end):
    with pytest.raises(InputError, match="limit of 1,000,000 lines"):
        decode(line_end * 1_000_001, "a.tim")


def workbook():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(), "spreadsheet"),
        (gzip.compress(b"1 2 3", mtime=0), "gzip"),
        (bytes(range(256)), "binary"),
        (TEXT.encode("utf-16")[:-1], "damaged UTF-16"),
    ],
    ids=["xlsx", "gzip", "binary", "cut"],
)
def test_binary_files_are_refused(content, cause):
    with pytest.raises(InputError, match=f"upload.*{cause}"):
        decode(content, "upload")


@given(st.binary())
def test_any_bytes_give_clean_text_or_an_input_error(content):
    try:
        text, _ = decode(content, "upload")
    except InputError as error:
        assert str(error).startswith("upload is ")
    else:
        assert not {"\r", "\0", "\ufeff"} & set(text.encode().decode())
