"""The sampler's coordinates for efac and equad leave the prior and the evidence as they are."""

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import qmc

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence
from kfcore.sampling.nested import draw
from kfcore.sampling.white_noise import to_prior


def problem(**priors):
    toas = kfcore.simulate_toas({}, cadence(1000, 2000), 1e-4, model="white")
    return Problem(toas, kfcore.Settings(model="white", domain="toa", nlive=400, priors=priors))


@pytest.mark.parametrize("priors", [{}, {"equad": (1e-12, 1e-9)}, {"efac": (0.9, 1.1)}])
def test_the_weighted_points_fill_the_priors_cube_evenly(priors):
    cube = np.vstack([qmc.Sobol(2, rng=0).random(2**20), [[0, 0], [0, 1], [1, 0], [1, 1]]])
    points, log_weights = to_prior(problem(**priors), cube)
    assert np.isfinite(log_weights).all() and not np.allclose(points, cube, atol=1e-9)
    counts = np.histogram2d(*points.T, 6, [[0, 1]] * 2, weights=np.exp(log_weights))[0]
    np.testing.assert_allclose(36 * counts / len(cube), 1, atol=0.01)


def test_the_evidence_and_the_posterior_are_those_of_quadrature():
    stated, cube = problem(), qmc.Sobol(2, rng=0).random(2**16)
    heights, found = stated.log_likelihood(cube), draw(stated)
    total = logsumexp(heights)
    expected = (total - np.log(len(cube))) / np.log(10)
    assert found.log10_evidence == pytest.approx(expected, abs=3 * found.log10_evidence_error)
    assert found.cube.mean(axis=0) == pytest.approx(np.exp(heights - total) @ cube, abs=0.03)
