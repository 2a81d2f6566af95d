"""The evidence and a weighted posterior, by adaptive importance sampling.

Each round draws from a proposal fitted to all the rounds before it. The answer comes from the last
rounds alone, each weighted by the proposal that drew it, so no fit is judged on its own points.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.sampling.batches import evaluator
from kfcore.sampling.mixture import Mixture
from kfcore.sampling.proposal import Proposal, to_cube, to_scores
from kfcore.sampling.rounds import MOST_UNSEEN, Pool, Round
from kfcore.sampling.weights import flattened, log_sum, worth

_LN10 = math.log(10)
# With a smaller effective sample than this, the error itself is too uncertain.
_FEWEST_EFFECTIVE = 100
# A proposal follows the likelihood to this power, which keeps low plateaus in view.
_SOFTEN = 0.8
_TAILS = 0.35
_LOOSE = 0.03
_MOST_JOINED = 8
_ISLAND_EFFORT = 4.0
# Likelihoods, after which it gives up.
_MOST_PER_AXIS = 5800


@dataclass(frozen=True, eq=False)
class Integral:
    """Points of the unit cube, whose axes are `names`, with weights that sum to one.

    `doubt` says why the result should not be used, and is None if nothing speaks against it.
    """

    names: tuple[str, ...]
    cube: Array
    log_weights: Array
    log_likelihood: Array
    log10_evidence: float
    log10_evidence_error: float
    effective_size: float
    n_calls: int
    doubt: str | None = None

    @property
    def trusted(self) -> bool:
        return self.doubt is None


def _learn(
    scores: Array, log_weights: Array, rng: np.random.Generator, start: Proposal | None
) -> Proposal:
    weights = np.exp(log_weights - log_weights.max())
    # Light points are thinned at random, which saves time and leaves the fit unbiased.
    light = max(0.5 * np.sum(weights**2) / weights.sum(), weights.sum() / 2000)
    kept = weights > light * rng.random(len(weights))
    return Proposal.fit(scores[kept], np.maximum(weights[kept], light), rng, start)


def _borrowed(start: Integral, names: tuple[str, ...], rng: np.random.Generator) -> list[Proposal]:
    """Another problem's posterior along the axes that it shares, if any, and else the prior."""
    shared = [axis for axis, name in enumerate(names) if name in start.names]
    if not shared:
        return []
    scores = to_scores(start.cube[:, [start.names.index(names[axis]) for axis in shared]])
    log_weights = flattened(start.log_weights - start.log_likelihood, start.log_likelihood, 50)
    known = _learn(scores, log_weights, rng, None).with_tails(_TAILS, rng).factors
    factors = {tuple(shared[k] for k in axes): mixture for axes, mixture in known.items()}
    if new := tuple(axis for axis in range(len(names)) if axis not in shared):
        # A new parameter can bring a peak at which the old ones differ, so they are held loosely.
        factors = {axes: mixture.tempered(_LOOSE) for axes, mixture in factors.items()}
        factors[new] = Mixture.unit(len(new))
    return [Proposal(factors)]


class _Estimate:
    """The evidence from some rounds, with its error in dex and the effective sample size."""

    def __init__(self, rounds: list[Round]) -> None:
        self.rounds = rounds
        self.log_weights = np.concatenate([r.log_weights for r in rounds])
        count, self.size = sum(r.n_drawn for r in rounds), worth(self.log_weights)
        self.log_evidence = log_sum(self.log_weights) - math.log(count)
        self.error = math.sqrt(max(1 / self.size - 1 / count, 0.0)) / _LN10

    @classmethod
    def best(cls, rounds: list[Round]) -> "_Estimate":
        """From the run of last rounds that is worth most."""
        runs = [cls(rounds[-1:])]
        for earlier in reversed(rounds[-_MOST_JOINED:-1]):
            if cls([earlier]).falls_short_of(runs[-1]):
                break
            runs.append(cls([earlier, *runs[-1].rounds]))
        return max(runs, key=lambda estimate: estimate.size)

    def falls_short_of(self, other: "_Estimate") -> bool:
        """Whether it missed the posterior. It would then dilute the evidence, but not the size."""
        ratio = math.exp(min(self.log_evidence - other.log_evidence, 0.0))
        chance = 3 * _LN10 * math.hypot(ratio * self.error, other.error)
        return 1 - ratio > (chance if self.size > _FEWEST_EFFECTIVE / 4 else 0.0)

    def _verdict(self, heights: Array, pools: list[Pool]) -> tuple[float, str | None]:
        """The effective size, lowered to that of any weak spot, and the doubt that this raises."""
        if self.size < _FEWEST_EFFECTIVE:
            return self.size, f"The effective sample size is only {self.size:.0f}."
        # A higher power of L costs a Gaussian about half its size, and a narrow peak that has
        # barely been touched nearly all of it.
        power = min(2 / math.sqrt(self.rounds[0].scores.shape[1]), 1.0)
        if (at_peak := worth(self.log_weights + power * heights)) < _FEWEST_EFFECTIVE / 2:
            return at_peak, "Too few points reached the peak of the likelihood."
        unseen = max(pool.unseen(self.rounds, self.log_evidence) for pool in pools)
        if unseen > MOST_UNSEEN:
            # A sample that misses this share of the posterior is worth no more than its inverse.
            return max(1 / unseen, 1.0), "A part of the posterior was glimpsed, but not explored."
        return self.size, None

    def integral(self, names: tuple[str, ...], n_calls: int, pools: list[Pool]) -> Integral:
        heights = np.concatenate([r.heights for r in self.rounds])
        size, doubt = self._verdict(heights, pools)
        return Integral(
            names,
            to_cube(np.concatenate([r.scores for r in self.rounds])),
            self.log_weights - log_sum(self.log_weights),
            heights,
            self.log_evidence / _LN10,
            self.error,
            size,
            n_calls,
            doubt,
        )


class _Search:
    """Rounds of draws, each from a proposal fitted to at least `fewest` points' worth."""

    def __init__(self, n_dim: int, effort: float, rng: np.random.Generator) -> None:
        self.fewest = max(int(effort * (30 + 15 * n_dim)), 20)
        self.batch = 6 * self.fewest
        self.rounds: list[Round] = []
        self.pool = Pool(n_dim, 4 * self.fewest)
        self.fitted: Proposal | None = None
        # Whether the posterior itself, and no longer a contour round it, is being fitted.
        self.arrived = False
        self._rng = rng

    def has_islands(self) -> bool:
        return self.fitted is not None and self.fitted.has_islands()

    def adapt(self) -> Proposal:
        log_ratio, heights = self.pool.log_ratio, self.pool.heights
        pooled = worth(log_ratio + heights)
        self.arrived = pooled > self.fewest
        size = int(max(self.fewest, min(2 * pooled, len(heights) / 4)))
        log_weights = flattened(log_ratio, _SOFTEN * heights, size)
        self.fitted = _learn(self.pool.scores, log_weights, self._rng, self.fitted)
        return self.fitted.with_tails(_TAILS, self._rng)


def integrate(
    problem: Problem,
    *,
    error: float = 0.03,
    size: float = 0.0,
    effort: float = 1.0,
    most: int | None = None,
    start: Integral | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Integral:
    """Sample until log₁₀ Z is known to `error`, and the points are worth `size`.

    `effort` multiplies the points with which it closes in, and so its chance to find a narrow mode.
    It gives up after about `most` likelihoods. `start` is the result for a related problem, whose
    axes are matched by name. That only says where to look first.
    """
    evaluate, names = evaluator(problem, should_stop), tuple(problem.sampled)
    if not names:
        height = evaluate(cube := np.empty((1, 0)))
        return Integral(names, cube, np.zeros(1), height, float(height[0]) / _LN10, 0.0, 1.0, 1)
    n_dim, rng = len(names), np.random.default_rng(problem.settings.seed)
    most = most or int(_MOST_PER_AXIS * max(n_dim, 6) * max(effort, 1.0))
    openings = [Proposal.unit(n_dim), *(_borrowed(start, names, rng) if start else [])]
    search, planned, n_calls = _Search(n_dim, effort, rng), list(openings), 0
    count, pools = search.batch, [search.pool]
    while True:
        search.rounds.append(new := Round.run(planned.pop(0), count, evaluate, rng))
        n_calls += len(new.scores)
        found = _Estimate.best(search.rounds)
        wanted = max(size, _FEWEST_EFFECTIVE, found.size * (found.error / error) ** 2)
        spent = n_calls > most - search.batch / 2
        if spent or (found.size >= wanted and search.fitted):
            integral = found.integral(names, n_calls, pools)
            if spent or integral.trusted:
                return integral
        search.pool.add(search.rounds)
        if planned:
            continue
        planned, count = [search.adapt()], search.batch
        if effort < _ISLAND_EFFORT and n_calls < most / 3 and search.has_islands():
            # Where there are two modes there may be more, and narrower: begin again, with care.
            effort = _ISLAND_EFFORT
            search, planned = _Search(n_dim, effort, rng), list(openings)
            count, pools = search.batch, [*pools, search.pool]
        elif search.arrived:
            # Each fit takes time, so the rounds grow.
            needed = 1.1 * (wanted - found.size) * len(new.scores) / worth(new.log_weights)
            count = max(int(min(needed, 0.4 * n_calls)), count)
        count = min(count, most - n_calls)
