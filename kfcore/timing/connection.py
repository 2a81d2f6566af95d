"""Counting the turns between TOAs, and judging whether that count can be trusted.

Phases here are residuals in turns, and times are MJDs in order.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import Polynomial
from numpy.typing import NDArray

from kfcore.data import Array

Rows = NDArray[np.intp]

# TOAs closer than this are averaged before they are followed.
SESSION_DAYS = 0.02
# A prediction this uncertain (turns, 1σ) picks the wrong pulse one time in twenty.
AMBIGUOUS = 0.25
OUTLIER_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Connection:
    """Whole turns to add to each phase, and the MJD at which the count fails, if it does."""

    turns: Array
    lost_mjd: float | None


def wrap(phase: Array) -> Array:
    return phase - np.round(phase)


def bends(mjd: Array, values: Array) -> Array:
    """How far each inner row lies from the line through its two neighbours."""
    gaps = np.diff(mjd) + 1e-6
    share = gaps[1:] / (gaps[:-1] + gaps[1:])
    return values[1:-1] - share * values[:-2] - (1 - share) * values[2:]


def connect(mjd: Array, phase: Array, error: Array) -> Connection:
    """Follow phases that are known only within a turn."""
    starts, session = _sessions(mjd)
    weight = 1 / (error**2 + 0.01**2)
    pointer = np.add.reduceat(weight * np.exp(2j * np.pi * phase), starts)
    mean = np.angle(pointer) / (2 * np.pi)
    centre = np.angle(pointer.sum()) / (2 * np.pi)
    if np.abs(wrap(phase - centre)).max() < 0.1:
        return Connection(np.round(centre - phase), None)
    variance = 1 / np.add.reduceat(1 / error**2, starts)
    track, lost = _follow(mjd[starts], mean, variance, centre)
    turns = np.round(track[session] - phase)
    return Connection(turns, None if lost is None else float(mjd[starts[lost]]))


def extend(mjd: Array, phase: Array, error: Array, numbered: Rows) -> Connection:
    """Trust the phases of the `numbered` rows, and bring the others into line with them."""
    trend = Polynomial.fit(mjd[numbered], phase[numbered], min(2, len(set(mjd[numbered])) - 1))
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
    starts, _ = _sessions(mjd)
    side = min(side, len(starts) // 2)
    if side < 3:
        return None
    weight = 1 / (error**2 + 0.01**2)
    total = np.add.reduceat(weight, starts)
    mean = np.add.reduceat(weight * phase, starts) / total
    t, y, w = (sliding_window_view(a, 2 * side) for a in (mjd[starts], mean, np.sqrt(total)))
    x = (t - t.mean(axis=1, keepdims=True)) / np.ptp(t, axis=1, keepdims=True)
    after = np.broadcast_to(np.arange(2 * side) >= side, x.shape)
    design = np.stack([after, x**0, x, x**2], axis=-1) * w[..., None]
    inverse = np.linalg.pinv(design)
    data = ((y - y[:, :1]) * w)[..., None]
    fit = inverse @ data
    scatter = np.sqrt(((data - design @ fit) ** 2).sum(axis=(1, 2)) / (2 * side - 4))
    step_error = np.linalg.norm(inverse[:, 0], axis=1) * np.maximum(scatter, 1)
    slips = np.flatnonzero(np.abs(fit[:, 0, 0]) > np.maximum(0.7, 12 * step_error))
    return float(t[slips[0], side]) if len(slips) else None


def _sessions(mjd: Array) -> tuple[Rows, Rows]:
    """The first row of each observing session, and the session of each row."""
    block = np.floor(mjd - mjd[0])  # A continuous run is split daily.
    new = np.r_[True, (np.diff(mjd) > SESSION_DAYS) | (np.diff(block) > 0)]
    return np.flatnonzero(new), np.cumsum(new) - 1


def _follow(mjd: Array, phase: Array, variance: Array, centre: float) -> tuple[Array, int | None]:
    """The unwrapped track, and the first index at which it is in doubt.

    A bank of Kalman filters tracks phase, frequency and its derivative, each taking the pulse
    nearest to its prediction and passing over outliers. They differ in how much wander, scatter
    and initial drift they expect, and the one that predicts best is believed.
    """
    n = len(mjd)
    if n < 3:
        return phase + np.round(centre - phase), None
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

    score = np.zeros(len(wander))
    track, spread = np.empty((2, n, len(wander)))
    outlier = np.empty((n, len(wander)), dtype=bool)
    for i, dt in enumerate(gaps):
        move = np.array([[1, dt, dt**2 / 2], [0, 1, dt], [0, 0, 1]])
        noise = np.array([[dt**3 / 3, dt**2 / 2, 0], [dt**2 / 2, dt, 0], [0, 0, 0]])
        state = state @ move.T
        cov = move @ cov @ move.T + wander[:, None, None] ** 2 * noise
        miss = wrap(phase[i] - state[:, 0])
        total = cov[:, 0, 0] + variance[i] + scatter**2
        density = np.exp(-(miss**2) / (2 * total)) / np.sqrt(2 * np.pi * total)
        score += np.log((1 - OUTLIER_SHARE) * density + OUTLIER_SHARE)
        outlier[i] = (density < OUTLIER_SHARE) & (miss**2 > 9 * total)
        track[i], spread[i] = state[:, 0] + miss, np.sqrt(np.abs(cov[:, 0, 0]))
        gain = cov[:, :, 0] / total[:, None] * ~outlier[i, :, None]
        state = state + gain * miss[:, None]
        cov = cov - gain[:, :, None] * cov[:, None, 0, :]

    best = int(score.argmax())
    # Random phases score zero. A good track gains about one unit or more with every session.
    if score[best] < min(0.15 * n, 10):
        return phase + np.round(centre - phase), 0
    run = np.convolve(outlier[:, best], np.ones(3), mode="valid") == 3
    doubtful = np.flatnonzero((spread[:, best] > AMBIGUOUS) | np.r_[run, False, False])
    return track[:, best], int(doubtful[0]) if len(doubtful) else None
