"""A mixture of Gaussians, fitted to weighted points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.sampling.gaussians import Gaussians
from kfcore.statespace.compiler import kernel

_MOST_COMPONENTS, _MOST_PER_AXIS = 20, 4
_ITERATIONS = 3
# Components more than this many σ apart do not touch.
_APART = 6.0
# A group with less than this share may be only a few stray points.
_STRAY = 0.08


@cache
def _places(n_dim: int) -> NDArray[np.intp]:
    """Where each xᵢ xⱼ is among the monomials."""
    row, column = np.triu_indices(n_dim)
    place = np.empty((n_dim, n_dim), dtype=np.intp)
    place[row, column] = place[column, row] = n_dim + 1 + np.arange(len(row))
    return place


def _monomials(points: Array, centre: Array) -> Array:
    """1, each xᵢ, and each xᵢ xⱼ with i ≤ j, as rows, for x = point − centre.

    All the Gaussians' moments are then one matrix product.
    """
    n_points, n_dim = points.shape
    rows = np.empty(((n_dim + 1) * (n_dim + 2) // 2, n_points))
    rows[0], end = 1.0, n_dim + 1
    np.subtract(points.T, centre[:, None], out=rows[1:end])
    for i in range(1, n_dim + 1):
        start, end = end, end + n_dim + 1 - i
        np.multiply(rows[i], rows[i : n_dim + 1], out=rows[start:end])
    return rows


@kernel
def _scatter(rows: Array, picks: Array, below: Array, mean: Array, root: Array) -> None:
    """Turn each column of unit normals into a draw from the component that it picks."""
    for i in range(len(picks)):
        # Counting is quicker than a search, whose branches cannot be foreseen.
        k = 0
        for j in range(len(below) - 1):
            k += below[j] < picks[i]
        for a in range(len(rows) - 1, -1, -1):
            total = mean[k, a]
            for b in range(a + 1):
                total += root[k, a, b] * rows[b, i]
            rows[a, i] = total


def connected(linked: NDArray[np.bool_]) -> list[tuple[int, ...]]:
    """The groups of indices that a square table links, directly or through others."""
    linked = linked | linked.T | np.eye(len(linked), dtype=bool)
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return sorted({tuple(np.flatnonzero(row).tolist()) for row in linked})


@dataclass(frozen=True, eq=False)
class Mixture:
    """K Gaussians in d dimensions."""

    share: Array  # (K,)
    mean: Array  # (K, d)
    covariance: Array  # (K, d, d)

    @classmethod
    def unit(cls, n_dim: int) -> "Mixture":
        return cls(np.ones(1), np.zeros((1, n_dim)), np.eye(n_dim)[None])

    @classmethod
    def blend(cls, parts: Iterable[tuple[float, "Mixture"]]) -> "Mixture":
        """Several mixtures as one, in the given proportions."""
        fields = [(amount * part.share, part.mean, part.covariance) for amount, part in parts]
        share, mean, covariance = map(np.concatenate, zip(*fields, strict=True))
        return cls(share / share.sum(), mean, covariance)

    def has_islands(self) -> bool:
        """Whether the components fall into groups with empty space between them."""
        gap = self.mean[:, None] - self.mean
        spread = (self.covariance[:, None] + self.covariance) / 2
        distance = np.einsum("jkd,jkd->jk", gap, np.linalg.solve(spread, gap[..., None])[..., 0])
        groups = connected(distance < _APART**2)
        return sum(1 for group in groups if self.share[list(group)].sum() > _STRAY) > 1

    def tempered(self, power: float) -> "Mixture":
        """Each component to this power, times the unit Gaussian to the rest."""
        precision = power * np.linalg.inv(self.covariance)
        total = precision + (1 - power) * np.eye(self.mean.shape[1])
        covariance = np.asarray(np.linalg.inv(total), dtype=float)
        return Mixture(
            self.share, np.einsum("kij,kj->ki", covariance @ precision, self.mean), covariance
        )

    def with_tails(self, share: float, rng: np.random.Generator) -> "Mixture":
        """Give this share to components that visit what the fit may have missed.

        Wider copies look next to it. Others are the unit Gaussian along a few random axes, and so
        find a far mode in one parameter while the rest stay right.
        """
        count, n_dim = self.mean.shape
        # Small components get more than their due, or a narrow mode would starve before it grew.
        even = np.sqrt(self.share) / np.sqrt(self.share).sum()
        core = Mixture(even, self.mean, self.covariance)
        wider = Mixture(even, self.mean, self.covariance * (1 + 2.5 / math.sqrt(n_dim)) ** 2)
        held = rng.random((count, n_dim)) > 1 / n_dim
        held[np.arange(count), rng.integers(n_dim, size=count)] = False
        covariance = np.where(held[:, :, None] & held[:, None, :], self.covariance, np.eye(n_dim))
        freed = Mixture(even, self.mean * held, covariance)
        tails = Mixture.blend([(0.65, wider), (0.3, freed), (0.05, Mixture.unit(n_dim))])
        return Mixture.blend([(1 - share, core), (share, tails)])

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        rows = rng.standard_normal((self.mean.shape[1], count))
        mean, root = np.ascontiguousarray(self.mean), np.ascontiguousarray(self._root)
        _scatter(rows, rng.random(count), np.cumsum(self.share), mean, root)
        return rows.T

    def log_density(self, points: Array) -> Array:
        """Without the factors of 2π."""
        return self.gaussians.log_density(points)

    @cached_property
    def _root(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.covariance), dtype=float)

    @cached_property
    def gaussians(self) -> Gaussians:
        return Gaussians(self.share, self.mean, self._root)


def _resized(mixture: Mixture, count: int, least: float, rng: np.random.Generator) -> Mixture:
    """Drop components with a share below `least`, and halve the largest until there are `count`."""
    order = np.argsort(-mixture.share, kind="stable")[:count]
    order = order[: max(np.sum(mixture.share[order] >= least), 1)]
    rows = np.resize(order, count)
    share, mean, covariance = mixture.share[rows], mixture.mean[rows], mixture.covariance[rows]
    for new in range(len(order), count):
        k = np.argmax(share[:new])
        direction = rng.standard_normal(mean.shape[1])
        step = covariance[k] @ direction
        step *= 0.8 / math.sqrt(direction @ step)
        share[k] = share[new] = share[k] / 2
        mean[k], mean[new] = mean[k] - step, mean[k] + step
        covariance[k] = covariance[new] = covariance[k] - step[:, None] * step
    return Mixture(share / share.sum(), mean, covariance)


def _maximised(moments: Array, centre: Array, floor: Array) -> Mixture:
    """The components that have these sums of the monomials, widened by what is uncertain."""
    n_dim, count = len(centre), moments[:, :1]
    moments = moments / count
    mean, size = moments[:, 1 : n_dim + 1], count[:, :, None]
    scatter = (moments[:, _places(n_dim)] - mean[:, :, None] * mean[:, None, :]) * size
    # One point's worth of the typical shape keeps a component from collapsing on a few points.
    covariance = (scatter + scatter.sum(axis=0) / count.sum()) / (size + 1) + floor
    # Few points show correlations that are not there. Adding to each axis a part of its variance
    # at fixed values of the others weakens those, and yet spares a thin ridge.
    diagonal = np.einsum("kii->ki", covariance)
    diagonal += n_dim / (count + n_dim) / np.einsum("kii->ki", np.linalg.inv(covariance))
    return Mixture(count[:, 0] / count.sum(), mean + centre, covariance)


def fit_mixture(
    points: Array, weights: Array, rng: np.random.Generator, start: Mixture | None = None
) -> Mixture:
    """Fit by expectation–maximisation, with as many components as the points can support.

    `start` is a fit to similar points, from which fewer iterations are needed.
    """
    n_dim = points.shape[1]
    # Scaled so, the weights sum to the number of points that they are worth.
    weights = weights * (weights.sum() / np.sum(weights**2))
    size = weights.sum()
    centre = np.einsum("n,nd->d", weights, points) / size
    monomials = _monomials(points, centre)
    floor = np.diag(1e-10 * np.mean(monomials[1 : n_dim + 1] ** 2, axis=1) + 1e-24)
    supported = size / (0.7 * len(monomials) + 10)
    count = max(min(int(supported), _MOST_COMPONENTS, _MOST_PER_AXIS * n_dim), 1)
    iterations = _ITERATIONS if start else 2 * _ITERATIONS
    if count == 1 or start is None:
        start = _maximised(weights[None] @ monomials.T, centre, floor)
    if count == 1:
        return start
    fitted = _resized(start, count, n_dim / 2 / size, rng)
    for _ in range(iterations):
        fitted = _maximised(fitted.gaussians.portions(points, weights) @ monomials.T, centre, floor)
    return fitted
