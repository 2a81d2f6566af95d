"""Bayes factors between models of the same data."""

import math
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from kfcore.data import Notice, Pulsar, Series, Toas, warnings_in
from kfcore.display import Displayed, Summary
from kfcore.errors import InputError
from kfcore.models import Coloured, One, Periodic, PowerLaw, Three, Two, White
from kfcore.results.result import Result
from kfcore.results.text import align, in_a_list, power_of_ten, with_error
from kfcore.settings import Settings

# Jeffreys's scale: each word holds up to its log₁₀ B.
_STRENGTHS = ((1.0, "substantial"), (1.5, "strong"), (2.0, "very strong"), (math.inf, "decisive"))
_INDIFFERENT = 0.5
_WITH_SUPERFLUID = (Two.name, Coloured.name, Three.name)
_TWIN = (
    "That is no detection of a superfluid: a rigid star with a coloured torque can leave exactly "
    "the same noise."
)


def why_incomparable(first: Result, second: Result) -> str | None:
    """Why two evidences are not densities of the same thing, or None if they are."""
    if first.settings.domain != second.settings.domain:
        return "they are from different domains"
    if not first.data.same_measurements(second.data):
        return "they are from different data"
    if first.settings.glitch_mjd != second.settings.glitch_mjd:
        return "they integrate out different timing models"
    # The priors on a glitch are narrowed to where it was found.
    if [each.window for each in first.glitches] != [each.window for each in second.glitches]:
        return "they fit different glitches; each glitch has its own Bayes factor"
    return None


def _strength(log10_factor: float) -> str:
    return next(word for limit, word in _STRENGTHS if log10_factor < limit)


def odds(log10_factor: float) -> str:
    """Such as "about 1,200 to 1"."""
    size = abs(log10_factor)
    number = f"{float(f'{10**size:.2g}'):,.0f}" if size < 6 else power_of_ten(round(size))
    return f"about {number} to 1"


def in_words(log10_factor: float, error: float, first: str, second: str) -> str:
    """What a Bayes factor says of the models with the titles `first` and `second`."""
    size = abs(log10_factor)
    better, worse = (first, second) if log10_factor > 0 else (second, first)
    if size < max(_INDIFFERENT, 2 * error):
        return f"The data do not choose between {first} and {second}."
    # A factor on the border of two words gets both, so that the seed cannot flip it.
    words = dict.fromkeys(_strength(size + sign * 2 * error) for sign in (-1, 1))
    return f"The data favour {better} over {worse} by {odds(size)}: {' to '.join(words)} evidence."


@dataclass(frozen=True, eq=False)
class Comparison(Displayed):
    """The fits of several models to the same data, by model name."""

    models: Mapping[str, Result]

    def __post_init__(self) -> None:
        if len(self.models) < 2:
            raise InputError("A comparison needs at least two models.")
        first, *others = self.models.values()
        for other in others:
            if reason := why_incomparable(first, other):
                raise InputError(f"These evidences cannot be compared: {reason}.")

    def factor(self, first: str = Two.name, second: str = One.name) -> tuple[float, float]:
        """log₁₀ of the Bayes factor of `first` over `second`, and its error."""
        if missing := [name for name in (first, second) if name not in self.models]:
            raise InputError(f"This comparison holds {', '.join(self.models)}, not {missing[0]}.")
        a, b = self.models[first], self.models[second]
        error = math.hypot(a.log10_evidence_error, b.log10_evidence_error)
        return a.log10_evidence - b.log10_evidence, error

    @property
    def _has_papers_pair(self) -> bool:
        return {Two.name, One.name} <= self.models.keys()

    @property
    def log10_bayes_factor(self) -> float | None:
        """Two components over one, if both were fitted."""
        return self.factor()[0] if self._has_papers_pair else None

    @property
    def log10_bayes_factor_error(self) -> float | None:
        return self.factor()[1] if self._has_papers_pair else None

    @property
    def ranking(self) -> list[str]:
        return sorted(self.models, key=lambda name: -self.models[name].log10_evidence)

    @property
    def not_weighed(self) -> list[str]:
        """The usual explanations of timing noise that this comparison leaves out."""
        result = self.models[self.ranking[0]]
        settings, of_toas = result.settings, isinstance(result.data, Toas)
        terms = {
            "glitches": settings.glitch_mjd is None and not (settings.glitch or result.glitches),
            "F2": not settings.fit_f2,
            "jitter": of_toas and not settings.jitter,
            "DM noise": of_toas and not settings.dm_noise,
        }
        rivals = [model.title for model in (PowerLaw, Periodic) if model.name not in self.models]
        return rivals + [name for name, left_out in terms.items() if left_out]

    @property
    def verdict(self) -> str:
        noisy = [name for name in self.ranking if name != White.name]
        pair = noisy[:2] if len(noisy) > 1 else self.ranking
        if set(pair) == {Two.name, One.name}:
            pair = [Two.name, One.name]
        sentences = [in_words(*self.factor(*pair), *(self.models[n].posterior.title for n in pair))]
        if White.name in self.models and self.factor(noisy[0], White.name)[0] <= _STRENGTHS[0][0]:
            sentences.insert(0, "There is no clear sign of spin noise at all.")
        elif self.ranking[0] in _WITH_SUPERFLUID and abs(self.factor(*pair)[0]) >= _INDIFFERENT:
            sentences.append(_TWIN)
        if left_out := self.not_weighed:
            sentences.append(f"Not weighed here: {in_a_list(left_out)}; kfcore look weighs them.")
        return " ".join(sentences)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the best model. That the others fit worse is already in the ranking."""
        return self.models[self.ranking[0]].notices

    @property
    def pulsar(self) -> Pulsar:
        return self.models[self.ranking[0]].pulsar

    @property
    def data(self) -> Series:
        return self.models[self.ranking[0]].data

    @property
    def created(self) -> str:
        return max(result.created for result in self.models.values())

    def command(self, saved_as: str = "COMPARISON.kfrun") -> str:
        """The command line that repeats the comparison."""
        flags = self.models[self.ranking[0]].settings.but(model=Settings.model).flags()
        source = self.pulsar.origin or (saved_as,)
        return shlex.join(["kfcore", "compare", *source, "--models", ",".join(self.models), *flags])

    def rows(self) -> list[tuple[str, str, str]]:
        """A heading, then each model from the best down."""
        rows = [("Model", "log₁₀ Z", "Against the best")]
        for name in self.ranking:
            result, behind = self.models[name], self.factor(name, self.ranking[0])[0]
            evidence = with_error(result.log10_evidence, result.log10_evidence_error)
            rows.append((result.posterior.title, evidence, f"{behind:.2f}" if behind else "best"))
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "log10_bayes_factor": self.log10_bayes_factor,
            "log10_bayes_factor_error": self.log10_bayes_factor_error,
            "verdict": self.verdict,
            "ranking": self.ranking,
            "not_weighed": self.not_weighed,
            "models": {name: result.to_dict() for name, result in self.models.items()},
        }

    def __str__(self) -> str:
        lines = [align(self.rows()), ""]
        if self._has_papers_pair:
            lines.append(f"log₁₀ B (two over one) = {with_error(*self.factor())}")
        return "\n".join([*lines, self.verdict])

    def __repr__(self) -> str:
        name = self.models[self.ranking[0]].data.name
        return f"<{name}: a comparison of {', '.join(self.ranking)}, best first>"

    def _summary(self) -> Summary:
        data = self.models[self.ranking[0]].data
        title = f"{data.name} · {len(data)} {data.noun}"
        return Summary(title, [self.verdict], self.rows(), warnings_in(self.notices))

    def _columns(self) -> dict[str, list[Any]]:
        ranked = [self.models[name] for name in self.ranking]
        return {
            "model": self.ranking,
            "log10_evidence": [each.log10_evidence for each in ranked],
            "log10_evidence_error": [each.log10_evidence_error for each in ranked],
            "against_best": [each.log10_evidence - ranked[0].log10_evidence for each in ranked],
        }
