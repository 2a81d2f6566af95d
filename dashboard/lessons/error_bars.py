"""Lesson 4: a fit that trusts wrong error bars blames the star."""

from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.priors import Prior
from kfcore.reports.style import OVERLAY, POSTERIOR
from kfcore.settings import Settings

from ..plots.panels import Drawing
from .lesson import Context, Knob, Lesson, Prediction, Scene, Values, si_knob
from .pictures import interval_table, marginal_row, measured_spin, quick_fit

_SAMPLED = {"start": "stationary", "priors": {"efac": Prior.log_uniform(0.03, 30)}}
_SPANS = {"Qc": (-26.0, -20.5), "tau": (5.0, 8.0), "efac": (-1.2, 1.2)}


def _show(values: Values, context: Context) -> Scene:
    star = typical_star() | {"Qc": 1e-23, "Qs": 3e-22, "efac": values["efac"]}
    dates, stated = cadence(500, 1500, seed=context.seed), values["scatter"] / values["efac"]
    data = simulate_frequencies(star, dates, stated, seed=context.seed, name="Lesson 4's star")
    trusted, sampled = (
        quick_fit(Problem(data, settings), context.should_stop)
        for settings in (Settings(start="stationary"), Settings().but(**_SAMPLED))
    )
    drawing = Drawing(len(_SPANS), 2)
    measured_spin(drawing, data, "The same measurements, with their stated error bars")
    marginal_row(drawing, _SPANS, sampled.posterior, trusted.posterior, star)
    readout = interval_table(
        ["Qc", "tau"], star, {"errors trusted": trusted, "efac sampled": sampled}
    )
    key = ((OVERLAY, "errors trusted"), (POSTERIOR, "efac sampled"))
    return Scene(drawing, readout, data, _SAMPLED, key)


LESSON = Lesson(
    slug="errors",
    title="Wrong error bars",
    question="What happens if the error bars are too small, or too large?",
    prose=r"""
        <p>A short jump in the measured spin has the variance \(Q_\mathrm{c}\,\Delta t + 2R\), where
        \(R\) is the variance of each measurement.</p>
    """,
    prediction=Prediction(
        "The error bars are four times too small, and the fit trusts them. Qc will come out…",
        ("Too low", "Right, but less sure", "Too high"),
        right=2,
        answer=r"""
            <p>The fit must explain the scatter somehow, and blames the star, with great confidence.
            If \(R\) is overstated, real wander is written off as error. Where all the bars are
            wrong by one factor, the cure is to sample it, \(R = \mathrm{efac}^2\sigma^2\). The two
            terms grow differently with \(\Delta t\), so the data can part them.</p>
        """,
    ),
    controls=(
        Knob(
            "efac", "True scatter ÷ error bar", "Above 1, the error bars are too small.",
            -1, 1, 0.6, 0.05, True, "(10**tick).toPrecision(2)",
        ),
        si_knob("scatter", "True scatter", "The real noise of each point.", "rad/s", -9.5, -8, -9),
    ),
    show=_show,
)  # fmt: skip
