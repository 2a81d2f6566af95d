"""A campaign as it fills in: recovered against injected, and the PP plot."""

import math
from collections.abc import Sequence

import numpy as np
from bokeh.palettes import Viridis256

from kfcore.campaigns.calibration import pp_band, pp_curve
from kfcore.campaigns.injections import Injection
from kfcore.campaigns.presets import Experiment
from kfcore.reports.style import CRUST, DATA, HIGHLIGHT, OVERLAY, POSTERIOR, PRIOR, SUPERFLUID

from .panels import Axis, Drawing

COLOURS = (CRUST, SUPERFLUID, POSTERIOR, OVERLAY, HIGHLIGHT, DATA, "#56B4E9", "#8C6D31", "#7B3294",
           "#7A9A01", "#B2182B")  # fmt: skip
# Without its palest yellows, which vanish on white.
_WIDTHS = Viridis256[:236]
WIDTH_KEY = [
    (_WIDTHS[0], "narrow posterior"),
    (_WIDTHS[len(_WIDTHS) // 2], "half as wide as the prior"),
    (_WIDTHS[-1], "as wide as the prior"),
]
_PP_COLUMNS = 2


def campaign_drawing(experiment: Experiment, injections: Sequence[Injection]) -> Drawing:
    n_rows = 2 if len(experiment.parameters) <= 8 else 3
    n_columns = max(math.ceil(len(experiment.parameters) / n_rows), 1)
    drawing = Drawing(n_columns + _PP_COLUMNS, n_rows)
    unit = Axis(0, 1)
    plot = drawing.cell(n_columns, 0, unit, unit, (0.34, 1.04 - _PP_COLUMNS, 0.12, 1.2 - n_rows))
    if injections:
        plot.between(*pp_band(len(injections)), PRIOR, 0.3)
    plot.line([0, 1], [0, 1], PRIOR, 1)
    plot.frame()
    plot.title("PP plot", "90% band shaded")
    plot.x_axis("posterior quantile", most=5)
    plot.y_axis("share of true values below it", most=5)

    for index, (name, prior) in enumerate(experiment.priors.items()):
        parameter = experiment.parameter(name)
        ends = parameter.shown(np.array([prior.low, prior.high]))
        axis = Axis(ends[0], ends[1], "" if parameter.log else parameter.unit)
        row, column = divmod(index, n_columns)
        cell = drawing.cell(column, row, axis, axis, (0.22, 0.04, 0.12, 0.2))
        cell.frame()
        cell.line(ends, ends, PRIOR, 1)
        cell.title(parameter.label)
        cell.x_axis("injected", most=3, inset=0.02)
        cell.y_axis(most=3)
        if injections:
            truth, low, median, high, ranks = np.transpose([i.parameters[name] for i in injections])
            shades = np.minimum((high - low) / (0.9 * np.ptp(ends)), 1) * (len(_WIDTHS) - 1)
            cell.dots(truth, median, [_WIDTHS[int(shade)] for shade in shades])
            plot.line(*pp_curve(ranks), COLOURS[index % len(COLOURS)])
    return drawing
