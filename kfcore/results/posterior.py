"""Equally weighted samples, with the priors that they came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.parameters import MODELS, QUANTITIES
from kfcore.priors import Prior
from kfcore.results.marginals import Marginal, describe
from kfcore.statespace.spectra import long_term_noise, power_law_amplitude

if TYPE_CHECKING:
    from kfcore.likelihood.problem import Problem

_PRIOR_DRAWS = 50_000


def effective_size(log_weights: Array) -> float:
    """Kish's effective sample size."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.sum(weights**2))


def resample(
    log_weights: Array, rng: np.random.Generator, *, most: int = 50_000
) -> NDArray[np.intp]:
    """Shuffled indices of an equally weighted sample, as many as the weights are worth."""
    count = min(max(round(effective_size(log_weights)), 1), most)
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    marks = (np.arange(count) + rng.random()) * (cumulative[-1] / count)
    return rng.permutation(np.minimum(np.searchsorted(cumulative, marks), len(cumulative) - 1))


@dataclass(frozen=True, eq=False)
class Posterior:
    """`samples` holds each free parameter's values, not their logarithms. `omega` is the spin."""

    model: str
    priors: Mapping[str, Prior]
    samples: Mapping[str, Array]
    omega: float

    @classmethod
    def of(cls, problem: "Problem", samples: Mapping[str, Array]) -> "Posterior":
        return cls(problem.model.name, problem.priors, samples, problem.data.reference.omega)

    def __len__(self) -> int:
        return max((len(values) for values in self.samples.values()), default=0)

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.low for name, prior in self.priors.items() if prior.is_fixed}

    def row(self, index: int) -> dict[str, float]:
        """One sample of every parameter, fixed ones included."""
        return self.fixed | {name: float(values[index]) for name, values in self.samples.items()}

    def _derive(self, free: Mapping[str, Array]) -> dict[str, Array]:
        model = MODELS[self.model]
        values = {**model.pinned, **self.fixed, **free}
        r, tau, qc, qs = (np.asarray(values[name]) for name in ("r", "tau", "Qc", "Qs"))
        formulae = {
            "tau_c": lambda: tau * (1 + r) / r,
            "tau_s": lambda: tau * (1 + r),
            "Qinf": lambda: long_term_noise(r, qc, qs),
            "A": lambda: power_law_amplitude(qc, self.omega),
        }
        derived = {name: np.asarray(formulae[name]()) for name in model.derived}
        return {name: array for name, array in derived.items() if array.ndim and np.ptp(array) > 0}

    @cached_property
    def derived(self) -> dict[str, Array]:
        """Samples of τc, τs, Q∞ and A, where the model has them and they vary."""
        return self._derive(self.samples)

    @cached_property
    def _derived_priors(self) -> dict[str, Array]:
        rng = np.random.default_rng(0)
        names = [name for name in self.samples if name in self.priors]
        draws = {name: self.priors[name].quantile(rng.random(_PRIOR_DRAWS)) for name in names}
        return {name: np.sort(values) for name, values in self._derive(draws).items()}

    def prior_cdf(self, name: str, values: Array) -> Array | None:
        """The prior mass below each value, or None where the prior is flat and unbounded."""
        if name in self.priors:
            return self.priors[name].cdf(values)
        if name in self.samples:
            return None
        return np.searchsorted(self._derived_priors[name], values) / _PRIOR_DRAWS

    def marginal(self, name: str) -> Marginal:
        """The distribution of one free or derived quantity."""
        values = self.samples[name] if name in self.samples else self.derived[name]
        return describe(
            QUANTITIES[name], values, self.priors.get(name), self.prior_cdf(name, values)
        )

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {name: self.marginal(name) for name in (*self.samples, *self.derived)}
