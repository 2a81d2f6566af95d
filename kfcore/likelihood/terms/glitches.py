"""Glitches: steps in frequency and spin-down, a part of which may recover."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from kfcore.data import DAY, Array, Notice, Series, Toas
from kfcore.likelihood.glitches.odds import LARGEST, SMALLEST
from kfcore.likelihood.glitches.plan import Plan
from kfcore.likelihood.glitches.site import Site, decay, step
from kfcore.likelihood.terms.term import Term
from kfcore.models import find_model
from kfcore.models.model import Values
from kfcore.parameters import GLITCH_MJD, GLITCH_RATIOS, GLITCH_TAU, Parameter
from kfcore.priors import Prior
from kfcore.settings import Settings

# A Gaussian so many times wider than a step has the density there of the log-uniform prior.
_WIDTH = math.log(LARGEST / SMALLEST) / math.sqrt(math.tau)
# The width of a recovery's prior, as a fraction of the step.
_FRACTION = 0.5
_LONGEST_DAYS = 1000.0
_RATIOS = Prior.log_uniform(2, 50)
# With more than this to sample, epochs are held and the glitches share their recovery times.
_MOST_SAMPLED = 16


class GlitchTerm(Term):
    """Its amplitudes are any step in phase, the lasting steps in ν and ν̇, and the recoveries.

    While an epoch stays between the same two TOAs, moving it is the same as a step in phase. So
    unless it is a parameter, it is integrated out as one. `times` are the first free recovery's
    time and each further one's ratio to the last, and `tied` names one more time, the star's own.
    """

    def __init__(
        self, site: Site, epoch: Parameter | None, times: Sequence[Parameter], tied: str | None,
        *, of_toas: bool,
    ) -> None:  # fmt: skip
        self.site, self.epoch_parameter, self._times, self.tied = site, epoch, times, tied
        self.parameters = (epoch, *times) if epoch else tuple(times)
        self.has_phase = of_toas and (site.phase_free or epoch is None)
        self.n_recoveries = len(times) + bool(tied)
        self.n_amplitudes = self.has_phase + 2 + self.n_recoveries
        self.shapes_vary = bool(self.parameters or tied)

    def epoch(self, values: Values) -> Array:
        sampled = self.epoch_parameter
        return np.atleast_1d(values[sampled.name] if sampled else self.site.rough.mjd)

    def time_scales(self, values: Values) -> list[Array]:
        own = accumulate((values[time.name] for time in self._times), mul)
        return [*([values[self.tied]] if self.tied else []), *own]

    def shapes(self, values: Values, mjd: Array, derivative: int) -> Array:
        epoch, times = self.epoch(values), self.time_scales(values)
        shapes = np.zeros((len(mjd), self.n_amplitudes, max(map(len, [epoch, *times]))))
        rows = np.flatnonzero(mjd > epoch.min())
        seconds = (mjd[rows, None] - epoch) * DAY
        steps = [step(seconds, order - derivative) for order in range(1 - self.has_phase, 3)]
        for column, shape in enumerate([*steps, *(decay(seconds, t, derivative) for t in times)]):
            shapes[rows, column] = shape
        return shapes

    def amplitudes(self, values: Values) -> tuple[Array, Array]:
        site, rough = self.site, self.site.rough
        size = max(math.hypot(rough.f0, site.f0_error), SMALLEST)
        turns = size * (site.window[1] - site.window[0]) * DAY / math.sqrt(math.tau)
        phase = rough.phase + rough.f0 * (self.epoch(values) - rough.mjd) * DAY
        priors: list[tuple[Any, float]] = [
            *[(phase, turns + site.phase_free)] * self.has_phase,
            (rough.f0, _WIDTH * size),
            (rough.f1, math.hypot(_WIDTH * rough.f1, 3 * site.f1_error)),
            *[(0.0, _FRACTION * size)] * self.n_recoveries,
        ]
        means, widths = zip(*priors, strict=True)
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, means))), np.array(widths)[:, None]


def glitch_terms(data: Series, plan: Plan, settings: Settings) -> list[GlitchTerm]:
    """One for each of the plan's glitches. `data` are the points that are fitted."""
    model, sites, of_toas = find_model(settings.model), plan.sites, isinstance(data, Toas)
    tied = model.recovery_time if settings.tie_recovery else None
    # An epoch matters to a recovery, and to any point that it may pass. Local frequencies keep
    # the one that the phase of their TOAs gave.
    is_windowed = isinstance(plan.data, Toas) and not of_toas
    wanted = [
        bool(settings.recoveries and site.phase_free)
        if is_windowed
        else bool(settings.recoveries or site.spans_points)
        for site in sites
    ]
    is_crowded = sum(wanted) + len(sites) * settings.recoveries > _MOST_SAMPLED
    terms = []
    for number, (site, is_wanted) in enumerate(zip(sites, wanted, strict=True), 1):
        epoch = replace(GLITCH_MJD.member(str(number)), prior=Prior.uniform(*site.window))
        is_sampled = (is_wanted and not is_crowded) or epoch.name in settings.priors
        label, served = ("_all", sites) if is_crowded else (str(number), [site])
        times = [
            replace(GLITCH_TAU.member(label), prior=_time_prior(data, served)),
            *(replace(ratio.member(label), prior=_RATIOS) for ratio in GLITCH_RATIOS),
        ][: settings.recoveries - bool(tied)]
        terms.append(GlitchTerm(site, epoch if is_sampled else None, times, tied, of_toas=of_toas))
    if terms and settings.tie_recovery and not tied:
        text = f"The model {model.name} has no single coupling time, so every recovery is free."
        terms[0].notices += (Notice(text),)
    if is_crowded:
        shared = ", and they share their recovery times" * bool(settings.recoveries)
        text = f"With {len(sites)} glitches, each is held in its likeliest gap{shared}."
        terms[0].notices += (Notice(text),)
    if terms and plan.recovers and not settings.recoveries:
        text = "These data show a recovery after a glitch, which now counts as spin noise. "
        terms[0].notices += (Notice(text + "Fit it with --recoveries 1.", "warning"),)
    return terms


def _time_prior(data: Series, sites: Sequence[Site]) -> Prior:
    """From the quickest recovery that the points after a glitch could show."""
    waits = []
    for site in sites:
        after = data.mjd[data.mjd >= site.window[1]]
        later = after[after > after[0] + 0.5] if len(after) else after
        waits.append((later[0] if len(later) else data.mjd[-1]) - site.rough.mjd)
    # Recoveries of some weeks are common, so a long wait must not rule them out.
    wait = max(float(np.median(waits)), 0.02)
    shortest = float(f"{np.clip(10.0, wait / 4, wait / 2) * DAY:.2g}")
    return Prior.log_uniform(shortest, max(_LONGEST_DAYS * DAY, 10 * shortest))
