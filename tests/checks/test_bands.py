"""On simulated stars, the bands hold the true spins as often as they claim to."""

import numpy as np
import pytest
from scipy.special import ndtr

import kfcore
from kfcore.checks.conclusion import _MOST_TRACKS
from kfcore.fitting import fit
from kfcore.likelihood.problem import Problem
from tests import stars
from tests.stars import STAR, assert_unit_gaussian

SIMULATE = {"frequency": stars.frequencies, "toa": stars.toas}


def at_truth(data, mjd, curves):
    return np.array([np.interp(data.truth.mjd, mjd, curve) for curve in curves])


@pytest.mark.parametrize("smooth", [True, False], ids=["smoother", "filter"])
@pytest.mark.parametrize("domain", SIMULATE)
def test_at_the_true_parameters(domain, smooth):
    settings, scores = kfcore.Settings(domain=domain, start="stationary"), []
    for seed in range(200):
        data = SIMULATE[domain](seed, n=60)
        track = Problem(data, settings).track(STAR, smooth=smooth)
        mean, sigma = at_truth(data, track.mjd, track.superfluid)
        scores.append((data.truth.superfluid - mean) / sigma)
    assert_unit_gaussian(np.array(scores)[:, 30])
    assert np.mean(np.abs(scores) < 1) == pytest.approx(0.683, abs=0.03)
    assert np.mean(np.abs(scores) < 2) == pytest.approx(0.954, abs=0.015)


@pytest.mark.parametrize("domain", SIMULATE)
def test_an_outline_is_the_track_at_the_dates_that_are_asked_for(domain):
    problem = Problem(SIMULATE[domain](0, n=60), kfcore.Settings(domain=domain))
    track = problem.track(STAR)
    outline = problem.outline(STAR, track.mjd[::3])
    np.testing.assert_array_equal(outline.mjd, track.mjd[::3])
    for few, whole in (
        (outline.crust, track.crust),
        (outline.hidden["superfluid"], track.superfluid),
    ):
        np.testing.assert_allclose(few, np.array(whole)[:, ::3], atol=1e-6 * whole.sigma.min())
    for ours, theirs in zip(outline.timing, track.timing, strict=True):
        assert ours.value == pytest.approx(theirs.value, abs=1e-3 * theirs.error)


@pytest.mark.parametrize("domain", SIMULATE)
def test_the_band_over_the_posterior_is_that_of_the_mixture_of_its_tracks(domain):
    """Its coverage takes hundreds of fits, and is measured in benchmarks/accuracy.py."""
    settings = stars.QUICK.but(domain=domain, priors={"efac": 1, "equad": 0})
    problem = Problem(SIMULATE[domain](0, n=60), settings)
    result = fit(problem)
    tracks = [problem.track(result.posterior.row(k)) for k in range(_MOST_TRACKS)]
    np.testing.assert_array_equal(tracks[0].mjd, result.envelope.mjd)
    for name in ("crust", "superfluid"):
        mean, sigma = np.array([getattr(track, name) for track in tracks]).transpose(1, 0, 2)
        below = ndtr((getattr(result.envelope, name)[:, None] - mean) / sigma).mean(axis=(1, 2))
        np.testing.assert_allclose(below, ndtr(np.arange(-2, 3)), atol=0.005)
