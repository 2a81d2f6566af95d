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


class _Glitch:
    """Its amplitudes are any step in phase, the lasting steps in ν and ν̇, and the recoveries.

    While an epoch stays between the same two TOAs, moving it is the same as a step in phase. So it
    is integrated out as one, unless it has to be sampled.
    """

    def __init__(self, site: Site, epoch: str | None, times: Sequence[str], *, of_toas: bool):
        self.site, self.epoch_name, self._times = site, epoch, times
        self.has_phase = of_toas and (site.phase_free or epoch is None)

    def epoch(self, values: Values) -> Array:
        return np.atleast_1d(values[self.epoch_name] if self.epoch_name else self.site.rough.mjd)

    def time_scales(self, values: Values, tied: str | None) -> list[Array]:
        own = accumulate((values[name] for name in self._times), mul)
        return [*([values[tied]] if tied else []), *own]

    def priors(self, values: Values, n_recoveries: int) -> list[tuple[Any, float]]:
        site, rough = self.site, self.site.rough
        size = max(math.hypot(rough.f0, site.f0_error), SMALLEST)
        slope = math.hypot(_WIDTH * rough.f1, 3 * site.f1_error)
        priors: list[tuple[Any, float]] = [(rough.f0, _WIDTH * size), (rough.f1, slope)]
        if self.has_phase:
            turns = size * (site.window[1] - site.window[0]) * DAY / math.sqrt(math.tau)
            mean = rough.phase + rough.f0 * (self.epoch(values) - rough.mjd) * DAY
            priors.insert(0, (mean, turns + site.phase_free))
        return priors + [(0.0, _FRACTION * size)] * n_recoveries


class Glitches(Term):
    """With `is_windowed`, the data are local frequencies, and the sites come from their TOAs."""

    def __init__(
        self, data: Series, sites: Sequence[Site], settings: Settings, *, is_windowed: bool
    ) -> None:
        model, self.n_recoveries = find_model(settings.model), settings.recoveries
        self.is_windowed = is_windowed
        self.tied = model.recovery_time if settings.tie_recovery else None
        if settings.tie_recovery and self.tied is None:
            text = f"The model {model.name} has no single coupling time, so every recovery is free."
            self.notices = (Notice(text),)
        n_times = self.n_recoveries - bool(self.tied)
        # An epoch matters to a recovery, and to any point that it may pass.
        wanted = [
            bool(self.n_recoveries or site.spans_points) and (site.phase_free or not is_windowed)
            for site in sites
        ]
        is_crowded = sum(wanted) + len(sites) * self.n_recoveries > _MOST_SAMPLED
        parameters: dict[str, Parameter] = {}
        self.glitches = []
        for number, (site, is_wanted) in enumerate(zip(sites, wanted, strict=True), 1):
            epoch = replace(GLITCH_MJD.member(str(number)), prior=Prior.uniform(*site.window))
            is_sampled = (is_wanted and not is_crowded) or epoch.name in settings.priors
            label, served = ("_all", sites) if is_crowded else (str(number), [site])
            times = [
                replace(GLITCH_TAU.member(label), prior=_time_prior(data, served)),
                *(replace(ratio.member(label), prior=_RATIOS) for ratio in GLITCH_RATIOS),
            ][:n_times]
            parameters |= {p.name: p for p in (*[epoch] * is_sampled, *times)}
            self.glitches.append(
                _Glitch(
                    site, epoch.name if is_sampled else None, [p.name for p in times],
                    of_toas=isinstance(data, Toas),
                )
            )  # fmt: skip
        self.parameters = tuple(parameters.values())
        self.n_amplitudes = sum(g.has_phase + 2 + self.n_recoveries for g in self.glitches)
        self.shapes_vary = bool(parameters or self.tied)
        if is_crowded:
            shared = ", and they share their recovery times" if n_times else ""
            text = f"With {len(sites)} glitches, each is held in its likeliest gap{shared}."
            self.notices += (Notice(text),)

    def shapes(self, values: Values, mjd: Array, derivative: int) -> Array:
        count = (
            max((np.size(values[name]) for name in values), default=1) if self.shapes_vary else 1
        )
        shapes, column = np.zeros((len(mjd), self.n_amplitudes, count)), 0
        for glitch in self.glitches:
            epoch = glitch.epoch(values)
            rows = np.flatnonzero(mjd > epoch.min())
            seconds = (mjd[rows, None] - epoch) * DAY
            steps = [step(seconds, order - derivative) for order in range(1 - glitch.has_phase, 3)]
            times = glitch.time_scales(values, self.tied)
            for shape in (*steps, *(decay(seconds, time, derivative) for time in times)):
                shapes[rows, column] = shape
                column += 1
        return shapes

    def amplitudes(self, values: Values) -> tuple[Array, Array]:
        pairs = [pair for g in self.glitches for pair in g.priors(values, self.n_recoveries)]
        means, widths = zip(*pairs, strict=True)
        return np.array(np.broadcast_arrays(*map(np.atleast_1d, means))), np.array(widths)[:, None]


def _time_prior(data: Series, sites: Sequence[Site]) -> Prior:
    """From the quickest recovery that the points after a glitch could show."""
    waits = []
    for site in sites:
        after = data.mjd[data.mjd >= site.window[1]]
        later = after[after > after[0] + 0.5] if len(after) else after
        waits.append((later[0] if len(later) else data.mjd[-1]) - site.rough.mjd)
    shortest = float(f"{max(np.median(waits) / 2, 0.01) * DAY:.2g}")
    return Prior.log_uniform(shortest, max(_LONGEST_DAYS * DAY, 10 * shortest))
