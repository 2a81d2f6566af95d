"""The table of keys against the readers and the manual."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kfcore.errors import InputError
from kfcore.timing.options import DIALECTS
from kfcore.timing.tempo.keys import RULES, look_up
from tests.timing.pulsar import PAR, SKY, lines, load, said

MANUAL = Path(__file__).parents[3] / "docs" / "timing-keys.md"
BASE = PAR + SKY
ORBIT = ["BINARY DD", "PB 7", "A1 0.01", "T0 57000", "OM 10", "ECC 0.1"]
ORBITAL = {
    name.split("=")[0].replace("#", "2")
    for rule in RULES["par"]
    if rule.outcome == "honoured" and rule.names.startswith(("BINARY", "PB", "DR"))
    for name in rule.names.split()
}
ROWS = [
    row.replace(" 0 ", f" {400 + 50 * (i % 3)} ") + f" -f {'AB'[i % 2]} -tobs {60 + i}"
    for i, row in enumerate(lines()[10:22])
]
# Values that would show, and the lines that a key needs beside it, by pattern of the usual name.
VALUES = {
    r"PSR[JB]": ("J0001+0002", ""),
    r"TRES": ("5", ""),
    r"NTOA": ("99", "TRES 5"),
    r"EPHVER": ("2", ""),
    r"UNITS": ("TCB", ""),
    r"F0|P0": ("8.2500001", ""),
    r"F\d+": ("1e-200", ""),
    r"PEPOCH|T0|START": ("56950.5 1", ""),
    r"FINISH": ("56950.5 1", ""),
    r"WAVE(_SIN|_COS)?\d": ("0.01 0.01", "WAVE_OM 0.02"),
    r"WAVE_OM|WAVE_FREQ": ("0.5", "WAVE1 0.01 0;WAVE_OM 0.02"),
    r"WAVEEPOCH": ("56950", "WAVE1 0.01 0;WAVE_OM 0.02"),
    r"IFUNC\d": ("57000 0.01", "SIFUNC 2;IFUNC1 56000 0"),
    r"SIFUNC": ("1", "SIFUNC 2;IFUNC1 56000 0;IFUNC2 57000 0.01"),
    r"WXEPOCH": ("56950", "WXFREQ_0002 0.02;WXSIN_0002 0.01;WXCOS_0002 0"),
    r"WX.*": ("0.003", "WXFREQ_0002 0.02;WXSIN_0002 0.01;WXCOS_0002 0"),
    r"GLEP_2": ("56960", "GLEP_2 56950;GLF0_2 1e-9"),
    r"GLF0D(\d?)_2": ("1e-9", r"GLEP_2 56950;GLTD\1_2 30"),
    r"GLTD(\d?)_2": ("20", r"GLEP_2 56950;GLTD\1_2 30;GLF0D\1_2 1e-9"),
    r"GL(PH|F\d)_2": ("1e-16", "GLEP_2 56950"),
    r"RAJ|DECJ": ("05:01:00", ""),
    r"POSEPOCH": ("50000", "PMRA 100"),
    r"DMEPOCH": ("56950", "DM1 1"),
    r"DM_SERIES": ("POLY", "DM2 1"),
    r"DMXR._0002": ("56950", "DMX_0002 1;DMXR1_0002 56000;DMXR2_0002 58000"),
    r"DMX_0002": ("0.1", "DMX_0002 1;DMXR1_0002 56000;DMXR2_0002 58000"),
    r"DMOFF": ("57000 0.1 0", "DMMODEL DM;DMOFF 56900 0 0"),
    r"FD2JUMP|FDJUMPDM|(SAT)?JUMP|E(QUAD|FAC)|TNEF|ECORR|T2E.*": ("-f A 0.01", ""),
    r"TNEQ|TNSQ": ("-f A -4", ""),
    r"TNGLOBALEQ": ("-4", ""),
    r"FDJUMPLOG": ("N", "FD1JUMP -f A 0.01;FDJUMPLOG Y"),
    r"FDJUMP_SCALE": ("LINEAR", "FD1JUMP -f A 0.01;FDJUMPLOG Y"),
    r"EXPEP_1": ("56960", "EXPEP_1 56950;EXPPH_1 0.001;EXPTAU_1 30"),
    r"EXP.*": ("2", "EXPEP_1 56950;EXPPH_1 0.001;EXPTAU_1 30"),
    r"BINARY": ("BT", ""),
    r"M2|SINI|KIN": ("0.3", "M2 1;SINI 0.9"),
    r"FB\d": ("2e-6", ""),
    r"T0_2": ("56950", "PB_2 90;A1_2 0.01;T0_2 57000;ECC_2 0.1"),
    r"(PB|A1|ECC|OM)_2": ("0.3", "PB_2 90;A1_2 0.01;T0_2 57000;ECC_2 0.1"),
    r"FJUMP": ("-f", ""),
    r"PHASE": ("1 56950", ""),
    r"TOFFSET": ("0 0 56950 0 0 0.01", ""),
    r"EMAX|FMAX": ("430", "EFAC 50"),
    r"EMIN|FMIN|EFLOOR": ("430", ""),
}
# These only switch or qualify another, or need a telescope, and have tests of their own.
SWITCHES = {
    "MODE", "TEMPO1", "CLK", "EPHEM", "ECL", "NDDM", "IPM", "PLANET_SHAPIRO", "TRACK", "NOTRACK",
    "NE_SW", "PX", "PMRA", "PMDEC", "POSEPOCH", "RAJ", "DECJ", "PSRB", "FORMAT", "NOSKIP", "INFO",
    "INCLUDE", "JUMP_2", "-tobs", "-pnadd", "-pn",
}  # fmt: skip


def spellings():
    for place, rules in RULES.items():
        for rule in rules:
            for word in re.split("[ =]", rule.names):
                digits = "0002" if word.startswith(("DMX", "WX")) else "1" if "EXP" in word else "2"
                yield place, word.replace("#", digits).replace("*", "X"), rule.outcome


KEYS = list(spellings())


def sample(place, key):
    usual = look_up(place, key)[0]
    for pattern, (value, beside) in VALUES.items():
        if match := re.fullmatch(pattern, usual):
            if place == "tim" and not re.match("T2|[EF]M|EFLOOR", key):
                break
            return value, match.expand(beside).split(";")
    return "0.3", []


def files(chosen, *, only_beside=False):
    par, tim = [], list(ROWS)
    for place, key, value in chosen:
        beside = sample(place, key)[1]
        line = [] if only_beside else [f"{key} {value}"]
        if place == "par":
            # PHOFF marks the file as PINT's, in which barycentric TOAs are dispersed.
            dispersed = key.startswith("DM") and look_up(place, key)[1] == "honoured"
            par += (
                ["DM 1", "PHOFF 0"] * dispersed
                + ORBIT * (look_up(place, key)[0] in ORBITAL)
                + beside
                + line
            )
        elif place == "tim":
            tim[6:6] = beside + line
        elif line:
            tim[0] += f" {line[0]}"
    return BASE + "\n".join(par), tim


def outcome(toas):
    arrays = (toas.residual, toas.scaled_error, toas.ecorr, toas.mjd)
    spin = (toas.name, toas.reference, toas.glitches, toas.design_names)
    return [None if a is None else a.tolist() for a in arrays], spin


def test_every_spelling_has_the_outcome_of_its_row():
    assert [(key, look_up(place, key)[1]) for place, key, _ in KEYS] == [k[1:] for k in KEYS]


def test_the_manual_lists_the_table():
    rows = [line for line in MANUAL.read_text().splitlines() if line.startswith("| `")]
    assert rows == [
        f"| `{rule.names.replace(' ', '` `')}` | {rule.outcome} | {rule.meaning} |"
        for rules in RULES.values()
        for rule in rules
    ]


@pytest.mark.parametrize("wanted", ["warning", "no effect"])
def test_keys_that_are_not_modelled_change_nothing(tmp_path, wanted):
    plain = load(tmp_path, *files([]), dialect="tempo2")
    keys = [(place, key, "0.3") for place, key, kind in KEYS if kind == wanted]
    for start in range(0, len(keys), 30):
        toas = load(tmp_path, *files(chosen := keys[start : start + 30]), dialect="tempo2")
        assert outcome(toas) == outcome(plain)
        named = [key in said(toas, "warning") for _, key, _ in chosen]
        assert all(named) if wanted == "warning" else said(toas) == said(plain), said(toas)


@pytest.mark.slow
def test_no_honoured_key_is_dropped_in_silence(tmp_path):
    silent, before = [], {}
    for place, key, kind in KEYS:
        usual = look_up(place, key)[0]
        if kind != "honoured" or usual in SWITCHES or (place, usual) in before:
            continue
        before[place, usual] = chosen = [(place, key, sample(place, key)[0])]
        par, tim = files(chosen, only_beside=True)
        if (par, *tim) not in before:
            before[par, *tim] = load(tmp_path, par, tim)
        try:
            toas = load(tmp_path, *files(chosen))
        except InputError as error:
            words = str(error)
        else:
            if outcome(toas) != outcome(before[par, *tim]):
                continue
            words = " ".join(n.text for n in set(toas.notices) - set(before[par, *tim].notices))
        if usual not in words and not (usual == "NTOA" and "99 TOAs" in words):
            silent.append(key)
    assert not silent, " ".join(silent)


JUNK = ["", "0", "-1", "1e99", "nan", "x", "-f", "MJD 1", "TEL 5 1", "1 2 3 4 5 6 7"]


@st.composite
def entries(draw):
    place, key, _ = draw(st.sampled_from(KEYS))
    return place, key, draw(st.just(sample(place, key)[0]) | st.sampled_from(JUNK))


@settings(max_examples=50)
@given(st.lists(entries(), min_size=1, max_size=4), st.sampled_from([None, *DIALECTS]))
def test_random_files_give_residuals_or_a_message(tmp_path_factory, chosen, dialect):
    try:
        toas = load(tmp_path_factory.mktemp("keys"), *files(chosen), dialect=dialect)
    except InputError as error:
        assert re.search(r"a\.(par|tim)", str(error))
        return
    assert np.isfinite(toas.residual).all()
    skipped = any(key in ("SKIP", "END") for _, key, _ in chosen)
    for place, key, value in chosen:
        if look_up(place, key)[1] == "warning" and value != "0" and not skipped:
            assert re.sub(r"\d+$", "", key) in said(toas, "warning")
