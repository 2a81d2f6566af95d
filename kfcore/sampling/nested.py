"""Nested sampling with dynesty, as a generator of snapshots."""

import math
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfcore.checks.conclusion import finish
from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.results.posterior import Posterior, effective_size, resample
from kfcore.results.result import Result
from kfcore.sampling.batches import evaluator

# Below this effective sample size, the weight sits on a few points and a histogram would mislead.
_SETTLED = 100


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run in progress. Until it is `settled`, `posterior` holds the live points instead."""

    posterior: Posterior
    settled: bool
    progress: float
    log10_evidence: float
    n_calls: int


Run = Generator[Snapshot, None, Result]


def _start(problem: Problem, rng: np.random.Generator, evaluate: Callable[[Array], Array]) -> Any:
    from kfcore.sampling.walk import nested_sampler

    settings = problem.settings
    return nested_sampler(evaluate, len(problem.sampled), settings.nlive, settings.walks, rng)


def _snapshot(
    problem: Problem, sampler: Any, dead: list[Any], floor: float, rng: np.random.Generator
) -> Snapshot:
    last = dead[-1]
    log_live = sampler.live_logl + last.logvol - math.log(sampler.nlive)
    log_weights = np.concatenate([[point.logwt for point in dead], log_live])
    settled = effective_size(log_weights) >= min(_SETTLED, sampler.nlive / 2)
    cube = sampler.live_u.copy()
    if settled:
        everything = np.concatenate([[point.ustar for point in dead], cube])
        cube = everything[resample(log_weights, rng, most=2000)]
    # What the live points could still add falls by one e-fold with each nlive iterations, once
    # the floor has reached the bulk of the posterior. Before that, its logarithm is the guide.
    goal = math.log(problem.settings.dlogz)
    left = sampler.nlive * max(math.log(max(last.delta_logz, 1e-300)) - goal, 0.0)
    return Snapshot(
        Posterior.of(problem, problem.complete(cube, rng)),
        settled,
        progress=max(floor, min(len(dead) / (len(dead) + left), 0.99)),
        log10_evidence=float(np.logaddexp.reduce(log_weights)) / math.log(10),
        n_calls=sampler.ncall,
    )


def sample(
    problem: Problem, *, interval: float = 0.15, should_stop: Callable[[], bool] = lambda: False
) -> Run:
    """Run dynesty, yield a snapshot about every `interval` seconds, and return the result.

    `should_stop` is asked before each batch of likelihoods, and ends the run with `StoppedError`.
    The result depends on the seed alone, not on when snapshots were taken.
    """
    evaluate = evaluator(problem, should_stop)
    search, looks, final = np.random.default_rng(problem.settings.seed).spawn(3)
    if not problem.sampled:
        # Everything is fixed or integrated out, so the evidence is exact.
        cube = np.empty((4 * problem.settings.nlive, 0))
        return finish(problem, cube, float(evaluate(cube[:1])[0]), 0.0, 0.0, final, should_stop)

    from kfcore.sampling.loops import dead_points, live_points

    sampler = _start(problem, search, evaluate)
    dead, progress = [], 0.0
    started = time.perf_counter()
    due = started + interval
    for point in dead_points(sampler, dlogz=problem.settings.dlogz, save_bounds=False):
        dead.append(point)
        if (now := time.perf_counter()) >= due:
            snapshot = _snapshot(problem, sampler, dead, progress, looks)
            progress, spent = snapshot.progress, time.perf_counter() - now
            yield snapshot
            # With long series a snapshot is costly, and must not take over the run.
            due = time.perf_counter() + max(interval, 5 * spent)
    dead.extend(live_points(sampler))
    run, seconds = sampler.results, time.perf_counter() - started
    cube = run.samples_u[resample(run.logwt, final)]
    return finish(problem, cube, run.logz[-1], run.logzerr[-1], seconds, final, should_stop)


def fit(
    problem: Problem,
    *,
    on_snapshot: Callable[[Snapshot], object] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Result:
    """Run `sample` to its end."""
    pace = {} if on_snapshot else {"interval": math.inf}
    run = sample(problem, should_stop=should_stop, **pace)
    while True:
        try:
            snapshot = next(run)
        except StopIteration as end:
            return end.value
        if on_snapshot:
            on_snapshot(snapshot)
