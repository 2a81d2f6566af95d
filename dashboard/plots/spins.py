"""The crust's spin above the hidden superfluid's."""

import numpy as np

from kfcore.data import Array, Frequencies, Series
from kfcore.likelihood.base import Track
from kfcore.reports.style import CRUST, DATA, SUPERFLUID, TRUTH, precise, si_scale

from . import key
from .figure import pane, reset_zoom, time_figure
from .series import NOTHING, Curve, Points, Ribbon, levels


class Spins:
    """Both are drawn about their mean trends, since the lag can dwarf the fluctuations."""

    def __init__(self, **pane_options: int) -> None:
        crust = self.crust_plot = time_figure("Crust Ωc, about the spin-down line")
        fluid = self.superfluid_plot = time_figure(
            "Hidden superfluid Ωs, about its mean trend", beside=crust
        )
        self._crust, self._superfluid = Ribbon(crust, CRUST), Ribbon(fluid, SUPERFLUID)
        self._points = Points(crust)
        self._truths = Curve(crust), Curve(fluid)
        truth = {"truth": key.line(TRUTH, "dashed")}
        self._keys = (
            key.Key(crust, {"measured": key.dot(DATA)} | self._crust.marks | truth),
            key.Key(fluid, self._superfluid.marks | truth),
        )
        self.crust_pane, self.superfluid_pane = (pane(p, **pane_options) for p in (crust, fluid))
        self.scale = 1.0

    def show_data(self, data: Series, measured: Frequencies | None, *, fresh: bool = True) -> None:
        """Draw the measurements and any truth. Unless `fresh`, the zoom and the unit stay."""
        if fresh:
            # Without frequencies, the size of the spin's wander follows from the residuals'.
            wander = np.std(data.residual) * data.reference.omega / (data.span_days * 8640 or 1)
            sizes = measured.residual[precise(measured.error)] if measured else wander
            self.scale, unit = si_scale(sizes, "rad/s")
            for plot in (self.crust_plot, self.superfluid_plot):
                plot.yaxis.axis_label = unit
                reset_zoom(plot)
        self.show_points(measured)
        truth = data.truth
        spins = (truth.crust, truth.superfluid) if truth else (NOTHING, NOTHING)
        mjd = truth.mjd if truth else NOTHING
        inside = (mjd >= data.mjd[0]) & (mjd <= data.mjd[-1])
        for curve, spin, legend in zip(self._truths, spins, self._keys, strict=True):
            curve.show(mjd[inside], self.scale * spin[inside])
            legend.show({"truth": truth is not None})

    def show_points(self, measured: Frequencies | None) -> None:
        if measured:
            self._points.show(
                measured.mjd, *self.scale * np.array([measured.residual, measured.error])
            )
        else:
            self._points.show()

    def show_bands(
        self, mjd: Array = NOTHING, crust: Array | None = None, superfluid: Array | None = None
    ) -> None:
        """Each band has five rows, from −2σ to +2σ."""
        for ribbon, band in ((self._crust, crust), (self._superfluid, superfluid)):
            ribbon.show(mjd, None if band is None else self.scale * band)

    def show_track(self, track: Track) -> None:
        superfluid = levels(track.superfluid) if track.superfluid else None
        self.show_bands(track.mjd, levels(track.crust), superfluid)
