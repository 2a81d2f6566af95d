"""Local spin frequencies, fitted to windows of consecutive TOAs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array, Frequencies, Notice, Toas, number_observations
from kfcore.errors import InputError
from kfcore.timing.reading import count

# TOAs this close together, such as sub-bands, come from one pointing.
POINTING_DAYS = 120 / DAY
# Phase, frequency and its derivative.
N_TERMS = 3


def local_frequencies(
    toas: Toas, *, window_days: float, min_toas: int, breaks: Sequence[float] = ()
) -> Frequencies:
    """Fit phase, frequency and its derivative in each window, at its mean epoch.

    A window holds the first TOA not yet used and all those less than `window_days` after it, and
    is lengthened until it has `min_toas` observations and spans more than hours. Errors allow for
    any ECORR, and are not scaled by χ². The windows start afresh at each of the dates in `breaks`.
    """
    if not 0 < window_days < np.inf:
        raise InputError("The window must be a positive number of days.")
    if min_toas < N_TERMS:
        raise InputError(f"A window needs at least {N_TERMS} TOAs to give a frequency.")
    ends = [0, *np.searchsorted(toas.mjd, sorted(breaks)), len(toas)]
    parts = [a + _edges(toas.mjd[a:b], window_days, min_toas) for a, b in pairwise(ends)]
    sizes = np.concatenate([np.diff(edges) for edges in parts])
    if not len(sizes):
        raise InputError(
            f"{toas.name} has too few observations at distinct epochs for one window, which needs "
            f"{min_toas} over at least {_least_span(window_days):g} days."
        )
    notices, used, starts = toas.notices, sizes.sum(), np.cumsum(sizes) - sizes
    if left := len(toas) - parts[-1][-1]:
        notices += (Notice(f"Left out the last {count(left, 'TOA')}: too few for a window."),)
    if left := parts[-1][-1] - used:
        text = f"Left out {count(left, 'TOA')} before a glitch or a jump: too few for a window."
        notices += (Notice(text),)
    toas = toas.take(np.concatenate([np.arange(edges[0], edges[-1]) for edges in parts]))
    first, last = toas.mjd[starts], toas.mjd[starts + sizes - 1]
    window = np.repeat(np.arange(len(starts)), sizes)

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    since_first = toas.mjd - first[window]
    centre = total(since_first) / sizes
    t = (since_first - centre[window]) * DAY
    weight = _weights(toas)

    def project(values: Array, basis: Array) -> tuple[Array, Array]:
        """Each window's coefficient of `basis` in `values`, and what is left."""
        coefficient = total(weight * values * basis) / total(weight * basis**2)
        return coefficient, values - coefficient[window] * basis

    # Orthogonal polynomials keep their digits where the normal equations would not.
    ones = np.ones(used)
    _, line = project(t, ones)
    tilt, curve = project(project(t**2, ones)[1], line)
    slope, rest = project(project(toas.residual, ones)[1], line)
    bend, _ = project(rest, curve)
    variance = 1 / total(weight * line**2) + tilt**2 / total(weight * curve**2)

    return Frequencies(
        name=toas.name,
        mjd=first + centre,
        # A late pulse means a slower star.
        residual=-toas.reference.omega * (slope - tilt * bend),
        error=toas.reference.omega * np.sqrt(variance),
        reference=toas.reference,
        notices=notices,
        truth=toas.truth,
        first_mjd=first,
        last_mjd=last,
        n_toas=sizes.astype(float),
    )


def _least_span(window_days: float) -> float:
    """A cluster of observations within hours says next to nothing of a long window's frequency."""
    return min(window_days / 20, 0.5)


def _weights(toas: Toas) -> Array:
    """Shared out so that an observation's weight allows for the error that its TOAs share."""
    weight = toas.scaled_error**-2
    if toas.ecorr is None:
        return weight
    return weight / (1 + np.bincount(toas.observation, weight * toas.ecorr**2)[toas.observation])


def _epochs(mjd: Array) -> NDArray[np.intp]:
    """The first row of each observation.

    Among observations that are mostly one pointing each, a repeated pointing is an epoch too.
    That is how O'Neill et al. count, and their frequencies cannot be had otherwise.
    """
    observation = number_observations(mjd)
    new = np.diff(observation, prepend=-1) > 0
    pointing = new | (np.diff(mjd, prepend=-np.inf) > POINTING_DAYS)
    single = np.bincount(observation, pointing) == 1
    if single.sum() > len(single) / 2:
        # Not in an era of sub-integrations, where none of the ten nearest is single.
        near_single = np.convolve(single, np.ones(11))[5:-5] > 0
        new |= pointing & near_single[observation]
    return np.flatnonzero(new)


def _edges(mjd: Array, window_days: float, least: int) -> NDArray[np.intp]:
    """The first row of each window, and the row after the last window."""
    starts = _epochs(mjd)
    times = mjd[starts]
    ends = np.max(
        [
            np.searchsorted(times, times + window_days),
            np.searchsorted(times, times + _least_span(window_days)) + 1,
            np.arange(len(times)) + least,
        ],
        axis=0,
    ).tolist()
    edges = [0]
    while edges[-1] < len(times) and ends[edges[-1]] <= len(times):
        edges.append(ends[edges[-1]])
    return np.append(starts, len(mjd))[edges]
