from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import DEFAULT_PARAMETERS
from kfcore.parameters import MODELS
from kfcore.settings import Settings
from kfcore.statespace.lanes import WIDTH
from kfcore.statespace.model import SPINDOWN
from tests import oracles
from tests.statespace.cases import stars, toa_cases

TOA = Settings(domain="toa")


@pytest.fixture(scope="module")
def twin():
    return Problem(kfcore.load("J1359-6038-simulated"), TOA)


@settings(max_examples=150)
@given(
    toa_cases(), st.none() | stars(st.just(1e-5)), st.sampled_from(["two", "two", "one", "white"])
)
def test_every_form_of_the_likelihood_matches_the_generalised_covariance(case, wrong, model):
    data, values = case
    values = (wrong or values) | dict(MODELS[model].pinned)
    problem = Problem(data, TOA.but(model=model))
    theta = problem.theta(values)
    expected = pytest.approx(oracles.toa_log_likelihood(data, values), rel=1e-6, abs=1e-4)
    assert problem.likelihood(theta) == expected
    assert problem.likelihood.marginal(theta[None], problem.priors)[0] == expected
    assert problem.track(values).log_likelihood == expected


@settings(max_examples=50)
@given(toa_cases())
def test_the_smoother_matches_dense_kriging_with_the_timing_model_free(case):
    data, values = case
    track = Problem(data, TOA).track(values)
    nodes = [0, np.searchsorted(track.mjd, data.mjd[3]), 200, -1]
    if data.design is not None:
        # By convention the offset stays with the phase, and the other terms have zero mean.
        data = replace(data, design=data.design - data.design.mean(axis=0))
    expected = oracles.toas(data, values, [(mjd, k) for k in range(3) for mjd in track.mjd[nodes]])
    phase = np.array(track.timing_noise) * [[-data.reference.omega], [data.reference.omega]]
    bands = [phase, np.array(track.crust), np.array(track.superfluid)]
    mean, sigma = np.hstack([band[:, nodes] for band in bands])
    np.testing.assert_allclose(sigma, expected.sigma, rtol=1e-4)
    np.testing.assert_allclose((mean - expected.mean) / sigma, 0, atol=1e-2)


def test_lanes_do_not_disturb_each_other(twin):
    thetas = twin.thetas(np.random.default_rng(0).random((2 * WIDTH + 3, len(twin.sampled))))
    expected = [twin.likelihood(theta) for theta in thetas]
    np.testing.assert_allclose(twin.likelihood.marginal(thetas, twin.priors), expected, rtol=1e-9)


def test_the_timing_model_absorbs_any_parabola(twin):
    parabola = np.polyval([1e-4, 0.02, -3], twin.data.mjd - 57000)
    moved = Problem(replace(twin.data, residual=twin.data.residual + parabola), TOA)
    theta = twin.theta(DEFAULT_PARAMETERS)
    assert moved.likelihood(theta) == pytest.approx(twin.likelihood(theta), abs=1e-5)


def test_the_likelihood_is_constant_along_the_ridge(twin):
    ridge = [{"r": r, "Qs": (8e-23 * (1 + r) ** 2 - 1.5e-24) / r**2} for r in (1e-2, 1.0, 1e2)]
    heights = [twin.likelihood(twin.theta(DEFAULT_PARAMETERS | point)) for point in ridge]
    assert np.ptp(heights) < 1e-8


def test_spindown_draws_agree_with_the_fitted_f1(twin):
    f1 = twin.track(DEFAULT_PARAMETERS).timing[1]
    thetas = np.tile(twin.theta(DEFAULT_PARAMETERS), (2000, 1))
    twin.likelihood.draw(thetas, twin.priors, np.random.default_rng(0))
    scores = (thetas[:, SPINDOWN] / (2 * np.pi) - f1.value) / f1.error
    assert scores.mean() == pytest.approx(0, abs=0.07)
    assert scores.std() == pytest.approx(1, abs=0.05)
