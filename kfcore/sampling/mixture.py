"""A mixture of Gaussians, fitted to weighted points."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.statespace.compiler import kernel

_MOST_COMPONENTS, _MOST_PER_AXIS = 12, 4
_ITERATIONS = 3
# Components more than this many σ apart do not touch.
_APART = 6.0
# A group with less than this share may be only a few stray points.
_STRAY = 0.08
# Numbers in a block of work, so that it stays in the cache.
_BLOCK = 2**15


class _Layout(NamedTuple):
    """Where each xᵢ xⱼ is among the monomials, and its factor in −½ xᵀ A x for a symmetric A."""

    row: NDArray[np.intp]
    column: NDArray[np.intp]
    factor: Array
    place: NDArray[np.intp]


@cache
def _layout(n_dim: int) -> _Layout:
    row, column = np.triu_indices(n_dim)
    place = np.empty((n_dim, n_dim), dtype=np.intp)
    place[row, column] = place[column, row] = n_dim + 1 + np.arange(len(row))
    return _Layout(row, column, np.where(row == column, -0.5, -1.0), place)


def _monomials(points: Array, centre: Array) -> Array:
    """1, each xᵢ, and each xᵢ xⱼ with i ≤ j, as rows, for x = point − centre.

    A Gaussian's log density and its moments are linear in these, so each is one matrix product.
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
def _exponentiate(terms: Array, top: Array) -> None:
    """Overwrite each term with exp(term − its column's top), to 10⁻⁷ of the top's.

    Unlike the library's exp, a polynomial runs on whole vectors, and this is most of the work.
    """
    for k in range(terms.shape[0]):
        for i in range(terms.shape[1]):
            # The floor keeps out subnormal numbers, and components with no weight at all.
            x = max(terms[k, i] - top[i], -60.0) * (1 / 256)
            y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
            for _ in range(8):
                y *= y
            terms[k, i] = y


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
        centre, coefficients = self._polynomial
        found, step = np.empty(len(points)), max(_BLOCK // max(coefficients.shape), 128)
        for start in range(0, len(points), step):
            terms = coefficients @ _monomials(points[start : start + step], centre)
            _exponentiate(terms, top := terms.max(axis=0))
            found[start : start + step] = top + np.log(terms.sum(axis=0))
        return found

    @cached_property
    def _root(self) -> Array:
        return np.asarray(np.linalg.cholesky(self.covariance), dtype=float)

    @cached_property
    def _polynomial(self) -> tuple[Array, Array]:
        # About the narrowest component, where rounding would matter most.
        centre = self.mean[np.argmin(np.einsum("kii->ki", self._root).min(axis=1))]
        return centre, _coefficients(self, centre)


def _coefficients(mixture: Mixture, centre: Array) -> Array:
    """Each component's ln(share × density), in the monomials about `centre`."""
    precision, mean = np.linalg.inv(mixture.covariance), mixture.mean - centre
    linear = np.einsum("kij,kj->ki", precision, mean)
    spread = np.linalg.slogdet(mixture.covariance)[1] + np.einsum("ki,ki->k", linear, mean)
    layout = _layout(len(centre))
    square = precision[:, layout.row, layout.column] * layout.factor
    return np.column_stack([np.log(mixture.share) - spread / 2, linear, square])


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
    scatter = (moments[:, _layout(n_dim).place] - mean[:, :, None] * mean[:, None, :]) * size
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
        belonging = _coefficients(fitted, centre) @ monomials
        _exponentiate(belonging, belonging.max(axis=0))
        belonging *= weights / belonging.sum(axis=0)
        fitted = _maximised(belonging @ monomials.T, centre, floor)
    return fitted
