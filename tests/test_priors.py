import numpy as np
import pytest
from scipy import stats

from kfcore import InputError, Prior
from kfcore.models import read_prior


@pytest.mark.parametrize(
    ("prior", "oracle"),
    [
        (Prior.log_uniform(1e-30, 1e-16), stats.loguniform(1e-30, 1e-16)),
        (Prior.uniform(-3e-12, -2e-12), stats.uniform(-3e-12, 1e-12)),
    ],
)
def test_quantiles_and_their_inverse(prior, oracle):
    fractions = np.linspace(0, 1, 11)
    np.testing.assert_allclose(prior.quantile(fractions), oracle.ppf(fractions), rtol=1e-12)
    np.testing.assert_allclose(prior.cdf(oracle.ppf(fractions)), fractions, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2, 1, "uniform"), "2 is not below 1"),
        ((0, 1, "log-uniform"), "positive bounds"),
        ((0, np.inf, "uniform"), "finite"),
        ((1, 2, "fixed"), "one value"),
        ((1, 2, "normal"), "not 'normal'"),
    ],
)
def test_an_impossible_prior_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Prior(*arguments)


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("tau", 1e7, ("tau", Prior.fixed(1e7))),
        ("log10_tau", (5, 8), ("tau", Prior.log_uniform(1e5, 1e8))),
        ("lag", [-1, 1], ("lag", Prior.uniform(-1, 1))),
        ("Qc", 0, ("Qc", Prior.fixed(0))),
        ("efac", Prior.uniform(0, 2), ("efac", Prior.uniform(0, 2))),
    ],
)
def test_ways_to_give_a_prior(key, value, expected):
    assert read_prior(key, value) == expected


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("Qc", -24, "write log10_Qc"),
        ("tau", 0, "must be positive"),
        ("tau", 1e80, "outside any physical range"),
        ("log10_tau", 1e7, "outside any physical range"),
        ("log10_tau", Prior.uniform(5, 8), "holds values, not logarithms"),
        ("tau", (1, 2, 3), "a number or a"),
        ("tau", None, "a number or a"),
        ("tau", (8, 5), "tau: A prior must rise"),
        ("log10_lag", 1, "no parameter"),
        ("qc", 1, "choose from Qc, r, tau"),
    ],
)
def test_a_slip_is_named(key, value, cause):
    with pytest.raises(InputError, match=cause):
        read_prior(key, value)
