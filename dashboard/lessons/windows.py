"""Lesson 5: local frequencies average away the quickest wander."""

from functools import lru_cache

import numpy as np

from kfcore.data import Toas
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_toas, typical_star
from kfcore.reports.style import CRUST, OVERLAY, POSTERIOR
from kfcore.settings import Settings

from ..plots.panels import Drawing
from .lesson import Context, Lesson, Prediction, Scene, Values, si_knob, whole_knob
from .pictures import Fit, interval_table, marginal_row, quick_fit, scatter, spin_cell, trace

_STAR = typical_star() | {"tau": 3e6, "Qc": 2e-23, "Qs": 3e-22}
_SPANS = {"Qc": (-26.0, -21.0), "tau": (5.0, 8.0), "Qinf": (-23.0, -20.0)}


@lru_cache(8)
def _direct(error: float, seed: int) -> tuple[Toas, Fit]:
    """Remembered, since the window makes no difference to it."""
    dates = cadence(500, 1000, seed=seed)
    toas = simulate_toas(_STAR, dates, error, seed=seed, name="Lesson 5's star")
    settings = Settings(domain="toa").but(priors={"efac": 1.0, "equad": 0.0})
    return toas, quick_fit(Problem(toas, settings), lambda: False)


def _show(values: Values, context: Context) -> Scene:
    toas, direct = _direct(values["error"], context.seed)
    changes = {"start": "stationary", "window_days": values["window"], "domain": "frequency"}
    problem = Problem(toas, Settings().but(**changes))
    windowed, spins, truth = quick_fit(problem, context.should_stop), problem.data, toas.truth
    assert truth

    drawing = Drawing(len(_SPANS), 2)
    title = f"{len(spins)} local frequencies from {len(toas)} TOAs"
    cell, scale = spin_cell(drawing, (0, 0), len(_SPANS), truth.mjd, truth.crust, title)
    trace(cell, truth.mjd, scale * truth.crust, CRUST, 1.2)
    days, (spin, error) = spins.mjd - truth.mjd[0], scale * np.array([spins.residual, spins.error])
    cell.error_bars(days, spin, error, OVERLAY)
    cell.line(days, spin, OVERLAY)
    scatter(cell, days, spin, OVERLAY)
    cell.key([(OVERLAY, "local frequencies"), (CRUST, "true Ωc")])
    marginal_row(drawing, _SPANS, direct.posterior, windowed.posterior, _STAR)
    readout = interval_table(list(_SPANS), _STAR, {"windowed": windowed, "direct": direct})
    key = ((OVERLAY, "through windows"), (POSTERIOR, "TOAs fitted directly"))
    return Scene(drawing, readout, toas, changes, key)


LESSON = Lesson(
    slug="windows",
    title="Windows smooth",
    question="Does it matter how arrival times are turned into frequencies?",
    prose=r"""
        <p>A telescope measures phase. A local frequency is the slope of the phase across a window
        of length \(W\), and the filter takes it for an instant's \(\Omega_\mathrm{c}\).</p>
    """,
    prediction=Prediction(
        "The TOAs are good to a microsecond. Through 20-day windows, Qc will come out…",
        ("Too low", "Right, but less sure", "Too high"),
        right=0,
        answer=r"""
            <p>A slope is an average, which has lost most of what happens at \(\omega \gtrsim
            2\pi/W\). Rough, crust-driven wander suffers most, and \(\tau\) blurs as \(W\) nears it.
            Putting the phase into the state needs no window at all.</p>
        """,
    ),
    controls=(
        whole_knob("window", "Window", "The TOAs that make one frequency.", "days", 4, 60, 20, 1),
        si_knob("error", "TOA error", "The noise of each arrival time.", "s", -6.5, -3.5, -6),
    ),
    show=_show,
)
