"""The sum of some Gaussians at many points, as one compiled pass with the points in its lanes."""

import math
from functools import cache
from itertools import count
from typing import Any

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import REGISTER, load_program
from kfcore.statespace.lanes import Index, Lanes, Program

# Several registers at a time, since each chain of squarings waits on itself.
_WIDTH = 4 * REGISTER
_N_ARRAYS, _N_INTEGERS = 4, 4


def _exp(x: Lanes) -> Lanes:
    """Of a number that is at most 0, to 10⁻⁷ of 1."""
    # The floor keeps out subnormal numbers, and components with no weight at all.
    x = x.at_least(-60.0) * (1 / 256)
    y = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24))))
    for _ in range(8):
        y *= y
    return y


def _write(n_dim: int) -> str:
    program = Program(_WIDTH, _N_ARRAYS, _N_INTEGERS)
    points, table, terms, out = program.arrays
    n_blocks, n_components, per_component, per_block = program.integers

    def block(i: Index) -> None:
        x, own = [points[n_blocks * a + i] for a in range(n_dim)], terms.after(i * per_block)

        def log_term(k: Index, top: Lanes) -> list[Lanes]:
            row = table.skip(k * ((n_dim + 1) * (n_dim + 2) // 2))
            entries = map(row.shared, count())
            term, shifts = next(entries), [next(entries) for _ in x]
            for a, shift in enumerate(shifts):
                score = sum((next(entries) * x[b] for b in range(a + 1)), shift)
                term -= score * score
            own[k * per_component] = term
            return [term.at_least(top)]

        (top,) = program.loop(0, n_components, log_term, [-np.finfo(float).max])

        def add(k: Index, total: Lanes) -> list[Lanes]:
            own[k * per_component] = term = _exp(own[k * per_component] - top)
            return [total + term]

        out[i], (out[n_blocks + i],) = top, program.loop(0, n_components, add, [0.0])

    program.loop(0, n_blocks, block)
    return program.finish()


@cache
def _compiled(n_dim: int) -> tuple[Any, Any]:
    """The program, and the entries of a triangle in the order that it reads them."""
    text = _write(n_dim)
    return load_program(text, lambda: text, _N_ARRAYS, _N_INTEGERS), np.tril_indices(n_dim)


class Gaussians:
    """K of them in d dimensions, with these shares, means and lower roots of their covariances."""

    def __init__(self, share: Array, mean: Array, root: Array) -> None:
        self._run, (row, column) = _compiled(mean.shape[1])
        whitening = np.linalg.inv(root) * math.sqrt(0.5)
        heights = np.log(share) - np.log(np.einsum("kii->ki", root)).sum(axis=1)
        shifts = -np.einsum("kij,kj->ki", whitening, mean)
        table = np.column_stack([heights, shifts, whitening[:, row, column]])
        self._table = np.ascontiguousarray(table)

    def _at(self, points: Array, *, keep: bool) -> tuple[Array, Array, Array]:
        """The ln of the largest term, the sum over that, and if asked each term over it."""
        size, n_blocks = len(points), -(-len(points) // _WIDTH)
        rows = np.zeros((points.shape[1], n_blocks * _WIDTH))
        rows[:, :size], out = points.T, np.empty((2, rows.shape[1]))
        terms = np.empty((len(self._table), rows.shape[1] if keep else _WIDTH))
        addresses = (array.ctypes.data for array in (rows, self._table, terms, out))
        self._run(*addresses, n_blocks, len(terms), n_blocks if keep else 1, keep)
        return out[0, :size], out[1, :size], terms[:, :size]

    def log_density(self, points: Array) -> Array:
        """Without the factors of 2π."""
        top, total, _ = self._at(points, keep=False)
        return top + np.log(total)

    def portions(self, points: Array, weights: Array) -> Array:
        """Each point's weight, shared out by the Gaussians' densities there: (K, n)."""
        _, total, terms = self._at(points, keep=True)
        return terms * (weights / total)
