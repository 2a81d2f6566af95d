import inspect
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kfcore.data import Frequencies, SpinLine
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.timing.options import TABLE_OPTIONS
from kfcore.timing.tables import format_table, read_table
from kfcore.timing.tables import grid as table_grid
from tests.timing.tables.samples import ROWS, absolute, mp, table


@pytest.fixture(scope="module")
def clean(read):
    return read(table("mjd,frequency_hz,error_hz"))


def test_no_digit_is_lost(clean):
    for omega, sigma, (_, hz, error) in zip(absolute(clean), clean.error, ROWS, strict=True):
        assert abs(mp.mpf(omega.numerator) / omega.denominator - 2 * mp.pi * mp.mpf(hz)) < 1e-22
        assert sigma == float(2 * mp.pi * mp.mpf(error))
    assert (clean.name, clean.notices) == ("star", ())


def test_the_reference_is_the_weighted_line(clean):
    seconds = clean.reference.seconds(clean.mjd)
    slope, offset = np.polyfit(seconds, clean.residual, 1, w=1 / clean.error)
    assert abs(offset) < 1e-14 and abs(slope) < 1e-25


def test_the_published_frequencies(shared):
    star = read_table(shared / "reference" / "J1359-6038.freq")
    assert (star.name, len(star)) == ("J1359-6038", 62)
    assert star.span_days == pytest.approx(1219.6, abs=0.05)
    assert star.error.mean() == pytest.approx(7.84e-9, rel=1e-3, abs=0)
    assert star.reference.spindown == pytest.approx(-(2.53228 + 2.36209) / 2e12, rel=1e-5, abs=0)


SAME = [
    table("", "{t} {f} {e}"),
    table("", "  {t}\t\t{f} \t{e}  # checked"),
    table("", "{f} {t} {e}"),
    table("", "{i} {t} {f} {e} 12 Parkes"),
    table("", "{t} {f} ± {e}"),
    table("", "{t} {w} rad/s {nhz} nHz"),
    table("", "{t},{f}Hz,{nhz} nHz"),
    table("429 TOAs from Molonglo", "{t} {f} {e}"),
    table("Pulsar frequency data\n5", "{t} {f} {e}"),
    table("# MJD Frequency (Hz) Error (nHz)", "{t} {f} {nhz}"),
    table("# Made in 2019\n# columns: mjd omega sigma\n# See the paper.", "{t},{w},{we}"),
    table("% MJD  Spin period [ms]  Period error [µs]", "{t} {ms} {use}"),
    table("J1359−6038,,\n,,\nERROR (HZ),MJD,FREQUENCY (HZ)", "{e},{t},{f}\n,,"),
    table("Epoch,Period,Error\n(MJD),(s),(s)\n---,---,---", "{t},{p},{pe}"),
    table("t,ν (s⁻¹),σ_ν (nHz)", "{t},{f},{nhz}"),
    table("t,Ω [rad s^-1],δΩ", "{t},{w},{we}"),
    table("mjd,omega_rad_s,error_rad_s", "{t},{w},{we}"),
    table("MJD,P0 (s),e_P0", "{t},{p},{pe}"),
    table("mjd,f,df"),
    table("mjd,omega,err\n-,rad/s,", "{t},{w},{we}"),
    table("# mjd freq err\n# d Hz nHz", "{t} {f} {nhz}"),
    table("TOA (MJD),TOA error,nu,sigma", "{t},0.5,{f},{e}"),
    table("mjd,frequencyHz,freqErr"),
    table("MJD,MJD_err,F0,F0_err,F1,F1_err,DM_err", "{t},0.1,{f},{e},-3e-13,1e-15,0.2"),
    table("mjd,freq (MHz),freq (Hz),error", "{t},843.5,{f},{e}"),
    table(",mjd,freq,err,note", '{i},{t},{f},{e},"windy, ""wet""\nand cold"'),
    table("note,mjd,freq,err,remark", "run #3,{t},{f},{e}"),
    table("mjd,freq,err,n_toas", "{t},{f},{e},"),
    table("```text\n| mjd | freq | err |\n|---|---|---|", "| {t} | {f} | {e} |") + "```",
    table("sep=;\nmjd;freq;err", "{t};{f};{nhz}e−9").replace(".", ","),
    table("mjd;freq;err (nHz)", "{t};{f};{nhz}").replace(".", ",").replace("\n57", "\n57."),
    table("mjd\tfreq\terr", "{t}\t{f}\t{nhz}×10⁻⁹").replace("\n57", "\n57,"),
    table("JD,freq,err", "{jd},{f},{e}"),
    table("time (s),freq,err", "{seconds},{f},{e}"),
    table("date,mjd,freq,err", "{date:%F},{t},{f},{e}"),
    table("date,freq,err", "{date:%Y-%m-%dT%H:%M:%S}Z,{f},{e}"),
    table("date,time,freq,err", "{date:%d.%m.%Y,%H:%M},{f},{e}"),
    table("date time freq err", "{date:%Y/%m/%d %H:%M:%S} {f} {e}"),
    table("date,freq,err", '"{date:%B %d, %Y %I:%M %p}",{f},{e}'),
    table("", "{date:%d %b %Y %H:%M} {f} {e}"),
    table("", "{date:%m/%d/%Y %H:%M},{f},{e}"),
    table("mjd,freq,err (1e-9 Hz)", "{t},{f},{nhz}"),
    table("MJD\tν (Hz)\tν̇ (10⁻¹⁵ Hz/s)\tσ (10⁻⁹ Hz)", "{t}\t{f}\t389.5\t{nhz}"),
    table("mjd,Ω (s⁻¹),σ (s⁻¹)", "{t},{w},{we}"),
    table("MJD-50000,freq,err", "{t},{f},{e}").replace("\n5", "\n"),
    table("JD - 2450000,freq,err", "{jd},{f},{e}").replace("\n245", "\n"),
    table("MJD,Per (ms),e_Per (us)", "{t},{ms},{use}"),
    table("date,year,freq,err", "{date:%Y-%m-%dT%H:%M},{date:%Y},{f},{e}"),
    table("", r"{t} & ${f}$ & {e} \\"),
    table("mjd,freq,err").replace("\n57295", "\nmjd,freq,err\n57295"),
]


@pytest.mark.parametrize("text", SAME, ids=range(len(SAME)))
def test_other_spellings_give_the_same_result(read, clean, text):
    star = read(text)
    assert star.same_measurements(clean)
    assert not [notice for notice in star.notices if notice.level == "warning"]


def test_a_time_zone_is_removed(read, clean):
    star = read(table("date,freq,err", "{date:%Y-%m-%d %H:%M}-01:30,{f},{e}"))
    assert star.mjd.tolist() == (clean.mjd + 1.5 / 24).tolist()


AMBIGUOUS = [
    (table("mjd,period,error", "{t},{p},{pe}"), "units", "s"),
    (table("mjd,spin,error", "{t},{w},{we}"), "units", "rad/s"),
    (table("# Spin periods of the star", "{t} {p} {pe}"), "units", "s"),
    (table("# all in rad/s\nmjd,freq,err", "{t},{w},{we}"), "units", "rad/s"),
    (table("", "{t} {f} {nhz}"), "error_units", "nHz"),
    (table("mjd,freq,err (x 1e9)", "{t},{f},{nhz}"), "error_units", "nHz"),
    (table("mjd,freq,err (µs)"), "error_units", "Hz"),
    (table("", "{t} {f} 1.5e-15 {e}"), "columns", "1,2,4"),
    (table("mjd,freq,F0,err", "{t},843.5,{f},{e}"), "columns", "1,3,4"),
    (table("mjd,freq,snr"), "columns", "1,2,3"),
    (table("date,freq,err", "{serial},{f},{e}"), "time_units", "spreadsheet"),
    (table("t,freq,err", "{seconds},{f},{e}"), "time_units", "s"),
    (table("date,freq,err", "{date:%d/%m/%y %H:%M},{f},{e}"), "date_order", "dmy"),
]


@pytest.mark.parametrize(("text", "option", "answer"), AMBIGUOUS, ids=range(len(AMBIGUOUS)))
def test_ambiguity_is_asked_about_and_settled(read, clean, text, option, answer):
    with pytest.raises(AmbiguousInputError, match="--" + option.replace("_", "-")) as caught:
        read(text)
    assert caught.value.option == option and answer in caught.value.choices
    assert read(text, **{option: answer}).same_measurements(clean)


def test_day_and_month_are_never_guessed(read):
    text = "01/02/2020,7.5,1e-9\n03/04/2020,7.5,1e-9\n"
    with pytest.raises(AmbiguousInputError, match=r"01/02/2020.*dmy or mdy"):
        read(text)
    assert read(text, date_order="dmy").mjd.tolist() == [58880, 58942]
    assert read(text, date_order="mdy").mjd.tolist() == [58850, 58912]


def test_columns_can_be_named(read, clean):
    text = table("Fehler;Zeit;Frequenz (Hz)", "{e};{t};{f}")
    assert read(text, columns="zeit, 3, Fehler").same_measurements(clean)


@pytest.mark.parametrize("header", ["", "mjd,freq,err", "# mjd freq err"])
@pytest.mark.parametrize("position", [0, 2, 5])
@pytest.mark.parametrize(
    ("row", "value"),
    [
        ("57300.5,NaN,1e-9", "NaN"),
        ("57300.5,7.84262,inf", "inf"),
        ("57300.5,7.84262,0", "“0” is not positive"),
        ("57300.5,7.84262,-1e-9", "-1e-9"),
        ("57300.5,,1e-9", "frequency is missing"),
        ("57300.5,n/a,n/a", "n/a"),
        ("#N/A,7.84262,1e-9", "#N/A"),
        ("57300.5,7.84", "57300.5,7.84"),
        ("57300.5,7.84262,4.1", "4.1.*cut short"),
        ("57300,5,7.84262,1e-9", "57300,5"),
        ("5730.05,7.84262,1e-9", "5730.05"),
        ("57300.5,78.4262,1e-9", "78.4262"),
        ("57300.5,7.84262,1e-999", "1e-999"),
    ],
)
def test_a_bad_row_is_refused_with_its_line_and_value(read, header, position, row, value):
    lines = table(header).splitlines()
    lines.insert(position + bool(header), row)
    with pytest.raises(InputError, match=f"star.csv, line {lines.index(row) + 1}: .*{value}"):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("", {}, "no rows"),
        ("mjd,freq,err\n", {}, "no rows"),
        ("57184.5 7.8 1e-9\n", {}, "two times"),
        (table("mjd,freq", "{t},{f}"), {}, "errors"),
        (table("mjd,freq,variance"), {}, "errors"),
        (table("date,freq,err", "2015061{i},{f},{e}"), {"columns": "1,2,3"}, "must be an MJD"),
        (table("date,freq,err", "2015-02-2{i},{f},{e}") + "2015-02-30,7.8,1e-9", {}, "line 7"),
        (table("mjd,freq,err,note", '{t},{f},{e},"a\nb"') + "Total", {}, "line 12"),
        (table("", "{t},{f},{nhz} nHz") + "57500.5,7.8426,2 mHz", {}, "2 mHz"),
        (table(""), {"units": "rpm"}, "rpm"),
        (table(""), {"columns": "1,2,9"}, "no column “9”"),
        (table(""), {"columns": "1,2,2"}, "three columns"),
        (table(""), {"date_order": "ydm"}, "ydm"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_unusable_input_names_the_cause(read, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(text, **options)


def test_missing_and_oversized_files_are_refused(read, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="Cannot read"):
        read_table(tmp_path / "absent.csv")
    monkeypatch.setattr(table_grid, "MAX_ROWS", 4)
    with pytest.raises(InputError, match="limit of 4 rows"):
        read(table(""))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (table(""), {}, "gives no unit"),
        (table("My star\nmjd,freq,err"), {}, "line 1, “My star”, was skipped"),
        ("\n".join(reversed(table("").splitlines())), {}, "sorted"),
        (table("") + ",".join(ROWS[-1]), {}, "Warning: star.csv: lines 5 and 6"),
        (table("mjd,freq (Hz),err"), {"units": "rad/s"}, "against its heading"),
        (table("", "{t} {f} 0.0004"), {}, "100 times the scatter"),
        (table("", "{t} {f}e3 {e}"), {}, "no neutron star"),
        (table("", "{t} {p} {pe}"), {}, "not periods"),
    ],
    ids=range(8),
)
def test_assumptions_and_doubts_are_noted(read, text, options, expected):
    assert any(expected in str(notice) for notice in read(text, **options).notices)


@settings(max_examples=150)
@given(
    order=st.permutations(range(4)),
    rows=st.permutations(ROWS),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   ", " | "]),
    decimal_mark=st.sampled_from(".,"),
    exponent=st.sampled_from(["e-", "E-", "D-", "e−"]),
    quote=st.sampled_from(["", '"']),
    case=st.sampled_from([str, str.upper, str.lower]),
    above=st.sampled_from(["", "# ", "Spin of J1359-6038, 2015 to 2016\n\n", "# a; b, c\n"]),
    between=st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\n# 1 2 3\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"]),
)
def test_spellings_combine(
    read,
    clean,
    order,
    rows,
    separator,
    decimal_mark,
    exponent,
    quote,
    case,
    above,
    between,
    encoding,
):
    if decimal_mark in separator:
        quote = '"'
    cells = [[case(name) for name in ("MJD", "Frequency (Hz)", "Error", "Site")]] + [
        [*(cell.replace(".", decimal_mark).replace("e-", exponent) for cell in row), "Parkes"]
        for row in rows
    ]
    lines = [separator.join(quote + row[column] + quote for column in order) for row in cells]
    assert read((above + between.join(lines)).encode(encoding)).same_measurements(clean)


@settings(max_examples=300)
@given(
    text=st.sampled_from(SAME),
    place=st.floats(0, 1),
    length=st.integers(0, 12),
    insertion=st.text("0123456789.,;:-+eED\"'#/()| \t\nµ٣²x", max_size=4),
)
def test_damage_gives_data_or_one_line_of_refusal(read, text, place, length, insertion):
    start = int(place * len(text))
    try:
        star = read(text[:start] + insertion + text[start + length :])
    except InputError as error:
        assert "star.csv" in str(error) and "\n" not in str(error)
    else:
        assert len(star) >= len(ROWS) - 2


@given(
    omega=st.floats(0.5, 4500),
    spindown=st.floats(-1e-9, 1e-12),
    log_error=st.integers(-18, -6),
    seed=st.integers(0, 2**32),
)
def test_a_written_table_reads_back(read, omega, spindown, log_error, seed):
    random = np.random.default_rng(seed)
    mjd = np.sort(random.uniform(57000, 58000, 12))
    error = 10.0**log_error * random.uniform(1, 30, 12)
    star = Frequencies(
        name="star",
        mjd=mjd,
        residual=random.normal(0, error),
        error=error,
        reference=SpinLine(57500.1, omega, spindown),
        first_mjd=mjd - 3.3,
        last_mjd=mjd + 4.1,
        n_toas=random.integers(3, 40, 12),
    )
    again = read(format_table(star))
    change = [float(a - b) for a, b in zip(absolute(again), absolute(star), strict=True)]
    assert (np.abs(change) < 1e-6 * error).all()
    np.testing.assert_allclose(again.error, error, rtol=1e-6)
    for column in ("mjd", "first_mjd", "last_mjd", "n_toas"):
        assert np.array_equal(getattr(again, column), getattr(star, column))
    assert again.notices == ()


def test_the_written_form(clean):
    assert format_table(clean).splitlines()[:2] == [
        "mjd,frequency_hz,error_hz",
        "57184.25,7.8426304819293741,4.100000e-10",
    ]


def test_every_option_has_help():
    assert set(TABLE_OPTIONS) == set(inspect.signature(read_table).parameters) - {"path"}


def test_no_heavy_library_is_imported():
    script = "import sys, kfcore.timing.tables; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"pandas", "astropy", "pint"} & set(modules)
