"""A plot's legend, as plain HTML. Bokeh's own is rebuilt whenever the data change."""

from collections.abc import Mapping
from typing import Any

from bokeh.models import Div

_LOOK = """
    :host { position: absolute; margin: 0; padding: 1px 4px; pointer-events: none;
        font: 11px/14px var(--font); color: var(--muted);
        background: color-mix(in srgb, var(--paper) 75%, transparent) }
    i { display: inline-block; box-sizing: border-box; margin: 0 5px 1px 8px;
        vertical-align: middle; font-style: normal; filter: var(--plot-filter) }
"""


def _mark(css: str, text: str = "") -> str:
    return f'<i style="{css}">{text}</i>'


def dot(colour: str) -> str:
    return _mark(f"width:5px; height:5px; border-radius:50%; background:{colour}")


def ring(colour: str) -> str:
    return _mark(f"width:11px; height:11px; border-radius:50%; border:2px solid {colour}")


def cross(colour: str) -> str:
    return _mark(f"color:{colour}; font:bold 15px/10px var(--font)", "×")


def line(colour: str, style: str = "solid") -> str:
    return _mark(f"width:16px; border-top:2px {style} {colour}")


def patch(colour: str, opacity: float) -> str:
    return _mark(f"width:14px; height:10px; background:{colour}; opacity:{opacity}")


class Key:
    """`marks` maps each label to one of the marks above. It sits at a titled plot's top right."""

    def __init__(self, plot: Any, marks: Mapping[str, str]) -> None:
        self._marks, self._shown = marks, dict.fromkeys(marks, True)
        top, right = (33, 14) if plot.toolbar_location == "above" else (22, 33)
        self._div = Div(stylesheets=[_LOOK], styles={"top": f"{top}px", "right": f"{right}px"})
        plot.elements = [self._div]
        self.show({})

    def show(self, shown: Mapping[str, bool]) -> None:
        """Show or hide entries, by their labels."""
        self._shown |= shown
        self._div.text = "".join(m + name for name, m in self._marks.items() if self._shown[name])
