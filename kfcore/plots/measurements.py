"""The data themselves: frequencies, and timing residuals as a timer looks at them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Frequencies, Series, Toas, WindowedPulsar
from kfcore.errors import InputError
from kfcore.likelihood.track import Track
from kfcore.plots.chart import Chart, Layer, Sheet, bars, dots, levels, padded, rules
from kfcore.reports import style
from kfcore.results.result import Result
from kfcore.settings import Settings
from kfcore.timing.selection import measurements

STAGES = {
    "pre-fit": "With the par file as it stands.",
    "post-fit": "Less the refitted timing model. The timing noise is still in them.",
    "whitened": "Each less its prediction from those before it, in units of its error.",
}
# From Okabe and Ito's palette. Any further values of a flag share a grey.
_PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7A5195")
_LONGEST_LABEL = 18
_MJD_ZERO = np.datetime64("1858-11-17")


def _day_of_year(toas: Toas) -> Array:
    """1 January is day 1."""
    mjd = toas.mjd if toas.site_mjd is None else toas.site_mjd
    days = _MJD_ZERO + np.floor(mjd).astype("timedelta64[D]")
    return (days - days.astype("datetime64[Y]")).astype(float) + mjd % 1 + 1


def _radio(toas: Toas) -> Array | None:
    """Infinite frequency has no place on the axis."""
    mhz = toas.frequency_mhz
    return np.where(mhz > 0, mhz, np.nan) if mhz is not None and mhz.any() else None


class Abscissa(NamedTuple):
    noun: str
    label: str
    values: Callable[[Toas], Array | None]


AGAINST = {
    "date": Abscissa("date", "MJD", lambda toas: toas.mjd),
    "frequency": Abscissa("radio frequency", "Radio frequency (MHz)", _radio),
    "day": Abscissa("day of the year", "Day of the year", _day_of_year),
    "orbit": Abscissa("orbital phase", "Orbital phase", lambda toas: toas.orbital_phase),
}


def abscissae(series: Series) -> list[str]:
    """What these data can be drawn against."""
    if not isinstance(series, Toas):
        return ["date"]
    return [name for name, axis in AGAINST.items() if axis.values(series) is not None]


def likely_track(result: Result) -> Track:
    """With the result's data, which an old file's track lacks, and its glitches' final dates."""
    named = [] if result.settings.glitch_mjd is None else [result.settings.glitch_mjd]
    dates = (*named, *(glitch.mjd for glitch in result.glitches))
    return replace(result.track, data=result.data, glitch_dates=dates)


def glitch_marks(
    series: Series, fitted: Sequence[float] = (), *, labelled: bool = True
) -> dict[str, Layer]:
    """Those of the par file, which are already taken out, and those that a fit has."""
    known = [glitch.mjd for glitch in series.glitches] if isinstance(series, Toas) else []
    layers = {}
    for label, dates, dash in (
        ("par glitch", known, "dotted"),
        ("fitted glitch", fitted, "dashed"),
    ):
        if inside := [mjd for mjd in dates if series.mjd[0] <= mjd <= series.mjd[-1]]:
            layers[label] = rules(inside, style.OVERLAY, width=2, dash=dash, label=label * labelled)
    return layers


def _coloured(values: NDArray[np.str_]) -> tuple[NDArray[np.str_], dict[str, str]]:
    """A colour for each point, and the colours by their labels. The commonest come first."""
    names, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    colours = np.full(len(names), style.PRIOR)
    colours[order[: len(_PALETTE)]] = _PALETTE[: len(names)]
    key = {}
    for index in order[: len(_PALETTE)]:
        name = str(names[index]) or "not set"
        short = name if len(name) <= _LONGEST_LABEL else f"{name[:8]}…{name[-9:]}"
        key[name if short in key else short] = str(colours[index])
    if (n_others := len(names) - len(_PALETTE)) > 0:
        key[f"{n_others} more"] = style.PRIOR
    return colours[which], key


def _staged(series: Series, stage: str, track: Track | None) -> tuple[Array, Array]:
    """Values and errors. Where the track has no value for a point, it is NaN."""
    error = series.scaled_error if isinstance(series, Toas) else series.error
    if stage not in STAGES:
        raise InputError(f"The stage is {' or '.join(STAGES)}, not {stage!r}.")
    if stage == "pre-fit":
        return series.residual, error
    values, errors = np.full((2, len(series)), np.nan)
    if track:
        # Points are left out by their dates, so simultaneous ones go together.
        used = np.isin(series.mjd, data_of(track).mjd)
        found = (
            (track.innovation, 1.0) if stage == "whitened" else (track.detrended()[0], track.error)
        )
        values[used], errors[used] = found
    return values, errors


def points(
    series: Series,
    track: Track | None = None,
    *,
    stage: str = "pre-fit",
    against: str = "date",
    colour: str | None = None,
    used: NDArray[np.bool_] | None = None,
    fitted_glitches: Sequence[float] = (),
) -> Chart:
    """The layer `points` has a row for every point, used or not, so that any can be picked."""
    of_toas, flags = isinstance(series, Toas), getattr(series, "flags", {})
    if against not in (possible := abscissae(series)):
        raise InputError(
            f"{series.name} can be drawn against {', '.join(possible)}, not {against!r}."
        )
    if colour is not None and (colour := colour.lstrip("-")) not in flags:
        known = ", ".join(flags) or "none"
        raise InputError(f"{series.name} has no flag {colour!r} to colour by; it has {known}.")
    x = AGAINST[against].values(series) if isinstance(series, Toas) else series.mjd
    assert x is not None
    y, error = _staged(series, stage, track)
    used = np.ones(len(x), dtype=bool) if used is None else used
    drawn = np.isfinite(x + y)
    scaling = drawn & used
    scaling[scaling] = style.precise(error[scaling])
    scale, unit = 1.0, "σ"
    if stage != "whitened":
        scale, unit = style.si_scale(y[scaling] / 3, "s" if of_toas else "rad/s")
    y, error = scale * y, scale * error

    more = {"alpha": used.astype(float), "error": error, "mjd": series.mjd}
    tips, key = {"mjd": "MJD", "y": unit, "error": "±"}, dict[str, str]()
    more["colour"] = np.full(len(x), style.DATA)
    if colour is not None:
        more["colour"], key = _coloured(flags[colour])
        more["flag"], tips["flag"] = flags[colour], "flag"
    barred, out = drawn & used & (stage != "whitened"), drawn & ~used
    reach = np.array([2, 1] if stage == "whitened" else [])
    layers = {
        "expected": levels(-reach, reach, style.PRIOR, alpha=0.14),
        "errors": bars(x[barred], (y - error)[barred], (y + error)[barred]),
        "points": dots(x, y, more=more, width=5, tips=tips),
        "left out": dots(x[out], y[out], style.PRIOR, marker="x", width=8, label="left out"),
    }
    # An unseen dot gives each colour its place in the key.
    layers |= {f"flag {n}": dots([np.nan], [np.nan], c, label=n) for n, c in key.items()}
    if against == "date":
        layers |= glitch_marks(series, fitted_glitches)
    title = "Timing residuals" if of_toas else "Local frequencies"
    ends = [(y - error)[scaling], (y + error)[scaling], y[out]]
    return Chart(
        f"{title}, {stage}" if of_toas or stage != "pre-fit" else title,
        layers,
        x_label=AGAINST[against].label,
        y_label=unit,
        x_range=padded(x, 0.01),
        y_range=padded(np.concatenate(ends), 0.06, headroom=0.12),
    )


def data_of(track: Track) -> Series:
    if track.data is None:
        raise InputError("This track was saved without its data; plot its result instead.")
    return track.data


def _alone(chart: Chart, name: str) -> Sheet:
    layers = {key: layer for key, layer in chart.layers.items() if len(layer)}
    return Sheet([replace(chart, title=f"{name} · {chart.title}", layers=layers)], height=320)


def of_toas(toas: Toas, against: str = "date", colour: str | None = None) -> Sheet:
    return _alone(points(toas, against=against, colour=colour), toas.name)


def of_frequencies(frequencies: Frequencies) -> Sheet:
    return _alone(points(frequencies), frequencies.name)


def of_windowed(pulsar: WindowedPulsar, window_days: float = Settings.window_days) -> Sheet:
    settings = Settings(window_days=window_days, min_toas=pulsar.min_toas)
    return _alone(points(measurements(pulsar, settings)), pulsar.name)


def of_track(
    track: Track, stage: str = "post-fit", against: str = "date", colour: str | None = None
) -> Sheet:
    data = data_of(track)
    chart = points(
        data, track, stage=stage, against=against, colour=colour, fitted_glitches=track.glitch_dates
    )
    return _alone(chart, data.name)


def of_result(
    result: Result, stage: str = "post-fit", against: str = "date", colour: str | None = None
) -> Sheet:
    return of_track(likely_track(result), stage, against, colour)
