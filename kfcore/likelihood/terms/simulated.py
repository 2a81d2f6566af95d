"""Adding the terms to simulated data, from the same declarations that a fit uses."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from kfcore.data import DAY, YEAR, Array, BothSpins, Glitch, Recovery, Series, Toas
from kfcore.errors import InputError
from kfcore.likelihood.glitches.site import rotation
from kfcore.likelihood.terms.backends import backend_labels
from kfcore.likelihood.terms.braking import Braking
from kfcore.likelihood.terms.dispersion import Dispersion
from kfcore.likelihood.terms.jitter import Jitter
from kfcore.likelihood.terms.term import Term, Wander
from kfcore.models import find_model
from kfcore.parameters import (
    BACKEND_EFAC,
    BACKEND_EQUAD,
    DM_NOISE,
    ECORR,
    F2,
    GLITCH_FRACTIONS,
    GLITCH_MJD,
    GLITCH_RATIOS,
    GLITCH_SIZE,
    GLITCH_SLOPE,
    GLITCH_TAU,
    Parameter,
)
from kfcore.priors import Prior

S = TypeVar("S", bound=Series)

# The tim flag that simulated backends get.
BACKEND_FLAG = "be"


def _path(wander: Wander, mjd: Array, rng: np.random.Generator) -> Array:
    """At unit size."""
    scores = rng.standard_normal(len(mjd))
    if wander.renewed is not None:
        return scores[np.cumsum(wander.renewed) - 1]
    return np.cumsum(scores * np.sqrt(np.diff(mjd, prepend=mjd[0]) * DAY / YEAR))


def _turned(data: S, turns: Array, hertz: Array) -> S:
    """With a signal added to the whole star's rotation."""
    assert data.truth
    phase, spin, truth = math.tau * turns, math.tau * hertz, data.truth
    seen = -phase / data.reference.omega if isinstance(data, Toas) else spin
    both: Any = {"superfluid": data.superfluid + spin} if isinstance(data, BothSpins) else {}
    states = find_model(truth.model).shown_states()
    hidden = {state.name: truth.hidden[state.name] + spin * state.is_spin for state in states}
    truth = replace(truth, crust=truth.crust + spin, hidden=hidden)
    return replace(data, residual=data.residual + seen, truth=truth, **both)


def glitch_values(dates: Sequence[float], n_recoveries: int) -> dict[str, float]:
    """Typical glitches at these dates."""
    values = {}
    for number, mjd in enumerate(dates, 1):
        times = (GLITCH_TAU, *GLITCH_RATIOS)[:n_recoveries]
        families = (GLITCH_SIZE, GLITCH_SLOPE, *times, *GLITCH_FRACTIONS[:n_recoveries])
        values[GLITCH_MJD.member(str(number)).name] = mjd
        values |= {each.member(str(number)).name: each.typical or 0.0 for each in families}
    return values


def _glitch(data: Series, label: str, left: dict[str, float]) -> Glitch:
    """The glitch whose parameters carry this label. They are taken out of `left`."""

    def taken(family: Parameter, default: float | None = None) -> float:
        if (name := family.member(label).name) not in left and default is None:
            raise InputError(f"Simulating glitch {label} needs a value for {name}.")
        return left.pop(name, default or 0.0)

    line, mjd = data.reference, taken(GLITCH_MJD)
    if not data.mjd[0] < mjd < data.mjd[-1]:
        span = f"MJD {data.mjd[0]:.0f} to {data.mjd[-1]:.0f}"
        raise InputError(f"A glitch at MJD {mjd:g} is outside the simulation, {span}.")
    spin = line.omega + line.spindown * (mjd - line.epoch_mjd) * DAY
    whole, days, recoveries = taken(GLITCH_SIZE) * spin / math.tau, 1 / DAY, []
    for time, fraction in zip((GLITCH_TAU, *GLITCH_RATIOS), GLITCH_FRACTIONS, strict=True):
        if any(family.member(label).name in left for family in (time, fraction)):
            recoveries.append(Recovery(taken(fraction) * whole, days := days * taken(time)))
    lasting = whole - sum(recovery.step for recovery in recoveries)
    slope = taken(GLITCH_SLOPE, 0.0) * line.spindown / math.tau
    return Glitch(mjd, 0.0, lasting, slope, 0.0, tuple(recoveries))


def _backend_noise(
    toas: Toas, noise: Array, left: dict[str, float], rng: np.random.Generator
) -> Array:
    """What each backend's efac and equad add to the white `noise`. They are taken out of `left`."""
    labels, groups = backend_labels(toas, BACKEND_FLAG)
    efac, equad = (
        np.array([left.pop(family.member(label).name, default) for label in labels])[groups]
        for family, default in ((BACKEND_EFAC, 1.0), (BACKEND_EQUAD, 0.0))
    )
    return (efac - 1) * noise + rng.normal(0, equad)


def with_terms(data: S, given: Mapping[str, float], noise: Array, rng: np.random.Generator) -> S:
    """Add the terms whose parameters are `given`. `noise` is the data's own white noise."""
    left = dict(given)
    if F2.name in left:
        f2, term = left.pop(F2.name), Braking(data, data.reference.epoch_mjd, 1.0)
        data = _turned(data, *(f2 * term.shapes({}, data.mjd, k)[:, 0, 0] for k in (0, 1)))
    if labels := {match[1] for name in left if (match := re.match(r"glitch([^_]*)_", name))}:
        glitches = [_glitch(data, label, left) for label in sorted(labels)]
        data = _turned(data, *(rotation(glitches, data.mjd, k) for k in (0, 1)))
    assert data.truth
    residual, hidden = data.residual, dict(data.truth.hidden)
    if isinstance(data, Toas):
        terms: list[Term] = []
        if left.pop(ECORR.name, None) is not None:
            terms.append(Jitter(data, Prior.fixed(given[ECORR.name]), sampled=True))
        if left.pop(DM_NOISE.name, None) is not None:
            terms.append(Dispersion(data))
        for wander in (wander for term in terms for wander in term.wanders):
            path = given[str(wander.size)] * _path(wander, data.mjd, rng)
            residual = residual + wander.seen * path
            hidden |= {wander.state.name: path} if wander.state else {}
        if left and BACKEND_FLAG in data.flags:
            residual = residual + _backend_noise(data, noise, left, rng)
    if left:
        needs = "TOAs from that backend" if isinstance(data, Toas) else "TOAs"
        raise InputError(f"Simulating {next(iter(left))} needs {needs}.")
    truth = replace(data.truth, parameters={**data.truth.parameters, **given}, hidden=hidden)
    return replace(data, residual=residual, truth=truth)
