"""Adding the terms to simulated data, from the same declarations that a fit uses."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from kfcore.data import DAY, YEAR, Array, BothSpins, Series, Toas
from kfcore.errors import InputError
from kfcore.likelihood.terms.backends import backend_labels
from kfcore.likelihood.terms.braking import Braking
from kfcore.likelihood.terms.dispersion import Dispersion
from kfcore.likelihood.terms.jitter import Jitter
from kfcore.likelihood.terms.term import Term, Wander
from kfcore.models import find_model
from kfcore.parameters import BACKEND_EFAC, BACKEND_EQUAD, DM_NOISE, ECORR, F2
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


def _braked(data: S, f2: float) -> S:
    assert data.truth
    term, truth = Braking(data, data.reference.epoch_mjd, 1.0), data.truth
    phase, spin = (math.tau * f2 * term.shapes({}, data.mjd, k)[:, 0, 0] for k in (0, 1))
    seen = -phase / data.reference.omega if isinstance(data, Toas) else spin
    both: Any = {"superfluid": data.superfluid + spin} if isinstance(data, BothSpins) else {}
    states = find_model(truth.model).shown_states()
    hidden = {state.name: truth.hidden[state.name] + spin * state.is_spin for state in states}
    truth = replace(truth, crust=truth.crust + spin, hidden=hidden)
    return replace(data, residual=data.residual + seen, truth=truth, **both)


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
        data = _braked(data, left.pop(F2.name))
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
