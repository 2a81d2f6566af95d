"""The cube that dynesty searches, which may be an easier one than the prior's own.

The data fix the total white noise, efac² σ² + equad², far better than either part. In the prior's
cube that is a thin L, which no proposal fits. With x = ln efac² and y = ln (equad / σ)², take
instead the level t = ln (eˣ + eʸ) and the balance v = y − x, whose Jacobian is 1.
"""

import math

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.scaling import scaling_powers
from kfcore.parameters import EFAC, EQUAD

_WHITE = EFAC.name, EQUAD.name
# With fewer points the L is broad, and straightening it gains nothing.
_FEWEST_POINTS = 1000
_MOST_STRETCH = 3
_TINY = np.finfo(float).tiny
# Far below any ln L. It is scaled by a point's distance from the priors, since ties stall dynesty.
_OUTSIDE = -1e100


class Coordinates:
    """The prior's own cube."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self.n_dim = problem, len(problem.sampled)

    def log_likelihood(self, cube: Array) -> Array:
        """With the weight that makes a uniform cube stand for the prior."""
        return self._problem.log_likelihood(cube)

    def to_prior(self, cube: Array, rng: np.random.Generator) -> Array:
        """As points of the prior's cube."""
        return cube


class _Variances(Coordinates):
    """Some parameters, efac and equad first, as the logarithms of the variances that they give."""

    def __init__(self, problem: Problem, powers: dict[str, int]) -> None:
        super().__init__(problem)
        self._axes = [problem.sampled.index(name) for name in powers]
        priors = [problem.priors[name] for name in powers]
        ends = np.log([[prior.low, prior.high] for prior in priors])
        ends[1] -= np.log(problem.data.error).mean()
        self._low, self._high = ends.T * list(powers.values())
        self._lowest, self._highest = np.logaddexp(*self._low[:2]), np.logaddexp(*self._high[:2])
        self._log_volume = np.log(self._high - self._low).sum()

    def _placed(self, cube: Array, variances: Array) -> Array:
        placed = cube.copy()
        placed[:, self._axes] = ((variances - self._low) / (self._high - self._low)).clip(0, 1)
        return placed


def _parts(balance: Array) -> Array:
    """x − t and y − t, as columns."""
    # Two calls of logaddexp would each work this out.
    shared = np.log1p(np.exp(-abs(balance)))
    return np.array([np.minimum(-balance, 0) - shared, np.minimum(balance, 0) - shared]).T


def _other(level: Array, part: float) -> Array:
    """The second part of a level, which is vanishingly small if the first makes up all of it."""
    return level + np.log(np.maximum(-np.expm1(np.minimum(part - level, 0)), _TINY))


class Straightened(_Variances):
    """The cube spans all t, and for each the v that the priors allow."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, dict.fromkeys(_WHITE, 2))

    def weighted(self, cube: Array) -> tuple[Array, Array]:
        """Points of the prior's cube, and the ln of their weights."""
        (x_low, y_low), (x_high, y_high) = self._low, self._high
        span, (along, across) = self._highest - self._lowest, cube[:, self._axes].T
        level = self._lowest + span * along
        low = np.maximum(_other(level, x_high) - x_high, y_low - _other(level, y_low))
        high = np.minimum(_other(level, x_low) - x_low, y_high - _other(level, y_high))
        # At the very ends of the level, the range is a point, and rounding may turn it inside out.
        balance = np.clip(low + (high - low) * across, y_low - x_high, y_high - x_low)
        log_weights = np.log(np.maximum(high - low, _TINY) * span) - self._log_volume
        return self._placed(cube, level[:, None] + _parts(balance)), log_weights

    def log_likelihood(self, cube: Array) -> Array:
        points, log_weights = self.weighted(cube)
        return self._problem.log_likelihood(points) + log_weights

    def to_prior(self, cube: Array, rng: np.random.Generator) -> Array:
        return self.weighted(cube)[0]


class Ratios(_Variances):
    """The cube spans v, and each other noise less t. One filter then gives L for every t, so t is
    integrated out, and has no axis. In the cube's corners, the priors allow no t at all."""

    def __init__(self, problem: Problem, powers: dict[str, int]) -> None:
        super().__init__(problem, dict.fromkeys(_WHITE, 2) | powers)
        self.n_dim -= 1
        self._first, last = self._low[1:] - self._highest, self._high[1:] - self._lowest
        self._first[0], last[0] = self._low[1] - self._high[0], self._high[1] - self._low[0]
        self._widths = last - self._first
        # Narrow priors leave only a thin band of the cube, which would be harder than their own.
        self.is_roomy = bool(np.all(self._widths <= _MOST_STRETCH * (self._high - self._low)[1:]))

    def _lines(self, cube: Array) -> tuple[Array, Array, Array]:
        """The cube with efac's axis, the variances at each line's middle, and t's reach from it."""
        cube = np.insert(cube, self._axes[0], 0.0, axis=1)
        ratios = self._first + self._widths * cube[:, self._axes[1:]]
        # NumPy reduces many short rows far more slowly than a few long columns.
        variances = np.asfortranarray(np.column_stack([_parts(ratios[:, 0]), ratios[:, 1:]]))
        low, high = (self._low - variances).max(axis=1), (self._high - variances).min(axis=1)
        return cube, variances + (low + high)[:, None] / 2, (high - low) / 2

    def log_likelihood(self, cube: Array) -> Array:
        cube, variances, reach = self._lines(cube)
        heights, inside = _OUTSIDE * (1 - reach + cube.sum(axis=1) * 1e-9), reach > 0
        if inside.any():
            levels = self._problem.levels(self._placed(cube[inside], variances[inside]))
            log_weight = math.log(self._widths.prod()) - self._log_volume
            heights[inside] = levels.integral(-reach[inside], reach[inside]) + log_weight
        return heights

    def to_prior(self, cube: Array, rng: np.random.Generator) -> Array:
        cube, variances, reach = self._lines(cube)
        levels, reach = self._problem.levels(self._placed(cube, variances)), reach.clip(0)
        return self._placed(cube, variances + levels.draw(-reach, reach, rng)[:, None])


def coordinates(problem: Problem) -> Coordinates:
    """The easiest that suit a problem."""
    if not all(name in problem.sampled and problem.priors[name].is_log for name in _WHITE):
        return Coordinates(problem)
    if (powers := scaling_powers(problem)) and (ratios := Ratios(problem, powers)).is_roomy:
        return ratios
    return Straightened(problem) if len(problem.data) >= _FEWEST_POINTS else Coordinates(problem)
