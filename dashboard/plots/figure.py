"""Bokeh figures, in the look of the library's."""

from functools import cache
from typing import Any

import panel as pn
from bokeh.colors import RGB
from bokeh.models import CustomJS, DataRange1d, PrintfTickFormatter
from bokeh.plotting import figure

from kfcore.plots.look import FONT, INK, LINE, MUTED, dress, plain

__all__ = ["FONT", "INK", "LINE", "MUTED", "new_figure", "pane", "reset_zoom", "time_figure"]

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
    }
    plot = figure(title=plain(title) or None, **defaults | options)
    dress(plot)
    plot.xaxis.axis_label, plot.yaxis.axis_label = plain(x_label) or None, plain(y_label) or None
    return plot


def time_figure(title: str, *, beside: Any = None) -> Any:
    """A plot against MJD, which shares its time axis with the plot `beside`."""
    plot = new_figure(
        title,
        x_range=beside.x_range if beside else DataRange1d(range_padding=0),
        y_range=DataRange1d(range_padding=0),
        tools="xpan,box_zoom,xwheel_zoom,reset",
        toolbar_location="right",
    )
    plot.toolbar.autohide = True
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
