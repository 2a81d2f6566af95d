"""The innovations' autocorrelation and quantiles, against those of white Gaussian noise."""

import numpy as np

from kfcore.checks.diagnostics import Goodness
from kfcore.plots.chart import Chart, bars, dots, extremes, levels, line, padded
from kfcore.reports.style import PRIOR


def autocorrelation(goodness: Goodness) -> Chart:
    correlation, band = goodness.autocorrelation, 2 / np.sqrt(len(goodness.sorted_innovations))
    lags, reach = np.arange(1, len(correlation) + 1), 1.5 * max(band, np.abs(correlation).max())
    layers = {
        "expected": levels([-band], [band], PRIOR, alpha=0.3, label="2σ of white noise"),
        "lags": bars(lags, 0 * correlation, correlation, width=3, alpha=1),
    }
    return Chart(
        "Innovations’ autocorrelation",
        layers,
        x_label="Lag, in points",
        x_range=(0, len(lags) + 1),
        y_range=(-reach, reach),
    )


def quantiles(goodness: Goodness) -> Chart:
    x, y = goodness.expected_quantiles, goodness.sorted_innovations
    wide, rows = padded(x, 0.05), extremes(x, y)
    return Chart(
        "Their quantiles (QQ)",
        {"expected": line(wide, wide, PRIOR, label="a good fit"), "points": dots(x[rows], y[rows])},
        x_label="Quantile of a unit Gaussian",
        x_range=wide,
        y_range=padded([*wide, y[0], y[-1]], 0.15),
    )
