import numpy as np
import pytest
from scipy import stats

from kfcore.models import find_parameter
from kfcore.results.marginals import describe
from kfcore.results.text import to_resolution
from kfcore.sampling.weights import resample, worth

QC = find_parameter("Qc")


def marginal(likelihood):
    """Of Qc, for a likelihood that is a function of log₁₀ Qc."""
    grid = np.linspace(-30, -16, 100_001)
    mass = np.cumsum(likelihood(grid))
    values = 10 ** np.interp(np.random.default_rng(0).random(5000), mass / mass[-1], grid)
    return describe(QC, values, QC.prior, QC.prior.cdf(values))


@pytest.mark.parametrize("sigma", [1.0, 0.01])
def test_the_numbers_of_a_gaussian(sigma):
    found = marginal(stats.norm(-23, sigma).pdf)
    scores = (np.array([found.q05, found.q16, found.median, found.q84, found.q95]) + 23) / sigma
    np.testing.assert_allclose(scores, [-1.645, -0.994, 0, 0.994, 1.645], atol=0.08)
    assert found.peak == pytest.approx(-23, abs=0.25 * sigma)
    assert found.fwhm == pytest.approx(2.355 * sigma, rel=0.08)
    assert np.sum(found.density) * (found.x[1] - found.x[0]) == pytest.approx(1)
    np.testing.assert_allclose(found.prior_density, 1 / 14)


@pytest.mark.parametrize(
    ("likelihood", "verdict", "rails"),
    [
        (stats.norm(-23, 1).pdf, "measured", None),
        (stats.norm(-29.8, 0.02).pdf, "measured", None),
        (np.ones_like, "prior unchanged", None),
        (stats.norm(-24, 0.5).sf, "upper limit", None),
        (stats.norm(-24, 0.5).cdf, "lower limit", None),
        (lambda x: 1 + 6 * stats.norm(-20, 1).pdf(x), "weakly constrained", None),
        # A tall peak on a plateau that holds a fifth of the mass.
        (lambda x: (x < -23) / 28 + stats.norm(-23, 0.2).pdf(x), "upper limit", None),
        (stats.norm(-14, 1).pdf, "lower limit", "upper"),
        (stats.norm(-30.2, 0.05).pdf, "upper limit", "lower"),
    ],
)
def test_what_the_data_say(likelihood, verdict, rails):
    found = marginal(likelihood)
    assert (found.verdict, found.rails) == (verdict, rails)


def test_a_plateau_does_not_blur_the_peak_that_stands_on_it():
    found = marginal(lambda x: (x < -23) / 7 + stats.norm(-23.5, 0.2).pdf(x))
    assert found.fwhm == pytest.approx(2.355 * 0.2, rel=0.2)


def test_resampling_follows_the_weights():
    log_weights = np.log(np.repeat([1.0, 3.0], 1000)) + 5000
    assert worth(log_weights) == pytest.approx(1600)
    rows = resample(log_weights, np.random.default_rng(0))
    assert (len(rows), np.sum(rows >= 1000)) == (1600, 1200)


def test_derived_quantities_follow_their_definitions(comparison):
    s = comparison.models["two"].samples
    np.testing.assert_allclose(s["tau_s"] / s["tau_c"], s["r"])
    np.testing.assert_allclose(1 / s["tau_s"] + 1 / s["tau_c"], 1 / s["tau"])
    np.testing.assert_allclose(s["Qinf"] * (1 + s["r"]) ** 2, s["Qc"] + s["r"] ** 2 * s["Qs"])
    # The paper's conversion, made one-sided.
    np.testing.assert_allclose(np.log10(s["A"]), (np.log10(s["Qc"]) + 2.99) / 2 + 0.15, atol=0.005)


@pytest.mark.parametrize(
    ("value", "width", "text"),
    [
        (7.12345, 0.5, "7.12"),
        (-0.001, 0.5, "0.00"),
        (-2.447512e-12, 2.4e-15, "-2.4475e-12"),
        (7.842616492041, 3.1e-10, "7.84261649204"),
    ],
)
def test_digits_follow_the_width(value, width, text):
    assert to_resolution(value, width) == text
