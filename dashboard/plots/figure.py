"""The look that all plots share."""

from functools import cache
from typing import Any

import panel as pn
from bokeh.colors import RGB
from bokeh.models import CustomJS, DataRange1d, PrintfTickFormatter
from bokeh.plotting import figure

INK, MUTED, LINE, GRID = "#1d2733", "#4d5966", "#c5ced8", "#eef1f5"
FONT = "Helvetica Neue, Segoe UI, Roboto, Arial, Liberation Sans, sans-serif"
# Sooner than squeeze a plot below this, the page scrolls.
_LEAST_HEIGHT = 150


@cache
def legible(colour: str) -> str:
    """A colour, darkened until text in it has a contrast of 6 on white.

    WCAG AA asks for 4.5. The rest is for the dark theme, whose paper is not quite black.
    """
    shade = RGB.from_hex_string(colour)
    while 1.05 / (shade.luminance + 0.05) < 6:
        shade = RGB(*(int(0.95 * part) for part in (shade.r, shade.g, shade.b)))
    return shade.to_hex()


def new_figure(title: str = "", *, x_label: str = "", y_label: str = "", **options: Any) -> Any:
    defaults = {
        "sizing_mode": "stretch_both",
        "tools": "",
        "toolbar_location": None,
        "min_border_left": 62,
        "min_border_right": 12,
        "outline_line_color": LINE,
    }
    plot = figure(title=title or None, **defaults | options)
    plot.toolbar.logo = None
    if title:
        plot.title.update(text_font=FONT, text_font_size="13px", text_color=INK, standoff=3)
    plot.grid.grid_line_color = GRID
    for axis, label in ((plot.xaxis[0], x_label), (plot.yaxis[0], y_label)):
        axis.update(
            axis_label=label or None,
            axis_label_text_font=FONT,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="12px",
            axis_label_text_color=INK,
            major_label_text_font=FONT,
            major_label_text_color=MUTED,
            axis_line_color=LINE,
            major_tick_line_color=LINE,
            major_tick_in=0,
            major_tick_out=4,
            minor_tick_line_color=None,
        )
    return plot


def time_figure(title: str, *, beside: Any = None, tools: str = "", **options: Any) -> Any:
    """A plot against MJD, which shares its time axis with the plot `beside`."""
    plot = new_figure(
        title,
        x_range=beside.x_range if beside else DataRange1d(range_padding=0.02, only_visible=True),
        y_range=DataRange1d(range_padding=0.2, only_visible=True),
        tools=tools or "xpan,box_zoom,xwheel_zoom,reset",
        toolbar_location="right",
        **options,
    )
    plot.toolbar.autohide = not tools
    plot.xaxis.formatter = PrintfTickFormatter(format="%.8g")
    plot.js_on_change("tags", CustomJS(code="cb_obj.reset.emit()"))
    return plot


def reset_zoom(plot: Any) -> None:
    """For a `time_figure` that is to show other data."""
    plot.tags = [len(plot.tags) and plot.tags[0] + 1]


def pane(plot: Any, **options: Any) -> pn.pane.Bokeh:
    """A plot that fills the room it is given, or the width if it has a height.

    Size and visibility are set on the plot, here and later, because the pane copies them from it.
    """
    fills = {"sizing_mode": "stretch_both", "min_height": _LEAST_HEIGHT}
    size = {"sizing_mode": "stretch_width"} if "height" in options else fills
    plot.update(**size | {"margin": 0} | options)
    return pn.pane.Bokeh(plot)
