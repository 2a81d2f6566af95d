"""Exact random paths of a linear system."""

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import kernel
from kfcore.statespace.dynamics import Dynamics
from kfcore.statespace.steps import discretise, factorise


@kernel
def _accumulate(transition: Array, state: Array) -> None:
    for i in range(1, len(state)):
        for a in range(state.shape[1]):
            for b in range(state.shape[1]):
                state[i, a] += transition[i, a, b] * state[i - 1, b]


def scatter(covariance: Array, scores: Array) -> Array:
    """Turn rows of unit Gaussian `scores` (N, n) into draws with these covariances (N, n, n)."""
    lower, diagonal = factorise(covariance)
    return np.einsum("iab,ib->ia", lower, np.sqrt(diagonal) * scores)


def draw_path(dynamics: Dynamics, seconds: Array, start: Array, scores: Array) -> Array:
    """The shown quantities (N, q) at the given times, from the state `start` at the first."""
    transition, noise = discretise(dynamics, np.diff(seconds, prepend=seconds[0]))
    state = np.ascontiguousarray(scatter(noise, scores))
    state[0] = start
    _accumulate(np.ascontiguousarray(transition), state)
    return state @ dynamics.shown.T
