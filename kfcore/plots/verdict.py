"""The evidence behind a look's verdict."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kfcore.data import YEAR, Array
from kfcore.errors import InputError
from kfcore.models import One, PowerLaw, White
from kfcore.plots import evidence
from kfcore.plots.chart import Chart, Layer, Sheet, area, dots, line, padded, rules, strips, words
from kfcore.reports import style
from kfcore.results.look import Look, Spectrum

# The share of the height that is kept clear for the key.
_HEADROOM = 0.3
UNTRUSTED = "The look is inconclusive, so these pictures are of fits that cannot be trusted."


def _strokes(*corners: tuple[Array, Array], colour: str = style.DATA) -> Layer:
    """A stroke through the corners for each of many points."""
    gap = np.full(len(corners[0][0]), np.nan)
    x, y = (np.transpose([*(corner[k] for corner in corners), gap]).ravel() for k in (0, 1))
    return line(x, y, colour, width=1)


def ranking(look: Look) -> Chart | None:
    if not (ranks := look.ranking):
        return None
    errors = [0.0, *(look.factor(rank.model, ranks[0].model)[1] for rank in ranks[1:])]
    titles, behind = [rank.title for rank in ranks], [rank.log10_factor for rank in ranks]
    return evidence.ranking(titles, behind, errors, [rank.model for rank in ranks])


def _measured(found: Spectrum, y_range: tuple[float, float]) -> dict[str, Layer]:
    """The power in each band, or an arrow down from its upper limit."""
    x, edges, seen = np.log10(found.frequency * YEAR), np.log10(found.edges * YEAR), found.low > 0
    high, low, y = np.log10(found.high), np.log10(found.low[seen]), np.log10(found.power[seen])
    at, top = x[~seen], high[~seen]
    wide, drop = 0.008 * np.ptp(edges), 0.06 * (y_range[1] - y_range[0])
    tip, barb = top - drop, top - 0.6 * drop
    arrow = (at, top), (at, tip), (at - wide, barb), (at, tip), (at + wide, barb)
    level = high.copy()
    level[seen] = y
    return {
        "widths": _strokes((edges[:-1], level), (edges[1:], level)),
        "errors": _strokes((x[seen], low), (x[seen], high[seen])),
        "limits": replace(_strokes(*arrow), label="↓ 95% limit"),
        "power": dots(x[seen], y, width=6, label="data, 68%"),
    }


def spectrum(look: Look) -> Chart | None:
    if (found := look.spectrum) is None:
        return None
    x, floor = np.log10(found.grid * YEAR), math.log10(found.floor)
    marks = np.log10(np.array([found.one_over_span, found.one_over_year]) * YEAR)
    low, high = padded(np.log10([found.floor, *found.high, *found.low[found.low > 0]]), 0.0)
    reach = max(high - low, 2.0)
    y_range = min(low - 0.12 * reach, floor - 0.3 * reach), low + (1.05 + _HEADROOM / 2) * reach
    x_range = min(x[0], marks[0]) - 0.03, x[-1]
    inside = (marks > x_range[0]) & (marks < x_range[1])
    bands = {name: np.log10(band) for name, band in found.bands.items() if name != White.name}
    layers = {
        f"{name} band": area(x, band[0], band[2], style.model_colour(name), alpha=0.16)
        for name, band in bands.items()
    }
    for name, band in bands.items():
        label = look.models[name].posterior.title
        layers[name] = line(x, band[1], style.model_colour(name), width=1.5, label=label)
    layers |= {
        "floor": line(x_range, [floor, floor], style.PRIOR, dash="dashed"),
        "floor name": words([marks[0]], floor - 0.1 * reach, ["white noise"]),
        "marks": rules(marks[inside], style.PRIOR, dash="dotted"),
        "names": words(marks[inside], y_range[0] + 0.07 * reach, np.array(["1/T", "1/yr"])[inside]),
        **_measured(found, y_range),
    }
    return Chart(
        "Spectrum, with 90% bands",
        layers,
        x_label="log₁₀ frequency (cycles a year)",
        y_label=f"log₁₀ power ({found.unit})",
        x_range=x_range,
        y_range=y_range,
    )


def spindown(look: Look) -> Chart | None:
    if (found := look.nudot) is None:
        return None
    change, known = found.nudot - found.steady, np.isfinite(found.nudot)
    # The ends of a stretch are ill known, and must not flatten the rest.
    sigma = np.minimum(found.sigma, 2 * np.median(found.sigma[known]) if known.any() else 0.0)
    reach = np.append(np.abs(change[known]) + 2 * sigma[known], 0.0)
    _, scale, unit = style.axis_scale(reach, "Hz s⁻¹")
    low, high = padded(scale * np.concatenate([change - 2 * sigma, change + 2 * sigma]), 0.05)
    stretches = np.split(np.arange(len(known)), np.flatnonzero(np.diff(known)) + 1)
    layers = {
        f"{width}σ {index}": area(
            found.mjd[rows],
            scale * (change - width * found.sigma)[rows],
            scale * (change + width * found.sigma)[rows],
            style.CRUST,
            alpha=0.17,
            label="1σ and 2σ" * (width == 1),
        )
        for index, rows in enumerate(rows for rows in stretches if known[rows[0]])
        for width in (1, 2)
    }
    x_range = padded(look.data.mjd, 0.01)
    layers |= {
        "steady": line(x_range, [0, 0], style.PRIOR, width=1),
        "nudot": line(found.mjd, scale * change, style.CRUST, label=f"{found.days:g}-day means"),
        "glitches": rules(found.glitch_mjd, style.HIGHLIGHT, label="glitch"),
    }
    quiet = look.finding == "no spin noise"
    return Chart(
        f"Spin-down, under {look.models[found.model].posterior.title}",
        layers,
        x_label="MJD",
        y_label=f"dν/dt − mean ({unit})",
        x_range=x_range,
        y_range=(low, high + _HEADROOM / (2 - quiet) * (high - low)),
        remark="No wander is detected." * quiet,
    )


def sensitivity(look: Look) -> Chart | None:
    if not (rows := look.sensitivity):
        return None
    y, numbers = -np.arange(len(rows), dtype=float), np.array([row[2:] for row in rows]).T
    layers = {"level": strips([-1.0], [1.0], style.PRIOR, alpha=0.2, label="undecided")}
    for rival, factor, error in zip((One, PowerLaw), numbers[::2], numbers[1::2], strict=True):
        model, title = rival.name, rival.title
        colour, tips = style.model_colour(model), {"x": "log₁₀ B", "error": "±"}
        layers |= {
            f"{model} chosen": line(factor[[0, 0]], [0, y[-1]], colour, width=1, dash="dotted"),
            f"{model} errors": _strokes((factor - error, y), (factor + error, y), colour=colour),
            model: dots(factor, y, colour, {"error": error}, width=7, tips=tips, label=title),
        }
    return Chart(
        "How firm the odds are",
        layers,
        x_label="log₁₀ B, two components over…",
        x_range=padded([-1, 1, *numbers[::2].ravel()], 0.08),
        y_range=(y[-1] - 0.6, 0.6 + _HEADROOM * max(len(rows), 4) * 0.7),
        y_ticks={at: row.label for at, row in zip(y.tolist(), rows, strict=True)},
    )


CHARTS: dict[str, Callable[[Look], Chart | None]] = {
    "spectrum": spectrum,
    "ranking": ranking,
    "nudot": spindown,
    "sensitivity": sensitivity,
}


def of_look(look: Look, names: tuple[str, ...] = tuple(CHARTS)) -> Sheet:
    """Those of the named charts for which the look has the evidence."""
    charts = [chart for name in names if (chart := CHARTS[name](look))]
    if not charts:
        why = "it was taken with pictures=False" if look.models else look.verdict or look.stage
        raise InputError(f"This look has no such figure: {why}")
    charts[0] = replace(charts[0], title=f"{look.data.name} · {charts[0].title}")
    if look.finding == "inconclusive":
        charts[0] = replace(charts[0], remark=UNTRUSTED)
    return Sheet(charts, height=290)
