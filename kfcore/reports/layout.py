"""What the figures share: a grid measured in inches, a heading and a legend."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, NamedTuple

from kfcore.reports import style
from kfcore.reports.latex import unit_text
from kfcore.reports.wording import one_line
from kfcore.results.look import Look
from kfcore.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The width of a journal's page, in inches.
PAGE = 7.1
TRUTH_LINE: dict[str, Any] = {
    "color": style.TRUTH,
    "linewidth": 0.8,
    "linestyle": (0, (3.5, 1.8)),
    "label": "Truth",
}

_EDGE = 0.08
_LONGEST_NAME = 32


class Grid(NamedTuple):
    """Panels of one size. Matplotlib's own layout engines would take seconds over a corner plot.

    Pairs are (across, down), and margins are (left, top, right, bottom).
    """

    columns: int
    rows: int
    panel: tuple[float, float]
    gap: tuple[float, float]
    margins: tuple[float, float, float, float]

    @property
    def size(self) -> tuple[float, float]:
        left, top, right, bottom = self.margins
        return (
            left + self.columns * (self.panel[0] + self.gap[0]) - self.gap[0] + right,
            top + self.rows * (self.panel[1] + self.gap[1]) - self.gap[1] + bottom,
        )

    def axes(self, figure: "Figure", row: int, column: int) -> "Axes":
        (width, height), (across, down) = self.size, self.panel
        left = self.margins[0] + column * (across + self.gap[0])
        bottom = height - self.margins[1] - row * (down + self.gap[1]) - down
        return figure.add_axes((left / width, bottom / height, across / width, down / height))


def begin(figure: "Figure", result: Result | Look, size: tuple[float, float]) -> None:
    """Size the figure, and say at its top what it shows."""
    figure.set_size_inches(size)
    name = result.data.name
    short = name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
    heading = one_line(result.title.replace(name, short, 1))
    figure.text(_EDGE / size[0], 1 - _EDGE / size[1], heading, va="top", parse_math=False)


def legend(holder: "Figure | Axes", panels: Iterable["Axes"], **placement: Any) -> None:
    """One entry for each label in the panels."""
    entries: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    holder.legend(entries.values(), entries.keys(), columnspacing=1.2, **placement)


def with_unit(mathematics: str, unit: str, *, separator: str = " ") -> str:
    """An axis label."""
    return f"${mathematics}$" + (f"{separator}({unit_text(unit)})" if unit else "")
