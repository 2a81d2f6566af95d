"""Lesson 6: a second observed spin lifts the ridge."""

import numpy as np

from kfcore.data import BothSpins
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.priors import Prior
from kfcore.reports.style import CRUST, OVERLAY, POSTERIOR, SUPERFLUID
from kfcore.settings import Settings

from ..plots.panels import Drawing
from .lesson import Context, Lesson, Prediction, Scene, Values, log_knob, si_knob
from .pictures import interval_table, marginal_row, quick_fit, scatter, spin_cell

# Narrower than the paper's prior on the lag, in which a measurement would be too thin to draw.
_SETTINGS = {"start": "stationary", "priors": {"lag": Prior.uniform(-5e-7, 5e-7)}}
_SPANS = {"r": (-2.0, 2.0), "Qs": (-24.0, -18.0), "lag": (-5e-7, 5e-7)}


def _show(values: Values, context: Context) -> Scene:
    star = typical_star() | {"r": values["r"], "tau": 1.5e6, "lag": -2e-7}
    dates, seed = cadence(300, 2000, even=True), context.seed
    crust, both = (
        simulate_frequencies(
            star, dates, 1e-9, superfluid_error=e, seed=seed, name="Lesson 6's star"
        )
        for e in (None, values["error"])
    )
    assert isinstance(both, BothSpins)
    settings = Settings().but(**_SETTINGS)
    alone, together = (quick_fit(Problem(d, settings), context.should_stop) for d in (crust, both))

    drawing, days = Drawing(len(_SPANS), 2), dates - dates[0]
    reach, title = [*both.residual, *both.superfluid], "Both spins, about the same spin-down line"
    cell, scale = spin_cell(drawing, (0, 0), len(_SPANS), dates, np.array(reach), title)
    cell.error_bars(days, scale * both.superfluid, scale * both.superfluid_error, SUPERFLUID)
    scatter(cell, days, scale * both.superfluid, SUPERFLUID)
    scatter(cell, days, scale * both.residual, CRUST)
    cell.key([(CRUST, "Ωc, from pulses"), (SUPERFLUID, "Ωs, if we could see it")])
    marginal_row(drawing, _SPANS, together.posterior, alone.posterior, star)
    readout = interval_table(list(_SPANS), star, {"crust alone": alone, "both spins": together})
    return Scene(
        drawing, readout, both, _SETTINGS, ((OVERLAY, "crust alone"), (POSTERIOR, "both spins"))
    )


LESSON = Lesson(
    slug="core",
    title="If we could see the core",
    question="What would a measurement of the superfluid's own spin add?",
    prose=r"""
        <p>Nobody has measured \(\Omega_\mathrm{s}\), but continuous gravitational waves might one
        day follow it. The filter would then see two series, as it does for this simulated star.</p>
    """,
    prediction=Prediction(
        "With both spins, r and the lag can be measured. As the errors on Ωs grow, which is lost "
        "first?",
        ("r", "The lag", "Both together"),
        right=0,
        answer=r"""
            <p>The crust answers any excess lag at the rate \(1/\tau_\mathrm{c} = r/[(1 +
            r)\,\tau]\), which gives \(r\), and so \(Q_\mathrm{s}\). That needs the wander of
            \(\Omega_\mathrm{s}\): raise the error, and \(r\) dissolves into its prior again. The
            lag, being a mere average, lasts much longer.</p>
        """,
    ),
    controls=(
        si_knob("error", "Error on Ωs", "The noise of each measurement.", "rad/s", -9, -6, -8.5),
        log_knob("r", -1, 1, -0.3, "The true ratio of the moments of inertia."),
    ),
    show=_show,
)
