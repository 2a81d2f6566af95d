"""A plot of measurements from which the user picks some."""

from typing import Any

import numpy as np
from bokeh.models import BoxSelectTool, ColumnDataSource, HoverTool
from numpy.typing import NDArray

from kfcore.checks.diagnostics import Anomaly
from kfcore.data import Frequencies, Series, Toas
from kfcore.reports.style import CRUST, DATA, HIGHLIGHT, PRIOR, precise, si_scale

from . import key
from .figure import pane, reset_zoom, time_figure
from .series import NOTHING, Extent


class Selectable:
    """Every point is drawn, used or not, so that any can be excluded or restored."""

    def __init__(self, title: str, unit: str, *, beside: Any = None) -> None:
        tools = "box_select,tap,xpan,box_zoom,xwheel_zoom,reset"
        plot = self.plot = time_figure(title, beside=beside, tools=tools)
        plot.toolbar_location = "above"
        plot.toolbar.active_drag = plot.select_one(BoxSelectTool)
        self._unit, self._scale, self._extent = unit, 1.0, Extent(plot)

        def source(*columns: str) -> ColumnDataSource:
            return ColumnDataSource(dict.fromkeys(columns, NOTHING))

        self._points, self._bars = source("x", "y", "error", "alpha"), source("x", "low", "high")
        self._windows, self._breaks = source("first", "last", "alpha"), source("x")
        self._left_out, self._rings = source("x", "y"), source("x", "y")
        plot.vstrip(
            "first",
            "last",
            source=self._windows,
            fill_color=CRUST,
            fill_alpha="alpha",
            line_alpha=0,
        )
        plot.segment("x", "low", "x", "high", source=self._bars, color=DATA, alpha=0.35)
        plot.vspan("x", source=self._breaks, color=HIGHLIGHT, line_width=2, line_dash="dashed")
        dots = plot.scatter(
            "x", "y", source=self._points, size=5, color=DATA, fill_alpha="alpha", line_alpha=0,
            selection_color=CRUST, selection_fill_alpha=1, selection_line_alpha=1,
            selection_line_width=4, nonselection_fill_alpha="alpha", nonselection_line_alpha=0,
            hit_dilation=2.5,
        )  # fmt: skip
        plot.scatter("x", "y", source=self._left_out, marker="x", size=8, color=PRIOR, line_width=2)
        plot.scatter(
            "x",
            "y",
            source=self._rings,
            size=14,
            fill_color=None,
            line_color=HIGHLIGHT,
            line_width=2,
        )
        tips = [("MJD", "@x{0.000}"), ("residual", "@y{0.00} ± @error{0.00}")]
        plot.add_tools(HoverTool(tooltips=tips, visible=False))
        for tool in plot.tools:
            if hasattr(tool, "renderers"):
                tool.renderers = [dots]
        marks = {
            "window": key.patch(CRUST, 0.14),
            "left out": key.cross(PRIOR),
            "likely outlier": key.ring(HIGHLIGHT),
        }
        self._key = key.Key(plot, marks)
        self.pane = pane(plot, min_height=200)

    @property
    def selected(self) -> list[int]:
        return list(self._points.selected.indices)

    def show(
        self,
        series: Series | None,
        used: NDArray[np.bool_] | None,
        windows: Frequencies | None = None,
        fresh: bool = False,
    ) -> None:
        """Without `used`, all points are. Unless `fresh`, the zoom and the unit stay."""
        x, y, error = (series.mjd, series.residual, series.error) if series else (NOTHING,) * 3
        if isinstance(series, Toas):
            error = series.scaled_error
        used = np.ones(len(x), dtype=bool) if used is None else used
        if fresh:
            self._scale, self.plot.yaxis.axis_label = si_scale(y[precise(error)], self._unit)
            reset_zoom(self.plot)
        y, error = self._scale * y, self._scale * error
        self._extent.show(x, y, error)
        self._points.selected.indices = []
        self._points.data = {"x": x, "y": y, "error": error, "alpha": used.astype(float)}
        self._bars.data = {"x": x[used], "low": (y - error)[used], "high": (y + error)[used]}
        self._left_out.data = {"x": x[~used], "y": y[~used]}
        first = last = NOTHING
        if windows and windows.first_mjd is not None and windows.last_mjd is not None:
            first, last = windows.first_mjd, windows.last_mjd
        alpha = np.where(np.arange(len(first)) % 2, 0.07, 0.14)
        self._windows.data = {"first": first, "last": last, "alpha": alpha}
        self._key.show({"window": len(first) > 0, "left out": not used.all()})

    def flag(self, anomalies: list[Anomaly]) -> None:
        x, y = self._points.data["x"], self._points.data["y"]
        ringed = np.isin(x, [found.mjd for found in anomalies if not found.is_break])
        self._rings.data = {"x": x[ringed], "y": y[ringed]}
        breaks = [(found.mjd + found.before_mjd) / 2 for found in anomalies if found.before_mjd]
        self._breaks.data = {"x": np.array(breaks)}
        self._key.show({"likely outlier": bool(ringed.any())})
