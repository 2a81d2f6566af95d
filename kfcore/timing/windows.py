"""Local spin frequencies, fitted to windows of consecutive TOAs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array, Frequencies, Notice, Toas
from kfcore.errors import InputError
from kfcore.timing.reading import count

# TOAs this close together, such as the sub-bands of one observation, are one epoch.
EPOCH_DAYS = 120 / DAY
# Phase, frequency and its derivative.
N_TERMS = 3


def local_frequencies(
    toas: Toas, *, window_days: float, min_toas: int, breaks: Sequence[float] = ()
) -> Frequencies:
    """Fit phase, frequency and its derivative in each window, at its mean epoch.

    A window holds the first TOA not yet used and all those less than `window_days` after it, and
    is lengthened until it has `min_toas` distinct epochs. Errors are not scaled by χ². The windows
    start afresh at each of the dates in `breaks`.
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
            f"{toas.name} has fewer than {min_toas} distinct epochs, too few for one window."
        )
    notices, used, starts = toas.notices, sizes.sum(), np.cumsum(sizes) - sizes
    if left := len(toas) - parts[-1][-1]:
        notices += (Notice(f"Left out the last {count(left, 'TOA')}: too few for a window."),)
    if left := parts[-1][-1] - used:
        text = f"Left out {count(left, 'TOA')} before a glitch: too few for a window."
        notices += (Notice(text),)
    toas = toas.take(np.concatenate([np.arange(edges[0], edges[-1]) for edges in parts]))
    first, last = toas.mjd[starts], toas.mjd[starts + sizes - 1]
    window = np.repeat(np.arange(len(starts)), sizes)

    def total(values: Array) -> Array:
        return np.add.reduceat(values, starts)

    since_first = toas.mjd - first[window]
    centre = total(since_first) / sizes
    t = (since_first - centre[window]) * DAY
    weight = toas.scaled_error**-2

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


def _edges(mjd: Array, window_days: float, min_epochs: int) -> NDArray[np.intp]:
    """The first row of each window, and the row after the last window."""
    next_epoch = np.searchsorted(mjd, mjd + EPOCH_DAYS).tolist()
    epochs = [0]
    while epochs[-1] < len(mjd):
        epochs.append(next_epoch[epochs[-1]])
    times = mjd[epochs[:-1]]
    beyond = np.searchsorted(times, times + window_days).tolist()
    edges = [0]
    while edges[-1] + min_epochs <= len(times):
        edges.append(max(beyond[edges[-1]], edges[-1] + min_epochs))
    return np.array(epochs)[edges]
