"""The spectrum and ν̇(t), against stars whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.checks.look.evidence import Balance
from kfcore.checks.look.nudot import spindown_history
from kfcore.checks.look.spectrum import band_powers
from kfcore.likelihood.problem import Problem
from tests import kinds

DAY, YEAR = kinds.DAY, kinds.YEAR
TOAS = kfcore.Settings(domain="toa", model="powerlaw")


def test_the_spectrum_is_unbiased_even_if_the_assumed_power_law_is_wrong():
    gamma = 6.0
    cadence, rng, amplitude = kinds.plain_cadence(80, error=2e-6), np.random.default_rng(1), 1e-11
    level = amplitude**2 / (12 * np.pi**2) * YEAR ** (3 - gamma)
    wrong = {"A": 1.4 * amplitude, "gamma": gamma - 0.3, "efac": 1.0, "equad": 0.0}
    powers = []
    for _ in range(150):
        residual = level**0.5 * kinds.power_law_signal(cadence, gamma, rng)
        residual += cadence.error * rng.standard_normal(len(cadence))
        problem = Problem(replace(cadence, residual=residual), TOAS)
        _, frequency, power, _, floor = band_powers(problem, wrong)
        powers.append(power)
    assert floor == pytest.approx(2 * 2e-6**2 * cadence.span_days * DAY / 80, rel=0.05)
    ratios = powers / (floor + level * frequency**-gamma)
    assert ratios.mean(axis=0) == pytest.approx(1, abs=0.25)
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_the_band_of_nudot_holds_the_truth_as_often_as_it_should():
    cadence, scores = kinds.plain_cadence(100), []
    hours = np.arange(int(cadence.span_days * 24) + 2)
    for seed in range(8):
        rng = np.random.default_rng(seed)
        spin = np.cumsum(rng.standard_normal(len(hours))) * np.sqrt(1e-24 * 3600)
        mjd, line = cadence.mjd[0] + hours / 24, cadence.reference
        residual = -np.interp(cadence.mjd, mjd, np.cumsum(spin) * 3600) / line.omega
        toas = replace(cadence, residual=residual + cadence.error * rng.standard_normal(100))
        found = spindown_history({"one": Balance(toas, lambda: False).sure(TOAS, "one")}, [])
        before, after = (np.interp(found.mjd + x * found.days, mjd, spin) for x in (-0.5, 0.5))
        truth = (line.spindown + (after - before) / (found.days * DAY)) / (2 * np.pi)
        scores.append((found.nudot - truth) / found.sigma)
        assert np.median(found.sigma) < 0.7 * truth.std()
    assert np.std(scores) == pytest.approx(1, abs=0.2)
