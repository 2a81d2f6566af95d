"""A general square-root Kalman filter and Rauch–Tung–Striebel smoother, for drawing tracks.

It shares nothing with the likelihood kernels but the model, so each checks the other. Covariances
are carried as L diag(d) Lᵀ, and every update is one weighted Gram–Schmidt pass.
"""

from typing import NamedTuple

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import inlined, kernel
from kfcore.statespace.steps import factorise


class States(NamedTuple):
    """Estimates at N nodes of an n-dimensional state, for k data columns."""

    mean: Array  # (N, n, k)
    lower: Array  # (N, n, n)
    diagonal: Array  # (N, n)
    innovation: Array  # (N, k)
    innovation_variance: Array  # (N,), infinite where nothing was measured

    def combination(self, weights: Array) -> tuple[Array, Array]:
        """The mean (N, k) and variance (N,) of weights·state."""
        return weights @ self.mean, ((weights @ self.lower) ** 2 * self.diagonal).sum(axis=1)


@inlined
def _orthogonalise(
    rows: Array, weights: Array, n_rows: int, n_columns: int, lower: Array, diagonal: Array
) -> None:
    """Factorise rows·diag(weights)·rowsᵀ into `lower` and `diagonal`, overwriting `rows`."""
    for a in range(n_rows):
        norm = 0.0
        for c in range(n_columns):
            norm += weights[c] * rows[a, c] * rows[a, c]
        diagonal[a], lower[a, a] = norm, 1.0
        for b in range(a + 1, n_rows):
            overlap = 0.0
            for c in range(n_columns):
                overlap += weights[c] * rows[a, c] * rows[b, c]
            lower[b, a] = overlap / norm if norm > 0 else 0.0
            for c in range(n_columns):
                rows[b, c] -= lower[b, a] * rows[a, c]


@kernel
def _forward(
    transition: Array,
    noise_lower: Array,
    noise_diagonal: Array,
    seen: Array,
    data: Array,
    out: States,
    joint_lower: Array,
    joint_diagonal: Array,
    rows: Array,
    weights: Array,
) -> None:
    mean, lower, diagonal, innovation, variance = out
    n, k = mean.shape[1:]
    # Node 0 of the joint factors is unused by the smoother, and serves as scratch.
    new_lower, new_diagonal = joint_lower[0], joint_diagonal[0]
    for i in range(len(data)):
        if i > 0:
            # Factorise the joint covariance of this state and the one before it.
            for a in range(n):
                weights[a], weights[n + a] = diagonal[i - 1, a], noise_diagonal[i, a]
                for b in range(n):
                    moved = 0.0
                    for c in range(n):
                        moved += transition[i, a, c] * lower[i - 1, c, b]
                    rows[a, b], rows[a, n + b] = moved, noise_lower[i, a, b]
                    rows[n + a, b], rows[n + a, n + b] = lower[i - 1, a, b], 0.0
                    for j in range(k):
                        mean[i, a, j] += transition[i, a, b] * mean[i - 1, b, j]
            _orthogonalise(rows, weights, 2 * n, 2 * n, joint_lower[i], joint_diagonal[i])
            for a in range(n):
                diagonal[i, a] = joint_diagonal[i, a]
                for b in range(n):
                    lower[i, a, b] = joint_lower[i, a, b]
        if variance[i] == np.inf:
            continue

        # Factorise the joint covariance of the measurement and the state.
        weights[n], rows[0, n] = variance[i], 1.0
        for b in range(n):
            weights[b], rows[0, b], rows[b + 1, n] = diagonal[i, b], 0.0, 0.0
            for a in range(n):
                rows[0, b] += seen[i, a] * lower[i, a, b]
                rows[a + 1, b] = lower[i, a, b]
        _orthogonalise(rows, weights, n + 1, n + 1, new_lower, new_diagonal)
        variance[i] = new_diagonal[0]
        for j in range(k):
            innovation[i, j] = data[i, j]
            for a in range(n):
                innovation[i, j] -= seen[i, a] * mean[i, a, j]
        for a in range(n):
            diagonal[i, a] = new_diagonal[a + 1]
            for b in range(n):
                lower[i, a, b] = new_lower[a + 1, b + 1]
            for j in range(k):
                mean[i, a, j] += new_lower[a + 1, 0] * innovation[i, j]


@kernel
def _backward(
    transition: Array,
    out: States,
    joint_lower: Array,
    joint_diagonal: Array,
    rows: Array,
    weights: Array,
    surprise: Array,
) -> None:
    mean, lower, diagonal = out.mean, out.lower, out.diagonal
    n, k = mean.shape[1:]
    for i in range(len(mean) - 1, 0, -1):
        joint = joint_lower[i]
        # Express the later state's correction and its factor in the prediction's own coordinates.
        for a in range(n):
            for j in range(k):
                surprise[a, j] = mean[i, a, j]
                for b in range(n):
                    surprise[a, j] -= transition[i, a, b] * mean[i - 1, b, j]
            for b in range(n):
                surprise[a, k + b] = lower[i, a, b]
            for b in range(a):
                for j in range(k + n):
                    surprise[a, j] -= joint[a, b] * surprise[b, j]
        for a in range(n):
            weights[a], weights[n + a] = diagonal[i, a], joint_diagonal[i, n + a]
            for b in range(n):
                for j in range(k):
                    mean[i - 1, a, j] += joint[n + a, b] * surprise[b, j]
                rows[a, b], rows[a, n + b] = 0.0, joint[n + a, n + b]
                for c in range(n):
                    rows[a, b] += joint[n + a, c] * surprise[c, k + b]
        _orthogonalise(rows, weights, n, 2 * n, lower[i - 1], diagonal[i - 1])


def estimate(
    transition: Array,
    noise: Array,
    seen: Array,
    data: Array,
    variance: Array,
    *,
    start_mean: Array,
    start_covariance: Array,
    smooth: bool,
) -> States:
    """Filter, and if asked smooth, the k columns of `data` (N, k).

    `transition` and `noise` (N, n, n) lead into each node; those of node 0 are unused. Node i
    measures seen[i]·state with error `variance[i]`, or nothing if that is infinite.
    """
    (count, k), n = data.shape, seen.shape[1]
    transition, seen, data = (np.array(a, order="C") for a in (transition, seen, data))
    out = States(
        np.zeros((count, n, k)),
        np.zeros((count, n, n)),
        np.zeros((count, n)),
        np.zeros((count, k)),
        variance.copy(),
    )
    out.mean[0] = start_mean
    out.lower[:1], out.diagonal[:1] = factorise(start_covariance[None])
    joint = np.zeros((count, 2 * n, 2 * n)), np.zeros((count, 2 * n))
    scratch = np.empty((2 * n, 2 * n)), np.empty(2 * n)
    _forward(transition, *factorise(noise), seen, data, out, *joint, *scratch)
    if smooth:
        _backward(transition, out, *joint, *scratch, np.empty((n, k + n)))
    return out


def prepare() -> None:
    """Have the kernels compiled now, which the very first time takes seconds."""
    row, square = np.ones((1, 1)), np.ones((1, 1, 1))
    estimate(square, square, row, row, row[0], start_mean=row, start_covariance=row, smooth=True)
