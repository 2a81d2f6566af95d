"""A quick look: what a pulsar's data need, what they favour, and the evidence for saying so."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from kfcore.data import Array, Notice, Pulsar, Series, warnings_in
from kfcore.display import Displayed, Summary
from kfcore.likelihood.track import Estimate
from kfcore.results.glitches import FittedGlitch
from kfcore.results.marginals import Marginal
from kfcore.results.posterior import Posterior
from kfcore.results.result import Result, fit_command, timing_to_dict
from kfcore.results.text import align, format_error, with_error
from kfcore.settings import Settings

Finding = Literal[
    "inconclusive", "no spin noise", "random walk", "periodic", "time-scale", "red noise"
]
Method = Literal["importance sampling", "dynesty", "exact"]
_SAVED_AS = "LOOK.kfrun"


@dataclass(frozen=True, eq=False, kw_only=True)
class Weighed:
    """One model of the star, with the terms that the look took in."""

    posterior: Posterior
    log10_evidence: float
    log10_evidence_error: float
    method: Method

    @property
    def parameters(self) -> dict[str, Marginal]:
        return {m.parameter.key: m for m in self.posterior.marginals.values()}

    def to_dict(self) -> dict[str, Any]:
        return {
            "log10_evidence": self.log10_evidence,
            "log10_evidence_error": self.log10_evidence_error,
            "method": self.method,
            "parameters": {key: marginal.to_dict() for key, marginal in self.parameters.items()},
        }


class Choice(NamedTuple):
    """Whether a term was taken in. With no Bayes factor, `reason` says why it was not weighed."""

    name: str
    title: str
    taken: bool
    log10_bayes_factor: float | None = None
    error: float | None = None
    reason: str = ""


class Outlier(NamedTuple):
    """A point that was set aside. `mjd` picks it out as an --exclude-mjd."""

    mjd: float
    sigma: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum:
    """One-sided spectra of the data, in `unit`, against frequency in Hz. All include `floor`.

    `power` is an unbiased estimate in the bands between `edges`, and so may fall below zero. `low`
    and `high` bound its 68% interval. Where `low` is zero, `high` is a 95% upper limit. `bands`
    holds each model's 5%, 50% and 95% quantiles, as three rows along `grid`.
    """

    label: str
    unit: str
    frequency: Array
    edges: Array
    power: Array
    low: Array
    high: Array
    grid: Array
    bands: Mapping[str, Array]
    floor: float
    one_over_span: float
    one_over_year: float


@dataclass(frozen=True, eq=False, kw_only=True)
class SpindownHistory:
    """ν̇ in Hz/s, as its mean over `days` about each date, with its 1σ error under `model`.

    It is NaN where that stretch holds a glitch. `steady` is the mean over the whole span.
    """

    model: str
    mjd: Array
    nudot: Array
    sigma: Array
    days: float
    steady: float
    glitch_mjd: tuple[float, ...]


class Variation(NamedTuple):
    """log₁₀ B of two components over one, and over a power law, with one choice changed.

    `group` is "as chosen", "window", "F2", "outliers" or "priors".
    """

    group: str
    label: str
    over_one: float
    over_one_error: float
    over_power_law: float
    over_power_law_error: float


class Rank(NamedTuple):
    """A model's log₁₀ evidence less the highest, with the error of its own evidence."""

    model: str
    title: str
    log10_factor: float
    error: float


def ranked(models: Mapping[str, Weighed | Result]) -> list[Rank]:
    top = max((each.log10_evidence for each in models.values()), default=0.0)
    ranks = (
        Rank(name, each.posterior.title, each.log10_evidence - top, each.log10_evidence_error)
        for name, each in models.items()
    )
    return sorted(ranks, key=lambda rank: -rank.log10_factor)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Look(Displayed):
    """While it is under way, `finding` is None and `stage` says what is being done.

    `settings` repeat the best fit, and `data` are the points that they select. An inconclusive
    look may have no `models`, and the three pictures are absent if they were not asked for.
    """

    pulsar: Pulsar
    data: Series
    settings: Settings
    finding: Finding | None = None
    verdict: str = ""
    models: Mapping[str, Weighed] = field(default_factory=dict)
    choices: tuple[Choice, ...] = ()
    glitches: tuple[FittedGlitch, ...] = ()
    set_aside: tuple[Outlier, ...] = ()
    # Those of the best fit, at one sample of high likelihood.
    timing: tuple[Estimate, ...] = ()
    notices: tuple[Notice, ...] = ()
    spectrum: Spectrum | None = None
    nudot: SpindownHistory | None = None
    sensitivity: tuple[Variation, ...] = ()
    stage: str = ""
    progress: float = 1.0
    seconds: float = 0.0
    created: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)

    @property
    def best(self) -> str | None:
        """The model that goes with the finding: the simplest that suffices, or else the first."""
        return self.settings.model if self.finding and self.models else None

    @property
    def terms(self) -> list[str]:
        """The names of those that were taken in."""
        return [choice.name for choice in self.choices if choice.taken]

    @property
    def outliers(self) -> list[float]:
        return [outlier.mjd for outlier in self.set_aside]

    @property
    def ranking(self) -> list[Rank]:
        return ranked(self.models)

    @property
    def title(self) -> str:
        return f"{self.data.name} · {len(self.data)} {self.data.noun}"

    def factor(self, first: str, second: str) -> tuple[float, float]:
        """log₁₀ of the Bayes factor of one model over another, and its error."""
        a, b = self.models[first], self.models[second]
        error = math.hypot(a.log10_evidence_error, b.log10_evidence_error)
        return a.log10_evidence - b.log10_evidence, error

    def command(self, saved_as: str = _SAVED_AS) -> str:
        """The command line that repeats the best fit in full."""
        return fit_command(self.pulsar, self.settings, saved_as)

    def model_rows(self) -> list[tuple[str, ...]]:
        """A heading, then each model from the best down."""
        rows: list[tuple[str, ...]] = [("Model", "log₁₀ Z", "Against the best")]
        for name, title, behind, error in self.ranking:
            evidence = with_error(self.models[name].log10_evidence, error)
            rows.append((title, evidence, f"{behind:.2f}" if behind else "best"))
        return rows

    def term_rows(self) -> list[tuple[str, ...]]:
        rows: list[tuple[str, ...]] = [("Term", "Taken in", "log₁₀ B for it")]
        for _, title, taken, factor, error, reason in self.choices:
            why = reason if factor is None else f"{factor:.1f}"
            why += f" {format_error(error)}" if error and error >= 0.1 else ""
            rows.append((title, "yes" if taken else "no", why))
        return rows

    def to_dict(self, saved_as: str = _SAVED_AS) -> dict[str, Any]:
        """The summary as plain values, ready for JSON."""
        return {
            "name": self.data.name,
            "finding": self.finding,
            "verdict": self.verdict,
            "best": self.best,
            "domain": self.settings.domain,
            "n_points": len(self.data),
            "models": {rank.model: self.models[rank.model].to_dict() for rank in self.ranking},
            "terms": self.terms,
            "choices": [choice._asdict() for choice in self.choices],
            "glitches": [glitch.to_dict() for glitch in self.glitches],
            "outliers": self.outliers,
            "timing": timing_to_dict(self.timing),
            "sensitivity": [variation._asdict() for variation in self.sensitivity],
            "notices": [str(notice) for notice in self.notices],
            "command": self.command(saved_as) if self.best else None,
            "seconds": self.seconds,
        }

    def text(self, saved_as: str = _SAVED_AS) -> str:
        if not self.finding:
            return f"{self.title} · {self.stage}"
        parts = [f"{self.title} · {self.finding}", self.verdict]
        parts += [align(rows) for rows in (self.model_rows(), self.term_rows()) if rows[1:]]
        if self.glitches:
            parts.append("\n".join(map(str, self.glitches)))
        if self.set_aside:
            listed = ", ".join(f"{mjd} ({sigma:.0f}σ)" for mjd, sigma in self.set_aside)
            parts.append(f"Set aside as outliers: MJD {listed}")
        if self.best:
            parts.append(f"To repeat the best fit in full: {self.command(saved_as)}")
        return "\n\n".join(parts)

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return f"<{self.data.name}: a look, {self.finding or 'under way'}>"

    def _summary(self) -> Summary:
        title, rows = f"{self.title} · {self.finding or self.stage}", self.model_rows()
        lines = [self.verdict, *map(str, self.glitches)]
        return Summary(title, lines, rows if self.models else (), warnings_in(self.notices))

    def _columns(self) -> dict[str, list[Any]]:
        ranks = self.ranking
        return {
            "model": [rank.model for rank in ranks],
            "log10_evidence": [self.models[rank.model].log10_evidence for rank in ranks],
            "log10_evidence_error": [rank.error for rank in ranks],
            "against_best": [rank.log10_factor for rank in ranks],
        }


# These names, and their fields, are part of the saved format.
LOOK_TYPES = (Choice, Look, Outlier, Spectrum, SpindownHistory, Variation, Weighed)
