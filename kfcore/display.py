"""How the library's values show themselves in a notebook."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_WARNINGS = 5
_CELL = 'style="text-align:left; padding:2px 8px"'


class Summary(NamedTuple):
    """Plain text. The first of `rows` is the table's heading."""

    title: str
    lines: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    warnings: Sequence[str] = ()


def _tags(name: str, texts: Iterable[str], attributes: str = "") -> str:
    # Jupyter would typeset whatever lies between two dollar signs of one run of text.
    safe = (escape(text).replace("$", "<span>$</span>") for text in texts)
    return "".join(f"<{name} {attributes}>{text}</{name}>" for text in safe)


class Displayed:
    """A value with a figure, a table and a summary. The libraries are imported when asked for."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def _columns(self) -> Mapping[str, Any]:
        raise NotImplementedError

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """An interactive HoloViews figure. A `kind` that is not known lists those that are."""
        # By name, as pandas finds its plots: they are built on these values, not the other way.
        return import_module("kfcore.plots.catalogue").plot(self, kind, **options)

    def to_frame(self) -> "DataFrame":
        """The numbers, as a pandas table of its own."""
        from pandas import DataFrame

        return DataFrame(dict(self._columns()), copy=True)

    def _repr_html_(self) -> str:
        title, lines, rows, warnings = self._summary()
        table = "".join(
            f"<tr>{_tags('td' if i else 'th', row, _CELL)}</tr>" for i, row in enumerate(rows)
        )
        doubts = [f"Warning: {text}" for text in warnings[:_MOST_WARNINGS]]
        if more := len(warnings) - len(doubts):
            doubts.append(f"There are {more} more in .notices.")
        return (
            f"<div>{_tags('b', [title])}{_tags('div', lines)}{table and f'<table>{table}</table>'}"
            + _tags("div", doubts, 'style="border-left:3px solid #E69F00; padding:2px 8px"')
            + "</div>"
        )
