"""The figures of a look, and the ranking that it shares with a comparison."""

from typing import TYPE_CHECKING, Any

import numpy as np

from kfcore.data import DAY
from kfcore.models import White
from kfcore.reports import style
from kfcore.reports.figures import Drawing
from kfcore.reports.latex import unit_text
from kfcore.reports.layout import PAGE, Grid, begin, legend, with_unit
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look, Rank, ranked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Models further behind than this, in dex, are drawn at the edge.
_FURTHEST = 8.0
_ROW = 0.21


def _panels(
    figure: "Figure", look: Look | None, height: float, left: float, columns: int = 1
) -> list["Axes"]:
    width = (PAGE - left - 0.15 - 0.2 * (columns - 1)) / columns
    grid = Grid(columns, 1, (width, height), (0.2, 0.0), (left, 0.35 if look else 0.1, 0.15, 0.45))
    figure.set_size_inches(grid.size)
    if look:
        begin(figure, look, grid.size)
    return [grid.axes(figure, 0, column) for column in range(columns)]


def _ranking(axes: "Axes", ranks: list[Rank]) -> None:
    reach = min(max(-ranks[-1].log10_factor, 1.5), _FURTHEST)
    axes.axvspan(-1, 0, color=style.PRIOR, alpha=0.2, linewidth=0)
    for row, (model, _, behind, error) in enumerate(ranks):
        x, colour = max(behind, -reach), style.model_colour(model)
        axes.errorbar(
            x, row, xerr=error * (x == behind), fmt="o" if x == behind else "<", color=colour
        )
        text = f"{behind:.2f}".replace("-", "−") if row else "best"
        axes.annotate(text, (x, row), (8, 0), textcoords="offset points", va="center", size=8.5)
    axes.set_yticks(range(len(ranks)), [rank.title for rank in ranks], parse_math=False)
    axes.set(xlim=(-1.05 * reach, 0.1 * reach), ylim=(len(ranks) - 0.4, -0.6))
    axes.set_xlabel(r"$\log_{10} B$ against the best")


def _draw_ranking(figure: "Figure", value: Look | Comparison) -> None:
    look = value if isinstance(value, Look) else None
    (axes,) = _panels(figure, look, _ROW * (len(value.models) + 0.2), 1.6)
    _ranking(axes, ranked(value.models))


def _draw_spectrum(figure: "Figure", look: Look) -> None:
    if (found := look.spectrum) is None:
        return
    (axes,) = _panels(figure, look, 2.7, 0.7)
    grid, x = found.grid * DAY, found.frequency * DAY
    for name, (low, middle, high) in found.bands.items():
        if name != White.name:
            colour = style.model_colour(name)
            axes.fill_between(grid, low, high, color=colour, alpha=0.14, linewidth=0)
            axes.plot(grid, middle, color=colour, label=look.models[name].posterior.title)
    axes.axhline(found.floor, color=style.PRIOR, linestyle="--", label="white-noise floor")
    seen, widths = (
        found.low > 0,
        np.abs([found.edges[:-1], found.edges[1:]] - found.frequency) * DAY,
    )
    y = found.power[seen]
    errors = np.abs([found.low[seen], found.high[seen]] - y)
    marks: dict[str, Any] = {"color": style.DATA, "markersize": 4, "linewidth": 0.7}
    axes.errorbar(x[seen], y, errors, widths[:, seen], "o", label="the data", **marks)
    axes.errorbar(x[~seen], found.high[~seen], None, widths[:, ~seen], "v", **marks)
    for label, frequency in (("1/T", found.one_over_span), ("1/yr", found.one_over_year)):
        axes.axvline(frequency * DAY, color=style.PRIOR, linewidth=0.6, linestyle=":")
        axes.annotate(
            label, (frequency * DAY, 0), (3, 4), ("data", "axes fraction"), "offset points"
        )
    axes.set(xscale="log", yscale="log", xlim=grid[[0, -1]], xlabel="Frequency (cycles a day)")
    axes.set_ylim(min(found.floor, *found.high, *found.low[seen]) / 4, 30 * found.high.max())
    axes.set_ylabel(f"{found.label} ({unit_text(found.unit)})")
    legend(axes, [axes], loc="upper right", ncols=2)


def _draw_nudot(figure: "Figure", look: Look) -> None:
    if (found := look.nudot) is None:
        return
    (axes,) = _panels(figure, look, 1.7, 0.7)
    change = found.nudot - found.steady
    reach = np.append(np.abs(change) + 2 * found.sigma, 0.0)
    scale, unit = style.axis_scale(reach[np.isfinite(reach)], "Hz s⁻¹")[1:]
    for width in (1, 2):
        low, high = ((change + side * width * found.sigma) * scale for side in (-1, 1))
        axes.fill_between(found.mjd, low, high, color=style.CRUST, alpha=0.17, linewidth=0)
    axes.plot(found.mjd, change * scale, color=style.CRUST, label=f"{found.days:g}-day means")
    axes.axhline(0, color=style.PRIOR, linewidth=0.6)
    for mjd in found.glitch_mjd:
        axes.axvline(mjd, color=style.HIGHLIGHT, linestyle="--", label="glitch")
    axes.set(
        xlabel="MJD",
        ylabel=with_unit(r"\dot\nu - \langle\dot\nu\rangle", unit),
        xlim=look.data.mjd[[0, -1]],
    )
    legend(figure, [axes], loc="upper right", ncols=2, borderaxespad=0.1)


def _draw_sensitivity(figure: "Figure", look: Look) -> None:
    rows = look.sensitivity
    panels = _panels(figure, look, _ROW * (len(rows) + 0.2), 2.1, columns=2)
    sides = {"one component": [r[2:4] for r in rows], "a power law": [r[4:] for r in rows]}
    for axes, (rival, pairs) in zip(panels, sides.items(), strict=True):
        factors, errors = np.transpose(pairs)
        axes.axvspan(-1, 1, color=style.PRIOR, alpha=0.2, linewidth=0)
        axes.axvline(factors[0], color=style.SUPERFLUID, linewidth=0.6)
        axes.errorbar(
            factors, range(len(rows)), xerr=errors, fmt="o", color=style.DATA, markersize=4
        )
        axes.set_yticks(range(len(rows)), [row.label * (axes is panels[0]) for row in rows])
        axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=rf"$\log_{{10}} B$ over {rival}")


COMPARISON_RANKING = Drawing(
    "The models",
    "Each model's evidence against the best, with its 1σ error. Those in the shaded strip are "
    "within 10 to 1 of it.",
    _draw_ranking,
)
_DRAWINGS = {
    "ranking": COMPARISON_RANKING,
    "spectrum": Drawing(
        "The spectrum",
        "The power in each band, with 68% intervals or 95% upper limits, and each model's 90% "
        "band. All include the white-noise floor. A time-scale would show as a knee.",
        _draw_spectrum,
    ),
    "nudot": Drawing(
        "The spin-down",
        "The spin-down about its mean, with 1σ and 2σ bands, under the best model that lets the "
        "spin wander. Stretches that hold a glitch are left out.",
        _draw_nudot,
    ),
    "sensitivity": Drawing(
        "How firm the Bayes factors are",
        "Two components against each rival, with one choice changed at a time. The shaded strip "
        "is within 10 to 1. Windows turn TOAs into local frequencies, which say less.",
        _draw_sensitivity,
    ),
}


def look_figures(look: Look) -> dict[str, Drawing]:
    """Those for which this look has the evidence."""
    parts = look.models, look.spectrum, look.nudot, look.sensitivity
    return {name: each for (name, each), part in zip(_DRAWINGS.items(), parts, strict=True) if part}
