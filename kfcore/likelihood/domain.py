"""What a kind of data tells the likelihood about itself."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Series
from kfcore.likelihood.track import Estimate
from kfcore.models.model import Scales
from kfcore.priors import Prior
from kfcore.statespace.dynamics import Dynamics


class Domain(ABC):
    """A data set as rows of measurements in time order, with the trend that they lie about.

    States are in the sign and the units of the data: `per_spin` times those of the star. A
    domain is made with a `known` signal, such as a rough fit of the glitches, which it leaves in
    the data but does not take for their trend or their scatter.
    """

    data: Series
    scales: Scales
    # The default priors on the errors' scaling and, unless it is flat, on the spin-down.
    priors: dict[str, Prior]
    # The rms of the data about their trend, or their typical error if that is greater.
    scatter: float
    epoch_mjd: float
    per_spin: float
    # The derivative of the phase that is measured.
    derivative: int
    # Whether the first row only starts the filter.
    is_anchored: bool

    # For each row: its point of the data, and whether it measures the superfluid.
    point: NDArray[np.intp]
    of_superfluid: NDArray[np.bool_]
    variance: Array
    # What is measured, less the trend with the coefficients `removed`.
    measured: Array
    # The trend's columns, whose coefficients change the spin-down by `probe` each. All but the last
    # have flat priors of unit density. If the last has no prior, it is flat over `flat_width`.
    columns: Array
    removed: Array
    probe: Array
    flat_width: float
    # So many of the first columns are the star's own rotation.
    n_spin: int = 1

    @property
    def mjd(self) -> Array:
        return self.data.mjd[self.point]

    @property
    def spindown(self) -> float:
        """That of the trend which was removed."""
        return self.data.reference.spindown + float(self.probe @ self.removed)

    @property
    def n_free(self) -> int:
        """The points that remain once the trend is fitted."""
        return len(self.data) - self.columns.shape[1] - self.is_anchored

    @abstractmethod
    def system(self, dynamics: Dynamics) -> Dynamics:
        """A star's dynamics, changed so that the first quantity shown is the one measured."""

    @abstractmethod
    def trend(self, mjd: Array, derivative: int) -> Array:
        """The part of the trend's columns that is the star's rotation, or its rate of change."""

    @abstractmethod
    def break_signals(self, index: int) -> Array:
        """Columns that describe a glitch just before a point."""

    def held_values(self) -> dict[str, float]:
        """Values that a track holds unless they are set."""
        return {}

    def residual(self, coefficients: Array) -> Array:
        """The data, less the parts of a fitted trend that are not the star's rotation."""
        return self.data.residual

    def estimates(
        self, coefficients: Array, root: Array, f0: tuple[float, float]
    ) -> tuple[Estimate, ...]:
        """What to report of a trend with the covariance root rootᵀ, given F0 and its error."""
        return ()
