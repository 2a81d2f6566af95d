"""Applying the settings to a pulsar: which points are used, and in which domain."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Frequencies, Notice, Pulsar, Series, Toas, WindowedPulsar
from kfcore.errors import InputError
from kfcore.settings import Settings
from kfcore.timing.windows import local_frequencies

S = TypeVar("S", bound=Series)

# Further than this, the date that was given is more likely a slip than a rounding.
_NEAR_DAYS = 1.0


def measurements(pulsar: Pulsar, settings: Settings) -> Toas | Frequencies:
    """The points that the MJD range and the exclusions act on."""
    if not isinstance(pulsar, WindowedPulsar):
        return pulsar
    if settings.window_days not in pulsar.window_days or settings.min_toas != pulsar.min_toas:
        lengths = ", ".join(f"{days:g}" for days in pulsar.window_days)
        raise InputError(
            f"The bundled {pulsar.name} has windows of {lengths} days with at least "
            f"{pulsar.min_toas} TOAs; for any other, load its par and tim files."
        )
    return pulsar.tables[pulsar.window_days.index(settings.window_days)].noting(*pulsar.notices)


def _distance(series: Series, mjd: float) -> Array:
    # A date may be copied from the tim file or from a plot, and the two differ by minutes.
    site = series.site_mjd if isinstance(series, Toas) else None
    distance = np.abs(series.mjd - mjd)
    return distance if site is None else np.minimum(distance, np.abs(site - mjd))


def nearest(series: Series, mjd: float) -> NDArray[np.bool_]:
    """A mask of the point nearest to a date, with any that are simultaneous with it.

    A date that is too rough to pick out one TOA of an observation picks them all.
    """
    distance = _distance(series, mjd)
    picked = distance == distance.min()
    if isinstance(series, Toas):
        together = series.observation == series.observation[distance.argmin()]
        if (distance[together & ~picked] < 3 * distance.min()).any():
            return picked | together
    return picked


def in_range(series: Series, settings: Settings) -> NDArray[np.bool_]:
    first = -np.inf if settings.start_mjd is None else settings.start_mjd
    last = np.inf if settings.end_mjd is None else settings.end_mjd
    return (series.mjd >= first) & (series.mjd <= last)


def excluded(series: Series, settings: Settings) -> NDArray[np.bool_]:
    mask = np.zeros(len(series), dtype=bool)
    for mjd in settings.exclude_mjd:
        mask |= nearest(series, mjd)
    return mask


def _left_out(series: Series, mask: NDArray[np.bool_], why: str) -> list[Notice]:
    if not mask.any():
        return []
    dates = ", ".join(f"{mjd:.2f}" for mjd in series.mjd[mask][:5])
    where = f" (MJD {dates})" if mask.sum() <= 5 else ""
    return [Notice(f"Left out {mask.sum()} of {len(series)} {series.noun} {why}{where}.")]


def cut(series: S, settings: Settings) -> S:
    """The points inside the MJD range that are not excluded."""
    outside, named = ~in_range(series, settings), excluded(series, settings)
    if (outside | named).all():
        raise InputError(
            f"The selection leaves no {series.noun}: {series.name} runs from "
            f"MJD {series.mjd[0]:.0f} to {series.mjd[-1]:.0f}."
        )
    notices = _left_out(series, outside, "outside the MJD range")
    notices += _left_out(series, named & ~outside, "on request")
    for mjd in settings.exclude_mjd:
        if (gap := _distance(series, mjd).min()) > _NEAR_DAYS:
            text = f"The point excluded as MJD {mjd:.2f} is {gap:.1f} days from that date."
            notices.append(Notice(text, "warning"))
    return series.take(~(outside | named)).noting(*notices)


def frequencies(pulsar: Pulsar, settings: Settings, breaks: Sequence[float] = ()) -> Frequencies:
    """The local frequencies that the settings select. No window spans one of the `breaks`."""
    data = cut(measurements(pulsar, settings), settings)
    if isinstance(data, Toas):
        data = local_frequencies(
            data, window_days=settings.window_days, min_toas=settings.min_toas, breaks=breaks
        )
    if settings.max_residual is None:
        return data
    far = np.abs(data.residual) > settings.max_residual
    why = f"further than {settings.max_residual:g} rad/s from the spin-down line"
    if far.all():
        raise InputError(f"Every frequency of {data.name} is {why}.")
    return data.take(~far).noting(*_left_out(data, far, why))


def select(pulsar: Pulsar, settings: Settings, breaks: Sequence[float] = ()) -> Toas | Frequencies:
    """The data set that the settings describe."""
    if settings.domain == "frequency":
        return frequencies(pulsar, settings, breaks)
    if not isinstance(pulsar, Toas):
        raise InputError(
            f"{pulsar.name} holds frequencies only; fitting TOAs needs a par and a tim file."
        )
    data = cut(pulsar, settings)
    if settings.max_residual is None:
        return data
    return data.noting(Notice("The largest residual applies to frequencies, not to these TOAs."))
