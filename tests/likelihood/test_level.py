"""Scaling all the noise at once: which problems allow it, and its integral."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import kstest

import kfcore
from kfcore.likelihood.level import Levels
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.scaling import scaling_powers
from kfcore.likelihood.simulation import cadence

WHITE = {"efac": 2, "equad": 2}


@pytest.fixture(scope="module")
def toas():
    mjd = np.repeat(cadence(20, 900), 2)
    return kfcore.simulate_toas({}, mjd, 1e-4, frequency_mhz=np.tile([700.0, 1400.0], 20))


@pytest.mark.parametrize("n_free", [1, 6, 400, 10_000])
@pytest.mark.parametrize("ends", [(-5, 9), (0, 0.01), (0.2, 3), (-3, -0.1), (4, 9), (-6, -3)])
def test_the_integral_and_the_draws_are_those_of_a_fine_grid(n_free, ends):
    # Crowded towards both ends, where a steep tail has all its weight.
    edges = np.interp(np.cos(np.linspace(np.pi, 0, 400_001)), (-1, 1), ends)
    grid = (edges[1:] + edges[:-1]) / 2
    terms = 7 - n_free * (grid + np.exp(-grid)) / 2 + np.log(np.diff(edges))
    height, chi2, low, high = (np.full(2000, float(x)) for x in (7, n_free, *ends))
    levels = Levels(height, chi2, n_free)
    np.testing.assert_allclose(levels.integral(low, high), logsumexp(terms), rtol=0, atol=2e-3)
    below = np.cumsum(np.exp(terms - logsumexp(terms)))
    draws = levels.draw(low, high, np.random.default_rng(0))
    assert kstest(np.interp(draws, edges[1:], below), "uniform").pvalue > 0.001


@pytest.mark.parametrize(
    ("settings", "powers"),
    [
        ({"model": "two"}, {"Qc": 1, "Qs": 1}),
        ({"model": "two", "priors": {"Qs": 0}}, {"Qc": 1}),
        ({"model": "powerlaw", "jitter": True}, {"A": 2, "ecorr": 2}),
        ({"model": "periodic", "dm_noise": True}, {"Qc": 1, "swing": 2, "dm_noise": 2}),
    ],
)
def test_one_filter_gives_the_likelihood_at_every_level(toas, settings, powers):
    problem = Problem(toas, kfcore.Settings(domain="toa", **settings))
    powers = powers | WHITE
    assert scaling_powers(problem) == powers
    cube = np.random.default_rng(1).uniform(0.2, 0.7, (8, len(problem.sampled)))
    values, (height, chi2, n_free) = problem.values(cube), problem.levels(cube)
    louder = values | {name: values[name] * 5 ** (1 / k) for name, k in powers.items()}
    expected = height - n_free * np.log(5) / 2 - chi2 / 10
    np.testing.assert_allclose(problem.marginal(louder), expected, rtol=1e-7)


@pytest.mark.parametrize(
    "settings",
    [
        {"priors": {"Qs": 1e-40}},
        {"priors": {"Qc": kfcore.Prior.uniform(0, 1e-20)}},
        {"priors": {"efac": 1}},
        {"fit_f2": True},
    ],
)
def test_a_scale_of_its_own_rules_it_out(toas, settings):
    assert not scaling_powers(Problem(toas, kfcore.Settings(domain="toa", **settings)))


def test_so_do_the_ecorr_of_a_par_file_and_a_prior_on_the_spin_down(toas):
    stated = replace(toas, ecorr=np.full(len(toas), 1e-9))
    assert not scaling_powers(Problem(stated, kfcore.Settings(domain="toa")))
    free = kfcore.Settings(priors={"efac": (0.1, 10), "equad": (1e-12, 1e-6)})
    assert not scaling_powers(Problem(kfcore.load("J1359-6038"), free))
