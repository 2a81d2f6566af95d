"""The two-component star, discretised exactly.

The state is the crust's phase φ, its spin Ωc, and D = Ωc − Ωs, each about its mean trend. With
w = r / (1 + r) the superfluid's share of the moment of inertia,

    dφ = Ωc dt,    dΩc = −(w/τ) D dt + ξc,    dD = −(D/τ) dt + ξc − ξs.

In this basis the transition is triangular, and each variance is a sum of positive terms. With
r = 0 the crust feels no superfluid, which is the one-component model; with Qc = 0 as well there is
no spin noise at all.
"""

from math import factorial

import numpy as np

from kfcore.data import Array
from kfcore.statespace.compiler import inlined, kernel
from kfcore.statespace.lanes import Number, all_less, filled, if_less

# A parameter set is an array in this order.
ORDER = ("r", "tau", "Qc", "Qs", "lag", "spindown", "efac", "equad")
R, TAU, QC, QS, LAG, SPINDOWN, EFAC, EQUAD = range(len(ORDER))
N_PARAMETERS = len(ORDER)

# Below this Δt/τ the closed forms cancel, and series take over.
_SMALL = 0.25
# Beyond this Δt/τ the exponential is lost to rounding.
_LARGE = 40.0
_DOUBLINGS = 8

_INTEGRAL_H_SERIES = np.array([(-1) ** (k + 1) / factorial(k) for k in range(13, 2, -1)])
_INTEGRAL_HH_SERIES = np.array(
    [(-1) ** k * (2**k - 2 * k - 2) / factorial(k + 1) for k in range(15, 3, -1)]
)


@inlined
def _polynomial(coefficients: Array, x: Number) -> Number:
    total = filled(x, coefficients[0])
    for k in range(1, len(coefficients)):
        total = total * x + coefficients[k]
    return total


@inlined
def _relaxation(x: Number) -> tuple[Number, ...]:
    """With e = exp(−x), g = 1 − e and h = x − g: g, h, and ∫xg, ∫xe, ∫he, ∫g², ∫h² from 0 to x."""
    capped = if_less(x, _LARGE, x, _LARGE)
    y = if_less(x, _SMALL, x, capped * 0.5**_DOUBLINGS)
    y2 = y * y
    int_h = y2 * y * _polynomial(_INTEGRAL_H_SERIES, y)
    h = 0.5 * y2 - int_h
    g = y - h
    int_xg = y * h - int_h
    int_xe = y * g - h
    int_he = int_h - 0.5 * h * h
    int_gg = g * h - int_he
    int_hh = y2 * y2 * y * _polynomial(_INTEGRAL_HH_SERIES, y)
    if all_less(x, _SMALL):
        return g, h, int_xg, int_xe, int_he, int_gg, int_hh

    # g(2y) = g (2 − g) is an expm1 with no branch and no library call, so it vectorises.
    far_g = g
    for _ in range(_DOUBLINGS):
        far_g = far_g * (2.0 - far_g)
    far_h = x - far_g
    far_xe = far_g - capped * (1.0 - far_g)
    far_xg = 0.5 * x * x - far_xe
    far_gg = far_h - 0.5 * far_g * far_g
    return (
        if_less(x, _SMALL, g, far_g),
        if_less(x, _SMALL, h, far_h),
        if_less(x, _SMALL, int_xg, far_xg),
        if_less(x, _SMALL, int_xe, far_xe),
        if_less(x, _SMALL, int_he, far_xe - 0.5 * far_g * far_g),
        if_less(x, _SMALL, int_gg, far_gg),
        if_less(x, _SMALL, int_hh, x * x * x * (1 / 3) - 2.0 * far_xg + far_gg),
    )


@inlined
def step(dt: float, r: Number, tau: Number, qc: Number, qs: Number) -> tuple[Number, ...]:
    """One step of length dt: the transition's D column, then the process noise.

    In the order φ, Ωc, D (p, c, d): F_pd, F_cd, F_dd, Q_pp, Q_pc, Q_pd, Q_cc, Q_cd, Q_dd.
    The rest of F is that of free rotation.
    """
    v = 1.0 / (1.0 + r)
    w = r * v
    x = dt * (1.0 / tau)
    g, h, int_xg, int_xe, int_he, int_gg, int_hh = _relaxation(x)
    int_ge = 0.5 * g * g
    int_ee = g - int_ge
    crust, fluid = qc * tau, qs * tau
    vv, vw, ww = crust * v * v, 2.0 * crust * v * w, crust * w * w
    fluid_ww = fluid * w * w
    kicked = v * x + w * g
    return (
        (0.0 - w) * tau * h,
        (0.0 - w) * g,
        1.0 - g,
        tau * tau * (vv * (1 / 3) * x * x * x + vw * int_xg + ww * int_gg + fluid_ww * int_hh),
        0.5 * tau * (crust * kicked * kicked + fluid_ww * h * h),
        tau * (crust * v * int_xe + crust * w * int_ge - fluid * w * int_he),
        vv * x + vw * g + ww * int_ee + fluid_ww * int_gg,
        crust * v * g + crust * w * int_ee - fluid * w * int_ge,
        (crust + fluid) * int_ee,
    )


@kernel
def _steps(dt: Array, r: float, tau: float, qc: float, qs: float, out: Array) -> None:
    for i in range(len(dt)):
        entries = step(dt[i], r, tau, qc, qs)
        for k in range(len(entries)):
            out[i, k] = entries[k]


def discretise(dt: Array, r: float, tau: float, qc: float, qs: float) -> tuple[Array, Array]:
    """Transitions and process noises for (φ, Ωc, D), each of shape (len(dt), 3, 3)."""
    entries = np.empty((len(dt), 9))
    _steps(np.array(dt, dtype=float), float(r), float(tau), float(qc), float(qs), entries)
    transition = np.tile(np.eye(3), (len(dt), 1, 1))
    transition[:, 0, 1] = dt
    transition[:, :, 2] = entries[:, :3]
    return transition, entries[:, [[3, 4, 5], [4, 6, 7], [5, 7, 8]]]


def stationary_variance(theta: Array) -> float:
    """The variance of Ωc − Ωs in equilibrium."""
    return float((theta[QC] + theta[QS]) * theta[TAU] / 2)


def factorise(covariance: Array) -> tuple[Array, Array]:
    """Unit lower triangles L and diagonals d with L d Lᵀ = covariance, which may be singular."""
    rest = covariance.copy()
    lower = np.tile(np.eye(rest.shape[-1]), (len(rest), 1, 1))
    diagonal = np.empty(rest.shape[:2])
    for k in range(rest.shape[-1]):
        # Where one torque dominates, rounding can push a pivot just below zero.
        pivot = diagonal[:, k] = np.maximum(rest[:, k, k], 0.0)
        column = lower[:, k + 1 :, k]
        np.divide(rest[:, k + 1 :, k], pivot[:, None], out=column, where=pivot[:, None] > 0)
        rest[:, k + 1 :, k + 1 :] -= column[:, :, None] * rest[:, None, k, k + 1 :]
    return lower, diagonal
