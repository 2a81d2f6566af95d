"""Lesson 8: a Bayes factor is only as good as what it is set against."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from kfcore.data import DAY, Array, Frequencies, Pulsar
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_frequencies, typical_star
from kfcore.loading import load
from kfcore.models import One, Periodic, PowerLaw, Two, find_model
from kfcore.reports.style import DATA, OVERLAY, POSTERIOR
from kfcore.results.comparison import in_words
from kfcore.results.text import format_error
from kfcore.settings import Settings
from kfcore.statespace.spectra import spectra
from kfcore.timing.examples import REAL

from .. import markup
from ..plots.panels import Axis, Drawing
from .lesson import Context, Lesson, Pick, Prediction, Scene, Values
from .pictures import MARGINS, Fit, factor_bars, method_note, quick_fit, scatter, spin_cell

_RIVALS = {"A random walk": One.name, "A power law": PowerLaw.name, "A swing": Periodic.name}
_STARS = {
    "The real J1359−6038": "real",
    "Simulated: a pure power law": PowerLaw.name,
    "Simulated: two components": Two.name,
}
_SIMULATED = {
    PowerLaw.name: {"gamma": 5.2},
    Two.name: {"tau": 3e6, "Qc": 1e-25, "Qs": 1e-21},
}
_DRAWS = 200


def _pulsar(kind: str, seed: int) -> Pulsar:
    if kind not in _SIMULATED:
        return load(REAL)
    star, dates = typical_star(kind) | _SIMULATED[kind], cadence(250, 2500, even=True)
    return simulate_frequencies(star, dates, 1e-9, model=kind, seed=seed, name="Lesson 8's star")


@lru_cache(8)
def _fits(kind: str, seed: int) -> Mapping[str, tuple[Problem, Fit]]:
    """Remembered, since the choice of a rival makes no difference to them."""
    pulsar, start = _pulsar(kind, seed), "stationary" if kind in _SIMULATED else "paper"
    problems = (
        Problem(pulsar, Settings(model=m, start=start)) for m in (Two.name, *_RIVALS.values())
    )
    return {p.model.name: (p, quick_fit(p, lambda: False)) for p in problems}


def _band(problem: Problem, found: Fit, x: Array) -> Array:
    """The 5%, 50% and 95% points of log₁₀ ω²S."""
    draws = {name: samples[:_DRAWS] for name, samples in found.posterior.samples.items()}
    values = problem.batch(draws, min(len(found.posterior), _DRAWS))
    systems = problem.model.systems(values, problem.domain.scales)
    power = np.vstack([spectra(dynamics, 10**x)[..., 0, 0].real for _, dynamics in systems])
    return np.asarray(np.quantile(np.log10(power) + 2 * x, [0.05, 0.5, 0.95], axis=0))


def _spectra(drawing: Drawing, fits: list[tuple[Problem, Fit]]) -> None:
    data = fits[0][0].data
    slowest = math.tau / (data.span_days * DAY)
    x = np.log10(slowest * np.geomspace(1, len(data) / 2, 40))
    bands = [_band(*each, x) for each in fits]
    y = Axis(bands[0][0].min() - 0.3, bands[0][2].max() + 1)
    cell = drawing.cell(1, 1, Axis(x[0], x[-1]), y, MARGINS)
    for (low, middle, high), colour in zip(bands, (POSTERIOR, OVERLAY), strict=True):
        cell.between(x, low, high, colour, 0.25)
        cell.line(x, middle, colour)
    cell.key([(POSTERIOR, Two.title), (OVERLAY, fits[1][0].model.title)])
    cell.frame()
    cell.title("The spectra that they fit", "90% bands")
    cell.x_axis("log₁₀ ω (rad/s)", most=5)
    cell.y_axis("log₁₀ ω²S (rad² s⁻³)")


def _show(values: Values, context: Context) -> Scene:
    kind, rival = values["star"], values["rival"]
    fits = _fits(kind, context.seed if kind in _SIMULATED else 0)
    (problem, two), drawing = fits[Two.name], Drawing(2, 2)
    data = problem.data
    assert isinstance(data, Frequencies)
    reach = np.array([data.residual - np.median(data.error), data.residual + np.median(data.error)])
    cell, scale = spin_cell(drawing, (0, 0), 2, data.mjd, reach, f"The spin of {data.name}")
    cell.error_bars(days := data.mjd - data.mjd[0], scale * data.residual, scale * data.error, DATA)
    scatter(cell, days, scale * data.residual)
    factors = {name: two.log10_evidence - fits[name][1].log10_evidence for name in _RIVALS.values()}
    labels = {name: label for label, name in _RIVALS.items()}
    bars = {labels[name]: factor for name, factor in factors.items()}
    factor_bars(drawing, 0, "Two components over…", bars, labels[rival])
    _spectra(drawing, [fits[Two.name], fits[rival]])
    error = math.hypot(two.error, fits[rival][1].error)
    readout = (
        markup.figure(f"log₁₀ B = {factors[rival]:.2f}", format_error(error))
        + markup.tag("p", in_words(factors[rival], error, Two.title, find_model(rival).title))
        + method_note(*(found for _, found in fits.values()))
    )
    return Scene(drawing, readout, problem.pulsar, {"start": problem.settings.start})


LESSON = Lesson(
    slug="rivals",
    title="Rivals",
    question="Better than what?",
    prose=r"""
        <p>A Bayes factor compares two models, and is silent on all others. A power law,
        \(S \propto \omega^{-\gamma}\), has no physics in it and no time-scale.</p>
    """,
    prediction=Prediction(
        "For the real J1359−6038, two components beat a random walk by 100 to 1. Against a power "
        "law, they will…",
        ("Win again", "Only draw", "Lose by as much"),
        right=1,
        answer=r"""
            <p>What the data reject is the random walk, and a steeper power law does as well. Try
            the simulated power law, which has no superfluid at all. To beat that rival, the data
            must show the spectrum bend, as those of the last star do.</p>
        """,
    ),
    controls=(
        Pick("star", "Star", "The data that all the models are fitted to.", _STARS, "real"),
        Pick("rival", "Rival", "A swing is a spin-down that oscillates.", _RIVALS, PowerLaw.name),
    ),
    show=_show,
)
