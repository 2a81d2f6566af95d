"""From a problem to a result: a sampler's run, with its snapshots and its checks."""

import math
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event

import numpy as np

from kfcore.checks.conclusion import finish
from kfcore.data import Pulsar
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.models import PAPER_MODELS
from kfcore.results.posterior import Posterior
from kfcore.results.result import Result
from kfcore.sampling import nested
from kfcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run in progress. Until it is `settled`, `posterior` holds the live points instead."""

    posterior: Posterior
    settled: bool
    progress: float
    log10_evidence: float
    n_calls: int


Run = Generator[Snapshot, None, Result]


def sample(
    problem: Problem, *, interval: float = 0.15, should_stop: Callable[[], bool] = lambda: False
) -> Run:
    """Run dynesty, yield a snapshot about every `interval` seconds, and return the result."""
    looks, final = np.random.default_rng([problem.settings.seed, 1]).spawn(2)
    run = nested.explore(problem, interval=interval, should_stop=should_stop)
    while True:
        try:
            cube, *progress = next(run)
        except StopIteration as end:
            draws = end.value
            break
        yield Snapshot(Posterior.of(problem, problem.complete(cube, looks)), *progress)  # type: ignore[arg-type]
    return finish(problem, draws, final, should_stop)


def fit(
    problem: Problem,
    *,
    on_snapshot: Callable[[Snapshot], object] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Result:
    """Run `sample` to its end."""
    pace = {} if on_snapshot else {"interval": math.inf}
    return nested.run_to_end(sample(problem, should_stop=should_stop, **pace), on_snapshot)


def fit_models(
    pulsar: Pulsar,
    settings: Settings,
    models: Iterable[str] = PAPER_MODELS,
    *,
    on_snapshot: Callable[[str, Snapshot], object] | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> dict[str, Result]:
    """Fit several models side by side, on threads. If one fails, the others stop."""
    problems = {name: Problem(pulsar, settings.but(model=name)) for name in models}
    abandoned = Event()

    def run(name: str) -> Result:
        try:
            return fit(
                problems[name],
                on_snapshot=partial(on_snapshot, name) if on_snapshot else None,
                should_stop=lambda: abandoned.is_set() or should_stop(),
            )
        except BaseException:
            abandoned.set()
            raise

    with ThreadPoolExecutor(len(problems)) as pool:
        runs = {name: pool.submit(run, name) for name in problems}
        try:
            errors = [error for future in runs.values() if (error := future.exception())]
        finally:
            # On Ctrl-C, leaving the pool would otherwise wait for every fit.
            abandoned.set()
    if errors:
        raise min(errors, key=lambda error: isinstance(error, StoppedError))
    return {name: future.result() for name, future in runs.items()}
