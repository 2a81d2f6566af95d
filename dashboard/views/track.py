"""The Track tab: the filter, rerun as the sliders move."""

import io
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import panel as pn
from bokeh.models import BoxAnnotation

from kfcore.data import Frequencies, Toas
from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.reports.csv_files import track_csv
from kfcore.reports.style import CRUST, DATA, PRIOR, si_scale
from kfcore.results.result import Result
from kfcore.results.saved import safe_name
from kfcore.results.text import format_estimate
from kfcore.sampling.best_fit import best_fit, best_track
from kfcore.timing.windows import local_frequencies

from .. import markup, widgets
from ..analysis import Analysis
from ..plots import key
from ..plots.figure import pane, reset_zoom, time_figure
from ..plots.series import Points, Ribbon, levels
from ..plots.spins import Spins
from .sliders import ParameterSliders


def measured_spins(problem: Problem | Result, track: Track | None = None) -> Frequencies | None:
    """The frequencies that are fitted or, beside a TOA fit, those that its windows would give.

    Given its track, the windows take the TOAs less the refitted position, glitches and the like.
    """
    data, settings = problem.data, problem.settings
    if isinstance(data, Frequencies):
        return data
    assert isinstance(data, Toas)
    toas = replace(data, residual=track.residual) if track else data
    try:
        return local_frequencies(toas, window_days=settings.window_days, min_toas=settings.min_toas)
    except InputError:
        # The TOAs are too few for a window. The fit does not need one.
        return None


class TrackView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._problem: Problem | None = None
        self._track: Track | None = None
        # Until the user moves a slider, they follow the best fit.
        self._following = True
        self._time_scale = 1.0

        self._spins = Spins()
        beside = self._spins.crust_plot
        self._timing_plot = time_figure("Timing residuals", beside=beside)
        self._noise, self._residuals = Ribbon(self._timing_plot, CRUST), Points(self._timing_plot)
        key.Key(self._timing_plot, {"TOAs": key.dot(DATA), "fitted noise": key.line(CRUST)})
        self._white_plot = time_figure("Innovations", beside=beside, x_label="MJD", y_label="σ")
        for reach in (1, 2):
            look = {"fill_color": PRIOR, "fill_alpha": 0.14, "line_alpha": 0, "level": "underlay"}
            self._white_plot.add_layout(BoxAnnotation(bottom=-reach, top=reach, **look))
        self._innovations = Points(self._white_plot)
        self._timing_plot.xaxis.major_label_text_font_size = "0px"
        self.main = widgets.column(
            pane(self._timing_plot, visible=False),
            self._spins.panel,
            pane(self._white_plot, styles={"flex": "0.85"}),
            sizing_mode="stretch_both",
            min_height=480,
        )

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
        self._lay_out(problem, fresh=not same_data)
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
            self._clear(problem)
        if self._following:
            self._analysis.background.run(
                "best fit", lambda _: best_track(problem).parameters, self._fitted
            )

    def _lay_out(self, problem: Problem, *, fresh: bool) -> None:
        data, of_toas = problem.data, isinstance(problem.data, Toas)
        self._spins.show_data(data, problem.likelihood.states, measured_spins(problem), fresh=fresh)
        self._timing_plot.visible = of_toas
        self._download.filename = f"{safe_name(data.name)}_track.csv"
        self._white_plot.title.text = (
            "Whitened residuals" if of_toas else "Innovations: each point less its prediction"
        )
        if fresh:
            self._time_scale, self._timing_plot.yaxis.axis_label = si_scale(data.residual, "s")
            reset_zoom(self._timing_plot)
            reset_zoom(self._white_plot)

    def _clear(self, problem: Problem) -> None:
        """Until there is a fit to these data, show no trace of the last one."""
        self._track = None
        self._spins.show_bands()
        for layer in (self._noise, self._residuals, self._innovations):
            layer.show()
        if isinstance(data := problem.data, Toas):
            self._residuals.show(
                data.mjd, *self._time_scale * np.array([data.residual, data.error])
            )
        self._sliders.disable()
        self._download.disabled = True
        self._timing.object = ""
        self._score.object = markup.note(
            "The very first time, the filter is compiled.", lead="Fitting…"
        )

    def _fit(self) -> None:
        problem, self._following = self._analysis.problem, True
        self._analysis.background.run("best fit", lambda _: best_fit(problem), self._fitted)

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
            track = self._track = problem.track(self._sliders.values, smooth=self._smooth.value)
        except InputError as error:
            self._spins.show_bands()
            self._score.object = markup.note(str(error), "error")
            return
        data, scale = problem.data, self._time_scale
        chi2 = math.fsum(np.nan_to_num(track.innovation) ** 2)
        with pn.io.hold():
            self._spins.show_track(track)
            self._innovations.show(data.mjd, track.innovation)
            if track.timing_noise:
                self._spins.show_points(measured_spins(problem, track))
                self._noise.show(track.mjd, scale * levels(track.timing_noise))
                self._residuals.show(data.mjd, scale * track.residual, scale * track.error)
            self._score.object = markup.figure(f"ln L {track.log_likelihood:.2f}") + markup.tag(
                "small", f"χ² = {chi2:.1f} for {problem.likelihood.n_free} degrees of freedom"
            )
            self._timing.object = "".join(
                markup.tag("small", format_estimate(estimate)) for estimate in track.timing
            )
