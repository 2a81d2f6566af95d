"""A glitch as the search leaves it, and the shape of a glitch."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from kfcore.data import DAY, Array, Glitch, Series, Toas


class Site(NamedTuple):
    """Where a glitch lies, and a rough fit of it with no recovery, in SI units."""

    rough: Glitch
    mjd_error: float
    f0_error: float
    f1_error: float
    # The dates that the epoch may have, and whether any point lies between them.
    window: tuple[float, float]
    spans_points: bool
    # Whether the phase says nothing of the epoch, because the turns cannot be counted.
    phase_free: bool
    log10_bayes_factor: float
    in_par: bool
    # Other steps in frequency that fit about as well.
    aliases: tuple[float, ...] = ()


def step(seconds: Array, order: int) -> Array:
    """A unit step at time zero, integrated `order` times."""
    if order < 0:
        return np.zeros(seconds.shape)
    if order == 0:
        return (seconds > 0).astype(float)
    return np.maximum(seconds, 0.0) ** order / math.factorial(order)


def decay(seconds: Array, time_scale: Any, derivative: int) -> Array:
    """The phase, or the frequency, of a unit step in frequency that dies away."""
    gone = -np.expm1(np.maximum(seconds, 0.0) / -time_scale)
    return np.asarray((seconds > 0) - gone if derivative else gone * time_scale)


def rotation(glitches: Iterable[Glitch], mjd: Array, derivative: int) -> Array:
    """What the glitches add to the phase (turns) or to the frequency (Hz)."""
    total = np.zeros(len(mjd))
    for glitch in glitches:
        seconds = (mjd - glitch.mjd) * DAY
        for order, size in enumerate((glitch.phase, glitch.f0, glitch.f1, glitch.f2)):
            total += size * step(seconds, order - derivative)
        for recovery in glitch.recoveries:
            total += recovery.step * decay(seconds, recovery.days * DAY, derivative)
    return total


def signal(glitches: Iterable[Glitch], data: Series) -> Array:
    """What the glitches add to the residuals."""
    if isinstance(data, Toas):
        return rotation(glitches, data.mjd, 0) * (-math.tau / data.reference.omega)
    return rotation(glitches, data.mjd, 1) * math.tau
