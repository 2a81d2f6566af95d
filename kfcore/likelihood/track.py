"""The star through time, at one set of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.polynomial import Polynomial

from kfcore.data import Array, Series, Toas
from kfcore.display import Displayed, Summary
from kfcore.errors import InputError
from kfcore.parameters import State


class Band(NamedTuple):
    """A Gaussian estimate through time."""

    mean: Array
    sigma: Array

    def at(self, rows: Any) -> "Band":
        return Band(self.mean[rows], self.sigma[rows])


class Estimate(NamedTuple):
    """A term of the timing model, with its 1σ error."""

    name: str
    value: float
    error: float
    unit: str
    epoch_mjd: float


class Outline(NamedTuple):
    """The part of a `Track` that is summed up over a posterior, which is quicker to make alone."""

    mjd: Array
    crust: Band
    hidden: Mapping[str, Band]
    timing: tuple[Estimate, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Track(Displayed):
    """The filter's or the smoother's estimate of the star, at fixed parameters.

    The bands are given at `mjd`. Spins are in rad/s about the data's reference line, less any mean
    lag. `hidden` has a band for each of `states`, by name. For TOAs, `timing_noise` is the fitted
    residual in seconds. `residual` (the data, less any fitted astrometry, DM and the like), `error`
    and `innovation` (in units of its σ, and NaN for a point that only starts the filter) have an
    entry per point of `data`.

    `post_fit` is `residual` less all else that is fitted, such as the spin-down and any glitch, and
    for TOAs `post_fit_noise` is the curve through it. Its errors, and each spin's `held_sigma`, are
    those that remain if the timing model's further terms are held at their fitted values.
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
    data: Series | None = None
    post_fit: Array | None = None
    post_fit_noise: Band | None = None
    held_sigma: Mapping[str, Array] = field(default_factory=dict)
    # The dates of the glitches that are fitted.
    glitch_dates: tuple[float, ...] = ()

    @property
    def superfluid(self) -> Band | None:
        return self.hidden.get("superfluid")

    def detrended(self) -> tuple[Array, Band | None]:
        """`post_fit` and its curve, about their weighted spin-down, as timers show them."""
        if self.data is None:
            raise InputError("This track was saved without its data; use its result instead.")
        mjd, noise = self.data.mjd, self.post_fit_noise
        values = self.residual if self.post_fit is None else self.post_fit
        trend = Polynomial.fit(mjd, values, 1 + isinstance(self.data, Toas), w=1 / self.error)
        return values - trend(mjd), noise and Band(noise.mean - trend(self.mjd), noise.sigma)

    @property
    def _title(self) -> str:
        of = f" of {self.data.name}" if self.data else ""
        return f"Track{of}: {len(self.residual)} points, ln L {self.log_likelihood:.2f}"

    def __repr__(self) -> str:
        return f"<{self._title}>"

    def _summary(self) -> Summary:
        rows = [list(self.parameters), [f"{value:.4g}" for value in self.parameters.values()]]
        return Summary(self._title, ["At these parameters, which are held fixed:"], rows)

    def _columns(self) -> dict[str, Array]:
        columns = {"mjd": self.mjd}
        bands = {"crust": self.crust, **self.hidden, "timing_noise": self.timing_noise}
        for name, band in bands.items():
            if band:
                columns |= {name: band.mean, f"{name}_sigma": band.sigma}
        return columns
