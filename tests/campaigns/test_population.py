import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal, norm

from kfcore.campaigns.chains import walk
from kfcore.campaigns.population import Member, fit_population
from kfcore.campaigns.reweighting import Reweighting
from kfcore.errors import InputError
from kfcore.models import PowerLaw
from kfcore.models.two import QINF
from kfcore.priors import Prior
from kfcore.results.posterior import Posterior

QUANTITIES = {parameter.name: parameter for parameter in (*PowerLaw.parameters, QINF)}


def posterior(samples, priors, **others):
    empty = {"derived": {}, "derived_priors": {}, "inert": (), "ridge": None, "omega": 1.0}
    return Posterior(
        model="powerlaw", title="", samples=samples, priors=priors, quantities=QUANTITIES,
        **empty | others,
    )  # fmt: skip


def power(log10_a):
    """What a telescope with a floor at −10 would measure, with an error of 0.3."""
    return np.log10(1 + 10 ** (2 * (log10_a + 10)))


def observed(datum, rng, ends=(-14, -6), size=1000):
    grid = np.linspace(*ends, 4000)
    weights = np.cumsum(norm.pdf(datum, power(grid), 0.3))
    values = np.interp(rng.random(size), weights / weights[-1], grid)
    return posterior({"A": 10**values}, {"A": Prior.log_uniform(*10.0 ** np.array(ends))})


def log_likelihoods(found, names, means, sigmas):
    means, sigmas = (np.reshape(x, (len(x), -1)).astype(float) for x in (means, sigmas))
    heights = Reweighting([found], names).log_likelihood(means[:, None], sigmas)
    return heights - heights[0]


@pytest.mark.parametrize("ends", [(-14, -6), (-12, -3)])
@pytest.mark.parametrize("datum", [0.0, 3.0], ids=["a limit", "measured"])
def test_the_likelihood_is_the_integral_wherever_the_prior_ends(datum, ends):
    # Some of these populations lie mostly, or wholly, below the prior.
    means, sigmas = [-9, -10, -12, -13, -11 if datum else -20], [1, 0.6, 2, 3, 1]

    def exact(mean, sigma):
        def density(x):
            return norm.pdf(datum, power(x), 0.3) * norm.pdf(x, mean, sigma)

        return math.log(quad(density, -40, -5, points=[-20, -10, -8.5])[0])

    expected = np.array([exact(*pair) for pair in zip(means, sigmas, strict=True)])
    found = observed(datum, np.random.default_rng(1), ends, size=40_000)
    assert log_likelihoods(found, ["A"], means, sigmas) == pytest.approx(
        expected - expected[0], abs=0.08
    )


def test_a_pulsars_errors_in_two_quantities_stay_correlated():
    centre, covariance = [-10, 4.5], np.array([[0.09, -0.11], [-0.11, 0.16]])
    x, gamma = np.random.default_rng(0).multivariate_normal(centre, covariance, 40_000).T
    priors = {"A": Prior.log_uniform(1e-14, 1e-6), "gamma": Prior.uniform(2, 7)}
    means = np.array([centre, [-9.5, 5.0], [-9.5, 4.0]])
    exact = multivariate_normal.logpdf(means, centre, covariance + 0.09 * np.eye(2))
    found = posterior({"A": 10**x, "gamma": gamma}, priors)
    assert log_likelihoods(found, ["A", "gamma"], means, np.full((3, 2), 0.3)) == pytest.approx(
        exact - exact[0], abs=0.12
    )


def test_data_that_say_nothing_favour_no_population_whatever_the_derived_prior():
    rng = np.random.default_rng(0)
    prior, values = 10 ** rng.triangular(-30, -18, -16, (2, 200_000))
    levels = np.quantile(prior, np.linspace(0, 1, 1001))
    found = posterior({}, {}, derived={"Qinf": values}, derived_priors={"Qinf": levels})
    heights = log_likelihoods(found, ["Qinf"], [-18, -25, -29.9, -40, -10], [1, 0.3, 0.1, 1, 1])
    assert heights == pytest.approx(0, abs=0.06)


def members(count, seed, level=-10.0, scatter=0.5, size=1000):
    rng = np.random.default_rng(seed)
    spins = rng.normal([1, -13], [0.5, 1], (count, 2))
    truths = rng.normal(level + (spins - [1, -13]) @ [-1, 0.8], scatter)
    found = [observed(datum, rng, size=size) for datum in rng.normal(power(truths), 0.3)]
    return [
        Member(f"P{i}", 10**omega, -(10**spindown), {"powerlaw": found[i]})
        for i, (omega, spindown) in enumerate(spins)
    ]


def test_limits_keep_the_slopes_right_and_detections_alone_do_not():
    everyone = members(200, seed=0)
    whole = fit_population(everyone, ["A"])
    scaling = whole.scalings["log10_A"]
    assert 60 < scaling.n_measured < 120
    assert not whole.notices
    for samples, truth in zip(scaling.columns.values(), [1.4, -1, 0.8, 0.5], strict=True):
        assert abs(samples.mean() - truth) < 3 * samples.std()
    assert scaling.columns["b"].std() < 0.08

    loud = [m for m, mark in zip(everyone, scaling.marks, strict=True) if mark[1] == mark[1]]
    slope = fit_population(loud, ["A"]).scalings["log10_A"].columns["b"]
    assert slope.mean() < 0.8 - 3 * slope.std()


def test_the_sampling_error_is_how_far_other_samples_move_the_result():
    rng = np.random.default_rng(0)
    data, levels = rng.normal(power(rng.normal(-10, 0.7, 40)), 0.3), np.linspace(-11, -9, 200)

    def fit():
        cells = Reweighting([observed(datum, rng, size=100) for datum in data], ["A"])
        means = np.broadcast_to(levels[:, None, None], (200, 40, 1))
        weights = np.exp((h := cells.log_likelihood(means, np.full((200, 1), 0.7))) - h.max())
        return cells, weights / weights.sum()

    cells, weights = fit()
    drawn = rng.choice(levels, (200, 1), p=weights)
    moved = np.std([fit()[1] @ levels for _ in range(30)]) / drawn.std()
    means = np.broadcast_to(drawn[:, None], (200, 40, 1))
    (told,) = cells.shifts(means, np.full((200, 1), 0.7), drawn, rng, rounds=60)
    assert told == pytest.approx(moved, rel=0.4)


def test_a_lone_sample_that_matters_to_one_population_is_not_a_large_error():
    rng = np.random.default_rng(0)
    values = np.append(rng.normal(-9, 0.3, 999), -12.5)
    cells = Reweighting(
        [posterior({"A": 10**values}, {"A": Prior.log_uniform(1e-14, 1e-6)})], ["A"]
    )
    drawn = np.append(rng.normal(-9, 0.4, 199), -12.5)[:, None]
    sigmas = np.append(np.full(199, 0.3), 0.02)[:, None]
    # Losing that one population of 200 moves the mean by 3.5 / 200, and σ is 0.47.
    assert cells.shifts(drawn[:, None], sigmas, drawn, rng)[0] < 0.1


def test_the_chains_find_a_posterior_from_a_poor_start():
    rng = np.random.default_rng(0)
    # A Gaussian that the cube's face cuts in half, beside one that it leaves whole.
    cube = walk(lambda x: norm.logpdf(x, [0, 0.5], 0.05).sum(axis=1), rng.random((128, 2)), rng)
    assert cube.mean(axis=0) == pytest.approx([0.05 * math.sqrt(2 / math.pi), 0.5], abs=0.005)
    assert cube[:, 1].std() == pytest.approx(0.05, rel=0.08)


def test_too_few_samples_are_refused():
    with pytest.raises(InputError, match=r"reweighting of A cannot be trusted.*--samples"):
        fit_population(members(30, seed=1, level=-9.7, scatter=0.05, size=12), ["A"])


def test_a_population_of_limits_has_no_measured_law():
    found = fit_population(members(12, seed=2, level=-15), ["A"])
    assert found.scalings["log10_A"].words("C") == "not measured"
    assert "do not bound the law of A" in " ".join(map(str, found.notices))


def test_a_prior_that_holds_pulsars_back_is_named():
    rng = np.random.default_rng(3)
    cut = [
        m._replace(posteriors={"powerlaw": observed(rng.normal(3, 0.8), rng, (-14, -8.4))})
        for m in members(15, seed=3)
    ]
    assert "piles up at the upper end" in " ".join(map(str, fit_population(cut, ["A"]).notices))
