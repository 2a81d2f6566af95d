"""A survey's pulsars as points and limits, above a table that shares their selection."""

from typing import Any

import numpy as np
from bokeh.models import (
    ColumnDataSource,
    DataRange1d,
    DataTable,
    HoverTool,
    HTMLTemplateFormatter,
    NumberFormatter,
    TableColumn,
)

from kfcore.campaigns.summary import OK
from kfcore.models.one import QC
from kfcore.models.two import QINF, TAU
from kfcore.parameters import Parameter
from kfcore.reports.style import HIGHLIGHT, OVERLAY, POSTERIOR

from .. import widgets
from .figure import MUTED, new_figure

_SHOWN = [TAU, QC, QINF]
# Each column of the summary that can be the x axis, with its label and the name in the menu.
ACROSS = {
    "f0_hz": ("log₁₀ spin frequency (Hz)", "Spin frequency"),
    "f1_hz_s": ("log₁₀ |spin-down| (Hz/s)", "Spin-down"),
    "age_yr": ("log₁₀ characteristic age (yr)", "Age"),
}
# By verdict: the quantile to mark, the marker, and the sign before it in the table.
_MARKS = {
    "measured": ("median", "circle", ""),
    "upper limit": ("q95", "inverted_triangle", "< "),
    "lower limit": ("q05", "triangle", "> "),
}


def _columns(table: Any, parameter: Parameter) -> dict[str, Any]:
    """A parameter that the data neither measure nor bound gets no mark."""
    key, verdicts = parameter.key, table[f"{parameter.key}_verdict"].to_numpy()
    y, markers = np.full(len(table), np.nan), np.full(len(table), "circle", dtype=object)
    words = np.full(len(table), "–", dtype=object)
    for verdict, (quantile, marker, sign) in _MARKS.items():
        rows = verdicts == verdict
        y[rows], markers[rows] = table[f"{key}_{quantile}"].to_numpy()[rows], marker
        words[rows] = [f"{sign}{value:.2f}".replace("-", "−") for value in y[rows]]
    measured = verdicts == "measured"
    return {
        key: y,
        f"{key}_marker": markers,
        f"{key}_words": words,
        f"{key}_colour": np.select(
            [table["warnings"] != "", measured], [OVERLAY, POSTERIOR], MUTED
        ),
        f"{key}_fill": np.where(measured, 0.9, 0.15),
        **{f"{key}_{q}": np.where(measured, table[f"{key}_{q}"], np.nan) for q in ("q16", "q84")},
    }


class Population:
    def __init__(self, table: Any, across: str) -> None:
        self.source, self.plots = ColumnDataSource(), []
        x_range = DataRange1d()
        for parameter in _SHOWN:
            key = parameter.key
            plot = new_figure(
                f"{parameter.label} ({parameter.unit})",
                x_range=x_range,
                tools="tap,pan,wheel_zoom,reset",
                toolbar_location="above",
                min_border_left=40,
            )
            plot.toolbar.autohide = True
            bars = plot.segment("x", f"{key}_q16", "x", f"{key}_q84", source=self.source)
            bars.glyph.update(line_color=POSTERIOR, line_alpha=0.5)
            marks = plot.scatter(
                "x", key, source=self.source, marker=f"{key}_marker", color=f"{key}_colour",
                fill_alpha=f"{key}_fill", size=8, selection_color=HIGHLIGHT,
            )  # fmt: skip
            bars.nonselection_glyph = marks.nonselection_glyph = None
            tips = [("pulsar", "@name"), (parameter.label, f"@{key}_words")]
            plot.add_tools(HoverTool(renderers=[marks], tooltips=tips, visible=False))
            self.plots.append(plot)
        self.table = DataTable(
            source=self.source,
            columns=_table_columns(),
            index_position=None,
            sizing_mode="stretch_both",
            reorderable=False,
            autosize_mode="none",
            stylesheets=[widgets.described("Pulsars", "label")],
        )
        self.show(table, across)

    def show(self, table: Any, across: str) -> None:
        with np.errstate(divide="ignore"):
            x = np.log10(np.abs(table[across].to_numpy()))
        data = {name: table[name].to_numpy() for name in table.columns}
        data["x"] = np.where(np.isfinite(x), x, np.nan)
        data["remarks"] = np.where(table["status"] == OK, table["warnings"], table["status"])
        for parameter in _SHOWN:
            data |= _columns(table, parameter)
        self.source.selected.indices = []
        self.source.data = data
        for plot in self.plots:
            plot.xaxis.axis_label = ACROSS[across][0]


def _table_columns() -> list[TableColumn]:
    def number(field: str, title: str, places: str, width: int) -> TableColumn:
        formatter = NumberFormatter(format=places, nan_format="–")
        return TableColumn(field=field, title=title, formatter=formatter, width=width)

    def bounded(parameter: Parameter) -> TableColumn:
        # It sorts by the number, and shows the words.
        formatter = HTMLTemplateFormatter(template=f"<%- {parameter.key}_words %>")
        return TableColumn(
            field=parameter.key, title=parameter.label, formatter=formatter, width=80
        )

    # In these templates, <%- escapes the text.
    remarks = HTMLTemplateFormatter(template='<span title="<%- value %>"><%- value %></span>')
    return [
        TableColumn(field="name", title="Pulsar", width=105),
        number("n_toas", "TOAs", "0", 55),
        number("f0_hz", "F0 (Hz)", "0.00", 65),
        number("log10_bayes_factor_white", "log₁₀ B two/white", "0.0", 125),
        number("log10_bayes_factor", "log₁₀ B two/one", "0.0", 115),
        *map(bounded, _SHOWN),
        TableColumn(field="remarks", title="Warnings", formatter=remarks, width=900),
    ]
