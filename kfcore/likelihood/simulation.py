"""Simulated pulsars, whose truth is known.

Paths are exact at any spacing, and are held as residuals, so that errors of 1e-15 rad/s on a spin
of 50 rad/s are meaningful.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from kfcore.data import DAY, Array, BothSpins, Frequencies, Notice, SpinLine, Toas, Truth
from kfcore.errors import InputError
from kfcore.likelihood.terms.simulated import BACKEND_FLAG, with_terms
from kfcore.models import find_model, is_common, read_prior
from kfcore.models.model import Model, Scales
from kfcore.models.validation import check_equations, is_built_in
from kfcore.parameters import EFAC, EQUAD, SPINDOWN
from kfcore.priors import Prior
from kfcore.settings import OPTIONS, Settings
from kfcore.statespace.paths import draw_path, scatter

# That of PSR J1359−6038.
DEFAULT_OMEGA = 49.2766
FIRST_MJD = 57000.0

_NOTICE = Notice("These data are simulated.")

Seed = int | np.random.Generator


def typical_star(model: str | type[Model] = Settings.model) -> dict[str, float]:
    """What a simulation uses unless told otherwise. kfcore's own models resemble J1359−6038."""
    star = {}
    for parameter in (*find_model(model).parameters, SPINDOWN, EFAC, EQUAD):
        if parameter.typical is not None:
            star[parameter.name] = parameter.typical
        elif parameter.prior is not None:
            star[parameter.name] = float(parameter.prior.quantile(np.array(0.5)))
    return star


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
        model: str | type[Model],
        omega: float,
        seed: Seed,
        *,
        of_toas: bool,
        paper_start: bool = False,
    ) -> None:
        chosen, typical = find_model(model), typical_star(model)
        given = dict(read_prior(*item, chosen.name) for item in parameters.items())
        own = [*typical, *(parameter.name for parameter in chosen.parameters)]
        self.values = values = typical | {n: prior.low for n, prior in given.items() if n in own}
        # The parameters of other models are ignored, so that one set can serve several.
        self.further = {n: p.low for n, p in given.items() if n not in own and is_common(n)}
        self.mjd = np.asarray(mjd, dtype=float)
        self.error = np.broadcast_to(np.asarray(error, dtype=float), self.mjd.shape)
        if not (np.diff(self.mjd) >= 0).all() or not (self.error > 0).all() or not omega > 0:
            raise InputError("A simulation needs dates in order, and a positive spin and errors.")
        self.line = SpinLine(round(float(self.mjd[[0, -1]].mean())), omega, values[SPINDOWN.name])
        seconds = (self.mjd - self.mjd[0]) * DAY
        scales = Scales.of(seconds, omega, self.line.spindown, of_toas=of_toas)
        fixed = {name: Prior.fixed(value) for name, value in values.items()}
        if not is_built_in(chosen):
            check_equations(chosen, fixed, scales)
        chosen.check_priors(fixed, scales)
        star = chosen(values, scales)
        system = star.dynamics().integrated()

        self.rng = rng = np.random.default_rng(seed)
        errors = np.hypot(values[EFAC.name] * self.error, values[EQUAD.name])
        z, n = rng.standard_normal(len(self.mjd) + 1), len(system.drift)
        self.noise = errors * z[1:]
        # A seed gives the same torques on the crust to every model of up to two components.
        scores = rng.standard_normal((len(self.mjd), max(n, 3)))
        scores[0, 2] = z[0]
        start = scatter(system.equilibrium().T, scores[:1, :n])[0]
        if paper_start and chosen.has_paper_start:
            # Every spin then scatters independently about the first measurement.
            start[2:] = errors[0] * scores[0, 2:n] - self.noise[0]
        self.phase, self.crust, *paths = draw_path(system, seconds, start, scores[:, :n]).T
        self.states = {state.name: state for state in chosen.shown_states()}
        with np.errstate(all="ignore"):
            derived = {name: float(np.ravel(x)[0]) for name, x in star.derive().items()}
        hidden = dict(zip(self.states, paths, strict=True))
        self.truth = Truth(chosen.name, values, derived, self.mjd, self.crust.copy(), hidden)


def simulate_frequencies(
    parameters: Mapping[str, float],
    mjd: Array,
    error: Array | float,
    *,
    model: str | type[Model] = Settings.model,
    start: str = "stationary",
    superfluid_error: float | None = None,
    omega: float = DEFAULT_OMEGA,
    seed: Seed = 0,
    name: str = "Simulated pulsar",
) -> Frequencies:
    """Measurements of Ωc with stated errors `error` (rad/s), and of Ωs if it is given an error.

    Parameters that are left out take their typical values. The true scatter follows efac and
    equad, so these misstate the errors. `start` is the one that the filter will assume.
    """
    paper = OPTIONS["start"].checked(start) == "paper"
    star = _Star(parameters, mjd, error, model, omega, seed, of_toas=False, paper_start=paper)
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
        return with_terms(Frequencies(**common), star.further, star.noise, star.rng)
    errors, fluid = np.full(len(star.mjd), superfluid_error), star.states.get("superfluid")
    lag = star.values[fluid.lag] if fluid and fluid.lag else 0.0
    measured = star.rng.normal(star.truth.superfluid - lag, errors)
    both = BothSpins(**common, superfluid=measured, superfluid_error=errors)
    return with_terms(both, star.further, star.noise, star.rng)


def simulate_toas(
    parameters: Mapping[str, float],
    mjd: Array,
    error: Array | float,
    *,
    model: str | type[Model] = Settings.model,
    omega: float = DEFAULT_OMEGA,
    seed: Seed = 0,
    name: str = "Simulated pulsar",
    frequency_mhz: Array | float | None = None,
    backends: Sequence[str] | None = None,
) -> Toas:
    """Timing residuals with stated errors `error` (s), from a star in equilibrium.

    The parameters may include F2, ecorr, dm_noise (given each TOA's `frequency_mhz`), and efac_X
    and equad_X (given the name X of each TOA's backend, which becomes its flag -be).
    """
    star = _Star(parameters, mjd, error, model, omega, seed, of_toas=True)
    if backends is not None and len(backends) != len(star.mjd):
        raise InputError("A simulation needs the name of a backend for each TOA.")
    if frequency_mhz is not None and np.ndim(frequency_mhz) == 0:
        frequency_mhz = np.full(len(star.mjd), frequency_mhz)
    toas = Toas(
        name=name,
        mjd=star.mjd,
        residual=star.noise - star.phase / omega,
        error=star.error,
        reference=star.line,
        notices=(_NOTICE,),
        truth=star.truth,
        frequency_mhz=None if frequency_mhz is None else np.asarray(frequency_mhz),
        flags={} if backends is None else {BACKEND_FLAG: np.array(backends, dtype=str)},
    )
    return with_terms(toas, star.further, star.noise, star.rng)
