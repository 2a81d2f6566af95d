"""A linear system driven by white noise, for a batch of parameter sets."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array


class Dynamics(NamedTuple):
    """dx/dt = drift x + kicks ξ, where the k white noises ξ have two-sided spectra `strengths`.

    The last axis runs over B parameter sets, and has length 1 for what they all share. State 0 is
    a constant of integration, so that nothing depends on it. Each row of `shown` gives the weights
    of a quantity of interest, and the first of them holds state 0 with weight 1.
    """

    drift: Array  # (n, n, B)
    kicks: Array  # (n, k, B)
    strengths: Array  # (k, B)
    shown: Array  # (q, n)
    # Whether the drift and the kicks are free of the parameters, so that steps can be tabulated.
    is_rigid: bool

    @property
    def diffusion(self) -> Array:
        """The rate at which the noise adds covariance, of shape (n, n, B)."""
        if self.kicks.shape[-1] == 1:
            return (self.kicks[:, None, :, 0] * self.kicks[..., 0]) @ self.strengths
        return np.einsum("ik...,jk...->ij...", self.kicks * self.strengths, self.kicks)

    @property
    def decaying(self) -> NDArray[np.intp]:
        """The states that have an equilibrium. The others only add up what these feed them."""
        linked: NDArray[Any] = np.asarray(self.drift.any(axis=-1))
        inside: NDArray[Any] = np.ones(len(linked), dtype=bool)
        while (idle := inside & ~linked[inside].any(axis=0)).any():
            inside &= ~idle
        return np.flatnonzero(inside)

    def integrated(self) -> "Dynamics":
        """The same, with the integral of the first shown quantity put before all else."""
        (n, k), q = self.kicks.shape[:2], len(self.shown)
        drift = np.zeros((n + 1, n + 1, self.drift.shape[-1]))
        drift[0, 1:], drift[1:, 1:] = self.shown[0, :, None], self.drift
        kicks = np.zeros((n + 1, k, self.kicks.shape[-1]))
        kicks[1:] = self.kicks
        shown = np.zeros((q + 1, n + 1))
        shown[0, 0], shown[1:, 1:] = 1.0, self.shown
        return self._replace(drift=drift, kicks=kicks, shown=shown)

    def equilibrium(self) -> Array:
        """The covariance (n, n, B) that the decaying states settle to; zero for the others."""
        decaying, diffusion = self.decaying, self.diffusion
        block = np.ix_(decaying, decaying)
        covariance = np.zeros(diffusion.shape)
        covariance[block] = _lyapunov(self.drift[block], diffusion[block])
        return covariance


def _lyapunov(drift: Array, diffusion: Array) -> Array:
    """The P with drift P + P driftᵀ + diffusion = 0."""
    n = len(drift)
    rates = -np.einsum("iib->ib", drift)
    if np.count_nonzero(drift) == np.count_nonzero(rates):
        return diffusion / (rates[:, None] + rates)
    i, j = np.triu_indices(n)
    unknown = np.empty((n, n), dtype=int)
    unknown[i, j] = unknown[j, i] = equation = np.arange(len(i))
    system = np.zeros((len(i), len(i), drift.shape[-1]))
    for k in range(n):
        system[equation, unknown[k, j]] -= drift[i, k]
        system[equation, unknown[i, k]] -= drift[j, k]
    matrix, right = system.transpose(2, 0, 1), diffusion[i, j].T[..., None]
    solution = np.linalg.solve(matrix, right)
    # The states have very different units, and one refinement gives each entry its own digits.
    solution += np.linalg.solve(matrix, right - matrix @ solution)
    return np.asarray(solution[..., 0].T[unknown], dtype=float)


def fastest_rate(drift: Array) -> Array:
    """About the largest |eigenvalue| of each drift (n, n, B), whatever the units of the states."""
    size = power = np.abs(drift)
    rate = np.trace(size)
    # A longer loop of couplings than this is all but unknown, and the series have digits to spare.
    for length in range(2, min(len(drift), 6) + 1):
        power = np.einsum("ijb,jkb->ikb", power, size)
        rate = np.maximum(rate, np.trace(power) ** (1 / length))
    return rate
