"""The Data tab's plots of the points, with the choice of what to draw against what."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from numpy.typing import NDArray

from kfcore.checks.diagnostics import Anomaly
from kfcore.data import Frequencies, Series, Toas
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.plots import measurements as charts
from kfcore.plots.chart import NOTHING, Chart, dots, rules, strips
from kfcore.plots.spins import measured_spins
from kfcore.reports.style import CRUST, HIGHLIGHT
from kfcore.sampling.best_fit import best_fit
from kfcore.timing.selection import excluded, in_range, measurements

from .. import widgets
from ..analysis import Analysis
from ..plots.embed import Figure


def toa_track(problem: Problem, _: object = None) -> Track:
    """The best fit to the TOAs themselves, whichever domain is chosen."""
    if (settings := problem.settings).domain != "toa":
        # The other priors are in the units of frequencies.
        own = {p.name for p in problem.model.parameters}
        priors = {name: prior for name, prior in settings.priors.items() if name in own}
        problem = Problem(problem.pulsar, settings.but(domain="toa", priors=priors))
    return problem.track(best_fit(problem), smooth=False)


def _marked(
    chart: Chart, series: Series, windows: Frequencies | None, anomalies: list[Anomaly]
) -> Chart:
    """With the windows shaded, the outliers ringed and the breaks marked."""
    dated, points = chart.x_label == "MJD", chart.layers["points"].columns
    first = last = NOTHING
    if dated and windows and windows.first_mjd is not None and windows.last_mjd is not None:
        first, last = windows.first_mjd, windows.last_mjd
    ringed = np.isin(series.mjd, [found.mjd for found in anomalies if not found.is_break])
    breaks = [(a.mjd + a.before_mjd) / 2 for a in anomalies if a.before_mjd and dated]
    ring: dict[str, Any] = {"marker": "ring", "width": 14, "label": "likely outlier"}
    layers = {
        "windows": strips(first[::2], last[::2], CRUST, alpha=0.14, label="window"),
        "other windows": strips(first[1::2], last[1::2], CRUST, alpha=0.07),
        **chart.layers,
        "outliers": dots(points["x"][ringed], points["y"][ringed], HIGHLIGHT, **ring),
        "breaks": rules(breaks, HIGHLIGHT, width=2, label="likely break"),
    }
    return replace(chart, layers=layers)


class Residuals:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._problem: Problem | None = None
        self._drawn: tuple[object, ...] = ()
        self._spins: Frequencies | None = None
        self._track: Track | None = None
        self._asked: Problem | None = None

        self._stage = widgets.choice(
            "",
            " ".join(f"{name.capitalize()}: {words}" for name, words in charts.STAGES.items()),
            {name.capitalize(): name for name in charts.STAGES},
        )
        self._against, self._colour = (
            pn.widgets.Select(
                label=label, **widgets.styled(widgets.UNSEEN_LABEL, widgets.hint(help))
            )
            for label, help in (
                ("Draw against", "What to put on the horizontal axis."),
                ("Colour by", "Colour each TOA by its value of a flag in the tim file."),
            )
        )
        self._choices = widgets.abreast(self._stage, widgets.row(self._against, self._colour))
        self._points = Figure(picks="points")
        self._frequencies = Figure(picks="points", beside=self._points, min_height=180)
        self.parts = self._choices, self._points.panel, self._frequencies.panel

    @property
    def series(self) -> Series:
        problem = self._analysis.problem
        return measurements(problem.pulsar, problem.settings)

    @property
    def n_selected(self) -> int:
        return len(self._points.selected) + len(self._frequencies.selected)

    def selected(self) -> NDArray[np.bool_]:
        """A mask of the measurements. Selecting a local frequency selects its window's TOAs."""
        series, spins = self.series, self._spins
        mask = np.zeros(len(series), dtype=bool)
        mask[self._points.selected] = True
        if spins and spins.first_mjd is not None and spins.last_mjd is not None:
            for row in self._frequencies.selected:
                mask |= (series.mjd >= spins.first_mjd[row]) & (series.mjd <= spins.last_mjd[row])
        return mask

    def update(self) -> None:
        analysis, problem = self._analysis, self._analysis.problem
        fresh = self._problem is None or self._problem.pulsar is not problem.pulsar
        if problem is not self._problem:
            self._problem, self._track = problem, None
            self._spins = measured_spins(problem.data, problem.settings)
            analysis.background.cancel("residuals")
            if fresh:
                self._offer(self.series)
        if self._stage.value != "pre-fit" and self._asked is not problem:
            self._asked = problem
            fit, keep = partial(toa_track, problem), partial(setattr, self, "_track")
            analysis.background.run("residuals", fit, keep, failed=self._no_fit)
        choices = self._stage.value, self._against.value, self._colour.value
        if self._drawn != (state := (*choices, problem, self._track, analysis.anomalies or None)):
            self._drawn = state
            self._draw(problem, fresh=fresh)

    def _no_fit(self, error: Exception) -> None:
        self._stage.value, self._asked = "pre-fit", None
        self._analysis.fail(error, lead="The TOAs could not be fitted.")

    def _offer(self, series: Series) -> None:
        flags = series.flags if isinstance(series, Toas) else {}
        across = {f"against {charts.AGAINST[n].noun}": n for n in charts.abscissae(series)}
        widgets.put(self._against, options=across, value="date")
        colours = {"in one colour": "", **{f"coloured by -{flag}": flag for flag in flags}}
        widgets.put(self._colour, options=colours, value="", visible=bool(flags))
        widgets.put(self._stage, value="pre-fit")
        self._choices.visible = isinstance(series, Toas)

    def _draw(self, problem: Problem, *, fresh: bool) -> None:
        series, spins, anomalies = self.series, self._spins, self._analysis.anomalies or []
        stage, against, of_toas = self._stage.value, self._against.value, isinstance(series, Toas)
        used = in_range(series, problem.settings) & ~excluded(series, problem.settings)
        if not of_toas:
            used &= np.isin(series.mjd, problem.data.mjd)
        fitted = problem.glitch_dates
        chart = charts.points(
            series, self._track, stage=stage, against=against, colour=self._colour.value or None,
            used=used, fitted_glitches=fitted,
        )  # fmt: skip
        if stage != "pre-fit":
            hidden = " Points that are left out show only pre-fit." * (not used.all())
            words = f"At the best fit of {problem.model.title} to the TOAs.{hidden}"
            chart = replace(chart, remark=words if self._track else "Fitting the TOAs…")
        # Windows mean nothing to a fit of the TOAs themselves.
        windows = spins if problem.settings.domain != "toa" else None
        self._points.show(_marked(chart, series, windows, anomalies), fresh=fresh)
        below = None
        if of_toas and spins and against == "date":
            breaks = [anomaly for anomaly in anomalies if anomaly.is_break]
            below = charts.points(spins)
            marks = charts.glitch_marks(series, fitted, labelled=False)
            below = _marked(replace(below, layers={**below.layers, **marks}), spins, spins, breaks)
        self._frequencies.show(below, fresh=fresh)
