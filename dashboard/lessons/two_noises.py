"""Lesson 2: torques on the crust and on the superfluid leave different marks."""

import math
from dataclasses import replace

import numpy as np

from kfcore.checks.identifiability import jump_terms, regress_jumps, squared_jumps
from kfcore.data import DAY, Array, Frequencies
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.models import Two
from kfcore.reports.style import CRUST, DATA, HIGHLIGHT, OVERLAY, PRIOR, SUPERFLUID, TRUTH
from kfcore.settings import Settings
from kfcore.statespace.spectra import spectra

from .. import markup
from ..plots.panels import Axis, Drawing
from .lesson import Context, Lesson, Prediction, Scene, Values, log_knob
from .pictures import MARGINS, spin_cell, trace

_ERROR = 5e-10


def _model(data: Frequencies, star: Values) -> Two:
    return Two(star, Problem(data, Settings()).domain.scales)


def _simulate(star: Values, seed: int) -> tuple[Frequencies, Array, Array]:
    """The data, and the parts of Ωc that each torque drives. The model is linear, so they add."""
    rng, dates = np.random.default_rng(seed), cadence(400, 2000, seed=seed)
    crust, fluid = (
        simulate_frequencies({**star, off: 0.0}, dates, _ERROR, seed=rng, name="Lesson 2's star")
        for off in ("Qs", "Qc")
    )
    one, other = crust.truth, fluid.truth
    assert one and other
    hidden = {"superfluid": one.superfluid + other.superfluid}
    derived = {name: float(x[0]) for name, x in _model(crust, star).derive().items()}
    truth = replace(
        one, parameters=star, derived=derived, crust=one.crust + other.crust, hidden=hidden
    )
    return (
        replace(crust, residual=crust.residual + other.crust, truth=truth),
        one.crust,
        other.crust,
    )


def _spectra(drawing: Drawing, data: Frequencies, star: Values) -> None:
    x = np.linspace(-8.5, -3.5, 120)
    cell = drawing.cell(0, 1, Axis(x[0], x[-1]), Axis(-26.5, -19), MARGINS)
    span = data.span_days * DAY
    reach = np.log10([2 * np.pi / span, np.pi * len(data) / span])
    cell.under(reach, np.full(2, cell.y.high), PRIOR, 0.22)
    (crust, cross), (_, fluid) = np.abs(spectra(_model(data, star).dynamics(), 10**x)[0]).T
    for power, colour in ((cross, OVERLAY), (fluid, SUPERFLUID), (crust, CRUST)):
        cell.line(x, np.log10(power) + 2 * x, colour)
    corner = -math.log10(star["tau"])
    cell.upright(corner, TRUTH)
    cell.text(corner, cell.y.low, "1/τ", (4, -14), "left")
    cell.key([(CRUST, "Ωc"), (SUPERFLUID, "Ωs"), (OVERLAY, "cross")])
    cell.frame()
    cell.title("Spectra, times ω²", "the data reach the shaded band")
    cell.x_axis("log₁₀ ω (rad/s)", most=6)
    cell.y_axis("log₁₀ ω²S (rad² s⁻³)")


def _jumps(drawing: Drawing, data: Frequencies, star: Values, fitted: Array) -> None:
    gaps, squares = squared_jumps(data)
    x = np.linspace(-0.7, 3.3, 21)
    cell = drawing.cell(1, 1, Axis(x[0], x[-1]), Axis(-20, -12), MARGINS)
    terms = jump_terms(_model(data, star), 10**x * DAY)
    parts = terms * [star["Qc"], star["Qs"], _ERROR**2]
    for part, colour in zip(parts.T, (CRUST, SUPERFLUID, PRIOR), strict=True):
        cell.line(x, np.log10(part), colour)
    cell.line(x, np.log10(terms @ fitted), HIGHLIGHT, 3)
    cell.line(x, np.log10(parts.sum(axis=1)), TRUTH, 1.2, "dashed")
    days = np.log10(gaps / DAY)
    counts, middles, totals = (np.histogram(days, x, weights=w)[0] for w in (None, days, squares))
    full = counts >= 5
    means = middles[full] / counts[full], np.log10(totals[full] / counts[full])
    cell.dots(*means, [DATA] * int(full.sum()))
    keys = "Qc Tc", "Qs Ts", "2R", "regression", "data"
    cell.key(list(zip((CRUST, SUPERFLUID, PRIOR, HIGHLIGHT, DATA), keys, strict=True)))
    cell.frame()
    cell.title("Variance of jumps in Ωc", "dashed: the sum of the three terms")
    cell.x_axis("log₁₀ Δt (days)", most=6)
    cell.y_axis("log₁₀ var (rad² s⁻²)")


def _show(values: Values, context: Context) -> Scene:
    star = {**typical_star(), **values}
    data, crust, fluid = _simulate(star, context.seed)
    drawing, paths = Drawing(2, 2), np.array([crust, fluid, crust + fluid])
    cell, scale = spin_cell(drawing, (0, 0), 2, data.mjd, paths, "The wander of the crust's spin")
    for path, colour in zip(paths, (CRUST, SUPERFLUID, DATA), strict=True):
        trace(cell, data.mjd, scale * path, colour)
    cell.key([(CRUST, "driven by Qc"), (SUPERFLUID, "driven by Qs"), (DATA, "their sum")])

    gaps, squares = squared_jumps(data)
    terms = jump_terms(_model(data, star), gaps)
    plain, weighted = (regress_jumps(terms, squares, weighted=flag) for flag in (False, True))
    _spectra(drawing, data, star)
    _jumps(drawing, data, star, weighted)
    estimates = {
        "truth": np.array([star["Qc"], star["Qs"], _ERROR**2]),
        "equal weights, as in the paper": plain,
        "weighted, as drawn": weighted,
    }
    rows = [(label, *(f"{x:.1e}" for x in found)) for label, found in estimates.items()]
    readout = markup.table([("Regression", "Qc", "Qs", "R"), *rows]) + markup.tag(
        "small", f"On all {len(gaps):,} pairs of points, with r and τ known."
    )
    return Scene(drawing, readout, data, {"start": "stationary"})


LESSON = Lesson(
    slug="noise",
    title="Two kinds of noise",
    question="Can one measured spin tell two torques apart?",
    prose=r"""
        <p>A measured jump in spin has the variance \(Q_\mathrm{c} T_\mathrm{c}(\Delta t) +
        Q_\mathrm{s} T_\mathrm{s}(\Delta t) + 2R\): a term for each torque, and one for the
        errors.</p>
    """,
    prediction=Prediction(
        "Here the torque on the superfluid is twenty times that on the crust, in Q. Which moves "
        "the crust more from one day to the next?",
        ("The crust's torque", "The superfluid's torque", "Both alike"),
        right=0,
        answer=r"""
            <p>A torque on the crust is felt at once. One on the superfluid arrives through the
            coupling, smoothed over \(\tau\). So the terms have different shapes, and if we are told
            \(r\) and \(\tau\), a regression parts them, provided that each leads somewhere. Lower
            \(Q_\mathrm{c}\) until it never does.</p>
        """,
    ),
    controls=(
        log_knob("Qc", -26, -21, -23),
        log_knob("Qs", -25, -20, -21.7),
        log_knob("tau", 5, 8, 7),
    ),
    show=_show,
)
