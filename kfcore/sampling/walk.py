"""New live points for dynesty, made many at a time so that likelihoods come in large batches.

Each starts as a copy of a live point. It jumps to an independent draw from a proposal that is
fitted to the other live points, and then takes a few steps of a random walk. Every move leaves the
prior inside the contour invariant.
"""

import math
from typing import Any

import dynesty
import numpy as np
from dynesty.internal_samplers import RWalkSampler, SamplerReturn

from kfcore.data import Array
from kfcore.sampling.batches import Evaluate
from kfcore.sampling.proposal import Proposal, log_prior, to_cube, to_scores

# This share of the live points walks at once. Those that the rising floor overtakes are wasted.
_WALKING = 1 / 3
# Rejection makes the proposal follow the prior exactly at this share of the live points. The rest
# seldom jump, and bias the evidence: at 0.95, by more than its error on a funnel.
_COVERED = 0.997
_TAILS = 0.15
# After a jump, one step is taken for this many of the whole walk.
_STEPS_PER_POLISH = 50
# Draws that are rejected before their likelihood is known are cheap, but not free.
_DRAWS_PER_STEP, _MOST_DRAWS = 10, 2**16


def walk(
    walkers: Array,
    heights: Array,
    others: Array,
    floor: float,
    steps: int,
    evaluate: Evaluate,
    rng: np.random.Generator,
) -> None:
    """Differential evolution, in place: step along the difference of two other live points.

    Those already have the shape of the region to explore, so nothing needs tuning. Moving only some
    coordinates lets a walker turn the corners of an L-shaped posterior.
    """
    count, n_dim = walkers.shape
    for _ in range(steps):
        a = rng.integers(len(others), size=count)
        b = a - rng.integers(1, len(others), size=count)
        scale, kind = rng.random((2, count, 1))
        moving = (rng.random((count, n_dim)) < 0.5) | (kind < 0.3)
        moving[np.arange(count), rng.integers(n_dim, size=count)] = True
        trials = walkers + moving * (0.03 + 1.1 * scale**3) * (others[a] - others[b])
        # Wrapping round the cube keeps the step symmetric.
        trials -= np.floor(trials)
        values = evaluate(trials)
        moved = values > floor
        walkers[moved], heights[moved] = trials[moved], values[moved]


def jump(
    walkers: Array,
    heights: Array,
    others: Array,
    proposal: Proposal,
    floor: float,
    patience: int,
    evaluate: Evaluate,
    rng: np.random.Generator,
) -> int:
    """Offer each walker an independent point above the floor, in place, and count the offers.

    With w = prior / proposal, draws are kept with probability w / cap before their likelihood is
    known. They then follow the prior, except where w > cap. Tierney's (1994) Metropolis step makes
    up for that exactly. It gives up if a point takes more than `patience` likelihoods.
    """

    def log_w(scores: Array) -> Array:
        return log_prior(scores) - proposal.log_density(scores)

    own = log_w(to_scores(walkers))
    # A cap that depended on the walkers would drain them from where the proposal is thin.
    cap = np.quantile(log_w(to_scores(others)), _COVERED)
    offered, drawn, evaluated, count = 0, 0, 0, 8 * len(walkers)
    while offered < len(walkers):
        scores = proposal.draw(min(count, _MOST_DRAWS), rng)
        theirs = log_w(scores)
        kept = theirs + rng.standard_exponential(len(scores)) > cap
        cube, theirs = to_cube(scores[kept]), theirs[kept]
        values = evaluate(cube)
        drawn, evaluated = drawn + min(count, _MOST_DRAWS), evaluated + len(cube)
        valid = np.flatnonzero(values > floor)[: len(walkers) - offered]
        who, offered = offered + np.arange(len(valid)), offered + len(valid)
        gain = np.maximum(theirs[valid], cap) - np.maximum(own[who], cap)
        taken = gain + rng.standard_exponential(len(valid)) > 0
        walkers[who[taken]], heights[who[taken]] = cube[valid[taken]], values[valid[taken]]
        if max(evaluated, drawn / _DRAWS_PER_STEP) > patience * (offered + 3):
            break
        missing = len(walkers) - offered
        # The last few are not worth another call.
        if missing < len(walkers) / 5:
            break
        count = math.ceil(missing * drawn / (offered + 3))
    return offered


class Stock:
    """New live points, made whenever the last ones run out."""

    def __init__(self, evaluate: Evaluate, walks: int, rng: np.random.Generator) -> None:
        self._evaluate, self._walks, self._rng = evaluate, walks, rng
        self._fitted: Proposal | None = None
        self._points: list[tuple[Array, float]] = []
        self._n_calls = 0

    def __deepcopy__(self, _: object) -> "Stock":
        # dynesty copies its internal sampler.
        return self

    def take(self, live: Array, heights: Array, floor: float) -> tuple[Array, float, int]:
        """A point above the floor, its ln L, and the likelihoods spent since the last one."""
        while True:
            if not self._points:
                self._refill(live, heights, floor)
            point, height = self._points.pop()
            if height > floor:
                n_calls, self._n_calls = self._n_calls, 0
                return point, height, n_calls

    def _counted(self, cube: Array) -> Array:
        self._n_calls += len(cube)
        return self._evaluate(cube)

    def _refill(self, live: Array, live_heights: Array, floor: float) -> None:
        rng, steps = self._rng, self._walks
        chosen = rng.permutation(np.flatnonzero(live_heights > floor))[: int(_WALKING * len(live))]
        walkers, heights = live[chosen], live_heights[chosen]
        # A proposal is too kind to the points that it was fitted to, so the walkers are kept out.
        others = np.delete(live, chosen, axis=0)
        self._fitted = Proposal.fit(to_scores(others), np.ones(len(others)), rng, self._fitted)
        proposal = self._fitted.with_tails(_TAILS, rng)
        offered = jump(walkers, heights, others, proposal, floor, steps, self._counted, rng)
        if offered >= len(walkers) / 2:
            walkers, heights = walkers[:offered], heights[:offered]
            steps = math.ceil(steps / _STEPS_PER_POLISH)
        walk(walkers, heights, others, floor, steps, self._counted, rng)
        self._points = list(zip(walkers, heights.tolist(), strict=True))


class _StockSampler(RWalkSampler):
    """Hands dynesty the points of the keyword `stock`."""

    def prepare_sampler(
        self, loglstar: float, nested_sampler: Any, **_: Any
    ) -> list[SamplerReturn]:
        stock: Stock = self.input_kwargs["stock"]
        point, height, n_calls = stock.take(
            nested_sampler.live_u, nested_sampler.live_logl, loglstar
        )
        return [SamplerReturn(point, point, height, n_calls, [], None, None)]

    @staticmethod
    def sample(args: SamplerReturn) -> SamplerReturn:
        return args


def nested_sampler(
    evaluate: Evaluate, n_dim: int, nlive: int, walks: int, rng: np.random.Generator
) -> Any:
    """dynesty's sampler on the unit cube, with its new points from a `Stock`."""
    cube = rng.random((nlive, n_dim))
    sampler = dynesty.NestedSampler(
        lambda point: evaluate(point[None])[0],
        lambda point: point,
        n_dim,
        nlive=nlive,
        live_points=[cube, cube.copy(), evaluate(cube)],
        bound="none",
        sample=_StockSampler(stock=Stock(evaluate, walks, rng.spawn(1)[0])),
        first_update={"min_ncall": 0, "min_eff": math.inf},
        rstate=rng,
    )
    # Leave dynesty's opening phase at once: it would call the likelihood one point at a time.
    sampler.update_bound_if_needed(-math.inf)
    return sampler
