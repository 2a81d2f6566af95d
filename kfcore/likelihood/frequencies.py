"""Measured spin frequencies."""

import numpy as np

from kfcore.data import DAY, Array, BothSpins, Frequencies
from kfcore.errors import InputError
from kfcore.likelihood.domain import Domain
from kfcore.models.model import Scales
from kfcore.parameters import EFAC, EQUAD, SPINDOWN
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace.dynamics import Dynamics

_PRIOR_SIGMAS = 1000


class FrequencyDomain(Domain):
    """Measurements of Ωc, and of Ωs too if the data are `BothSpins`. The first adds no term."""

    per_spin, derivative, is_anchored = 1.0, 1, True

    def __init__(self, data: Frequencies, settings: Settings, known: Array) -> None:
        if (n_epochs := len(np.unique(data.mjd))) < 3:
            raise InputError(
                f"The model needs frequencies at 3 epochs, and {data.name} gives {n_epochs}."
            )
        self.data, line = data, data.reference
        self.epoch_mjd = round(float(data.mjd.mean()), 1)
        series = [(data.residual, data.error)]
        if isinstance(data, BothSpins):
            series.append((data.superfluid, data.superfluid_error))
        self.point, which = np.divmod(np.arange(len(data) * len(series)), len(series))
        self.of_superfluid = which > 0
        self.measured, error = np.array(series).transpose(1, 2, 0).reshape(2, -1)
        self.variance = error**2
        self.columns, self.removed = self.trend(self.mjd, 1), np.zeros(1)
        self.probe = np.ones(1)

        seconds, weight = (data.mjd - data.mjd[0]) * DAY, data.error**-2
        time = seconds - np.average(seconds, weights=weight)
        level = data.residual - known - np.average(data.residual - known, weights=weight)
        leverage = np.sum(weight * time**2)
        slope = np.sum(weight * time * level) / leverage
        squares = (level - slope * time) ** 2
        # Points exactly on a line would otherwise give a prior of no width.
        reduced_chi2 = max(np.sum(weight * squares) / self.n_free, 1e-4)
        centre, reach = line.spindown + slope, _PRIOR_SIGMAS * np.sqrt(reduced_chi2 / leverage)
        self.flat_width = 2 * reach
        self.priors = {
            SPINDOWN.name: Prior.uniform(centre - reach, centre + reach),
            EFAC.name: Prior.fixed(1.0),
            EQUAD.name: Prior.fixed(0.0),
        }
        self.scatter = max(np.average(squares, weights=weight) ** 0.5, np.median(data.error))
        # A random walk scatters about its own line with variance Q T / 15.
        scales = Scales.of(seconds, line.omega, line.spindown, of_toas=False)
        apparent = 15 * self.scatter**2 / seconds[-1]
        self.scales = scales.with_noise(apparent, self.scatter / np.median(data.error))

    def system(self, dynamics: Dynamics) -> Dynamics:
        return dynamics

    def trend(self, mjd: Array, derivative: int) -> Array:
        return (mjd[:, None] - self.data.mjd[0]) * DAY

    def break_signals(self, index: int) -> Array:
        return (np.arange(len(self.data)) >= index).astype(float)[:, None]
