"""A report in one HTML file, which runs no script and asks for nothing from the network."""

import base64
from collections.abc import Iterable, Sequence
from html import escape

from kfcore.data import Frequencies, Toas
from kfcore.reports import style
from kfcore.reports.figures import FIGURES, render_figure
from kfcore.reports.wording import CONVENTION, NOTHING_FREE, quote, repeat_commands
from kfcore.results.marginals import Marginal
from kfcore.results.result import Result
from kfcore.results.text import (
    HEADINGS,
    format_estimate,
    format_evidence,
    marginal_cells,
    power_of_ten,
)
from kfcore.settings import OPTIONS

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = f"""
body {{ margin: 0; background: #f3f5f7; color: {style.DATA};
  font: 15px/1.55 system-ui, -apple-system, "Segoe UI", Roboto, sans-serif; }}
main {{ max-width: 920px; margin: 0 auto; padding: 40px min(48px, 4vw) 56px; background: #fff;
  border-top: 5px solid {style.POSTERIOR}; overflow-wrap: anywhere; }}
h1 {{ margin: 0; font-size: 2.1em; line-height: 1.2; }}
h2 {{ margin: 2em 0 .6em; font-size: 1.15em; break-after: avoid; }}
.lead {{ margin: .3em 0 1em; font-size: 1.1em; }}
.evidence {{ color: {style.POSTERIOR}; font-size: 1.25em; }}
.quiet, figcaption, thead {{ color: #5b6673; }}
p.quiet, figcaption {{ font-size: .9em; }}
.warning {{ margin: .6em 0; padding: .55em .9em; background: #fdf5e3;
  border-left: 4px solid {style.HIGHLIGHT}; }}
.scroll {{ overflow-x: auto; }}
table {{ width: 100%; border-collapse: collapse; font-size: .92em;
  font-variant-numeric: tabular-nums; }}
th, td {{ padding: .42em 1.1em .42em 0; border-bottom: 1px solid #e3e7eb; text-align: left; }}
th {{ font-weight: 600; white-space: nowrap; }}
thead th {{ border-bottom-color: {style.PRIOR}; }}
.scroll td {{ white-space: nowrap; }}
.errors {{ display: inline-grid; margin-left: .2em; font-size: .75em; line-height: 1.1;
  vertical-align: middle; }}
.columns {{ display: grid; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr));
  gap: 0 48px; }}
figure {{ margin: 0; break-inside: avoid; }}
img {{ display: block; max-width: 100%; margin: 0 auto; zoom: 1.3; }}
pre {{ padding: .8em 1em; background: #f3f5f7; white-space: pre-wrap; font-size: .9em; }}
@media print {{ body {{ background: none; font-size: 10pt; }} img {{ zoom: 1; }} }}
"""


def _tag(name: str, text: object, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(str(text))}</{name}>"


def _table(rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> str:
    """Each row is a label as text, then cells as HTML."""
    head = "".join(_tag("th", heading) for heading in headings)
    body = "\n".join(
        f"<tr>{_tag('th', label)}{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for label, *cells in rows
    )
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}\n</tbody></table>"


def _quote(marginal: Marginal) -> str:
    form, numbers, exponent = quote(marginal)
    if form == "none":
        return _tag("span", "unconstrained", "quiet")
    first, *rest = (number.replace("-", "−") for number in numbers)
    if form == "value":
        text = f'{first}<span class="errors"><span>+{rest[1]}</span><span>−{rest[0]}</span></span>'
    elif form == "range":
        text = f"({first} to {rest[0]})" if exponent else f"{first} to {rest[0]}"
    else:
        text = f"{escape(form)} {first}"
    return f"{text} × {power_of_ten(exponent)}" if exponent else text


def _parameters(result: Result) -> list[str]:
    if not result.parameters:
        return [_tag("p", NOTHING_FREE)]
    headings = (*HEADINGS[:2], "Result", HEADINGS[-1], *HEADINGS[2:4])
    rows = []
    for marginal in result.parameters.values():
        cells = (cell.replace("-", "−") for cell in marginal_cells(marginal, result.data.unit)[1:])
        unit, peak, fwhm, *_, verdict = map(escape, cells)
        rows.append((escape(marginal.parameter.label), unit, _quote(marginal), verdict, peak, fwhm))
    notes = f"{CONVENTION} {ridge.note}" if (ridge := result.posterior.ridge) else CONVENTION
    return [f'<div class="scroll">{_table(rows, headings)}</div>', _tag("p", notes, "quiet")]


def _list(heading: str, items: Iterable[object]) -> list[str]:
    entries = "".join(_tag("li", item) for item in items)
    return [_tag("h2", heading), f"<ul>{entries}</ul>"] if entries else []


def _figure(result: Result, name: str) -> str:
    title, caption, _ = FIGURES[name]
    # As images, the figures cannot disturb each other's identifiers and styles.
    image = base64.b64encode(render_figure(result, name, "svg")).decode()
    return (
        f'{_tag("h2", title)}<figure><img alt="{title}" src="data:image/svg+xml;base64,{image}">'
        f"{_tag('figcaption', caption)}</figure>"
    )


def _facts(heading: str, facts: Iterable[tuple[str, object]]) -> str:
    return _tag("h2", heading) + _table((label, escape(str(fact))) for label, fact in facts)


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
        _tag("h1", data.name),
        _tag("p", lead, "lead quiet"),
        f"<p>{_tag('strong', evidence, 'evidence')} &ensp;{_tag('span', check, 'quiet')}</p>",
        *(_tag("p", notice, "warning") for notice in result.notices if notice.level == "warning"),
    ]


def report_html(result: Result, saved_as: str) -> str:
    """The whole result. `saved_as` names the saved run, in the command that repeats it."""
    command, *others = repeat_commands(result, saved_as)
    run = [("Finished", result.created), ("Sampling", f"{result.seconds:.1f} s")]
    run += [("Samples", str(len(result.posterior))), *result.versions.items()]
    return "\n".join(
        [
            '<!doctype html>\n<html lang="en-GB"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            '<link rel="icon" href="data:,">',
            _tag("title", f"{result.data.name} · kfcore"),
            f"<style>{_CSS}</style></head><body><main>",
            *_header(result),
            _tag("h2", "Parameters"),
            *_parameters(result),
            *_list("Timing terms, with 1σ errors", map(format_estimate, result.timing)),
            *_list("Notices", (notice for notice in result.notices if notice.level != "warning")),
            *(_figure(result, name) for name in (FIGURES if result.parameters else ["spins"])),
            _facts("Priors", _priors(result)),
            f'<div class="columns"><div>{_facts("Settings", _settings(result))}</div>',
            f"<div>{_facts('Run and versions', run)}</div></div>",
            _tag("h2", "To repeat this fit"),
            _tag("pre", command),
            *(_tag("p", "Or, from the data in the saved run:") + _tag("pre", c) for c in others),
            "</main></body></html>\n",
        ]
    )
