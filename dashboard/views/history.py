"""Downloads of the last run, and the saved runs: to reopen, or to lay over it."""

import math
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from bokeh.models import ColumnDataSource, DataTable, NumberFormatter, TableColumn

from kfcore.reports.exports import file_name
from kfcore.results.comparison import Comparison, in_words, why_incomparable
from kfcore.results.result import Result
from kfcore.results.saved import Entry, history, open_result
from kfcore.results.text import with_error

from .. import markup, widgets
from ..analysis import Analysis
from ..plots.figure import pane
from .downloads import Downloads

_MOST_LISTED = 200
# Each column's heading and width. The numbers sort as numbers.
_COLUMNS = {
    "when": ("Finished (UTC)", 140),
    "name": ("Pulsar", 160),
    "model": ("Model", 75),
    "domain": ("Domain", 80),
    "n_points": ("Points", 65),
    "log10_evidence": ("log₁₀ Z", 80),
    "seed": ("Seed", 55),
}
_FORMATS = {"n_points": "0", "log10_evidence": "0.00", "seed": "0"}
_ROW_PIXELS, _MOST_IN_VIEW = 26, 5


def _table(source: ColumnDataSource) -> DataTable:
    columns = [TableColumn(field=n, title=title, width=w) for n, (title, w) in _COLUMNS.items()]
    for column in columns:
        if column.field in _FORMATS:
            column.formatter = NumberFormatter(format=_FORMATS[column.field], nan_format="–")
    return DataTable(
        source=source,
        columns=columns,
        index_position=None,
        reorderable=False,
        autosize_mode="none",
        row_height=_ROW_PIXELS,
        stylesheets=[widgets.described("Saved runs", "label")],
    )


def _cells(entries: list[Entry]) -> dict[str, list[object]]:
    rows = [
        {"name": f"{entry.path.name} (cannot be read)"}
        if entry.error
        else {**entry.summary, "when": entry.summary["created"][:19].replace("T", " ")}
        for entry in entries
    ]
    return {n: [row.get(n, math.nan if n in _FORMATS else "") for row in rows] for n in _COLUMNS}


def _against(result: Result, other: Result) -> str:
    """What the evidences of two runs say, if they may be compared at all."""
    if reason := why_incomparable(result, other):
        return f"The two evidences cannot be compared: {reason}."
    gain = result.log10_evidence - other.log10_evidence
    error = (result.log10_evidence_error**2 + other.log10_evidence_error**2) ** 0.5
    words = f"log₁₀ B of this run over the overlay is {with_error(gain, error)}."
    models = result.posterior.title, other.posterior.title
    return words if models[0] == models[1] else f"{words} {in_words(gain, error, *models)}"


def _comparison(results: Mapping[str, Result]) -> Comparison | None:
    first, *others = results.values()
    sound = others and not any(why_incomparable(first, other) for other in others)
    return Comparison(results) if sound else None


class History:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self.overlay: Result | None = None
        self._drawn: tuple[object, ...] = ()
        self._listed: object = None

        self._downloads, self._command = Downloads(analysis, "result"), widgets.text()
        self._verdict = widgets.text()
        self.panel = widgets.column(self._downloads.panel, self._command, self._verdict)

        self._paths: list[Path] = []
        self._source = ColumnDataSource(_cells([]))
        self._table = _table(self._source)
        self._open = widgets.button(
            "Open", "Show the chosen run, with its data and settings.", self._show, max_width=90
        )
        self._lay = widgets.button(
            "Overlay",
            "Lay the chosen run's marginals over those shown.",
            self._lay_over,
            max_width=90,
        )
        self._lift = widgets.button(
            "Remove overlay", "Take the overlaid run off.", partial(setattr, self, "overlay", None),
            max_width=130, visible=False,
        )  # fmt: skip
        title = widgets.text("<h2>Saved runs</h2>")
        self.runs = widgets.column(
            widgets.row(title, self._lift, self._open, self._lay),
            widgets.column(pane(self._table, height=60), css_classes=["wide"]),
            margin=(10, 0),
            visible=False,
        )

    @property
    def _chosen(self) -> Path | None:
        rows = self._source.selected.indices
        return self._paths[rows[0]] if len(rows) == 1 and rows[0] < len(self._paths) else None

    def _show(self) -> None:
        if path := self._chosen:
            self._analysis.open(path)

    def _lay_over(self) -> None:
        if path := self._chosen:
            self._analysis.background.run(
                "overlay", lambda _: open_result(path), partial(setattr, self, "overlay")
            )

    def _list(self, entries: list[Entry]) -> None:
        if (paths := [entry.path for entry in entries]) != self._paths:
            self._paths, self._source.data = paths, _cells(entries)
            self._source.selected.indices = [0] if paths else []
            self._table.height = 4 + _ROW_PIXELS * (1 + min(len(paths), _MOST_IN_VIEW))
            self.runs.visible = bool(paths)

    def update(self) -> None:
        analysis = self._analysis
        if self._listed is not analysis.outcome:
            self._listed = analysis.outcome
            folder = analysis.visitor.runs
            analysis.background.run("history", lambda _: history(_MOST_LISTED, folder), self._list)
        for button in (self._open, self._lay):
            widgets.put(button, disabled=self._chosen is None)
        result = None if analysis.run else analysis.current_result
        if self._drawn == (result, self.overlay):
            return
        self._drawn = result, self.overlay
        self._downloads.offer(result, result and _comparison(analysis.outcome.results))
        self._command.visible = result is not None
        self._lift.visible = self.overlay is not None
        both = result and self.overlay and _against(result, self.overlay)
        self._verdict.object = markup.tag("small", both or "")
        if result:
            command = markup.tag("code", result.command(file_name(result, "run")))
            self._command.object = f"<details><summary>Command line</summary>{command}</details>"
