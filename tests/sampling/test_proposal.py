import numpy as np
import pytest
from scipy import stats

from kfcore.sampling.gaussians import Gaussians
from kfcore.sampling.mixture import fit_mixture
from kfcore.sampling.proposal import Proposal, log_prior, to_cube, to_scores
from kfcore.sampling.weights import flattened, worth


def corner(rng, count=3000):
    return rng.standard_normal((count, 2)) * np.repeat([[1, 0.05], [0.05, 1]], count // 2, axis=0)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1.5, 1e-7)])
def test_a_mixture_has_the_density_of_its_gaussians(offset, scale):
    rng = np.random.default_rng(0)
    fitted = fit_mixture(offset + scale * corner(rng), rng.random(3000), rng)
    mixture = fitted.with_tails(0.3, rng)
    points, density = mixture.draw(2000, rng), 0
    for share, mean, covariance in zip(
        mixture.share, mixture.mean, mixture.covariance, strict=True
    ):
        known = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
        density += share * stats.multivariate_normal(mean, known).pdf(points)
    near = abs(points - offset).max(axis=1) < 1000 * scale
    found = np.exp(mixture.log_density(points))
    np.testing.assert_allclose(found[near], 2 * np.pi * density[near], rtol=1e-6)
    assert np.mean(abs(fitted.draw(2000, rng) - offset).min(axis=1) < 0.15 * scale) > 0.9


@pytest.mark.parametrize("count", [0, 1, 33])
@pytest.mark.parametrize("n_dim", [1, 7])
def test_gaussians_share_out_each_weight_by_their_densities(count, n_dim):
    rng = np.random.default_rng(0)
    share, mean = rng.dirichlet(np.ones(3)), rng.standard_normal((3, n_dim))
    root = np.eye(n_dim) + 0.2 * np.tril(rng.random((3, n_dim, n_dim)))
    points, weights = rng.standard_normal((count, n_dim)), rng.random(count)
    known = [stats.multivariate_normal(m, r @ r.T) for m, r in zip(mean, root, strict=True)]
    terms = share[:, None] * np.array([[each.pdf(x) for x in points] for each in known])
    portions = Gaussians(share, mean, root).portions(points, weights)
    np.testing.assert_allclose(portions, terms * weights / terms.sum(axis=0), atol=1e-6)


def test_a_proposal_splits_unrelated_axes_and_draws_from_its_own_density():
    rng = np.random.default_rng(0)
    scores = np.hstack([rng.permutation(corner(rng)) for _ in range(2)])[:, [0, 2, 1, 3]] / 2
    proposal = Proposal.fit(scores, np.ones(3000), rng, None).with_tails(0.9, rng)
    assert list(proposal.factors) == [(0, 2), (1, 3)]
    drawn = proposal.draw(100_000, rng)
    weights = np.exp(log_prior(drawn) - proposal.log_density(drawn))
    middle = (abs(to_cube(drawn) - 0.5) < 0.25).all(axis=1)
    assert weights[middle].sum() / 100_000 == pytest.approx(0.5**4, rel=0.05)


def test_scores_map_back_to_the_cube():
    cube = np.linspace(0, 1, 11)[:, None]
    np.testing.assert_allclose(to_cube(to_scores(cube)), cube, atol=1e-15)


@pytest.mark.parametrize("spread", [3, 1e3, 1e12])
def test_flattened_weights_are_worth_what_was_asked(spread):
    rng = np.random.default_rng(0)
    ratio, heights = rng.normal(size=1000), -spread * rng.chisquare(6, 1000)
    assert 100 <= worth(flattened(ratio, heights, 100)) < 105
