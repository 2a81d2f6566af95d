"""A survey's figures and its table, which share one selection."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    DataTable,
    HTMLTemplateFormatter,
    NumberFormatter,
    TableColumn,
)

from kfcore.campaigns.summary import OK
from kfcore.parameters import Parameter
from kfcore.plots import survey
from kfcore.plots.chart import Chart

from .. import widgets
from .embed import Figure
from .figure import pane

_NUMBERS = ("n_toas", "f0_hz", "log10_bayes_factor_white", "log10_bayes_factor")


class Pulsars:
    """`on_select` hears of every change to the selection, and `on_click` of a clicked row."""

    def __init__(self, on_select: Callable[[], None], on_click: Callable[[int], None]) -> None:
        self.selected: list[int] = []
        self._on_select, self._on_click = on_select, on_click
        self._figures = [
            Figure(min_height=least, picks=survey.PULSARS, on_pick=self._picked, zooms=zooms)
            for least, zooms in [(290, True), *[(200, False)] * 3]
        ]
        self._source = ColumnDataSource()
        self._source.selected.on_change("indices", self._chosen)
        self._table = DataTable(
            source=self._source,
            index_position=None,
            reorderable=False,
            autosize_mode="none",
            stylesheets=[widgets.described("Pulsars", "label")],
        )
        diagram, *scalings = (figure.panel for figure in self._figures)
        row = partial(widgets.abreast, sizing_mode="stretch_both")
        self.rows = [row(diagram, pane(self._table, min_height=290)), row(*scalings)]

    def draw(self, charts: Sequence[Chart], *, fresh: bool) -> None:
        """The diagram, then three scalings, of the rows that are listed."""
        selected = self.selected
        for figure, chart in zip(self._figures, charts, strict=True):
            figure.show(chart, fresh=fresh)
        self.select(selected)

    def list(self, table: Any, parameters: Sequence[Parameter]) -> None:
        """These rows take the place of the last, and of the selection."""
        self.select([])
        data = {name: table[name].to_numpy() for name in ("name", "terms", *_NUMBERS)}
        data["finding"] = np.where(table["status"] == OK, survey.findings(table), "not fitted")
        data["remarks"] = np.where(table["status"] == OK, table["own_warnings"], table["status"])
        for parameter in survey.QUANTITIES.values():
            at, _, texts = survey.as_drawn(survey.marks_of(table, parameter))
            data |= {parameter.key: at, f"{parameter.key}_words": texts}
        self._source.data = {n: x if x.dtype == float else x.tolist() for n, x in data.items()}
        columns = _columns(parameters)
        if [c.field for c in columns] != [c.field for c in self._table.columns]:
            self._table.columns = columns

    def select(self, rows: Sequence[int]) -> None:
        self.selected = self._source.selected.indices = sorted(rows)
        for figure in self._figures:
            figure.select(self.selected)
        self._on_select()

    def _picked(self, rows: Sequence[int], tapped: bool) -> None:
        self.select(rows[:1] if tapped else rows)
        if tapped and rows:
            self._on_click(rows[0])

    def _chosen(self, attr: str, old: Sequence[int], new: Sequence[int]) -> None:
        if sorted(new) != self.selected:
            self._picked(new, len(new) == 1)


def _columns(parameters: Sequence[Parameter]) -> Sequence[TableColumn]:
    def number(field: str, title: str, places: str, width: int) -> TableColumn:
        formatter = NumberFormatter(format=places, nan_format="–")
        return TableColumn(field=field, title=title, formatter=formatter, width=width)

    def bounded(parameter: Parameter) -> TableColumn:
        # It sorts by the number, and shows the words.
        formatter = HTMLTemplateFormatter(template=f"<%- {parameter.key}_words %>")
        return TableColumn(
            field=parameter.key, title=parameter.label, formatter=formatter, width=72
        )

    # In these templates, <%- escapes the text.
    remarks = HTMLTemplateFormatter(template='<span title="<%- value %>"><%- value %></span>')
    return [
        TableColumn(field="name", title="Pulsar", width=95),
        TableColumn(field="finding", title="Finding", width=95),
        *map(bounded, parameters),
        TableColumn(field="terms", title="Took in", width=85),
        number("f0_hz", "F0 (Hz)", "0.00", 65),
        number("n_toas", "TOAs", "0", 55),
        number("log10_bayes_factor_white", "log₁₀ B two/white", "0.0", 125),
        number("log10_bayes_factor", "log₁₀ B two/one", "0.0", 115),
        TableColumn(field="remarks", title="Warnings", formatter=remarks, width=900),
    ]
