"""Lesson 10: a glitch is a known kick, and the twins answer it differently."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kfcore.data import DAY, Frequencies
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.parameters import GLITCH_MJD, GLITCH_TAU
from kfcore.priors import Prior
from kfcore.reports.style import POSTERIOR
from kfcore.results.comparison import in_words
from kfcore.results.text import format_error
from kfcore.settings import Settings

from .. import markup
from ..plots.panels import Drawing
from ..plots.posteriors import draw_marginal
from .lesson import Context, Lesson, Pick, Prediction, Scene, Values, si_knob
from .pictures import factor_bars, measured_spin, method_note, quick_fit

_STAR = typical_star() | {"r": 1.0, "tau": 2e6, "Qc": 1e-25, "Qs": 4e-21}
_DATES = cadence(251, 2000, even=True)
_EPOCH = _DATES[150] - 1
_STARS = {
    "Coupled to a superfluid": "coupled",
    "Rigid": "rigid",
    "Rigid, with a slow recovery": "other",
}
# The time in which each star's crust gives back part of the step.
_RECOVERY = {"coupled": _STAR["tau"], "rigid": math.inf, "other": 6 * _STAR["tau"]}
_TIME, _SPAN = GLITCH_TAU.member("1").name, (5.5, 8.0)
# The twins' noise has one likelihood, so `two` stands for both. Only the recovery differs.
_KNOWN = {"r": _STAR["r"], GLITCH_MJD.member("1").name: _EPOCH}
_TIED, _FREE, _NONE = "a recovery on the noise's τ", "a recovery of its own", "no recovery"
_ANSWERS: dict[str, dict[str, Any]] = {
    _TIED: {"recoveries": 1, "tie_recovery": True, "priors": _KNOWN},
    _FREE: {"recoveries": 1, "priors": _KNOWN | {_TIME: Prior.log_uniform(1e5, 1e8)}},
    _NONE: {"priors": _KNOWN},
}


def _kicked(kind: str, size: float, seed: int) -> Frequencies:
    """The same noise for every star, and the crust's answer to a step in its own spin."""
    data = simulate_frequencies(_STAR, _DATES, 1e-9, seed=seed, name="Lesson 10's star")
    assert data.truth
    since, shared = (_DATES - _EPOCH).clip(0) * DAY, _STAR["r"] / (1 + _STAR["r"])
    step = size * (since > 0) * (1 + shared * np.expm1(-since / _RECOVERY[kind]))
    truth = replace(data.truth, crust=data.truth.crust + step, hidden={})
    return replace(data, residual=data.residual + step, truth=truth)


def _show(values: Values, context: Context) -> Scene:
    data = _kicked(values["star"], values["size"], context.seed)
    common = {"start": "stationary", "glitch": (_EPOCH,)}
    fits = {
        name: quick_fit(Problem(data, Settings().but(**common, **changes)), context.should_stop)
        for name, changes in _ANSWERS.items()
    }
    drawing, tied, free = Drawing(3, 2), fits[_TIED], fits[_FREE].posterior
    measured_spin(drawing, data, "Timing noise, and a glitch on day 1,200")
    recovery = _RECOVERY[values["star"]]
    for column, (name, true) in enumerate((("tau", _STAR["tau"]), (_TIME, recovery))):
        draw_marginal(drawing, (column, 1), name, free, None, math.log10(true), span=_SPAN)
    factors = {name: tied.log10_evidence - fits[name].log10_evidence for name in (_FREE, _NONE)}
    rival = min(factors, key=factors.__getitem__)
    labels = {"its own time": factors[_FREE], "no recovery": factors[_NONE]}
    factor_bars(drawing, 2, "Recovery on τ, over…", labels, list(labels)[rival == _NONE])
    error = math.hypot(tied.error, fits[rival].error)
    readout = (
        markup.figure(f"log₁₀ B = {factors[rival]:.2f}", format_error(error))
        + markup.tag("p", in_words(factors[rival], error, _TIED, rival))
        + method_note(*fits.values())
    )
    key = ((POSTERIOR, "the noise's τ and the recovery's τd, each fitted freely"),)
    return Scene(drawing, readout, data, {**common, **_ANSWERS[_TIED]}, key)


LESSON = Lesson(
    slug="glitch",
    title="A glitch",
    question="Can anything tell the twins apart?",
    prose=r"""
        <p>In noise we never know the kick, only the answer to it. A glitch is a kick that we can
        see: the crust's spin jumps. A rigid star would simply keep its new spin.</p>
    """,
    prediction=Prediction(
        "A crust that is coupled to a superfluid as heavy as itself gives back half of its step. "
        "It does so in a time that is…",
        ("The τ of its noise", "Set by the glitch's size", "Unrelated to either"),
        right=0,
        answer=r"""
            <p>One friction answers every kick. A rigid star might recover for some other reason,
            but the times would agree only by chance. So a match is evidence for coupling, and not
            proof: it can be no stronger than the noise's \(\tau\) is sharp.</p>
        """,
    ),
    controls=(
        si_knob("size", "Size of the glitch", "The step in Ωc.", "rad/s", -7.0, -4.8, -5.2),
        Pick("star", "The star is really", "All three have the same noise.", _STARS, "coupled"),
    ),
    show=_show,
)
