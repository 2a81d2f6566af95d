"""How far each model lies behind the best."""

import numpy as np

from kfcore.plots.chart import Chart, Sheet, dots, line, padded, strips
from kfcore.reports.style import DATA, PRIOR, model_colour
from kfcore.results.comparison import Comparison

# A model further behind than this, in dex, is drawn as off the scale.
_FARTHEST = 12.0


def ranking(
    titles: list[str], behind: list[float], errors: list[float], models: list[str]
) -> Chart:
    """`behind` is log₁₀ B of each model over the best, which comes first."""
    true, error, y = np.array(behind), np.array(errors), -np.arange(len(titles), dtype=float)
    far = true < -_FARTHEST
    low, high = padded([0, -2, *(true - error)[~far]], 0.12)
    x = np.where(far, low + 0.03 * (high - low), true)
    gap = np.full(len(x), np.nan)
    across = np.transpose([x - error, x + error, gap])[~far].ravel()
    more = {"factor": true[~far], "error": error[~far]}
    more["colour"] = np.array([model_colour(name) for name in models])[~far]
    tips = {"factor": "log₁₀ B", "error": "±"}
    layers = {
        "level": strips([-1.0], [0.0], PRIOR, alpha=0.2, label="within 10 to 1"),
        "errors": line(across, np.repeat(y[~far], 3), DATA),
        "models": dots(x[~far], y[~far], DATA, more, width=9, tips=tips),
        "far": dots(x[far], y[far], DATA, marker="x", width=9, label="off the scale"),
    }
    names = [
        f"{title} (−{-factor:,.1f})" if factor else title
        for title, factor in zip(titles, behind, strict=True)
    ]
    return Chart(
        "Evidence against the best model",
        layers,
        x_label="log₁₀ B",
        x_range=(low, high),
        y_range=(y[-1] - 0.6, 1.0),
        y_ticks=dict(zip(y.tolist(), names, strict=True)),
    )


def of_comparison(comparison: Comparison) -> Sheet:
    best, *others = names = comparison.ranking
    factors = [(0.0, 0.0), *(comparison.factor(name, best) for name in others)]
    titles = [comparison.models[name].posterior.title for name in names]
    behind, errors = map(list, zip(*factors, strict=True))
    chart = ranking(titles, behind, errors, names)
    return Sheet([chart], height=110 + 32 * len(names))
