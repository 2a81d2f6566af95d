"""The Track tab: the filter, rerun as the sliders move."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import panel as pn

from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.plots.spins import Spins, measured_spins
from kfcore.reports.csv_files import track_csv
from kfcore.results.saved import safe_name
from kfcore.results.text import format_estimate
from kfcore.sampling.best_fit import best_fit
from kfcore.statespace import smoother

from .. import markup, widgets
from ..analysis import Analysis
from ..plots.live import LiveCharts
from .sliders import ParameterSliders


class TrackView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._problem: Problem | None = None
        self._track: Track | None = None
        # Until the user moves a slider, they follow the best fit.
        self._following = True
        self._spins = Spins(analysis.problem.data)

        self._charts = LiveCharts()
        self.main = self._charts.panel

        self._score = widgets.text(height=50)
        self._sliders = ParameterSliders(self._moved)
        self._smooth = widgets.choice(
            "",
            "The filter uses only the past at each moment. The smoother uses all the data.",
            {"Filter": False, "Smoother": True},
            value=True,
        )
        widgets.on_change(self._smooth, lambda _: self._draw())
        best = widgets.button(
            "Best fit", "Move every slider to the greatest likelihood.", self._fit, color="primary"
        )
        self._download = pn.widgets.FileDownload(
            label="Tracks as CSV",
            callback=lambda: io.StringIO(track_csv(self._track) if self._track else ""),
            filename="track.csv",
            **widgets.styled(widgets.hint("The tracks and their errors, at these parameters.")),
        )
        self._timing = widgets.text()
        self.side = widgets.column(
            self._score,
            self._smooth,
            widgets.row(best, self._download),
            self._sliders.panel,
            self._timing,
        )

    def update(self) -> None:
        problem, old = self._analysis.problem, self._problem
        if problem is old:
            return
        self._problem = problem
        same_data = (
            old is not None
            and old.pulsar is problem.pulsar
            and old.settings.domain == problem.settings.domain
        )
        self._spins = replace(self._spins, data=problem.data) if same_data else Spins(problem.data)
        self._spins.fitted_glitches = problem.glitch_dates
        self._download.filename = f"{safe_name(problem.data.name)}_track.csv"
        if (
            same_data
            and old
            and old.parameters.keys() == problem.parameters.keys()
            and old.model is problem.model
            and self._track
        ):
            self._sliders.show(problem, self._sliders.values)
            self._draw()
        else:
            self._following = True
            self._clear(problem, fresh=not same_data)
        if self._following:
            self._fit()

    def _show(self, problem: Problem, track: Track | None, *, fresh: bool = False) -> None:
        self._track, doubt = track, ""
        if name := self._sliders.leader:
            doubt = f"One of many that the crust allows: move {problem.parameters[name].symbol}."
        elif (ridge := problem.model.ridge) and set(ridge.when_free) <= set(problem.sampled):
            doubt = "One of many that the crust allows."
        measured = measured_spins(problem.data, problem.settings, track)
        charts = self._spins.of_track(problem.likelihood.states, measured, track, doubt)
        self._charts.show(charts, fresh=fresh)

    def _clear(self, problem: Problem, *, fresh: bool) -> None:
        """Until there is a fit to these data, show no trace of the last one."""
        self._sliders.disable()
        self._show(problem, None, fresh=fresh)
        self._download.disabled = True
        self._timing.object = ""
        self._score.object = markup.note(
            "The very first time, the filter is compiled.", lead="Fitting…"
        )

    def _fit(self) -> None:
        problem, self._following = self._analysis.problem, True

        def search(_: object) -> dict[str, float]:
            # Left to the first redraw, this would hold up every page of the server.
            smoother.prepare()
            return best_fit(problem)

        self._analysis.background.run("best fit", search, self._fitted)

    def _fitted(self, values: Mapping[str, float]) -> None:
        if self._problem:
            self._sliders.show(self._problem, values)
            self._download.disabled = False
            self._draw()

    def _moved(self) -> None:
        self._following = False
        self._analysis.background.cancel("best fit")
        self._draw()

    def _draw(self) -> None:
        if not (problem := self._problem) or not self._sliders.values:
            return
        try:
            track = problem.track(self._sliders.values, smooth=self._smooth.value)
        except InputError as error:
            self._show(problem, None)
            self._score.object = markup.note(str(error), "error")
            return
        chi2 = math.fsum(np.nan_to_num(track.innovation) ** 2)
        with pn.io.hold():
            self._show(problem, track)
            self._score.object = markup.figure(f"ln L {track.log_likelihood:.2f}") + markup.tag(
                "small", f"χ² = {chi2:.1f} for {problem.likelihood.n_free} degrees of freedom"
            )
            self._timing.object = "".join(
                markup.tag("small", format_estimate(estimate)) for estimate in track.timing
            )
