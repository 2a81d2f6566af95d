"""The data, with the crust's spin and the hidden states over the whole posterior."""

from typing import TYPE_CHECKING

import numpy as np

from kfcore.data import Array, BothSpins, Toas
from kfcore.likelihood.track import Track
from kfcore.models.model import CRUST
from kfcore.parameters import State
from kfcore.reports import style
from kfcore.reports.layout import PAGE, TRUTH_LINE, Grid, begin, legend, with_unit
from kfcore.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Dates, values and errors.
Points = tuple[Array, Array, Array]

# More points than this would make a vector file slow to open.
_MOST_VECTORS = 3000
# On a ridge, the 2σ band of a hidden spin can be many times as wide as the 1σ band.
_LONG_TAILS = 4
# An axis that reaches 1200 nrad/s reads better than one that reaches 1.2 µrad/s.
_HEADROOM = 3


def _precise(points: Points) -> Points:
    mjd, values, errors = points
    kept = style.precise(errors)
    return mjd[kept], values[kept], errors[kept]


def _points(axes: "Axes", points: Points, scale: float) -> None:
    """Draw these last, since they fix the view."""
    dates, values, errors = _precise(points)
    for ends in (values - errors, values + errors):
        axes.update_datalim(np.column_stack([dates, ends * scale]))
    axes.autoscale_view()
    low, high = axes.set_ylim(axes.get_ylim())
    mjd, values, errors = points
    axes.errorbar(
        mjd,
        values * scale,
        errors * scale,
        fmt="o",
        color=style.DATA,
        markersize=2.4 if len(mjd) < 150 else 1.5,
        markeredgewidth=0,
        elinewidth=0.5 if len(mjd) < 150 else 0.3,
        rasterized=len(mjd) > _MOST_VECTORS,
        label="Data",
    )
    if (beyond := (values * scale < low) | (values * scale > high)).any():
        edges = np.where(values[beyond] * scale < low, 0.02, 0.98)
        axes.plot(
            mjd[beyond], edges, "x", color=style.DATA, markersize=3.5, markeredgewidth=0.6,
            transform=axes.get_xaxis_transform(), label="Off scale",
        )  # fmt: skip


def _residuals(axes: "Axes", points: Points, track: Track) -> None:
    mjd, residual, error = points
    # A slightly stale F0 or F1 would otherwise be all that can be seen.
    parabola = np.polynomial.Polynomial.fit(
        mjd, residual, 2, w=1 / np.maximum(error, np.median(error))
    )
    points = mjd, residual - parabola(mjd), error
    scale, unit = style.si_scale(_precise(points)[1] / _HEADROOM, "s")
    if track.timing_noise is not None:
        curve = (track.timing_noise.mean - parabola(track.mjd)) * scale
        axes.plot(track.mjd, curve, color=style.CRUST, linewidth=0.8, zorder=3, label="Fit")
    _points(axes, points, scale)
    axes.set_ylabel(with_unit(r"\mathrm{Residual}", unit))


def _compress(axes: "Axes", linear: float, largest: float) -> None:
    """Make the axis logarithmic far from zero, so that long tails do not flatten the median."""
    decades = 10.0 ** np.arange(np.ceil(np.log10(linear)), np.log10(largest))
    ticks = np.concatenate([-decades[::-1], [0], decades])
    axes.set_yscale("asinh", linear_width=linear)
    axes.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    axes.minorticks_off()
    axes.text(0.015, 0.945, "asinh scale", va="top", fontsize=9, transform=axes.transAxes)


def _spin(
    axes: "Axes",
    mjd: Array,
    bands: Array,
    points: Points | None,
    truth: tuple[Array, Array] | None,
    state: State,
) -> None:
    colour = style.CRUST if state is CRUST else style.state_colour(state)
    core = np.abs(np.append(bands[1:-1], _precise(points)[1] if points else [])).max()
    scale, unit = style.si_scale(core / _HEADROOM, state.unit)
    lowest, low, median, high, highest = bands * scale
    axes.plot(mjd, median, color=colour, label="Median")
    axes.fill_between(mjd, low, high, color=colour, alpha=0.3, linewidth=0, label=r"$1\sigma$")
    axes.fill_between(mjd, lowest, highest, color=colour, alpha=0.15, lw=0, label=r"$2\sigma$")
    if truth:
        axes.plot(truth[0], truth[1] * scale, zorder=3, **TRUTH_LINE)
    axes.set_ylabel(with_unit(r"\delta " * state.is_spin + state.latex, unit))
    if points:
        _points(axes, points, scale)
    elif np.abs(bands).max() > _LONG_TAILS * core:
        _compress(axes, core * scale / 10, np.abs(bands).max() * scale)


def draw_spins(figure: "Figure", result: Result) -> None:
    data, envelope, track = result.data, result.envelope, result.track
    rows = 1 + isinstance(data, Toas) + len(envelope.states)
    grid = Grid(
        1, rows, (PAGE - 0.9, 1.85 if rows > 1 else 2.4), (0, 0.08), (0.75, 0.34, 0.15, 0.45)
    )
    begin(figure, result, grid.size)
    panels = [grid.axes(figure, row, 0) for row in range(rows)]
    unused = iter(panels)

    truths = {}
    if truth := data.truth:
        seen = (truth.mjd >= envelope.mjd[0]) & (truth.mjd <= envelope.mjd[-1])
        paths = {CRUST.name: truth.crust, **truth.hidden}
        truths = {name: (truth.mjd[seen], path[seen]) for name, path in paths.items()}

    points: Points | None = data.mjd, track.residual, track.error
    if points and isinstance(data, Toas):
        _residuals(next(unused), points, track)
        points = None
    _spin(next(unused), envelope.mjd, envelope.crust, points, truths.get(CRUST.name), CRUST)
    for state in envelope.states:
        points, bands = None, envelope.hidden[state.name]
        if isinstance(data, BothSpins) and bands is envelope.superfluid:
            lag = track.parameters[state.lag] if state.lag else 0.0
            points = data.mjd, data.superfluid + lag, data.superfluid_error
        _spin(next(unused), envelope.mjd, bands, points, truths.get(state.name), state)

    room = 0.012 * data.span_days
    for axes in panels:
        # The legend gets a strip of its own, where it hides nothing.
        axes.autoscale_view()
        ends = (axes.transAxes - axes.transData).transform([(0, 0), (0, 1.12)])
        axes.set(xlim=(data.mjd[0] - room, data.mjd[-1] + room), ylim=ends[:, 1])
        axes.tick_params(top=True, right=True, labelbottom=axes is panels[-1])
        legend(axes, [axes], loc="upper right", ncols=6, borderaxespad=0.3)
    panels[-1].set_xlabel("MJD")
    figure.align_ylabels(panels)
