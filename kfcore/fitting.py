"""From a problem to a result: a sampler's run, with its snapshots and its checks."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event

from kfcore.data import Pulsar
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.models import PAPER_MODELS
from kfcore.results.result import Result
from kfcore.sampling.nested import Snapshot, fit
from kfcore.settings import Settings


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
