"""A population's tables and its figure for print."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from kfcore.files import write_atomically
from kfcore.reports import style
from kfcore.reports.csv_files import rows_csv
from kfcore.reports.figures import Drawing
from kfcore.reports.latex import quote_maths, symbol
from kfcore.reports.layout import PAGE, legend, with_unit
from kfcore.reports.wording import CONVENTION, one_line, quote
from kfcore.results.marginals import QUANTILES
from kfcore.results.population import SUFFIX, Population, Scaling, to_bytes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_ACROSS = 3


def samples_csv(population: Population) -> str:
    columns = {
        f"{key}_{name}": values.tolist()
        for key, scaling in population.scalings.items()
        for name, values in scaling.columns.items()
    }
    # Quantities that were fitted apart may have different numbers of samples.
    return rows_csv(columns, zip(*columns.values(), strict=False))


def summary_csv(population: Population) -> str:
    parts = ("verdict", *QUANTILES)
    rows = (
        (key, name, *(found[part] for part in parts))
        for key, terms in population.to_dict()["quantities"].items()
        for name, found in terms.items()
    )
    return rows_csv(("quantity", "term", *parts), rows)


def summary_latex(population: Population) -> str:
    """A table that needs no package. The notices precede it, as comments."""
    lines = [f"% {one_line(str(notice))}" for notice in population.notices]
    lines += [
        r"\begin{table*}",
        r"  \centering\renewcommand{\arraystretch}{1.3}",
        rf"  \caption{{{len(population.names)} pulsars, with $y \sim \mathcal{{N}}(C + a\log_{{10}}"
        r"\Omega + b\log_{10}|\dot\Omega|, \sigma^2)$ in SI units. "
        + CONVENTION.replace("%", r"\%")
        + "}",
        r"  \begin{tabular}{lllll}",
        r"    \hline $y$ & $C$ & $a$ & $b$ & $\sigma$ \\ \hline",
    ]
    for scaling in population.scalings.values():
        quotes = (quote(scaling.marginals[name]) for name in scaling.columns)
        cells = ("--" if each.form == "none" else f"${quote_maths(each)}$" for each in quotes)
        lines.append(rf"    ${symbol(scaling.parameter)}$ & {' & '.join(cells)} \\")
    return "\n".join([*lines, r"    \hline", r"  \end{tabular}", r"\end{table*}", ""])


def _panel(axes: "Axes", population: Population, scaling: Scaling) -> None:
    spins, colour = population.spins, style.HIGHLIGHT
    x, across = spins[:, 1], r"\log_{10}|\dot\Omega|"
    if scaling.is_measured:
        x = spins @ scaling.slopes
        across = r"{:.2f}\,\log_{{10}}\Omega {:+.2f}\,".format(*scaling.slopes) + across
        low, median, high, *scatter = scaling.band(spins, x, grid := np.linspace(min(x), max(x)))
        axes.fill_between(grid, low, high, color=colour, alpha=0.35, lw=0, label="Mean, 90%")
        axes.plot(grid, median, color=colour)
        axes.plot(grid, np.transpose(scatter), "--", color=colour, lw=0.8, label=["±σ"] * 2)
    low, value, high = scaling.marks.T
    axes.errorbar(
        x, value, [value - low, high - value],
        fmt="o", ms=2.2, lw=0.5, color=style.POSTERIOR, label="Measured, 68%",
    )  # fmt: skip
    for end, marker, side in ((high, "v", "Upper"), (low, "^", "Lower")):
        axes.plot(
            x, np.where(np.isnan(value), end, np.nan), marker,
            ms=3, mfc="none", mew=0.5, color=style.DATA, alpha=0.6, label=f"{side} limit, 95%",
        )  # fmt: skip
    axes.set_xlabel(f"${across}$")
    axes.set_ylabel(with_unit(symbol(scaling.parameter), scaling.parameter.unit))


def draw_population(figure: "Figure", population: Population) -> None:
    count = len(population.scalings)
    across, down = min(count, _MOST_ACROSS), -(-count // _MOST_ACROSS)
    figure.set_size_inches(PAGE, 2.5 * down + 0.35)
    figure.set_layout_engine("constrained")
    for place, scaling in enumerate(population.scalings.values(), 1):
        _panel(figure.add_subplot(down, across, place), population, scaling)
    legend(figure, figure.axes, loc="outside upper center", ncols=5)


_FIGURE = Drawing("The population", "Each pulsar against the fitted law.", draw_population)


def export_population(population: Population, folder: Path) -> list[Path]:
    """Write every export into a folder, and return the paths."""
    files: dict[str, bytes | str] = {
        SUFFIX: to_bytes(population),
        ".json": json.dumps(population.to_dict(), indent=1, ensure_ascii=False),
        "_samples.csv": samples_csv(population),
        "_summary.csv": summary_csv(population),
        "_summary.tex": summary_latex(population),
    }
    files |= {f".{form}": _FIGURE.render(population, form) for form in ("pdf", "svg")}
    paths = [folder / f"population{suffix}" for suffix in files]
    for path, content in zip(paths, files.values(), strict=True):
        write_atomically(path, content)
    return paths
