"""What a term may add to any model of the star."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice
from kfcore.likelihood.track import Estimate
from kfcore.models.model import Values
from kfcore.parameters import Parameter, State


class Wander(NamedTuple):
    """A random quantity apart from the star, which adds `seen` times itself to each point.

    It is drawn afresh wherever `renewed` is true. Without that, it is a random walk. Its rms, or
    its rms change in a year, is the parameter `size`, or else 1. With a `state`, tracks show it.
    """

    seen: Array
    renewed: NDArray[np.bool_] | None
    size: str | None = None
    state: State | None = None


class Fitted(NamedTuple):
    """The Gaussian posterior of F1 (Hz/s) and then of a term's amplitudes. `f0` is in Hz."""

    mean: Array
    covariance: Array
    f0: float


class Term:
    """Each part is optional. `values` maps each parameter to an array over a batch of B stars."""

    # Each with its default prior.
    parameters: tuple[Parameter, ...] = ()
    notices: tuple[Notice, ...] = ()
    wanders: tuple[Wander, ...] = ()
    # A group number for each point, if the errors of each group have their own `scalings`.
    groups: NDArray[np.intp] | None = None
    # How many signals it adds to the star's rotation, with amplitudes that are integrated out.
    n_amplitudes = 0
    # Whether `shapes`, or the mean of `amplitudes`, depends on the values.
    shapes_vary = False

    def scalings(self, values: Values) -> Sequence[tuple[Array, Array]]:
        """A further efac and equad for each group."""
        raise NotImplementedError

    def shapes(self, values: Values, mjd: Array, derivative: int) -> Array:
        """The phase (turns) or its derivative (Hz) per unit amplitude: (len(mjd), k, B or 1)."""
        raise NotImplementedError

    def amplitudes(self, values: Values) -> tuple[Array, Array]:
        """The means and the widths of their Gaussian priors, each of shape (k, B or 1)."""
        raise NotImplementedError

    def estimates(self, values: Values, fitted: Fitted) -> tuple[Estimate, ...]:
        """What to report of the amplitudes, for one star."""
        return ()
