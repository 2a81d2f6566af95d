"""The likelihood of a population, from posteriors that were each sampled under their own prior.

A pulsar's samples are counted in cells. A cell's count over its prior mass is the mean likelihood
there, and the population's Gaussian is integrated over each cell exactly. The outermost cells reach
to infinity: a star that is quieter than its prior allows looks like one at the prior's edge. So a
limit stays a limit, wherever that pulsar's prior happened to end.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, softmax

from kfcore.data import Array
from kfcore.results.posterior import Posterior

_CELLS = 24
# The share of the prior's mass, at each end, that stands for all that lies beyond.
_EDGE = 0.04
_SMALLEST = 1e-300
# Numbers held at once, which keeps them in the processor's cache.
_CHUNK = 300_000


class Axis(NamedTuple):
    """One pulsar's cells along one quantity, on its shown scale."""

    # The edges between the cells, their prior masses, and the cell of each sample.
    edges: Array
    masses: Array
    cells: NDArray[np.intp]
    # Where the prior ends.
    ends: Array


def axis_of(posterior: Posterior, name: str) -> Axis:
    """Half of the edges follow the samples, and half are spread evenly over their range."""
    values, shown = (
        {**posterior.samples, **posterior.derived}[name],
        posterior.quantities[name].shown,
    )
    levels = np.linspace(0, 1, 1001)
    if name in posterior.priors:
        quantiles = posterior.priors[name].quantile(levels.clip(1e-12))
    else:
        quantiles = posterior.derived_priors[name]
        levels = np.linspace(0, 1, len(quantiles))
    x, grid = shown(values), shown(quantiles)
    ordered = np.sort(x)
    ordered[[0, -1]] += np.array([-1, 1]) * (1e-3 * np.ptp(x) + 1e-9)
    blend = (np.linspace(0, 1, len(x)) + (ordered - ordered[0]) / np.ptp(ordered)) / 2
    edges = np.interp(np.linspace(0, 1, _CELLS - 1), blend, ordered)
    # A posterior that fills a sliver of its prior has an edge to its own scale.
    edge = np.clip(np.ptp(np.interp(np.quantile(x, [0.05, 0.95]), grid, levels)) / 8, 1e-3, _EDGE)
    edges = edges.clip(*np.interp([edge, 1 - edge], levels, grid))
    masses = np.diff(np.interp(edges, grid, levels), prepend=0.0, append=1.0)
    return Axis(edges, masses, np.searchsorted(edges, x), grid[[0, -1]])


class Reweighting:
    """Some pulsars' joint likelihoods in `d` quantities.

    Its methods take `means`, of shape (populations, pulsars, d), and `sigmas`, (populations, d).
    """

    def __init__(self, posteriors: Sequence[Posterior], names: Sequence[str]) -> None:
        axes = [[axis_of(posterior, name) for name in names] for posterior in posteriors]
        self._edges = np.array([[axis.edges for axis in own] for own in axes])
        self.ends = np.array([[axis.ends for axis in own] for own in axes])
        masses = np.array([[axis.masses for axis in own] for own in axes])
        self._per_mass = np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0)
        self.counts = np.zeros((len(axes), *[_CELLS] * len(names)))
        for counts, own in zip(self.counts, axes, strict=True):
            np.add.at(counts, tuple(axis.cells for axis in own), 1)

    def _weights(self, means: Array, sigmas: Array) -> Array:
        """The population's mass in each cell over the prior's: (pulsars, d, populations, cells)."""
        z = self._edges[:, :, None] - means.transpose(1, 2, 0)[..., None]
        z /= sigmas.T[..., None]
        # Each edge's nearer tail keeps its digits far from the mean.
        above = z > 0
        below = np.copysign(ndtr(-np.abs(z)), 0.5 - above)
        masses = np.diff(below, prepend=0.0, append=0.0) + np.diff(
            above, prepend=False, append=True
        )
        return masses * self._per_mass[:, :, None]

    @staticmethod
    def _total(counts: Array, weights: Array) -> Array:
        """The sum of the samples' weights: (populations, pulsars)."""
        n, d, size, _ = weights.shape
        total = weights[:, 0] @ counts.reshape(n, _CELLS, -1)
        for k in range(1, d):
            total = np.einsum("nbc,nbcr->nbr", weights[:, k], total.reshape(n, size, _CELLS, -1))
        return total[..., 0].T

    def _chunks(self, size: int) -> list[slice]:
        step = max(_CHUNK // max(self._edges.size, self.counts.size // _CELLS), 8)
        return [slice(start, start + step) for start in range(0, size, step)]

    def log_likelihood(self, means: Array, sigmas: Array, counts: Array | None = None) -> Array:
        """ln L of each population, up to a constant."""
        counts = self.counts if counts is None else counts
        totals = [
            self._total(counts, self._weights(means[part], sigmas[part]))
            for part in self._chunks(len(means))
        ]
        return np.log(np.concatenate(totals) + _SMALLEST).sum(axis=1)

    def effective_sizes(self, means: Array, sigmas: Array) -> Array:
        """What each pulsar's reweighted samples are worth, as the median over the populations."""
        weights = self._weights(means, sigmas)
        first, second = (self._total(self.counts, weights**power) for power in (1, 2))
        return np.median(first**2 / (second + _SMALLEST), axis=0)

    def beyond(self, means: Array, sigmas: Array) -> Array:
        """The chance that each pulsar lies past each end of its prior: (pulsars, d, 2)."""
        weights = self._weights(means, sigmas)
        total, shares = self._total(self.counts, weights) + _SMALLEST, np.empty(self.ends.shape)
        for k, side in np.ndindex(shares.shape[1:]):
            outside = ndtr(
                (self.ends[:, k, side] - means[..., k]) / sigmas[:, [k]] * (1 - 2 * side)
            )
            only = weights.copy()
            only[:, k] = 0
            only[:, k, :, -side] = outside.T * self._per_mass[:, k, [-side]]
            shares[:, k, side] = np.mean(self._total(self.counts, only) / total, axis=0)
        return shares

    def shifts(
        self, means: Array, sigmas: Array, drawn: Array, rng: np.random.Generator, rounds: int = 12
    ) -> Array:
        """How far other samples of the same pulsars would move the mean of each column of `drawn`.

        The rows of `drawn` are these populations, a sample of the posterior. The answer is in units
        of the posterior's standard deviation, from a bootstrap.
        """
        scores = (drawn - drawn.mean(axis=0)) / drawn.std(axis=0)
        base, moves = self.log_likelihood(means, sigmas), []
        flat = self.counts.reshape(len(self.counts), -1)
        sizes = flat.sum(axis=1)
        for _ in range(rounds):
            counts = rng.multinomial(sizes.astype(int), flat / sizes[:, None]).astype(float)
            change = self.log_likelihood(means, sigmas, counts) - base
            # Not to first order: an emptied cell takes hundreds from ln L of a few populations.
            moves.append(softmax(change) @ scores)
        return np.linalg.norm(moves, axis=0) / math.sqrt(rounds)
