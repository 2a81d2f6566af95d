"""The likelihood of one data set, under one model of the star and any further terms."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from kfcore.data import DAY, YEAR, Array
from kfcore.likelihood.domain import Domain
from kfcore.likelihood.level import Levels
from kfcore.likelihood.spindown import LOG_2PI, Parabolas
from kfcore.likelihood.terms.term import Term, Wander
from kfcore.models.model import Model, Values
from kfcore.parameters import EFAC, EQUAD
from kfcore.statespace.batches import Extra, Filter, Rows
from kfcore.statespace.dynamics import Dynamics

# Columns that differ from star to star are made this many numbers at a time.
_MOST_NUMBERS = 2**22


class Likelihood:
    """`values` maps each parameter to an array over a batch of B stars."""

    def __init__(
        self, domain: Domain, model: type[Model], terms: Sequence[Term], *, paper_start: bool
    ) -> None:
        self.domain, self.model, self.terms = domain, model, terms
        self._paper_start = paper_start and model.has_paper_start
        self.wanders = [wander for term in terms for wander in term.wanders]
        # What a track shows beside the crust.
        self.states = (*model.shown_states(), *(w.state for w in self.wanders if w.state))
        # Those whose shapes vary come last, as the filter takes them.
        self.linear = sorted((t for t in terms if t.n_amplitudes), key=lambda t: t.shapes_vary)
        self.n_amplitudes = sum(term.n_amplitudes for term in terms)
        self.n_free = max(domain.n_free - self.n_amplitudes, 1)
        self._grouped = next((term for term in terms if term.groups is not None), None)
        groups = self._grouped.groups if self._grouped else None
        self.group = domain.of_superfluid.astype(np.intp) if groups is None else groups

        # In a star with no superfluid of its own, the whole interior turns with the crust.
        shown = {state.name: state for state in model.shown_states()}
        fluid = shown.get("superfluid") if domain.of_superfluid.any() else None
        self.quantity = domain.of_superfluid * (list(shown).index(fluid.name) + 1 if fluid else 0)
        self.lag = fluid.lag if fluid else None
        # Parameters on which the likelihood does not depend. Their posterior is their prior.
        self.inert = tuple(s.lag for s in model.hidden if s.lag not in (None, self.lag))
        self._data_vary = bool(self.lag) or any(term.shapes_vary for term in self.linear)
        self._filters: dict[tuple[object, ...], Filter] = {}

    def steps(self, mjd: Array) -> Array:
        """The seconds that lead to each date.

        The timing model absorbs the starting phase and spin, so TOAs may start from any. Letting
        them wander for a span first keeps Mᵀ C⁻¹ M well conditioned.
        """
        lead = 0.0 if self.domain.is_anchored else self.domain.data.span_days * DAY
        return np.concatenate([[lead], np.diff(mjd) * DAY])

    def scaling(self, values: Values) -> list[Array]:
        """Each group's factor on the variance of its errors, and the variance added, in turn."""
        gain, floor = values[EFAC.name] ** 2, values[EQUAD.name] ** 2
        if self._grouped:
            pairs = self._grouped.scalings(values)
            return [x for efac, equad in pairs for x in (gain * efac**2, floor + equad**2)]
        as_stated = [np.ones_like(gain), np.zeros_like(gain)] if self.group.any() else []
        return [gain, floor, *as_stated]

    def strengths(self, values: Values) -> list[Array]:
        """Those of the wanders."""
        return [values[w.size] ** 2 if w.size else np.ones(1) for w in self.wanders]

    def start(self, system: Dynamics, scaling: Sequence[Array]) -> Array:
        """The covariance (n, n, B) of the star's states before the first step."""
        if not self.domain.is_anchored:
            return system.equilibrium()
        n, error = len(system.drift), scaling[0] * self.domain.variance[0] + scaling[1]
        if self._paper_start:
            # Each spin is known as well as the crust's, and the states are its differences.
            return (1 + np.diag(np.arange(n) > 0))[..., None] * error
        # The first state is whatever the others leave of the first measurement.
        start = system.equilibrium() + np.zeros_like(error)
        others = system.shown[0, 1:]
        start[0, 1:] = start[1:, 0] = -np.einsum("i,ijb->jb", others, start[1:, 1:])
        start[0, 0] = error - others @ start[0, 1:]
        return start

    def shapes(self, terms: Sequence[Term], values: Values, mjd: Array, derivative: int) -> Array:
        """The terms' signals per unit amplitude, in the units of the states: (len(mjd), k, B)."""
        parts = [term.shapes(values, mjd, derivative) for term in terms]
        return _joined(parts, len(mjd)) * (math.tau * self.domain.per_spin)

    def amplitudes(self, terms: Sequence[Term], values: Values) -> tuple[Array, Array]:
        """The means and widths (k, B) of the priors on the terms' amplitudes."""
        pairs = _joined([np.array(np.broadcast_arrays(*t.amplitudes(values))) for t in terms], 2)
        return pairs[0], pairs[1]

    def centred(self, terms: Sequence[Term], values: Values, measured: Array) -> Array:
        """The terms' columns, then the data less the terms' prior mean: (rows, k + 1, B)."""
        shapes = self.shapes(terms, values, self.domain.mjd, self.domain.derivative)
        left = measured - (shapes * self.amplitudes(terms, values)[0]).sum(axis=1)
        return _joined([shapes, left[:, None]], len(left))

    def measured(self, values: Values, rows: Array) -> Array:
        """Values at the rows, with any mean lag taken out: (rows, B)."""
        return rows[:, None] + (
            self.domain.of_superfluid[:, None] * values[self.lag] if self.lag else 0
        )

    def _from_first(self, columns: Array) -> Array:
        return columns[1:] - columns[0] if self.domain.is_anchored else columns

    @cached_property
    def _steady(self) -> Array:
        """The columns of the terms whose shapes do not vary, then the data less their mean."""
        steady = [term for term in self.linear if not term.shapes_vary]
        return self.centred(steady, {}, self.domain.measured[:, None])[..., 0]

    def _filter(self, system: Dynamics) -> Filter:
        if (signature := Filter.signature(system)) not in self._filters:
            domain, used = self.domain, slice(int(self.domain.is_anchored), None)
            dt, steady = self.steps(domain.mjd), self._steady
            columns = np.column_stack(
                [domain.columns, steady[:, :-1] if self._data_vary else steady]
            )
            rows = Rows(
                dt[used], self.quantity[used], domain.variance[used], self.group[used],
                self._from_first(columns),
                [as_extra(wander, dt) for wander in self.wanders],
            )  # fmt: skip
            self._filters[signature] = Filter(rows, system)
        return self._filters[signature]

    def products(self, values: Values, n_trend: int = 1) -> tuple[Array, Array]:
        """The filter's output: ln of the Gaussian's height (B,), and the products of its columns.

        Those are the last `n_trend` of the trend's, then the terms' in the order of `linear`, and
        then the data less the terms' prior mean. The rest of the trend is integrated out.
        """
        domain, scaling = self.domain, self.scaling(values)
        count, size = len(scaling[0]), n_trend + self.n_amplitudes + 1
        n_flat = domain.columns.shape[1] - n_trend
        strengths = [np.broadcast_to(each, count) for each in self.strengths(values)]
        own = None
        if self._data_vary:
            varying = [term for term in self.linear if term.shapes_vary]
            own = self.centred(varying, values, self.measured(values, self._steady[:, -1]))
            own = np.broadcast_to(own := self._from_first(own), (*own.shape[:2], count))
        log_determinant, products = np.empty(count), np.empty((size, size, count))
        for index, star in self.model.systems(values, domain.scales):
            system, scaled = domain.system(star), [each[index] for each in scaling]
            log_determinant[index], products[..., index] = self._filter(system)(
                system,
                self.start(system, scaled),
                scaled,
                [each[index] for each in strengths],
                None if own is None else own[..., index],
                n_flat,
            )
        n_terms = len(domain.point) - domain.is_anchored - n_flat
        return -0.5 * (log_determinant + n_terms * LOG_2PI), products

    def _reduced(self, values: Values, n_trend: int) -> tuple[Array, Array]:
        """`products`, with the terms' amplitudes integrated out too."""
        count = len(values[EFAC.name])
        n_columns = n_trend + self.n_amplitudes + 1
        numbers = len(self.domain.point) * n_columns * self._data_vary + n_columns**2
        if count > (most := max(_MOST_NUMBERS // numbers, 32)):
            parts = (
                self._reduced({n: x[first : first + most] for n, x in values.items()}, n_trend)
                for first in range(0, count, most)
            )
            heights, products = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
            return heights, products
        heights, products = self.products(values, n_trend)
        if self.linear:
            order = [*range(n_trend, n_columns - 1), *range(n_trend), -1]
            products = products[np.ix_(order, order)]
            for width in self.amplitudes(self.linear, values)[1]:
                # Of a column that the others absorb, only rounding is left, and it may be negative.
                variance = width**2 * (products[0, 0] > 0)
                gain, column = 1 + products[0, 0] * variance, products[1:, 0]
                heights -= 0.5 * np.log(gain)
                products = products[1:, 1:] - column[:, None] * (column * (variance / gain))
        return heights, products

    def parabolas(self, values: Values) -> Parabolas:
        """ln L against the trend's last coefficient, which for frequencies is the spin-down."""
        heights, ((curvature, slope), (_, chi2)) = self._reduced(values, 1)
        return Parabolas(heights - 0.5 * chi2, slope, curvature, self.domain.spindown)

    def levels(self, values: Values) -> Levels:
        """ln L against the level of all the noise, if the whole trend has a flat prior."""
        heights, chi2 = self._reduced(values, 0)
        return Levels(heights - math.log(self.domain.flat_width), chi2[0, 0], self.n_free)

    def spindowns(self, values: Values) -> tuple[Array, Array]:
        """The mean and the σ of the spin-down, if the whole trend has a flat prior."""
        probe = self.domain.probe
        products = self._reduced(values, len(probe))[1].T
        right = np.broadcast_to(probe[:, None], (len(products), len(probe), 1))
        response = np.linalg.solve(products[:, :-1, :-1], right)[..., 0]
        mean = self.domain.spindown + np.sum(response * products[:, :-1, -1], axis=1)
        return mean, np.sqrt(response @ probe)


def as_extra(wander: Wander, dt: Array) -> Extra:
    if wander.renewed is None:
        return Extra(np.ones(len(dt)), dt / YEAR, wander.seen)
    return Extra((~wander.renewed).astype(float), wander.renewed.astype(float), wander.seen)


def _joined(parts: Sequence[Array], length: int) -> Array:
    """Arrays of shape (length, k, B or 1), side by side along k."""
    count = max((part.shape[-1] for part in parts), default=1)
    whole = [np.broadcast_to(part, (*part.shape[:2], count)) for part in parts]
    return np.concatenate([np.empty((length, 0, count)), *whole], axis=1)
