"""The type, the lines and the greys of every interactive figure, all made for white paper."""

import re
from typing import Any

INK, MUTED, LINE, GRID = "#1d2733", "#4d5966", "#c5ced8", "#eef1f5"
FONT = "Helvetica Neue, Segoe UI, Roboto, Arial, Liberation Sans, sans-serif"
_TEX = re.compile(r"\$(?=\$)|\\(?=[(\[])")


def plain(text: str) -> str:
    """Text that Bokeh will not take for TeX, since a name may be a user's."""
    return _TEX.sub("\\g<0>\u200b", text)


def dress(plot: Any) -> None:
    """Give a Bokeh figure the look, whoever made it."""
    plot.update(outline_line_color=LINE, min_border_right=12)
    plot.toolbar.logo = None
    if plot.title:
        # This is 13px, which as Bokeh's default would give way to HoloViews's theme.
        plot.title.update(
            text_font=FONT, text_font_size="9.75pt", text_font_style="bold", text_color=INK,
            standoff=3,
        )  # fmt: skip
    plot.grid.grid_line_color = GRID
    for axis in plot.axis:
        axis.update(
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
