"""A posterior: its marginals over their priors, and its corner plot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kfcore.data import DAY, Array
from kfcore.errors import InputError
from kfcore.plots.chart import Chart, Layer, Range, Sheet, area, limit, line, regions, rules
from kfcore.plots.look import MUTED
from kfcore.reports.contours import credible_regions
from kfcore.reports.style import OVERLAY, POSTERIOR, PRIOR, TRUTH, axis_scale
from kfcore.results.marginals import Marginal
from kfcore.results.posterior import Posterior
from kfcore.results.result import Result

_HEIGHT = (0.0, 1.08)
# Every other point of a marginal is enough at this size.
_COARSE = slice(None, None, 2)


class _Scale(NamedTuple):
    """A range of a quantity's shown values, and how they become readable numbers."""

    low: float
    high: float
    offset: float
    factor: float
    unit: str

    @classmethod
    def of(cls, ends: Range, unit: str) -> "_Scale":
        return cls(ends[0], ends[1], *axis_scale(np.array(ends), unit))

    def __call__(self, values: Array | Sequence[float]) -> Array:
        return (np.asarray(values) - self.offset) * self.factor

    @property
    def range(self) -> Range:
        low, high = self([self.low, self.high]).tolist()
        return low, high


def true_values(posterior: Posterior, truth: Mapping[str, float] | None) -> dict[str, float]:
    """On the scales that are shown."""
    known = [
        (q, truth[name]) for name, q in posterior.quantities.items() if truth and name in truth
    ]
    return {q.name: float(q.shown(np.array(x))) for q, x in known if x > 0 or not q.log}


def _span(marginals: list[Marginal], truth: float | None) -> Range:
    # A flat curve reads the same at any scale, so it must not squeeze a sharp one beside it.
    shaped = [m for m in marginals if m.verdict != "prior unchanged"] or marginals
    half_bin = min(m.x[1] - m.x[0] for m in shaped) / 2
    low, high = min(m.x[0] for m in shaped) - half_bin, max(m.x[-1] for m in shaped) + half_bin
    if truth is not None and not low <= truth <= high:
        margin = 0.05 * (max(high, truth) - min(low, truth))
        low, high = min(low, truth - margin), max(high, truth + margin)
    return float(low), float(high)


def _curve(marginal: Marginal, scale: _Scale) -> tuple[Array, Array]:
    """The part that is in view, scaled to its peak."""
    x, height = marginal.x, marginal.density / marginal.density.max()
    if x[-1] <= scale.low or x[0] >= scale.high:
        return x[:0], height[:0]
    if x[0] < scale.low or x[-1] > scale.high:
        x = np.linspace(max(x[0], scale.low), min(x[-1], scale.high), len(x))
        height = np.interp(x, marginal.x, height)
    return scale(x[_COARSE]), height[_COARSE]


def _layers(
    own: Marginal, scale: _Scale, truth: float | None, *, settled: bool = True
) -> dict[str, Layer]:
    """An interval is shaded between its ends. A limit has one end only, with an arrow."""
    layers, colour = {}, POSTERIOR if settled else MUTED
    if own.prior_density is not None:
        prior = np.minimum(own.prior_density / own.density.max(), _HEIGHT[1])
        layers["prior"] = area(scale(own.x[_COARSE]), 0, prior[_COARSE], PRIOR, alpha=0.4)
    x, height = _curve(own, scale)
    low, high = scale([own.q05, own.q95])
    side = {"upper limit": -1, "lower limit": 1}.get(own.verdict, 0) * settled
    inside = ((x >= low) | (side < 0)) & ((x <= high) | (side > 0))
    layers["interval"] = area(x[inside], 0, height[inside], colour, alpha=0.3)
    layers["posterior"] = line(x, height, colour)
    if side:
        reach = 0.13 * side * float(np.ptp(scale.range))
        layers["limit"] = limit(high if side < 0 else low, 0.5, reach, 0.09, MUTED, width=2)
    if truth is not None:
        layers["truth"] = rules(scale([truth]), TRUTH)
    return layers


def marginal(
    name: str,
    posterior: Posterior,
    other: Posterior | None = None,
    truth: float | None = None,
    *,
    data_unit: str = "",
    span: Range | None = None,
    settled: bool = True,
) -> Chart:
    """Each curve is scaled to its own peak. Until it is `settled` it is grey, with no verdict."""
    own = posterior.marginal(name)
    beside = [other.marginal(name)] if other and name in other.most_telling_first() else []
    unit = own.parameter.unit_for(data_unit)
    if own.parameter.is_time_scale and own.verdict == "measured" and settled:
        unit += f" · median {float(f'{10**own.median / DAY:.2g}'):,g} days"
    scale = _Scale.of(span or _span([own, *beside], truth), unit)
    layers = _layers(own, scale, truth, settled=settled)
    if beside:
        layers["other"] = line(*_curve(beside[0], scale), OVERLAY)
    return Chart(
        own.parameter.label,
        layers,
        x_label=scale.unit,
        x_range=scale.range,
        y_range=_HEIGHT,
        y_ticks={},
        remark=own.verdict if settled else "",
    )


def marginals(
    posterior: Posterior,
    data_unit: str,
    *,
    other: Posterior | None = None,
    truth: Mapping[str, float] | None = None,
    settled: bool = True,
    most_columns: int = 6,
) -> Sheet:
    names, true = posterior.most_telling_first(), true_values(posterior, truth)
    n_rows = math.ceil(len(names) / min(most_columns, 6))
    charts = [
        marginal(name, posterior, other, true.get(name), data_unit=data_unit, settled=settled)
        for name in names
    ]
    return Sheet(charts, max(math.ceil(len(names) / n_rows), 2), 190)


def corner(posterior: Posterior, truth: Mapping[str, float] | None = None) -> Sheet | None:
    """The 68% and 95% regions of each pair of free parameters, if there is a pair."""
    names = [name for name in posterior.most_telling_first() if name in posterior.samples]
    if (n := len(names)) < 2:
        return None
    true, found = true_values(posterior, truth), [posterior.marginals[name] for name in names]
    scales = [_Scale.of(_span([m], true.get(m.parameter.name)), "") for m in found]
    labels = [
        m.parameter.label + f" ({s.unit.lstrip(', ')})" * bool(s.unit)
        for m, s in zip(found, scales, strict=True)
    ]
    values = [
        scales[i](m.parameter.shown(posterior.samples[names[i]])) for i, m in enumerate(found)
    ]

    def panel(row: int, column: int) -> Chart:
        across, up, known = scales[column], scales[row], true.get(names[column])
        axes = Chart("", {}, x_label=labels[column] * (row == n - 1), x_range=across.range)
        if row == column:
            return replace(
                axes, layers=_layers(found[row], across, known), y_range=_HEIGHT, y_ticks={}
            )
        both = credible_regions(values[column], values[row], across.range, up.range)
        layers = {f"region {i}": regions(x, POSTERIOR, alpha=0.33) for i, x in enumerate(both)}
        if names[row] in true:
            level = up([true[names[row]]] * 2)
            layers["level"] = line(across.range, level, TRUTH, width=1.3, dash="dashed")
        if known is not None:
            layers["truth"] = rules(across([known]), TRUTH)
        label, ticks = ("", dict[float, str]()) if column else (labels[row], None)
        return replace(axes, layers=layers, y_range=up.range, y_label=label, y_ticks=ticks)

    charts = [panel(i, j) if j <= i else None for i in range(n) for j in range(n)]
    return Sheet(charts, n)


def _truth(result: Result) -> dict[str, float] | None:
    truth = result.data.truth
    return truth.values_for(result.posterior.model) if truth else None


def marginals_of(result: Result, other: Result | None = None) -> Sheet:
    if not result.posterior.samples:
        raise InputError("Every parameter is fixed, so there is no marginal; plot 'spins'.")
    beside = other.posterior if other else None
    return marginals(
        result.posterior, result.data.unit, other=beside, truth=_truth(result), most_columns=4
    )


def corner_of(result: Result) -> Sheet:
    if not (sheet := corner(result.posterior, _truth(result))):
        raise InputError("A corner plot needs two free parameters; plot 'marginals'.")
    return sheet
