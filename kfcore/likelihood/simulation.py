"""Simulated pulsars, whose truth is known.

Paths are exact at any spacing, and are held as residuals, so that errors of 1e-15 rad/s on a spin
of 50 rad/s are meaningful.
"""

from collections.abc import Mapping

import numpy as np

from kfcore.data import DAY, Array, BothSpins, Frequencies, Notice, SpinLine, Toas, Truth
from kfcore.errors import InputError
from kfcore.parameters import MODELS, read_prior
from kfcore.settings import OPTIONS
from kfcore.statespace.model import EFAC, EQUAD, LAG, ORDER, SPINDOWN, stationary_variance
from kfcore.statespace.paths import draw_path

# A star much like PSR J1359−6038.
DEFAULT_PARAMETERS = {
    "r": 3.0,
    "tau": 1e7,
    "Qc": 1.5e-24,
    "Qs": 2e-22,
    "lag": -1e-5,
    "spindown": -2.4472e-12,
    "efac": 1.0,
    "equad": 0.0,
}
DEFAULT_OMEGA = 49.2766
FIRST_MJD = 57000.0

_NOTICE = Notice("These data are simulated.")

Seed = int | np.random.Generator


def cadence(n_points: int, span_days: float, *, even: bool = False, seed: Seed = 0) -> Array:
    """Observing dates, evenly spaced or at random, with one at each end of the span."""
    if n_points < 3 or not 0 < span_days < np.inf:
        raise InputError("A simulation needs at least 3 points and a positive span.")
    if even:
        return FIRST_MJD + np.linspace(0, span_days, n_points)
    # A stream of its own, so that dates and noise are independent even under one seed.
    inner = np.sort(np.random.default_rng(seed).spawn(1)[0].random(n_points - 2))
    return FIRST_MJD + span_days * np.concatenate([[0], inner, [1]])


class _Star:
    """One realisation of the model, ready to be observed."""

    def __init__(
        self,
        parameters: Mapping[str, float],
        mjd: Array,
        error: Array | float,
        model: str,
        omega: float,
        seed: Seed,
        *,
        stationary: bool,
    ) -> None:
        chosen = MODELS[OPTIONS["model"].checked(model)]
        given = {name: p.low for name, p in (read_prior(*item) for item in parameters.items())}
        values = DEFAULT_PARAMETERS | given | dict(chosen.pinned)
        self.mjd = np.asarray(mjd, dtype=float)
        self.error = np.broadcast_to(np.asarray(error, dtype=float), self.mjd.shape)
        if not (np.diff(self.mjd) >= 0).all() or not (self.error > 0).all() or not omega > 0:
            raise InputError("A simulation needs dates in order, and a positive spin and errors.")
        self.theta = theta = np.array([values[name] for name in ORDER])
        self.rng = np.random.default_rng(seed)
        self.scatter = np.hypot(theta[EFAC] * self.error, theta[EQUAD])
        z = self.rng.standard_normal(len(self.mjd) + 1)
        self.noise = self.scatter * z[1:]
        if stationary:
            excess = np.sqrt(stationary_variance(theta)) * z[0]
        else:
            # In the paper's start, Ωc and Ωs scatter independently about the first measurement.
            excess = self.scatter[0] * z[0] - self.noise[0]
        seconds = (self.mjd - self.mjd[0]) * DAY
        self.phase, self.crust, excess = draw_path(seconds, theta, excess, self.rng).T
        self.superfluid = self.crust - excess
        self.line = SpinLine(round(float(self.mjd[[0, -1]].mean())), omega, float(theta[SPINDOWN]))
        known = {name: values[name] for name in chosen.parameters}
        self.truth = Truth(known, self.mjd, self.crust.copy(), self.superfluid)


def simulate_frequencies(
    parameters: Mapping[str, float],
    mjd: Array,
    error: Array | float,
    *,
    model: str = "two",
    start: str = "stationary",
    superfluid_error: float | None = None,
    omega: float = DEFAULT_OMEGA,
    seed: Seed = 0,
    name: str = "Simulated pulsar",
) -> Frequencies:
    """Measurements of Ωc with stated errors `error` (rad/s), and of Ωs if it is given an error.

    Parameters that are left out take `DEFAULT_PARAMETERS`. The true scatter follows efac and equad,
    so these misstate the errors. `start` is the one that the filter will assume.
    """
    stationary = OPTIONS["start"].checked(start) == "stationary"
    star = _Star(parameters, mjd, error, model, omega, seed, stationary=stationary)
    common = {
        "name": name,
        "mjd": star.mjd,
        "residual": star.crust + star.noise,
        "error": star.error,
        "reference": star.line,
        "notices": (_NOTICE,),
        "truth": star.truth,
    }
    if superfluid_error is None:
        return Frequencies(**common)
    errors = np.full(len(star.mjd), superfluid_error)
    measured = star.rng.normal(star.superfluid - star.theta[LAG], errors)
    return BothSpins(**common, superfluid=measured, superfluid_error=errors)


def simulate_toas(
    parameters: Mapping[str, float],
    mjd: Array,
    error: Array | float,
    *,
    model: str = "two",
    omega: float = DEFAULT_OMEGA,
    seed: Seed = 0,
    name: str = "Simulated pulsar",
) -> Toas:
    """Timing residuals with stated errors `error` (s), from a star in equilibrium."""
    star = _Star(parameters, mjd, error, model, omega, seed, stationary=True)
    return Toas(
        name=name,
        mjd=star.mjd,
        residual=star.noise - star.phase / omega,
        error=star.error,
        reference=star.line,
        notices=(_NOTICE,),
        truth=star.truth,
    )
