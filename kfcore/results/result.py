"""A finished fit."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from kfcore.data import Array, Notice, Pulsar, Series, warnings_in
from kfcore.display import Displayed, Summary
from kfcore.likelihood.track import Estimate, Track
from kfcore.parameters import State
from kfcore.results.glitches import FittedGlitch
from kfcore.results.marginals import Marginal
from kfcore.results.posterior import Posterior
from kfcore.results.text import (
    HEADINGS,
    align,
    format_estimate,
    format_evidence,
    marginal_cells,
    with_error,
)
from kfcore.settings import Settings


@dataclass(frozen=True, eq=False)
class Envelope:
    """The bands of a `Track`, over the whole posterior.

    Each array has five rows, at the quantiles of −2σ, −1σ, the median, +1σ and +2σ.
    """

    mjd: Array
    crust: Array
    states: tuple[State, ...]
    hidden: Mapping[str, Array]

    @property
    def superfluid(self) -> Array | None:
        return self.hidden.get("superfluid")


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Displayed):
    """The posterior and the evidence, with all that is needed to check or repeat them."""

    # The pulsar as it was loaded, and the points of it that were fitted.
    pulsar: Pulsar
    data: Series
    settings: Settings
    posterior: Posterior
    log10_evidence: float
    log10_evidence_error: float
    # The evidence by importance sampling and its error, where that had enough samples.
    check: tuple[float, float] | None
    envelope: Envelope
    # That of one sample of high likelihood.
    track: Track
    timing: tuple[Estimate, ...]
    notices: tuple[Notice, ...]
    seconds: float
    created: str
    versions: Mapping[str, str]
    glitches: tuple[FittedGlitch, ...] = ()
    # log₁₀ B for recoveries on the star's own coupling time against free ones, and its error.
    tie: tuple[float, float] | None = None

    @cached_property
    def parameters(self) -> dict[str, Marginal]:
        """Each free and derived quantity, under keys such as `log10_tau` and `spindown`."""
        return {m.parameter.key: m for m in self.posterior.marginals.values()}

    @property
    def samples(self) -> dict[str, Array]:
        """Equally weighted samples of each free and derived quantity: values, not logarithms."""
        return {**self.posterior.samples, **self.posterior.derived}

    @property
    def on_ridge(self) -> bool:
        """Whether some parameters are free that the crust alone cannot tell apart."""
        return self.posterior.ridge is not None

    @property
    def title(self) -> str:
        data = self.data
        return f"{data.name} · {len(data)} {data.noun} · {self.posterior.title}"

    @property
    def estimates(self) -> list[Estimate]:
        """The timing terms, and then the glitches in the same form."""
        numbered = enumerate(self.glitches, 1)
        return [
            *self.timing,
            *(e for k, glitch in numbered for e in glitch.estimates(f"glitch{k}")),
        ]

    @property
    def glitch_lines(self) -> list[str]:
        lines = [str(glitch) for glitch in self.glitches]
        if self.tie:
            factor = with_error(*self.tie)
            lines.append(f"log₁₀ B (recovery on the coupling time, over a free time) = {factor}")
        return lines

    def command(self, saved_as: str = "RUN.kfrun") -> str:
        """The command line that repeats the analysis."""
        return fit_command(self.pulsar, self.settings, saved_as)

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain values, ready for JSON."""
        return {
            "name": self.data.name,
            "model": self.settings.model,
            "domain": self.settings.domain,
            "n_points": len(self.data),
            "seed": self.settings.seed,
            "log10_evidence": self.log10_evidence,
            "log10_evidence_error": self.log10_evidence_error,
            "log10_evidence_check": self.check[0] if self.check else None,
            "seconds": self.seconds,
            "parameters": {key: marginal.to_dict() for key, marginal in self.parameters.items()},
            "fixed": self.posterior.fixed,
            "timing": timing_to_dict(self.timing),
            "glitches": [glitch.to_dict() for glitch in self.glitches],
            "log10_bayes_factor_tied": self.tie[0] if self.tie else None,
            "log10_bayes_factor_tied_error": self.tie[1] if self.tie else None,
            "notices": [str(notice) for notice in self.notices],
        }

    def __str__(self) -> str:
        evidence = format_evidence(self.log10_evidence, self.log10_evidence_error)
        if self.check:
            evidence += f" (importance sampling gives {self.check[0]:.2f})"
        rows = [marginal_cells(each, self.data.unit) for each in self.parameters.values()]
        lines = [self.title, evidence, "", align([HEADINGS, *rows])]
        if fixed := self.posterior.fixed:
            lines += ["", "Fixed: " + ", ".join(f"{name} = {x:g}" for name, x in fixed.items())]
        if self.timing:
            lines += ["", *map(format_estimate, self.timing)]
        if self.glitches:
            lines += ["", *self.glitch_lines]
        if ridge := self.posterior.ridge:
            lines += ["", ridge.note]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<{self.title}: {format_evidence(self.log10_evidence, self.log10_evidence_error)}>"

    def _summary(self) -> Summary:
        lines = [format_evidence(self.log10_evidence, self.log10_evidence_error)]
        lines += map(format_estimate, self.timing)
        lines += [ridge.note] if (ridge := self.posterior.ridge) else []
        rows = [marginal_cells(each, self.data.unit) for each in self.parameters.values()]
        return Summary(self.title, lines, rows and [HEADINGS, *rows], warnings_in(self.notices))

    def _columns(self) -> dict[str, Array]:
        return self.samples


def fit_command(pulsar: Pulsar, settings: Settings, saved_as: str) -> str:
    """A pulsar that came from no file on disk is read from the saved result itself."""
    return shlex.join(["kfcore", "fit", *(pulsar.origin or (saved_as,)), *settings.flags()])


def timing_to_dict(timing: tuple[Estimate, ...]) -> dict[str, dict[str, Any]]:
    return {e.name: {k: v for k, v in e._asdict().items() if k != "name"} for e in timing}
