"""Panels and quick fits that several lessons share."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kfcore.data import Array, Frequencies
from kfcore.fitting import fit
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Band
from kfcore.models import find_model
from kfcore.models.model import Scales
from kfcore.plots.chart import extremes
from kfcore.reports.style import CRUST, DATA, POSTERIOR, PRIOR, si_scale
from kfcore.results.posterior import Posterior
from kfcore.results.preview import preview

from .. import markup
from ..background import ShouldStop
from ..plots.figure import INK
from ..plots.panels import Axis, Cell, Drawing
from ..plots.posteriors import draw_marginal, true_values

# Left, right, top and bottom, as shares of a square in a grid of two columns and two rows.
MARGINS = (0.12, 0.03, 0.12, 0.2)
_LONGEST_BAR = 6.0


class Fit(NamedTuple):
    posterior: Posterior
    log10_evidence: float
    error: float
    method: str


def quick_fit(problem: Problem, should_stop: ShouldStop) -> Fit:
    """By importance sampling or, where that is withheld, by a short dynesty run."""
    found = preview(problem, should_stop=should_stop)
    if found.posterior is not None:
        assert found.log10_evidence is not None and found.log10_evidence_error is not None
        evidence = found.log10_evidence, found.log10_evidence_error
        return Fit(found.posterior, *evidence, "importance sampling")
    short = Problem(problem.pulsar, problem.settings.but(nlive=300, walks=40))
    result = fit(short, should_stop=should_stop)
    return Fit(result.posterior, result.log10_evidence, result.log10_evidence_error, "dynesty")


def spin_cell(
    drawing: Drawing,
    place: tuple[int, int],
    width: int,
    mjd: Array,
    reach: Array,
    title: str,
    unit: str = "rad/s",
) -> tuple[Cell, float]:
    """A panel of spin against days, tall enough for `reach`, and the factor into its unit."""
    scale, unit = si_scale(reach, unit)
    low, high = scale * float(np.min(reach)), scale * float(np.max(reach))
    pad = 0.12 * (high - low)
    left, right = (share * drawing.n_columns / 2 for share in MARGINS[:2])
    margins = (left, right - (width - 1), *MARGINS[2:])
    span = float(mjd[-1] - mjd[0])
    cell = drawing.cell(*place, Axis(0, span), Axis(low - pad, high + 2 * pad), margins)
    cell.frame()
    cell.title(title)
    cell.x_axis("days", most=8 if drawing.n_columns <= 2 * width else 4)
    cell.y_axis(unit)
    return cell, scale


def trace(cell: Cell, mjd: Array, y: Array, colour: str, width: float = 1.5) -> None:
    rows = extremes(mjd, y, -np.inf, np.inf)
    cell.line(mjd[rows] - mjd[0], y[rows], colour, width)


def scatter(cell: Cell, days: Array, y: Array, colour: str = DATA) -> None:
    rows = extremes(days, y, -np.inf, np.inf)
    cell.dots(days[rows], y[rows], [colour] * len(rows), 5 if len(rows) < 100 else 3.5)


def ribbon(cell: Cell, mjd: Array, band: Band, scale: float, colour: str) -> None:
    """An estimate with its 1σ band."""
    mean, sigma = scale * band.mean, scale * band.sigma
    cell.between(mjd - mjd[0], mean - sigma, mean + sigma, colour, 0.25)
    trace(cell, mjd, mean, colour, 2)


def measured_spin(drawing: Drawing, data: Frequencies, title: str) -> Cell:
    """The top row: the crust's true spin, and its measurements with their stated errors."""
    assert data.truth
    cell, scale = spin_cell(drawing, (0, 0), drawing.n_columns, data.mjd, data.residual, title)
    days, inside = data.mjd - data.mjd[0], data.truth.mjd <= data.mjd[-1]
    trace(cell, data.truth.mjd[inside], scale * data.truth.crust[inside], CRUST)
    cell.error_bars(days, scale * data.residual, scale * data.error, DATA)
    scatter(cell, days, scale * data.residual)
    cell.key([(DATA, "measured"), (CRUST, "true")])
    return cell


def factor_bars(
    drawing: Drawing, column: int, title: str, factors: Mapping[str, float], chosen: str
) -> None:
    """In the bottom row, log₁₀ B over each rival. A vast one runs off the scale."""
    shown = np.clip(list(factors.values()), -_LONGEST_BAR, _LONGEST_BAR)
    low, high, n_rows = min(*shown, -1.0), max(*shown, 2.0), len(factors)
    x = Axis(low - 0.1 * (high - low), high + 0.25 * (high - low))
    margins = (0.11 * drawing.n_columns, 0.05, *MARGINS[2:])
    cell = drawing.cell(column, 1, x, Axis(n_rows, 0), margins)
    cell.between(np.array([-1, 1]), np.zeros(2), np.full(2, n_rows), PRIOR, 0.2)
    for row, (label, factor) in enumerate(factors.items()):
        edges = np.full(2, row + 0.25), np.full(2, row + 0.75)
        cell.between(np.array([0, shown[row]]), *edges, POSTERIOR, 0.9 if label == chosen else 0.3)
        cell.text(x.low, row + 0.5, label, (-6, 0), "right", colour=INK)
        number = f"{factor:+z.1f}".replace("-", "−")
        cell.text(max(shown[row], 0), row + 0.5, number, (5, 0), "left")
    cell.frame()
    cell.title(title)
    cell.x_axis("log₁₀ B; shaded, under 10 to 1", most=6)


def _true(posterior: Posterior, star: Mapping[str, float]) -> dict[str, float]:
    """With the derived quantities, on the scales that are shown."""
    scales = Scales(posterior.omega, 0.0, 1.0, 1.0, 1.0, of_toas=False)
    derived = find_model(posterior.model)(star, scales).derive() if star else {}
    return true_values(posterior, {**star, **{name: x[0] for name, x in derived.items()}})


def marginal_row(
    drawing: Drawing,
    spans: Mapping[str, tuple[float, float]],
    posterior: Posterior,
    other: Posterior | None,
    truth: Mapping[str, float],
) -> None:
    """The bottom row. Its axes are fixed, so that a curve is seen to move."""
    true = _true(posterior, truth)
    for column, (name, span) in enumerate(spans.items()):
        draw_marginal(drawing, (column, 1), name, posterior, other, true.get(name), span=span)


def interval_table(
    names: Sequence[str], truth: Mapping[str, float], fits: Mapping[str, Fit]
) -> str:
    """Each fit's 90% intervals beside the truth, and how they were found."""
    posterior = next(iter(fits.values())).posterior
    true = _true(posterior, truth)
    rows = [["90% interval", "truth", *fits]]
    for name in names:
        parameter = posterior.quantities[name]
        scale, unit = (1.0, "") if parameter.log else si_scale(true[name], "rad/s")
        places = 2 if parameter.log else 0
        marginals = (found.posterior.marginal(name) for found in fits.values())
        rows.append([
            f"{parameter.label} ({unit})" if unit else parameter.label,
            f"{scale * true[name]:.{places}f}",
            *(f"{scale * m.q05:.{places}f} to {scale * m.q95:.{places}f}" for m in marginals),
        ])  # fmt: skip
    return markup.table(rows) + method_note(*fits.values())


def method_note(*fits: Fit) -> str:
    methods = " and ".join(dict.fromkeys(found.method for found in fits))
    return markup.tag("small", f"Computed just now, by {methods}.")
