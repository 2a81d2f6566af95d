import numpy as np
import pytest

from kfcore.campaigns.presets import PRESETS
from kfcore.inference.problem import Problem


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
