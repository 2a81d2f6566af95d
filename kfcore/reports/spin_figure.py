"""The data, with the crust's and the superfluid's spins over the whole posterior."""

from typing import TYPE_CHECKING

import numpy as np

from kfcore.data import Array, BothSpins, Toas
from kfcore.inference.likelihood import Track
from kfcore.inference.problem import Problem
from kfcore.inference.result import Result
from kfcore.reports import style
from kfcore.reports.layout import PAGE, TRUTH_LINE, Grid, begin, legend, with_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Dates, values and errors.
Points = tuple[Array, Array, Array]

_CANDIDATES = 64
# More points than this would make a vector file slow to open.
_MOST_VECTORS = 3000


def _likely_track(result: Result) -> Track:
    """The track of a good sample, for what only a track holds: scaled errors and timing noise."""
    problem, posterior = Problem(result.pulsar, result.settings), result.posterior
    rows = map(posterior.row, range(min(len(posterior), _CANDIDATES) or 1))
    return problem.track(max(rows, key=lambda row: problem.likelihood(problem.theta(row))))


def _points(axes: "Axes", points: Points, scale: float) -> None:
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


def _residuals(axes: "Axes", points: Points, track: Track) -> None:
    scale, unit = style.si_scale(points[1], "s")
    _points(axes, points, scale)
    if track.timing_noise is not None:
        curve = track.timing_noise.mean * scale
        axes.plot(track.mjd, curve, color=style.CRUST, linewidth=0.8, zorder=3, label="Fit")
    axes.set_ylabel(with_unit(r"\mathrm{Residual}", unit))


def _spin(
    axes: "Axes",
    mjd: Array,
    bands: Array,
    points: Points | None,
    truth: tuple[Array, Array] | None,
    *,
    colour: str,
    subscript: str,
) -> None:
    everything = np.append(bands, points[1] if points else [])
    # Half the largest, so that an axis reaching 1200 nrad/s is not put in µrad/s.
    scale, unit = style.si_scale(everything / 2, "rad s⁻¹")
    lowest, low, median, high, highest = bands * scale
    axes.plot(mjd, median, color=colour, label="Median")
    axes.fill_between(mjd, low, high, color=colour, alpha=0.3, linewidth=0, label=r"$1\sigma$")
    axes.fill_between(mjd, lowest, highest, color=colour, alpha=0.15, lw=0, label=r"$2\sigma$")
    if points:
        _points(axes, points, scale)
    if truth:
        axes.plot(truth[0], truth[1] * scale, zorder=3, **TRUTH_LINE | {"linewidth": 0.6})
    axes.set_ylabel(with_unit(rf"\delta\Omega_\mathrm{{{subscript}}}", unit))


def draw_spins(figure: "Figure", result: Result) -> None:
    data, envelope, track = result.data, result.envelope, _likely_track(result)
    rows = 1 + isinstance(data, Toas) + (envelope.superfluid is not None)
    grid = Grid(
        1, rows, (PAGE - 0.85, 1.85 if rows > 1 else 2.4), (0, 0.08), (0.7, 0.34, 0.15, 0.45)
    )
    begin(figure, result, grid.size)
    panels = [grid.axes(figure, row, 0) for row in range(rows)]
    unused = iter(panels)

    true_crust = true_superfluid = None
    if truth := data.truth:
        seen = (truth.mjd >= envelope.mjd[0]) & (truth.mjd <= envelope.mjd[-1])
        true_crust = truth.mjd[seen], truth.crust[seen]
        if "r" in truth.parameters:
            true_superfluid = truth.mjd[seen], truth.superfluid[seen]

    points: Points | None = data.mjd, track.residual, track.error
    if points and isinstance(data, Toas):
        _residuals(next(unused), points, track)
        points = None
    _spin(
        next(unused), envelope.mjd, envelope.crust, points, true_crust,
        colour=style.CRUST, subscript="c",
    )  # fmt: skip
    if envelope.superfluid is not None:
        points = None
        if isinstance(data, BothSpins):
            points = data.mjd, data.superfluid + track.parameters["lag"], data.superfluid_error
        _spin(
            next(unused), envelope.mjd, envelope.superfluid, points, true_superfluid,
            colour=style.SUPERFLUID, subscript="s",
        )  # fmt: skip

    room = 0.012 * data.span_days
    for axes in panels:
        low, high = axes.get_ylim()
        # The legend gets a strip of its own, where it hides nothing.
        axes.set(
            xlim=(data.mjd[0] - room, data.mjd[-1] + room), ylim=(low, 1.12 * high - 0.12 * low)
        )
        axes.tick_params(top=True, right=True, labelbottom=axes is panels[-1])
        axes.locator_params(axis="y", nbins=6)
        legend(axes, [axes], loc="upper right", ncols=5, borderaxespad=0.3)
    panels[-1].set_xlabel("MJD")
    figure.align_ylabels(panels)
