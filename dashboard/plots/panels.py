"""Many small panels on one canvas.

A Bokeh figure for each would take the browser a second to lay out again whenever an axis changed.
Here axes are data, so a whole grid redraws in a few milliseconds.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
from bokeh.core.properties import validate
from bokeh.models import ColumnDataSource, Range1d
from bokeh.plotting import figure

from kfcore.data import Array
from kfcore.plots.chart import Chart, Layer
from kfcore.reports.style import axis_scale

from .figure import FONT, INK, LINE, MUTED, legible, pane

_SHORT = 16
# On a canvas of fewer pixels than this, each panel takes the whole width, and this height.
_NARROW, _STACKED_HEIGHT = 480, 170
# A phone's canvas and one character of a label, in pixels across.
_PHONE, _CHARACTER = 350, 5.8
_COLUMNS = {
    "areas": ("xs", "ys", "colour", "alpha"),
    "lines": ("xs", "ys", "colour", "width", "dash"),
    "dots": ("x", "y", "colour", "size"),
    **dict.fromkeys(
        ("texts", "titles"), ("x", "y", "text", "dx", "dy", "align", "colour", "angle")
    ),
}


@dataclass(frozen=True)
class Axis:
    """A range of values, in a unit, with round ticks."""

    low: float
    high: float
    unit: str = ""

    def place(self, values: Any, ends: tuple[float, float]) -> Array:
        share = (np.asarray(values) - self.low) / (self.high - self.low)
        return np.interp(share, (0, 1), ends).astype(np.float32)

    def ticks(self, most: int, inset: float) -> tuple[dict[float, str], str]:
        """The ticks' labels by value, and their unit. A share `inset` at each end has none."""
        offset, factor, unit = axis_scale(np.array([self.low, self.high]), self.unit)
        low, high = (self.low - offset) * factor, (self.high - offset) * factor
        decade = 10.0 ** math.floor(math.log10((high - low) / most))
        step = next(m * decade for m in (1, 2, 5, 10) if m * decade * most >= high - low)
        clear = (inset - 1e-6) * (high - low)
        marks = step * np.arange(math.ceil((low + clear) / step), (high - clear) // step + 1)
        places = max(-math.floor(math.log10(step) + 1e-9), 0)
        return {m / factor + offset: f"{m + 0:.{places}f}".replace("-", "−") for m in marks}, unit


class Drawing:
    """What a `Canvas` shows. It holds plain values, so a worker thread may make it."""

    def __init__(self, n_columns: int, n_rows: int) -> None:
        self.n_columns, self.n_rows = n_columns, n_rows
        self.cells: list[Cell] = []

    @property
    def layers(self) -> dict[str, list[tuple[Any, ...]]]:
        return {name: [row for c in self.cells for row in c.layers[name]] for name in _COLUMNS}

    def stacked(self) -> "Drawing":
        """The same panels, one above another in the order that they were made."""
        places = list(dict.fromkeys((cell.across, cell.up) for cell in self.cells))
        stack = Drawing(1, len(places))
        for old in self.cells:
            margins = old.left_reach / _PHONE, 0.02, 0.13, 0.22
            new = stack.cell(0, places.index((old.across, old.up)), old.x, old.y, margins)
            for name, rows in old.layers.items():
                new.layers[name] = [
                    (_moved(x, old.across, new.across), _moved(y, old.up, new.up), *rest)
                    for x, y, *rest in rows
                ]
            new.fit_texts((1 - margins[0]) * _PHONE)
        return stack

    def top_row(self) -> "Drawing":
        """The panels of the first row alone."""
        top, band = Drawing(self.n_columns, 1), (1 - 1 / self.n_rows, 1.0)
        for old in (cell for cell in self.cells if cell.up[0] >= band[0]):
            layers = {
                name: [(x, _moved(y, band, (0, 1)), *rest) for x, y, *rest in rows]
                for name, rows in old.layers.items()
            }
            up = tuple(_moved(list(old.up), band, (0, 1)))
            top.cells.append(Cell(defaultdict(list, layers), old.x, old.y, old.across, up))
        return top

    def cell(
        self, column: float, row: float, x: Axis, y: Axis, margins: tuple[float, ...]
    ) -> "Cell":
        """`margins` are the shares of a grid square left free: left, right, top and bottom.

        A negative one reaches into the next square.
        """
        left, right, top, bottom = margins
        across = (column + left) / self.n_columns, (column + 1 - right) / self.n_columns
        up = 1 - (row + 1 - bottom) / self.n_rows, 1 - (row + top) / self.n_rows
        self.cells.append(cell := Cell(defaultdict(list), x, y, across, up))
        return cell

    def chart(self, column: float, row: float, chart: Chart, margins: tuple[float, ...]) -> "Cell":
        """A framed cell with a chart's layers. Its title and its axes are left to the caller."""
        assert chart.x_range and chart.y_range
        cell = self.cell(
            column, row, Axis(*chart.x_range, chart.x_label), Axis(*chart.y_range), margins
        )
        cell.frame()
        for layer in filter(len, chart.layers.values()):
            cell.layer(layer)
        return cell


def _moved(values: Any, old: tuple[float, float], new: tuple[float, float]) -> Any:
    if isinstance(values, list):
        return [_moved(value, old, new) for value in values]
    return new[0] + (values - old[0]) * ((new[1] - new[0]) / (old[1] - old[0]))


@dataclass(frozen=True)
class Cell:
    """One panel, drawn into in its own units. What falls outside it is moved onto its edge."""

    layers: dict[str, list[tuple[Any, ...]]]
    x: Axis
    y: Axis
    across: tuple[float, float]
    up: tuple[float, float]

    @property
    def left_reach(self) -> float:
        """The pixels that its labels need to the left of it: the same for most, so they align."""
        reaches = [
            max(_CHARACTER * len(text) - dx - 10, 44)
            for x, _, text, dx, _, align, *_ in self.layers["texts"]
            if align == "right" and math.isclose(x, self.across[0], abs_tol=1e-6)
        ]
        return max(reaches, default=0)

    def fit_texts(self, pixels: float) -> None:
        """In a frame this wide, keep texts within its right edge, and the title's halves apart."""
        room = pixels - 1.2 * _CHARACTER * sum(len(row[2]) for row in self.layers["titles"])
        for name, size in (("titles", 1.2 * _CHARACTER), ("texts", _CHARACTER)):
            for index, (x, y, text, dx, dy, align, *rest) in enumerate(self.layers[name]):
                if align == "right" and dy < 0 and size * len(text) > room:
                    dx, dy = -4, 10
                elif align != "right" and (dy < 0 or dy > 20):
                    reach = size * len(text) / (1 if align == "left" else 2)
                    dx = min(dx, (self.across[1] - x) * _PHONE - reach)
                self.layers[name][index] = (x, y, text, dx, dy, align, *rest)

    def _place(self, x: Any, y: Any) -> tuple[Any, Any]:
        xs, ys = self.x.place(x, self.across), self.y.place(y, self.up)
        # Each array travels as two messages of its own, so a short one is quicker as a list.
        return (xs.tolist(), ys.tolist()) if xs.size < _SHORT else (xs, ys)

    def layer(self, layer: Layer) -> None:
        columns, colour = layer.columns, layer.colour
        match layer.kind:
            case "line":
                self.line(columns["x"], columns["y"], colour, layer.width, layer.dash)
            case "area":
                self.between(columns["x"], columns["low"], columns["high"], colour, layer.alpha)
            case "rules":
                for x in columns["x"]:
                    self.upright(x, colour)
            case "regions":
                for rings in columns["rings"]:
                    self.area(rings, colour, layer.alpha)
            case _:
                raise NotImplementedError(f"A canvas has no {layer.kind}.")

    def area(self, rings: list[Array], colour: str, alpha: float) -> None:
        """An outline and its holes, each of shape (n, 2)."""
        xs, ys = zip(*(self._place(*ring.T) for ring in rings), strict=True)
        self.layers["areas"].append(([list(xs)], [list(ys)], colour, alpha))

    def under(self, x: Array, y: Array, colour: str, alpha: float) -> None:
        outline = np.column_stack([[x[0], *x, x[-1]], [self.y.low, *y, self.y.low]])
        self.area([outline], colour, alpha)

    def between(self, x: Array, low: Array, high: Array, colour: str, alpha: float) -> None:
        self.area([np.column_stack([[*x, *x[::-1]], [*low, *high[::-1]]])], colour, alpha)

    def error_bars(self, x: Array, y: Array, error: Array, colour: str) -> None:
        """As one line, which a NaN breaks after each bar."""
        gap = np.full(len(x), np.nan)
        xs, ys = np.transpose([x, x, gap]), np.transpose([y - error, y + error, gap])
        self.line(xs.ravel(), ys.ravel(), colour, 0.4)

    def line(self, x: Any, y: Any, colour: str, width: float = 1.8, dash: str = "solid") -> None:
        self.layers["lines"].append((*self._place(x, y), colour, width, dash))

    def upright(self, x: float, colour: str) -> None:
        if self.x.low <= x <= self.x.high:
            self.line([x, x], [self.y.low, self.y.high], colour, 1.3, "dashed")

    def dots(self, x: Array, y: Array, colours: list[str], size: float = 6) -> None:
        self.layers["dots"] += zip(*self._place(x, y), colours, [size] * len(x), strict=True)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        shift: tuple[int, int],
        align: str = "center",
        *,
        colour: str = MUTED,
        bold: bool = False,
        angle: float = 0.0,
    ) -> None:
        """`shift` is in pixels, rightwards and downwards."""
        place = map(float, self._place(x, y))
        self.layers["titles" if bold else "texts"].append(
            (*place, text, *shift, align, legible(colour), angle)
        )

    def title(self, left: str, right: str = "", colour: str = MUTED) -> None:
        self.text(self.x.low, self.y.high, left, (0, -10), "left", colour=INK, bold=True)
        self.text(self.x.high, self.y.high, right, (0, -10), "right", colour=colour)

    def key(self, entries: list[tuple[str, str]]) -> None:
        """Labels in their own colours, along the top edge."""
        shift = 8
        for colour, label in entries:
            self.text(self.x.low, self.y.high, f"● {label}", (shift, 11), "left", colour=colour)
            shift += 26 + round(5.6 * len(label))

    def frame(self) -> None:
        x, y = self.x, self.y
        self.line(
            [x.low, x.high, x.high, x.low, x.low], [y.low, y.low, y.high, y.high, y.low], LINE, 1
        )

    def x_axis(self, label: str = "", most: int = 4, inset: float = 0.0, room: int = 99) -> None:
        """If the ticks' labels need more than `room` characters, every other one is dropped."""
        ticks, unit = self.x.ticks(most, inset)
        if len(" ".join(ticks.values())) > room:
            ticks = dict(list(ticks.items())[::2])
        rise = [self.y.low, self.y.low + 0.04 * (self.y.high - self.y.low)]
        for value, text in ticks.items():
            self.line([value, value], rise, MUTED, 1)
            self.text(value, self.y.low, text, (0, 10))
        label = f"{label} ({unit})" if label and unit else label or unit
        self.text((self.x.low + self.x.high) / 2, self.y.low, label, (0, 25))

    def y_axis(self, label: str = "", most: int = 4, inset: float = 0.0) -> None:
        ticks, unit = self.y.ticks(most, inset)
        for value, text in ticks.items():
            self.text(self.x.low, value, text, (-4, 0), "right")
        if label:
            middle, label = (self.y.low + self.y.high) / 2, f"{label} ({unit})" if unit else label
            clear = max(16 + 7 * max(map(len, ticks.values()), default=0), 38)
            self.text(self.x.low, middle, label, (-clear, 0), angle=math.pi / 2)


class Canvas:
    """`borders` are pixels kept free on the left and at the bottom, for the outer axes."""

    def __init__(
        self, borders: tuple[int, int] = (4, 4), *, stacks: bool = True, **pane_options: Any
    ) -> None:
        self._drawing: Drawing | None = None
        self._narrow = False
        # In pixels, once the browser has said.
        self.width = 0
        plot = figure(
            x_range=Range1d(0, 1),
            y_range=Range1d(0, 1),
            tools="",
            toolbar_location=None,
            x_axis_type=None,
            y_axis_type=None,
            outline_line_color=None,
            sizing_mode="stretch_both",
            min_border=10,
            min_border_left=borders[0],
            min_border_bottom=borders[1],
        )
        self._sources = {
            name: ColumnDataSource({column: [] for column in columns})
            for name, columns in _COLUMNS.items()
        }
        areas, lines, dots, texts, titles = self._sources.values()
        plot.multi_polygons(
            "xs", "ys", source=areas, fill_color="colour", fill_alpha="alpha", line_color=None
        )
        plot.multi_line(
            "xs", "ys", source=lines, color="colour", line_width="width", line_dash="dash"
        )
        plot.scatter(
            "x", "y", source=dots, color="colour", size="size", line_color=None, alpha=0.85
        )
        for source, size, style in ((texts, "11.5px", "normal"), (titles, "13px", "bold")):
            plot.text(
                "x", "y", "text", source=source, x_offset="dx", y_offset="dy", angle="angle",
                text_align="align", text_color="colour", text_font_size=size, text_font_style=style,
                text_font={"value": FONT}, text_baseline="middle", level="overlay",
            )  # fmt: skip
        self.plot, self.pane = plot, pane(plot, **pane_options)
        self._roomy = {"min_height": plot.min_height, "min_border_left": borders[0]}
        if stacks:
            plot.on_change("outer_width", self._resized)

    def _resized(self, attr: str, old: int, width: int) -> None:
        # On a hidden tab it has no width.
        self.width = width or self.width
        if width and self._narrow != (width < _NARROW):
            self._narrow = width < _NARROW
            self.plot.update(**self._roomy)
            self.show(self._drawing)

    def show(self, drawing: Drawing | None) -> None:
        self._drawing = drawing
        if drawing and self._narrow:
            drawing = drawing.stacked()
            self.plot.update(min_height=_STACKED_HEIGHT * drawing.n_rows, min_border_left=10)
        if document := self.plot.document:
            # In a message of its own. Any change of layout that came with it would make the browser
            # paint before it had taken in the new rows, and fail.
            document.add_next_tick_callback(lambda: self._send(drawing))
        else:
            self._send(drawing)

    def _send(self, drawing: Drawing | None) -> None:
        layers = (drawing or Drawing(1, 1)).layers
        with pn.io.hold(), validate(False):
            for name, columns in _COLUMNS.items():
                rows = layers[name]
                data = {column: [row[k] for row in rows] for k, column in enumerate(columns)}
                self._sources[name].data = data
