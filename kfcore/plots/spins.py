"""The star through time: its timing noise, its crust's spin, and each hidden state."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from kfcore.data import Array, BothSpins, Frequencies, Series, Toas
from kfcore.errors import InputError
from kfcore.likelihood.track import Band, Track
from kfcore.models.model import CRUST
from kfcore.parameters import State
from kfcore.plots.chart import NOTHING, Chart, Layer, Sheet, area, bars, dots, levels, line, padded
from kfcore.plots.measurements import data_of, glitch_marks, likely_track
from kfcore.reports import style
from kfcore.results.result import Result
from kfcore.settings import Settings
from kfcore.timing.windows import local_frequencies

# Dates, values and errors.
Points = tuple[Array, Array, Array]
Trend = Callable[[Array], Array]

# The view reaches at most this many of a curve's own heights beyond it, for the sake of its band.
_MOST_BAND = 0.6
# A curve that wanders by less than this share of its error has learnt next to nothing.
_UNINFORMED = 0.35
_ALL_PRIOR = "All prior: these data say next to nothing of its wander."
# Errors this many times those with the timing model held are the timing model's, not the star's.
_ENTANGLED = 3
_NOISE = State("timing noise", unit="s")


class Remarks(NamedTuple):
    """What is said on the crust, on each hidden spin, and on a state that the data do not reach."""

    crust: str = ""
    hidden_spin: str = ""
    all_prior: str = _ALL_PRIOR
    uninformed: float = _UNINFORMED


def _rounded(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}"


def _is_entangled(track: Track) -> bool:
    """Whether other terms, such as a glitch's slow recovery, can stand in for the spin-down."""
    held = track.held_sigma.get(CRUST.name)
    return held is not None and bool(np.median(track.crust.sigma) > _ENTANGLED * np.median(held))


def sigmas(band: Band) -> Array:
    """Five rows, from −2σ to +2σ."""
    return band.mean + np.arange(-2, 3)[:, None] * band.sigma


def measured_spins(
    data: Series, settings: Settings, track: Track | None = None
) -> Frequencies | None:
    """The frequencies that are fitted or, beside a TOA fit, those that its windows would give.

    Given its track, the windows take the TOAs less the refitted position, glitches and the like.
    """
    if isinstance(data, Frequencies):
        return data
    assert isinstance(data, Toas)
    toas = replace(data, residual=track.residual) if track else data
    try:
        return local_frequencies(
            toas,
            window_days=settings.window_days,
            min_toas=settings.min_toas,
            breaks=track.glitch_dates if track else (),
        )
    except InputError:
        # The TOAs are too few for a window. The fit does not need one.
        return None


def _wander(mjd: Array, band: Array) -> float:
    """The rms of a curve about a straight line, in units of its typical error."""
    time = mjd - mjd.mean()
    left = band[2] - band[2].mean() - time * (time @ band[2]) / (time @ time or 1.0)
    return float(left.std() / (np.median(band[3] - band[1]) / 2 or np.inf))


def _view(band: Array | None, seen: list[Array], *, whole: bool) -> tuple[float, float, bool]:
    """The ends of the y axis, and whether much of the 1σ band lies beyond them.

    The curve and the points set the scale. Its band may add only so much, unless it is wanted
    `whole`, since a vast one would flatten them.
    """
    values = np.concatenate([*seen, [] if band is None else band[2]])
    if band is None or not len(values):
        return *padded(values), False
    low, high = values.min(), values.max()
    reach = np.inf if whole or low == high else _MOST_BAND * (high - low)
    # A band flares in gaps and at the ends, where it may run off.
    low = max(min(low, np.quantile(band[0], 0.1)), low - reach)
    high = min(max(high, np.quantile(band[4], 0.9)), high + reach)
    low, high = padded([low, high], headroom=0.1)
    return low, high, bool(np.mean((band[1] < low) | (band[3] > high)) > 0.25)


@dataclass
class Spins:
    """Makes the charts of one data set. Each keeps the unit that it first chose, as sliders move.

    Spins are drawn about their mean trends, since a lag can dwarf the fluctuations.
    """

    data: Series
    fitted_glitches: Sequence[float] = ()
    units: dict[str, tuple[float, str]] = field(default_factory=dict)

    def _chart(
        self,
        state: State,
        title: str,
        mjd: Array,
        band: Array | None,
        points: Points | None = None,
        remark: str = "",
        truth: tuple[Array, Array] = (NOTHING, NOTHING),
    ) -> Chart:
        is_noise, seen = state is _NOISE, []
        colour = style.CRUST if state is CRUST or is_noise else style.state_colour(state)
        if points:
            kept = style.precise(points[2])
            seen += [(points[1] + sign * points[2])[kept] for sign in (-1, 1)]
        low, high, overflows = _view(band, [*seen, truth[1]], whole=remark.startswith("All prior"))
        scale, unit = self._unit(state, max(-low, high), settled=band is not None)
        rows = np.empty((5, 0)) if band is None else scale * band
        x = mjd[: rows.shape[1]]
        layers: dict[str, Layer] = {
            "far": area(x, rows[0], rows[4], colour, alpha=0.13, label="2σ"),
            "near": area(x, rows[1], rows[3], colour, alpha=0.22, label="1σ"),
            "estimate": line(x, rows[2], colour, label="fitted noise" if is_noise else "estimate"),
        }
        if remark and state is not CRUST:
            # The crust's key serves, which leaves the room to the remark.
            layers = {name: replace(layer, label="") for name, layer in layers.items()}
        if len(truth[0]):
            look = {"width": 1.2, "dash": "dashed", "label": "truth"}
            layers["truth"] = line(truth[0], scale * truth[1], style.TRUTH, **look)
        if points:
            x, y, error = points[0], scale * points[1], scale * points[2]
            layers["errors"] = bars(x, y - error, y + error)
            layers["points"] = dots(x, y, label="TOAs" if is_noise else "measured")
        layers |= glitch_marks(self.data, self.fitted_glitches, labelled=state is CRUST)
        if overflows:
            typical = _rounded(np.median(rows[3] - rows[1]) / 2)
            remark += f" The bands run off the scale: 1σ is about ±{typical} {unit}."
        return Chart(
            title,
            layers,
            x_label="MJD",
            y_label=unit,
            x_range=padded(self.data.mjd[[0, -1]], 0.01),
            y_range=(scale * low, scale * high),
            remark=remark.strip(),
        )

    def _unit(self, state: State, size: float, *, settled: bool) -> tuple[float, str]:
        kept = self.units.get(state.name)
        if kept and 0.05 < kept[0] * size < 2e4:
            return kept
        # An axis that reaches 1200 nrad/s reads better than one that reaches 1.2 µrad/s.
        if state.is_spin or state is _NOISE:
            unit = style.si_scale(size / 3, "rad/s" if state.is_spin else state.unit)
        else:
            unit = style.axis_scale(np.array([0, size]), state.unit)[1:]
        if settled:
            self.units[state.name] = unit
        return unit

    def _truth(self, state: State) -> tuple[Array, Array]:
        truth, mjd = self.data.truth, self.data.mjd
        if not truth or (path := {CRUST.name: truth.crust, **truth.hidden}.get(state.name)) is None:
            return mjd[:0], mjd[:0]
        inside = (truth.mjd >= mjd[0]) & (truth.mjd <= mjd[-1])
        return truth.mjd[inside], path[inside]

    def states(
        self,
        states: Sequence[State],
        measured: Frequencies | None,
        mjd: Array,
        bands: Mapping[str, Array],
        remarks: Remarks,
        trend: Trend = np.zeros_like,
    ) -> dict[str, Chart]:
        """The crust and then `states`, by name. `trend` is taken from every spin."""
        points = None
        if measured:
            points = measured.mjd, measured.residual - trend(measured.mjd), measured.error
        crust, charts = bands.get(CRUST.name), {}
        is_quiet = crust is not None and _wander(mjd, crust) < 1
        for state in (CRUST, *states):
            band, remark = bands.get(state.name), remarks.hidden_spin * state.is_spin
            title, least = f"{state.title} ({state.symbol})", _UNINFORMED
            if state.is_spin:
                title = f"{state.title} {state.symbol}, about its mean trend"
                least = 1 if is_quiet else remarks.uninformed
            if state is CRUST:
                title, remark = "Crust Ωc, about the spin-down line", remarks.crust
            elif isinstance(self.data, BothSpins) or band is None:
                remark = ""
            elif _wander(mjd, band) < least:
                remark = remarks.all_prior
            less = trend if state.is_spin else np.zeros_like
            band, (dates, path) = None if band is None else band - less(mjd), self._truth(state)
            charts[state.name] = self._chart(
                state, title, mjd, band, points if state is CRUST else None, remark,
                (dates, path - less(dates)),
            )  # fmt: skip
        return charts

    def at_one_star(
        self, measured: Frequencies | None, track: Track, doubt: str, held: str = "the timing model"
    ) -> dict[str, Chart]:
        """`doubt` is said of each hidden spin."""
        bands = {CRUST.name: track.crust, **track.hidden}
        trend: Trend = np.zeros_like
        remarks = Remarks("", doubt, _ALL_PRIOR.replace(": ", ": at these parameters, "))
        if _is_entangled(track):
            bands |= {name: Band(bands[name].mean, x) for name, x in track.held_sigma.items()}
            trend = np.polynomial.Polynomial.fit(track.mjd, track.crust.mean, 1)
            scale, unit = style.si_scale(full := np.median(track.crust.sigma), "rad/s")
            words = f"With {held} held at the fit. The timing model's own error adds ±"
            remarks = remarks._replace(crust=f"{words}{_rounded(scale * full)} {unit}.")
        rows = {name: sigmas(band) for name, band in bands.items()}
        return self.states(track.states, measured, track.mjd, rows, remarks, trend)

    def of_track(
        self,
        states: Sequence[State],
        measured: Frequencies | None,
        track: Track | None,
        doubt: str = "",
    ) -> dict[str, Chart]:
        """With the residuals above and the innovations below. Without a track, the data alone."""
        data, charts = self.data, {}
        mjd = track.mjd if track else NOTHING
        if of_toas := isinstance(data, Toas):
            residual, noise = track.detrended() if track else (data.residual, None)
            points = data.mjd, residual, (track or data).error
            title = f"Timing residuals, {'post' if track else 'pre'}-fit"
            charts[_NOISE.name] = self._chart(_NOISE, title, mjd, noise and sigmas(noise), points)
        if track:
            charts |= self.at_one_star(measured, track, doubt)
        else:
            charts |= self.states(states, measured, mjd, {}, Remarks())
        white = track.innovation if track else np.full(len(data), np.nan)
        known = np.isfinite(white)
        charts["white noise"] = Chart(
            "Whitened residuals" if of_toas else "Innovations: each point less its prediction",
            {
                "expected": levels([-2, -1], [2, 1], style.PRIOR, alpha=0.14),
                "points": dots(data.mjd[known], white[known]),
            },
            x_label="MJD",
            y_label="σ",
            x_range=charts[CRUST.name].x_range,
            y_range=padded([-2, 2, *white[known]]),
        )
        return charts


def of_track(track: Track) -> Sheet:
    data = data_of(track)
    measured = data if isinstance(data, Frequencies) else None
    doubt = "At these parameters only: others that fit as well give other curves."
    charts = Spins(data, track.glitch_dates).of_track(track.states, measured, track, doubt)
    return Sheet([*charts.values()], height=210)


def of_result(result: Result) -> Sheet:
    """Over the whole posterior, unless the timing model's errors would then be all that shows."""
    envelope, track = result.envelope, likely_track(result)
    spins = Spins(result.data, track.glitch_dates)
    measured = measured_spins(result.data, result.settings, track)
    doubt = "The priors set its size, which the crust cannot measure." * result.on_ridge
    if _is_entangled(track):
        charts = spins.at_one_star(measured, track, doubt, "the noise and the timing model")
    else:
        bands = {CRUST.name: envelope.crust, **envelope.hidden}
        # Over a ridge, a vast band may well hold a measured shape of unknown size.
        remarks = Remarks("", doubt, uninformed=_UNINFORMED * (not result.on_ridge))
        charts = spins.states(envelope.states, measured, envelope.mjd, bands, remarks)
    return Sheet([*charts.values()])
