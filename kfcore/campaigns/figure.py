"""The picture of an injection campaign: recovered against injected, and the PP plot."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kfcore.campaigns.calibration import ks_p_value, pp_band, pp_curve
from kfcore.campaigns.injections import Injection
from kfcore.campaigns.presets import Experiment
from kfcore.parameters import Parameter
from kfcore.reports import style

_COLOURS = (
    style.CRUST,
    style.SUPERFLUID,
    style.POSTERIOR,
    style.OVERLAY,
    style.HIGHLIGHT,
    style.DATA,
)


def _recovery(
    figure: Figure, axes: Axes, parameter: Parameter, injections: Sequence[Injection]
) -> None:
    name = parameter.name
    truth, low, median, high, _ = np.transpose([i.parameters[name] for i in injections])
    unit, factor = parameter.unit_for("s"), 1.0
    if not parameter.log:
        _, factor, unit = style.axis_scale(np.append(truth, 0.0), unit)
    ends = factor * np.quantile([truth, median], [0, 1])
    axes.plot(ends, ends, color=style.PRIOR, linewidth=1, zorder=0)
    points = axes.scatter(factor * truth, factor * median, 12, factor * (high - low), vmin=0)
    figure.colorbar(points, ax=axes, label="90% width", pad=0.02)
    title = f"{parameter.label} ({unit})" if unit else parameter.label
    axes.set(title=title, xlabel="injected", ylabel="posterior median")


def _pp_plot(axes: Axes, experiment: Experiment, injections: Sequence[Injection]) -> None:
    axes.fill_between(*pp_band(len(injections)), color=style.PRIOR, alpha=0.3, label="90% band")
    for number, name in enumerate(experiment.parameters):
        ranks = [injection.parameters[name].rank for injection in injections]
        lap, place = divmod(number, len(_COLOURS))
        label = f"{experiment.parameter(name).symbol}, p = {ks_p_value(ranks):.2g}"
        axes.plot(*pp_curve(ranks), "--" if lap else "-", color=_COLOURS[place], label=label)
    axes.set(xlim=(0, 1), ylim=(0, 1), aspect="equal", title="PP plot")
    axes.set(xlabel="posterior quantile", ylabel="share of true values below it")
    axes.legend(frameon=False, fontsize="small")


def injection_figure(experiment: Experiment, injections: Sequence[Injection]) -> Figure:
    names = experiment.parameters
    columns = math.ceil(len(names) / 2)
    figure = Figure(figsize=(3.3 * columns + 5.2, 5.8), layout="constrained")
    figure.suptitle(f"{experiment.title}: {len(injections)} injections")
    grid = figure.add_gridspec(2, columns + 1, width_ratios=[1] * columns + [2])
    for number, name in enumerate(names):
        _recovery(
            figure,
            figure.add_subplot(grid[divmod(number, columns)]),
            experiment.parameter(name),
            injections,
        )
    _pp_plot(figure.add_subplot(grid[:, -1]), experiment, injections)
    return figure
