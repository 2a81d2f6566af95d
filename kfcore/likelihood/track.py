"""The star through time, at one set of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from kfcore.data import Array
from kfcore.parameters import State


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

    The bands are given at `mjd`. Spins are in rad/s about the data's reference line, less any mean
    lag. `hidden` has a band for each of `states`, by name. For TOAs, `timing_noise` is the fitted
    residual in seconds. `residual` (the data, less any fitted astrometry, DM and the like), `error`
    and `innovation` (in units of its σ, and NaN for a point that only starts the filter) have an
    entry per data point.
    """

    mjd: Array
    crust: Band
    states: tuple[State, ...]
    hidden: Mapping[str, Band]
    timing_noise: Band | None = None
    residual: Array
    error: Array
    innovation: Array
    timing: tuple[Estimate, ...] = ()
    parameters: Mapping[str, float]
    log_likelihood: float

    @property
    def superfluid(self) -> Band | None:
        return self.hidden.get("superfluid")
