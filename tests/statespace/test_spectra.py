"""Spectra and jumps, against periodograms and jumps of simulated stars."""

import numpy as np
import pytest
from scipy import signal

import kfcore
from kfcore.data import DAY, YEAR
from kfcore.models.one import power_law_amplitude
from kfcore.models.two import Two, long_term_noise
from kfcore.statespace.spectra import jump_variance, spectra

STAR = {"r": 3.0, "tau": 2e6, "Qc": 1e-24, "Qs": 2e-23}
DYNAMICS = Two(STAR | {"lag": 0.0}, None).dynamics()
MJD = 57000.0 + np.arange(2**17)


@pytest.fixture(scope="module")
def truth():
    return kfcore.simulate_frequencies(STAR, MJD, 1e-9).truth


@pytest.mark.parametrize("omega", [3.0, 49.28])
def test_the_amplitude_is_that_of_the_one_sided_spectrum_of_the_residuals(omega):
    toas = kfcore.simulate_toas({"Qc": 1e-24}, MJD, 1e-12, model="one", omega=omega)
    # Second differences whiten an f⁻⁴ spectrum, so that nothing leaks.
    f, power = signal.welch(np.diff(toas.residual, 2), 1 / DAY, nperseg=1024, detrend=False)
    f, power = f[2:100], power[2:100] / (2 * np.sin(np.pi * f[2:100] * DAY)) ** 4
    squared = np.mean(power * 12 * np.pi**2 / YEAR**3 * (f * YEAR) ** 4)
    expected = np.log10(power_law_amplitude(1e-24, omega))
    assert np.log10(squared) / 2 == pytest.approx(expected, abs=0.01)


def test_spectra_match_periodograms(truth):
    crust, fluid = np.diff(truth.crust), np.diff(truth.superfluid)
    pairs = [(crust, crust), (fluid, fluid), (crust, fluid)]
    for (a, b), pair in zip([(0, 0), (1, 1), (0, 1)], pairs, strict=True):
        f, power = signal.csd(*pair, 1 / DAY, nperseg=2048, detrend=False)
        f, power = f[2:122], power[2:122] / (2 * np.sin(np.pi * f[2:122] * DAY)) ** 2
        ratio = power / 2 / spectra(DYNAMICS, 2 * np.pi * f)[0, :, a, b]
        np.testing.assert_allclose(ratio.reshape(4, -1).mean(axis=1), 1, atol=0.1)


def test_jumps_grow_from_the_crusts_noise_to_the_whole_stars(truth):
    days = np.array([1, 10, 100])
    measured = [np.mean((truth.crust[k:] - truth.crust[:-k]) ** 2) for k in days]
    np.testing.assert_allclose(measured, jump_variance(DYNAMICS, days * DAY), rtol=0.1)
    dt = np.array([1.0, 1e12])
    limits = [STAR["Qc"], long_term_noise(STAR["r"], STAR["Qc"], STAR["Qs"])]
    np.testing.assert_allclose(jump_variance(DYNAMICS, dt) / dt, limits, rtol=1e-4)
