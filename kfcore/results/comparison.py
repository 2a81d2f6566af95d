"""Bayes factors between models of the same data."""

import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import Any

from kfcore.data import Notice, Pulsar
from kfcore.errors import InputError, StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.parameters import MODELS
from kfcore.results.result import Result
from kfcore.results.text import align, power_of_ten
from kfcore.sampling.nested import Snapshot, fit
from kfcore.settings import Settings

# Jeffreys's scale: each word holds up to its log₁₀ B.
_STRENGTHS = ((1.0, "substantial"), (1.5, "strong"), (2.0, "very strong"), (math.inf, "decisive"))
_INDIFFERENT = 0.5


def why_incomparable(first: Result, second: Result) -> str | None:
    """Why two evidences are not densities of the same thing, or None if they are."""
    if first.settings.domain != second.settings.domain:
        return "they are from different domains"
    if not first.data.same_measurements(second.data):
        return "they are from different data"
    if any(
        getattr(first.settings, n) != getattr(second.settings, n) for n in ("fit_f2", "glitch_mjd")
    ):
        return "they integrate out different timing models"
    return None


def _strength(log10_factor: float) -> str:
    return next(word for limit, word in _STRENGTHS if log10_factor < limit)


def in_words(log10_factor: float, error: float, first: str, second: str) -> str:
    """What a Bayes factor of the model `first` over `second` says."""
    size = abs(log10_factor)
    better, worse = (
        MODELS[n].title for n in ((first, second) if log10_factor > 0 else (second, first))
    )
    if size < max(_INDIFFERENT, 2 * error):
        return f"The data do not choose between {MODELS[first].title} and {MODELS[second].title}."
    odds = f"{float(f'{10**size:.2g}'):,.0f}" if size < 6 else power_of_ten(round(size))
    # A factor on the border of two words gets both, so that the seed cannot flip it.
    words = dict.fromkeys(_strength(size + sign * 2 * error) for sign in (-1, 1))
    strength = " to ".join(words)
    return f"The data favour {better} over {worse} by about {odds} to 1: {strength} evidence."


@dataclass(frozen=True, eq=False)
class Comparison:
    """The fits of several models to the same data, by model name."""

    models: Mapping[str, Result]

    def __post_init__(self) -> None:
        first, *others = self.models.values()
        for other in others:
            if reason := why_incomparable(first, other):
                raise InputError(f"These evidences cannot be compared: {reason}.")

    def factor(self, first: str = "two", second: str = "one") -> tuple[float, float]:
        """log₁₀ of the Bayes factor of `first` over `second`, and its error."""
        a, b = self.models[first], self.models[second]
        error = math.hypot(a.log10_evidence_error, b.log10_evidence_error)
        return a.log10_evidence - b.log10_evidence, error

    @property
    def log10_bayes_factor(self) -> float:
        """Two components over one."""
        return self.factor()[0]

    @property
    def log10_bayes_factor_error(self) -> float:
        return self.factor()[1]

    @property
    def ranking(self) -> list[str]:
        return sorted(self.models, key=lambda name: -self.models[name].log10_evidence)

    @property
    def verdict(self) -> str:
        words = in_words(*self.factor(), "two", "one")
        if "white" not in self.models:
            return words
        noisy = next(name for name in self.ranking if name != "white")
        if self.factor(noisy, "white")[0] > _STRENGTHS[0][0]:
            return words
        return f"There is no clear sign of spin noise at all. {words}"

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the best model. That the others fit worse is already in the ranking."""
        return self.models[self.ranking[0]].notices

    def rows(self) -> list[tuple[str, str, str]]:
        """A heading, then each model from the best down."""
        rows = [("Model", "log₁₀ Z", "Against the best")]
        for name in self.ranking:
            result, behind = self.models[name], self.factor(name, self.ranking[0])[0]
            evidence = f"{result.log10_evidence:.2f} ± {result.log10_evidence_error:.2f}"
            rows.append((MODELS[name].title, evidence, f"{behind:.2f}" if behind else "best"))
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "log10_bayes_factor": self.log10_bayes_factor,
            "log10_bayes_factor_error": self.log10_bayes_factor_error,
            "verdict": self.verdict,
            "ranking": self.ranking,
            "models": {name: result.to_dict() for name, result in self.models.items()},
        }

    def __str__(self) -> str:
        factor = "log₁₀ B (two over one) = {:.2f} ± {:.2f}".format(*self.factor())
        return "\n".join([align(self.rows()), "", factor, self.verdict])

    __repr__ = __str__


def fit_models(
    pulsar: Pulsar,
    settings: Settings,
    models: Iterable[str] = tuple(MODELS),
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
