from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from kfcore.errors import InputError
from kfcore.timing.tempo.par import read_par
from kfcore.timing.tempo.repairs import repair_model
from kfcore.timing.tempo.toas import read_toas
from tests.timing.pulsar import PAR, SKY, lines


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("par")
    (folder / "a.tim").write_text("\n".join(lines()[:8]))
    return folder


@given(
    value=st.decimals("0.01", 999, places=20),
    exponent=st.sampled_from("eEdD"),
    tail=st.sampled_from(["", " 1", " 0", " 1 1e-9", " 0 nan", " 1e-9", " 1 # fitted"]),
    case=st.sampled_from([str.upper, str.lower]),
    gap=st.sampled_from([" ", "\t", "     "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_no_digit_is_lost(folder, value, exponent, tail, case, gap, encoding):
    text = f"{case('F0')} {value:e}{tail}".replace("e", exponent).replace(" ", gap)
    (folder / "a.par").write_bytes(f"{text}\r\nPEPOCH 57000".encode(encoding))
    notices = []
    entry = read_par(folder / "a.par", notices).get("F0")
    assert (entry.number, entry.free, notices) == (value, tail.split()[:1] == ["1"], [])


KEYS = [
    "F1", "F2", "P0", "PEPOCH", "DM", "DM1", "PX", "RAJ", "ELONG", "PMRA", "BINARY", "PB", "A1",
    "T0", "ECC", "M2", "FB1", "KIN", "JUMP", "EFAC", "TNEQ", "TRES", "GLEP_1", "GLTD_1", "WAVE1",
    "WAVE_OM", "IFUNC1", "SIFUNC", "DMX_0001", "FD1", "NE_SW", "START", "TNGlobalEQ", "CLK",
]  # fmt: skip
VALUES = ["0", "1", "-1", "57000", "1e99", "nan", "x", "-f", "MJD", "DD", "T2", "10:00:00"]
entries = st.tuples(st.sampled_from(KEYS), st.lists(st.sampled_from(VALUES), max_size=3))


@given(st.lists(entries, min_size=1, max_size=3))
def test_any_entries_give_residuals_or_a_message(folder, extra):
    rows = [" ".join([key, *values]) for key, values in extra]
    (folder / "a.par").write_text(PAR + SKY + "\n".join(rows))
    try:
        assert len(read_toas(folder / "a.par", folder / "a.tim")) == 8
    except InputError as error:
        assert "a.par" in str(error)


def test_a_dm_polynomial_becomes_a_taylor_series(folder):
    (folder / "a.par").write_text(PAR + "DM_SERIES POLY\nDM1 1\nDM3 0.5\n")
    par = read_par(folder / "a.par", [])
    repair_model(par, [])
    assert (par.number("DM1"), par.number("DM3")) == (1, Decimal(3))
