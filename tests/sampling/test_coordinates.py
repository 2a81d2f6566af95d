"""The sampler's coordinates leave the prior, the evidence and the posterior as they are."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import qmc

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence
from kfcore.sampling.coordinates import Coordinates, Ratios, Straightened, coordinates
from kfcore.sampling.nested import draw


def problem(n_toas=1000, model="white", **settings):
    toas = kfcore.simulate_toas({}, cadence(n_toas, 2000), 1e-4, model=model)
    return Problem(toas, kfcore.Settings(model=model, domain="toa", nlive=400, **settings))


def quadrature(stated):
    cube = qmc.Sobol(len(stated.sampled), rng=0).random(2**17)
    heights = stated.log_likelihood(cube)
    weights = np.exp(heights - (total := logsumexp(heights)))
    mean = weights @ cube
    return total - np.log(len(cube)), mean, np.sqrt(weights @ (cube - mean) ** 2)


@pytest.mark.parametrize("priors", [{}, {"equad": (1e-12, 1e-9)}, {"efac": (0.9, 1.1)}])
def test_the_straightened_points_fill_the_priors_cube_evenly(priors):
    cube = np.vstack([qmc.Sobol(2, rng=0).random(2**20), [[0, 0], [0, 1], [1, 0], [1, 1]]])
    points, log_weights = Straightened(problem(priors=priors)).weighted(cube)
    assert np.isfinite(log_weights).all() and not np.allclose(points, cube, atol=1e-9)
    counts = np.histogram2d(*points.T, 6, [[0, 1]] * 2, weights=np.exp(log_weights))[0]
    np.testing.assert_allclose(36 * counts / len(cube), 1, atol=0.01)


# The last two cut through the posterior, and miss it.
@pytest.mark.parametrize(
    "priors", [{}, {"efac": (0.1, 0.95), "equad": (1e-9, 3e-5)}, {"efac": (1.5, 9)}]
)
def test_ratios_give_the_evidence_and_the_posterior_of_quadrature(priors):
    stated, rng = problem(30, "one", priors=priors), np.random.default_rng(0)
    space, cube = coordinates(stated), qmc.Sobol(2, rng=0).random(2**14)
    assert type(space) is Ratios and space.n_dim == 2
    heights, (evidence, mean, spread) = space.log_likelihood(cube), quadrature(stated)
    assert logsumexp(heights) - np.log(len(cube)) == pytest.approx(evidence, abs=0.02)
    points = space.to_prior(rng.choice(cube, 8000, p=np.exp(heights - logsumexp(heights))), rng)
    np.testing.assert_allclose((points.mean(axis=0) - mean) / spread, 0, atol=0.06)
    np.testing.assert_allclose(points.std(axis=0), spread, rtol=0.06)


@pytest.mark.parametrize(
    ("given", "kind"),
    [
        ({}, Ratios),
        ({"fit_f2": True}, Straightened),
        ({"n_toas": 60, "model": "one", "priors": {"Qc": (1e-24, 1e-22)}}, Coordinates),
    ],
)
def test_dynesty_agrees_with_quadrature_in_each(given, kind):
    stated = problem(**given)
    assert type(coordinates(stated)) is kind
    found, (evidence, mean, _) = draw(stated), quadrature(stated)
    error = 3 * found.log10_evidence_error
    assert found.log10_evidence == pytest.approx(evidence / np.log(10), abs=error)
    assert found.cube.mean(axis=0) == pytest.approx(mean, abs=0.03)
