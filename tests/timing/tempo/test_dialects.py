"""What the same line means to tempo2, to tempo and to PINT. The values are from their sources."""

import json
from decimal import Decimal

import numpy as np
import pytest

import kfcore
from kfcore.cli import main
from kfcore.errors import InputError
from kfcore.timing.tempo.toas import read_toas
from tests.timing.pulsar import (
    DAYS,
    F0,
    PAR,
    SIGNAL,
    SKY,
    assert_residuals,
    lines,
    load,
    pulses,
    said,
)

SPIN = float(F0)
LATE = DAYS > -5
TEMPO2 = PAR + "EPHVER 5\n"


def flagged(rows, chosen, flag):
    return [f"{row} {flag}" if pick else row for row, pick in zip(rows, chosen, strict=True)]


def same(first, second, tolerance=2e-9):
    """Whether two readings agree within a turn, apart from a constant."""
    turns = (first.residual - second.residual) * SPIN
    return np.abs((turns - turns[0] + 0.5) % 1 - 0.5).max() < tolerance * SPIN


def princeton(site="@", dm=""):
    return [f"{site} {'':13}{400:9}{mjd:20.13f}{10:9}{'':15}{dm:>10}" for _, mjd in pulses()]


@pytest.mark.parametrize(
    ("extra", "fixed", "dialect"),
    [
        ("", False, "tempo2"),
        ("", True, "tempo"),
        ("EPHVER 5", True, "tempo2"),
        ("SOLARN0 0", False, "tempo"),
        ("# PINT_version: 1.0", False, "pint"),
        ("# PINT_version: 1.0\n# Format: tempo2", False, "tempo2"),
    ],
)
def test_the_dialect_is_told_from_the_files(tmp_path, extra, fixed, dialect):
    (tmp_path / "a.par").write_text(PAR + extra)
    (tmp_path / "a.tim").write_text("\n".join(princeton() if fixed else ["FORMAT 1", *lines()]))
    assert kfcore.load(tmp_path).dialect == dialect


def test_the_dialect_is_said_overridden_and_recorded(tmp_path, capsys):
    assert "Read as tempo2 would" in said(load(tmp_path, tim=["EQUAD 1", *lines()]))
    toas = kfcore.load(tmp_path, dialect="pint")
    assert toas.origin[-2:] == ("--dialect", "pint")
    assert "Read as PINT would, since --dialect says so" in said(toas)
    main(["inspect", *toas.origin, "--json"])
    assert json.loads(capsys.readouterr().out)["dialect"] == "pint"
    with pytest.raises(InputError, match="tempo2 or tempo or pint, not 'tempo3'"):
        kfcore.load(tmp_path, dialect="tempo3")
    with pytest.raises(InputError, match="--dialect says how to read a par file"):
        kfcore.load("J1359-6038", dialect="tempo")


@pytest.mark.parametrize(
    ("dialect", "par", "commands", "expected"),
    [
        (None, "", "EQUAD 100;EFAC 3", 335.41),
        ("pint", "", "EQUAD 100;EFAC 3", 180.28),
        (None, "", "EFAC 3;EMIN 100", 150),
        ("tempo", "", "EMIN 80", 80),
        ("tempo", "", "EFAC 3;EMAX 60", 150),
        (None, "", "EQUAD 100;SIGMA 7;EFAC 3", 21),
        ("tempo", "", "SIGMA 7;EFAC 3", 7),
        (None, "", "ESET 9;EFAC 3;EFLOOR 11", 11),
        (None, "", "T2EFAC -f A 2;T2EQUAD -f A 120;GLOBAL_EFAC 3", 780),
        (None, "T2EFAC -f A 2", "EFAC 3", 300),
        ("tempo", "T2EFAC -f A 2", "EFAC 3", 100),
        (None, "T2EFAC -f A 2;T2EFAC -f A 3", "", 300),
        ("tempo", "T2EFAC -f A 2;T2EFAC -be B 3", "", 150),
        (None, "T2EQUAD -be B 75;T2EFAC -f A 2", "", 125),
        (None, "T2EQUAD -f A 120;T2EFAC -be B 2", "", 260),
        (None, "TNEF -f A 2;TNEQ -f A -4", "", 141.42),
        ("pint", "TNEF -f A 2;TNEQ -f A -4", "", 223.61),
        (None, "TNSQ -f A -3", "", 111.80),
    ],
)
def test_errors_are_scaled_in_each_programs_order(tmp_path, dialect, par, commands, expected):
    rows = [row.replace(" 10.0 ", " 50 ") + " -f A -be B -tobs 100" for row in lines()]
    toas = load(tmp_path, PAR + par.replace(";", "\n"), commands.split(";") + rows, dialect=dialect)
    np.testing.assert_allclose(toas.scaled_error * 1e6, expected, rtol=5e-5)


def test_emax_acts_on_the_scaled_error_in_tempo2(tmp_path):
    toas = load(tmp_path, tim=["EMAX 25", *lines()[:30], "EFAC 3", *lines()[30:]])
    assert_residuals(toas, SIGNAL[:30])


def test_ecorr_goes_with_its_toas(tmp_path):
    rows = flagged(flagged(lines(), LATE, "-f A"), ~LATE, "-f B")
    toas = load(tmp_path, PAR + "ECORR -f A 3\nTNECORR -f B 4", rows)
    np.testing.assert_allclose(toas.ecorr, np.where(LATE, 3e-6, 4e-6))
    assert toas.flags["f"].tolist() == np.where(LATE, "A", "B").tolist()
    assert list(toas.flags) == ["site", "f"]


@pytest.mark.parametrize(("dialect", "n", "error"), [("tempo2", 40, 10), ("tempo", 20, 30)])
def test_the_reach_of_commands_into_and_out_of_an_include(tmp_path, dialect, n, error):
    (tmp_path / "b.tim").write_text("\n".join(["FORMAT 1", *lines()[:20], "END"]))
    toas = load(tmp_path, tim=["EFAC 3", "INCLUDE b.tim", *lines()[20:]], dialect=dialect)
    assert (len(toas), toas.error[0]) == (n, pytest.approx(error * 1e-6))
    assert ("EFAC does not reach" in said(toas, "warning")) == (dialect == "tempo2")


@pytest.mark.parametrize(
    ("line", "flag"),
    [
        ("JUMP -be NEW", "-be NEW"),
        ("JUMP MJD 56995 58000", ""),
        ("FJUMP -be", "-be NEW"),
        ("JUMP -be NEW 0 1\nJUMP -be OLD 0 1", "-be NEW"),
    ],
)
def test_a_jump_without_a_value_is_fitted(tmp_path, line, flag):
    rows = flagged(flagged(lines(SIGNAL - 0.02 * LATE), LATE, flag), ~LATE, "-be OLD")
    toas = load(tmp_path, PAR + line, rows)
    assert_residuals(toas, tolerance=1e-5)
    np.testing.assert_array_equal(toas.design[:, 0], LATE)


@pytest.mark.parametrize(
    "par",
    [
        "JUMP -be NEW 0.01\nJUMP -be NEW 0.01",
        "JUMP -be NEW 0.03\nJUMP MJD 56995 58000 -0.01",
        "JUMP SCALED -x 0.01",
        "SATJUMP -be NEW 0.02",
        "TOFFSET 0 0 56995 0 0 0.02",
        "TOFFSET 0 0 0 0 bat 0.02 -be NEW",
    ],
)
def test_other_ways_to_write_an_offset(tmp_path, par):
    rows = flagged(lines(SIGNAL - 0.02 * LATE), LATE, "-be NEW -x 2")
    assert_residuals(load(tmp_path, PAR + par, rows), tolerance=2e-8)


def test_ranges_that_meet_share_no_toa_in_tempo2(tmp_path):
    rows = [
        row.replace(" 0 ", " 1400 ") if late else row
        for row, late in zip(lines(), LATE, strict=True)
    ]
    assert_residuals(load(tmp_path, PAR + "JUMP FREQ 1 1400 0.02", rows))
    closed = load(tmp_path, PAR + "JUMP FREQ 1 1400 0.02", rows, dialect="pint")
    assert_residuals(closed, SIGNAL + 0.02 * LATE)


def test_tempo_numbers_blocks_after_the_flagged_jumps(tmp_path):
    rows = lines(SIGNAL - 0.02 * LATE)
    rows = [*rows[: (~LATE).sum()], "JUMP", *rows[(~LATE).sum() :]]
    assert_residuals(load(tmp_path, PAR + "JUMP -be X 0.5 0\nJUMP_2 0.02 0", rows))


def test_jump_tel_jumps_the_other_sites_in_tempo2(tmp_path):
    rows = np.where(LATE, lines(site="pks"), lines(site="coe"))
    rows = flagged(rows, LATE, "-at pks")
    for dialect, sign in ((None, -1), ("pint", 1)):
        toas = load(tmp_path, TEMPO2 + SKY + "JUMP TEL pks 0.002", rows, dialect=dialect)
        assert same(toas, load(tmp_path, TEMPO2 + SKY + f"JUMP -at pks {sign * 0.002}", rows))
    guessed = load(tmp_path, PAR + SKY + "JUMP TEL pks 0.002", rows)
    assert "JUMP TEL pks applies to every site but" in said(guessed, "warning")


@pytest.mark.parametrize(
    ("code", "tempo2", "tempo"), [("5", "nanshan", "princeton"), ("6", "dss_43", "vla")]
)
def test_codes_that_mean_different_sites(tmp_path, code, tempo2, tempo):
    toas = load(tmp_path, TEMPO2 + SKY, lines(site=code))
    assert same(toas, load(tmp_path, TEMPO2 + SKY, lines(site=tempo2)))
    assert set(load(tmp_path, PAR + SKY, lines(site=code), dialect="tempo").flags["site"]) == {
        tempo
    }
    assert f"site '{code}' is" in said(load(tmp_path, PAR + SKY, lines(site=code)), "warning")


@pytest.mark.parametrize("turns", [0.6, -0.7, 2.6])
def test_padd_is_added_before_the_nearest_pulse_is_taken(tmp_path, turns):
    toas = load(tmp_path, tim=flagged(lines(SIGNAL - turns / SPIN * LATE), LATE, f"-padd {turns}"))
    assert_residuals(toas)
    assert toas.wrms_us == pytest.approx(SIGNAL.std() * 1e6)


def test_phase_in_the_par_file_is_a_step_of_one_turn(tmp_path):
    toas = load(tmp_path, PAR + "PHASE +1 56995")
    assert_residuals(toas, SIGNAL + LATE / SPIN)
    assert "PHASE puts a step" in said(toas, "warning")


def test_tempo2s_phase_command_acts_by_date(tmp_path):
    rows = lines()
    toas = load(tmp_path, TEMPO2, [*rows[30:], *rows[:20], "PHASE 1", *rows[20:30]])
    assert_residuals(toas, SIGNAL + (np.arange(40) >= 20) / SPIN)


def dispersed(dm):
    """Barycentric TOAs at 400 MHz."""
    delays = np.broadcast_to(dm, 40) / 2.41e-4 / 400**2 / 86400
    return [
        f"x 400 {mjd + Decimal(d):.16f} 10 @" for (_, mjd), d in zip(pulses(), delays, strict=True)
    ]


WOBBLE = np.round(0.3 * np.sin(DAYS), 6)
YEARS = 2 * np.pi * DAYS / 365.25


@pytest.mark.parametrize(
    ("par", "flag", "dm"),
    [
        ("", [f"-dm {10 + x:.6f}" for x in WOBBLE], WOBBLE),
        ("DMX_1 2\nDMXR1_1 56995\nDMXR2_1 58000", [f"-dm {10 + x:.6f}" for x in WOBBLE], WOBBLE),
        ("", [f"-dmo {x}" for x in WOBBLE], WOBBLE),
        ("DMMODEL DM 1\nDMOFF 56000 -1 0\n_DM 58000 1 0", [""] * 40, DAYS / 1000),
        ("DM_S1YR 0.2\nDM_C1YR 0.1", [""] * 40, 0.2 * np.sin(YEARS) + 0.1 * np.cos(YEARS)),
    ],
)
def test_further_terms_of_dm(tmp_path, par, flag, dm):
    rows = [f"{row} {word}" for row, word in zip(dispersed(10 + dm), flag, strict=True)]
    assert_residuals(load(tmp_path, PAR + "DM 10\n" + par, rows), tolerance=2e-8)


def test_tempo_takes_the_dm_column_only_under_nddm(tmp_path):
    (tmp_path / "a.tim").write_text("\n".join(np.where(LATE, princeton(dm="0.5"), princeton())))
    for switch, delay in ((0, 0), (1, 0.5 / 2.41e-4 / 400**2)):
        (tmp_path / "a.par").write_text(PAR + f"DM 0\nNDDM {switch}")
        toas = read_toas(tmp_path / "a.par", tmp_path / "a.tim")
        assert_residuals(toas, SIGNAL - delay * LATE, tolerance=3e-8)
        assert ("-dmo" in said(toas, "warning")) == (not switch)


def test_tempo2_removes_no_dispersion_at_the_barycentre(tmp_path):
    rows = [row.replace(" 0 ", f" {400 + 50 * (i % 3)} ") for i, row in enumerate(lines())]
    assert_residuals(load(tmp_path, TEMPO2 + "DM 10", rows))


@pytest.mark.parametrize(
    ("dialect", "written", "for_pint"),
    [
        ("tempo2", "EPS1DOT 1e-12", "EPS1DOT 1"),
        ("tempo2", "EPS2DOT 1", "EPS2DOT 1"),
        ("tempo2", "XPBDOT 2e-9\nPBDOT 1000", "PBDOT 3e-9"),
        ("tempo2", "BRAKE 3e4", f"F2 {3e4 * 9e-26 / SPIN}\nF3 {3e4 * 59999 * -27e-39 / SPIN**2}"),
        ("tempo2", "WAVE_FREQ 2\nWAVE_COS1 0.01", f"WAVE_OM {4 * np.pi / 365.25}\nWAVE1 0 0.01"),
        ("tempo", "DM 1\nDM001 0.5\nXDOT1 30", "DM 1\nDM1 0.5\nA1DOT 3e-11"),
    ],
)
def test_units_and_old_spellings(tmp_path, dialect, written, for_pint):
    par = PAR + SKY + "BINARY ELL1\nPB 7\nA1 0.005\nTASC 57000\nEPS1 0\nEPS2 0\n"
    rows = [row.replace(" 0 ", " 1400 ") for row in lines()]

    def read(extra, dialect):
        return load(tmp_path, par + extra, rows, dialect=dialect, keep_noise_terms=False)

    assert same(read(written, dialect), read(for_pint, "pint"), 1e-10)
    assert not same(read(written, dialect), read("", "pint"), 1e-8)


def test_each_program_has_its_own_solar_wind(tmp_path):
    rows = [row.replace(" 0 ", " 100 ") for row in lines(site="coe")]
    still = load(tmp_path, PAR + SKY + "NE_SW 0", rows)
    assert same(load(tmp_path, PAR + SKY, rows), still)
    for version, density in ((5, 4), (2, 9.961)):
        toas = load(tmp_path, PAR + SKY + f"EPHVER {version}", rows)
        assert same(toas, load(tmp_path, PAR + SKY + f"NE_SW {density}", rows))
        assert not same(toas, still, 1e-6)


@pytest.mark.parametrize("stray", ["-padd -0.1", "second half", "-to 55000.1"])
def test_a_stray_line_is_skipped_with_a_warning(tmp_path, stray):
    toas = load(tmp_path, tim=["C" + lines()[0], stray, *lines()[1:30]])
    assert_residuals(toas, SIGNAL[1:30])
    assert f"'{stray}' (a.tim, line 3)" in said(toas, "warning")


@pytest.mark.parametrize(
    ("name", "warned"),
    [
        ("J0835-4510_1.ar", True),
        ("J0001+0001.ar", False),
        ("B2358-00.ar", False),
        ("2015-05-18", False),
    ],
)
def test_toas_that_name_another_pulsar(tmp_path, name, warned):
    toas = load(tmp_path, tim=[f"{name} {row.split(maxsplit=1)[1]}" for row in lines()])
    assert ("different pulsars" in said(toas, "warning")) == warned


def test_another_pulsars_pulse_numbers_are_not_refitted_away(tmp_path):
    toas = load(tmp_path, PAR.replace("8.25", "3.7"), lines(numbered=True))
    assert not toas.phase_connected
    assert "different pulsars" in said(toas, "warning")


@pytest.mark.parametrize(
    ("extra", "explanation"),
    [("TRES 9000\nNTOA 45", "fitted to 45 TOAs"), (f"TRES {SIGNAL.std() * 1e6}", "equal weights")],
)
def test_a_different_tres_is_explained(tmp_path, extra, explanation):
    rows = np.where(np.abs(SIGNAL) < 1e-3, lines(), [r.replace(" 10.0 ", " 90 ") for r in lines()])
    toas = load(tmp_path, PAR + extra, rows)
    assert explanation in said(toas, "info")
