"""Lesson 7: a Bayes factor answers for the priors as well as for the data."""

import math
from functools import cache

import numpy as np

from kfcore.likelihood.problem import Problem
from kfcore.loading import load
from kfcore.models import One, Two
from kfcore.priors import Prior
from kfcore.reports.style import OVERLAY, POSTERIOR, PRIOR, TRUTH
from kfcore.results.comparison import in_words
from kfcore.results.text import format_error
from kfcore.settings import Settings
from kfcore.timing.examples import REAL

from .. import markup
from ..background import ShouldStop
from ..plots.panels import Axis, Drawing
from .lesson import Context, Knob, Lesson, Prediction, Scene, Values
from .pictures import Fit, marginal_row, method_note, quick_fit

_SPANS = {"tau": (5.0, 11.0), "Qc": (-40.0, -10.0), "Qs": (-40.0, -10.0)}
# Jeffreys's scale, by the log₁₀ B at which each word begins.
_SCALE = {-0.5: "no choice", 0.5: "substantial", 1.0: "strong", 1.5: "very strong", 2.0: "decisive"}


def _fits(priors: dict[str, Prior], should_stop: ShouldStop) -> tuple[Fit, Fit]:
    one, two = (
        quick_fit(Problem(load(REAL), Settings(model=model, priors=priors)), should_stop)
        for model in ("one", "two")
    )
    return one, two


@cache
def _with_paper_priors() -> float:
    one, two = _fits({}, lambda: False)
    return two.log10_evidence - one.log10_evidence


def _gauge(drawing: Drawing, factor: float) -> None:
    x = Axis(min(-1.0, factor - 0.2), max(3.5, factor + 0.2))
    cell = drawing.cell(0, 0, x, Axis(0, 1), (0.05, 1.07 - drawing.n_columns, 0.14, 0.26))
    for step, (start, word) in enumerate(_SCALE.items()):
        cell.under(np.array([start, x.high]), np.ones(2), PRIOR, 0.12 if step else 0.05)
        cell.text(start, 1, word, (6, 12), "left")
    cell.between(np.array([0, factor]), np.full(2, 0.3), np.full(2, 0.62), POSTERIOR, 0.85)
    cell.upright(paper := _with_paper_priors(), TRUTH)
    cell.text(paper, 0, "with the paper's priors", (6, -14), "left")
    cell.frame()
    cell.title(f"Two components over one, for PSR {REAL}")
    cell.x_axis("log₁₀ B", most=10)


def _show(values: Values, context: Context) -> Scene:
    noise = Prior.log_uniform(values["least"], values["most"])
    priors = {"tau": Prior.log_uniform(1e5, values["longest"]), "Qc": noise, "Qs": noise}
    one, two = _fits(priors, context.should_stop)
    factor, error = two.log10_evidence - one.log10_evidence, math.hypot(one.error, two.error)
    drawing = Drawing(len(_SPANS), 2)
    _gauge(drawing, factor)
    marginal_row(drawing, _SPANS, two.posterior, one.posterior, {})
    evidences = f"log₁₀ Z is {two.log10_evidence:.2f} for two, {one.log10_evidence:.2f} for one."
    readout = (
        markup.figure(f"log₁₀ B = {factor:.2f}", format_error(error))
        + markup.tag("p", f"{in_words(factor, error, Two.title, One.title)} {evidences}")
        + method_note(one, two)
    )
    key = ((OVERLAY, "one component"), (POSTERIOR, "two components"))
    return Scene(drawing, readout, load(REAL), {"priors": priors}, key)


LESSON = Lesson(
    slug="evidence",
    title="One component or two?",
    question="How firmly does the real PSR J1359−6038 prefer two components to one?",
    prose=r"""
        <p>A model's evidence is its likelihood averaged over its prior, \(Z = \int
        L(\theta)\,\pi(\theta)\,\mathrm{d}\theta\), and the Bayes factor is \(B =
        Z_\mathrm{two}/Z_\mathrm{one}\).</p>
    """,
    prediction=Prediction(
        "Keep the data, but let both models have torques 10¹⁰ times weaker than the priors now "
        "allow. B will…",
        ("Fall", "Stay the same", "Rise"),
        right=2,
        answer=r"""
            <p>Prior range in which the fit is poor dilutes the average: that is Occam's razor. A
            weak \(Q_\mathrm{c}\) ruins one component but not two, so \(B\) grows, although nothing
            new was observed. Forbid the long \(\tau\) that the data like, and it fades. Quote a
            Bayes factor with its priors. Whatever its size, this one says only that the noise is
            not a plain random walk.</p>
        """,
    ),
    controls=(
        Knob(
            "longest", "log₁₀ longest τ (s)", "The top of τ's prior.", 5.5, 11, 8, 0.1, True, "days"
        ),
        Knob("least", "log₁₀ smallest Q", "The bottom of Qc's and Qs's.", -40, -24, -30, 0.5, True),
        Knob("most", "log₁₀ largest Q", "The top of Qc's and Qs's.", -22.5, -10, -16, 0.5, True),
    ),
    show=_show,
    simulated=False,
)
