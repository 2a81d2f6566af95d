"""A quick posterior and evidence by quasi-Monte Carlo importance sampling.

It shares nothing with nested sampling but the likelihood, so it also checks dynesty's evidence.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array
from kfcore.environment import n_cores
from kfcore.errors import StoppedError
from kfcore.inference.posterior import Posterior, effective_size, resample
from kfcore.inference.problem import Problem

# With a smaller effective sample than this, the preview is withheld.
MIN_EFFECTIVE_SIZE = 200

_MOST_POINTS, _FEWEST_POINTS = 2**16, 2**11
# Filter steps to spend, which is about a tenth of a second on two cores.
_BUDGET = 2e7
_PILOT_ROUNDS = 4
_BINS = 32


@dataclass(frozen=True, eq=False)
class Preview:
    """`posterior` and the evidence are None when the effective sample is too small to trust."""

    effective_size: float
    posterior: Posterior | None = None
    log10_evidence: float | None = None
    log10_evidence_error: float | None = None


def _stretch(uniform: Array, edges: Array) -> tuple[Array, Array]:
    """Map uniform points through bins of equal probability; also return ln(prior / proposal)."""
    scaled = uniform * _BINS
    bins = scaled.astype(np.intp)
    axes = np.arange(uniform.shape[1])
    widths = np.diff(edges, axis=0)
    cube = edges[bins, axes] + (scaled - bins) * widths[bins, axes]
    return cube, np.log(widths * _BINS)[bins, axes].sum(axis=1)


def _refine(cube: Array, log_prior_ratio: Array, log_likelihood: Array) -> Array:
    """Bin edges that follow the posterior, tempered until enough points carry it."""
    power = 1.0
    enough = min(len(cube) / 40, effective_size(log_prior_ratio) / 2)
    while effective_size(log_weights := log_prior_ratio + power * log_likelihood) < enough:
        power /= 2
    weights = np.exp(log_weights - log_weights.max())
    edges = []
    for values in cube.T:
        order = np.argsort(values)
        mass = np.cumsum(weights[order]) - weights[order] / 2
        # A share of the prior stays in the proposal, so that no region goes unvisited.
        blend = 0.85 * mass / weights.sum() + 0.15 * values[order]
        marks = np.linspace(0, 1, _BINS + 1)
        edges.append(np.interp(marks, [0, *blend, 1], [0, *values[order], 1]))
    return np.transpose(edges)


def preview(problem: Problem, *, should_stop: Callable[[], bool] = lambda: False) -> Preview:
    """Weight Sobol points by the likelihood, after a few rounds that learn where to put them."""
    from scipy.stats import qmc

    rng, n_dim = np.random.default_rng(problem.settings.seed), len(problem.sampled)
    if n_dim == 0:
        cube = np.empty((_FEWEST_POINTS, 0))
        exact = float(problem.log_likelihood(cube[:1])[0]) / math.log(10)
        return Preview(len(cube), Posterior.of(problem, problem.complete(cube, rng)), exact, 0.0)

    def evaluate(cube: Array) -> Array:
        if should_stop():
            raise StoppedError
        return problem.log_likelihood(cube)

    affordable = 2 ** round(math.log2(max(_BUDGET / problem.likelihood.cost, 1)))
    count = min(max(affordable, _FEWEST_POINTS), _MOST_POINTS)
    edges = np.tile(np.linspace(0, 1, _BINS + 1)[:, None], n_dim)
    with ThreadPoolExecutor(n_cores()) as pool:
        for size in [max(count // 16, 512)] * _PILOT_ROUNDS + [count]:
            cube, log_ratio = _stretch(qmc.Sobol(n_dim, rng=rng).random(size), edges)
            parts = np.array_split(cube, max(16 * size // count, n_cores()))
            log_likelihood = np.concatenate(list(pool.map(evaluate, parts)))
            if size < count:
                edges = _refine(cube, log_ratio, log_likelihood)

    log_weights = log_ratio + log_likelihood
    if (worth := effective_size(log_weights)) < MIN_EFFECTIVE_SIZE:
        return Preview(worth)
    log_evidence = float(np.logaddexp.reduce(log_weights)) - math.log(count)
    samples = problem.complete(cube[resample(log_weights, rng, most=4000)], rng)
    error = math.sqrt(max(1 / worth - 1 / count, 0.0))
    posterior = Posterior.of(problem, samples)
    return Preview(worth, posterior, log_evidence / math.log(10), error / math.log(10))
