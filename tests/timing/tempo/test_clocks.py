from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kfcore.errors import InputError
from kfcore.timing.tempo.clock_files import read_clock
from tests.timing.pulsar import PAR, SKY, lines, load, said


@pytest.fixture(autouse=True)
def no_clock_folder(monkeypatch):
    monkeypatch.delenv("KFCORE_CLOCK")


def at_parkes(folder, clock=None, *, site="pks", name="pks2gps.clk", par=""):
    folder.mkdir(exist_ok=True)
    if clock:
        (folder / name).write_text(clock)
    return load(folder, PAR + SKY + par, lines(site=site))


def constant(seconds):
    return f"# UTC(pks) UTC(GPS)\n50000 {seconds}\n60000 {seconds}\n"


def shift(first, second):
    return (first.mjd - second.mjd) * 86400


def test_a_missing_clock_is_a_warning_and_none_leaks_between_threads(tmp_path, capfd):
    clocks = [constant(1), None, constant(2), None]
    with ThreadPoolExecutor(4) as pool:
        one, bare, two, again = pool.map(at_parkes, [tmp_path / c for c in "abcd"], clocks)
    np.testing.assert_allclose(shift(one, bare), 1, atol=2e-4)
    np.testing.assert_allclose(shift(two, bare), 2, atol=4e-4)
    assert bare.same_measurements(again)
    assert "pks2gps.clk was not found" in said(bare, "warning")
    assert "pks2gps.clk, given with the data, is used" in said(one)
    assert "pks2gps" not in said(one, "warning")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("layout", ["", "T2runtime/clock"])
def test_the_clock_folder_comes_after_files_beside_the_data(tmp_path, monkeypatch, layout):
    bare = at_parkes(tmp_path / "a")
    (tmp_path / "clocks" / layout).mkdir(parents=True)
    (tmp_path / "clocks" / layout / "pks2gps.clk").write_text(constant(1))
    monkeypatch.setenv("KFCORE_CLOCK", str(tmp_path / "clocks"))
    np.testing.assert_allclose(shift(at_parkes(tmp_path / "a"), bare), 1, atol=1e-3)
    np.testing.assert_allclose(shift(at_parkes(tmp_path / "a", constant(3)), bare), 3, atol=1e-3)


@pytest.mark.parametrize("name", ["gbt2gps.clk", "GBT2gps.CLK"])
def test_tempo2s_file_serves_for_a_site_that_lists_tempos(tmp_path, name):
    bare = at_parkes(tmp_path, site="gbt")
    toas = at_parkes(tmp_path, constant(1), site="gbt", name=name)
    np.testing.assert_allclose(shift(toas, bare), 1, atol=1e-3)


def test_a_clock_file_that_ends_early_is_a_warning(tmp_path):
    assert "for 20 TOAs outside" in said(at_parkes(tmp_path, "50000 0\n56995 0"), "warning")


@pytest.mark.parametrize("end", ["99999 0", "65000 1e-6", "60000 1e-6", "60000 1e-6\n99999 0"])
def test_a_placeholder_does_not_hide_the_end_of_a_clock_file(tmp_path, end):
    rows = "".join(f"{day} 1e-6\n" for day in range(56700, 56996, 5))
    warning = said(at_parkes(tmp_path, rows + end), "warning")
    assert "to 56995, and then has only a placeholder, which is used for 20 TOAs" in warning


@pytest.mark.parametrize("text", ["50000 0\n99999 0", "56000 0\n56001 0\n57432.5 3e-6"])
def test_a_constant_or_a_real_row_after_a_gap_is_no_placeholder(tmp_path, text):
    assert "covers" not in said(at_parkes(tmp_path, text))


@pytest.mark.parametrize(
    ("asked", "seconds"), [("", 3), ("2019", 2), ("2011", 3), ("92", 1), ("1992", 1)]
)
def test_the_bipm_realisation_is_the_one_asked_for_or_the_latest(tmp_path, asked, seconds):
    bare = at_parkes(tmp_path)
    for year, offset in (("92", 1), ("2019", 2), ("2031", 3)):
        (tmp_path / f"tai2tt_bipm{year}.clk").write_text(constant(32.184 + offset))
    toas = at_parkes(tmp_path, par=f"CLK TT(BIPM{asked})")
    np.testing.assert_allclose(shift(toas, bare), seconds, atol=1e-3)
    assert ("TT(BIPM2031), the latest" in said(toas)) == (seconds == 3)


def test_the_geocentre_needs_no_clock(tmp_path):
    toas = at_parkes(tmp_path, site="coe")
    assert "clk" not in said(toas)
    assert "geocentric TOAs are taken to be in UTC" in said(toas)


def test_a_site_with_no_known_clock_is_a_warning(tmp_path):
    bare = at_parkes(tmp_path, site="hobart")
    assert "as hobart2gps.clk" in said(bare, "warning")
    toas = at_parkes(tmp_path, constant(1), site="hobart", name="hobart2gps.clk")
    np.testing.assert_allclose(shift(toas, bare), 1, atol=1e-3)


def test_an_upload_takes_no_clock_from_the_folder_above(tmp_path):
    (tmp_path / "pks2gps.clk").write_text(constant(1))
    assert "pks2gps" not in said(at_parkes(tmp_path / "a"))
    toas = load(tmp_path / "a", PAR + SKY, lines(site="pks"), confine_to=tmp_path / "a")
    assert "pks2gps.clk was not found" in said(toas, "warning")


def test_a_timescale_or_a_site_is_never_a_path(tmp_path):
    (own := tmp_path / "own.clk").write_text("50000 damaged")
    assert "TT(TAI) is used in place" in said(at_parkes(tmp_path, par=f"CLK {own}"))
    with pytest.raises(InputError, match="not a known observatory"):
        at_parkes(tmp_path, site=str(own))


def test_an_ephemeris_is_never_a_path(tmp_path):
    (tmp_path / "own.bsp").write_text("not a kernel")
    toas = at_parkes(tmp_path, par=f"EPHEM {tmp_path / 'own.bsp'}")
    assert "DE421 is used in place" in said(toas)


def test_a_row_left_over_from_an_edit_is_dropped(tmp_path):
    text = "50000 0\n57010 0\n56999.9 0\n57000 1\n57020 1\n60000 1\n"
    toas = at_parkes(tmp_path, text)
    assert np.interp(57010, *columns(tmp_path / "pks2gps.clk")) == 1
    assert "out of order at MJD 56999.9, so 1 TOA may be" in said(toas, "warning")


@pytest.mark.parametrize(
    "rows",
    [
        "0 1, 10 1, 10.01 0, 8.99 0, 9 2, 20 2",
        "10.01 2, 15 2, 20 2, 0 1, 5 1, 10 1",
        "0 1, 10 1, -500 9, 10.01 2, 20 2",
        "0 1, 10 1, 500 9, 10.01 2, 20 2",
    ],
    ids=["overlap", "swapped blocks", "row behind", "row ahead"],
)
def test_disorder_does_not_turn_steps_into_ramps(tmp_path, rows):
    pairs = (row.split() for row in rows.split(","))
    (path := tmp_path / "x.clk").write_text("\n".join(f"{57000 + float(d)} {s}" for d, s in pairs))
    dates = 57000 + np.array([1, 8, 9.5, 10.5, 19])
    assert np.interp(dates, *columns(path)).tolist() == [1, 1, 1, 2, 2]


def columns(path):
    table = read_clock(path)
    return table.mjd.tolist(), table.seconds.tolist()


@given(
    rows=st.dictionaries(st.integers(40000, 60000), st.integers(-700, 700), min_size=1),
    backwards=st.booleans(),
)
def test_both_formats_in_either_order(tmp_path_factory, rows, backwards):
    folder = tmp_path_factory.mktemp("clock")
    written = sorted(rows.items(), reverse=backwards)
    tempo2 = [f"{mjd} {us}D-6 # a remark" for mjd, us in written]
    tempo = [f"{mjd:9.2f}{3.0:12.3f}{us + 3:12.3f} 1    01-JAN-01" for mjd, us in written]
    (folder / "x.clk").write_text("\n".join(["# UTC(x) UTC(GPS)", "0 0", *tempo2]))
    (folder / "x.dat").write_text("\n".join(["   MJD       EECO-REF", "=========", *tempo]))
    for name in ("x.clk", "x.dat"):
        mjd, seconds = columns(folder / name)
        assert mjd == sorted(rows)
        assert seconds == pytest.approx([rows[day] * 1e-6 for day in mjd])


@pytest.mark.parametrize(("text", "message"), [("# x\n", "no corrections"), ("50000 x", "line 1")])
def test_bad_clock_files(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        at_parkes(tmp_path, text)
