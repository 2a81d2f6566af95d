"""Drawings of a posterior: its marginals over their priors, and its corner plot."""

import math
from collections.abc import Mapping

import numpy as np

from kfcore.data import DAY, Array
from kfcore.reports.contours import credible_regions
from kfcore.reports.style import OVERLAY, POSTERIOR, PRIOR, TRUTH
from kfcore.results.marginals import Marginal
from kfcore.results.posterior import Posterior

from .figure import MUTED
from .panels import Axis, Cell, Drawing

_HEIGHT = Axis(0, 1.08)
# Every other point of a marginal is enough at this size.
_COARSE = slice(None, None, 2)


def true_values(posterior: Posterior, truth: Mapping[str, float] | None) -> dict[str, float]:
    """On the scales that are shown."""
    known = [
        (q, truth[name]) for name, q in posterior.quantities.items() if truth and name in truth
    ]
    return {q.name: float(q.shown(np.array(x))) for q, x in known if x > 0 or not q.log}


def _span(marginals: list[Marginal], truth: float | None, unit: str) -> Axis:
    # A flat curve reads the same at any scale, so it must not squeeze a sharp one beside it.
    shaped = [m for m in marginals if m.verdict != "prior unchanged"] or marginals
    half_bin = min(m.x[1] - m.x[0] for m in shaped) / 2
    low, high = min(m.x[0] for m in shaped) - half_bin, max(m.x[-1] for m in shaped) + half_bin
    if truth is not None and not low <= truth <= high:
        margin = 0.05 * (max(high, truth) - min(low, truth))
        low, high = min(low, truth - margin), max(high, truth + margin)
    return Axis(float(low), float(high), unit)


def _curve(cell: Cell, marginal: Marginal, colour: str) -> None:
    x, height = marginal.x, marginal.density / marginal.density.max()
    if x[-1] <= cell.x.low or x[0] >= cell.x.high:
        return
    if x[0] < cell.x.low or x[-1] > cell.x.high:
        x = np.linspace(max(x[0], cell.x.low), min(x[-1], cell.x.high), len(x))
        height = np.interp(x, marginal.x, height)
    inside = (x >= marginal.q05) & (x <= marginal.q95)
    if colour != OVERLAY and inside.any():
        cell.under(x[inside][_COARSE], height[inside][_COARSE], colour, 0.3)
    cell.line(x[_COARSE], height[_COARSE], colour)


def _prior(cell: Cell, marginal: Marginal) -> None:
    if marginal.prior_density is not None:
        height = marginal.prior_density / marginal.density.max()
        cell.under(marginal.x[_COARSE], height[_COARSE], PRIOR, 0.4)


def draw_marginal(
    drawing: Drawing,
    place: tuple[int, int],
    name: str,
    posterior: Posterior,
    other: Posterior | None,
    truth: float | None,
    *,
    data_unit: str = "",
    span: tuple[float, float] | None = None,
    settled: bool = True,
) -> None:
    """Each curve is scaled to its own peak. Until it is `settled` it is grey, with no verdict."""
    own = posterior.marginal(name)
    beside = [other.marginal(name)] if other and name in other.most_telling_first() else []
    unit = own.parameter.unit_for(data_unit)
    if own.parameter.is_time_scale and own.verdict == "measured" and settled:
        unit += f" · median {float(f'{10**own.median / DAY:.2g}'):,g} days"
    x = Axis(*span, unit) if span else _span([own, *beside], truth, unit)
    cell = drawing.cell(*place, x, _HEIGHT, (0.05, 0.07, 0.13, 0.22))
    cell.frame()
    _prior(cell, own)
    _curve(cell, own, POSTERIOR if settled else MUTED)
    for marginal in beside:
        _curve(cell, marginal, OVERLAY)
    if truth is not None:
        cell.upright(truth, TRUTH)
    colour = POSTERIOR if own.verdict == "measured" else MUTED
    cell.title(own.parameter.label, own.verdict if settled else "", colour)
    # In a crowded row, a label at the very end of an axis would run into the next one.
    cell.x_axis(inset=0.02 if drawing.n_columns > 4 else 0.0)


def marginals(
    posterior: Posterior,
    data_unit: str,
    *,
    other: Posterior | None,
    truth: Mapping[str, float] | None,
    settled: bool,
) -> Drawing:
    names, true = posterior.most_telling_first(), true_values(posterior, truth)
    n_rows = 1 if len(names) <= 4 else max(math.ceil(len(names) / 6), 2)
    drawing = Drawing(max(math.ceil(len(names) / n_rows), 2), n_rows)
    for index, name in enumerate(names):
        row, column = divmod(index, drawing.n_columns)
        found = name, posterior, other, true.get(name)
        draw_marginal(drawing, (column, row), *found, data_unit=data_unit, settled=settled)
    return drawing


def corner(posterior: Posterior, truth: Mapping[str, float] | None = None) -> Drawing | None:
    """The 68% and 95% regions of each pair of free parameters."""
    names = [name for name in posterior.most_telling_first() if name in posterior.samples]
    if len(names) < 2:
        return None
    drawing, true = Drawing(len(names), len(names)), true_values(posterior, truth)
    found = [posterior.marginals[name] for name in names]
    axes = [_span([m], true.get(m.parameter.name), "") for m in found]
    values: list[Array] = [m.parameter.shown(posterior.samples[m.parameter.name]) for m in found]
    for row, up in enumerate(axes):
        for column, across in enumerate(axes[: row + 1]):
            cell = drawing.cell(column, row, across, up if column < row else _HEIGHT, (0.04,) * 4)
            cell.frame()
            if column == row:
                _prior(cell, found[row])
                _curve(cell, found[row], POSTERIOR)
            else:
                ranges = (across.low, across.high), (up.low, up.high)
                for region in credible_regions(values[column], values[row], *ranges):
                    for polygon in region:
                        cell.area(polygon, POSTERIOR, 0.33)
                if names[row] in true:
                    cell.line(ranges[0], [true[names[row]]] * 2, TRUTH, 1.3, "dashed")
            if names[column] in true:
                cell.upright(true[names[column]], TRUTH)
            if row == len(names) - 1:
                cell.x_axis(
                    found[column].parameter.label, most=4, inset=0.12, room=92 // len(names)
                )
            if column == 0 < row:
                cell.y_axis(found[row].parameter.label, most=4, inset=0.08)
    return drawing
