"""The library's HoloViews figures, on the page."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
from bokeh.events import Reset, SelectionGeometry
from bokeh.models import BoxSelectTool, HoverTool, Range1d, TapTool

from kfcore.plots.chart import Chart
from kfcore.reports.style import CRUST

from .. import widgets
from .figure import ZOOM_TOOLS, aim
from .key import ChartKey


def _shape(chart: Chart) -> list[tuple[object, ...]]:
    return [
        (n, x.kind, x.label, x.colour, *x.columns, *x.tips.values())
        for n, x in chart.layers.items()
    ]


class Figure:
    """One chart, which fills the room that it is given, or the width if it has a `height`.

    It shares its x axis with the figure `beside`. The user may select dots of the layer `picks`.
    `on_pick` then hears their rows, and whether it was by a tap.
    """

    def __init__(
        self,
        *,
        height: int | None = None,
        min_height: int = 200,
        beside: "Figure | None" = None,
        picks: str | None = None,
        on_pick: Callable[[list[int], bool], None] | None = None,
        zooms: bool = True,
    ) -> None:
        self._on_pick = on_pick
        self._picks, self._zooms, self._is_led = picks, zooms, beside is not None
        self._size: dict[str, Any] = {"sizing_mode": "stretch_width", "height": height}
        if height is None:
            self._size = {"sizing_mode": "stretch_both", "min_height": min_height}
        self._x: Range1d = beside._x if beside else Range1d()
        self._y = Range1d()
        self._chart: Chart | None = None
        self._send: Callable[[Chart], None] | None = None
        # The Bokeh figure that HoloViews made, once it has, and the selection in its `picks`.
        self.plot: Any = None
        self._selection: Any = None
        self.panel = widgets.column(**self._size)

    @property
    def selected(self) -> list[int]:
        """Rows of the layer `picks`."""
        return list(self._selection.indices) if self._selection and self.panel.visible else []

    def select(self, rows: list[int]) -> None:
        if self._selection:
            self._selection.indices = rows

    def show(self, chart: Chart | None, *, fresh: bool = True) -> None:
        """None hides it. Unless `fresh`, the zoom stays, provided that the axes are the same."""
        # A page that shows no such figure never pays for the import.
        from kfcore.plots import render

        self.panel.visible = chart is not None
        if chart is None:
            return
        old, self._chart = self._chart, chart
        if not self._is_led:
            aim(self._x, chart.x_range, fresh=fresh or not old or old.x_label != chart.x_label)
        is_other = not old or (old.title, old.y_label) != (chart.title, chart.y_label)
        aim(self._y, chart.y_range, fresh=fresh or is_other)
        # On a narrow screen, a column is only as tall as what it holds.
        least = self.panel.height or self.panel.min_height
        if old and self._send and _shape(old) == _shape(chart):
            self.panel[0].min_height = least
            self._send(chart)
            return
        self.plot = self._selection = None
        figure, self._send = render.changing(
            chart,
            hooks=[self._adapt],
            responsive=True,
            show_legend=False,
            active_tools=[],
            toolbar="above" if self._picks else "right" if self._zooms else None,
        )
        self.panel.objects = [
            pn.pane.HoloViews(
                figure, linked_axes=False, margin=0, sizing_mode="stretch_both", min_height=least
            )
        ]

    def _adapt(self, made: Any, _: Any) -> None:
        """HoloViews calls this each time that it has drawn."""
        assert self._chart is not None
        if (plot := made.state) is not self.plot:
            self.plot, self._key = plot, ChartKey(plot)
            plot.update(x_range=self._x, y_range=self._y, min_border_left=62)
            hovers = [tool for tool in plot.tools if isinstance(tool, HoverTool)]
            plot.toolbar.update(tools=hovers, autohide=not self._picks)
            plot.add_tools(*["box_select", "tap"] * bool(self._picks), *ZOOM_TOOLS * self._zooms)
            for name, renderer in zip(self._chart.layers, plot.renderers, strict=True):
                renderer.update(name=name, nonselection_glyph=None, selection_glyph=None)
                if name == self._picks:
                    self._let_pick(plot, renderer)
        else:
            self.select([])
        drag = next((tool for tool in plot.tools if isinstance(tool, BoxSelectTool)), "auto")
        plot.toolbar.update(active_drag=drag, active_scroll=None)
        self._key.describe(self._chart)

    def _let_pick(self, plot: Any, renderer: Any) -> None:
        self._selection = renderer.data_source.selected
        renderer.glyph.hit_dilation = 2.5
        renderer.selection_glyph = renderer.glyph.clone(
            fill_color=CRUST, line_color=CRUST, fill_alpha=1, line_alpha=1, line_width=4
        )
        for tool in plot.tools:
            if isinstance(tool, BoxSelectTool | TapTool):
                tool.renderers = [renderer]
        if tell := self._on_pick:

            def picked(event: Any) -> None:
                if event.final:
                    tell(self.selected, event.geometry["type"] == "point")

            plot.on_event(SelectionGeometry, picked)
            plot.on_event(Reset, lambda _: tell([], False))


class Figures:
    """A column of figures that share their x axis."""

    def __init__(self, height: int) -> None:
        self._height = height
        self._figures: list[Figure] = []
        self.panel = widgets.column()

    def show(self, charts: Sequence[Chart | None]) -> None:
        while len(self._figures) < len(charts):
            self._figures.append(
                Figure(height=self._height, beside=next(iter(self._figures), None))
            )
        shown = self._figures[: len(charts)]
        for figure, chart in zip(shown, charts, strict=True):
            figure.show(chart)
        widgets.put(self.panel, objects=[figure.panel for figure in shown])
