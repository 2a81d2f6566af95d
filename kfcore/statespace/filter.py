"""The likelihood kernel: one Kalman filter, written once and compiled for each shape of system.

Several columns of data pass through the filter together, which yields ln|C| and their products
under C⁻¹ in O(N) time. The first columns are then eliminated, as if their coefficients had flat
priors. What is left for the caller is ln|C| + ln|Mᵀ C⁻¹ M| and the products of the others.

The steps of the first `n_live` states are computed for each parameter set, as in `steps`. Those of
the rest are read from the row. Every measurement holds state 0 with weight 1.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from kfcore.statespace.lanes import Index, Lanes, Memory, Program, is_zero, zeros
from kfcore.statespace.steps import REACH, TERMS, doubled, series

# The nonzero entries of an array, each as its indices and then its place in memory, or ONE.
Pattern = tuple[tuple[int, ...], ...]
ONE = -1
# Every row starts with these, and every block of parameter sets with the fastest rate.
DT, VARIANCE, GROUP, ROW_START = range(4)
RATE, BLOCK_START = range(2)
N_ARRAYS, N_INTEGERS = 5, 8
# The products are added up this many rows at a time, which spares most of their loads and stores.
CHUNK = 8


class Shape(NamedTuple):
    """All that the code depends on. Symmetric matrices list their upper triangles."""

    width: int
    n_states: int
    n_live: int
    # In a row. The noise is per unit of a strength, which is its first index.
    seen: Pattern
    transition: Pattern
    noise: Pattern
    first_column: int
    # In a block. A gain and a floor for each group of rows follow.
    drift: Pattern
    diffusion: Pattern
    strengths: Pattern
    start: Pattern
    first_gain: int


def _read(pattern: Pattern, load: Any, *shape: int) -> Any:
    array = zeros(*shape)
    for *where, place in pattern:
        array[tuple(where)] = 1.0 if place == ONE else load(place)
    return array


def _mirrored(matrix: Any) -> Any:
    """From the upper triangle. The code for the lower one is then unused, and is dropped."""
    return np.where(np.tri(len(matrix), dtype=bool), matrix.T, matrix)


def _filled(where: Any, values: Iterable[Lanes]) -> Any:
    matrix = zeros(*where.shape)
    matrix[where] = list(values)
    return matrix


def _polynomials(coefficients: Any, h: Lanes) -> Any:
    """Each entry's series in h, to TERMS terms from its first."""
    powers, total = [h], zeros(*coefficients.shape[1:])
    for where in np.ndindex(total.shape):
        terms = coefficients[(slice(None), *where)]
        if orders := [k for k, term in enumerate(terms) if not is_zero(term)]:
            for term in reversed(terms[orders[0] : orders[0] + TERMS]):
                total[where] = total[where] * h + term
            while len(powers) <= orders[0]:
                powers.append(powers[-1] * h)
            total[where] *= powers[orders[0]]
    return total


def _live_step(program: Program, coefficients: Any, rate: Lanes, dt: Lanes) -> tuple[Any, Any]:
    halvings = ((dt * rate * (2 / REACH)).split_exponent()[1]).first().limited(">", 0)
    h = dt * halvings.power_of_half()
    change, noise = (_polynomials(each, h) for each in coefficients)
    moves, scatters = (~np.vectorize(is_zero)(matrix) for matrix in (change, noise))
    scatters = np.triu(scatters)

    def unpack(entries: Any) -> tuple[Any, Any]:
        split = moves.sum()
        return _filled(moves, entries[:split]), _mirrored(_filled(scatters, entries[split:]))

    def double(_: Index, *entries: Lanes) -> list[Any]:
        change, noise = doubled(*unpack(entries))
        return [*change[moves], *noise[scatters]]

    change, noise = unpack(program.loop(0, halvings, double, [*change[moves], *noise[scatters]]))
    return change + np.eye(len(change)), noise


def _measure(covariance: Any, seen: Any, variance: Lanes) -> tuple[Any, Any, Lanes, Lanes]:
    """The covariance after a measurement, the gain, and the innovation's variance and weight."""
    shared = covariance @ seen
    total = (variance + seen @ shared).at_least(variance)
    weight = 1.0 / total
    gain = shared * np.array(weight)
    after = _mirrored(covariance - np.outer(gain, shared))
    # The usual difference would lose all of a tiny error; `after @ seen` is gain × variance.
    after[0, 1:] = gain[1:] * np.array(variance) - seen[1:] @ after[1:, 1:]
    after[0, 0] = gain[0] * variance - seen[1:] @ after[0, 1:]
    return after, gain, total, weight


def _multiply(mantissa: Lanes, exponent: Lanes, factor: Lanes) -> tuple[Lanes, Lanes]:
    """Extend a product that would overflow, so that one logarithm serves a whole series."""
    mantissa, more = (mantissa * factor).split_exponent()
    return mantissa, exponent + more


def _triangle(row: Any) -> Any:
    return row * (row + 1) >> 1


class _Writer:
    """Writes the kernel. `work` holds the weights of a chunk, then for each column its state and
    its innovations in the chunk, then the lower triangle of the products."""

    def __init__(self, shape: Shape) -> None:
        self.shape, self.program = shape, Program(shape.width, N_ARRAYS, N_INTEGERS)
        self.rows, self.blocks, self.own_columns, self.out, self.work = self.program.arrays
        (
            self.counter, self.n_blocks, self.block_size, self.n_rows,
            self.row_size, self.n_shared, self.n_own, self.n_flat,
        ) = self.program.integers  # fmt: skip
        self.n_columns = self.n_shared + self.n_own
        self.products = self.column(self.n_columns)

    def column(self, index: Index) -> Memory:
        return self.work.after(index * (self.shape.n_states + CHUNK) + CHUNK)

    def block(self, number: Index) -> None:
        shape, loop, n = self.shape, self.program.loop, self.shape.n_states
        inputs = self.blocks.after(number * self.block_size)
        own = self.own_columns.after(number * self.n_rows * self.n_own)
        size = self.n_columns * (n + CHUNK) + CHUNK + _triangle(self.n_columns)
        loop(0, size, lambda slot: self.work.__setitem__(slot, 0.0))
        live = shape.n_live, shape.n_live
        coefficients = series(
            _read(shape.drift, inputs.__getitem__, *live),
            _mirrored(_read(shape.diffusion, inputs.__getitem__, *live)),
        )
        upper = ~np.tri(n, k=-1, dtype=bool)

        def row(i: Index, slot: Index, mantissa: Lanes, exponent: Lanes, *entries: Lanes) -> Any:
            row = self.rows.skip(i * self.row_size)
            transition, noise = self.step(row, inputs, coefficients)
            covariance = transition @ _mirrored(_filled(upper, entries)) @ transition.T + noise
            scaling = inputs.after(row.shared(GROUP).first() * 2 + shape.first_gain)
            seen = _read(shape.seen, row.shared, n)
            covariance, gain, total, self.work[slot] = _measure(
                _mirrored(covariance), seen, scaling[0] * row.shared(VARIANCE) + scaling[1]
            )

            def follow(column: Index, value: Lanes) -> None:
                memory = self.column(column)
                mean = transition @ np.array([memory[k] for k in range(n)])
                miss = memory[slot + n] = value - seen @ mean
                for k in range(n):
                    memory[k] = mean[k] + gain[k] * miss

            loop(0, self.n_shared, lambda j: follow(j, row.shared(j + shape.first_column)))
            loop(0, self.n_own, lambda j: follow(j + self.n_shared, own[i * self.n_own + j]))
            return [*_multiply(mantissa, exponent, total), *covariance[upper]]

        def chunk(index: Index, *state: Lanes) -> list[Lanes]:
            first = index * CHUNK
            for slot in range(CHUNK):
                self.work[slot] = 0.0
            count = (self.n_rows - first).limited("<", CHUNK)
            after = loop(0, count, lambda slot, *now: row(first + slot, slot, *now), state)
            loop(0, self.n_columns, self.add_products)
            return after

        start = _read(shape.start, inputs.__getitem__, n, n)[upper]
        n_chunks = self.n_rows + (CHUNK - 1) >> CHUNK.bit_length() - 1
        determinant = loop(0, n_chunks, chunk, [1.0, 0.0, *start])[:2]
        self.report(number, *loop(0, self.n_flat, self.eliminate, determinant))

    def step(self, row: Memory, inputs: Memory, coefficients: Any) -> tuple[Any, Any]:
        shape, n = self.shape, self.shape.n_states
        transition, noise = _read(shape.transition, row.shared, n, n), zeros(n, n)
        strengths = {k: 1.0 if place == ONE else inputs[place] for k, place in shape.strengths}
        for k, i, j, place in shape.noise:
            noise[i, j] += strengths.get(k, 0.0) * (1.0 if place == ONE else row.shared(place))
        if shape.n_live:
            live = slice(shape.n_live), slice(shape.n_live)
            transition[live], noise[live] = _live_step(
                self.program, coefficients, inputs.shared(RATE), row.shared(DT)
            )
        return transition, noise

    def add_products(self, a: Index) -> None:
        n, products = self.shape.n_states, self.products.after(_triangle(a))
        weighted = [self.work[slot] * self.column(a)[n + slot] for slot in range(CHUNK)]

        def add(b: Index) -> None:
            other = self.column(b)
            products[b] = sum((w * other[n + slot] for slot, w in enumerate(weighted)), products[b])

        self.program.loop(0, a + 1, add)

    def eliminate(self, j: Index, mantissa: Lanes, exponent: Lanes) -> tuple[Lanes, Lanes]:
        products, loop = self.products, self.program.loop
        pivot = products[_triangle(j) + j]
        inverse = 1.0 / pivot

        def reduce(a: Index) -> None:
            row = products.after(_triangle(a))
            factor = row[j] * inverse

            def subtract(b: Index) -> None:
                row[b] -= factor * products[_triangle(b) + j]

            loop(j + 1, a + 1, subtract)

        loop(j + 1, self.n_columns, reduce)
        return _multiply(mantissa, exponent, pivot)

    def report(self, number: Index, mantissa: Lanes, exponent: Lanes) -> None:
        """A block's output is the determinant, then the whole square of the remaining products."""
        kept, loop = self.n_columns - self.n_flat, self.program.loop
        out = self.out.after(number * (kept * kept + 2))
        out[0], out[1] = mantissa, exponent

        def copy(a: Index, b: Index) -> None:
            value = self.products[_triangle(a + self.n_flat) + b + self.n_flat]
            out[a * kept + b + 2] = out[b * kept + a + 2] = value

        loop(0, kept, lambda a: loop(0, a + 1, lambda b: copy(a, b)))


def write_filter(shape: Shape) -> str:
    writer = _Writer(shape)
    writer.program.share(writer.counter, writer.n_blocks, writer.block)
    return writer.program.finish()
