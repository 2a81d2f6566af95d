"""Bokeh figures, in the look of the library's."""

from functools import cache
from typing import Any

import panel as pn
from bokeh.colors import RGB
from bokeh.models import Range1d
from bokeh.plotting import figure

from kfcore.plots.look import FONT, INK, LINE, MUTED, dress, plain

__all__ = ["FONT", "INK", "LINE", "MUTED", "ZOOM_TOOLS", "aim", "new_figure", "pane"]

ZOOM_TOOLS = ("xpan", "box_zoom", "xwheel_zoom", "reset")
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


def aim(axis: Range1d, ends: tuple[float, float] | None, *, fresh: bool) -> None:
    """An axis follows the data until the user zooms, and again once it is reset or `fresh`."""
    if ends is None:
        raise ValueError("A chart on the page needs both of its ranges.")
    if fresh or (axis.start, axis.end) == (axis.reset_start, axis.reset_end):
        axis.update(start=ends[0], end=ends[1])
    axis.update(reset_start=ends[0], reset_end=ends[1])


def pane(plot: Any, **options: Any) -> pn.pane.Bokeh:
    """A plot that fills the room it is given, or the width if it has a height.

    Size and visibility are set on the plot, here and later, because the pane copies them from it.
    """
    fills = {"sizing_mode": "stretch_both", "min_height": _LEAST_HEIGHT}
    size = {"sizing_mode": "stretch_width"} if "height" in options else fills
    plot.update(**size | {"margin": 0} | options)
    return pn.pane.Bokeh(plot)
