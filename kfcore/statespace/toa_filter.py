"""The likelihood of timing residuals, with the timing model integrated out.

`table` has a row per TOA: the time since the one before (s), the error variance (s²), the m
columns of the design matrix M, and the residual (s). All the columns pass through one filter,
which yields ln|C| and the matrix [M x]ᵀ C⁻¹ [M x] in O(N) time. Eliminating M from that leaves

    −2 ln L = ln|C| + ln|Mᵀ C⁻¹ M| + χ² + a constant that the caller adds.

The covariance of (φ, Ωc, D) is carried as L diag(d) Lᵀ, with L unit lower triangular. A TOA then
only scales d₁, and the prediction is a weighted Gram–Schmidt step, so that a gap of years beside
one of seconds loses no digits.
"""

import numpy as np

from kfcore.data import Array
from kfcore.statespace.batches import Totals, gather, log_density, multiply, scatter
from kfcore.statespace.compiler import inlined, kernel
from kfcore.statespace.lanes import WIDTH, Number, filled, if_less, load, store, zero_lanes
from kfcore.statespace.model import EFAC, EQUAD, N_PARAMETERS, QC, QS, TAU, R, step

_FIRST_COLUMN = 2
# Per column, the workspace holds the three state means and the innovation.
_SLOTS = 4


@inlined
def _workspace(table: Array, width: int) -> Array:
    n = table.shape[1] - _FIRST_COLUMN
    return np.empty(width * (_SLOTS * n + (n + 1) * (n + 2) // 2))


@inlined
def _entry(n: int, row: int, column: int) -> int:
    """The slot of an entry of the lower triangle, which follows the n columns' states."""
    return _SLOTS * n + row * (row + 1) // 2 + column


@inlined
def _filter(
    table: Array, span: float, omega: float, probe: Array, theta: Array, work: Array, zero: Number
) -> Totals:
    r, tau = load(theta, R, zero), load(theta, TAU, zero)
    # In units of the spin rate, the phase is a time.
    qc, qs = load(theta, QC, zero) / omega**2, load(theta, QS, zero) / omega**2
    efac, equad = load(theta, EFAC, zero), load(theta, EQUAD, zero)
    gain, floor = efac * efac, equad * equad
    n = table.shape[1] - _FIRST_COLUMN
    for slot in range(_entry(n, n + 1, 0)):
        store(work, slot, zero)

    # M absorbs the starting phase and spin, so their variances do not change the result.
    # Matching them to the noise keeps Mᵀ C⁻¹ M well conditioned.
    d1 = step(span, r, tau, qc, qs)[3] + gain * table[0, 1] + floor
    d2, d3 = d1 / span**2, 0.5 * (qc + qs) * tau
    l21, l31, l32 = zero, zero, zero
    mantissa, exponent = filled(zero, 1.0), zero

    for i in range(len(table)):
        dt = table[i, 0]
        f_pd, f_cd, f_dd, q_pp, q_pc, q_pd, q_cc, q_cd, q_dd = step(dt, r, tau, qc, qs)
        # The rows of F L, for the phase (p), the crust (c) and the excess spin (e).
        p1, p2 = 1.0 + dt * l21 + f_pd * l31, dt + f_pd * l32
        c1, c2 = l21 + f_cd * l31, 1.0 + f_cd * l32
        e1, e2 = f_dd * l31, f_dd * l32
        w1, w2, w3 = d1 * p1, d2 * p2, d3 * f_pd
        predicted = q_pp + w1 * p1 + w2 * p2 + w3 * f_pd
        inverse = 1.0 / predicted
        l21 = (q_pc + w1 * c1 + w2 * c2 + w3 * f_cd) * inverse
        l31 = (q_pd + w1 * e1 + w2 * e2 + w3 * f_dd) * inverse

        c1, c2, c3 = c1 - l21 * p1, c2 - l21 * p2, f_cd - l21 * f_pd
        e1, e2, e3 = e1 - l31 * p1, e2 - l31 * p2, f_dd - l31 * f_pd
        left_pc = q_pc - l21 * q_pp
        q_cc -= l21 * (q_pc + left_pc)
        q_cd -= l21 * q_pd + l31 * left_pc
        q_dd -= l31 * (2.0 * q_pd - l31 * q_pp)
        w1, w2, w3 = d1 * c1, d2 * c2, d3 * c3
        spin = q_cc + w1 * c1 + w2 * c2 + w3 * c3
        l32 = (q_cd + w1 * e1 + w2 * e2 + w3 * e3) / spin

        e1, e2, e3 = e1 - l32 * c1, e2 - l32 * c2, e3 - l32 * c3
        q_dd -= l32 * (2.0 * q_cd - l32 * q_cc)
        d3 = if_less(q_dd, 0.0, 0.0, q_dd) + d1 * e1 * e1 + d2 * e2 * e2 + d3 * e3 * e3

        variance = gain * table[i, 1] + floor
        total = predicted + variance
        weight = 1.0 / total
        k = predicted * weight
        d1, d2 = k * variance, spin
        mantissa, exponent = multiply(mantissa, exponent, total)

        slot = _entry(n, 0, 0)
        for a in range(n):
            at = _SLOTS * a
            crust, excess = load(work, at + 1, zero), load(work, at + 2, zero)
            phase = load(work, at, zero) + dt * crust + f_pd * excess
            miss = table[i, _FIRST_COLUMN + a] - phase
            pull = k * miss
            store(work, at, phase + pull)
            store(work, at + 1, crust + f_cd * excess + l21 * pull)
            store(work, at + 2, f_dd * excess + l31 * pull)
            store(work, at + 3, miss)
            weighted = weight * miss
            for b in range(a + 1):
                other = load(work, _SLOTS * b + 3, zero)
                store(work, slot, load(work, slot, zero) + weighted * other)
                slot += 1

    # Eliminating M from an extra row holding `probe` gives the mean and variance of probe·β.
    m = n - 1
    for b in range(m):
        store(work, _entry(n, n, b), filled(zero, probe[b]))
    for j in range(m):
        pivot = load(work, _entry(n, j, j), zero)
        mantissa, exponent = multiply(mantissa, exponent, pivot)
        for a in range(j + 1, n + 1):
            factor = load(work, _entry(n, a, j), zero) / pivot
            for b in range(j + 1, a + 1):
                slot = _entry(n, a, b)
                other = load(work, _entry(n, b, j), zero)
                store(work, slot, load(work, slot, zero) - factor * other)
    chi2 = load(work, _entry(n, m, m), zero)
    mean, variance = load(work, _entry(n, n, m), zero), load(work, _entry(n, n, n), zero)
    return mantissa, exponent, chi2, zero - mean, zero - variance


@kernel
def log_likelihood(table: Array, span: float, omega: float, probe: Array, theta: Array) -> float:
    """ln L of one parameter set, less the constant."""
    totals = _filter(table, span, omega, probe, theta, _workspace(table, 1), 0.0)
    return log_density(totals[0], totals[1], totals[2])


@kernel
def solutions(table: Array, span: float, omega: float, probe: Array, thetas: Array) -> Array:
    """For each row of `thetas`: ln L less the constant, and the mean and variance of probe·β."""
    out = np.empty((len(thetas), 3))
    block = np.empty((N_PARAMETERS, WIDTH))
    work = _workspace(table, WIDTH)
    for first in range(0, len(thetas), WIDTH):
        gather(thetas, first, block)
        totals = _filter(table, span, omega, probe, block, work, zero_lanes())
        scatter(totals, 0.0, first, block, out)
    return out
