"""The Data tab: the points themselves, which of them are used, and how well the model fits."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn

from kfcore.checks.diagnostics import Anomaly, Goodness, goodness_of_fit
from kfcore.data import Series, Toas
from kfcore.likelihood.problem import Problem
from kfcore.plots.goodness import autocorrelation, quantiles
from kfcore.sampling.best_fit import best_fit
from kfcore.settings import AUTO, Settings
from kfcore.timing.reading import count
from kfcore.timing.selection import nearest

from .. import markup, widgets
from ..analysis import Analysis
from ..plots.embed import Figure
from .par_tim import ParTim
from .residuals import Residuals

_MOST_SUGGESTIONS = 3


def _goodness(problem: Problem, _: object) -> Goodness:
    return goodness_of_fit(problem, problem.track(best_fit(problem), smooth=False))


class DataView:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        self._problem: Problem | None = None
        self._suggested: object = ()

        self._residuals = Residuals(analysis)
        self._checks = {
            draw: Figure(height=180, zooms=False) for draw in (autocorrelation, quantiles)
        }
        self._notices = widgets.text()
        self._plots = plots = widgets.column(
            *self._residuals.parts,
            widgets.abreast(*(figure.panel for figure in self._checks.values())),
            sizing_mode="stretch_both",
        )
        self.main = widgets.column(plots, self._notices, sizing_mode="stretch_both")

        self._selection = widgets.text(height=34)
        self._exclude = widgets.button("Exclude", "Leave out the selected points.", self._leave_out)
        self._restore = widgets.button(
            "Restore",
            "Use the selected points again or, with none selected, all.",
            self._bring_back,
        )
        self._range = pn.widgets.RangeSlider(
            label="MJD",
            step=1,
            format="0",
            **widgets.styled(widgets.caption("Only the points in this range are used.")),
        )
        widgets.on_change(self._range, lambda ends: self._limit(*ends), "value_throttled")
        self._suggestions, self._fit = widgets.column(), widgets.text()
        self._files = ParTim(analysis)
        self.side = widgets.column(
            widgets.text("<h3>Points</h3>"),
            self._selection,
            widgets.row(self._exclude, self._restore),
            self._range,
            self._suggestions,
            self._fit,
            self._files.panel,
        )

    @property
    def _settings(self) -> Settings:
        return self._analysis.problem.settings

    @property
    def _series(self) -> Series:
        return self._residuals.series

    def update(self) -> None:
        analysis, problem = self._analysis, self._analysis.problem
        self._residuals.update()
        if problem is not self._problem:
            self._problem = problem
            self._draw(problem)
        if self._suggested is not analysis.anomalies:
            self._suggested = analysis.anomalies
            self._suggest(analysis.anomalies)
        n_selected = self._residuals.n_selected
        n_excluded = len(self._settings.exclude_mjd)
        words = (
            f"{n_selected} selected." if n_selected else "Click a point, or drag a box round some."
        )
        words += f" {n_excluded} excluded." if n_excluded else ""
        widgets.put(self._selection, object=markup.tag("small", words))
        widgets.put(self._exclude, disabled=not n_selected)
        widgets.put(self._restore, disabled=not n_excluded)

    def _draw(self, problem: Problem) -> None:
        self._show_range()
        self._files.show(problem)
        least = 660 if isinstance(problem.pulsar, Toas) else 420
        self._plots.styles = {"min-height": f"max(var(--screenful), {least}px)"}
        self._notices.object = "<h2>Notes on these data</h2>" + (
            markup.notices(problem.notices) if problem.notices else "<small>None.</small>"
        )
        self._fit.object = "<h3>Goodness of fit</h3><small>Fitting…</small>"
        for figure in self._checks.values():
            figure.panel.styles = {"opacity": "0.15"}
        self._analysis.background.run("goodness", partial(_goodness, problem), self._judge)

    def _judge(self, goodness: Goodness) -> None:
        for draw, figure in self._checks.items():
            figure.show(draw(goodness))
            figure.panel.styles = {"opacity": "1"}
        self._fit.object = (
            "<h3>Goodness of fit</h3>"
            + markup.figure(f"χ² {goodness.chi2:.1f}", f"for {goodness.degrees_of_freedom} d.o.f.")
            + markup.tag(
                "small",
                f"From the innovations at the best fit: p = {goodness.chi2_p_value:.2g} for χ², "
                f"and {goodness.autocorrelation_p_value:.2g} for their autocorrelation.",
            )
            + markup.notices(goodness.notices)
        )

    def _add_exclusions(self, dates: list[float]) -> None:
        self._analysis.change(exclude_mjd=(*self._settings.exclude_mjd, *dates))

    def _leave_out(self) -> None:
        self._add_exclusions(self._series.mjd[self._residuals.selected()].tolist())

    def _bring_back(self) -> None:
        series, chosen = self._series, self._residuals.selected()
        dates = self._settings.exclude_mjd if chosen.any() else ()
        self._analysis.change(
            exclude_mjd=[d for d in dates if not chosen[nearest(series, d)].any()]
        )

    def _limit(self, start: float, end: float) -> None:
        if (start, end) != self._range.value:
            # Bokeh has clamped the last drag to another pulsar's dates. The user did nothing.
            return
        self._analysis.change(
            start_mjd=None if start == self._range.start else start,
            end_mjd=None if end == self._range.end else end,
        )
        # If that was refused, the slider must go back.
        self._show_range()

    def _show_range(self) -> None:
        mjd, settings = self._series.mjd, self._settings
        start, end = float(np.floor(mjd[0])), float(np.floor(mjd[-1]) + 1)
        ends = np.clip([settings.start_mjd or start, settings.end_mjd or end], start, end)
        widgets.put(self._range, start=start, end=end, value=tuple(ends.tolist()))

    def _suggest(self, anomalies: list[Anomaly] | None) -> None:
        found = anomalies or []
        outliers = [anomaly for anomaly in found if not anomaly.is_break]
        breaks = sorted((a for a in found if a.is_break), key=lambda anomaly: -anomaly.sigma)
        items: list[Any] = [widgets.text("<h3>Outliers and glitches</h3>")]
        if not found:
            words = "Searching…" if anomalies is None else "None stands out."
            items.append(widgets.text(markup.tag("small", words)))
        for anomaly in breaks[:_MOST_SUGGESTIONS]:
            items += self._break_choices(anomaly)
        if outliers:
            listed = ", ".join(f"{a.mjd:.2f} ({a.sigma:.0f}σ)" for a in outliers[:5])
            more = f", and {len(outliers) - 5} more" if len(outliers) > 5 else ""
            lead = f"{count(len(outliers), 'likely outlier')}:"
            exclude = partial(self._add_exclusions, [anomaly.mjd for anomaly in outliers])
            items += [
                widgets.text(markup.note(f"MJD {listed}{more}.", "warning", lead=lead)),
                widgets.button("Leave out the outliers", "Exclude the ringed points.", exclude),
            ]
        self._suggestions.objects = items

    def _break_choices(self, anomaly: Anomaly) -> list[Any]:
        analysis = self._analysis
        middle = round(((anomaly.before_mjd or anomaly.mjd) + anomaly.mjd) / 2, 4)
        words = (
            f"between MJD {anomaly.before_mjd:.1f} and {anomaly.mjd:.1f} ({anomaly.sigma:.0f}σ)."
        )
        choices = [
            widgets.button(label, f"Use only the data {label.lower()} it.", action)
            for label, action in (
                ("Before", lambda: analysis.change(end_mjd=middle)),
                ("After", lambda: analysis.change(start_mjd=middle)),
            )
        ]
        if AUTO not in self._settings.glitch:
            help = "Keep the data whole: search them for glitches, and fit those."
            fit = partial(analysis.change, glitch=(*self._settings.glitch, AUTO), glitch_mjd=None)
            choices.append(widgets.button("Fit it", help, fit))
        lead = "A likely glitch or lost phase"
        return [widgets.text(markup.note(words, "warning", lead=lead)), widgets.row(*choices)]
