"""Counting the turns between TOAs, and judging whether that count can be trusted.

Phases here are residuals in turns, and times are MJDs in order.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from kfcore.data import Array, number_observations

Rows = NDArray[np.intp]

# A prediction this uncertain (turns, 1σ) picks the wrong pulse one time in twenty.
AMBIGUOUS = 0.25
OUTLIER_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Connection:
    """Whole turns to add to each phase, and the MJD at which the count fails, if it does."""

    turns: Array
    lost_mjd: float | None


@dataclass(frozen=True, eq=False)
class _Track:
    """Per observation: the unwrapped phase, the uncertainty of its prediction, and how it fared.

    `gain` is the log of the predicted density, which for a random phase would be zero.
    """

    phase: Array
    spread: Array
    gain: Array
    outlier: NDArray[np.bool_]


def wrap(phase: Array) -> Array:
    return phase - np.round(phase)


def roughness(mjd: Array, phase: Array, error: Array) -> float:
    """The furthest that an observation lies from the line through its two neighbours.

    TOAs of one observation that are further apart than that count too.
    """
    starts, _ = _observations(mjd)
    spread = np.maximum.reduceat(phase, starts) - np.minimum.reduceat(phase, starts)
    means, _ = _means(phase, error, starts)
    gaps = np.diff(mjd[starts]) + 1e-6
    share = gaps[1:] / (gaps[:-1] + gaps[1:])
    bends = means[1:-1] - share * means[:-2] - (1 - share) * means[2:]
    return float(max(np.abs(bends).max(initial=0), spread.max() / 2))


def connect(mjd: Array, phase: Array, error: Array) -> Connection:
    """Follow phases that are known only within a turn."""
    starts, observation = _observations(mjd)
    weight = 1 / (error**2 + 0.01**2)
    pointer = np.add.reduceat(weight * np.exp(2j * np.pi * phase), starts)
    mean = np.angle(pointer) / (2 * np.pi)
    centre = np.angle(pointer.sum()) / (2 * np.pi)
    if len(starts) < 3 or np.abs(wrap(phase - centre)).max() < 0.1:
        return Connection(np.round(centre - phase), None)

    times, variance = mjd[starts], 1 / np.add.reduceat(1 / error**2, starts)
    forward = _follow(times, mean, variance)
    # Random phases gain nothing. A good track gains one unit or more with every observation.
    if forward.gain.sum() < min(0.15 * len(starts), 10):
        return Connection(np.round(centre - phase), float(mjd[0]))
    doubtful = _stumbles(forward, variance)
    if (ambiguous := forward.spread[1:] > AMBIGUOUS).any():
        # A gap that cannot be crossed from one side may be crossed from the other.
        backward = _follow(-times[::-1], mean[::-1], variance[::-1])
        disagree = np.abs(np.diff(forward.phase - backward.phase[::-1])) > 0.5
        doubtful[1:] |= ambiguous & (disagree | (backward.spread[:0:-1] > AMBIGUOUS))
    lost = float(times[doubtful.argmax()]) if doubtful.any() else None
    return Connection(np.round(forward.phase[observation] - phase), lost)


def extend(mjd: Array, phase: Array, error: Array, numbered: Rows) -> Connection:
    """Trust the phases of the `numbered` rows, and bring the others into line with them."""
    degree = min(2, int(number_observations(mjd[numbered])[-1]))
    trend = Polynomial.fit(mjd[numbered], phase[numbered], degree)
    followed = connect(mjd, phase - trend(mjd), error)
    midpoints = (mjd[numbered][1:] + mjd[numbered][:-1]) / 2
    nearest = numbered[np.searchsorted(midpoints, mjd)]
    nearest[numbered] = numbered
    turns = followed.turns - followed.turns[nearest]
    return Connection(turns, followed.lost_mjd or find_slip(mjd, phase + turns, error))


def find_slip(mjd: Array, phase: Array, error: Array, *, side: int = 5) -> float | None:
    """The first MJD at which phases with known pulse numbers step by most of a turn, or more.

    A parabola and a step are fitted across each gap, so that strong timing noise does not count.
    """
    starts, _ = _observations(mjd)
    side = min(side, len(starts) // 2)
    if side < 3:
        return None
    mean, total = _means(phase, error, starts)
    t, y, w = (sliding_window_view(a, 2 * side) for a in (mjd[starts], mean, np.sqrt(total)))
    x = (t - t.mean(axis=1, keepdims=True)) / np.ptp(t, axis=1, keepdims=True)
    after = np.broadcast_to(np.arange(2 * side) >= side, x.shape)
    design = np.stack([after, x**0, x, x**2], axis=-1) * w[..., None]
    inverse = np.linalg.pinv(design)
    data = ((y - y[:, :1]) * w)[..., None]
    fit = inverse @ data
    scatter = np.sqrt(((data - design @ fit) ** 2).sum(axis=(1, 2)) / (2 * side - 4))
    # A random walk in frequency moves the phase as the gap to the power 3/2.
    gap = x[:, side] - x[:, side - 1]
    reach = np.maximum(gap * (2 * side - 2) / (1 - gap), 1) ** 1.5
    step_error = np.linalg.norm(inverse[:, 0], axis=1) * np.maximum(scatter * reach, 1)
    slips = np.flatnonzero((np.abs(fit[:, 0, 0]) > 0.7) & (step_error < 0.07))
    return float(t[slips[0], side]) if len(slips) else None


def _observations(mjd: Array) -> tuple[Rows, Rows]:
    """The first row of each observation, and the observation of each row."""
    observation = number_observations(mjd)
    return np.flatnonzero(np.diff(observation, prepend=-1)), observation


def _means(phase: Array, error: Array, starts: Rows) -> tuple[Array, Array]:
    """Each observation's phase and its weight, which no number of TOAs makes vast."""
    weight = 1 / (error**2 + 0.01**2)
    total = np.add.reduceat(weight, starts)
    variance = 1 / np.add.reduceat(error**-2, starts)
    return np.add.reduceat(weight * phase, starts) / total, 1 / (variance + 0.01**2)


def _stumbles(track: _Track, variance: Array, *, run: int = 6) -> NDArray[np.bool_]:
    """Those that begin three outliers in a row, or a run predicted no better than by chance."""
    marked = np.zeros(len(variance), dtype=bool)
    marked[:-2] = sliding_window_view(track.outlier, 3).all(axis=1)
    if len(variance) > run:
        poor = sliding_window_view(track.gain, run).sum(axis=1) < 0
        precise = sliding_window_view(variance, run).max(axis=1) < 0.05**2
        for start in np.flatnonzero(poor & precise):
            marked[start + np.argmax(track.gain[start:] < 0)] = True
    return marked


def _follow(mjd: Array, phase: Array, variance: Array) -> _Track:
    """Unwrap the phases in order.

    A bank of Kalman filters tracks phase, frequency and its derivative, each taking the pulse
    nearest to its prediction and passing over outliers. They differ in how much wander, scatter
    and initial drift they expect, and the one that predicts best is believed.
    """
    n = len(mjd)
    gaps = np.diff(mjd, prepend=mjd[0])
    gaps /= np.median(gaps[1:])
    span = gaps.sum()
    bank = product(
        np.logspace(-6, -0.75, 15), (0.003, 0.01, 0.03, 0.06, 0.1), (0.1, 3, 0.15 * span)
    )
    wander, scatter, drift = np.array(list(bank)).T
    state = np.zeros((len(wander), 3))
    state[:, 0] = phase[0]
    cov = np.zeros((len(wander), 3, 3))
    cov[:, 0, 0], cov[:, 1, 1], cov[:, 2, 2] = 0.03, (drift / span) ** 2, (4 * drift / span**2) ** 2

    track, spread, gain = np.empty((3, n, len(wander)))
    outlier = np.empty((n, len(wander)), dtype=bool)
    for i, dt in enumerate(gaps):
        move = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
        noise = np.array([[dt**3 / 3, dt**2 / 2, 0], [dt**2 / 2, dt, 0], [0, 0, 0]])
        state = state @ move.T
        cov = move @ cov @ move.T + wander[:, None, None] ** 2 * noise
        miss = wrap(phase[i] - state[:, 0])
        total = cov[:, 0, 0] + variance[i] + scatter**2
        density = np.exp(-(miss**2) / (2 * total)) / np.sqrt(2 * np.pi * total)
        gain[i] = np.log((1 - OUTLIER_SHARE) * density + OUTLIER_SHARE)
        outlier[i] = (density < OUTLIER_SHARE) & (miss**2 > 9 * total)
        track[i], spread[i] = state[:, 0] + miss, np.sqrt(np.abs(cov[:, 0, 0]))
        blend = cov[:, :, 0] / total[:, None] * ~outlier[i, :, None]
        state = state + blend * miss[:, None]
        cov = cov - blend[:, :, None] * cov[:, None, 0, :]

    best = gain.sum(axis=0).argmax()
    return _Track(track[:, best], spread[:, best], gain[:, best], outlier[:, best])
