"""A pulsar and its settings, resolved into data, a likelihood and priors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from kfcore.data import Array, Notice, Pulsar
from kfcore.errors import InputError
from kfcore.likelihood.base import Likelihood, Track
from kfcore.likelihood.frequencies import FrequencyLikelihood
from kfcore.likelihood.toas import ToaLikelihood
from kfcore.parameters import MODELS, PARAMETERS
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace.compiler import kernel
from kfcore.statespace.model import ORDER
from kfcore.timing.selection import select

LIKELIHOODS: dict[str, Callable[[Any, Settings], Likelihood]] = {
    "frequency": FrequencyLikelihood,
    "toa": ToaLikelihood,
}

# With fewer measurements than this left over, a posterior is mostly its prior.
_FEW_POINTS = 10


@kernel
def _from_cube(cube: Array, base: Array, axes: Array) -> Array:
    thetas = np.empty((len(cube), len(base)))
    for i in range(len(cube)):
        for k in range(len(base)):
            thetas[i, k] = base[k]
        for k in range(len(axes)):
            flat = axes[k, 1] + axes[k, 2] * cube[i, k]
            thetas[i, int(axes[k, 0])] = math.exp(flat) if axes[k, 3] else flat
    return thetas


class Problem:
    """What is to be inferred.

    Only the parameters in `sampled` are searched, on the unit cube. Those that the likelihood
    integrates out, or does not depend on, are drawn afterwards by `complete`.
    """

    def __init__(self, pulsar: Pulsar, settings: Settings) -> None:
        self.pulsar, self.settings = pulsar, settings
        self.model = MODELS[settings.model]
        self.likelihood = LIKELIHOODS[settings.domain](select(pulsar, settings), settings)
        self.data = self.likelihood.data
        self.default_priors = self.likelihood.default_priors()
        self.priors: dict[str, Prior] = {
            name: settings.priors.get(name, self.default_priors[name])
            for name in self.model.parameters
            if name in self.default_priors
        }
        self._integrated = self.likelihood.integrated(self.priors)
        varied = [name for name, prior in self.priors.items() if not prior.is_fixed]
        self._inert = [name for name in varied if name in self.likelihood.inert]
        self.sampled = tuple(n for n in varied if n not in (*self._integrated, *self._inert))
        self.free = tuple(n for n in ORDER if n in (*varied, *self._integrated))

        middle = {name: prior.quantile(np.array(0.5)) for name, prior in self.priors.items()}
        values = {"spindown": self.data.reference.spindown, **middle, **self.model.pinned}
        self._base = np.array([values[name] for name in ORDER], dtype=float)
        axes = [
            (ORDER.index(n), *self.priors[n].flat_range, self.priors[n].is_log)
            for n in self.sampled
        ]
        self._axes = np.array(axes, dtype=float).reshape(-1, 4)

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the data, and those that the settings give rise to."""
        found = list(self.data.notices)
        if unused := [name for name in self.settings.priors if name not in self.priors]:
            found.append(Notice(f"This model and domain take no value for {', '.join(unused)}."))
        for name, prior in self.priors.items():
            if name not in self.settings.priors and PARAMETERS[name].prior not in (None, prior):
                found.append(Notice(f"To suit this pulsar, the prior on {name} is {prior}."))
        if self.likelihood.n_free < _FEW_POINTS:
            text = f"{len(self.data)} {self.data.noun} are too few to say much about the noise."
            found.append(Notice(text, "warning"))
        return tuple(found)

    def thetas(self, cube: Array) -> Array:
        """Parameter sets from points of the unit cube, of shape (n, len(sampled))."""
        return _from_cube(np.ascontiguousarray(cube), self._base, self._axes)

    def log_likelihood(self, cube: Array) -> Array:
        """ln L at points of the unit cube, averaged over the parameters that are not sampled."""
        values = self.likelihood.marginal(self.thetas(cube), self.priors)
        if not math.isfinite(values.sum()):
            bad = self.named(self.thetas(cube)[np.argmin(np.isfinite(values))])
            where = ", ".join(f"{name} = {bad[name]:.3g}" for name in self.priors)
            raise InputError(f"The likelihood is not finite at {where}; narrow the priors.")
        return values

    def complete(self, cube: Array, rng: np.random.Generator) -> dict[str, Array]:
        """Samples of every free parameter, from samples of the searched ones."""
        thetas = self.thetas(cube)
        self.likelihood.draw(thetas, self.priors, rng)
        for name in self._inert:
            thetas[:, ORDER.index(name)] = self.priors[name].quantile(rng.random(len(cube)))
        return {name: thetas[:, ORDER.index(name)].copy() for name in self.free}

    def theta(self, values: Mapping[str, float]) -> Array:
        """A parameter set; what is not given lies at the middle of its prior."""
        theta = self._base.copy()
        for name in values.keys() & self.model.parameters:
            theta[ORDER.index(name)] = values[name]
        return theta

    def named(self, theta: Array) -> dict[str, float]:
        """The model's own parameters in a parameter set."""
        return {name: float(theta[ORDER.index(name)]) for name in self.model.parameters}

    def track(self, values: Mapping[str, float], *, smooth: bool = True) -> Track:
        """The star's spins at the given parameters."""
        theta = self.theta(values)
        track = self.likelihood.track(theta, smooth=smooth)
        if not math.isfinite(track.log_likelihood):
            raise InputError("The likelihood is not finite at these parameters.")
        superfluid = track.superfluid if self.model.has_superfluid else None
        return replace(track, superfluid=superfluid, parameters=self.named(theta))
