"""Coordinates in which efac and equad lie along a straight ridge.

The data fix the total white noise, efac² σ² + equad², far better than either part. In the prior's
own coordinates that is a thin L, which no proposal fits. With x = ln efac and y = ln (equad / σ),
take instead the level t = ½ ln (e²ˣ + e²ʸ) and the balance v = y − x, whose Jacobian is 1. The
sampler's cube spans all t, and for each the v that the priors allow. A weight restores the prior.
"""

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.parameters import EFAC, EQUAD

_NAMES = EFAC.name, EQUAD.name
# With fewer points the ridge is broad, and straightening it gains nothing.
_FEWEST_POINTS = 1000
_TINY = np.finfo(float).tiny


def _level(x: Array, y: Array) -> Array:
    return np.logaddexp(2 * x, 2 * y) / 2


def _other(level: Array, part: float) -> Array:
    """The second part of a level, which is vanishingly small if the first makes up all of it."""
    return level + np.log(np.maximum(-np.expm1(2 * np.minimum(part - level, 0)), _TINY)) / 2


def to_prior(problem: Problem, cube: Array) -> tuple[Array, Array]:
    """Points of the sampler's cube as points of the prior's, and the ln of their weights."""
    priors = [problem.priors[name] for name in _NAMES if name in problem.sampled]
    kinds = [prior.kind for prior in priors]
    if kinds != ["log-uniform"] * 2 or len(problem.data) < _FEWEST_POINTS:
        return cube, np.zeros(len(cube))
    axes = [problem.sampled.index(name) for name in _NAMES]
    ends = np.log([[prior.low, prior.high] for prior in priors])
    ends[1] -= np.log(problem.data.error).mean()
    (x_low, x_high), (y_low, y_high) = ends
    first, last = _level(*ends)

    level = first + (last - first) * cube[:, axes[0]]
    low = np.maximum(_other(level, x_high) - x_high, y_low - _other(level, y_low))
    high = np.minimum(_other(level, x_low) - x_low, y_high - _other(level, y_high))
    # At the very ends of the level, the range is a point, and rounding may turn it inside out.
    balance = np.clip(low + (high - low) * cube[:, axes[1]], y_low - x_high, y_high - x_low)
    x = level - _level(np.zeros(len(cube)), balance)

    mapped, widths = cube.copy(), np.diff(ends)[:, 0]
    mapped[:, axes] = np.clip((np.column_stack([x, x + balance]) - ends[:, 0]) / widths, 0, 1)
    return mapped, np.log(np.maximum(high - low, _TINY) * (last - first) / widths.prod())
