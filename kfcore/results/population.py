"""How the noise of many pulsars scales with their spin and spin-down."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from kfcore.archive import by_name, read_archive, to_archive
from kfcore.data import Array, Notice
from kfcore.errors import InputError
from kfcore.parameters import Parameter
from kfcore.priors import Prior
from kfcore.results.marginals import Marginal, describe
from kfcore.results.text import align

SUFFIX = ".kfpop"
KIND = "saved population"
LAW = "y ~ N(C + a log₁₀ Ω + b log₁₀ |dΩ/dt|, σ²), with Ω in rad/s"
_HEADINGS = ("y", "C", "a", "b", "σ", "Measured in", "Effective samples (least, median)")

# What is sampled. `level` is the mean at the pivot, which unlike C does not follow the slopes.
TERMS = (
    Parameter("level", "", "The mean at the middle of the sample.", symbol="mean", log=False),
    Parameter("a", "", "The slope with spin.", latex="a", log=False),
    Parameter("b", "", "The slope with spin-down.", latex="b", log=False),
    Parameter("sigma", "", "The intrinsic scatter.", symbol="σ", latex=r"\sigma", log=False),
)
INTERCEPT = Parameter("C", "", "The mean at 1 rad/s and 1 rad/s².", latex="C", log=False)


def spin_logarithms(omega: Array, spindown: Array) -> Array:
    """log₁₀ Ω and log₁₀ |dΩ/dt|, along a last axis."""
    return np.log10(np.abs(np.stack([omega, spindown], axis=-1)))


def is_shape(parameter: Parameter) -> bool:
    """Whether it gives the noise's shape, and so means nothing in a star that shows none."""
    return parameter.is_time_scale or not parameter.log


def marks(marginals: Iterable[Mapping[str, Any]]) -> Array:
    """For each, the low end, the value and the high end of what may be drawn, and otherwise NaN.

    A measurement has all three, for 68%. A limit has one end, at 95%.
    """
    drawn = {
        "measured": ("q16", "median", "q84"),
        "upper limit": ("", "", "q95"),
        "lower limit": ("q05", "", ""),
    }
    rows = [[m[q] if q else np.nan for q in drawn.get(m["verdict"], [""] * 3)] for m in marginals]
    return np.reshape(rows, (-1, 3))


@dataclass(frozen=True, eq=False, kw_only=True)
class Scaling:
    """One quantity's law. `samples` and `priors` have a column and an entry for each of `TERMS`.

    `effective_sizes` says what each pulsar's reweighted samples are worth, and `sampling_error` how
    far other samples would move the least certain term, in units of its own error. `marks` shows
    each pulsar's own posterior.
    """

    parameter: Parameter
    pivot: Array
    priors: tuple[Prior, ...]
    samples: Array
    effective_sizes: Array
    sampling_error: float
    marks: Array

    @property
    def n_measured(self) -> int:
        return int(np.isfinite(self.marks[:, 1]).sum())

    def means(self, spins: Array) -> Array:
        """The mean at some `spin_logarithms`, with a row for each sample."""
        return self.samples[:, :1] + self.samples[:, 1:3] @ (spins - self.pivot).T

    @property
    def slopes(self) -> Array:
        """The medians of a and b."""
        return np.median(self.samples[:, 1:3], axis=0)

    def band(self, spins: Array, x: Array, grid: Array) -> Array:
        """The law as seen against `x`, a linear function of some pulsars' `spins`, along `grid`.

        The rows are the mean's 5%, 50% and 95% quantiles, and then the median ∓ the scatter. That
        takes in the part of the law which `x` does not show.
        """
        line = np.linalg.lstsq(np.vander(x, 2), spins)[0]
        means = self.means(np.vander(grid, 2) @ line)
        low, median, high = np.quantile(means, [0.05, 0.5, 0.95], axis=0)
        unseen = np.std((spins - np.vander(x, 2) @ line) @ self.slopes)
        scatter = np.hypot(np.median(self.samples[:, 3]), unseen)
        return np.array([low, median, high, median - scatter, median + scatter])

    @property
    def columns(self) -> dict[str, Array]:
        """Samples of C, a, b and sigma."""
        rest = {term.name: x for term, x in zip(TERMS[1:], self.samples.T[1:], strict=True)}
        return {INTERCEPT.name: self.means(np.zeros((1, 2)))[:, 0], **rest}

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        """Those of `TERMS`, and of C."""
        found = {
            term.name: describe(term, values, prior, prior.cdf(values))
            for term, values, prior in zip(TERMS, self.samples.T, self.priors, strict=True)
        }
        intercept = describe(INTERCEPT, self.columns[INTERCEPT.name], None, None)
        if any(found[term.name].verdict != "measured" for term in TERMS[:3]):
            intercept = replace(intercept, verdict="prior-dependent")
        return found | {INTERCEPT.name: intercept}

    @property
    def is_measured(self) -> bool:
        """Whether the data bound the mean and both slopes."""
        return self.marginals[INTERCEPT.name].verdict == "measured"

    def words(self, term: str) -> str:
        """A term as a median with half of its 68% interval, or as a limit."""
        found = self.marginals[term]
        text = {
            "measured": f"{found.median:.2f} ± {(found.q84 - found.q16) / 2:.2f}",
            "upper limit": f"< {found.q95:.2f}",
            "lower limit": f"> {found.q05:.2f}",
        }.get(found.verdict, "not measured")
        return text.replace("-", "−")


@dataclass(frozen=True, eq=False, kw_only=True)
class Population:
    """`scalings` has keys such as `log10_A`. `left_out` gives the reason for each name.

    `survey` is a fingerprint of the table that was fitted.
    """

    names: tuple[str, ...]
    # Their `spin_logarithms`.
    spins: Array
    left_out: tuple[tuple[str, str], ...]
    scalings: Mapping[str, Scaling]
    notices: tuple[Notice, ...]
    seed: int
    survey: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The summary as plain values, ready for JSON."""
        return {
            "n_pulsars": len(self.names),
            "quantities": {
                key: {name: scaling.marginals[name].to_dict() for name in scaling.columns}
                for key, scaling in self.scalings.items()
            },
            "reweighting": {
                key: {
                    "n_measured": scaling.n_measured,
                    "least_effective_samples": float(scaling.effective_sizes.min()),
                    "median_effective_samples": float(np.median(scaling.effective_sizes)),
                    "sampling_error": scaling.sampling_error,
                }
                for key, scaling in self.scalings.items()
            },
            "left_out": dict(self.left_out),
            "seed": self.seed,
            "notices": [str(notice) for notice in self.notices],
        }

    def __str__(self) -> str:
        rows: list[tuple[str, ...]] = [_HEADINGS]
        for scaling in self.scalings.values():
            sizes = scaling.effective_sizes
            counts = str(scaling.n_measured), f"{sizes.min():.0f}, {np.median(sizes):.0f}"
            rows.append((scaling.parameter.label, *map(scaling.words, scaling.columns), *counts))
        return (
            f"{len(self.names)} pulsars · {LAW}\n\n{align(rows)}\n\n"
            "Errors are half of the 68% interval, and limits hold 95%."
        )

    __repr__ = __str__


def to_bytes(population: Population) -> bytes:
    return to_archive(population, kind=KIND, summary=population.to_dict())


def open_population(path: str | os.PathLike[str]) -> Population:
    makers = by_name(Notice, Parameter, Population, Prior, Scaling)
    found = read_archive(Path(path), kind=KIND, makers=makers, makers_v1={})
    if not isinstance(found, Population):
        raise InputError(f"{Path(path).name} is damaged: it holds no population.")
    return found
