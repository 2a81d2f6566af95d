"""The evidences of one pulsar under many settings, each found only once."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kfcore.data import Array, Pulsar
from kfcore.likelihood.problem import Problem
from kfcore.models import One, Periodic, PowerLaw, Two, White
from kfcore.results.look import Method, Weighed
from kfcore.results.posterior import Posterior
from kfcore.sampling import nested
from kfcore.sampling.importance import integrate
from kfcore.sampling.weights import resample
from kfcore.settings import Settings

MODELS = (White.name, One.name, PowerLaw.name, Two.name, Periodic.name)
# Odds of 10 to 1, in dex.
BEATS = 1.0

_MOST_SAMPLES = 1000
_FALLBACK_LIVE = 400
# In dex. Importance sampling that doubts itself falls short by far less than this.
_HOPELESS = 30.0
_LN10 = math.log(10)


@dataclass(frozen=True, eq=False)
class Run:
    """One model under one set of terms. `cube` holds shuffled, equally weighted points."""

    problem: Problem
    cube: Array
    evidence: float
    error: float
    method: Method
    trusted: bool = True

    @cached_property
    def likeliest(self) -> dict[str, float]:
        """The sampled star of greatest likelihood."""
        cube = self.cube[: 200 if self.problem.sampled else 1]
        values = self.problem.values(cube[[self.problem.log_likelihood(cube).argmax()]])
        return self.problem.with_best_spindown({name: float(x[0]) for name, x in values.items()})

    @cached_property
    def weighed(self) -> Weighed:
        rng = np.random.default_rng(self.problem.settings.seed).spawn(1)[0]
        samples = self.problem.complete(self.cube[:_MOST_SAMPLES], rng)
        return Weighed(
            posterior=Posterior.of(self.problem, samples),
            log10_evidence=self.evidence,
            log10_evidence_error=self.error,
            method=self.method,
        )


def summed(runs: Iterable[Run]) -> tuple[float, float]:
    """log₁₀ of the sum of some evidences, and its error."""
    evidences, errors = np.transpose([(run.evidence, run.error) for run in runs])
    total = float(np.logaddexp.reduce(evidences * _LN10)) / _LN10
    return total, float(np.linalg.norm(10 ** (evidences - total) * errors))


class Balance:
    """Weighs models of one pulsar, and remembers what it has weighed."""

    def __init__(self, pulsar: Pulsar, should_stop: Callable[[], bool]) -> None:
        self.pulsar, self.should_stop = pulsar, should_stop
        self._runs: dict[tuple[str, ...], Run] = {}

    def rough(self, settings: Settings, model: str, size: int = 0) -> Run:
        """By importance sampling alone, whether or not that is sure of itself."""
        settings = settings.but(model=model)
        known = self._runs.get(key := tuple(settings.flags()))
        if known and (
            len(known.cube) >= size or known.method != "importance sampling" or not known.trusted
        ):
            return known
        problem = known.problem if known else Problem(self.pulsar, settings)
        # Always from the prior: a warm start can miss a plateau that holds a third of Z.
        found = integrate(problem, size=size, should_stop=self.should_stop)
        rows = resample(found.log_weights, np.random.default_rng(settings.seed))
        self._runs[key] = Run(
            problem,
            found.cube[rows] if problem.sampled else np.empty((_MOST_SAMPLES, 0)),
            found.log10_evidence,
            found.log10_evidence_error,
            "importance sampling" if problem.sampled else "exact",
            found.trusted,
        )
        return self._runs[key]

    def contenders(self, settings: Settings, models: Iterable[str]) -> dict[str, Run]:
        """Several models, with dynesty only for those that could count in a sum."""
        runs = {model: self.rough(settings, model) for model in models}
        top = max((run.evidence for run in runs.values() if run.trusted), default=-math.inf)
        return {
            model: self.sure(settings, model) if run.evidence > top - _HOPELESS else run
            for model, run in runs.items()
        }

    def sure(self, settings: Settings, model: str, size: int = 0) -> Run:
        """The same, or by dynesty if importance sampling doubts its own answer."""
        if (run := self.rough(settings, model, size)).trusted:
            return run
        settings = run.problem.settings
        lighter = Problem(self.pulsar, settings.but(nlive=min(settings.nlive, _FALLBACK_LIVE)))
        cube, evidence, error, _ = nested.draw(lighter, should_stop=self.should_stop)
        run = self._runs[tuple(settings.flags())] = Run(
            run.problem, cube, evidence, error, "dynesty"
        )
        return run
