"""The crust's spin, above each of the model's hidden states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from kfcore.data import Array, Frequencies, Series
from kfcore.likelihood.track import Track
from kfcore.parameters import State
from kfcore.reports.style import CRUST, DATA, TRUTH, precise, si_scale, state_colour

from .. import widgets
from . import key
from .figure import pane, reset_zoom, time_figure
from .series import NOTHING, Curve, Points, Ribbon, levels


class _Panel:
    """One state's band, and its true path if that is known."""

    def __init__(
        self, plot: Any, colour: str, marks: Mapping[str, str], options: Mapping[str, int]
    ) -> None:
        self.plot, self.pane, self.scale = plot, pane(plot, **options), 0.0
        self.ribbon, self._truth = Ribbon(plot, colour), Curve(plot)
        self._key = key.Key(
            plot, {**marks, **self.ribbon.marks, "truth": key.line(TRUTH, "dashed")}
        )
        self._true_path = NOTHING, NOTHING

    def rescale(self, scale: float, unit: str) -> None:
        self.scale, self.plot.yaxis.axis_label = scale, unit
        self.show_truth(*self._true_path)

    def show_truth(self, mjd: Array = NOTHING, path: Array = NOTHING) -> None:
        self._true_path = mjd, path
        self._truth.show(mjd, self.scale * path)
        self._key.show({"truth": len(mjd) > 0})


class Spins:
    """Spins are drawn about their mean trends, since a lag can dwarf the fluctuations.

    If `dated`, the last plot names its axis. Otherwise the dates are left to a plot below.
    """

    def __init__(self, *, dated: bool = False, **pane_options: int) -> None:
        self._dated, self._options = dated, pane_options
        self.crust_plot = time_figure("Crust Ωc, about the spin-down line")
        self._crust = _Panel(self.crust_plot, CRUST, {"measured": key.dot(DATA)}, pane_options)
        self._points = Points(self.crust_plot)
        # Each is made when a model first needs it.
        self._panels: dict[State, _Panel] = {}
        self._shown: dict[State, _Panel] = {}
        self.panel = widgets.column(sizing_mode="stretch_width" if dated else "stretch_both")
        self._unit = ""

    def _hidden(self, state: State) -> _Panel:
        if state not in self._panels:
            title = f"{state.title} {state.symbol}" + ", about its mean trend" * state.is_spin
            plot = time_figure(title, beside=self.crust_plot)
            self._panels[state] = _Panel(plot, state_colour(state), {}, self._options)
        return self._panels[state]

    def show_data(
        self,
        data: Series,
        states: Sequence[State],
        measured: Frequencies | None,
        *,
        fresh: bool = True,
    ) -> None:
        """Draw the measurements and any truth. Unless `fresh`, the zoom and the unit stay."""
        self._shown = {state: self._hidden(state) for state in states}
        panels = [self._crust, *self._shown.values()]
        for panel in panels:
            has_dates = self._dated and panel is panels[-1]
            panel.plot.xaxis.major_label_text_font_size = "11px" if has_dates else "0px"
            panel.plot.xaxis.axis_label = "MJD" if has_dates else None
        widgets.put(self.panel, objects=[panel.pane for panel in panels])
        if not self._dated:
            widgets.put(self.panel, styles={**self.panel.styles, "flex": str(len(panels))})
        if fresh:
            # Without frequencies, the size of the spin's wander follows from the residuals'.
            wander = np.std(data.residual) * data.reference.omega / (data.span_days * 8640 or 1)
            sizes = measured.residual[precise(measured.error)] if measured else wander
            scale, self._unit = si_scale(sizes, "rad/s")
            self._crust.rescale(scale, self._unit)
            for panel in (self._crust, *self._panels.values()):
                reset_zoom(panel.plot)
        for state, panel in self._shown.items():
            if state.is_spin:
                panel.rescale(self._crust.scale, self._unit)
            elif fresh:
                panel.scale = 0.0
        self.show_points(measured)
        for panel in panels:
            panel.show_truth()
        if truth := data.truth:
            inside = (truth.mjd >= data.mjd[0]) & (truth.mjd <= data.mjd[-1])
            paths = [truth.crust, *(truth.hidden.get(state.name) for state in states)]
            for panel, path in zip(panels, paths, strict=True):
                if path is not None:
                    panel.show_truth(truth.mjd[inside], path[inside])

    def show_points(self, measured: Frequencies | None) -> None:
        if measured:
            values = self._crust.scale * np.array([measured.residual, measured.error])
            self._points.show(measured.mjd, *values)
        else:
            self._points.show()

    def show_bands(
        self,
        mjd: Array = NOTHING,
        crust: Array | None = None,
        hidden: Mapping[str, Array] | None = None,
    ) -> None:
        """Each band has five rows, from −2σ to +2σ."""
        self._crust.ribbon.show(mjd, None if crust is None else self._crust.scale * crust)
        for state, panel in self._shown.items():
            band = (hidden or {}).get(state.name)
            if band is not None and not panel.scale:
                panel.rescale(*si_scale(band[1:-1], state.unit))
            panel.ribbon.show(mjd, None if band is None else panel.scale * band)

    def show_track(self, track: Track) -> None:
        hidden = {name: levels(band) for name, band in track.hidden.items()}
        self.show_bands(track.mjd, levels(track.crust), hidden)
