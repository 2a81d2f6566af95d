"""Lesson 9: a rigid star can have exactly the likelihood of one with a superfluid."""

import math
from typing import Any

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.likelihood import Likelihood
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.likelihood.smoothing import Solution
from kfcore.models.model import DEFINED, TORQUE_PRIOR, TORQUE_UNIT, Matrix, Model
from kfcore.models.one import QC
from kfcore.models.two import TAU, long_term_noise
from kfcore.parameters import Parameter, State
from kfcore.reports.style import OVERLAY, POSTERIOR, SUPERFLUID, TRUTH
from kfcore.settings import Settings

from .. import markup
from ..plots.panels import Axis, Drawing
from .lesson import Context, Lesson, Prediction, Scene, Values, log_knob
from .pictures import MARGINS, measured_spin, ribbon, spin_cell

_SPAN = (5.5, 8.0)
# The fall in ln L that the profile shows.
_DEPTH = 30


class Rigid(Model):
    """No superfluid: dΩc/dt = ξc + η, where the torque η has a memory, dη/dt = (ξ − η) / τ."""

    name = "rigid-star-of-the-lessons"
    parameters = (TAU, QC, Parameter("Qm", TORQUE_UNIT, "The strength of ξ.", TORQUE_PRIOR))
    hidden = (State("torque", "Torque", "rad s⁻²"),)

    def drift(self) -> Matrix:
        return [[0, 1], [0, -1 / self.tau]]

    def noise(self) -> list[Any]:
        return [self.Qc, self.Qm / self.tau**2]


# It belongs to the lessons, and not in the menu of models.
del DEFINED[Rigid.name]


def twin_of(star: Values) -> dict[str, float]:
    """The parameters of `Rigid`. It is a true twin only while Q∞ is at least Qc."""
    whole = long_term_noise(star["r"], star["Qc"], star["Qs"])
    return {**star, "Qm": max(whole - star["Qc"], 0.0)}


def _profile(drawing: Drawing, x: Array, coupled: Array, rigid: Array, tau: float) -> None:
    cell = drawing.cell(0, 1, Axis(*_SPAN), Axis(-_DEPTH, 0.25 * _DEPTH), (0.18, *MARGINS[1:]))
    coupled, rigid = coupled - coupled.max(), rigid - coupled.max()
    cell.line(x, coupled, POSTERIOR, 2.5)
    seen = (np.abs(rigid) < _DEPTH) & (np.arange(len(x)) % 2 == 0)
    cell.dots(x[seen], rigid[seen], [OVERLAY] * int(seen.sum()), 7)
    cell.upright(math.log10(tau), TRUTH)
    cell.key([(POSTERIOR, "coupled"), (OVERLAY, "rigid")])
    cell.frame()
    cell.title("The likelihood of τ")
    cell.x_axis("log₁₀ τ (s)", most=5)
    cell.y_axis("ln L, from its peak")


def _show(values: Values, context: Context) -> Scene:
    star, dates = {**typical_star(), **values}, cadence(150, 1500, even=True)
    data = simulate_frequencies(star, dates, 1e-9, seed=context.seed, name="Lesson 9's star")
    problem, twin = Problem(data, Settings(start="stationary")), twin_of(star)
    rigid = Likelihood(problem.domain, Rigid, (), paper_start=False)

    drawing, x = Drawing(3, 2), np.linspace(*_SPAN, 101)
    measured_spin(drawing, data, "The crust of a star that does have a superfluid")
    batch = {name: np.full(len(x), value) for name, value in twin.items()} | {"tau": 10**x}
    heights = rigid.parabolas(batch).at(batch["spindown"])
    _profile(drawing, x, problem.heights(batch), heights, star["tau"])
    first = problem.track(star)
    second = Solution(rigid, twin, fit_spindown=False, smooth=True, extra_mjd=dates[:1]).track(twin)
    for column, track, name, title, unit, colour in (
        (1, first, "superfluid", "One star hides a superfluid", "rad/s", SUPERFLUID),
        (2, second, "torque", "The rigid one hides a torque", "rad/s²", OVERLAY),
    ):
        band = track.hidden[name]
        reach = np.array([band.mean - band.sigma, band.mean + band.sigma])
        # A torque of zero still needs an axis.
        reach = reach if np.ptp(reach) else np.array([-1e-15, 1e-15])
        cell, scale = spin_cell(drawing, (column, 1), 1, dates, reach, title, unit)
        ribbon(cell, track.mjd, band, scale, colour)

    rows = [
        ("Star", "ln L"),
        ("With a superfluid", f"{first.log_likelihood:.6f}"),
        ("Rigid", f"{second.log_likelihood:.6f}"),
    ]
    if twin["Qm"]:
        note = f"The rigid star's slow torque has log₁₀ (Q∞ − Qc) = {math.log10(twin['Qm']):.2f}."
    else:
        note = "Qc is now above Q∞. No added torque can calm a star, so this one has no such twin."
    readout = markup.table(rows) + markup.tag("small", note)
    return Scene(drawing, readout, data, {"start": "stationary"})


LESSON = Lesson(
    slug="twin",
    title="The twin",
    question="If the noise has a time-scale, is there a superfluid?",
    prose=r"""
        <p>Take a rigid star with the same white torque \(Q_\mathrm{c}\). Add a second torque, of
        strength \(Q_\infty - Q_\mathrm{c}\), that keeps its direction for a time \(\tau\).</p>
    """,
    prediction=Prediction(
        "These data come from a star with a superfluid. How much timing would it take to rule out "
        "the rigid one?",
        ("These data will do", "About ten times more", "No amount"),
        right=2,
        answer=r"""
            <p>The two have one spectrum, and so one likelihood, for any timing noise. It can
            measure a time-scale, but cannot say whether that is of a coupling or of a torque.
            The twin exists whenever \(Q_\infty > Q_\mathrm{c}\), as for steep noise.</p>
        """,
    ),
    controls=(
        log_knob("tau", 6, 7.5, 6.5),
        log_knob("Qc", -26, -21, -24),
        log_knob("Qs", -23, -20, -21.7),
    ),
    show=_show,
)
