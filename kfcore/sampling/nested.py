"""Nested sampling with dynesty, as a generator of its progress."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.sampling.batches import Evaluate, evaluator
from kfcore.sampling.coordinates import coordinates
from kfcore.sampling.weights import resample, worth

# Below this effective sample size, the weight sits on a few points and a histogram would mislead.
_SETTLED = 100


Step = TypeVar("Step")
End = TypeVar("End")


class Progress(NamedTuple):
    """A run so far. Until it is `settled`, `cube` holds the live points instead."""

    cube: Array
    settled: bool
    fraction: float
    log10_evidence: float
    n_calls: int


class Draws(NamedTuple):
    """Shuffled, equally weighted points of the unit cube, and the evidence."""

    cube: Array
    log10_evidence: float
    log10_evidence_error: float
    seconds: float


class _Dead(NamedTuple):
    """Keeping dynesty's own tuples instead would bring on full garbage collections."""

    cube: list[Array]
    log_weights: list[float]


def _progress(
    problem: Problem,
    sampler: Any,
    last: Any,
    dead: _Dead,
    floor: float,
    rng: np.random.Generator,
    to_prior: Evaluate,
) -> Progress:
    log_live = sampler.live_logl + last.logvol - math.log(sampler.nlive)
    log_weights = np.concatenate([dead.log_weights, log_live])
    settled = worth(log_weights) >= min(_SETTLED, sampler.nlive / 2)
    cube = sampler.live_u.copy()
    if settled:
        everything = np.concatenate([dead.cube, cube])
        cube = everything[resample(log_weights, rng, most=2000)]
    # What the live points could still add falls by one e-fold with each nlive iterations, once
    # the floor has reached the bulk of the posterior. Before that, its logarithm is the guide.
    goal = math.log(problem.settings.dlogz)
    left = sampler.nlive * max(math.log(max(last.delta_logz, 1e-300)) - goal, 0.0)
    return Progress(
        to_prior(cube),
        settled,
        fraction=max(floor, min(len(dead.cube) / (len(dead.cube) + left), 0.99)),
        log10_evidence=float(np.logaddexp.reduce(log_weights)) / math.log(10),
        n_calls=sampler.ncall,
    )


def explore(
    problem: Problem, *, interval: float = 0.15, should_stop: Callable[[], bool] = lambda: False
) -> Generator[Progress, None, Draws]:
    """Run dynesty, and yield its progress about every `interval` seconds.

    `should_stop` is asked before each batch of likelihoods, and ends the run with `StoppedError`.
    The result depends on the seed alone, not on when progress was reported.
    """
    settings, space = problem.settings, coordinates(problem)
    evaluate = evaluator(problem, should_stop, space.log_likelihood)
    search, looks, final = np.random.default_rng(settings.seed).spawn(3)
    if not problem.sampled:
        # Everything is fixed or integrated out, so the evidence is exact.
        cube = np.empty((4 * settings.nlive, 0))
        return Draws(cube, float(evaluate(cube[:1])[0]) / math.log(10), 0.0, 0.0)

    from kfcore.sampling.loops import dead_points, live_points
    from kfcore.sampling.walk import nested_sampler

    def to_prior(rng: np.random.Generator) -> Evaluate:
        return evaluator(problem, should_stop, lambda cube: space.to_prior(cube, rng))

    sampler = nested_sampler(evaluate, space.n_dim, settings.nlive, settings.walks, search)
    dead, fraction = _Dead([], []), 0.0
    started = time.perf_counter()
    due = started + interval
    for point in dead_points(sampler, dlogz=settings.dlogz, save_bounds=False):
        dead.cube.append(point.ustar)
        dead.log_weights.append(point.logwt)
        heights = sampler.live_logl
        # On a flat top the evidence is complete. dynesty would stop too, but with a warning.
        if heights[0] == heights[-1] and np.ptp(heights) == 0:
            break
        if (now := time.perf_counter()) >= due:
            progress = _progress(problem, sampler, point, dead, fraction, looks, to_prior(looks))
            fraction = progress.fraction
            yield progress
            # With long series, describing the progress is costly, and must not take over the run.
            due = time.perf_counter() + max(interval, 5 * (time.perf_counter() - now))
    deque(live_points(sampler), maxlen=0)
    run, seconds = sampler.results, time.perf_counter() - started
    cube = to_prior(final)(run.samples_u[resample(run.logwt, final)])
    return Draws(
        cube, float(run.logz[-1]) / math.log(10), float(run.logzerr[-1]) / math.log(10), seconds
    )


def run_to_end(
    run: Generator[Step, None, End], on_step: Callable[[Step], object] | None = None
) -> End:
    """The value that a generator returns."""
    while True:
        try:
            step = next(run)
        except StopIteration as end:
            return end.value
        if on_step:
            on_step(step)


def draw(problem: Problem, *, should_stop: Callable[[], bool] = lambda: False) -> Draws:
    """Run `explore` to its end."""
    return run_to_end(explore(problem, interval=math.inf, should_stop=should_stop))
