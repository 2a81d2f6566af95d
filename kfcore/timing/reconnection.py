"""Counting the turns again where a large glitch has broken the phase connection.

Many counts are followed at once, each with a Kalman filter on phase, frequency and spin-down. At
every observation a count may branch over whole turns, change its level of noise, pass over an
outlier, or meet a glitch. Counts that agree on their last few turns are merged, and the unlikely
ones are dropped. Phases are in turns and times in days.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array, Toas
from kfcore.statespace.information import gathered, transitions

# How far the phase wanders in ten days, at each level of noise.
_LEVELS = np.geomspace(3e-4, 0.3, 6)
# Steps in frequency. Each stands for those within a factor of about two.
_SIZES = np.geomspace(2e-8, 5e-5, 7) * DAY
_UNDO_DAYS = 300.0
# The ln of the chance of a glitch of each size, an outlier, and a change of level.
_GLITCH, _OUTLIER, _CHANGE = -11.0, -4.5, -3.0
_FLOOR = 0.004
_MOST_COUNTS, _REACH, _MOST_TURNS = 700, 24.0, 200
# Random phases gain nothing, and a count must gain this much with each observation.
_LOCKED = 0.6


class Recount(NamedTuple):
    """Whole `turns` to add to each TOA's phase, and the observations that follow a glitch.

    Across a glitch the count is arbitrary. It is `doubtful` at any gap too long to bridge.
    """

    turns: Array
    breaks: tuple[int, ...]
    doubtful: tuple[int, ...]


class _Counts(NamedTuple):
    score: Array
    mean: Array
    covariance: Array
    level: NDArray[np.intp]
    # Observations since the last glitch.
    age: NDArray[np.intp]
    # The turns added at the last three observations, the latest first.
    turns: Array
    is_outlier: NDArray[np.bool_]
    # The σ of the last prediction, and the count that it was made from.
    spread: Array
    parent: NDArray[np.intp]

    def take(self, rows: NDArray[np.intp]) -> "_Counts":
        return _Counts(*(field[rows] for field in self))  # type: ignore[arg-type]

    def at(self, turns: Array) -> Array:
        return np.column_stack([turns, self.turns[:, :2]])


def _joined(*parts: _Counts) -> _Counts:
    return _Counts(*map(np.concatenate, zip(*parts, strict=True)))


def _observations(toas: Toas) -> tuple[Array, Array, Array, Array]:
    """Each observation's date, phase and variance, and the whole turns that hold it together."""
    rate, number = toas.reference.omega / math.tau, toas.observation
    phase, starts = -toas.residual * rate, np.flatnonzero(np.diff(number, prepend=-1))
    weight = 1 / (2 * (toas.scaled_error * rate) ** 2 + _FLOOR**2)
    total = np.add.reduceat(weight, starts)
    # After a large glitch the phase may drift by much of a turn within an observation.
    slips = np.cumsum(np.round(np.diff(phase, prepend=phase[0])))
    inner = slips[starts][number] - slips
    mjd, mean = (np.add.reduceat(weight * x, starts) / total for x in (toas.mjd, phase + inner))
    return mjd, mean, np.maximum(1 / total, _FLOOR**2), inner


def _glitched(counts: _Counts, phase: float, variance: float, sizes: Array, lean: float) -> _Counts:
    """Each count with each step in frequency, which is positive if `lean` is 1."""
    size = np.tile(sizes, len(counts.score))
    new = counts.take(np.repeat(np.arange(len(counts.score)), len(sizes)))
    turns = np.round(new.mean[:, 0] - phase)
    new.mean[:, 0], new.covariance[:, 0], new.covariance[:, :, 0] = phase + turns, 0.0, 0.0
    new.mean[:, 1] += lean * size
    widths = np.column_stack([0 * size + variance**0.5, size * (1 - lean / 3), size / _UNDO_DAYS])
    new.covariance[:, range(3), range(3)] += widths**2
    return new._replace(
        score=new.score + _GLITCH, age=0 * new.age, turns=new.at(turns), spread=0 * size,
        is_outlier=size < 0,
    )  # fmt: skip


def _measured(counts: _Counts, phase: float, variance: float) -> _Counts:
    """Each count with each pulse that it could have seen."""
    sigma = np.sqrt(counts.covariance[:, 0, 0] + variance)
    nearest = np.round(counts.mean[:, 0] - phase)
    reach = np.minimum(3.5 * sigma + 0.5, _MOST_TURNS).astype(int)
    rows = np.repeat(np.arange(len(reach)), 2 * reach + 1)
    turns = nearest[rows] + np.arange(len(rows)) - (np.cumsum(2 * reach + 1) - reach - 1)[rows]
    miss = phase + turns - counts.mean[rows, 0]
    score = counts.score[rows] - 0.5 * (miss / sigma[rows]) ** 2
    score -= np.log(sigma[rows] * math.tau**0.5)
    best = np.argsort(-score)[: 3 * _MOST_COUNTS]
    new, total = counts.take(rows[best]), sigma[rows[best]] ** 2
    gain = new.covariance[:, 0] / total[:, None]
    return new._replace(
        score=score[best],
        mean=new.mean + gain * miss[best, None],
        covariance=new.covariance - gain[:, :, None] * new.covariance[:, None, 0],
        turns=new.at(turns[best]),
        is_outlier=total < 0,
        spread=total**0.5,
    )


def _pruned(counts: _Counts) -> _Counts:
    order = np.argsort(-counts.score, kind="stable")
    order = order[counts.score[order] > counts.score[order[0]] - _REACH]
    steps = np.diff(counts.turns[order]).astype(np.int64)
    age = np.minimum(counts.age[order], 5)
    key = ((steps[:, 0] * 100_003 + steps[:, 1]) * 8 + age) * 8 + counts.level[order]
    # Until they have measured it, counts differ in the size of glitch that they expect.
    expected = np.where(age < 2, np.log(counts.covariance[order, 2, 2]).round(), 0).astype(np.int64)
    key = (key * 2 + counts.is_outlier[order]) * 211 + expected
    return counts.take(order[np.sort(np.unique(key, return_index=True)[1])[:_MOST_COUNTS]])


def recount(toas: Toas, check: Callable[[], object] = lambda: None) -> Recount | None:
    """The likeliest count of phases that are right within a turn, or None if none holds."""
    mjd, phase, variance, inner = _observations(toas)
    dt = np.diff(mjd)
    moves, walks = transitions(dt, 3), gathered(dt, 3)
    # The spin-down wanders as much as the frequency does, over some thirty days.
    noises = (walks[:, 1] + walks[:, 2] / 30**2) * 3e-3
    n, zero = len(_LEVELS), np.zeros(len(_LEVELS), dtype=np.intp)
    start = _Counts(
        np.full(n, -_GLITCH), np.tile([phase[0], 0, 0], (n, 1)), np.zeros((n, 3, 3)), np.arange(n),
        zero, np.zeros((n, 3)), zero > 0, np.zeros(n), zero,
    )  # fmt: skip
    counts = _glitched(start, phase[0], variance[0], np.append(_SIZES[0] / 10, _SIZES), 0.0)
    # The par file is more likely right than not.
    counts.score[:] -= 0.5 * np.log(counts.covariance[:, 1, 1] / counts.covariance[0, 1, 1]) / 2
    history = []
    for i, (move, noise) in enumerate(zip(moves, noises, strict=True), 1):
        check()
        history.append((counts.parent, counts.turns[:, 0], counts.age, counts.spread))
        counts = counts._replace(parent=np.arange(len(counts.score)), age=counts.age + 1)
        changed = [counts]
        for change in (-1, 1):
            other = counts.take(np.flatnonzero(np.isin(counts.level + change, range(n))))
            changed.append(other._replace(level=other.level + change, score=other.score + _CHANGE))
        ahead = _joined(*changed)
        ahead = ahead._replace(
            mean=ahead.mean @ move.T,
            covariance=(ahead.covariance.reshape(-1, 9) @ np.kron(move, move).T).reshape(-1, 3, 3)
            + _LEVELS[ahead.level, None, None] ** 2 * noise,
        )
        skipped = ahead.take(np.arange(len(counts.score)))
        skipped = skipped._replace(
            score=skipped.score + _OUTLIER,
            turns=skipped.at(np.round(skipped.mean[:, 0] - phase[i])),
            is_outlier=skipped.age > 0,
            spread=0 * skipped.spread,
        )
        leaders = ahead.take(np.flatnonzero(~counts.is_outlier & (counts.age > 3))[:6])
        after = _glitched(leaders, phase[i], variance[i], _SIZES, 1.0)
        counts = _pruned(_joined(_measured(ahead, phase[i], variance[i]), skipped, after))
    if counts.score[0] < _LOCKED * len(mjd):
        return None

    history.append((counts.parent, counts.turns[:, 0], counts.age, counts.spread))
    path, row = [], 0
    for parent, *fields in reversed(history):
        path.append([field[row] for field in fields])
        row = parent[row]
    turns, age, spread = np.transpose(path[::-1])
    return Recount(
        turns[toas.observation] + inner,
        tuple(np.flatnonzero(age == 0)[1:].tolist()),
        tuple(np.flatnonzero((spread > 0.3) & (age > 4)).tolist()),
    )
