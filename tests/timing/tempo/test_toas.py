"""Each kind of fault, on small files with known answers."""

import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest

from kfcore.data import DAY
from kfcore.errors import InputError
from tests.timing.pulsar import (
    DAYS,
    EPOCH,
    F0,
    F1,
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
SECONDS = np.array([float(mjd - EPOCH) * DAY for _, mjd in pulses()])
ODD = np.arange(len(DAYS)) % 2 == 1
K = 1 + Decimal("1.55051979176e-8")


def flagged(rows, chosen, flag):
    return [f"{row} {flag}" if pick else row for row, pick in zip(rows, chosen, strict=True)]


def test_clean_files_give_the_residuals_and_no_notices(tmp_path):
    toas = load(tmp_path)
    assert_residuals(toas)
    assert (toas.name, toas.notices, toas.design) == ("J0001+0001", (), None)
    assert toas.wrms_us == pytest.approx(SIGNAL.std() * 1e6)
    assert toas.reference.omega == 2 * np.pi * SPIN
    np.testing.assert_allclose(toas.mjd, 57000 + SECONDS / DAY, rtol=0, atol=1e-10)
    np.testing.assert_allclose(toas.error, 1e-5)


def test_importing_the_readers_leaves_pint_and_astropy_alone():
    code = (
        "import sys; from kfcore.timing import folders, utmost, windows;"
        "from kfcore.timing.tempo import toas, writing;"
        "print([m for m in ('pint', 'astropy') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def in_tcb(mjd):
    origin = Decimal("43144.0003725")
    return (mjd - origin) * K + origin


@pytest.mark.parametrize("marker", ["UNITS TCB", "EPHVER 5"])
def test_tcb_files_are_converted(tmp_path, marker):
    par = f"F0 {F0 / K}\nF1 {F1 / K**2}\nPEPOCH {in_tcb(EPOCH)}\n{marker}\n"
    toas = load(tmp_path, par, [f"x 0 {in_tcb(mjd)} 10 bat" for _, mjd in pulses()])
    assert_residuals(toas)
    assert toas.reference.omega == pytest.approx(2 * np.pi * SPIN, rel=1e-14)
    assert "TCB" in said(toas)


@pytest.mark.parametrize(
    ("par", "notice"),
    [
        (PAR.replace("E-13", "D-13"), ""),
        (PAR.lower().replace("j0001", "J0001"), ""),
        (PAR + "C F0 3\n# F0 4\nNITS 1\nTNRedAmp -10\nTRES nan\nECL IERS2010\n" + SKY, ""),
        (PAR + "WAVE_OM 0.01\nSIFUNC 2 0\nDM 10\nDM2 0\nGLEP_1 0\nGLF0_1 0", ""),
        (PAR + "NE_SW 0\nSOLARN0 0.00\n" + SKY, "repeats NE_SW"),
        (PAR + "PMRA 5\n" + SKY, "no POSEPOCH"),
        ("F0 3\n" + PAR, "different values for F0"),
        (PAR + "TRACK -2\n", "no pulse numbers"),
        (PAR + "FLUX 3\n", "unknown to PINT: FLUX"),
        (PAR.replace("UNITS TDB", ""), "read as TDB"),
        (f"P0 {1 / F0}\nP1 {-F1 / F0**2}\nPEPOCH 57000\n", "P0 was converted"),
        (f"P {1 / F0}\nPDOT {-F1 / F0**2 * 10**15}\nPEPOCH 57000\n", "units of 1e-15"),
        (PAR + "GLEP_1 57000\nGLF0D_1 1e-7\n", "no decay time"),
    ],
)
def test_other_spellings_of_the_par_file(tmp_path, par, notice):
    toas = load(tmp_path, par)
    assert_residuals(toas)
    assert notice in said(toas) if notice else toas.notices == ()


@pytest.mark.parametrize(
    ("par", "message"),
    [
        ("PSR x\n", "neither F0 nor P0"),
        ("F0 8\n", "no PEPOCH"),
        (PAR.replace("8.25", "nan"), "line 2: F0 needs a number"),
        (PAR.replace("8.25", "-8"), "line 2: F0 is not"),
        (PAR + "DM ten\n", "line 6: DM needs a number"),
        (PAR + "RAJ east\nDECJ 10:00:00\n", "line 6: RAJ cannot be 'east'"),
        (PAR + "RAJ 10:00:00\n", "DECJ"),
        (PAR.replace("TDB", "UTC"), "UNITS must be"),
        (PAR + "PB 3\n", "line 6: PB describes an orbit"),
        (PAR + "BINARY DDT\n", "line 6: BINARY DDT"),
        (PAR + "RAJ 05 30 00\nDECJ 10:00:00\n", "line 6: RAJ needs colons"),
        (PAR + SKY + "PMELONG 3", "line 9: PMELONG is ecliptic"),
        (PAR.replace("57000", "2457000.5"), "line 4: PEPOCH must be an MJD"),
        (PAR + "EXPEP_1 57000\nEXPPH_1 0", "PINT cannot use this timing model"),
        (PAR + "F2 1e10", "vast"),
        (PAR + "WAVE1 1 1", "line 6: WAVE1 needs its frequency"),
        (PAR + "DMX_0001 1", "line 6: DMX_0001 needs its range"),
        (PAR + "FD99999999 1", "line 6: FD99999999 has too high an index"),
        (PAR + "EQUAD 1e299", "line 6: EQUAD is too large"),
        (PAR + "JUMP MJD 57000 58000 1e99", "line 6: JUMP is too large"),
        (PAR + "BINARY DD\nPB 3\nT0 57000\nA1 -1\n", "A1"),
        (PAR + "GLF0_1 1e-6\n", "line 6: GLF0_1 needs the glitch's epoch"),
        (PAR + "JUMP backend x 1\n", "line 6: JUMP must choose"),
        (PAR + "EFAC -f x 0\n", "line 6: EFAC must be positive"),
        (PAR + "START 59000 1\n", "START leaves no TOAs"),
    ],
)
def test_a_bad_par_file_is_refused_by_name(tmp_path, par, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, par)


def test_sites_must_be_known_and_need_a_position(tmp_path):
    with pytest.raises(InputError, match="line 2: 'atlantis' is not a known observatory"):
        load(tmp_path, PAR + SKY, lines(site="atlantis"))
    with pytest.raises(InputError, match="no RAJ or ELONG"):
        load(tmp_path, PAR, lines(site="pks"))


def test_unsorted_and_simultaneous_toas(tmp_path):
    toas = load(tmp_path, tim=lines()[::-1] + [row.replace(" 0 ", " 1400 ") for row in lines()])
    assert_residuals(toas, np.repeat(SIGNAL, 2))
    assert "sorted by time" in said(toas)


@pytest.mark.parametrize("n", [1, 2, 3, 8])
def test_a_handful_of_toas_loads(tmp_path, n):
    assert_residuals(load(tmp_path, tim=lines()[:n]), SIGNAL[:n])
    assert_residuals(load(tmp_path, tim=lines(numbered=True)[:1] * n), np.zeros(n))


def test_repeated_lines_are_pointed_out(tmp_path):
    assert "3 TOAs twice" in said(load(tmp_path, tim=lines() + lines()[:3]), "warning")


def test_start_and_finish_count_only_when_switched_on(tmp_path):
    toas = load(tmp_path, PAR + "START 56995 1\nFINISH 57100\n")
    assert_residuals(toas, SIGNAL[DAYS > -5])


def test_zero_errors(tmp_path):
    rows = lines()
    rows[3] = rows[3].replace(" 10.0 ", " 0 ")
    toas = load(tmp_path, tim=rows)
    assert_residuals(toas, np.delete(SIGNAL, 3))
    assert "zero error (a.tim, line 5)" in said(toas)

    noise = np.random.default_rng(0).normal(0, 1e-4, len(DAYS))
    toas = load(tmp_path, tim=[row.replace(" 10.0 ", " 0 ") for row in lines(noise)])
    assert toas.error[0] == pytest.approx(1e-4, rel=0.4)
    assert "zero error" in said(toas, "warning")


def test_backend_and_global_error_scaling(tmp_path):
    rows = flagged(flagged(lines(), ODD, "-f A"), ~ODD, "-f B")
    scaling = "T2EFAC -f A 2\nT2EQUAD -f A 5\nTNEF -f B 3\nTNEQ -f B -5\n"
    toas = load(tmp_path, PAR + scaling + "TNGlobalEF 1.5\nTNGLobalEQ -4\n", rows)
    # tempo2 applies the global terms after T2EFAC and before TNEF.
    overall = np.hypot(1.5 * np.where(ODD, 2 * np.hypot(10, 5), 10), 100)
    expected = np.where(ODD, overall, np.hypot(3 * overall, 10)) * 1e-6
    np.testing.assert_allclose(toas.scaled_error, expected)
    assert toas.wrms_us == pytest.approx(SIGNAL.std() * 1e6)


def test_time_offsets_and_added_phase(tmp_path):
    early = [f"x 0 {mjd - Decimal('0.03') / 86400} 10 @" for _, mjd in pulses()]
    toas = load(tmp_path, tim=[*lines()[:20], "TIME 0.03", *early[20:]])
    assert_residuals(toas)
    assert "time offsets to 20 TOAs" in said(toas)
    toas = load(tmp_path, tim=flagged(lines(SIGNAL - 0.4 / SPIN * ODD), ODD, "-padd 0.4"))
    assert_residuals(toas)
    assert "phase offsets to 20 TOAs" in said(toas)


def test_phase_commands_count_the_turns(tmp_path):
    turns = 1e-3 * (DAYS - DAYS[0]) ** 1.5
    rows = []
    for row, step in zip(lines(turns / SPIN), np.diff(np.round(turns), prepend=0), strict=True):
        rows += [f"PHASE {step:.0f}", row]
    toas = load(tmp_path, PAR + f"TRES {turns.std() / SPIN * 1e6}\n", rows)
    assert_residuals(toas, turns / SPIN)
    assert "phase offsets" in said(toas)
    assert not said(toas, "warning")


@pytest.mark.parametrize("selector", ["-be new", "MJD 56995 58000", "TEL ssb", "FREQ 1 2000"])
def test_jumps_in_the_par_file(tmp_path, selector):
    late = DAYS > -5
    rows = flagged(lines(SIGNAL - 0.02 * late), late, "-be new")
    rows = [row.replace(" 0 ", " 1400 ") if "new" in row else row for row in rows]
    toas = load(tmp_path, PAR + f"JUMP {selector} 0.02 1\n", rows)
    if selector == "TEL ssb":
        assert_residuals(toas, SIGNAL - 0.02 * late)
    else:
        assert_residuals(toas)
        np.testing.assert_array_equal(toas.design[:, 0], late)


def test_a_toa_may_belong_to_several_jumps_of_one_flag(tmp_path):
    late = DAYS > -5
    rows = flagged(flagged(lines(SIGNAL - 0.02 * late - 0.01 * ODD), late, "-j A"), ODD, "-j B")
    assert_residuals(load(tmp_path, PAR + "JUMP -j A 0.02\nJUMP -j B 0.01", rows))


def test_the_limit_on_jumps(tmp_path):
    with pytest.raises(InputError, match="limit of 500 JUMPs"):
        load(tmp_path, tim=["JUMP", lines()[0], "JUMP"] * 501)


@pytest.mark.parametrize("size", [0.01, 0.5 / SPIN])
def test_jumps_in_the_tim_file(tmp_path, size):
    block = (np.arange(40) >= 10) & (np.arange(40) < 25)
    rows = lines(SIGNAL - size * block)
    rows = [*rows[:10], "JUMP", *rows[10:25], "JUMP", *rows[25:]]
    toas = load(tmp_path, tim=rows)
    assert_residuals(toas, tolerance=3e-5)
    np.testing.assert_array_equal(toas.design[:, 0], block)
    assert "Estimated 1 JUMP" in said(toas)
    assert_residuals(load(tmp_path, PAR + f"JUMP_1 {size!r}\n", rows))


@pytest.mark.parametrize(
    ("terms", "absorbed"),
    [
        ("F2 1e-22 1", -1e-22 * SECONDS**3 / 6 / SPIN),
        ("F3 1e-28", -1e-28 * SECONDS**4 / 24 / SPIN),
        ("WAVE_OM 0.02 0\nWAVE1 0.3 0", -0.3 * np.sin(0.02 * SECONDS / DAY)),
        ("SIFUNC 2 0\nIFUNC1 56000 -1 0\nIFUNC2 58000 1 0", -SECONDS / DAY / 1000),
        ("WXFREQ_0001 0.01\nWXSIN_0001 0.01 1\nWXCOS_0001 0", 0.01 * np.sin(0.02 * np.pi * DAYS)),
    ],
)
def test_terms_that_absorb_timing_noise_are_put_back(tmp_path, terms, absorbed):
    files = (PAR + terms, lines(SIGNAL + absorbed))
    toas = load(tmp_path, *files)
    assert_residuals(toas, SIGNAL + absorbed)
    assert toas.design is None
    assert "back in the residuals" in said(toas)
    assert_residuals(load(tmp_path, *files, keep_noise_terms=False), tolerance=1e-7)


def test_glitches_stay_subtracted_and_enter_the_design(tmp_path):
    since = np.maximum(SECONDS - 15 * DAY, 0)
    turns = 0.2 * (since > 0) + 1e-7 * since
    glitch = "GLEP_1 57015 1\nGLPH_1 0.2 1\nGLF0_1 1e-7 1\n"
    toas = load(tmp_path, PAR + glitch, lines(SIGNAL - turns / SPIN))
    assert_residuals(toas, tolerance=1e-8)
    assert toas.design_names == ("GLPH_1", "GLF0_1")
    np.testing.assert_allclose(toas.design, np.c_[since > 0, since] / SPIN, rtol=1e-5)
    assert "glitch at MJD 57015.0" in said(toas)


@pytest.mark.parametrize(("index", "notice"), [("", "glitch at"), ("_3", "renumbered")])
def test_glitches_need_not_be_numbered_from_one(tmp_path, index, notice):
    turns = 1e-7 * np.maximum(SECONDS - 15 * DAY, 0)
    glitch = f"GLEP{index} 57015\nGLF0{index} 1e-7"
    toas = load(tmp_path, PAR + glitch, lines(SIGNAL - turns / SPIN))
    assert_residuals(toas, tolerance=1e-8)
    assert notice in said(toas)


def test_a_glitch_with_two_recoveries(tmp_path):
    since = np.maximum(SECONDS - 15 * DAY, 0)
    turns = sum(-1e-7 * days * DAY * np.expm1(-since / (days * DAY)) for days in (10, 50))
    glitch = "GLEP_1 57015\nGLF0D_1 1e-7\nGLTD_1 10\nGLF0D2_1 1e-7\nGLTD2_1 50"
    toas = load(tmp_path, PAR + glitch, lines(SIGNAL - turns / SPIN))
    assert_residuals(toas, tolerance=1e-8)
    assert "further recovery GLF0D2_1" in said(toas)


def orbit_delay(shapiro_seconds=0.0):
    """A circular orbit of 7 d and 0.5 lt-s, at the times of emission."""
    sine = np.sin(2 * np.pi * SECONDS / (7 * DAY))
    return 0.5 * sine - 2 * shapiro_seconds * np.log(1 - 0.8 * sine)


ORBIT = SKY + "PB 7\nA1 0.5\n"


@pytest.mark.parametrize(
    ("orbit", "mass", "notice"),
    [
        ("BINARY T2\nTASC 57000\nEPS1 0\nEPS2 0", 0, "ELL1 model"),
        ("BINARY T2\nT0 57000\nOM 0\nECC 0\nMTOT 2.5\nOMDOT 0", 0, "MTOT"),
        ("BINARY DD\nT0 57001.75\nOM 90", 0, ""),
        ("BINARY DD\nT0 57000\nOM 0\nECC -1e-9", 0, "ECC is negative"),
        ("BINARY DD\nT0 57000\nSINI 0.8\nM2 -30", -30, "M2 is negative"),
        ("BINARY DD\nT0 57000\nSINI 1.02\nM2 0", 0, "SINI 1.02"),
        ("BINARY BT\nT0 57000\nFB1 0 1", 0, "FB1 is zero"),
        ("BINARY BTX\nT0 57000\nFB1 1e-30", 0, "mixes PB with FB"),
        ("BINARY MSS\nT0 57000", 0, "no MSS model"),
        ("BINARY T2\nT0 57000\nH3 1e-9", 0, "DD orbit: H3"),
        ("BINARY T2\nT0 57000\nH3 1.8470591e-6\nH4 9.235296e-7", 3, "H4 was converted"),
        ("BINARY DDK\nT0 57000\nKIN 53.1301\nKOM 10\nM2 3", 3, "no positive PX"),
        ("BINARY T2\nT0 57000\nKIN 53.1301\nKOM 10\nSINI KIN\nM2 3", 3, "DDK model"),
    ],
)
def test_orbits_that_pint_refuses(tmp_path, orbit, mass, notice):
    # Each pulse leaves on time, and arrives after the orbit's delay.
    delays = orbit_delay(4.925490947e-6 * mass)
    rows = [
        f"x 0 {mjd + Decimal(delay) / 86400} 10 @"
        for (_, mjd), delay in zip(pulses(), delays, strict=True)
    ]
    toas = load(tmp_path, PAR + ORBIT + orbit, rows)
    assert_residuals(toas, tolerance=2e-8)
    from_node = toas.orbital_phase - SECONDS / (7 * DAY)
    assert np.abs(np.sin(4 * np.pi * from_node)).max() < 1e-5
    assert notice in said(toas)


WANDER = 1.5 * np.sin(DAYS / 70) / SPIN
SCRAMBLE = np.random.default_rng(1).uniform(-0.5, 0.5, len(DAYS)) / SPIN


def spin_residuals(toas):
    """The residuals about the true spin line, whatever line was refitted."""
    line = toas.reference
    ahead = (line.omega / (2 * np.pi) - SPIN) * SECONDS
    ahead += (line.spindown / (2 * np.pi) - float(F1)) * SECONDS**2 / 2
    return (toas.residual * line.omega / (2 * np.pi) - ahead) / SPIN


def test_residuals_that_wrap_are_unwrapped(tmp_path):
    toas = load(tmp_path, tim=lines(WANDER))
    assert np.ptp(spin_residuals(toas) - WANDER) < 1e-7
    assert toas.phase_connected
    assert "unwrapped" in said(toas)


def test_a_stale_f0_is_refitted_from_the_pulse_numbers(tmp_path):
    toas = load(
        tmp_path, PAR.replace("8.25", "8.25001") + "TRACK -2", lines(0 * DAYS, numbered=True)
    )
    assert_residuals(toas, 0 * DAYS, tolerance=1e-8)
    assert toas.reference.omega == pytest.approx(2 * np.pi * SPIN, rel=1e-14)
    assert toas.reference.spindown == pytest.approx(2 * np.pi * float(F1), rel=1e-7, abs=0)
    assert toas.wrms_us > 1e6
    assert "refitted" in said(toas)


def test_pulse_numbers_on_only_some_toas(tmp_path):
    rows = np.where(DAYS < 0, lines(WANDER, numbered=True), lines(WANDER))
    toas = load(tmp_path, PAR + "TRACK -2", rows)
    assert np.ptp(spin_residuals(toas) - WANDER) < 1e-7
    assert toas.phase_connected
    assert "inferred for 20 TOAs" in said(toas)


def test_wrong_pulse_numbers_are_recounted(tmp_path):
    rows = [f"x 0 {mjd} 10 @ -pn {number + (mjd > 57015)}" for number, mjd in pulses()]
    toas = load(tmp_path, tim=rows)
    assert_residuals(toas)
    assert f"first at MJD {57000 + DAYS[22]:.1f}" in said(toas)


def test_a_loss_of_phase_connection_is_dated(tmp_path):
    toas = load(tmp_path, tim=lines(np.where(DAYS > 45, SCRAMBLE, SIGNAL)))
    assert not toas.phase_connected
    assert f"in doubt at MJD {57000 + DAYS[25]:.1f}" in said(toas, "warning")


def test_the_wrong_par_file_is_flagged(tmp_path):
    toas = load(tmp_path, PAR.replace("8.25", "8.3171") + "TRES 1400")
    assert not toas.phase_connected
    assert "TRES is 1400" in said(toas, "warning")
