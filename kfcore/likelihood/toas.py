"""Timing residuals, with the timing model integrated out under flat priors."""

import numpy as np

from kfcore.data import DAY, Array, Toas
from kfcore.likelihood.domain import Domain
from kfcore.likelihood.timing_model import F1, TimingModel
from kfcore.likelihood.track import Estimate
from kfcore.models.model import Scales
from kfcore.parameters import EFAC, EQUAD
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace.dynamics import Dynamics


class ToaDomain(Domain):
    """The likelihood is the density of Zᵀx, with x the residuals (s) and Z orthonormal to the
    design matrix."""

    derivative, is_anchored = 0, False

    def __init__(self, data: Toas, settings: Settings, known: Array) -> None:
        self._model = model = TimingModel(data, settings)
        self.data: Toas = data.noting(*model.notices)
        line, self.epoch_mjd = data.reference, model.epoch_mjd
        # A star that runs ahead sends its pulses early.
        self.per_spin = -1 / line.omega
        self.point, self.of_superfluid = np.arange(len(data)), np.zeros(len(data), dtype=bool)
        self.variance, self.n_spin = data.error**2, model.n_spin

        self.columns, self.probe, self.flat_width = model.basis, 2 * np.pi * model.to_terms[F1], 1.0
        # Taking a plain fit out first keeps χ² from being a small difference of large numbers.
        self.removed = fit = model.basis.T @ (data.residual - known)
        self.measured = data.residual - model.basis @ fit

        typical = float(np.median(data.error))
        spin_only = data.residual - known - model.basis[:, : model.n_spin] @ fit[: model.n_spin]
        self.scatter = max(float(spin_only.std()), typical)
        starts = np.diff(data.observation, prepend=-1) > 0
        seconds = (data.mjd[starts if starts.sum() > 3 else slice(None)] - data.mjd[0]) * DAY
        # A random walk in spin scatters the phase about its own parabola by Q T³ / 2520.
        apparent = 2520 * (self.scatter * line.omega) ** 2 / (data.span_days * DAY) ** 3
        scales = Scales.of(seconds, line.omega, line.spindown, of_toas=True)
        self.scales = scales.with_noise(apparent, self.scatter / typical)
        # The floor on equad must stay negligible beside the errors, however small they are.
        floor = min(1e-8, float(f"1e{np.floor(np.log10(typical)) - 1:.0f}"))
        self.priors = {
            EFAC.name: Prior.log_uniform(0.1, 10),
            EQUAD.name: Prior.log_uniform(floor, 1e-2),
        }

    def system(self, dynamics: Dynamics) -> Dynamics:
        return dynamics._replace(strengths=dynamics.strengths * self.per_spin**2).integrated()

    def trend(self, mjd: Array, derivative: int) -> Array:
        model = self._model
        return model.spin_columns(mjd, derivative=derivative) @ model.to_terms[: model.n_spin]

    def break_signals(self, index: int) -> Array:
        since = self.data.mjd - self.data.mjd[index]
        after = np.arange(len(since)) >= index
        return np.column_stack([after, after * since])

    def held_values(self) -> dict[str, float]:
        return {EFAC.name: self.data.efac, EQUAD.name: self.data.equad}

    def residual(self, coefficients: Array) -> Array:
        others = slice(self._model.n_spin, None)
        fitted = self._model.columns[:, others] @ (self._model.to_terms[others] @ coefficients)
        return self.data.residual - fitted

    def estimates(
        self, coefficients: Array, root: Array, f0: tuple[float, float]
    ) -> tuple[Estimate, ...]:
        errors = np.linalg.norm(self._model.to_terms @ root, axis=1)
        return self._model.estimates(self._model.to_terms @ coefficients, errors, f0)
