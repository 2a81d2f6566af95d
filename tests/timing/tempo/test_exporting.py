import numpy as np
import pytest

import kfcore
from kfcore.archive import to_archive
from kfcore.errors import InputError
from kfcore.timing.examples import read_pulsar
from kfcore.timing.tempo.exporting import export_par_tim
from kfcore.timing.tempo.toas import read_toas
from tests.timing.pulsar import DAYS, PAR, SIGNAL, SKY, lines, load
from tests.timing.tempo.test_real_data import plain_pint  # noqa: F401 - a fixture

LATE = DAYS > -5
ORBIT = "BINARY DD\nPB 7 1\nA1 0.001 1\nT0 57000\nSINI 0.8\n"
FILES = {
    "plain": "",
    "stale": "F0 8.25000002",
    "noise terms": "F2 1e-23\nWAVE_OM 0.02\nWAVE1 0.003 0",
    "jumps": "JUMP -be NEW\nJUMP FREQ 420 470 0.001 1\nJUMP SCALED -x 0.001 1\nSATJUMP -x 2 0.002",
    "dispersion": "DM 0.1 1\nDM_S1YR 0.01 1\nDMMODEL DM 1\nDMOFF 56900 0.01 0\nDMOFF 57100 0 0",
    "orbit": ORBIT + "M2 -0.1 1",
    "glitch": "GLEP_1 57015\nGLF0_1 1e-9 1\nGLF0D2_1 1e-9 1\nGLTD2_1 30\nECORR -be NEW 3",
    "tcb": "UNITS TCB\nTNGlobalEF 2",
}


def write(folder, texts):
    paths = folder / "out.par", folder / "out.tim"
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    return paths


@pytest.mark.parametrize("extra", FILES.values(), ids=FILES)
def test_pint_reads_back_the_corrected_residuals(tmp_path, plain_pint, extra):  # noqa: F811
    rows = [
        row.replace(" 0 ", f" {400 + 50 * (i % 3)} ")
        + f" -x {i % 3} -be {'NEW' if late else 'OLD'}"
        for i, (row, late) in enumerate(zip(lines(SIGNAL), LATE, strict=True))
    ]
    rows[5] += " -padd 0.01 -radd 0.001 -to 0.002"
    toas = load(tmp_path, PAR + SKY + extra, rows[::-1]).take(np.arange(40) % 7 != 3)
    seconds, spin = toas.reference.seconds(toas.mjd), toas.reference.omega / (2 * np.pi)
    corrections = {"F0": 1e-10, "F1": -1e-17, "F2": 1e-24}
    expected = toas.residual + seconds * (1e-10 + seconds * (-5e-18 + seconds * 1e-24 / 6)) / spin
    for k, name in enumerate(toas.design_names):
        corrections[name] = 2e-6 / np.abs(toas.design[:, k]).max()
        expected = expected + toas.design[:, k] * corrections[name]

    paths = write(tmp_path, export_par_tim(toas, corrections))
    assert paths[1].read_text().count("\nC ") == 6
    assert np.ptp(plain_pint(*paths)[0] - expected) < 2e-8
    again = read_toas(*paths)
    np.testing.assert_allclose(again.scaled_error, toas.scaled_error)
    np.testing.assert_array_equal(again.ecorr, toas.ecorr)
    assert (again.dialect, again.phase_connected) == ("pint", True)


@pytest.mark.parametrize("name", ["J0437-4715", "J1740-3015"])
def test_real_pulsars_read_back(shared, tmp_path, plain_pint, name):  # noqa: F811
    toas = kfcore.load(shared / "utmost" / name)
    paths = write(tmp_path, export_par_tim(toas))
    assert np.ptp(plain_pint(*paths)[0] - toas.residual) < 1e-8


def test_a_saved_pulsar_exports_as_the_loaded_one_does(tmp_path):
    toas = load(tmp_path, PAR + "JUMP MJD 57000 58000")
    (tmp_path / "x.kfdata").write_bytes(to_archive(toas, kind="pulsar", summary={}))
    assert export_par_tim(read_pulsar(tmp_path / "x.kfdata")) == export_par_tim(toas)
    with pytest.raises(InputError, match="no free parameter called PX"):
        export_par_tim(toas, {"PX": 1})
