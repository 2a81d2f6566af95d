"""Where to look next: a density fitted to points of the unit cube, for both samplers.

It lives in the cube's normal scores, where the prior is a unit Gaussian, so that a parameter which
the data leave alone costs next to nothing. It is a product of mixtures, one for each group of axes
that depend on each other. Two curved ridges in unrelated parameters then need m + n components and
not m × n, and each is fitted in few dimensions.
"""

import math
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array
from kfcore.sampling.mixture import Mixture, connected, fit_mixture

Axes = tuple[int, ...]

# The cube maps to the scores within ± this. Whole tails would bend every ridge that meets a face.
_EDGE = 2.0
_INSIDE = math.erf(_EDGE / math.sqrt(2))

_BINS = 4
# Two axes are linked if ignoring their dependence would lose this much of the effective sample,
# beyond a χ² that the table's nine degrees of freedom seldom reach by chance.
_STRONG, _CHANCE = 0.04, 24.0


def to_scores(cube: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(0.5 + _INSIDE * (cube - 0.5))


def to_cube(scores: Array) -> Array:
    from scipy.special import ndtr

    return np.clip(0.5 + (ndtr(scores) - 0.5) / _INSIDE, 0.0, 1.0)


def log_prior(scores: Array) -> Array:
    """The density of the scores of a uniform cube. Like a mixture's, it lacks the factors of 2π."""
    return -0.5 * np.einsum("nd,nd->n", scores, scores) - scores.shape[1] * math.log(_INSIDE)


def _groups(scores: Array, weights: Array) -> list[Axes]:
    """The sets of axes that are linked, judged by a table of quartiles for each pair."""
    n_points, n_dim = scores.shape
    weights = weights / weights.sum()
    order = np.argsort(scores, axis=0)
    below = np.cumsum(weights[order], axis=0) - weights[order] / 2
    member = np.zeros((n_points, n_dim, _BINS))
    member[order, np.arange(n_dim), np.minimum(below * _BINS, _BINS - 1).astype(int)] = 1.0
    flat = member.reshape(n_points, -1)
    table = (flat.T * weights) @ flat
    expected = np.outer(np.diag(table), np.diag(table))
    cells = (table - expected) ** 2 / (expected + 1e-12)
    strength = cells.reshape(n_dim, _BINS, n_dim, _BINS).sum(axis=(1, 3))
    return connected(strength > _STRONG + _CHANCE * np.sum(weights**2))


@dataclass(frozen=True, eq=False)
class Proposal:
    """A density of scores. Each axis is in one of the `factors`."""

    factors: dict[Axes, Mixture]

    @classmethod
    def unit(cls, n_dim: int) -> "Proposal":
        """The prior, but for what falls outside the cube."""
        return cls({tuple(range(n_dim)): Mixture.unit(n_dim)})

    @classmethod
    def fit(
        cls, scores: Array, weights: Array, rng: np.random.Generator, start: "Proposal | None"
    ) -> "Proposal":
        """`start` is a fit to similar points, if there is one."""
        known = start.factors if start else {}
        groups = _groups(scores, weights)
        return cls({g: fit_mixture(scores[:, g], weights, rng, known.get(g)) for g in groups})

    def has_islands(self) -> bool:
        return any(mixture.has_islands() for mixture in self.factors.values())

    def with_tails(self, share: float, rng: np.random.Generator) -> "Proposal":
        """Spend about this share of the draws on what the fit may have missed."""
        share /= len(self.factors) ** 0.7
        return Proposal({axes: m.with_tails(share, rng) for axes, m in self.factors.items()})

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Those of `count` draws that fall inside the cube."""
        rows = np.empty((sum(map(len, self.factors)), count))
        for axes, mixture in self.factors.items():
            rows[axes, :] = mixture.draw(count, rng).T
        return rows.compress(abs(rows).max(axis=0) < _EDGE, axis=1).T

    def log_density(self, scores: Array) -> Array:
        found = np.zeros(len(scores))
        for axes, mixture in self.factors.items():
            found += mixture.log_density(scores.T[axes, :].T)
        return found
