"""A quick posterior and evidence by quasi-Monte Carlo importance sampling.

It shares nothing with nested sampling but the likelihood, so it also checks dynesty's evidence.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from kfcore.data import Array
from kfcore.environment import n_cores
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.results.posterior import Posterior, effective_size, resample
from kfcore.sampling.mixture import Mixture

WIDTH = 16

# With a smaller effective sample than this, the preview is withheld.
MIN_EFFECTIVE_SIZE = 200

_PILOT_POINTS, _MOST_PILOTS = 2**11, 16
# The proposal is fitted to this many points' worth of each pilot round.
_LEARN_FROM = 300
# It follows the likelihood to this power, which keeps low plateaus in view.
_SOFTEN = 0.7
# The last round aims at this effective sample, within these sizes and this many filter steps.
_WANTED = 6000
_FEWEST_POINTS, _MOST_POINTS = 2**12, 2**15
_BUDGET = 4e7
# A thread takes at most this many points, and filter steps, before it looks for a stop.
_PART, _PART_BUDGET = 2**9, 2e7


@dataclass(frozen=True, eq=False)
class Preview:
    """`posterior` and the evidence are None when the effective sample is too small to trust."""

    effective_size: float
    posterior: Posterior | None = None
    log10_evidence: float | None = None
    log10_evidence_error: float | None = None


def _tempered(log_weights: Array) -> Array:
    """The weights, flattened until enough points carry them."""
    while effective_size(log_weights) < _LEARN_FROM:
        log_weights = 0.8 * log_weights
    return np.exp(log_weights - log_weights.max())


def preview(problem: Problem, *, should_stop: Callable[[], bool] = lambda: False) -> Preview:
    """Weight Sobol points by the likelihood, after a few rounds that learn where to put them."""
    from scipy.special import ndtr, ndtri
    from scipy.stats import qmc

    rng, n_dim = np.random.default_rng(problem.settings.seed), len(problem.sampled)
    if n_dim == 0:
        cube = np.empty((_FEWEST_POINTS, 0))
        exact = float(problem.log_likelihood(cube[:1])[0]) / math.log(10)
        return Preview(len(cube), Posterior.of(problem, problem.complete(cube, rng)), exact, 0.0)

    part = WIDTH * math.ceil(min(_PART, _PART_BUDGET / problem.cost) / WIDTH)

    def evaluate(points: Array, proposal: Mixture) -> Array:
        if should_stop():
            raise StoppedError
        log_ratio = -0.5 * np.sum(points**2, axis=1) - proposal.log_density(points)
        return np.array([log_ratio, problem.log_likelihood(ndtr(points))])

    def run(proposal: Mixture, size: int) -> tuple[Array, Array, Array]:
        """Points, with their ln(prior / proposal) and ln L."""
        # Sobol points lie on a grid that includes zero.
        points = proposal.draw(ndtri(qmc.Sobol(n_dim, rng=rng).random(size) + 2.0**-31), rng)
        parts = pool.map(evaluate, np.split(points, range(part, size, part)), repeat(proposal))
        log_ratio, log_likelihood = np.hstack(list(parts))
        return points, log_ratio, log_likelihood

    # In the normal scores of the unit cube, the prior is the unit Gaussian and has no edges.
    proposal, good_rounds = Mixture.unit(n_dim), 0
    with ThreadPoolExecutor(n_cores()) as pool:
        for _ in range(_MOST_PILOTS):
            points, log_ratio, log_likelihood = run(proposal, _PILOT_POINTS)
            log_weights = log_ratio + _SOFTEN * log_likelihood
            proposal = Mixture.fit(points, _tempered(log_weights), rng).with_tails()
            good_rounds += effective_size(log_weights) >= _LEARN_FROM
            if good_rounds == 2:
                break
        needed = _WANTED * _PILOT_POINTS / effective_size(log_ratio + log_likelihood)
        affordable = min(_BUDGET / problem.cost, _MOST_POINTS)
        count = 2 ** round(math.log2(max(min(needed, affordable), _FEWEST_POINTS)))
        points, log_ratio, log_likelihood = run(proposal, count)

    log_weights = log_ratio + log_likelihood
    if (worth := effective_size(log_weights)) < MIN_EFFECTIVE_SIZE:
        return Preview(worth)
    log_evidence = float(np.logaddexp.reduce(log_weights)) - math.log(count)
    samples = problem.complete(ndtr(points[resample(log_weights, rng, most=4000)]), rng)
    error = math.sqrt(max(1 / worth - 1 / count, 0.0))
    posterior = Posterior.of(problem, samples)
    return Preview(worth, posterior, log_evidence / math.log(10), error / math.log(10))
