"""The charts of a posterior, laid out on one canvas."""

import math
from typing import Any

from kfcore.plots.chart import Chart, Sheet
from kfcore.plots.look import MUTED
from kfcore.plots.posteriors import marginal, true_values
from kfcore.reports.style import POSTERIOR

from .panels import Drawing

__all__ = ["corner_drawing", "draw_marginal", "marginals_drawing", "true_values"]


def _place(drawing: Drawing, place: tuple[int, int], chart: Chart) -> None:
    cell = drawing.chart(*place, chart, (0.05, 0.07, 0.13, 0.22))
    cell.title(chart.title, chart.remark, POSTERIOR if chart.remark == "measured" else MUTED)
    # In a crowded row, a label at the very end of an axis would run into the next one.
    cell.x_axis(inset=0.02 if drawing.n_columns > 4 else 0.0, room=24)


def draw_marginal(drawing: Drawing, place: tuple[int, int], *what: Any, **how: Any) -> None:
    """The rest of the arguments are those of `marginal`."""
    _place(drawing, place, marginal(*what, **how))


def marginals_drawing(sheet: Sheet) -> Drawing:
    drawing = Drawing(sheet.n_columns, math.ceil(len(sheet.charts) / sheet.n_columns))
    for index, chart in enumerate(sheet.charts):
        if chart:
            _place(drawing, (index % sheet.n_columns, index // sheet.n_columns), chart)
    return drawing


def corner_drawing(sheet: Sheet) -> Drawing:
    drawing = Drawing(n := sheet.n_columns, n)
    for index, chart in enumerate(sheet.charts):
        if chart:
            cell = drawing.chart(index % n, index // n, chart, (0.04,) * 4)
            if chart.x_label:
                cell.x_axis(most=4, inset=0.12, room=92 // n)
            if chart.y_label:
                cell.y_axis(chart.y_label, most=4, inset=0.08)
    return drawing
