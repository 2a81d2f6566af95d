"""The posterior, one quantity at a time and in pairs."""

import math
from typing import TYPE_CHECKING

import numpy as np

from kfcore.data import Array
from kfcore.reports import style
from kfcore.reports.contours import LEVELS, credible_regions
from kfcore.reports.latex import quote_maths, symbol
from kfcore.reports.layout import PAGE, TRUTH_LINE, Grid, begin, legend, with_unit
from kfcore.reports.wording import NOTHING_FREE, RIDGE_MARK, quote
from kfcore.results.marginals import Marginal
from kfcore.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# A derived quantity's prior is known from draws, which are noisy in finer bins.
_PRIOR_BINS = 30
_NARROWEST = 4.2


class _Quantity:
    """A marginal in the units of its axis."""

    def __init__(self, marginal: Marginal, result: Result, truth: float | None) -> None:
        self.marginal, self._posterior = marginal, result.posterior
        parameter = marginal.parameter
        self.unit = parameter.unit_for(result.data.unit)
        self.offset, self._factor = 0.0, 1.0
        if not parameter.log:
            self.offset, self._factor, self.unit = style.axis_scale(marginal.x, self.unit)
        half_bin = (marginal.x[1] - marginal.x[0]) / 2
        self._ends = np.array([marginal.x[0] - half_bin, marginal.x[-1] + half_bin])
        self.x = self.scaled(marginal.x)
        self.samples = self.scaled(parameter.shown(result.samples[parameter.name]))
        self.range = self.view = tuple(self.scaled(self._ends).tolist())
        self.truth = None
        if truth is not None and (truth > 0 or not parameter.log):
            self.truth = float(self.scaled(parameter.shown(np.array(truth))))
            # A truth that the posterior missed is the one most worth seeing.
            room = 0.03 * (self.range[1] - self.range[0])
            self.view = min(self.range[0], self.truth - room), max(self.range[1], self.truth + room)

    def scaled(self, shown: Array) -> Array:
        return (shown - self.offset) * self._factor

    def label(self, axis: "Axis", *, narrow: bool) -> None:
        unit = self.unit.replace(", ", ",\n") if narrow else self.unit
        text = with_unit(symbol(self.marginal.parameter), unit, separator="\n" if narrow else " ")
        axis.set_label_text(text, linespacing=1.1, fontsize=7 if narrow and self.offset else 9.5)

    def ticks(self, *, inset: bool) -> Array:
        """With `inset`, or long labels such as −2.4475, none is near enough an end to overhang."""
        from matplotlib.ticker import MaxNLocator

        low, high = self.view
        long_labels = high - low < 0.1 * max(-low, high)
        room = (high - low) * (0.08 if inset or long_labels else -1e-9)
        locator = MaxNLocator(3 if long_labels else 4, steps=[1, 2, 5, 10])
        ticks = np.asarray(locator.tick_values(low + room, high - room))
        return ticks[(ticks >= low + room) & (ticks <= high - room)]

    def prior(self) -> Array | None:
        marginal = self.marginal
        if marginal.prior_density is not None:
            return marginal.prior_density
        edges = np.linspace(self._ends[0], self._ends[1], _PRIOR_BINS + 1)
        values = 10**edges if marginal.parameter.log else edges
        if (mass := self._posterior.prior_cdf(marginal.parameter.name, values)) is None:
            return None
        return np.interp(marginal.x, (edges[1:] + edges[:-1]) / 2, np.diff(mass) / np.diff(edges))


def _quantities(result: Result, names: list[str]) -> list[_Quantity]:
    truth, marginals = (
        result.data.truth.values_for(result.posterior.model) if result.data.truth else {},
        result.posterior.marginals,
    )
    return [_Quantity(marginals[name], result, truth.get(name)) for name in names]


def _nothing_free(figure: "Figure", result: Result) -> None:
    begin(figure, result, (_NARROWEST, 1.1))
    figure.text(0.5, 0.4, NOTHING_FREE, ha="center")


def _limit(axes: "Axes", position: float, direction: int) -> None:
    """A bar with an arrow towards the values that are allowed."""
    axes.axvline(position, ymax=0.95, color=style.POSTERIOR, linewidth=0.8)
    axes.annotate(
        "",
        (position, 0.91),
        (16 * direction, 0),
        xycoords=axes.get_xaxis_transform(),
        textcoords="offset points",
        arrowprops={"arrowstyle": "<|-", "color": style.POSTERIOR, "shrinkA": 0, "shrinkB": 0},
    )


def _density(axes: "Axes", quantity: _Quantity) -> None:
    marginal, x = quantity.marginal, quantity.x
    density, top = marginal.density, marginal.density.max()
    if (prior := quantity.prior()) is not None:
        axes.fill_between(x, prior, color=style.PRIOR, alpha=0.3, linewidth=0)
        axes.plot(x, prior, color=style.PRIOR, linewidth=0.9, label="Prior")
        top = max(top, min(prior.max(), 2 * top))
    low, high = quantity.scaled(np.array([marginal.q05, marginal.q95]))
    if marginal.verdict == "upper limit":
        _limit(axes, high, -1)
        low = x[0]
    elif marginal.verdict == "lower limit":
        _limit(axes, low, 1)
        high = x[-1]
    axes.fill_between(x, density, color=style.POSTERIOR, alpha=0.1, linewidth=0)
    if marginal.verdict != "prior unchanged":
        inner = np.clip(x, low, high)
        heights = np.interp(inner, x, density)
        axes.fill_between(inner, heights, color=style.POSTERIOR, alpha=0.25, linewidth=0)
    axes.plot(x, density, color=style.POSTERIOR, label="Posterior")
    if quantity.truth is not None:
        axes.axvline(quantity.truth, ymax=0.95, **TRUTH_LINE)
    axes.set(xlim=quantity.view, ylim=(0, 1.22 * top), yticks=[])


def _statement(marginal: Marginal) -> str:
    quoted = quote(marginal)
    if quoted.form == "none":
        return "unconstrained"
    note = {"value": "", "range": " (weak)"}.get(quoted.form, " (95%)")
    return f"${quote_maths(quoted)}${note}"


def draw_marginals(figure: "Figure", result: Result) -> None:
    quantities = _quantities(result, list(result.posterior.marginals))
    if not quantities:
        _nothing_free(figure, result)
        return
    rows = math.ceil(len(quantities) / 4)
    columns = math.ceil(len(quantities) / rows)
    width = max(PAGE * min(columns, 3) / 3, _NARROWEST)
    across = (width - 0.3 - 0.24 * (columns - 1)) / columns
    narrow = columns > 2 and any(quantity.offset for quantity in quantities)
    below = 0.65 if narrow else 0.48
    grid = Grid(columns, rows, (across, 1.1), (0.24, below + 0.3), (0.15, 0.6, 0.15, below + 0.22))
    begin(figure, result, grid.size)
    for index, quantity in enumerate(quantities):
        axes = grid.axes(figure, *divmod(index, columns))
        _density(axes, quantity)
        axes.set_xticks(quantity.ticks(inset=False))
        axes.spines[["left", "top", "right"]].set_visible(False)
        quantity.label(axes.xaxis, narrow=narrow and quantity.offset != 0)
        mark = " †" if result.posterior.follows_ridge(quantity.marginal.parameter.name) else ""
        # A number with many digits must not run into its neighbour's.
        digits = len("".join(quote(quantity.marginal).numbers[:2]))
        size = min(9.5, 150 * across / (digits + 8))
        axes.set_title(_statement(quantity.marginal) + mark, y=1, pad=4, fontsize=size)
    legend(figure, figure.axes, loc="lower left", ncols=3, borderaxespad=0.3)
    if result.on_ridge:
        corner = 1 - 0.15 / grid.size[0], 0.11 / grid.size[1]
        figure.text(*corner, f"† {RIDGE_MARK}", ha="right", fontsize=9)


def _joint(axes: "Axes", x: _Quantity, y: _Quantity) -> None:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    regions = credible_regions(x.samples, y.samples, x.range, y.range)
    for level, polygons, strength in reversed(list(zip(LEVELS, regions, (0.6, 0.22), strict=True))):
        rings = [Path(ring, closed=True) for polygon in polygons for ring in polygon]
        tint = tuple(1 - strength * (1 - part) for part in to_rgb(style.POSTERIOR))
        outline = Path.make_compound_path(*rings)
        axes.add_artist(
            PathPatch(outline, fc=tint, ec=style.POSTERIOR, lw=0.4, label=f"{level:.0%}")
        )
    if x.truth is not None:
        axes.axvline(x.truth, **TRUTH_LINE)
    if y.truth is not None:
        axes.axhline(y.truth, **TRUTH_LINE)
    axes.set(xlim=x.view, ylim=y.view, yticks=y.ticks(inset=True))


def draw_corner(figure: "Figure", result: Result) -> None:
    """The free parameters. Those on which the data cannot depend are left out."""
    free = list(result.posterior.samples)
    informed = [name for name in free if name not in result.posterior.inert]
    quantities = _quantities(result, informed or free)
    if not (count := len(quantities)):
        _nothing_free(figure, result)
        return
    margin = 1.05
    side = min((PAGE - margin - 0.15 + 0.07) / count - 0.07, 1.7)
    spare = max(_NARROWEST - margin - count * side, 0.15)
    grid = Grid(count, count, (side, side), (0.07, 0.07), (margin, 0.38, spare, margin - 0.1))
    begin(figure, result, grid.size)
    for row, y in enumerate(quantities):
        for column, x in enumerate(quantities[: row + 1]):
            axes = grid.axes(figure, row, column)
            if x is y:
                _density(axes, x)
            else:
                _joint(axes, x, y)
            axes.set_xticks(x.ticks(inset=True))
            axes.tick_params(labelleft=column == 0, labelbottom=row == count - 1)
            if row == count - 1:
                axes.tick_params("x", labelrotation=45)
                x.label(axes.xaxis, narrow=True)
                axes.xaxis.set_label_coords(0.5, -0.46 / side)
            if column == 0 and row > 0:
                y.label(axes.yaxis, narrow=True)
                axes.yaxis.set_label_coords(-0.55 / side, 0.5)
    corner = (1 - 0.15 / grid.size[0], 1 - 0.38 / grid.size[1])
    legend(figure, figure.axes, loc="upper right", bbox_to_anchor=corner, borderaxespad=0)
