"""A pulsar's rotation with one point for each observation, under a noise model made for speed.

The noise is a blend of random walks in phase, F0, F1 and F2 (γ = 2, 4, 6 and 8), which can take any
slope between them. Without the steepest, a smooth swing would pass for a string of glitches. White
noise is scaled and added to. Values are in turns and days, and grow when the star runs ahead.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array, Frequencies, Toas
from kfcore.likelihood.timing_model import independent_columns
from kfcore.statespace.information import VAGUE, Sweep, Triangle, gathered

_ROUND, _MOST_ROUNDS, _LEARN_FROM, _ENOUGH = 192, 14, 24, 60
_DRAWS = 16
_TAILS = 5


class Events(NamedTuple):
    """What is allowed for. A step is named by the first point after it.

    Each glitch comes with its step in frequency, which sets how strongly it may recover.
    """

    glitches: tuple[tuple[int, float], ...] = ()
    jumps: frozenset[int] = frozenset()
    outliers: frozenset[int] = frozenset()

    def plus(self, gap: int, size: float = 0.0) -> "Events":
        glitches = tuple(sorted([*self.without(gap).glitches, (gap, size)]))
        return self._replace(glitches=glitches, jumps=self.jumps - {gap})

    def without(self, gap: int) -> "Events":
        return self._replace(glitches=tuple(each for each in self.glitches if each[0] != gap))


class Noise(NamedTuple):
    """The evidence, and a few draws from the posterior as points (d, B) of the unit cube."""

    log_evidence: float
    draws: Array


class Steps(NamedTuple):
    """For N points and B noises: χ² = |target − rows · step|² for a step just before each point.

    `outlier` is each point's distance from all the others, in σ, and `miss` that distance itself.
    """

    log_likelihood: Array  # (B,)
    rows: Array  # (N, B, n, n)
    target: Array  # (N, B, n)
    outlier: Array  # (N, B)
    miss: Array  # (N, B)


class Record:
    """`check` is called often, and may raise. Evidences compare if they share the `scatter`.

    A glitch has `n` steps: in phase, F0 and F1 among TOAs, and in the last two among frequencies.
    """

    def __init__(
        self,
        data: Toas | Frequencies,
        check: Callable[[], object] = lambda: None,
        scatter: float | None = None,
    ):
        self.data, self.check = data, check
        if isinstance(data, Toas):
            self.n, self.point, error = 3, data.observation, data.scaled_error
            scale, design = -data.reference.omega / math.tau, data.design
        else:
            self.n, self.point, error = 2, np.unique(data.mjd, return_inverse=True)[1], data.error
            scale, design = DAY / math.tau, None
        starts = np.flatnonzero(np.diff(self.point, prepend=-1))
        total = np.add.reduceat(error**-2, starts)
        self._starts, self._share = starts, error**-2 / total[self.point]
        # The dates of each point's first and last measurement.
        self.first, self.last = data.mjd[starts], data.mjd[np.append(starts[1:], 0) - 1]
        self.mjd = self.mean(data.mjd - data.mjd[0]) + data.mjd[0]
        self.value, self.error = self.mean(data.residual) * scale, total**-0.5 * abs(scale)
        self.unit = float(np.median(self.error))

        time = (self.mjd - self.mjd.mean()) / max(data.span_days, 1e-9)
        others = [] if design is None else [self.mean(column) for column in design.T]
        columns = np.column_stack([*(time**k for k in range(self.n + 1)), *others])
        basis = np.linalg.qr(columns[:, independent_columns(columns)[: len(self) - 1]])[0]
        level = self.value / self.unit
        level -= basis @ (basis.T @ level)
        self._columns = np.column_stack([basis[:, self.n + 1 :] * len(self) ** 0.5, level])
        self._dt = np.diff(self.mjd, prepend=self.mjd[0] - 1)

        # The ranges of efac, equad, the recoveries' fraction, and each walk's rms over the span.
        self.scatter = scatter or max(float(level.std()), 1.0)
        top = 3 * self.scatter
        walks = [(0.03, top * 20**k) for k in range(self.n + 1)]
        ranges = [(0.3, 10), (0.05, top), (1e-4, 1), *walks]
        self._low, self._high = np.log(ranges).T[..., None]
        self._noises: dict[Events, Noise] = {}

    def __len__(self) -> int:
        return len(self.mjd)

    def mean(self, values: Array) -> Array:
        """Over each point's measurements."""
        return np.add.reduceat(values * self._share, self._starts)

    def _system(self, events: Events) -> Callable[[Array], tuple[Array, Array, Array]]:
        n, dt = self.n + 1, self._dt
        walks = gathered(dt, n)
        walks /= gathered(np.array([self.data.span_days]), n)[0, :, :1, :1]
        free, fading = np.zeros((len(dt), n, n)), np.zeros(len(dt))
        free[sorted(events.jumps), 0, 0] = VAGUE
        for gap, size in events.glitches:
            free[gap, :-1, :-1] = VAGUE * np.eye(self.n)
            # Recoveries on every time-scale are as a wander in spin-down that dies away.
            since = self.mjd[gap:] - self.mjd[gap] + min(dt[gap] / 2, 10) + 1
            fading[gap + 1 :] -= (size / self.unit) ** 2 * np.diff(since**-2.0) / dt[gap + 1 :]
        recovery = gathered(dt, n)[:, -2] * fading[:, None, None]
        spread = np.concatenate([free[:, None], recovery[:, None], walks], axis=1)
        stated = (self.error / self.unit) ** 2
        ignored = VAGUE * np.isin(np.arange(len(dt)), list(events.outliers))

        def at(cube: Array) -> tuple[Array, Array, Array]:
            squares = np.exp(2 * (self._low + cube * (self._high - self._low)))
            variance = stated[:, None] * squares[0] + squares[1] + ignored[:, None]
            return spread, np.vstack([np.ones(cube.shape[1]), squares[2:]]), variance

        return at

    def log_likelihood(self, events: Events, cube: Array) -> Array:
        return Sweep(self._dt, *self._system(events)(cube), self._columns).log_likelihood

    def noise(self, events: Events) -> Noise:
        """Integrate over the noise, by importance sampling from all of a series of proposals."""
        if events not in self._noises:
            self.check()
            at = self._system(events)
            self._noises[events] = _integrate(
                lambda cube: Sweep(self._dt, *at(cube), self._columns).log_likelihood,
                len(self._low),
            )
        return self._noises[events]

    def steps(self, events: Events, cube: Array) -> Steps:
        """Compare what the past and the future say of the star, at every point at once."""
        n, m, dt, columns = self.n + 1, self.n, self._dt, self._columns
        spread, strengths, variance = self._system(events)(cube)
        forward = Sweep(dt, spread, strengths, variance, columns, keep=True)
        # In reversed time each step leads to the point before it, and odd derivatives change sign.
        order = np.roll(np.arange(len(dt))[::-1], 1)
        backward = Sweep(
            dt[order], spread[order], strengths, variance[::-1], columns[::-1], keep=True
        ).predicted
        past, signs = forward.predicted, np.ones(n + columns.shape[1])
        signs[1:n:2] = -1
        flip = (signs[:n, None] * signs)[..., None, None]
        future = Triangle(backward.weights[:, ::-1], backward.upper[:, :, ::-1] * flip)
        measured = np.vstack([np.eye(n, 1) * np.ones(len(dt)), columns.T])[..., None]

        both = Triangle(past.weights, past.upper)
        for row, weight in zip(future.upper, future.weights, strict=True):
            both.add(row, weight)
        alone, precision = both.add(measured, 1 / variance)

        # The unknowns are the state before the step, and the step, which leaves F2 as it is.
        future.add(measured, 1 / variance)
        upper = np.zeros((n + m, m + len(signs), *variance.shape))
        upper[:n, :n], upper[:n, n + m :] = past.upper[:, :n], past.upper[:, n:]
        joint = Triangle(
            np.concatenate([past.weights, np.full_like(past.weights[:m], 1e-60)]), upper
        )
        for row, weight in zip(future.upper, future.weights, strict=True):
            joint.add(np.concatenate([row[:n], row[:m], row[n:]]), weight)
        joint.upper[range(n, n + m), range(n, n + m)] = 1.0
        white = (joint.upper[n:, n:] * joint.weights[n:, None] ** 0.5).transpose(2, 3, 0, 1)

        # The timing model can take up a part of each signal.
        known = forward.coefficients
        inverse = np.linalg.inv(known.upper[:, :-1].transpose(2, 0, 1))
        fit = inverse @ known.upper[:, -1].T[..., None]
        root = inverse / known.weights.T[:, None] ** 0.5

        def projected(rest: Array) -> tuple[Array, Array]:
            taken = rest[..., :-1] @ root
            left = np.eye(rest.shape[-2]) * (1 + 1e-7) - taken @ taken.mT
            return left, rest[..., -1:] - rest[..., :-1] @ fit

        left, residual = projected(white[..., m:])
        lower = _cholesky(left)
        target = np.linalg.solve(lower, residual)[..., 0].astype(float)
        left, residual = projected((alone * precision**0.5).transpose(1, 2, 0)[:, :, None])
        share = left[..., 0, 0].clip(1e-7)
        outlier = residual[..., 0, 0] / share**0.5
        miss = outlier / (share * precision) ** 0.5 * self.unit
        rows = np.asarray(lower.mT @ white[..., :m] / self.unit, float)
        return Steps(forward.log_likelihood, rows, target, outlier, miss)


def _cholesky(matrix: Array) -> Array:
    """Of small matrices with entries up to 1, which rounding may have left a little indefinite."""
    lower, rest = np.zeros(matrix.shape), matrix.copy()
    for k in range(matrix.shape[-1]):
        pivot = rest[..., k, k].clip(1e-7) ** 0.5
        lower[..., k:, k] = (rest[..., k:, k] / pivot[..., None]).clip(-1, 1)
        lower[..., k, k] = pivot
        rest -= lower[..., :, k, None] * lower[..., None, :, k]
    return lower


def _worth(log_weights: Array) -> float:
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights @ weights))


def _integrate(log_likelihood: Callable[[Array], Array], n_dim: int) -> Noise:
    """Over the unit cube. The proposals are Student's t in its logits, after the prior itself."""
    rng = np.random.default_rng(0)
    constant = math.lgamma((_TAILS + n_dim) / 2) - math.lgamma(_TAILS / 2)
    constant -= n_dim / 2 * math.log(_TAILS * math.pi)
    proposals: list[tuple[Array, Array]] = []
    points, heights, mixture = np.empty((n_dim, 0)), np.empty(0), np.empty(0)

    def prior(x: Array) -> Array:
        return np.sum(-np.abs(x) - 2 * np.log1p(np.exp(-np.abs(x))), axis=0)

    def density(x: Array, centre: Array, inverse: Array) -> Array:
        distance = np.sum((inverse @ (x - centre)) ** 2, axis=0)
        tail = (_TAILS + n_dim) / 2 * np.log1p(distance / _TAILS)
        return np.asarray(constant + np.log(np.diag(inverse)).sum() - tail)

    new = rng.logistic(size=(n_dim, _ROUND))
    for _ in range(_MOST_ROUNDS):
        found = np.nan_to_num(log_likelihood(0.5 + 0.5 * np.tanh(new / 2)), nan=-1e300)
        under = np.logaddexp.reduce([prior(new), *(density(new, *each) for each in proposals)])
        if proposals:
            mixture = np.logaddexp(mixture, density(points, *proposals[-1]))
        points, mixture = np.hstack([points, new]), np.append(mixture, under)
        heights = np.append(heights, found)
        ratio = prior(points) - mixture
        if _worth(ratio + heights) >= _ENOUGH:
            break
        # Soften the likelihood until enough points carry it.
        power = 1.0
        while _worth(soft := ratio + power * heights) < _LEARN_FROM and power > 1e-12:
            power *= 0.5
        weights = np.exp(soft - soft.max())
        centre = np.average(points, axis=1, weights=weights)[:, None]
        root = np.linalg.cholesky(np.cov(points, aweights=weights, ddof=0) + 1e-6 * np.eye(n_dim))
        proposals.append((centre, np.linalg.inv(root)))
        stretch = np.sqrt(_TAILS / rng.chisquare(_TAILS, _ROUND))
        new = centre + root @ rng.standard_normal((n_dim, _ROUND)) * stretch
    log_weights = ratio + heights
    chosen = points[:, spaced_draws(log_weights, _DRAWS)]
    evidence = float(np.logaddexp.reduce(log_weights)) - math.log(_ROUND)
    return Noise(evidence, 0.5 + 0.5 * np.tanh(chosen / 2))


def spaced_draws(log_weights: Array, count: int) -> NDArray[np.intp]:
    """Indices in proportion to the weights, with no chance in them."""
    total = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
