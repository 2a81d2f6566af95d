"""Lesson 1: stars that differ inside can have the very same crust."""

import math

import numpy as np
from contourpy import contour_generator

from kfcore.checks.identifiability import (
    describe_direction,
    fisher_directions,
    likelihood_map,
)
from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.models import Two, find_parameter
from kfcore.reports.style import CRUST, DATA, HIGHLIGHT, POSTERIOR, SUPERFLUID, TRUTH
from kfcore.settings import Settings

from .. import markup
from ..plots.figure import INK
from ..plots.panels import Axis, Drawing
from .lesson import Context, Knob, Lesson, Pick, Prediction, Scene, Values, log_knob
from .pictures import MARGINS, ribbon, scatter, spin_cell

_R = log_knob("r", -0.6, 2, 0.5, "Qs follows, so that Q∞ stays the same.")
_STAR = typical_star() | {"r": 10**_R.value, "Qc": 1e-23}
_SPANS = {
    "r": (-1.0, 2.0),
    "tau": (5.0, 8.5),
    "Qc": (-26.0, -21.5),
    "Qs": (-24.0, -19.0),
    "lag": (-1e-3, 1e-3),
    "spindown": (-2.453e-12, -2.441e-12),
}
_NAMES = {find_parameter(name).symbol: name for name in _SPANS}
# Falls in ln L that would hold 68%, 95% and 99.99% of a Gaussian in two dimensions.
_FALLS = (1.15, 3.0, 9.2)
_GRID = 90


def along_ridge(star: Values, r: float) -> dict[str, float]:
    moved = Two.along_ridge(star, r)
    assert moved, "the slider stops short of the ridge's end"
    return moved


def _map(drawing: Drawing, problem: Problem, star: Values, across: str, up: str) -> None:
    axes = [
        Axis(*_SPANS[n], "" if find_parameter(n).log else find_parameter(n).unit)
        for n in (across, up)
    ]
    cell = drawing.cell(0, 1, axes[0], axes[1], (MARGINS[0], 0.06, *MARGINS[2:]))
    cell.frame()
    cell.x_axis(find_parameter(across).label, most=6)
    cell.y_axis(find_parameter(up).label)
    if across == up:
        cell.title("Likelihood", "choose two different parameters")
        return
    shown = [np.linspace(axis.low, axis.high, _GRID) for axis in axes]
    grids = [
        (n, 10**x if find_parameter(n).log else x) for n, x in zip((across, up), shown, strict=True)
    ]
    heights = likelihood_map(problem, star, *grids)
    contours = contour_generator(
        shown[0], shown[1], heights - heights.max(), fill_type="OuterOffset"
    )
    for fall in _FALLS:
        for points, offsets in zip(*contours.filled(-fall, np.inf), strict=True):
            cell.area(np.split(points, offsets[1:-1]), POSTERIOR, 0.28)
    here = [find_parameter(name).shown(np.array([star[name]])) for name in (across, up)]
    cell.dots(here[0], here[1], [HIGHLIGHT], 12)
    cell.title("Likelihood, with the rest held", "ln L within 1.15, 3 and 9.2 of its peak")


def _fisher(drawing: Drawing, problem: Problem, star: Values) -> None:
    directions = fisher_directions(problem, star)
    top = math.log10(directions[0].information) + 1
    cell = drawing.cell(1, 1, Axis(-2, top), Axis(len(directions), 0), (0.34, *MARGINS[1:]))
    cell.frame()
    cell.x_axis("log₁₀ eigenvalue; a step is one dex, or the prior's width", most=6)
    cell.title("Fisher information by direction")
    for row, direction in enumerate(directions):
        words, y = describe_direction(problem, direction), row + 0.5
        cell.text(-2, y, words, (-6, 0), "right", colour=INK)
        if direction.information:
            ends = np.array([-2, math.log10(direction.information)])
            cell.between(ends, np.full(2, y - 0.3), np.full(2, y + 0.3), POSTERIOR, 0.6)
        else:
            name = "the ridge" if len(direction.components) > 2 else f"the {words}"
            cell.text(-2, y, f"zero, a flat direction: {name}", (6, 0), "left", colour=SUPERFLUID)


def _show(values: Values, context: Context) -> Scene:
    dates = cadence(120, 1500, even=True)
    data = simulate_frequencies(_STAR, dates, 2e-9, seed=context.seed, name="Lesson 1's star")
    assert data.truth
    problem = Problem(data, Settings(start="stationary"))
    star = along_ridge(_STAR, values["r"]) | {"lag": 1e-3 * values["lag"]}
    true, track, widest = map(problem.track, (_STAR, star, along_ridge(_STAR, 10**_R.start)))
    assert true.superfluid and track.superfluid and widest.superfluid

    drawing, days = Drawing(2, 2), dates - dates[0]
    cell, scale = spin_cell(drawing, (0, 0), 1, dates, data.residual, "The crust, Ωc")
    ribbon(cell, track.mjd, track.crust, scale, CRUST)
    scatter(cell, days, scale * data.residual)
    cell.key([(DATA, "measured"), (CRUST, "estimate")])
    title = "The hidden superfluid, Ωs, about its mean"
    cell, scale = spin_cell(drawing, (1, 0), 1, dates, widest.superfluid.mean, title)
    ribbon(cell, track.mjd, track.superfluid, scale, SUPERFLUID)
    cell.line(days, scale * data.truth.superfluid, TRUTH, 1.2, "dashed")
    cell.key([(SUPERFLUID, "estimate, 1σ"), (TRUTH, "true")])
    _map(drawing, problem, star, values["across"], values["up"])
    _fisher(drawing, problem, star)

    def moved(now: Array, then: Array) -> str:
        return f"{1e9 * np.abs(now - then).max():.6f} nrad/s"

    qs, height = math.log10(star["Qs"]), track.log_likelihood
    rows = [
        ("", "Change from the true star"),
        (f"log₁₀ Qs = {qs:.2f}", f"{qs - math.log10(_STAR['Qs']):+z.2f}"),
        (f"ln L = {height:.6f}", f"{height - true.log_likelihood:z.6f}"),
        ("Estimate of Ωc", moved(track.crust.mean, true.crust.mean)),
        ("Estimate of Ωs", moved(track.superfluid.mean, true.superfluid.mean)),
    ]
    return Scene(drawing, markup.table(rows), data, {"start": "stationary"})


LESSON = Lesson(
    slug="ridge",
    title="The ridge",
    question="Can two different stars leave exactly the same timing noise?",
    prose=r"""
        <p>The crust's spectrum is \(Q_\infty/\omega^2 + (Q_\mathrm{c} - Q_\infty)/(\omega^2 +
        \tau^{-2})\), where \(Q_\infty = (Q_\mathrm{c} + r^2 Q_\mathrm{s})/(1 + r)^2\) is the random
        walk of the whole star.</p>
    """,
    prediction=Prediction(
        "Make the superfluid ten times lighter, and shake it harder so that Q∞ stays the same. "
        "The likelihood of these data will…",
        ("Fall steeply", "Fall a little", "Not change at all"),
        right=2,
        answer=r"""
            <p>Four parameters enter, but only three combinations of them. Lower \(r\): the
            likelihood and the crust stay still, while the superfluid that we infer changes
            completely. The lag changes nothing at all. In both directions the Fisher information is
            zero, however long we time the crust.</p>
        """,
    ),
    controls=(
        _R,
        Knob("lag", "lag (mrad/s)", "The mean of Ωc − Ωs.", -1, 1, -0.01, 0.01),
        Pick("across", "Map: across", "The parameter along the map's x axis.", _NAMES, "r"),
        Pick("up", "Map: up", "The parameter along the map's y axis.", _NAMES, "Qs"),
    ),
    show=_show,
)
