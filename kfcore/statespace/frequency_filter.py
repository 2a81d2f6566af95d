"""The likelihood of spin frequencies.

`table` has a row per point: the time since the first (s), the residual and its variance. Two
further columns, if present, hold a measurement of Ωs about the same line, and its variance. The
first point starts the filter and adds no term.

The covariance of (Ωc, D) is carried as p = var(Ωc), the regression `link` of D on Ωc, and
d = var(D | Ωc). Measuring Ωc then only scales p, and nothing cancels however small the errors.

A ramp passes through the filter beside the data. With δ the spin-down less that of the reference
line, this gives ln L(δ) = ln L(0) + slope δ − curvature δ² / 2 for every δ at once.
"""

import math

import numpy as np

from kfcore.data import Array
from kfcore.statespace.batches import LOG_2PI, Totals, gather, log_density, multiply, scatter
from kfcore.statespace.compiler import inlined, kernel
from kfcore.statespace.lanes import WIDTH, Number, filled, load, zero_lanes
from kfcore.statespace.model import EFAC, EQUAD, LAG, N_PARAMETERS, QC, QS, SPINDOWN, TAU, R, step

_CRUST_ONLY = 3


@inlined
def _filter(table: Array, stationary: bool, theta: Array, zero: Number) -> Totals:
    r, tau = load(theta, R, zero), load(theta, TAU, zero)
    qc, qs, lag = load(theta, QC, zero), load(theta, QS, zero), load(theta, LAG, zero)
    efac, equad = load(theta, EFAC, zero), load(theta, EQUAD, zero)
    gain, floor = efac * efac, equad * equad

    p = gain * table[0, 2] + floor
    if stationary:
        link, d = zero, 0.5 * (qc + qs) * tau
    else:
        link, d = filled(zero, 1.0), p
    crust, excess = filled(zero, table[0, 1]), zero
    ramp_crust, ramp_excess = zero, zero
    mantissa, exponent = filled(zero, 1.0), zero
    chi2, slope, curvature = zero, zero, zero

    for i in range(len(table)):
        time = table[i, 0]
        if i > 0:
            _, f_cd, f_dd, _, _, _, q_cc, q_cd, q_dd = step(time - table[i - 1, 0], r, tau, qc, qs)
            a, b = 1.0 + f_cd * link, f_dd * link
            predicted = p * a * a + q_cc + d * f_cd * f_cd
            link = (p * a * b + q_cd + d * f_cd * f_dd) / predicted
            b, c = b - link * a, f_dd - link * f_cd
            d = p * b * b + d * c * c + (q_dd + link * (link * q_cc - 2.0 * q_cd))

            variance = gain * table[i, 2] + floor
            total = predicted + variance
            weight = 1.0 / total
            k = predicted * weight
            p = k * variance
            crust, ramp_crust = crust + f_cd * excess, ramp_crust + f_cd * ramp_excess
            miss, ramp_miss = table[i, 1] - crust, time - ramp_crust
            crust, ramp_crust = crust + k * miss, ramp_crust + k * ramp_miss
            excess = f_dd * excess + k * link * miss
            ramp_excess = f_dd * ramp_excess + k * link * ramp_miss

            mantissa, exponent = multiply(mantissa, exponent, total)
            chi2 += weight * miss * miss
            slope += weight * miss * ramp_miss
            curvature += weight * ramp_miss * ramp_miss

        if table.shape[1] > _CRUST_ONLY:
            seen = 1.0 - link
            unexplained = d + table[i, 4]
            total = p * seen * seen + unexplained
            weight = 1.0 / total
            k = p * seen * weight
            k_excess = k * link - d * weight
            miss = table[i, 3] + lag - (crust - excess)
            ramp_miss = time - (ramp_crust - ramp_excess)
            crust, ramp_crust = crust + k * miss, ramp_crust + k * ramp_miss
            excess, ramp_excess = excess + k_excess * miss, ramp_excess + k_excess * ramp_miss
            share = d / unexplained
            p, link, d = p * unexplained * weight, link + seen * share, table[i, 4] * share

            mantissa, exponent = multiply(mantissa, exponent, total)
            chi2 += weight * miss * miss
            slope += weight * miss * ramp_miss
            curvature += weight * ramp_miss * ramp_miss
    return mantissa, exponent, chi2, slope, curvature


@inlined
def _constant(table: Array) -> float:
    n_series = table.shape[1] // 2
    return -0.5 * LOG_2PI * (n_series * len(table) - 1)


@kernel
def log_likelihood(table: Array, stationary: bool, reference: float, theta: Array) -> float:
    """ln L of one parameter set. `reference` is the spin-down of the residuals' line."""
    delta = theta[SPINDOWN] - reference
    mantissa, exponent, chi2, slope, curvature = _filter(table, stationary, theta, 0.0)
    chi2 += delta * (delta * curvature - 2.0 * slope)
    return _constant(table) + log_density(mantissa, exponent, chi2)


@kernel
def parabolas(table: Array, stationary: bool, thetas: Array) -> Array:
    """A row of (ln L(0), slope, curvature) for each row of `thetas`."""
    out = np.empty((len(thetas), 3))
    block = np.empty((N_PARAMETERS, WIDTH))
    for first in range(0, len(thetas), WIDTH):
        gather(thetas, first, block)
        totals = _filter(table, stationary, block, zero_lanes())
        scatter(totals, _constant(table), first, block, out)
    return out


@inlined
def _log_upper_tail(z: float) -> float:
    if z < 30.0:
        return math.log(0.5 * math.erfc(z * math.sqrt(0.5)))
    u = 1.0 / (z * z)
    return -0.5 * (z * z + LOG_2PI) + math.log((1.0 - u * (1.0 - u * (3.0 - 15.0 * u))) / z)


@kernel
def average_over_spindown(rows: Array, low: float, high: float) -> Array:
    """ln of the mean of L over δ from `low` to `high`, for each row of `parabolas`."""
    out = np.empty(len(rows))
    for i in range(len(rows)):
        at_zero, slope, curvature = rows[i, 0], rows[i, 1], rows[i, 2]
        peak, root = slope / curvature, math.sqrt(curvature)
        near, far = (low - peak) * root, (high - peak) * root
        if near + far < 0:
            near, far = -far, -near
        log_mass = 0.0
        if near > -9.0:
            log_mass = _log_upper_tail(near)
            log_mass += math.log(-math.expm1(_log_upper_tail(far) - log_mass))
        width = (high - low) * root
        if width < 1e-5:
            # The two tails would cancel, and L is as good as an exponential across the prior.
            tilt = max(abs(near + 0.5 * width) * width, 1e-300)
            log_mass = math.log(-math.expm1(-tilt) / tilt * width) - 0.5 * (near**2 + LOG_2PI)
        out[i] = at_zero + 0.5 * (slope * peak + LOG_2PI) + log_mass - math.log(width)
    return out
