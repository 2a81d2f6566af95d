"""A plot's legend, as plain HTML. Bokeh's own is rebuilt whenever the data change."""

from html import escape
from typing import Any

from panel.models import HTML

from kfcore.plots.chart import Chart, Layer

_LOOK = """
    :host { position: absolute; margin: 0; pointer-events: none;
        font: 11px/14px var(--font); color: var(--muted) }
    :host > div { display: flex !important; flex-wrap: wrap; justify-content: end; width: 100% }
    span, p { padding: 1px 4px; background: color-mix(in srgb, var(--paper) 80%, transparent) }
    span { white-space: nowrap }
    p { margin: 0 auto 0 0; color: var(--ink); font-size: 12px }
    i { display: inline-block; box-sizing: border-box; margin: 0 5px 1px 0;
        vertical-align: middle; font-style: normal; filter: var(--plot-filter) }
"""


def _mark(css: str, text: str = "") -> str:
    return f'<i style="{css}">{text}</i>'


def _mark_of(layer: Layer) -> str:
    colour = layer.colour
    if layer.kind in ("line", "bars"):
        return _mark(f"width:16px; border-top:2px {layer.dash} {colour}")
    if layer.kind == "rules":
        return _mark(f"height:12px; border-left:2px {layer.dash} {colour}")
    if layer.kind != "dots":
        return _mark(f"width:14px; height:10px; background:{colour}; opacity:{1.3 * layer.alpha}")
    if layer.marker == "x":
        return _mark(f"color:{colour}; font:bold 15px/10px var(--font)", "×")
    if layer.marker == "ring":
        return _mark(f"width:11px; height:11px; border-radius:50%; border:2px solid {colour}")
    return _mark(f"width:7px; height:7px; border-radius:50%; background:{colour}")


class ChartKey:
    """A chart's remark and its key, along the top of a titled plot's frame."""

    def __init__(self, plot: Any) -> None:
        top, right = {"above": (33, 14), "right": (22, 33)}.get(plot.toolbar_location, (22, 14))
        place = {"top": f"{top}px", "right": f"{right}px", "width": f"calc(100% - {68 + right}px)"}
        # New text in Bokeh's own Div would have every plot beside this one laid out again.
        self._div = HTML(stylesheets=[_LOOK], styles=place, disable_math=True)
        plot.elements = [self._div]

    def describe(self, chart: Chart) -> None:
        entries = (f"<span>{_mark_of(x)}{escape(label)}</span>" for label, x in chart.key.items())
        html = f"<p>{escape(chart.remark)}</p>" * bool(chart.remark) + "".join(entries)
        # Panel's model takes its HTML escaped once more.
        self._div.text = escape(html)
