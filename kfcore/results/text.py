"""A result's numbers as text, with as many digits as their widths justify."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from kfcore.likelihood.base import Estimate
from kfcore.parameters import MODELS
from kfcore.results.marginals import Marginal

if TYPE_CHECKING:
    from kfcore.results.result import Result

HEADINGS = ("Parameter", "Unit", "Peak", "FWHM", "Median", "90% interval", "What the data say")

RIDGE_NOTE = (
    "The crust's spin measures τ, Qc and Q∞ at best. What is said of r, Qs, τc and τs depends on "
    "the priors along that ridge."
)
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def to_resolution(value: float, width: float) -> str:
    """A number, rounded to two digits of `width`."""
    place = math.floor(math.log10(width)) - 1 if width > 0 else -6
    size = math.floor(math.log10(max(abs(value), width, 1e-300)))
    if -3 < size < 6:
        return f"{round(value, max(-place, 0)) + 0.0:.{max(-place, 0)}f}"
    return f"{value:.{min(max(size - place, 1), 16)}e}"


def marginal_cells(marginal: Marginal, data_unit: str) -> tuple[str, ...]:
    """One row under HEADINGS. A peak is shown only where the data made one."""
    parameter, width = marginal.parameter, marginal.q95 - marginal.q05

    def number(value: float) -> str:
        return to_resolution(value, min(width, 0.5) if parameter.log else width)

    flat = marginal.verdict == "prior unchanged"
    return (
        parameter.label,
        parameter.unit_for(data_unit),
        "–" if flat else number(marginal.peak),
        "–" if flat else f"{number(marginal.fwhm_low)} to {number(marginal.fwhm_high)}",
        number(marginal.median),
        f"{number(marginal.q05)} to {number(marginal.q95)}",
        marginal.verdict,
    )


def summary_rows(result: "Result") -> list[tuple[str, ...]]:
    return [marginal_cells(marginal, result.data.unit) for marginal in result.parameters.values()]


def format_estimate(estimate: Estimate) -> str:
    value, error = (to_resolution(x, estimate.error) for x in (estimate.value, estimate.error))
    if estimate.error < 1e-3:
        error = f"{estimate.error:.1e}"
    name = estimate.name.replace("_", " ")
    return f"{name} = {value} ± {error} {estimate.unit}".strip() + f" at MJD {estimate.epoch_mjd:g}"


def format_evidence(log10_evidence: float, error: float) -> str:
    return f"log₁₀ Z = {log10_evidence:.2f} ± {error:.2f}"


def title(result: "Result") -> str:
    data = result.data
    return f"{data.name} · {len(data)} {data.noun} · {MODELS[result.settings.model].title}"


def align(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def format_result(result: "Result") -> str:
    evidence = format_evidence(result.log10_evidence, result.log10_evidence_error)
    if result.check:
        evidence += f" (importance sampling gives {result.check[0]:.2f})"
    lines = [title(result), evidence, "", align([HEADINGS, *summary_rows(result)])]
    if fixed := result.posterior.fixed:
        lines += ["", "Fixed: " + ", ".join(f"{name} = {x:g}" for name, x in fixed.items())]
    if result.timing:
        lines += ["", *map(format_estimate, result.timing)]
    if result.on_ridge:
        lines += ["", RIDGE_NOTE]
    return "\n".join(lines)
