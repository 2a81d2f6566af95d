"""Exact random paths of the model."""

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import kernel
from kfcore.statespace.model import QS, discretise, factorise


@kernel
def _accumulate(transition: Array, state: Array) -> None:
    for i in range(1, len(state)):
        for a in range(3):
            for b in range(3):
                state[i, a] += transition[i, a, b] * state[i - 1, b]


def draw_path(seconds: Array, theta: Array, excess: float, rng: np.random.Generator) -> Array:
    """(φ, Ωc, Ωc − Ωs) about their mean trends at the given times, of shape (n, 3).

    The phase and Ωc start at zero, and Ωc − Ωs at `excess`.
    """
    transition, noise = discretise(np.diff(seconds, prepend=seconds[0]), *theta[: QS + 1])
    lower, diagonal = factorise(noise)
    state = np.einsum("iab,ib->ia", lower, np.sqrt(diagonal) * rng.standard_normal(diagonal.shape))
    state[0, 2] = excess
    _accumulate(transition, state)
    return state
