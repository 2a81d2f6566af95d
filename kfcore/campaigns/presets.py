"""Injection experiments: those in the appendices of O'Neill et al. (2024), and one on TOAs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from kfcore.data import DAY, Array, Frequencies, Toas
from kfcore.errors import InputError
from kfcore.likelihood.simulation import cadence, simulate_frequencies, simulate_toas
from kfcore.models import Two, all_models, find_model, find_parameter
from kfcore.models.model import Scales
from kfcore.parameters import Parameter
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.timing.examples import EXAMPLES, TWIN
from kfcore.timing.selection import frequencies

_PAPER_PRIORS = {p.name: p.prior for p in Two.parameters if p.prior is not None} | {
    "spindown": Prior.uniform(-2.5323e-12, -2.3621e-12)
}
_OMEGA = 10.0


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """How stars are drawn, observed and fitted.

    Each star is drawn from `priors` and fitted with the same. The fit also samples `nuisances`,
    which are not drawn. `route` says what is fitted: frequencies, TOAs, the local frequencies of
    those TOAs, or exact frequencies with the dates and errors of the local ones.
    """

    name: str
    title: str
    description: str
    model: str = Two.name
    route: Literal["frequencies", "toas", "windowed", "exact"] = "frequencies"
    priors: Mapping[str, Prior] = field(default_factory=_PAPER_PRIORS.copy)
    nuisances: Mapping[str, Prior] = field(default_factory=dict)
    # Random dates with one stated error (rad/s, or s for TOAs). Without an error, the dates,
    # errors and spin are those of J1359−6038.
    n_points: int = 1000
    span_days: float = 1000.0
    error: float | None = None
    # The true scatter over the stated error.
    true_efac: float = 1.0
    window_days: float = Settings.window_days

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the parameters that are drawn and recovered."""
        return tuple(self.priors)

    def parameter(self, name: str) -> Parameter:
        return find_parameter(name, self.model)

    def of_model(self, name: str) -> "Experiment":
        """The same observations of another kind of star, drawn from its default priors."""
        if (model := find_model(name)).name == self.model:
            return self
        mjd, _, omega = self._schedule(np.random.default_rng(0))
        scales = Scales.of((mjd - mjd[0]) * DAY, omega, 0.0, of_toas=self.route == "toas")
        dropped = [p.name for p in find_model(self.model).parameters]
        dropped += ["spindown"] * (not model.has_mean_spindown)
        kept = {n: prior for n, prior in self.priors.items() if n not in dropped}
        return replace(
            self, name=f"{self.name}-{model.name}", title=f"{self.title}, {model.title}",
            model=model.name, priors=model.default_priors(scales) | kept,
        )  # fmt: skip

    @property
    def settings(self) -> Settings:
        """The fit, with the start that the simulation uses."""
        priors = {**self.priors, **self.nuisances}
        if self.route == "toas":
            # The timing model takes up the spin-down, under a flat prior.
            priors.pop("spindown", None)
            return Settings(model=self.model, domain="toa", priors=priors)
        start = "paper" if self.route == "frequencies" else "stationary"
        return Settings(model=self.model, start=start, window_days=self.window_days, priors=priors)

    def draw(self, rng: np.random.Generator) -> dict[str, float]:
        """One star's parameters."""
        return {name: float(p.quantile(rng.random(1))[0]) for name, p in self.priors.items()}

    def _schedule(self, rng: np.random.Generator) -> tuple[Array, Array | float, float]:
        if self.error is not None:
            return cadence(self.n_points, self.span_days, seed=rng), self.error, _OMEGA
        twin = EXAMPLES[TWIN]()
        assert isinstance(twin, Toas)
        return twin.mjd, twin.scaled_error, twin.reference.omega

    def observe(self, star: Mapping[str, float], rng: np.random.Generator) -> Frequencies | Toas:
        """Simulate the data that are fitted."""
        values, settings = {"efac": self.true_efac, **star}, self.settings
        mjd, error, omega = self._schedule(rng)
        if self.route != "frequencies":
            toas = simulate_toas(values, mjd, error, model=self.model, omega=omega, seed=rng)
            if self.route != "exact":
                return toas
            windows = frequencies(toas, settings)
            mjd, error = windows.mjd, windows.error
        return simulate_frequencies(
            values, mjd, error, model=self.model, start=settings.start, omega=omega, seed=rng
        )


def _noisy(exponent: int, adjective: str, variance: str) -> Experiment:
    return Experiment(
        name=f"noise-{adjective}",
        title=f"{adjective.capitalize()} noise",
        description=f"1,000 frequencies over 1,000 days, with error variance {variance} rad² s⁻².",
        error=10 ** (exponent / 2),
    )


def _misstated(name: str, stated: float, true: float, how: str) -> tuple[Experiment, Experiment]:
    trusted = Experiment(
        name=name,
        title=f"{name.capitalize()} errors",
        description=f"The error bars are 100 times too {how}, and the fit believes them.",
        error=stated**0.5,
        true_efac=(true / stated) ** 0.5,
    )
    return trusted, replace(
        trusted,
        name=f"{name}-sampled",
        title=f"{trusted.title}, sampled",
        description=f"The error bars are 100 times too {how}, and the fit samples their scale.",
        nuisances={"efac": Prior.log_uniform(1e-3, 1e3)},
    )


def _windows(
    name: str, toas: str, error: float | None, window_days: float
) -> tuple[Experiment, Experiment]:
    windowed = Experiment(
        name=f"windowed-{name}",
        title=f"Windowed, {name} cadence",
        description=f"Local frequencies are fitted to {toas}.",
        route="windowed",
        nuisances={"efac": Prior.log_uniform(0.1, 10), "equad": Prior.log_uniform(1e-18, 1e-6)},
        error=error,
        window_days=window_days,
    )
    return windowed, replace(
        windowed,
        name=f"exact-{name}",
        title=f"Exact, {name} cadence",
        description=f"The spin is measured directly, with the dates and errors of {toas}.",
        route="exact",
    )


PRESETS: dict[str, Experiment] = {
    experiment.name: experiment
    for experiment in (
        Experiment(
            name="ideal",
            title="Ideal data",
            description="1,000 frequencies over 1,000 days, with error variance 10⁻³⁰ rad² s⁻².",
            error=1e-15,
        ),
        _noisy(-24, "low", "10⁻²⁴"),
        _noisy(-20, "medium", "10⁻²⁰"),
        _noisy(-16, "high", "10⁻¹⁶"),
        *_misstated("overstated", 1e-23, 1e-27, "large"),
        *_misstated("understated", 1e-27, 1e-23, "small"),
        # So short a window is always lengthened to three TOAs.
        *_windows("random", "triples of 1,000 almost perfect TOAs over 1,000 days", 1e-16, 1e-3),
        *_windows("real", "10-day windows of TOAs like those of J1359−6038", None, 10.0),
        Experiment(
            name="toa",
            title="TOAs fitted directly",
            description="428 TOAs like those of J1359−6038, with unknown efac and equad.",
            route="toas",
            priors=_PAPER_PRIORS
            | {"efac": Prior.log_uniform(0.1, 10), "equad": Prior.log_uniform(1e-8, 1e-2)},
        ),
    )
}


def find_experiment(preset: str, model: str = Two.name) -> Experiment:
    """A model's name stands for the preset `toa` with that model."""
    if preset in PRESETS:
        return PRESETS[preset].of_model(model)
    if preset in all_models() and model in (preset, Two.name):
        return PRESETS["toa"].of_model(preset)
    raise InputError(f"There is no preset {preset!r}; choose {', '.join(PRESETS)}, or a model.")
