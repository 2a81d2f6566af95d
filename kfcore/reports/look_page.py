"""The reports of a look and of a comparison: the conclusion, and then its evidence."""

from collections.abc import Mapping, Sequence
from html import escape

from kfcore.reports.look_figures import COMPARISON_RANKING, look_figures
from kfcore.reports.markup import bullets, document, figure, table, tag
from kfcore.reports.page import parameter_table
from kfcore.reports.wording import repeat_commands
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look
from kfcore.results.text import format_estimate


def _rows(rows: Sequence[Sequence[str]]) -> str:
    headings, *body = rows
    return table(([label, *map(escape, cells)] for label, *cells in body), headings)


def _header(value: Look | Comparison, finding: str) -> list[str]:
    data = value.data
    lead = f"{len(data)} {data.noun} from MJD {data.mjd[0]:.0f} to {data.mjd[-1]:.0f}"
    return [
        tag("h1", data.name),
        tag("p", lead, "lead quiet"),
        f"<p>{tag('strong', finding, 'evidence')}</p>",
        tag("p", value.verdict, "lead"),
        *(tag("p", notice, "warning") for notice in value.notices if notice.level == "warning"),
    ]


def _footer(value: Look | Comparison, versions: Mapping[str, str]) -> list[str]:
    made = ", ".join(f"{name} {number}" for name, number in versions.items())
    return [
        *bullets("Notices", (notice for notice in value.notices if notice.level != "warning")),
        tag("p", f"Finished {value.created}, with {made}.", "quiet"),
    ]


def look_html(look: Look, saved_as: str) -> str:
    """`saved_as` names the saved look, in the command that repeats its best fit."""
    parts = _header(look, (look.finding or "unfinished").capitalize())
    if look.models:
        tables = (f"<div>{_rows(rows)}</div>" for rows in (look.model_rows(), look.term_rows()))
        parts.append(f'<div class="columns">{"".join(tables)}</div>')
    parts += bullets("Glitches", look.glitches)
    parts += bullets("Set aside as outliers", (f"MJD {x} ({z:.0f}σ)" for x, z in look.set_aside))
    parts += [figure(drawing, look) for drawing in look_figures(look).values()]
    if look.best:
        best, (command, *others) = look.models[look.best].posterior, repeat_commands(look, saved_as)
        parts += [tag("h2", f"The best fit: {best.title}"), *parameter_table(best, look.data.unit)]
        parts += bullets("Timing terms, with 1σ errors", map(format_estimate, look.timing))
        parts += [tag("h2", "To repeat the best fit in full"), tag("pre", command)]
        parts += [tag("p", "Or, from the data in the saved look:") + tag("pre", c) for c in others]
    return document(look.data.name, parts + _footer(look, look.versions))


def comparison_html(comparison: Comparison, saved_as: str) -> str:
    parts = _header(comparison, f"A comparison of {len(comparison.models)} models")
    parts += [_rows(comparison.rows()), figure(COMPARISON_RANKING, comparison)]
    for name in comparison.ranking:
        result = comparison.models[name]
        parts.append(tag("h2", f"With {result.posterior.title}"))
        parts += parameter_table(result.posterior, result.data.unit)
    parts += [tag("h2", "To repeat this comparison"), tag("pre", comparison.command(saved_as))]
    return document(comparison.data.name, parts + _footer(comparison, result.versions))
