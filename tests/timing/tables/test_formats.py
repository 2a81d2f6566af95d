"""The kinds of file in which astronomers publish tables."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

import kfcore
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing import reading
from kfcore.timing.tables import grid
from kfcore_dashboard.uploads import Inbox, IncompleteError
from tests.timing.tables.samples import hertz, said

MJD = 55000 + 7.25 * np.arange(6)
HZ = 3.531e-3 + 1e-8 * np.array([0.3, -6.1, -13.7, -22.3, -27.1, -34.5])
ERROR = 1e-8 * np.array([1, 1.5, 2, 1, 1.25, 1])
FORMATS = [
    "ascii.ecsv",
    "ascii.mrt",
    "ascii.ipac",
    "ascii.latex",
    "ascii.aastex",
    "votable",
    "fits",
]


def spins(**changes):
    columns = {"MJD": MJD * u.d, "freq": HZ * 1e3 * u.mHz, "freq_err": ERROR * 1e9 * u.nHz}
    return Table({name: c for name, c in (columns | changes).items() if c is not None})


def written(table, kind, **options):
    stream = io.BytesIO() if kind in ("votable", "fits") else io.StringIO()
    table.write(stream, format=kind, **options)
    return stream.getvalue() if kind in ("votable", "fits") else stream.getvalue().encode()


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


SHEET = [
    ["The spin of a star"],
    [],
    [None, "MJD", "Frequency (mHz)", "Error (nHz)"],
    *([None, *row] for row in zip(MJD, HZ * 1e3, ERROR * 1e9, strict=True)),
]
FILES = {kind: written(spins(), kind) for kind in FORMATS} | {"xlsx": workbook(spins=SHEET)}


def assert_spins(star, rows=slice(None)):
    np.testing.assert_allclose(star.mjd, MJD[rows], rtol=0, atol=1e-9)
    np.testing.assert_allclose(hertz(star), [HZ[rows], ERROR[rows]], rtol=1e-12)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("kind", FILES)
def test_units_come_from_the_file(read, kind, pack):
    star = read(pack(FILES[kind]))
    assert_spins(star)
    assert not said(star, "warning") and "no unit" not in said(star)


OTHERS = {
    "periods": spins(
        freq=None, freq_err=None, P=(1 / HZ * u.s).to(u.min), e_P=ERROR / HZ**2 * 1e3 * u.ms
    ),
    "a factor": spins(freq_err=ERROR * 1e8 * u.Unit("1e-8 Hz")),
    "radians": spins(freq=2 * np.pi * HZ * u.rad / u.s),
    "per day": spins(freq=HZ * 86400 / u.d),
    "asymmetric": spins(freq_err=None, e_freq=0.8 * ERROR * u.Hz, E_freq=1.2 * ERROR * u.Hz),
    "more columns": spins(frequency=[1400.0] * 6 * u.MHz, f=-HZ * u.Hz / u.s, site=["a b"] * 6),
}


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.mrt", "votable", "fits"])
@pytest.mark.parametrize("case", OTHERS)
def test_any_unit_that_astropy_knows(read, case, kind):
    assert_spins(read(written(OTHERS[case], kind)))


@pytest.mark.parametrize("kind", ["ascii.ecsv", "fits"])
def test_astropys_own_times(read, kind):
    assert_spins(read(written(spins(MJD=None, epoch=Time(MJD, format="mjd")), kind)))


def test_a_missions_seconds_count_from_its_reference(read):
    table = spins(MJD=None, TIME=(MJD - 51910.5) * 86400 * u.s)
    table.meta |= {"MJDREFI": 51910, "MJDREFF": 0.5}
    assert_spins(read(written(table, "fits")))


@pytest.mark.parametrize("kind", ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "votable", "fits"])
def test_a_declared_gap_is_left_out_with_a_warning(read, kind):
    star = read(written(spins(freq=MaskedColumn(HZ, unit="Hz", mask=MJD[2] == MJD)), kind))
    assert_spins(star, [0, 1, 3, 4, 5])
    assert "left out row 3" in said(star, "warning")


def test_single_precision_is_doubted(read):
    table = spins(freq=np.float32(29.7 + HZ) * u.Hz)
    assert "rounded" in said(read(written(table, "fits")), "warning")


README = """\
Byte-by-byte Description of file: other.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  4  F4.1  Jy      Flux      Flux
--------------------------------------------------------------------------------

Byte-by-byte Description of file: table[12].dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  7  F7.2  d       Obs       Epoch (JD-2450000)
       9  A1    ---   l_Freq      Limit flag on Freq
  10- 17  F8.6  mHz     Freq      Spin frequency
  19- 21  I3    10-9Hz e_Freq     Uncertainty
--------------------------------------------------------------------------------
Note (1): none
================================================================================
(End)
"""
CATALOGUED = "5000.50  3.531003  10\n5007.75 <3.530938  15\n5015.00  3.530863 120\n"


def test_a_vizier_table_is_read_with_its_readme(tmp_path):
    (tmp_path / "ReadMe").write_text(README)
    (tmp_path / "table2.dat.gz").write_bytes(gzip.compress(CATALOGUED.encode()))
    star = kfcore.load(tmp_path / "table2.dat.gz")
    assert (star.name, star.mjd.tolist()) == ("table2", [55000, 55014.5])
    np.testing.assert_allclose(hertz(star), [[3.531003e-3, 3.530863e-3], [1e-8, 1.2e-7]])
    assert "row 2, with only a limit" in said(star, "warning")
    with pytest.raises(InputError, match="give the table's own file"):
        kfcore.load(tmp_path / "ReadMe")

    inbox = Inbox().adding({"ReadMe": README.encode()})
    with pytest.raises(IncompleteError):
        inbox.read({})
    assert inbox.adding({"table2.dat": CATALOGUED.encode()}).read({}).same_measurements(star)


PAPER = r"""
\documentclass{article} % 55000 & 1 & 2 \\
\begin{tabular}{ll} Parameter & Value \\ RA & 05:34 \\ DM & 56.7 \\ \end{tabular}
\begin{table*}
\caption{Spins of the star, at 50\% duty}
\begin{tabular}{@{}l r@{\,}c p{2cm}}
\toprule
Epoch & \multicolumn{1}{c}{$\nu$$^{a}$} & $\dot{\nu}$ & Ref. \\
(MJD) & (mHz) & ($10^{-15}$\,Hz\,s$^{-1}$) & \\
(1) & (2) & (3) & (4) \\
\hline\hline 55000.0 & 3.531\,003(10) & $-3.7(1)$ & \citet{2013A&A...558A..33A} \\[2pt]
55007.25$^\dagger$ & $3.530939 \pm 0.000015$ &
   \nodata & Smith \& Jones \\ % a row on two lines
\midrule
55010 & \nodata & \nodata & \\
55014.5\tablenotemark{b} & $3.530863^{+0.00003}_{-0.00001}$ & $-3.7$ & \\ \bottomrule
\end{tabular}
\end{table*}
"""
DELUXE = r"""
\begin{deluxetable*}{ccc}[t]
\tablecaption{Spins\label{tab:spins}}
\tablewidth{0pt}
\tablehead{
\colhead{MJD} & \colhead{$\nu_{\rm spin}$} &
\colhead{$\sigma_\nu$} \\
\colhead{} & \colhead{($10^{-3}$ Hz)} & \colhead{($\mu$Hz)}
}
\startdata
55000.0 & 3.531003 & 0.010 \\
\cutinhead{After the outburst}
55007.25 & 3.530939 & $1.5\times10^{-2}$ \\
55014.5 & 3.530863 & \phn0.020
\enddata
\tablecomments{Errors are 1$\sigma$.}
\end{deluxetable*}
"""


@pytest.mark.parametrize(("text", "line"), [(PAPER, 15), (DELUXE, 12)], ids=["tabular", "deluxe"])
def test_latex_as_it_stands_in_a_paper(read, text, line):
    star = read(text)
    assert star.mjd.tolist() == MJD[:3].tolist()
    np.testing.assert_allclose(hertz(star), [HZ[:3], ERROR[:3]], rtol=1e-12)
    assert f"left out line {line}," in said(star, "warning")


@pytest.mark.parametrize("unit", [r"$\upmu$Hz", r"\si{\micro\hertz}", r"{\rm \mu Hz}", r"\uHz"])
def test_a_unit_in_latex_never_vanishes(read, unit):
    np.testing.assert_allclose(hertz(read(DELUXE.replace(r"$\mu$Hz", unit)))[1], ERROR[:3])


def test_a_value_and_its_error_in_two_columns_of_latex(read):
    head = r"\begin{tabular}{lr@{$\pm$}l} MJD & \multicolumn{2}{c}{$\nu$ (mHz)} \\"
    rows = [rf"{t} & {f * 1e3} & {e * 1e3} \\" for t, f, e in zip(MJD, HZ, ERROR, strict=True)]
    assert_spins(read("\n".join([head, *rows, r"\end{tabular}"])))


def test_dates_in_a_workbook(read):
    rows = [["Date", "P (s)"], [datetime(2015, 6, 11, 6), "0.1275(3)"], [datetime(2015, 6, 12), 1]]
    with pytest.raises(InputError, match="line 3: the error is missing"):
        read(workbook(spins=rows))
    rows[2][1] = "0.1276(3)"
    assert read(workbook(spins=rows)).mjd.tolist() == [57184.25, 57185]


def test_one_of_several_tables_is_taken_only_if_no_other_will_do(read):
    star = read(workbook(notes=[["Taken at Parkes"]], spins=SHEET))
    assert_spins(star)
    assert "the table “spins” was read" in said(star)
    stream = io.BytesIO()
    hdus = [fits.table_to_hdu(table, name=n) for n, table in (("A", spins()), ("B", spins()[:4]))]
    fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto(stream)
    for content in (workbook(A=SHEET, B=SHEET[:-2]), stream.getvalue()):
        with pytest.raises(AmbiguousInputError, match="--table A or B"):
            read(content)
        assert_spins(read(content, table="b"), slice(4))
        assert_spins(read(content, table="1"))
        with pytest.raises(InputError, match="no table “C”, but only A, B"):
            read(content, table="C")


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return stream.getvalue()


VOTABLE = FILES["votable"].decode()
ELSEWHERE = '<FITS><STREAM href="file:spins.fits"/></FITS>'
REFUSED = [
    (written(spins(freq_err=None), "votable"), r"1σ errors among MJD \(d\), freq \(mHz\)"),
    (written(spins(freq=HZ * u.Jy), "fits"), r"spin frequencies.*freq \(Jy\)"),
    (FILES["ascii.ecsv"].replace(b"mHz", b"furlongs"), r"unit of the column “freq \(furlongs\)"),
    (FILES["ascii.ecsv"] + b"55100 3.5\n", "ECSV format, but is damaged: Number of header columns"),
    (FILES["ascii.mrt"].replace(b"\n55014.50 ", b"\n55014.5 "), "row 3.*does not line up"),
    (FILES["ascii.latex"].replace(b"55014.5 &", b"55014.5"), "line 7.*the 3 columns"),
    (FILES["ascii.latex"][:-40], "cut short"),
    (FILES["fits"][:5800], "cut short"),
    (FILES["fits"][:2880], "FITS file with no table"),
    (FILES["votable"][:-60], "VOTable, but is damaged"),
    (FILES["xlsx"][:-60], "workbook, but is damaged"),
    (gzip.compress(FILES["fits"])[:-20], "will not unpack"),
    (re.sub("(?s)<TABLEDATA>.*</TABLEDATA>", ELSEWHERE, VOTABLE), "points to data elsewhere"),
    (VOTABLE.replace("<TABLE>", '<TABLE nrows="9000000000">'), "limit of 200,000 rows"),
    (VOTABLE.replace('name="MJD"', 'name="MJD" arraysize="900000000"'), "announces more than"),
    (VOTABLE.replace("<VOTABLE", '<!DOCTYPE a [<!ENTITY b "c">]><VOTABLE'), "entities"),
    (zipped("spins.csv", "1,2,3"), "zip archive"),
    (zipped("content.xml", "<a/>"), "OpenDocument"),
    (workbook(), "empty workbook"),
    ("<!DOCTYPE html>\n<p>55000 1.5 0.1</p>", "a web page"),
    ('{"mjd": [55000, 55001]}', "JSON"),
    ("FORMAT 1\na 1400 55000.1 10 pks\nb 1400 55001.1 10 pks", "a tim file"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_refusal_gives_the_true_cause(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("kind", FILES)
def test_the_limits_hold_for_every_kind(read, kind, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(grid, "MAX_ROWS", 5)
        with pytest.raises(InputError, match="limit of 5 rows"):
            read(FILES[kind])
    monkeypatch.setattr(reading, "MAX_BYTES", 10**6)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
        read(gzip.compress(FILES[kind] + b" " * 10**6))


def test_a_workbook_is_measured_unpacked(read, monkeypatch):
    monkeypatch.setattr(reading, "MAX_BYTES", 10**6)
    for content in (zipped("xl/workbook.xml", " " * 10**7), workbook(a=[["x" * 9000]] * 200)):
        with pytest.raises(InputError, match="unpacks to more than the limit of 1 MB"):
            read(content)
    monkeypatch.setattr(grid, "MAX_CELLS", 10**4)
    with pytest.raises(InputError, match="limit of 10,000 cells"):
        read(workbook(a=[{"XFD": 1}]))


@settings(max_examples=200)
@given(
    content=st.sampled_from([*FILES.values(), PAPER.encode(), DELUXE.encode()]),
    place=st.floats(0, 1),
    length=st.integers(0, 12),
    insertion=st.text("019.-e&|{}$\\<>\"' \n", max_size=4),
)
def test_damage_gives_data_or_one_line_of_refusal(read, content, place, length, insertion):
    start = int(place * len(content))
    try:
        star = read(content[:start] + insertion.encode() + content[start + length :])
    except InputError as error:
        assert "star.csv" in str(error) and "\n" not in str(error)
    else:
        assert len(star) >= 2
