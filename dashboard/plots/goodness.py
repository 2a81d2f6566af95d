"""The innovations' autocorrelation and quantiles, against those of white Gaussian noise."""

import numpy as np

from kfcore.checks.diagnostics import Goodness
from kfcore.reports.style import DATA, PRIOR

from .panels import Axis, Drawing
from .series import extremes

_MARGINS = (0.02, 0.14, 0.14, 0.22)


def goodness_drawing(goodness: Goodness) -> Drawing:
    drawing, correlation = Drawing(2, 1), goodness.autocorrelation
    band = 2 / np.sqrt(len(goodness.sorted_innovations))
    reach, end = 1.3 * max(band, np.abs(correlation).max()), len(correlation) + 1
    cell = drawing.cell(0, 0, Axis(0, end), Axis(-reach, reach), _MARGINS)
    cell.area([np.array([[0, -band], [end, -band], [end, band], [0, band]])], PRIOR, 0.3)
    for lag, value in enumerate(correlation, 1):
        cell.line([lag, lag], [0, value], DATA, 3)
    cell.title("Innovations’ autocorrelation", "2σ shaded")
    cell.x_axis("lag, in points", most=min(end, 5))
    cells = [cell]

    x, y = goodness.expected_quantiles, goodness.sorted_innovations
    wide, tall = 1.1 * x[-1], 1.1 * max(np.abs(y).max(), x[-1])
    cell = drawing.cell(1, 0, Axis(-wide, wide), Axis(-tall, tall), (0.02, 0.01, *_MARGINS[2:]))
    cell.line([-wide, wide], [-wide, wide], PRIOR)
    rows = extremes(x, y, -np.inf, np.inf)
    cell.dots(x[rows], y[rows], [DATA] * len(rows))
    cell.title("Their quantiles (QQ)", "a good fit follows the line")
    cell.x_axis("quantile of a unit Gaussian", most=7)
    for each in (*cells, cell):
        each.frame()
        each.y_axis(most=5)
    return drawing
