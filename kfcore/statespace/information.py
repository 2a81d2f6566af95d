"""A square-root information filter for a chain of integrators: phase, frequency and so on.

It starts from no knowledge and can forget all at a step, neither of which a covariance can do
without losing its digits. Knowledge is a triangle of equations, each with a weight, and the last
axis of every array runs over independent cases.
"""

import math

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import kernel

# The variance that stands for no knowledge, in units of a typical error.
VAGUE = 1e20
_EMPTY = 1e-150


@kernel
def absorb(weights: Array, upper: Array, row: Array, weight: Array, work: Array) -> None:
    """Add one equation to a triangle with a unit diagonal, by Gentleman's rotations.

    The triangle has `weights` (n, B) and `upper` (n, m, B). What is left of `row` (m, B) and its
    `weight` (B,) is the innovation and its precision. `work` (2, B) is scratch.
    """
    keep, take = work[0], work[1]
    for i in range(len(weights)):
        pivot, held = row[i], weights[i]
        for b in range(len(weight)):
            total = held[b] + weight[b] * pivot[b] * pivot[b]
            share = 1 / total
            keep[b], take[b] = held[b] * share, weight[b] * pivot[b] * share
            held[b] = total
            weight[b] *= keep[b]
        for j in range(i + 1, len(row)):
            new, old = row[j], upper[i, j]
            for b in range(len(weight)):
                entry = new[b]
                new[b] = entry - pivot[b] * old[b]
                old[b] = keep[b] * old[b] + take[b] * entry


@kernel
def _factorise(noise: Array) -> None:
    """In place, into U d Uᵀ with d on the diagonal."""
    for k in range(len(noise) - 1, 0, -1):
        for i in range(k):
            for j in range(i, k):
                for b in range(noise.shape[2]):
                    noise[i, j, b] -= noise[i, k, b] * noise[j, k, b] / noise[k, k, b]
            for b in range(noise.shape[2]):
                noise[i, k, b] /= noise[k, k, b]


@kernel
def _sweep(
    back: Array,
    spread: Array,
    strengths: Array,
    variance: Array,
    columns: Array,
    weights: Array,
    upper: Array,
    precision: Array,
    kept_weights: Array,
    kept_upper: Array,
) -> None:
    n, width, count = back.shape[1], len(upper), upper.shape[2]
    wide_weights, wide = np.empty((2 * n, count)), np.empty((2 * n, n + width, count))
    noise, row = np.empty((n, n, count)), np.empty((n + width, count))
    weight, work = np.empty(count), np.empty((2, count))
    for t in range(len(columns)):
        noise[:] = 0.0
        for k in range(len(strengths)):
            for i in range(n):
                for j in range(i, n):
                    part = spread[t, k, i, j]
                    if part != 0:
                        for b in range(count):
                            noise[i, j, b] += part * strengths[k, b]
        _factorise(noise)
        # The unknowns are the noise of this step, and then the new state.
        wide[:], wide_weights[n:] = 0.0, _EMPTY
        for i in range(n):
            for b in range(count):
                wide_weights[i, b] = 1 / noise[i, i, b]
        for i in range(n):
            row[: 2 * n] = 0.0
            for j in range(i, n):
                for b in range(count):
                    row[n + j, b] = back[t, i, j]
                for k in range(i + 1, j + 1):
                    for b in range(count):
                        row[n + j, b] += upper[i, k, b] * back[t, k, j]
                for b in range(count):
                    row[j, b] = row[n + j, b]
                for k in range(i, j):
                    for b in range(count):
                        row[j, b] += row[n + k, b] * noise[k, j, b]
            for j in range(n, width):
                for b in range(count):
                    row[n + j, b] = upper[i, j, b]
            for b in range(count):
                weight[b] = weights[i, b]
            absorb(wide_weights, wide, row, weight, work)
        for i in range(n):
            for b in range(count):
                weights[i, b] = wide_weights[n + i, b]
            for j in range(i + 1, width):
                for b in range(count):
                    upper[i, j, b] = wide[n + i, n + j, b]
        if len(kept_weights):
            for i in range(n):
                for b in range(count):
                    kept_weights[i, t, b] = weights[i, b]
                for j in range(i + 1, width):
                    for b in range(count):
                        kept_upper[i, j, t, b] = upper[i, j, b]
        row[:n], row[0] = 0.0, 1.0
        for j in range(n, width):
            row[j] = columns[t, j - n]
        for b in range(count):
            precision[t, b] = 1 / variance[t, b]
        absorb(weights[: width - 1], upper, row[:width], precision[t], work)
        for b in range(count):
            weights[width - 1, b] += precision[t, b] * row[width - 1, b] ** 2


def transitions(dt: Array, n: int) -> Array:
    """Of shape (len(dt), n, n)."""
    return sum(np.eye(n, k=k) * dt[:, None, None] ** k / math.factorial(k) for k in range(n))  # type: ignore[return-value]


def gathered(dt: Array, n: int) -> Array:
    """The covariance (len(dt), n, n, n) that a unit white noise on each state adds."""
    spread = np.zeros((len(dt), n, n, n))
    for k, i, j in np.ndindex(n, n, n):
        if max(i, j) <= k:
            power = 2 * k - i - j + 1
            spread[:, k, i, j] = dt**power / (power * math.factorial(k - i) * math.factorial(k - j))
    return spread


class Triangle:
    """Equations in n unknowns, with further columns, for cases of any shape."""

    def __init__(self, weights: Array, upper: Array) -> None:
        self.weights, self.upper = np.array(weights, order="C"), np.array(upper, order="C")

    def add(self, row: Array, weight: Array | float) -> tuple[Array, Array]:
        """Absorb an equation. Returns what is left of it beyond the unknowns, and its weight."""
        n, width, *cases = self.upper.shape
        row = np.array(np.broadcast_to(row, (width, *cases)), order="C")
        left = np.array(np.broadcast_to(weight, cases), order="C")
        absorb(
            self.weights.reshape(n, -1), self.upper.reshape(n, width, -1),
            row.reshape(width, -1), left.reshape(-1), np.empty((2, left.size)),
        )  # fmt: skip
        return row[n:], left


class Sweep:
    """N measurements of the first state, with `variance` (N, B), filtered in order.

    `dt` leads to each, and adds the covariances `spread` (N, k, n, n) times `strengths` (k, B).
    The last of `columns` is the data, and the others have vague coefficients. With `keep`,
    `predicted` is what is known of the state just before each measurement, in cases (N, B).
    """

    def __init__(
        self, dt: Array, spread: Array, strengths: Array, variance: Array, columns: Array,
        *, keep: bool = False,
    ) -> None:  # fmt: skip
        n, (length, count) = spread.shape[-1], variance.shape
        width = n + columns.shape[1]
        weights, upper = np.full((width, count), 1 / VAGUE), np.zeros((width, width, count))
        precision, cases = np.empty((length, count)), (length * keep, count)
        kept = np.empty((n * keep, *cases)), np.zeros((n, width, *cases))
        given = transitions(-dt, n), spread, strengths, variance, columns
        _sweep(*(np.array(a, order="C") for a in given), weights, upper, precision, *kept)
        self.log_likelihood: Array = 0.5 * (np.log(precision / math.tau).sum(axis=0) - weights[-1])
        kept[1][range(n), range(n)] = upper[range(width), range(width)] = 1.0
        self.predicted = Triangle(*kept)
        # What is known in the end of the coefficients of the columns.
        self.coefficients = Triangle(weights[n:-1], upper[n:-1, n:])
