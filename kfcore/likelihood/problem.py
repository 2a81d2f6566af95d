"""A pulsar and its settings, resolved into data, a likelihood and priors."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kfcore.data import Array, Notice, Pulsar
from kfcore.errors import InputError
from kfcore.likelihood.domain import Domain
from kfcore.likelihood.frequencies import FrequencyDomain
from kfcore.likelihood.glitches.plan import plan_glitches
from kfcore.likelihood.glitches.site import signal
from kfcore.likelihood.level import Levels
from kfcore.likelihood.likelihood import Likelihood
from kfcore.likelihood.smoothing import GRID_POINTS, Solution
from kfcore.likelihood.spindown import Parabolas
from kfcore.likelihood.terms import terms_for
from kfcore.likelihood.toas import ToaDomain
from kfcore.likelihood.track import Outline, Track
from kfcore.models import find_model
from kfcore.models.model import Values
from kfcore.models.validation import check_equations, is_built_in
from kfcore.parameters import EFAC, EQUAD, SPINDOWN
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace.batches import multiplications
from kfcore.timing.selection import select

DOMAINS: dict[str, Callable[[Any, Settings, Array], Domain]] = {
    "frequency": FrequencyDomain,
    "toa": ToaDomain,
}

# With fewer measurements than this left over, a posterior is mostly its prior.
_FEW_POINTS = 10
_SPINDOWN = SPINDOWN.name


class Problem:
    """What is to be inferred.

    Only the parameters in `sampled` are searched, on the unit cube. Those that the likelihood
    integrates out, or does not depend on, are drawn afterwards by `complete`. `values` maps every
    parameter to an array over a batch of stars, and a `star` maps some of them to numbers.
    """

    def __init__(self, pulsar: Pulsar, settings: Settings) -> None:
        self.pulsar, self.settings = pulsar, settings
        self.model = model = find_model(settings.model)
        self.plan = plan = plan_glitches(pulsar, settings) if settings.fits_glitches else None
        self.sites = plan.sites if plan else ()
        data = plan.selected(settings) if plan else select(pulsar, settings)
        known = signal([site.rough for site in self.sites], data)
        self.domain = domain = DOMAINS[settings.domain](data, settings, known)
        self.data, terms = domain.data, terms_for(domain, settings, plan)
        self.likelihood = Likelihood(domain, model, terms, paper_start=settings.start == "paper")

        further = [parameter for term in terms for parameter in term.parameters]
        spindown = [SPINDOWN] * model.has_mean_spindown
        self.parameters = {p.name: p for p in (*model.parameters, *spindown, EFAC, EQUAD, *further)}
        defaults = model.default_priors(domain.scales) | domain.priors
        defaults |= {p.name: p.prior for p in further if p.prior}
        self.default_priors = {name: defaults[name] for name in self.parameters if name in defaults}
        self.priors: dict[str, Prior] = {
            name: settings.priors.get(name, default)
            for name, default in self.default_priors.items()
        }
        if not is_built_in(model):
            check_equations(model, self.priors, domain.scales)
        model.check_priors(self.priors, domain.scales)

        self._spindown = self.priors.get(_SPINDOWN)
        self._is_integrated = self._spindown is None or self._spindown.kind == "uniform"
        fixed = [name for name, prior in self.priors.items() if prior.is_fixed]
        self.free = tuple(name for name in self.parameters if name not in fixed)
        unsampled = (*self.likelihood.inert, *[_SPINDOWN] * self._is_integrated)
        self.sampled = tuple(name for name in self.free if name not in unsampled)
        middle = {name: float(p.quantile(np.array(0.5))) for name, p in self.priors.items()}
        self._middle = {p.name: self.data.reference.spindown for p in spindown} | middle

    @cached_property
    def n_states(self) -> int:
        star = self.model(self._middle, self.domain.scales)
        return len(self.domain.system(star.dynamics()).drift) + len(self.likelihood.wanders)

    @cached_property
    def cost(self) -> int:
        """Roughly the work of one likelihood, in steps of the smallest filter, of some 5 ns."""
        n_columns = self.domain.columns.shape[1] + self.likelihood.n_amplitudes + 1
        return multiplications(len(self.domain.point), self.n_states, n_columns) // 100 + 1

    @property
    def glitch_dates(self) -> tuple[float, ...]:
        """Roughly when the glitches are that are fitted."""
        named = [] if self.settings.glitch_mjd is None else [self.settings.glitch_mjd]
        return (*named, *(float(site.rough.mjd) for site in self.sites))

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the data, and those that the settings give rise to."""
        found = [*self.data.notices, *(n for term in self.likelihood.terms for n in term.notices)]
        if unused := [name for name in self.settings.priors if name not in self.priors]:
            found.append(Notice(f"This model and domain take no value for {', '.join(unused)}."))
        for name, prior in self.priors.items():
            if name not in self.settings.priors and self.parameters[name].prior not in (
                None,
                prior,
            ):
                found.append(Notice(f"To suit this pulsar, the prior on {name} is {prior}."))
        if self.likelihood.n_free < _FEW_POINTS:
            text = f"{len(self.data)} {self.data.noun} are too few to say much about the noise."
            found.append(Notice(text, "warning"))
        return tuple(found)

    def star(self, given: Mapping[str, float]) -> dict[str, float]:
        """Every parameter; what is not given lies at the middle of its prior."""
        return {name: float(given.get(name, self._middle[name])) for name in self.parameters}

    def batch(self, given: Values, count: int = 1) -> dict[str, Array]:
        """The same for `count` stars, from numbers or arrays."""
        return {n: np.full(count, given.get(n, self._middle[n]), float) for n in self.parameters}

    def values(self, cube: Array) -> dict[str, Array]:
        """Stars from points of the unit cube, of shape (n, len(sampled))."""
        drawn = {n: self.priors[n].quantile(x) for n, x in zip(self.sampled, cube.T, strict=True)}
        return self.batch(drawn, len(cube))

    def _flat(self, parabolas: Parabolas) -> Array:
        return parabolas.integral() - math.log(self.domain.flat_width)

    def heights(self, values: Values) -> Array:
        """ln L. A spin-down that has a prior takes its value, and any other is integrated out."""
        parabolas = self.likelihood.parabolas(values)
        return parabolas.at(values[_SPINDOWN]) if self._spindown else self._flat(parabolas)

    def height(self, star: Mapping[str, float]) -> float:
        return float(self.heights(self.batch(star))[0])

    def marginal(self, values: Values) -> Array:
        """ln L, averaged over the parameters that are not sampled."""
        if self._spindown and self._is_integrated:
            return self.likelihood.parabolas(values).average(self._spindown)
        return self.heights(values)

    def profile(self, values: Values) -> Array:
        """`heights`, at the best spin-down that its prior allows."""
        if not (prior := self._spindown):
            return self.heights(values)
        parabolas = self.likelihood.parabolas(values)
        return parabolas.at(parabolas.peak.clip(prior.low, prior.high))

    def with_best_spindown(self, star: Mapping[str, float]) -> dict[str, float]:
        if _SPINDOWN not in (star := self.star(star)):
            return star
        best, prior = self.likelihood.spindowns(self.batch(star))[0], self._spindown
        return star | {_SPINDOWN: float((best.clip(prior.low, prior.high) if prior else best)[0])}

    def log_likelihood(self, cube: Array) -> Array:
        """`marginal` at points of the unit cube."""
        if not len(cube):
            return np.empty(0)
        with np.errstate(all="ignore"):
            heights = self.marginal(values := self.values(cube))
        self._check(heights, values)
        return heights

    def levels(self, cube: Array) -> Levels:
        """The same against the level of all the noise, for a problem with `scaling_powers`."""
        with np.errstate(all="ignore"):
            levels = self.likelihood.levels(values := self.values(cube))
        self._check(levels.height - levels.chi2, values)
        return levels

    def _check(self, heights: Array, values: Values) -> None:
        if not math.isfinite(heights.sum()):
            bad = np.argmin(np.isfinite(heights))
            where = ", ".join(f"{name} = {values[name][bad]:.3g}" for name in self.priors)
            raise InputError(f"The likelihood is not finite at {where}; narrow the priors.")

    def complete(self, cube: Array, rng: np.random.Generator) -> dict[str, Array]:
        """Samples of every free parameter, from samples of the searched ones."""
        values = self.values(cube)
        for name in (name for name in self.free if name not in self.sampled):
            if name == _SPINDOWN and self._spindown:
                values[name] = self.likelihood.parabolas(values).draw(self._spindown, rng)
            elif name == _SPINDOWN:
                values[name] = rng.normal(*self.likelihood.spindowns(values))
            else:
                values[name] = self.priors[name].quantile(rng.random(len(cube)))
        return {name: values[name] for name in self.free}

    def _solve(self, star: Mapping[str, float], dates: Array, *, smooth: bool) -> Solution:
        is_flat, extra = self._spindown is None, np.append(dates, self.domain.epoch_mjd)
        with np.errstate(all="ignore"):
            solution = Solution(
                self.likelihood, star, fit_spindown=is_flat, smooth=smooth, extra_mjd=extra
            )
        if not math.isfinite(solution.log_likelihood):
            raise InputError("The likelihood is not finite at these parameters.")
        return solution

    def outline(self, star: Mapping[str, float], mjd: Array) -> Outline:
        """The smoothed spins at these dates."""
        between = mjd[~np.isin(mjd, self.domain.mjd)]
        solution = self._solve(self.star(star), between, smooth=True)
        return solution.outline(np.searchsorted(solution.nodes.mjd, mjd))

    def track(self, star: Mapping[str, float], *, smooth: bool = True) -> Track:
        """The star's spins at the given parameters."""
        star, mjd, is_flat = self.star(star), self.data.mjd, self._spindown is None
        solution = self._solve(star, np.linspace(mjd[0], mjd[-1], GRID_POINTS), smooth=smooth)
        height = solution.log_likelihood - is_flat * math.log(self.domain.flat_width)
        track = solution.track(star)
        return replace(track, log_likelihood=height, data=self.data, glitch_dates=self.glitch_dates)

    def whiten(self, star: Mapping[str, float], signals: Array) -> Array:
        """The data, then each column of `signals`, made white and with the trend projected out.

        There is a row for each point, and then a few more that complete the columns' products.
        """
        return Solution(self.likelihood, self.star(star), fit_spindown=True, signals=signals).white
