"""Injection campaigns: draw a star from the prior, simulate it, fit it, and repeat."""

import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kfcore.campaigns.defaults import INJECTION_SETTINGS
from kfcore.campaigns.ledger import Ledger, seed_for
from kfcore.campaigns.presets import Experiment
from kfcore.campaigns.processes import Failure
from kfcore.campaigns.workers import Workers
from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.sampling.nested import draw
from kfcore.settings import Settings


class Recovery(NamedTuple):
    """One parameter of one injection, on its shown scale, which for most is log₁₀.

    `rank` is the share of the posterior that lies below the truth.
    """

    truth: float
    q05: float
    median: float
    q95: float
    rank: float


@dataclass(frozen=True)
class Injection:
    """A simulated star, and what the fit made of each parameter, by name."""

    index: int
    parameters: Mapping[str, Recovery]


def _inject(experiment: Experiment, settings: Settings, index: int) -> dict[str, Any]:
    # Every experiment gets the same stars, so that they can be compared one by one.
    rng = np.random.default_rng([settings.seed, index])
    star = experiment.draw(rng)
    data = experiment.observe(star, rng)
    problem = Problem(data, settings.but(seed=seed_for(settings.seed, index)))
    # A whole fit would spend as long again on bands and checks that no one sees.
    samples = problem.complete(draw(problem).cube, rng)
    record = {}
    for name, truth in star.items():
        parameter = experiment.parameter(name)
        quantiles = np.quantile(parameter.shown(samples[name]), [0.05, 0.5, 0.95]).tolist()
        rank = float(np.mean(samples[name] < truth))
        shown = float(parameter.shown(np.array(truth)))
        record[name] = dict(zip(Recovery._fields, [shown, *quantiles, rank], strict=True))
    return record


def _injection(index: int, record: Mapping[str, Any]) -> Injection:
    return Injection(index, {name: Recovery(**values) for name, values in record.items()})


def run_injections(
    experiment: Experiment,
    count: int,
    folder: str | os.PathLike[str],
    *,
    seed: int = 0,
    nlive: int = INJECTION_SETTINGS.nlive,
    walks: int = INJECTION_SETTINGS.walks,
    n_workers: int | None = None,
    scheduler: str | None = None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Iterator[Injection]:
    """Yield the first `count` injections: those already in `folder`, then each as it finishes.

    A folder belongs to one experiment, seed and sampler. `should_stop`, or closing the iterator,
    ends the workers. If fits fail, the rest are finished before an `InputError` says so.
    """
    if count < 1:
        raise InputError(f"A campaign needs at least one injection, not {count}.")
    settings = experiment.settings.but(seed=seed, nlive=nlive, walks=walks)
    recipe = asdict(experiment) | {n: getattr(settings, n) for n in ("seed", "nlive", "walks")}
    del recipe["title"], recipe["description"]
    ledger = Ledger(Path(folder), "injections", recipe, defaults={"model": Experiment.model})
    missing = []
    for index in range(count):
        if record := ledger.get(str(index)):
            yield _injection(index, record)
        else:
            missing.append(index)
    if not missing or should_stop():
        return

    failures = {}
    with Workers(n_workers, scheduler) as workers:
        for index in missing:
            workers.submit(index, partial(_inject, experiment, settings, index))
        for index, answer in workers.answers(should_stop):
            if isinstance(answer, Failure):
                failures[index] = answer.reason
            else:
                ledger.put(str(index), answer)
                yield _injection(index, answer)
    if failures:
        # Leaving out the hard cases in silence would flatter the calibration.
        index, reason = min(failures.items())
        raise InputError(f"{len(failures)} of {count} injections failed. Number {index}: {reason}")
