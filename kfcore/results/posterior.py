"""Equally weighted samples, with all that is needed to read them without their model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, cast

import numpy as np

from kfcore.data import Array, BothSpins
from kfcore.likelihood.problem import Problem
from kfcore.models.model import Model, Ridge, Scales
from kfcore.parameters import Parameter
from kfcore.priors import Prior
from kfcore.results.marginals import Marginal, describe

_PRIOR_DRAWS, _PRIOR_LEVELS = 50_000, 1001


def _derive(
    model: type[Model], values: Mapping[str, Array | float], scales: Scales
) -> dict[str, Array]:
    """Those that vary."""
    with np.errstate(all="ignore"):
        derived = {name: np.asarray(x) for name, x in model(values, scales).derive().items()}
    return {name: x for name, x in derived.items() if np.isfinite(x).all() and np.ptp(x) > 0}


@lru_cache(maxsize=16)
def _derived_priors(
    model: type[Model], priors: tuple[tuple[str, Prior], ...], scales: Scales
) -> dict[str, Array]:
    rng = np.random.default_rng(0)
    draws = {name: prior.quantile(rng.random(_PRIOR_DRAWS)) for name, prior in priors}
    levels = np.linspace(0, _PRIOR_DRAWS - 1, _PRIOR_LEVELS).astype(int)
    return {name: np.sort(x)[levels] for name, x in _derive(model, draws, scales).items()}


@dataclass(frozen=True, eq=False, kw_only=True)
class Posterior:
    """`samples` holds each free parameter's values, not their logarithms. `omega` is the spin.

    `derived` holds samples of the derived quantities that vary, and `derived_priors` evenly spaced
    quantiles of their priors. `quantities` declares them all. The data say nothing of those that
    are `inert`, and `ridge` is given if the priors decide where on it the star lies.
    """

    model: str
    title: str
    priors: Mapping[str, Prior]
    samples: Mapping[str, Array]
    omega: float
    quantities: Mapping[str, Parameter]
    derived: Mapping[str, Array]
    derived_priors: Mapping[str, Array]
    inert: tuple[str, ...]
    ridge: Ridge | None

    @classmethod
    def of(cls, problem: Problem, samples: Mapping[str, Array]) -> "Posterior":
        model, priors, scales = problem.model, problem.priors, problem.domain.scales
        own = tuple((p.name, priors[p.name]) for p in model.parameters)
        derived_priors = _derived_priors(cast(Any, model), own, scales) if model.derived else {}
        derived = _derive(model, {name: samples.get(name, p.low) for name, p in own}, scales)
        ridge = None if isinstance(problem.data, BothSpins) else model.ridge
        return cls(
            model=model.name,
            title=model.title,
            priors=priors,
            samples=samples,
            omega=problem.data.reference.omega,
            quantities=problem.parameters | {p.name: p for p in model.derived},
            derived={name: x for name, x in derived.items() if name in derived_priors},
            derived_priors=derived_priors,
            inert=problem.likelihood.inert,
            ridge=ridge if ridge and set(ridge.when_free) <= samples.keys() else None,
        )

    def __len__(self) -> int:
        return max((len(values) for values in self.samples.values()), default=0)

    @property
    def fixed(self) -> dict[str, float]:
        return {name: prior.low for name, prior in self.priors.items() if prior.is_fixed}

    def row(self, index: int) -> dict[str, float]:
        """One sample of every parameter, fixed ones included."""
        return self.fixed | {name: float(values[index]) for name, values in self.samples.items()}

    def follows_ridge(self, name: str) -> bool:
        """Whether the priors, and not the data, say where on a ridge this quantity lies."""
        return self.ridge is not None and name in self.ridge.names

    def prior_cdf(self, name: str, values: Array) -> Array | None:
        """The prior mass below each value, or None where the prior is flat and unbounded."""
        if name in self.priors:
            return self.priors[name].cdf(values)
        if name in self.samples:
            return None
        shown, levels = self.quantities[name].shown, self.derived_priors[name]
        return np.interp(shown(values), shown(levels), np.linspace(0, 1, len(levels)))

    def marginal(self, name: str) -> Marginal:
        """The distribution of one free or derived quantity."""
        values = self.samples[name] if name in self.samples else self.derived[name]
        found = describe(
            self.quantities[name], values, self.priors.get(name), self.prior_cdf(name, values)
        )
        if found.verdict == "measured" and self.follows_ridge(name):
            return replace(found, verdict="prior-dependent")
        return found

    @cached_property
    def marginals(self) -> dict[str, Marginal]:
        return {name: self.marginal(name) for name in (*self.samples, *self.derived)}

    def most_telling_first(self) -> list[str]:
        """The free and derived quantities, with the model's own measurable ones at the front."""
        names = list(self.quantities)
        last_own = names.index("spindown" if "spindown" in names else "efac")

        def rank(name: str) -> tuple[bool, bool, bool]:
            is_common = name in self.samples and names.index(name) >= last_own
            return name in self.inert, is_common, self.follows_ridge(name)

        return sorted((*self.samples, *self.derived), key=rank)
