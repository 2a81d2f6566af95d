"""What a figure shows, as plain values that need no plotting library and suit any thread."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.reports.style import DATA

Range = tuple[float, float]
Kind = Literal["line", "area", "dots", "bars", "rules", "strips", "levels", "regions", "words"]

NOTHING = np.empty(0)
# More points than this in view would overlap anyway, and would slow every redraw.
MOST_POINTS = 1200


@dataclass(frozen=True, eq=False)
class Layer:
    """One kind of mark, made by the function of that name. One with a `label` is in the key."""

    kind: Kind
    columns: Mapping[str, Any]
    colour: str = DATA
    _: KW_ONLY
    label: str = ""
    alpha: float = 1.0
    # That of a line, or of a dot, in pixels.
    width: float = 1.8
    dash: Literal["solid", "dashed", "dotted"] = "solid"
    marker: Literal["circle", "ring", "x"] = "circle"
    # Headings for the columns of dots that are shown under the pointer.
    tips: Mapping[str, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))


def _arrays(**columns: Any) -> dict[str, Any]:
    return {name: np.asarray(values) for name, values in columns.items()}


def line(x: Any, y: Any, colour: str = DATA, **look: Any) -> Layer:
    """A NaN breaks it."""
    return Layer("line", _arrays(x=x, y=y), colour, **look)


def area(x: Any, low: Any, high: Any, colour: str, **look: Any) -> Layer:
    return Layer("area", _arrays(x=x, low=np.broadcast_to(low, len(x)), high=high), colour, **look)


def dots(
    x: Any, y: Any, colour: str = DATA, more: Mapping[str, Any] | None = None, **look: Any
) -> Layer:
    """`more` holds further columns: for the tips, or each dot's `colour`, `alpha` or `marker`."""
    look = {"width": 4} | look
    return Layer("dots", _arrays(x=x, y=y, **more or {}), colour, **look)


def bars(x: Any, low: Any, high: Any, colour: str = DATA, **look: Any) -> Layer:
    """Upright strokes, such as error bars."""
    look = {"width": 1, "alpha": 0.35} | look
    return Layer("bars", _arrays(x=x, low=low, high=high), colour, **look)


def rules(x: Any, colour: str, **look: Any) -> Layer:
    """Upright lines from edge to edge."""
    look = {"width": 1.3, "dash": "dashed", **look}
    return Layer("rules", _arrays(x=x), colour, **look)


def strips(first: Any, last: Any, colour: str, **look: Any) -> Layer:
    """Shaded ranges of x."""
    return Layer("strips", _arrays(first=first, last=last), colour, **look)


def levels(low: Any, high: Any, colour: str, **look: Any) -> Layer:
    """Shaded ranges of y."""
    return Layer("levels", _arrays(low=low, high=high), colour, **look)


def regions(polygons: Sequence[Sequence[Array]], colour: str, **look: Any) -> Layer:
    """Each polygon is an outline and then its holes, of shape (n, 2)."""
    return Layer("regions", {"rings": polygons}, colour, **look)


def words(x: Any, y: Any, texts: Any, colour: str = DATA) -> Layer:
    """Each text starts just right of its point."""
    return Layer("words", _arrays(x=x, y=np.broadcast_to(y, len(x)), text=texts), colour)


def limit(x: float, y: float, reach: float, rise: float, colour: str, **look: Any) -> Layer:
    """A bar at a limit on x, with an arrow `reach` long towards the values that are allowed."""
    tip, barb, gap = x + reach, x + 0.7 * reach, np.nan
    xs = [x, x, gap, x, tip, gap, barb, tip, barb]
    ys = y + rise * np.array([-1, 1, gap, 0, 0, gap, -0.6, 0, 0.6])
    return line(xs, ys, colour, **look)


@dataclass(frozen=True, eq=False)
class Chart:
    """One panel. Its layers are drawn in order, by their names, which stay the same as data change.

    A range that is left out takes in everything. `remark` is what a reader must know to read it.
    """

    title: str
    layers: Mapping[str, Layer]
    _: KW_ONLY
    x_label: str = ""
    y_label: str = ""
    x_range: Range | None = None
    y_range: Range | None = None
    remark: str = ""
    # Words in place of numbers, by position. An empty mapping hides the axis.
    y_ticks: Mapping[float, str] | None = None

    @property
    def key(self) -> dict[str, Layer]:
        """The layers that have a label and something to show."""
        return {each.label: each for each in self.layers.values() if each.label and len(each)}


class Sheet(NamedTuple):
    """Charts in rows, with None for a gap. Those of a single column share their x axis if its
    label is the same."""

    charts: Sequence[Chart | None]
    n_columns: int = 1
    # Of each chart, in pixels.
    height: int = 230


def padded(values: Any, share: float = 0.1, *, headroom: float = 0.0) -> Range:
    """A range that holds the finite values, with a margin at each end.

    It then grows upwards by the share `headroom`, so that a key or a remark hides no point.
    """
    finite = np.asarray(values, float)[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    margin = share * (high - low) or abs(high) or 1.0
    low, high = float(low - margin), float(high + margin)
    return low, high + headroom * (high - low)


def extremes(x: Array, y: Array, start: float = -np.inf, end: float = np.inf) -> NDArray[np.intp]:
    """Rows to draw between two values of the sorted `x`: all, or the extremes of each slice."""
    first, last = np.searchsorted(x, start), np.searchsorted(x, end, side="right")
    if last - first <= MOST_POINTS:
        return np.arange(first, last)
    slices = np.linspace(first, last - 1, MOST_POINTS // 2 + 1).astype(np.intp)
    rows = np.minimum(slices[:-1, None] + np.arange(np.diff(slices).max() + 1), last - 1)
    picks = [rows[np.arange(len(rows)), pick(y[rows], axis=1)] for pick in (np.argmin, np.argmax)]
    return np.unique([*picks[0], *picks[1], first, last - 1])
