"""Charts against time, drawn in Bokeh itself, for the tab that opens first and follows the sliders.

HoloViews would miss the page's targets for both: see tests/benchmarks/renderers.py.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from bokeh.core.serialization import Serializable, Serializer
from bokeh.events import RangesUpdate
from bokeh.models import ColumnDataSource, PrintfTickFormatter, Range1d

from kfcore.plots.chart import MOST_POINTS, NOTHING, Chart, Layer, extremes
from kfcore.plots.look import plain

from .. import widgets
from .figure import ZOOM_TOOLS, aim, new_figure, pane
from .key import ChartKey

# Five charts then fit a screen of 720 pixels. The last needs more, for its dates.
_LEAST_HEIGHT, _DATES_HEIGHT = 116, 36


def _glyph(plot: Any, layer: Layer, **common: Any) -> Any:
    common |= {"color": layer.colour, "alpha": layer.alpha}
    stroke = {"line_width": layer.width, "line_dash": layer.dash, **common}
    match layer.kind:
        case "line":
            return plot.line("x", "y", **stroke)
        case "area":
            return plot.varea("x", "low", "high", **common)
        case "dots":
            return plot.scatter("x", "y", size=layer.width, line_color=None, **common)
        case "bars":
            return plot.segment("x", "low", "x", "high", **stroke)
        case "rules":
            return plot.vspan("x", **stroke)
        case "levels":
            return plot.hstrip("low", "high", line_color=None, **common)
    raise NotImplementedError(f"A live chart has no {layer.kind}.")


class _Inline(np.ndarray, Serializable):
    """An array that travels inside its message. Each would otherwise be two messages of its own."""

    def to_serializable(self, serializer: Serializer) -> Any:
        return Serializer(deferred=False).encode(np.asarray(self))


def _refill(source: ColumnDataSource, columns: Mapping[str, Any]) -> None:
    """Send only the columns that have changed."""
    old = source.data
    if changed := {
        n: np.asarray(x).view(_Inline)
        for n, x in columns.items()
        if not np.array_equal(x, old.get(n))
    }:
        if len(changed) == len(columns):
            source.data = changed
        else:
            old.update(changed)


class _LiveChart:
    """Built once, so that the zoom stays. Of a long series it draws the extremes until zoomed."""

    def __init__(self, dates: Range1d) -> None:
        self.plot = plot = new_figure(
            " ", x_range=dates, y_range=Range1d(), tools=[*ZOOM_TOOLS], toolbar_location="right"
        )
        plot.toolbar.autohide, plot.xaxis.formatter = True, PrintfTickFormatter(format="%.8g")
        self.pane, self._key = pane(plot, css_classes=["live"]), ChartKey(plot)
        self._sources: dict[tuple[str, str], ColumnDataSource] = {}
        self._layers: Mapping[str, Layer] = {}
        self._view = -np.inf, np.inf
        plot.on_event(RangesUpdate, self._zoomed)

    def show(self, chart: Chart, *, dated: bool, fresh: bool) -> None:
        plot, self._layers = self.plot, chart.layers
        aim(plot.y_range, chart.y_range, fresh=fresh or plot.yaxis[0].axis_label != chart.y_label)
        plot.min_height = _LEAST_HEIGHT + _DATES_HEIGHT * dated
        plot.title.text, plot.yaxis.axis_label = plain(chart.title), plain(chart.y_label)
        plot.xaxis[0].update(
            axis_label=chart.x_label if dated else None,
            major_label_text_font_size="11px" if dated else "0px",
        )
        self._key.describe(chart)
        self._draw()

    def _zoomed(self, event: Any) -> None:
        self._view = event.x0, event.x1
        if any(len(layer) > MOST_POINTS for layer in self._layers.values()):
            self._draw()

    def _thinned(self, layer: Layer) -> dict[str, Any]:
        columns = dict(layer.columns)
        if layer.kind == "area" or len(layer) <= MOST_POINTS * (1 + (layer.kind == "line")):
            return columns
        x, y = columns["x"], columns["y"] if "y" in columns else columns["low"] + columns["high"]
        # The outline of the whole series stays, so that panning and resetting find their way.
        rows = np.union1d(extremes(x, y), extremes(x, y, *self._view))
        return {name: values[rows] for name, values in columns.items()}

    def _draw(self) -> None:
        wanted = {(name, layer.colour): layer for name, layer in self._layers.items()}
        for key, source in self._sources.items():
            if key not in wanted:
                _refill(source, dict.fromkeys(source.data, NOTHING))
        for key, layer in wanted.items():
            if key in self._sources:
                _refill(self._sources[key], self._thinned(layer))
            else:
                self._sources[key] = ColumnDataSource(self._thinned(layer))
                _glyph(self.plot, layer, source=self._sources[key], name=key[0])


class LiveCharts:
    """A column of charts that share their dates. Each is made when its name is first seen."""

    def __init__(self) -> None:
        self._charts: dict[str, _LiveChart] = {}
        self._dates = Range1d()
        self.panel = widgets.column(sizing_mode="stretch_both")

    def show(self, charts: Mapping[str, Chart], *, fresh: bool = False) -> None:
        """Unless `fresh`, the zoom stays."""
        aim(self._dates, next(iter(charts.values())).x_range, fresh=fresh or not self._charts)
        for index, (name, chart) in enumerate(charts.items(), 1):
            if name not in self._charts:
                self._charts[name] = _LiveChart(self._dates)
            self._charts[name].show(chart, dated=index == len(charts), fresh=fresh)
        panes = [self._charts[name].pane for name in charts]
        widgets.put(
            self.panel, objects=panes, min_height=_LEAST_HEIGHT * len(panes) + _DATES_HEIGHT
        )
