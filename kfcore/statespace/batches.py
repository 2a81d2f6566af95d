"""Running the likelihood kernel: laying out its rows and its parameter sets, on several cores."""

import ctypes
import math
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.statespace import filter as kernel
from kfcore.statespace.compiler import REGISTER, load_program
from kfcore.statespace.dynamics import Dynamics, fastest_rate
from kfcore.statespace.steps import exact_steps
from kfcore.statespace.threads import together

# With fewer multiplications than this for each, threads cost more than they save.
_WORK_PER_THREAD = 4e6

Entries = Iterable[tuple[tuple[int, ...], Array]]


class Extra(NamedTuple):
    """A further state, apart from the system, with an entry for each row.

    At a row it is multiplied by `keep`, gains `noise` times its strength in variance, and is added
    to the measurement `seen` times over.
    """

    keep: Array
    noise: Array
    seen: Array


class Rows(NamedTuple):
    """N measurements. Each comes `dt` after the last, and sees one of the shown quantities.

    Its error has the variance gain × `variance` + floor, with the gain and floor of its `group`.
    All the `columns` (N, m) pass through the filter together.
    """

    dt: Array
    quantity: NDArray[np.intp]
    variance: Array
    group: NDArray[np.intp]
    columns: Array
    extras: Sequence[Extra] = ()


class _Layout:
    """Gives each entry that is not always 0 or 1 a place in a row, or in a block."""

    def __init__(self, *first: Array) -> None:
        self.values = list(first)

    def add(self, entries: Entries) -> kernel.Pattern:
        pattern = []
        for where, values in entries:
            if values.flat[0] == 1 and (values == 1).all():
                pattern.append((*where, kernel.ONE))
            elif values.flat[0] != 0 or values.any():
                pattern.append((*where, len(self.values)))
                self.values.append(values)
        return tuple(pattern)


def _entries(array: Array, *, upper: bool = False) -> Entries:
    """Those that are ever nonzero along the last axis."""
    found = map(tuple, np.argwhere(array.any(axis=-1)).tolist())
    return [(where, array[where]) for where in found if not upper or where[0] <= where[1]]


def _tabulated(dynamics: Dynamics, dt: Array) -> tuple[Entries, Entries]:
    """The transition, and the noise per unit of each strength.

    Each noise reaches only a few states, so many small systems take the place of a large one.
    """
    drift, kicks = dynamics.drift[..., 0], dynamics.kicks[..., 0]
    n = len(drift)
    reaches = np.linalg.matrix_power((drift != 0) | np.eye(n, dtype=bool), n)
    transition: dict[tuple[int, ...], Array] = {}
    noise: list[tuple[tuple[int, ...], Array]] = []
    for k, kick in enumerate([*kicks.T, *np.eye(n)]):
        part = np.flatnonzero(reaches[:, kick != 0].any(axis=1)).tolist()
        driven = k < kicks.shape[1]
        if driven or any((i, i) not in transition for i in part):
            steps = exact_steps(drift[np.ix_(part, part)], np.outer(kick[part], kick[part]), dt)
            moved, gathered = (each.transpose(1, 2, 0) for each in steps)
            transition |= {(part[i], part[j]): x for (i, j), x in _entries(moved)}
            found = _entries(gathered, upper=True) if driven else []
            noise += [((k, part[i], part[j]), x) for (i, j), x in found]
    return transition.items(), noise


@cache
def _compiled(shape: kernel.Shape) -> Any:
    write = partial(kernel.write_filter, shape)
    return load_program(repr(shape), write, kernel.N_ARRAYS, kernel.N_INTEGERS)


def _aligned(*shape: int) -> Array:
    """An empty array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.empty(size + 8)
    return raw[-raw.ctypes.data % 64 // 8 :][:size].reshape(shape)


def _in_blocks(values: Array, order: NDArray[np.intp], width: int) -> Array:
    """From (m, B) to (blocks, m, width), with the parameter sets in `order`."""
    blocks = _aligned(len(order) // width, len(values), width)
    blocks[:] = values[:, order].reshape(len(values), len(blocks), width).transpose(1, 0, 2)
    return blocks


class Filter:
    """The filter for some rows, and for systems with the same `signature` as `dynamics`."""

    def __init__(self, rows: Rows, dynamics: Dynamics) -> None:
        n, k = dynamics.kicks.shape[:2]
        self._n_states = n + len(rows.extras)
        self._n_shared = rows.columns.shape[1]
        transition, noise = _tabulated(dynamics, rows.dt) if dynamics.is_rigid else ((), ())
        extras = list(enumerate(rows.extras))
        layout = _Layout(rows.dt, rows.variance, rows.group.astype(float))
        seen = _entries(dynamics.shown[rows.quantity].T)
        self._patterns = (
            layout.add([*seen, *(((n + i,), e.seen) for i, e in extras)]),
            layout.add([*transition, *(((n + i, n + i), e.keep) for i, e in extras)]),
            layout.add([*noise, *(((k + i, n + i, n + i), e.noise) for i, e in extras)]),
            len(layout.values),
        )
        self._table = np.ascontiguousarray(np.column_stack([*layout.values, rows.columns]))
        # A small filter waits on its divisions, and a large one on memory.
        self._width = REGISTER * (2 if self._n_states * self._n_shared <= 24 else 1)

    @staticmethod
    def signature(dynamics: Dynamics) -> tuple[object, ...]:
        fixed = (dynamics.drift, dynamics.kicks) if dynamics.is_rigid else ()
        return dynamics.kicks.shape[:2], *(each.tobytes() for each in (dynamics.shown, *fixed))

    def __call__(
        self,
        dynamics: Dynamics,
        start: Array,
        scaling: Sequence[Array],
        extra_strengths: Sequence[Array] = (),
        own_columns: Array | None = None,
        n_flat: int = 0,
    ) -> tuple[Array, Array]:
        """ln|C| + ln|Mᵀ C⁻¹ M| of shape (B,), and the products (c, c, B) of the columns after M.

        M is the first `n_flat` columns.
        `start` (n, n, B) is the covariance before the first step, and `scaling` holds each group's
        gain and floor in turn. `own_columns` (N, c, B) vary with the parameters, and come last.
        """
        count, width, k = len(scaling[0]), self._width, len(dynamics.strengths)
        strengths = [((k + i,), x) for i, x in enumerate(extra_strengths)]
        drift = diffusion = np.empty((0, 0, 1))
        rate = np.zeros(count)
        if dynamics.is_rigid:
            strengths += [((i,), x) for i, x in enumerate(dynamics.strengths)]
        else:
            drift, diffusion, decaying = dynamics.drift, dynamics.diffusion, dynamics.decaying
            rate += fastest_rate(drift[np.ix_(decaying, decaying)])
        layout = _Layout(rate)
        shape = kernel.Shape(
            width, self._n_states, len(drift), *self._patterns,
            layout.add(_entries(drift)), layout.add(_entries(diffusion, upper=True)),
            layout.add(strengths), layout.add(_entries(start, upper=True)), len(layout.values),
        )  # fmt: skip
        inputs = np.empty((len(layout.values) + len(scaling), count))
        for slot, values in enumerate((*layout.values, *scaling)):
            inputs[slot] = values

        # A block halves its steps for its first lane, so the fastest go first, and together.
        order = np.argsort(-rate, kind="stable")
        padded = np.concatenate([order, np.full(-count % width, order[-1])])
        own = np.empty((len(self._table), 0, count)) if own_columns is None else own_columns
        out = self._run(
            _compiled(shape),
            _in_blocks(inputs, padded, width),
            _in_blocks(own.reshape(-1, count), padded, width),
            own.shape[1],
            n_flat,
        )
        results = np.empty((out.shape[1], count))
        results[:, order] = out.transpose(1, 0, 2).reshape(len(results), -1)[:, :count]
        kept = math.isqrt(len(results) - 2)
        log_determinant = np.log(results[0]) + results[1] * math.log(2)
        return log_determinant, results[2:].reshape(kept, kept, count)

    def _run(self, program: Any, blocks: Array, own: Array, n_own: int, n_flat: int) -> Array:
        (n_blocks, block_size, width), n = blocks.shape, self._n_states
        n_columns = self._n_shared + n_own
        out = _aligned(n_blocks, (n_columns - n_flat) ** 2 + 2, width)
        sizes = n_blocks, block_size, *self._table.shape, self._n_shared, n_own, n_flat
        # Threads claim blocks one by one, so none waits for another that woke late.
        claimed = ctypes.c_int64()

        def run() -> None:
            work = _aligned((n_columns + 1) * (n + kernel.CHUNK + n_columns), width)
            arrays = self._table, blocks, own, out, work
            program(*(array.ctypes.data for array in arrays), ctypes.addressof(claimed), *sizes)

        work = n_blocks * width * multiplications(len(self._table), n, n_columns)
        together(run, int(min(work // _WORK_PER_THREAD, n_blocks)))
        return out


def multiplications(n_rows: int, n_states: int, n_columns: int) -> int:
    """Roughly the work of one likelihood."""
    return n_rows * (60 + 6 * n_states**2 + n_columns * (4 * n_states + n_columns // 2))
