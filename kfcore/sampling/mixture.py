"""A mixture of Gaussians fitted to weighted points, as a proposal for importance sampling."""

from typing import NamedTuple

import numpy as np

from kfcore.data import Array

_COMPONENTS = 12
_ITERATIONS = 10
# Each covariance is pulled towards a scaled-down copy of the whole by this many points' worth.
_STIFFNESS = 1.0
# The shares of a proposal that go to broadened copies of the fit, and to the unit Gaussian.
_BROAD, _UNIT = 0.25, 0.03
_BROADENING = 2.0


class Mixture(NamedTuple):
    """K Gaussians in d dimensions. Each covariance is root rootᵀ, with root lower triangular."""

    share: Array  # (K,)
    mean: Array  # (K, d)
    root: Array  # (K, d, d)

    @classmethod
    def unit(cls, n_dim: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, n_dim)), np.eye(n_dim)[None])

    @classmethod
    def fit(cls, points: Array, weights: Array, rng: np.random.Generator) -> "Mixture":
        """Fit by expectation–maximisation."""
        matter = weights > 1e-2 * weights.mean()
        points, weights, n_dim = points[matter], weights[matter], points.shape[1]
        # Scaled so, the weights sum to the number of points that they are worth.
        weights = weights * (weights.sum() / np.sum(weights**2))
        whole = np.cov(points.T, aweights=weights).reshape(n_dim, n_dim) + 1e-12 * np.eye(n_dim)
        fitted = cls(
            np.full(_COMPONENTS, 1 / _COMPONENTS),
            rng.choice(points, _COMPONENTS, replace=False, p=weights / weights.sum()),
            np.tile(np.linalg.cholesky(whole), (_COMPONENTS, 1, 1)),
        )
        for _ in range(_ITERATIONS):
            log_terms = fitted._log_terms(points)
            belonging = np.exp(log_terms - log_terms.max(axis=0)) + 1e-12
            belonging *= weights / belonging.sum(axis=0)
            count = belonging.sum(axis=1)
            mean = belonging @ points / count[:, None]
            offsets = points.T - mean[:, :, None]
            scatter = (offsets * belonging[:, None]) @ offsets.transpose(0, 2, 1)
            covariance = (scatter + _STIFFNESS * whole / 4) / (count + _STIFFNESS)[:, None, None]
            fitted = cls(count / count.sum(), mean, np.linalg.cholesky(covariance))
        return fitted

    def with_tails(self) -> "Mixture":
        """Add broad components, so that what the fit missed is still visited."""
        parts = (
            self._replace(share=self.share * (1 - _BROAD - _UNIT)),
            self._replace(share=self.share * _BROAD, root=self.root * _BROADENING),
            self.unit(self.mean.shape[1])._replace(share=np.array([_UNIT])),
        )
        return Mixture(*map(np.concatenate, zip(*parts, strict=True)))

    def draw(self, scores: Array, rng: np.random.Generator) -> Array:
        """Turn unit Gaussian `scores` (n, d) into a sample, a run of them for each component."""
        ends = np.cumsum(self.share[:-1]) * len(scores) + rng.random()
        runs = zip(np.split(scores, ends.astype(int)), self.mean, self.root, strict=True)
        return np.concatenate([mean + run @ root.T for run, mean, root in runs])

    def log_density(self, points: Array) -> Array:
        """Without the factors of 2π."""
        log_terms = self._log_terms(points)
        top = log_terms.max(axis=0)
        return top + np.log(np.exp(log_terms - top).sum(axis=0))

    def _log_terms(self, points: Array) -> Array:
        scores = np.linalg.inv(self.root) @ (points.T - self.mean[:, :, None])
        log_volume = np.log(np.diagonal(self.root, axis1=1, axis2=2)).sum(axis=1)
        distance = np.einsum("kdn,kdn->kn", scores, scores)
        return (np.log(self.share) - log_volume)[:, None] - 0.5 * distance
