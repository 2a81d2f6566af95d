from dataclasses import replace

import numpy as np
import pytest

from kfcore.data import Glitch, Recovery, SpinLine, Toas, Truth
from kfcore.errors import InputError
from kfcore.timing.tempo.isolation import isolated_pint
from kfcore.timing.tempo.toas import read_toas
from kfcore.timing.tempo.writing import write_par_tim


def simulated(omega, size):
    rng = np.random.default_rng(3)
    mjd = 57000 + np.cumsum(0.1 + rng.exponential(12, 100))
    walk = np.cumsum(np.cumsum(rng.normal(size=100) * np.gradient(mjd) ** 0.5) * np.gradient(mjd))
    return Toas(
        name="Twin of J0001",
        mjd=mjd,
        residual=size * walk / walk.std(),
        error=rng.uniform(1e-6, 1e-4, 100),
        reference=SpinLine(57600.123, omega, -2.4e-12),
        efac=1.2,
        equad=2e-5,
        truth=Truth("two", {"tau": 1e7}, {}, mjd, mjd, {}),
    )


@pytest.mark.parametrize(("omega", "size"), [(49.28, 1e-3), (49.28, 30.0), (4000.1, 1e-5)])
def test_both_readers_give_back_the_residuals(tmp_path, omega, size):
    toas = simulated(omega, size)
    par, tim = tmp_path / "x.par", tmp_path / "x.tim"
    write_par_tim(toas, par, tim)
    assert "Simulated" in tim.read_text()
    assert "# tau = 10000000.0" in par.read_text()

    back = read_toas(par, tim)
    assert np.ptp(back.residual - toas.residual) < 1e-9
    assert np.abs(back.mjd - toas.mjd).max() * 86400 < 1.01 * np.pi / omega
    np.testing.assert_allclose(back.scaled_error, toas.scaled_error, rtol=1e-12)
    assert back.reference.omega == pytest.approx(omega, rel=1e-15)
    assert (back.notices, back.phase_connected) == ((), True)

    with isolated_pint():
        from pint.models import get_model_and_toas
        from pint.residuals import Residuals

        model, table = get_model_and_toas(str(par), str(tim))
        turns = Residuals(table, model, subtract_mean=False).phase_resids.value
    assert np.abs(turns * 2 * np.pi / omega - toas.residual).max() < 1e-9


def test_a_timing_model_is_not_dropped_silently(tmp_path):
    toas = replace(simulated(50.0, 1e-3), design=np.ones((100, 1)), design_names=("RAJ",))
    with pytest.raises(InputError, match="timing model"):
        write_par_tim(toas, tmp_path / "x.par", tmp_path / "x.tim")


def test_bands_flags_and_glitches_read_back(tmp_path):
    odd = np.arange(100) % 2 == 1
    glitch = Glitch(57500.3, 0.1, 2e-5, -1e-14, 1e-23, (Recovery(1e-7, 20), Recovery(3e-7, 90)))
    toas = replace(
        simulated(49.28, 1e-3),
        frequency_mhz=np.where(odd, 1400.5, 0),
        ecorr=np.where(odd, 3e-5, 0),
        flags={"be": np.where(odd, "new", "")},
        glitches=(glitch, Glitch(57900, f0=1e-8)),
    )
    write_par_tim(toas, tmp_path / "x.par", tmp_path / "x.tim")
    back = read_toas(tmp_path / "x.par", tmp_path / "x.tim")
    assert np.ptp(back.residual - toas.residual) < 1e-9
    assert back.glitches == toas.glitches
    np.testing.assert_array_equal(back.frequency_mhz, toas.frequency_mhz)
    np.testing.assert_array_equal(back.flags["be"], toas.flags["be"])
    np.testing.assert_allclose(back.ecorr, toas.ecorr)
    assert "pn" not in back.flags
