from dataclasses import replace

import numpy as np
import pytest

from kfcore.campaigns.calibration import ks_p_value
from kfcore.campaigns.presets import PRESETS
from kfcore.likelihood.problem import Problem


def observe(name, seed=0):
    experiment, rng = PRESETS[name], np.random.default_rng(seed)
    star = experiment.draw(rng)
    return star, Problem(experiment.observe(star, rng), experiment.settings)


@pytest.mark.parametrize("name", PRESETS)
def test_the_fit_has_the_priors_that_were_drawn_from(name):
    experiment, (star, problem) = PRESETS[name], observe(name)
    assert set(problem.free) == {*experiment.parameters, *experiment.nuisances}
    assert star.items() <= problem.data.truth.parameters.items()
    flat = {"spindown"} if name == "toa" else set()
    assert all(problem.priors[n] == experiment.priors[n] for n in star.keys() - flat)


@pytest.mark.parametrize(
    ("name", "stated", "true"),
    [
        ("ideal", 1e-30, 1e-30),
        ("noise-low", 1e-24, 1e-24),
        ("noise-medium", 1e-20, 1e-20),
        ("noise-high", 1e-16, 1e-16),
        ("overstated", 1e-23, 1e-27),
        ("understated-sampled", 1e-27, 1e-23),
    ],
)
def test_the_error_variances_are_the_papers(name, stated, true):
    data = observe(name)[1].data
    assert (len(data), data.span_days) == (1000, 1000)
    assert data.error**2 / stated == pytest.approx(1)
    assert np.var(data.residual - data.truth.crust) / true == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(("cadence", "counts"), [("random", (328, 333)), ("real", (60, 66))])
def test_exact_frequencies_share_the_star_dates_and_errors_of_windowed_ones(cadence, counts):
    star, windowed = observe(f"windowed-{cadence}")
    same, exact = observe(f"exact-{cadence}")
    assert star == same
    assert counts[0] <= len(windowed.data) <= counts[1]
    assert np.array_equal(windowed.data.mjd, exact.data.mjd)
    assert np.array_equal(windowed.data.error, exact.data.error)


@pytest.mark.parametrize(("preset", "error"), [("ideal", 1e-15), ("toa", 1e-5)])
def test_simulation_and_likelihood_agree_without_a_sampler(preset, error):
    """With the other parameters at their true values, a grid gives each posterior exactly."""
    experiment, edges = replace(PRESETS[preset], n_points=40, error=error), np.linspace(0, 1, 401)
    ranks = []
    for rng in np.random.default_rng(0).spawn(400):
        star = experiment.draw(rng)
        problem = Problem(experiment.observe(star, rng), experiment.settings)
        truth = [problem.priors[name].cdf(np.array(star[name])) for name in problem.sampled]
        for axis, value in enumerate(truth):
            cube = np.tile(truth, (len(edges) - 1, 1))
            cube[:, axis] = (edges[1:] + edges[:-1]) / 2
            heights = problem.log_likelihood(cube)
            mass = np.append(0, np.exp(heights - heights.max()).cumsum())
            ranks.append(np.interp(value, edges, mass / mass[-1]))
    for name, own in zip(problem.sampled, np.reshape(ranks, (400, -1)).T, strict=True):
        assert ks_p_value(own) > 0.001, name
        assert np.mean(np.abs(own - 0.5) < 0.45) == pytest.approx(0.9, abs=0.05), name
