"""What describes a system's noise without any data: its spectra, and the variance of its jumps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.statespace.dynamics import Dynamics
from kfcore.statespace.steps import discretise


def spectra(dynamics: Dynamics, omega: Array) -> NDArray[np.complex128]:
    """⟨a* b⟩ for each pair of shown quantities, two-sided, of shape (B, len(omega), q, q)."""
    drift, kicks = (np.moveaxis(each, -1, 0)[:, None] for each in dynamics[:2])
    shifted = 1j * omega[:, None, None] * np.eye(drift.shape[-1]) - drift
    response: NDArray[Any] = dynamics.shown @ np.linalg.solve(shifted, kicks.astype(complex))
    return (response.conj() * dynamics.strengths.T[:, None, None]) @ response.mT


def jump_variance(dynamics: Dynamics, dt: Array, *, stationary: bool = True) -> Array:
    """The variance of the change in the first shown quantity over `dt`, for one parameter set.

    A system in equilibrium starts from a random state, whose relaxation adds to the jump. That is
    the `stationary` form, which data follow. The other starts from the mean.
    """
    transition, noise = discretise(dynamics, dt)
    seen = dynamics.shown[0]
    relaxing = seen @ transition - seen
    start = dynamics.equilibrium()[..., 0] * stationary
    return seen @ noise @ seen + np.sum((relaxing @ start) * relaxing, axis=1)
