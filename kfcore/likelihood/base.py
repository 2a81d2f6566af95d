"""What a kind of data must offer to be sampled, tracked and checked."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kfcore.data import Array, Series
from kfcore.parameters import PARAMETERS
from kfcore.priors import Prior

Priors = Mapping[str, Prior]

_GRID_POINTS = 500


class Band(NamedTuple):
    """A Gaussian estimate through time."""

    mean: Array
    sigma: Array


class Estimate(NamedTuple):
    """A term of the timing model, with its 1σ error."""

    name: str
    value: float
    error: float
    unit: str
    epoch_mjd: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Track:
    """The filter's or the smoother's estimate of the star, at fixed parameters.

    The bands are given at `mjd`. Spins are in rad/s about the data's reference line, with the
    mean lag taken out of `superfluid`. For TOAs, `timing_noise` is the fitted residual in seconds.
    `residual` (the data, less any fitted astrometry and the like) and `innovation` (in units of
    its σ, and NaN for a point that only starts the filter) have an entry per data point.
    """

    mjd: Array
    crust: Band
    superfluid: Band | None
    timing_noise: Band | None = None
    residual: Array
    error: Array
    innovation: Array
    timing: tuple[Estimate, ...] = ()
    parameters: Mapping[str, float]
    log_likelihood: float


class Nodes:
    """The times at which a track is computed: the measurements, and a grid between them."""

    def __init__(self, measured_mjd: Array, extra_mjd: Array) -> None:
        both = np.concatenate([measured_mjd, extra_mjd])
        order = np.argsort(both, kind="stable")
        position = np.argsort(order)
        self.mjd = both[order]
        self.measured, self.extra = np.split(position, [len(measured_mjd)])
        # Curves need only so many points, however many measurements there are.
        few = len(measured_mjd) <= 2 * _GRID_POINTS
        self.drawn = np.arange(len(both)) if few else np.sort(self.extra)

    def spread(self, values: Array, fill: float) -> Array:
        """Values at the measurements, with `fill` at every other node."""
        full = np.full((len(self.mjd), *values.shape[1:]), fill)
        full[self.measured] = values
        return full


def grid(data: Series) -> Array:
    """Evenly spaced dates across the data."""
    return np.linspace(data.mjd[0], data.mjd[-1], _GRID_POINTS)


def paper_priors(data: Series, apparent_noise: float) -> dict[str, Prior]:
    """The paper's priors, widened by whole decades where this pulsar falls outside them.

    `apparent_noise` is the Qc that would explain all of the data's scatter.
    """
    priors = {name: p.prior for name, p in PARAMETERS.items() if p.prior is not None}
    decade = math.log10(min(max(apparent_noise, 1e-45), 1e10))
    low, high = float(f"1e{math.floor(decade) - 4}"), float(f"1e{math.ceil(decade) + 4}")
    for name in ("Qc", "Qs"):
        priors[name] = Prior.log_uniform(min(priors[name].low, low), max(priors[name].high, high))
    if (reach := abs(data.reference.spindown) * priors["tau"].high) > priors["lag"].high:
        reach = float(f"1e{math.ceil(math.log10(reach))}")
        priors["lag"] = Prior.uniform(-reach, reach)
    return priors


class Likelihood(ABC):
    """The likelihood of one data set.

    A parameter set `theta` is an array in the order of `statespace.model.ORDER`, and `thetas`
    holds one per row.
    """

    data: Series
    # Parameters on which the likelihood does not depend. Their posterior is their prior.
    inert: tuple[str, ...] = ("lag",)
    # The measurements that remain once the trend or the timing model is fitted.
    n_free: int
    # Roughly the work of one evaluation, in steps of the frequency filter.
    cost: int

    @abstractmethod
    def __call__(self, theta: Array) -> float:
        """ln L of one parameter set."""

    @abstractmethod
    def default_priors(self) -> dict[str, Prior]:
        """Priors that suit the data. A parameter that has none cannot be given one."""

    @abstractmethod
    def held_values(self) -> dict[str, float]:
        """Values that a track holds unless they are set."""

    @abstractmethod
    def integrated(self, priors: Priors) -> tuple[str, ...]:
        """The parameters that `marginal` integrates out exactly."""

    @abstractmethod
    def marginal(self, thetas: Array, priors: Priors) -> Array:
        """ln L, averaged over the prior of the integrated parameters."""

    @abstractmethod
    def maximise(self, thetas: Array, priors: Priors) -> Array:
        """Set the integrated parameters to their best values, in place, and return ln L."""

    @abstractmethod
    def draw(self, thetas: Array, priors: Priors, rng: np.random.Generator) -> None:
        """Draw the integrated parameters from their conditional posterior, in place."""

    @abstractmethod
    def track(self, theta: Array, *, smooth: bool) -> Track:
        """Run the filter, or the smoother."""

    @abstractmethod
    def whiten(self, theta: Array, signals: Array) -> Array:
        """The data, then each column of `signals`, made white and with the trend projected out."""

    @abstractmethod
    def break_signals(self, index: int) -> Array:
        """Columns that describe a glitch just before a point."""


def project_out(trend: Array, columns: Array) -> Array:
    """What is left of `columns` after a least-squares fit of the columns of `trend`."""
    basis, _ = np.linalg.qr(trend)
    return columns - basis @ (basis.T @ columns)
