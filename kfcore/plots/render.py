"""Charts as HoloViews figures. No other module imports HoloViews, which takes half a second."""

import textwrap
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import HoverTool, NoOverlap, Title

from kfcore.plots.chart import Chart, Layer, Sheet
from kfcore.plots.look import FONT, MUTED, dress, plain
from kfcore.progress import in_notebook

Hook = Callable[[Any, Any], None]

_WIDTH, _AXIS, _CHARACTER = 820, 45, 6

if not hv.Store.loaded_backends() or hv.Store.current_backend not in hv.Store.renderers:
    hv.Store.set_current_backend("bokeh")


def _dots(layer: Layer, x: Any, y: Any) -> tuple[Any, dict[str, Any]]:
    more = [name for name in layer.columns if name not in ("x", "y")]
    colour = hv.dim("colour") if "colour" in more else layer.colour
    look = {
        "color": colour,
        "alpha": hv.dim("alpha") if "alpha" in more else layer.alpha,
        "size": layer.width,
        "marker": "x" if layer.marker == "x" else "circle",
        "line_width": 0 if layer.marker == "circle" else 2,
    }
    if "marker" in more:
        look["marker"] = hv.dim("marker")
    if layer.marker == "ring":
        look["fill_alpha"] = 0
    if layer.tips:
        fields = {"x": x.name, "y": y.name}
        tips = [
            (heading, f"@{{{fields.get(name, name)}}}" + "{0.[000]}" * _numeric(layer, name))
            for name, heading in layer.tips.items()
        ]
        look["tools"] = [HoverTool(tooltips=tips, visible=False)]
    return hv.Scatter(tuple(layer.columns.values()), x, [y, *more]), look


def _numeric(layer: Layer, column: str) -> bool:
    return np.issubdtype(layer.columns[column].dtype, np.number)


def _polygon(rings: Sequence[Any], x: Any, y: Any) -> dict[str, Any]:
    outline, *holes = rings
    return {x.name: outline[:, 0], y.name: outline[:, 1], **({"holes": [holes]} if holes else {})}


def element(layer: Layer, x: Any, y: Any) -> Any:
    """One layer, between the dimensions `x` and `y`."""
    columns = tuple(layer.columns.values())
    stroke = {"color": layer.colour, "alpha": layer.alpha, "line_width": layer.width}
    stroke["line_dash"] = layer.dash
    wash = {"color": layer.colour, "fill_alpha": layer.alpha, "line_alpha": 0}
    match layer.kind:
        case "line":
            made, look = hv.Curve(columns, x, y), stroke
        case "area":
            made, look = hv.Area(columns, x, [y, "high"]), wash
        case "dots":
            made, look = _dots(layer, x, y)
        case "bars":
            at, low, high = columns
            made, look = hv.Segments((at, low, at, high), [x, y, "x1", "high"]), stroke
        case "rules":
            made, look = hv.VLines(columns, x), stroke
        case "strips":
            made, look = hv.VSpans(columns, [x, "last"]), wash
        case "levels":
            made, look = hv.HSpans(columns, [y, "high"]), wash
        case "regions":
            made, look = hv.Polygons([_polygon(each, x, y) for each in columns[0]], [x, y]), wash
        case "words":
            look = {"text_color": layer.colour, "text_align": "left", "text_font_size": "11px"}
            spaced = [f" {plain(text)}" for text in columns[2]]
            made = hv.Labels((*columns[:2], spaced), [x, y], "text")
    shown = bool(layer.label and len(layer))
    return made.relabel(layer.label).opts(backend="bokeh", show_legend=shown, **look)


def _finish(chart: Chart, width: int | None, plot: Any, _: Any) -> None:
    """What HoloViews has no option for, or would take for a format string."""
    figure = plot.state
    figure.title.text = plain(chart.title)
    dress(figure)
    if width:
        figure.xaxis.major_label_policy = NoOverlap()
    # WebGL, which HoloViews would choose, frays dense lines and mixes up the markers of dots.
    figure.output_backend = "canvas"
    figure.xaxis.axis_label, figure.yaxis.axis_label = plain(chart.x_label), plain(chart.y_label)
    for legend in figure.legend:
        legend.update(
            orientation="horizontal", location="top_right", label_text_font=FONT, padding=2,
            label_text_font_size="11px", label_text_color=MUTED, border_line_alpha=0, margin=2,
            glyph_height=12, label_height=12, spacing=8, background_fill_alpha=0.7,
        )  # fmt: skip
    if width and chart.remark:
        words = textwrap.fill(chart.remark, max(width - 80, 120) // _CHARACTER)
        look = {"text_font": FONT, "text_font_size": "11px", "text_font_style": "normal"}
        figure.above = [*figure.above, Title(text=plain(words), text_color=MUTED, **look)]


def overlay(
    chart: Chart, *, names: tuple[str, str] = ("x", "y"), hooks: Sequence[Hook] = (), **options: Any
) -> Any:
    """One chart. Dimensions of the same `names` are linked. Given a `width`, it has its remark."""
    x, y = hv.Dimension(names[0]), hv.Dimension(names[1])
    defaults = {
        "title": " ",
        "show_grid": True,
        "xlim": chart.x_range or (None, None),
        "ylim": chart.y_range or (None, None),
        "hooks": [
            partial(_finish, chart, options.get("width")),
            *hooks,
        ],
    }
    if chart.x_label == "MJD":
        defaults["xformatter"] = "%.8g"
    if chart.y_ticks is not None:
        ticks = [(at, plain(words)) for at, words in chart.y_ticks.items()]
        defaults |= {"yticks": ticks} if ticks else {"yaxis": None}
    elements = [element(layer, x, y) for layer in chart.layers.values()]
    return hv.Overlay(elements).opts(backend="bokeh", **defaults | options)


def changing(chart: Chart, **options: Any) -> tuple[Any, Callable[[Chart], None]]:
    """A figure, and a function that gives it new data for the same layers."""
    pipe = hv.streams.Pipe(data=chart)
    return hv.DynamicMap(lambda data: overlay(data, **options), streams=[pipe]), pipe.send


def _load_in_notebook() -> None:
    """Send the notebook Bokeh's scripts, as `hv.extension` does, unless the user has."""
    if in_notebook() and not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False, inline=True)


def _in_a_grid(chart: Chart, width: int, height: int, *, is_first: bool) -> dict[str, Any]:
    """Few ticks. Panels with no title share the axes of the first column and the last row."""
    if chart.title:
        return {"width": width, "height": height, "xticks": 3}
    inner = {} if chart.x_label else {"xaxis": None}
    height = width + _AXIS * bool(chart.x_label)
    return {"width": width + _AXIS * is_first, "height": height, "xticks": 3, **inner}


def figure(sheet: Sheet) -> Any:
    """An Overlay for one chart, or a Layout of them."""
    _load_in_notebook()
    width, panels = _WIDTH // sheet.n_columns, []
    for index, chart in enumerate(sheet.charts):
        if chart is None:
            panels.append(hv.Empty())
            continue
        shared = sheet.n_columns == 1 and chart.x_label.isidentifier()
        names = chart.x_label if shared else f"x{index}", f"y{index}"
        if len(sheet.charts) == 1:
            names = "x", "y"
        size: dict[str, Any] = {"width": width, "height": sheet.height}
        if sheet.n_columns > 1:
            size = _in_a_grid(chart, width, sheet.height, is_first=index % sheet.n_columns == 0)
        panels.append(overlay(chart, names=names, active_tools=["box_zoom"], **size))
    if len(panels) == 1:
        return panels[0]
    return hv.Layout(panels).cols(sheet.n_columns).opts(backend="bokeh", toolbar="right")
