"""Numbers as text, with as many digits as their widths justify."""

import math
from collections.abc import Sequence

from kfcore.likelihood.track import Estimate
from kfcore.results.marginals import Marginal

HEADINGS = ("Parameter", "Unit", "Peak", "FWHM", "Median", "90% interval", "What the data say")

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
    """One row under HEADINGS. A peak and a median are shown only where the data made them."""
    parameter, width = marginal.parameter, marginal.q95 - marginal.q05

    def number(value: float) -> str:
        return to_resolution(value, min(width, 0.5) if parameter.log else width)

    shape = [
        number(marginal.peak),
        f"{number(marginal.fwhm_low)} to {number(marginal.fwhm_high)}",
        number(marginal.median),
    ]
    interval = {
        "upper limit": f"< {number(marginal.q95)} (95%)",
        "lower limit": f"> {number(marginal.q05)} (95%)",
    }.get(marginal.verdict, f"{number(marginal.q05)} to {number(marginal.q95)}")
    return (
        parameter.label,
        parameter.unit_for(data_unit),
        *(shape if marginal.verdict == "measured" else "–" * len(shape)),
        interval,
        marginal.verdict,
    )


def format_estimate(estimate: Estimate) -> str:
    value, error = (to_resolution(x, estimate.error) for x in (estimate.value, estimate.error))
    if estimate.error < 1e-3:
        error = f"{estimate.error:.1e}"
    name = estimate.name.replace("_", " ")
    return f"{name} = {value} ± {error} {estimate.unit}".strip() + f" at MJD {estimate.epoch_mjd:g}"


def format_error(error: float) -> str:
    """That of an evidence, or of a Bayes factor, in dex."""
    return f"± {max(error, 0.01):.2f}" if error else "exactly"


def with_error(log10_value: float, error: float) -> str:
    return f"{log10_value:.2f} {format_error(error)}"


def format_evidence(log10_evidence: float, error: float) -> str:
    return f"log₁₀ Z = {with_error(log10_evidence, error)}"


def in_a_list(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def align(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
