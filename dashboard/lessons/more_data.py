"""Lesson 3: span, cadence and noise each buy a different parameter."""

import numpy as np

from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.reports.style import POSTERIOR
from kfcore.settings import Settings

from ..plots.panels import Drawing
from .lesson import Context, Lesson, Prediction, Scene, Values, si_knob, whole_knob
from .pictures import interval_table, marginal_row, measured_spin, quick_fit

_STAR = typical_star() | {"tau": 3e6, "Qc": 3e-24}
_LONGEST = 5000
_SPANS = {"tau": (5.0, 8.0), "Qc": (-28.0, -21.0), "Qinf": (-24.0, -20.0), "r": (-2.0, 2.0)}


def _show(values: Values, context: Context) -> Scene:
    # One long daily record, so that every campaign watches the same star.
    dates = cadence(_LONGEST + 1, _LONGEST, even=True)
    record = simulate_frequencies(
        _STAR, dates, values["error"], seed=context.seed, name="Lesson 3's star"
    )
    data = record.take(np.arange(0, round(values["span"]) + 1, round(values["gap"])))
    found = quick_fit(Problem(data, Settings(start="stationary")), context.should_stop)
    drawing = Drawing(len(_SPANS), 2)
    measured_spin(drawing, data, f"{len(data):,} measurements of the crust's spin")
    marginal_row(drawing, _SPANS, found.posterior, None, _STAR)
    readout = interval_table(list(_SPANS), _STAR, {"posterior": found})
    return Scene(drawing, readout, data, {"start": "stationary"}, ((POSTERIOR, "posterior"),))


LESSON = Lesson(
    slug="data",
    title="More data, better data",
    question="With more telescope time, should we watch longer, more often or more precisely?",
    prose=r"""
        <p>\(Q_\infty\) rules the slow wander, \(Q_\mathrm{c}\) the quick one, and \(\tau\) is the
        bend between them.</p>
    """,
    prediction=Prediction(
        "Watch for 5,000 days, every third day, with errors 500 times smaller. Which of these is "
        "still unknown?",
        ("τ", "r", "Qc", "None of them"),
        right=1,
        answer=r"""
            <p>\(Q_\infty\) needs a span of many \(\tau\). \(Q_\mathrm{c}\) shows only when
            \(Q_\mathrm{c}\,\Delta t\) rises above the measurements' variance \(2R\) while \(\Delta
            t \ll \tau\), and \(\tau\) needs both. Try the best data that the sliders allow: \(r\)
            stays on its prior. Poor data can be mended, but a ridge cannot.</p>
        """,
    ),
    controls=(
        whole_knob(
            "span", "Span", "How long the star is watched.", "days", 300, _LONGEST, 1000, 100
        ),
        whole_knob("gap", "Cadence", "The time between measurements.", "days", 3, 60, 20, 1),
        si_knob("error", "Noise", "The error of each measurement.", "rad/s", -11, -7.5, -8.3),
    ),
    show=_show,
)
