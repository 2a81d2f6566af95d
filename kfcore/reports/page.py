"""The report of a fit."""

from collections.abc import Iterable
from html import escape

from kfcore.data import Frequencies, Toas
from kfcore.reports.figures import FIGURES
from kfcore.reports.markup import bullets, document, facts, figure, table, tag
from kfcore.reports.wording import CONVENTION, NOTHING_FREE, quote, repeat_commands
from kfcore.results.marginals import Marginal
from kfcore.results.posterior import Posterior
from kfcore.results.result import Result
from kfcore.results.text import (
    HEADINGS,
    format_estimate,
    format_evidence,
    marginal_cells,
    power_of_ten,
)
from kfcore.settings import OPTIONS


def _quote(marginal: Marginal) -> str:
    form, numbers, exponent = quote(marginal)
    if form == "none":
        return tag("span", "unconstrained", "quiet")
    first, *rest = (number.replace("-", "−") for number in numbers)
    if form == "value":
        text = f'{first}<span class="errors"><span>+{rest[1]}</span><span>−{rest[0]}</span></span>'
    elif form == "range":
        text = f"({first} to {rest[0]})" if exponent else f"{first} to {rest[0]}"
    else:
        text = f"{escape(form)} {first}"
    return f"{text} × {power_of_ten(exponent)}" if exponent else text


def parameter_table(posterior: Posterior, data_unit: str) -> list[str]:
    if not posterior.marginals:
        return [tag("p", NOTHING_FREE)]
    headings = (*HEADINGS[:2], "Result", HEADINGS[-1], *HEADINGS[2:4])
    rows = []
    for marginal in posterior.marginals.values():
        cells = (cell.replace("-", "−") for cell in marginal_cells(marginal, data_unit)[1:])
        unit, peak, fwhm, *_, verdict = map(escape, cells)
        rows.append((escape(marginal.parameter.label), unit, _quote(marginal), verdict, peak, fwhm))
    notes = f"{CONVENTION} {ridge.note}" if (ridge := posterior.ridge) else CONVENTION
    return [f'<div class="scroll">{table(rows, headings)}</div>', tag("p", notes, "quiet")]


def _settings(result: Result) -> Iterable[tuple[str, object]]:
    """The settings that had a bearing on this fit."""
    idle = []
    if isinstance(result.data, Toas):
        idle += ["start", "max_residual"]
    if isinstance(result.data, Toas) or isinstance(result.pulsar, Frequencies):
        idle += ["window_days", "min_toas"]
    for name, option in OPTIONS.items():
        value = None if name in idle else getattr(result.settings, name)
        if isinstance(value, bool):
            value = "yes" if value else ""
        elif isinstance(value, tuple):
            value = ", ".join(map(str, value))
        if value not in (None, ""):
            yield option.label, f"{value:g} days" if option.metavar == "DAYS" else value


def _priors(result: Result) -> Iterable[tuple[str, object]]:
    for name, prior in result.posterior.priors.items():
        parameter = result.posterior.quantities[name]
        yield parameter.symbol, f"{prior} {parameter.unit_for(result.data.unit)}"


def _header(result: Result) -> list[str]:
    data = result.data
    lead = (
        f"{len(data)} {data.noun} from MJD {data.mjd[0]:.0f} to {data.mjd[-1]:.0f}, fitted with "
        f"{result.posterior.title}"
    )
    evidence = format_evidence(result.log10_evidence, result.log10_evidence_error)
    check = f"Importance sampling gives {result.check[0]:.2f}." if result.check else ""
    return [
        tag("h1", data.name),
        tag("p", lead, "lead quiet"),
        f"<p>{tag('strong', evidence, 'evidence')} &ensp;{tag('span', check, 'quiet')}</p>",
        *(tag("p", notice, "warning") for notice in result.notices if notice.level == "warning"),
    ]


def report_html(result: Result, saved_as: str) -> str:
    """The whole result. `saved_as` names the saved run, in the command that repeats it."""
    command, *others = repeat_commands(result, saved_as)
    run = [("Finished", result.created), ("Sampling", f"{result.seconds:.1f} s")]
    run += [("Samples", str(len(result.posterior))), *result.versions.items()]
    return document(
        result.data.name,
        [
            *_header(result),
            tag("h2", "Parameters"),
            *parameter_table(result.posterior, result.data.unit),
            *bullets("Timing terms, with 1σ errors", map(format_estimate, result.timing)),
            *bullets("Glitches, with 1σ errors", result.glitch_lines),
            *bullets("Notices", (notice for notice in result.notices if notice.level != "warning")),
            *(
                figure(FIGURES[name], result)
                for name in (FIGURES if result.parameters else ["spins"])
            ),
            facts("Priors", _priors(result)),
            f'<div class="columns"><div>{facts("Settings", _settings(result))}</div>',
            f"<div>{facts('Run and versions', run)}</div></div>",
            tag("h2", "To repeat this fit"),
            tag("pre", command),
            *(tag("p", "Or, from the data in the saved run:") + tag("pre", c) for c in others),
        ],
    )
