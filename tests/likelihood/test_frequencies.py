from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import logsumexp

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.priors import Prior
from kfcore.settings import Settings
from tests import oracles
from tests.statespace.cases import frequency_cases, stars

GOOD = {"r": 10.0, "tau": 1e7, "Qc": 1e-24, "Qs": 1e-22, "spindown": -2.4475e-12}


@pytest.fixture(scope="module")
def real():
    return Problem(kfcore.load("J1359-6038"), Settings())


def close(expected):
    return pytest.approx(expected, rel=1e-7, abs=1e-5)


@settings(max_examples=150)
@given(frequency_cases(), st.none() | stars(st.just(1e-9)), st.sampled_from([0, 1e-16, -1e-13]))
def test_every_form_of_the_likelihood_matches_the_dense_gaussian(case, wrong, offset):
    data, values, start = case
    values = (wrong or values) | {"spindown": values["spindown"] + offset}
    problem = Problem(data, Settings(start=start, priors=values))
    expected = oracles.frequencies(data, values, start).log_likelihood
    # Measuring both spins twice in one instant, to 1e-14 rad/s, is beyond the quick filter.
    is_extreme = hasattr(data, "superfluid") and np.diff(data.mjd).min() < 1e-3
    quick = pytest.approx(expected, rel=1e-4, abs=0.01) if is_extreme else close(expected)
    assert problem.height(values) == problem.marginal(problem.batch(values))[0] == quick
    assert problem.track(values).log_likelihood == close(expected)


@settings(max_examples=80)
@given(frequency_cases(), st.booleans())
def test_tracks_match_the_dense_gaussian(case, smooth):
    data, values, start = case
    track = Problem(data, Settings(start=start)).track(values, smooth=smooth)
    # The last node at each time has seen all that was measured then.
    nodes = np.searchsorted(track.mjd, [*data.mjd[[0, 2, -1]], track.mjd[200]], side="right") - 1
    for group in [nodes] if smooth else nodes[1:, None]:
        targets = [
            (mjd, k) for k in (oracles.CRUST, oracles.SUPERFLUID) for mjd in track.mjd[group]
        ]
        until = np.inf if smooth else track.mjd[group[0]]
        expected = oracles.frequencies(data, values, start, targets, until=until)
        mean, sigma = np.hstack([np.array(b)[:, group] for b in (track.crust, track.superfluid)])
        np.testing.assert_allclose(sigma, expected.sigma, rtol=1e-5)
        np.testing.assert_allclose((mean - expected.mean) / sigma, 0, atol=1e-3)


@pytest.mark.parametrize("model", ["white", "one"])
@pytest.mark.parametrize("start", ["paper", "stationary"])
def test_the_simpler_models_are_a_random_walk_and_none(real, model, start):
    data, values = real.data, {"Qc": 1e-23, "spindown": -2.4473e-12}
    time = (data.mjd[1:] - data.mjd[0]) * 86400
    covariance = data.error[0] ** 2 + np.diag(data.error[1:] ** 2)
    if model == "one":
        covariance += values["Qc"] * np.minimum.outer(time, time)
    mean = data.residual[0] + (values["spindown"] - data.reference.spindown) * time
    expected = stats.multivariate_normal(mean, covariance).logpdf(data.residual[1:])
    problem = Problem(data, Settings(model=model, start=start))
    assert problem.height(values) == close(expected)
    assert problem.track(values).superfluid is None


@pytest.mark.parametrize("count", [1, 15, 32, 97])
def test_lanes_do_not_disturb_each_other(real, count):
    cube = np.random.default_rng(count).random((count, len(real.sampled)))
    expected = [real.log_likelihood(point[None])[0] for point in cube]
    np.testing.assert_allclose(real.log_likelihood(cube), expected, rtol=1e-11)


def test_the_crust_is_blind_to_the_lag_and_to_the_ridge(real):
    problem, long_term = Problem(real.data, Settings(start="stationary")), 8e-23
    tracks = [
        problem.track(GOOD | {"r": r, "Qs": (long_term * (1 + r) ** 2 - 1e-24) / r**2, "lag": lag})
        for r, lag in [(0.01, 0.0), (1.0, 1e-3), (100.0, -1e-3)]
    ]
    heights = [problem.height(track.parameters) for track in tracks]
    assert np.ptp(heights) < 1e-10
    np.testing.assert_allclose(tracks[0].crust.mean, tracks[2].crust.mean, rtol=0, atol=1e-18)
    assert np.std(tracks[0].superfluid.mean) > 10 * np.std(tracks[2].superfluid.mean)


# The conditional posterior of the spin-down is about −2.4475e-12 ± 0.0008e-12.
SPINDOWN_PRIORS = {
    "wide": (-2.46e-12, -2.43e-12),
    "cut at the peak": (-2.4475e-12, -2.44e-12),
    "far above": (-2.40e-12, -2.3995e-12),
    "far below": (-2.5005e-12, -2.50e-12),
    "narrow": (-2.4470e-12, -2.4469999e-12),
    "hairline": (-2.44e-12, -2.439999999e-12),
}


@pytest.mark.parametrize("bounds", SPINDOWN_PRIORS.values(), ids=SPINDOWN_PRIORS)
def test_spindown_is_integrated_maximised_and_drawn_under_its_prior(real, bounds):
    problem = Problem(real.pulsar, Settings(priors={"spindown": Prior.uniform(*bounds)}))
    edges = np.linspace(*bounds, 8001)
    grid = (edges[1:] + edges[:-1]) / 2
    heights = real.heights(real.batch(GOOD | {"spindown": grid}, len(grid)))
    star = problem.batch(GOOD)

    average = logsumexp(heights) - np.log(len(grid))
    assert problem.marginal(star)[0] == pytest.approx(average, abs=1e-5)

    parabolas = problem.likelihood.parabolas(problem.batch(GOOD, 4000))
    draws = parabolas.draw(problem.priors["spindown"], np.random.default_rng(1))
    mass = np.cumsum([0, *np.exp(heights - logsumexp(heights))])
    assert stats.kstest(draws, lambda x: np.interp(x, edges, mass)).pvalue > 0.01

    assert problem.profile(star)[0] == pytest.approx(heights.max(), abs=0.01)
    assert (
        abs(problem.with_best_spindown(GOOD)["spindown"] - grid[heights.argmax()])
        < edges[1] - edges[0]
    )


def test_a_long_series_does_not_overflow_the_determinant(real):
    n, error = 20_000, 1e-15
    data = replace(
        real.data.take(np.zeros(n, dtype=int)),
        mjd=57000.0 + np.arange(n),
        residual=np.zeros(n),
        error=np.full(n, error),
    )
    problem = Problem(data, Settings(model="white"))
    expected = -0.5 * ((n - 1) * np.log(2 * np.pi * error**2) + np.log(n))
    assert problem.height({"spindown": data.reference.spindown}) == pytest.approx(
        expected, rel=1e-12
    )
