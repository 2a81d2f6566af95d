"""A survey's pulsars: on the P–Ṗ diagram, and against the population's law."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from kfcore.campaigns.defaults import POPULATION_QUANTITIES
from kfcore.campaigns.summary import INCONCLUSIVE, QUIET
from kfcore.data import YEAR, Array
from kfcore.models import find_model
from kfcore.parameters import Parameter
from kfcore.plots.chart import NOTHING, Chart, Layer, Range, area, bars, dots, line, padded, words
from kfcore.plots.look import MUTED
from kfcore.reports import style
from kfcore.results.marginals import QUANTILES
from kfcore.results.population import Population, is_shape, marks, spin_logarithms
from kfcore.results.text import power_of_ten

# The layer that has a dot for each row of the table, drawn or not.
PULSARS = "pulsars"
QUANTITIES = {
    name: next(
        p for p in (*find_model(model).parameters, *find_model(model).derived) if p.name == name
    )
    for name, model in POPULATION_QUANTITIES.items()
}
# Plain numbers of the table that can colour a dot.
NUMBERS = {
    "log10_bayes_factor_white": "log₁₀ B, two over white",
    "log10_bayes_factor": "log₁₀ B, two over one",
    "log10_bayes_factor_powerlaw": "log₁₀ B, two over power law",
    "n_toas": "TOAs",
    "span_days": "Span (d)",
}
LAW = "The fitted law"
# Each x axis, as its label, its slopes with log₁₀ Ω and log₁₀ |dΩ/dt|, and its offset.
ACROSS = {
    "Spin-down": ("log₁₀ |spin-down| (Hz/s)", (0, 1), -math.log10(math.tau)),
    "Spin frequency": ("log₁₀ spin frequency (Hz)", (1, 0), -math.log10(math.tau)),
    "Age": ("log₁₀ characteristic age (yr)", (1, -1), -math.log10(2 * YEAR)),
}
# A survey without looks has no findings, only this for log₁₀ B over white noise of at least 2.
NOISY = "spin noise"

_FINDINGS = {
    QUIET: style.PRIOR,
    NOISY: style.POSTERIOR,
    "random walk": style.CRUST,
    "red noise": style.POSTERIOR,
    "periodic": style.OVERLAY,
    "time-scale": style.SUPERFLUID,
    INCONCLUSIVE: style.DATA,
}
# Steps of viridis, short of the yellow that white paper would lose.
_RAMP = ("#440154", "#3e4a89", "#26828e", "#35b779", "#b5de2b")
# B = 3.2 × 10¹⁹ √(P Ṗ) gauss.
_LOG10_FIELD = math.log10(3.2e19)


class Colours(NamedTuple):
    """A colour and a marker for each row, and the key to them as (colour, label) pairs."""

    colours: Any
    markers: Any
    key: list[tuple[str, str]]


class Own(NamedTuple):
    """A pulsar to ring: its `spin_logarithms`, and the `marks` of any quantities, by key."""

    name: str
    spins: Array
    marks: Mapping[str, Array]


def findings(table: Any) -> Any:
    """Those of the looks, or else whether the Bayes factor over white noise shows spin noise."""
    factor = table["log10_bayes_factor_white"]
    plain = np.select([factor >= 2, factor < 2], [NOISY, QUIET], "")
    return np.where(table["finding"] != "", table["finding"], plain)


def spins_of(table: Any) -> Array:
    with np.errstate(divide="ignore"):
        spins = spin_logarithms(*(math.tau * table[c].to_numpy() for c in ("f0_hz", "f1_hz_s")))
    return np.where(np.isfinite(spins), spins, np.nan)


def marks_of(table: Any, parameter: Parameter) -> Array:
    """An inconclusive look has none, since its numbers are not to be believed."""
    names = {f"{parameter.key}_{part}": part for part in (*QUANTILES, "verdict")}
    found = marks(table[list(names)].rename(columns=names).to_dict("records"))
    found[np.isin(findings(table), [INCONCLUSIVE, *[QUIET] * is_shape(parameter)])] = np.nan
    return found


def as_drawn(found: Array) -> tuple[Array, Any, Any]:
    """Where to draw each of some `marks`, its marker, and its value in words."""
    low, value, high = found.T
    kinds = [np.isfinite(x) for x in (value, high, low)]
    at = np.select(kinds, [value, high, low], np.nan)
    signs = np.select(kinds, ["", "< ", "> "], "")
    texts = [
        f"{s}{x:.2f}".replace("-", "−") if x == x else "–" for s, x in zip(signs, at, strict=True)
    ]
    markers = np.select(kinds, ["circle", "inverted_triangle", "triangle"], "circle")
    return at, markers, np.array(texts, dtype=str)


def colours_of(table: Any, by: str | None) -> Colours:
    """By finding, or in five equal classes of one of `QUANTITIES` or `NUMBERS`."""
    markers = np.full(len(table), "circle")
    if by is None:
        found = findings(table)
        key = [
            (colour, f"{kind} ({n})")
            for kind, colour in _FINDINGS.items()
            if (n := sum(found == kind))
        ]
        return Colours(
            np.array([_FINDINGS.get(kind, style.PRIOR) for kind in found], str), markers, key
        )
    if by in QUANTITIES:
        values, markers, _ = as_drawn(marks_of(table, QUANTITIES[by]))
    else:
        values = table[by].to_numpy()
    known = np.isfinite(values)
    if not known.any():
        return Colours(np.full(len(table), style.PRIOR), markers, [(style.PRIOR, "no value")])
    edges = np.quantile(values[known], np.linspace(0, 1, len(_RAMP) + 1))
    colours = np.where(known, np.take(_RAMP, np.searchsorted(edges[1:-1], values)), style.PRIOR)
    ends = [f"{edge:.{int(np.ptp(edges[:-1]) < 50)}f}".replace("-", "−") for edge in edges]
    key = [(c, f"{ends[i]} to {ends[i + 1]}") for i, c in enumerate(_RAMP) if c in colours]
    return Colours(colours, markers, key + [(style.PRIOR, "no value")] * (not known.all()))


def _periods(spins: Array) -> tuple[Array, Array]:
    """log₁₀ P and log₁₀ |Ṗ|."""
    period = math.log10(math.tau) - spins[..., 0]
    return period, spins[..., 1] - spins[..., 0] + period


def _guides(x: Range, y: Range) -> dict[str, Layer]:
    """Lines of constant age, P / 2Ṗ, and field, named at the left and at the right."""
    ages = {f"{power_of_ten(n)} yr": (1, -n - math.log10(2 * YEAR)) for n in range(4, 11, 2)}
    fields = {f"{power_of_ten(n)} G": (-1, 2 * (n - _LOG10_FIELD)) for n in range(8, 15, 2)}
    layers, ends = {}, np.array([*x, np.nan])
    for name, lines, dash, share in (
        ("ages", ages, "dashed", 0.01),
        ("fields", fields, "dotted", 0.88),
    ):
        heights = np.concatenate([slope * ends + offset for slope, offset in lines.values()])
        layers[name] = line(np.tile(ends, len(lines)), heights, style.PRIOR, width=1, dash=dash)
        at = np.full(len(lines), x[0] + share * (x[1] - x[0]))
        above = np.array([slope * at[0] + offset for slope, offset in lines.values()])
        inside = (above > y[0]) & (above < y[1] - 0.08 * (y[1] - y[0]))
        layers[f"{name} named"] = words(
            at[inside], above[inside], np.array(list(lines))[inside], MUTED
        )
    return layers


def _pulsars(table: Any, x: Array, y: Array, colours: Any, markers: Any, value: Any) -> Layer:
    more = {
        "colour": colours,
        "marker": markers,
        "alpha": np.where(markers == "circle", 0.9, 0.55),
        "psr": table["name"].to_numpy(str),
        "says": value,
    }
    return dots(x, y, more=more, width=6, tips={"psr": "Pulsar", "says": "Shows"})


def _ring(x: Any, y: Any, label: str = "") -> Layer:
    return dots(np.ravel(x), np.ravel(y), style.TRUTH, marker="ring", width=15, label=label)


def diagram(table: Any, shown: Any, colours: Colours, own: Own) -> Chart:
    """The rows that are `shown`, in a frame that holds them all."""
    (x, y), mine = _periods(spins_of(table)), _periods(own.spins)
    x_range, y_range = padded([*x, mine[0], -1, 0.5], 0.12), padded([*y, mine[1], -17, -13], 0.1)
    layers = _guides(x_range, y_range) | {
        PULSARS: _pulsars(
            table[shown], x[shown], y[shown],
            colours.colours[shown], colours.markers[shown], findings(table)[shown].astype(str),
        ),
        "own": _ring(*mine),
    }  # fmt: skip
    return Chart(
        "P–Ṗ diagram", layers,
        x_label="log₁₀ period (s)", y_label="log₁₀ |Ṗ|", x_range=x_range, y_range=y_range,
    )  # fmt: skip


def scaling(
    table: Any,
    shown: Any,
    colours: Colours,
    own: Own,
    parameter: Parameter,
    across: str,
    population: Population | None,
) -> Chart:
    """One quantity against one of `ACROSS`, or against the `LAW` where there is one."""
    law = population.scalings.get(parameter.key) if population else None
    law = law if law and law.is_measured else None
    slopes: Any
    label, slopes, offset = ACROSS.get(across, ACROSS["Spin-down"])
    if law and across == LAW:
        slopes, offset = law.slopes, 0.0
        label = "{:.2f} log₁₀ Ω {:+.2f} log₁₀ |dΩ/dt|".format(*slopes)
        label = label.replace(" -", " − ").replace(" +", " + ").replace("-", "−")
    x, found = spins_of(table) @ slopes + offset, marks_of(table, parameter)
    y, markers, texts = as_drawn(found)
    mine = (
        own.spins @ slopes + offset,
        as_drawn(own.marks.get(parameter.key, np.full(3, np.nan))[None])[0],
    )
    grid, band = NOTHING, np.empty((5, 0))
    if law and population:
        fitted = population.spins @ slopes + offset
        band = law.band(population.spins, fitted, grid := np.linspace(min(fitted), max(fitted), 30))
    measured = shown & np.isfinite(found[:, 1])
    layers = {
        "band": area(grid, band[0], band[2], style.HIGHLIGHT, alpha=0.4),
        "scatter": line(
            [*grid, np.nan, *grid], [*band[3], np.nan, *band[4]],
            style.HIGHLIGHT, dash="dashed", width=1.3,
        ),
        "errors": bars(x[measured], found[measured, 0], found[measured, 2], style.PRIOR, alpha=0.7),
        PULSARS: _pulsars(
            table[shown], x[shown], y[shown], colours.colours[shown], markers[shown], texts[shown]
        ),
        "own": _ring(*mine),
    }  # fmt: skip
    return Chart(
        parameter.label + f" ({parameter.unit})" * bool(parameter.unit), layers,
        x_label=label, x_range=padded([*x, mine[0]], 0.06), y_range=padded([*y, *mine[1]], 0.08),
        remark="" if np.isfinite(y).any() else "No pulsar measures or bounds this.",
    )  # fmt: skip
