from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import typical_star
from kfcore.settings import Settings
from tests import oracles
from tests.statespace.cases import stars, toa_cases

TOA = Settings(domain="toa")
AS_TWO = {"two": {}, "one": {"r": 0.0}, "white": {"r": 0.0, "Qc": 0.0}}


@pytest.fixture(scope="module")
def twin():
    return Problem(kfcore.load("J1359-6038-simulated"), TOA)


@settings(max_examples=150)
@given(
    toa_cases(), st.none() | stars(st.just(1e-5)), st.sampled_from(["two", "two", "one", "white"])
)
def test_every_form_of_the_likelihood_matches_the_generalised_covariance(case, wrong, model):
    data, values = case
    values = (wrong or values) | AS_TWO[model]
    problem = Problem(data, TOA.but(model=model))
    expected = oracles.toa_log_likelihood(data, values)
    assert problem.track(values).log_likelihood == pytest.approx(expected, rel=1e-6, abs=1e-4)
    # The quick filter runs short of digits for a star that wanders by 10⁹ errors of its TOAs.
    slack = 0.1 if max(values["Qc"], values["Qs"]) > 1e-16 else 5e-3
    assert problem.height(values) == pytest.approx(expected, rel=1e-5, abs=slack)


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
    cube = np.random.default_rng(0).random((200, len(twin.sampled)))
    expected = [twin.log_likelihood(point[None])[0] for point in cube]
    np.testing.assert_allclose(twin.log_likelihood(cube), expected, rtol=1e-9)


def test_the_timing_model_absorbs_any_parabola(twin):
    parabola = np.polyval([1e-4, 0.02, -3], twin.data.mjd - 57000)
    moved = Problem(replace(twin.data, residual=twin.data.residual + parabola), TOA)
    assert moved.height(typical_star()) == pytest.approx(twin.height(typical_star()), abs=1e-5)


def test_the_likelihood_is_constant_along_the_ridge(twin):
    ridge = [{"r": r, "Qs": (8e-23 * (1 + r) ** 2 - 1.5e-24) / r**2} for r in (1e-2, 1.0, 1e2)]
    heights = [twin.height(typical_star() | point) for point in ridge]
    assert np.ptp(heights) < 1e-8


def test_spindown_draws_agree_with_the_fitted_f1(twin):
    f1 = twin.track(typical_star()).timing[1]
    held = Problem(twin.pulsar, TOA.but(priors=typical_star()))
    scores = (
        held.complete(np.empty((2000, 0)), np.random.default_rng(0))["spindown"] / (2 * np.pi)
        - f1.value
    ) / f1.error
    assert scores.mean() == pytest.approx(0, abs=0.07)
    assert scores.std() == pytest.approx(1, abs=0.05)
