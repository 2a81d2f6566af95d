"""The exact step of a linear system: its transition F and the noise Q that it gathers.

Both come from a Taylor series over a short time, which is then doubled. No rate is ever divided by
another, so rates may be zero, complex or equal, and each entry keeps its own digits over any gap.
F is carried as `change` = F − I, since a slow decay would otherwise be lost beside the 1.

`series` and `doubled` take arrays of floats, or of the lanes of a kernel.
"""

from typing import Any

import numpy as np

from kfcore.data import Array
from kfcore.statespace.dynamics import Dynamics, fastest_rate

# With a step of at most REACH over the fastest rate, so many terms reach about 1e-13.
REACH, TERMS = 0.25, 12


def series(drift: Any, diffusion: Any) -> tuple[Any, Any]:
    """The coefficients of h, h², … in F − I and in Q, enough for the entry that starts last."""
    change, noise = [drift], [diffusion]
    for order in range(2, TERMS + 2 * min(len(drift), 6) - 1):
        change.append(drift @ change[-1] * (1 / order))
        half = drift @ noise[-1]
        noise.append((half + half.T) * (1 / order))
    return np.array(change), np.array(noise)


def doubled(change: Any, noise: Any) -> tuple[Any, Any]:
    """Two steps in one."""
    moved = noise + change @ noise
    return change + change + change @ change, noise + moved + moved @ change.mT


def exact_steps(drift: Array, diffusion: Array, dt: Array) -> tuple[Array, Array]:
    """F and Q of one system over each of `dt`, both of shape (len(dt), n, n)."""
    n, rate = len(drift), float(fastest_rate(drift[..., None])[0])
    halvings = np.frexp(dt * (rate / REACH))[1].clip(0)
    # In order of their halvings, the steps that must be doubled again are always the last few.
    order = np.argsort(halvings, kind="stable")
    halvings = halvings[order]
    short = np.ldexp(dt[order], -halvings)
    unit = short.max(initial=0.0) or 1.0
    coefficients = series(drift * unit, diffusion * unit)
    powers = np.vander(short / unit, len(coefficients[0]) + 1, increasing=True)[:, 1:]
    change, noise = ((powers @ c.reshape(-1, n * n)).reshape(-1, n, n) for c in coefficients)
    for first in np.searchsorted(halvings, np.arange(halvings.max(initial=0)), side="right"):
        change[first:], noise[first:] = doubled(change[first:], noise[first:])
    back = np.argsort(order)
    return change[back] + np.eye(n), noise[back]


def discretise(dynamics: Dynamics, dt: Array) -> tuple[Array, Array]:
    """`exact_steps` for the first parameter set."""
    return exact_steps(dynamics.drift[..., 0], dynamics.diffusion[..., 0], np.asarray(dt, float))


def factorise(covariance: Array) -> tuple[Array, Array]:
    """Unit lower triangles L and diagonals d with L d Lᵀ = covariance, which may be singular."""
    rest = covariance.transpose(1, 2, 0).copy()
    n = len(rest)
    lower, diagonal = np.zeros(rest.shape), np.empty(rest.shape[1:])
    # Where one torque dominates, a pivot may be nothing but rounding.
    lost = 1e-15 * np.einsum("iib->ib", rest)
    for k in range(n):
        pivot = diagonal[k] = np.where(rest[k, k] > lost[k], rest[k, k], 0.0)
        lower[k, k], column = 1.0, lower[k + 1 :, k]
        np.divide(rest[k + 1 :, k], pivot, out=column, where=pivot > 0)
        rest[k + 1 :, k + 1 :] -= column[:, None] * rest[None, k + 1 :, k]
    return np.ascontiguousarray(lower.transpose(2, 0, 1)), np.ascontiguousarray(diagonal.T)
