"""Layers of a plot against time: points with error bars, bands and curves."""

from typing import Any

import numpy as np
from bokeh.events import RangesUpdate
from bokeh.models import ColumnDataSource
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.likelihood.track import Band
from kfcore.reports.style import DATA, TRUTH, precise

from . import key

# More points than this in view would overlap anyway, and would slow every redraw.
_MOST_POINTS = 1200
NOTHING = np.empty(0)


def extremes(x: Array, y: Array, start: float, end: float) -> NDArray[np.intp]:
    """Rows to draw between two values of the sorted `x`: all, or the extremes of each slice."""
    first, last = np.searchsorted(x, start), np.searchsorted(x, end, side="right")
    if last - first <= _MOST_POINTS:
        return np.arange(first, last)
    slices = np.linspace(first, last - 1, _MOST_POINTS // 2 + 1).astype(np.intp)
    rows = np.minimum(slices[:-1, None] + np.arange(np.diff(slices).max() + 1), last - 1)
    picks = [rows[np.arange(len(rows)), pick(y[rows], axis=1)] for pick in (np.argmin, np.argmax)]
    return np.unique([*picks[0], *picks[1], first, last - 1])


def _sets_scale(plot: Any, *renderers: Any) -> None:
    plot.y_range.renderers = [*plot.y_range.renderers, *renderers]


class Extent:
    """An unseen line that makes a plot's y axis reach its points, apart from the vague ones."""

    def __init__(self, plot: Any) -> None:
        self._source = ColumnDataSource({"x": NOTHING, "y": NOTHING})
        _sets_scale(plot, plot.line("x", "y", source=self._source, alpha=0))

    def show(self, x: Array, y: Array, error: Array) -> None:
        kept = precise(error)
        ends = [np.min((y - error)[kept]), np.max((y + error)[kept])] if len(x) else []
        self._source.data = {"x": np.repeat(x[:1], 2), "y": np.array(ends)}


class Points:
    """Measurements. Of a very long series, only the extremes are drawn until one zooms in."""

    def __init__(self, plot: Any, colour: str = DATA, size: float = 4) -> None:
        self._source = ColumnDataSource(dict.fromkeys(("x", "y", "low", "high"), NOTHING))
        self._series = np.empty((3, 0))
        self._view, self._extent = (-np.inf, np.inf), Extent(plot)
        plot.segment("x", "low", "x", "high", source=self._source, color=colour, alpha=0.35)
        plot.scatter("x", "y", source=self._source, size=size, color=colour, line_color=None)
        plot.on_event(RangesUpdate, self._zoomed)

    def show(self, x: Array = NOTHING, y: Array = NOTHING, error: Array | float = 0.0) -> None:
        series = np.array(np.broadcast_arrays(x, y, error))[:, np.isfinite(y)]
        if not np.array_equal(series, self._series):
            self._series = series
            self._extent.show(*series)
            self._draw()

    def _zoomed(self, event: Any) -> None:
        self._view = event.x0, event.x1
        if self._series.shape[1] > _MOST_POINTS:
            self._draw()

    def _draw(self) -> None:
        x, y, error = self._series
        # The outline of the whole series stays, so that panning and resetting find their way.
        rows = np.union1d(extremes(x, y, -np.inf, np.inf), extremes(x, y, *self._view))
        x, y, error = self._series[:, rows]
        self._source.data = {"x": x, "y": y, "low": y - error, "high": y + error}


class Curve:
    """A line, dashed and black if it is a simulation's truth."""

    def __init__(self, plot: Any, colour: str = TRUTH, **style: Any) -> None:
        self._source = ColumnDataSource({"x": NOTHING, "y": NOTHING})
        look = {"line_width": 1.2, "line_dash": [4, 3]} if colour == TRUTH else {"line_width": 2}
        _sets_scale(plot, plot.line("x", "y", source=self._source, color=colour, **look | style))

    def show(self, x: Array = NOTHING, y: Array = NOTHING) -> None:
        rows = extremes(x, y, -np.inf, np.inf)
        self._source.data = {"x": x[rows], "y": y[rows]}


class Ribbon:
    """An estimate with its 1σ and 2σ bands."""

    _COLUMNS = ("far_low", "low", "middle", "high", "far_high")

    def __init__(self, plot: Any, colour: str) -> None:
        source = self._source = ColumnDataSource(dict.fromkeys(("x", *self._COLUMNS), NOTHING))
        outer = plot.varea("x", "far_low", "far_high", source=source, color=colour, alpha=0.13)
        plot.varea("x", "low", "high", source=source, color=colour, alpha=0.22)
        plot.line("x", "middle", source=source, color=colour, line_width=1.8)
        _sets_scale(plot, outer)
        self.marks = {
            "estimate": key.line(colour),
            "1σ": key.patch(colour, 0.32),
            "2σ": key.patch(colour, 0.13),
        }

    def show(self, x: Array = NOTHING, levels: Array | None = None) -> None:
        """`levels` has five rows, from −2σ to +2σ."""
        rows = np.empty((5, 0)) if levels is None else levels
        self._source.data = {"x": x[: rows.shape[1]], **dict(zip(self._COLUMNS, rows, strict=True))}


def levels(band: Band) -> Array:
    return band.mean + np.arange(-2, 3)[:, None] * band.sigma
