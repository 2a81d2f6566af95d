"""The summary as a LaTeX table, and the mathematics that the figures share with it."""

import math
import re

from kfcore.likelihood.track import Estimate
from kfcore.parameters import Parameter
from kfcore.priors import Prior
from kfcore.reports.wording import CONVENTION, Quote, one_line, quote, rounded
from kfcore.results.marginals import Marginal
from kfcore.results.result import Result
from kfcore.results.text import in_a_list, with_error

_SUPERSCRIPTS = "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"
_DIGITS = str.maketrans(_SUPERSCRIPTS, "-0123456789")
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
    }
)


def escape(text: str) -> str:
    """Text that LaTeX prints as it stands."""
    return one_line(text).translate(_ESCAPES)


def symbol(parameter: Parameter) -> str:
    """The quantity on its shown scale, for maths mode."""
    return rf"\log_{{10}} {parameter.latex}" if parameter.log else parameter.latex


def unit_text(unit: str) -> str:
    """A unit such as `rad s⁻¹`, for text mode."""
    raised = re.sub(
        f"[{_SUPERSCRIPTS}]+", lambda run: f"$^{{{run[0].translate(_DIGITS)}}}$", escape(unit)
    )
    return raised.replace("µ", r"$\mu$")


def _times_ten(mathematics: str, exponent: int, *, bracket: bool = False) -> str:
    if not exponent:
        return mathematics
    return (f"({mathematics})" if bracket else mathematics) + rf" \times 10^{{{exponent}}}"


def quote_maths(quoted: Quote) -> str:
    """A value with its errors, a limit or a range, for maths mode."""
    if quoted.form == "value":
        median, down, up = quoted.numbers
        return _times_ten(f"{median}_{{-{down}}}^{{+{up}}}", quoted.exponent)
    if quoted.form == "range":
        low, high = quoted.numbers
        return _times_ten(rf"{low}\ \mathrm{{to}}\ {{{high}}}", quoted.exponent, bracket=True)
    return _times_ten(f"{quoted.form} {{{quoted.numbers[0]}}}", quoted.exponent)


def _number(value: float, digits: int) -> str:
    if value == 0 or 1e-2 <= abs(value) < 1e4:
        return f"{value:.{max(digits, 4)}g}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    text = _times_ten(mantissa.rstrip("0").rstrip("."), int(exponent))
    return re.sub(r"^(-?)1 \\times ", r"\1", text)


def _prior(prior: Prior | None) -> str:
    if prior is None:
        return "--"
    law = r"\log\mathcal{U}" if prior.is_log else r"\mathcal{U}"
    # Enough digits to tell the two ends well apart.
    digits = 4 + round(math.log10(max(-prior.low, prior.high) / (prior.high - prior.low)))
    return f"${law}({_number(prior.low, digits)}, {_number(prior.high, digits)})$"


def _marginal_row(marginal: Marginal, result: Result) -> tuple[str, ...]:
    parameter, quoted = marginal.parameter, quote(marginal)
    return (
        f"${symbol(parameter)}$",
        unit_text(parameter.unit_for(result.data.unit)),
        _prior(result.posterior.priors.get(parameter.name)),
        "unconstrained" if quoted.form == "none" else f"${quote_maths(quoted)}$",
    )


def _fixed_row(name: str, value: float, result: Result) -> tuple[str, ...]:
    parameter = result.posterior.quantities[name]
    unit = unit_text(parameter.unit_for(result.data.unit))
    return f"${parameter.latex}$", unit, "fixed", f"${_number(value, 12)}$"


def _timing_row(estimate: Estimate) -> tuple[str, ...]:
    (value, error), exponent = rounded((estimate.value, estimate.error), estimate.error)
    return (
        f"{estimate.name.replace('_', ' ')} (MJD {estimate.epoch_mjd:g})",
        unit_text(estimate.unit),
        "--",
        "$" + _times_ten(rf"{value} \pm {error}", exponent, bracket=True) + "$",
    )


def _caption(result: Result) -> str:
    data, posterior = result.data, result.posterior
    loose = [f"${p.latex}$" for n, p in posterior.quantities.items() if posterior.follows_ridge(n)]
    sentences = [
        f"{escape(data.name)}: {len(data)} {data.noun}, fitted with "
        f"{escape(result.posterior.title)}.",
        escape(CONVENTION),
        r"Priors are uniform ($\mathcal{U}$) or log-uniform ($\log\mathcal{U}$), and their bounds "
        "are values, not logarithms.",
        r"Timing terms have $1\sigma$ errors." if result.estimates else "",
        f"The crust's spin does not fix {in_a_list(loose)}, which depend on the priors."
        * bool(loose),
    ]
    return "\n    ".join(filter(None, sentences))


def summary_latex(result: Result) -> str:
    """A table that needs no package. The notices precede it, as comments."""
    evidence = with_error(result.log10_evidence, result.log10_evidence_error)
    evidence = "${}$".format(evidence.removesuffix(" exactly").replace("±", r"\pm"))
    blocks: list[list[tuple[str, ...]]] = [
        [("Quantity", "Unit", "Prior", "Result")],
        [
            *(_marginal_row(marginal, result) for marginal in result.parameters.values()),
            *(_fixed_row(name, value, result) for name, value in result.posterior.fixed.items()),
        ],
        [_timing_row(estimate) for estimate in result.estimates],
        [(r"$\log_{10} Z$", "", "", evidence)],
    ]
    lines = [f"% {one_line(str(notice))}" for notice in result.notices]
    lines += [
        r"\begin{table*}",
        r"  \centering\small",
        r"  \renewcommand{\arraystretch}{1.3}",
        rf"  \caption{{{_caption(result)}}}",
        r"  \begin{tabular}{llll}",
        r"    \hline",
    ]
    for block in filter(None, blocks):
        lines += [*(f"    {' & '.join(row)} \\\\" for row in block), r"    \hline"]
    return "\n".join([*lines, r"  \end{tabular}", r"\end{table*}", ""])
