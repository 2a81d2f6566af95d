"""Compare the campaigns that repeat the appendices of O'Neill et al. (2024).

python tests/benchmarks/paper_findings.py FOLDER --count 60 --pictures docs/images

FOLDER gets a subfolder for each preset. Injections that are already there are not run again.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from kfcore.campaigns.calibration import ks_p_value
from kfcore.campaigns.injections import run_injections
from kfcore.campaigns.presets import PRESETS
from kfcore.models import find_parameter
from kfcore.reports import style

GROUPS = {
    "noise": ("ideal", "noise-low", "noise-medium", "noise-high"),
    "errors": ("overstated", "overstated-sampled", "understated", "understated-sampled"),
    "windows": ("windowed-random", "exact-random", "windowed-real", "exact-real"),
}
# Each parameter is judged apart below and above this log₁₀ of its true value.
SPLITS = {"tau": 6.5, "Qc": -26.0}


def describe(name, values):
    truth, low, median, high, ranks = values
    line = f"  {name:4} KS p {ks_p_value(ranks):<8.2g}"
    line += f" too low {np.sum(high < truth):2}, too high {np.sum(truth < low):2}"
    for side, part in (("<", truth < SPLITS[name]), ("≥", truth >= SPLITS[name])):
        bias, width = np.median((median - truth)[part]), np.median((high - low)[part])
        line += f" | {side} {SPLITS[name]:g} ({part.sum()}): bias {bias:+.2f}, width {width:.2f}"
    return line


def draw(axes, name, values, prior):
    truth, low, median, high, _ = values
    missed = (truth < low) | (high < truth)
    axes.axline((truth[0], truth[0]), slope=1, color=style.PRIOR, linewidth=1)
    for part, colour, label in (
        (~missed, style.CRUST, "90% interval holds the truth"),
        (missed, style.SUPERFLUID, "90% interval misses it"),
    ):
        axes.vlines(truth[part], low[part], high[part], colour, alpha=0.3, linewidth=1)
        axes.scatter(truth[part], median[part], 10, colour, label=label, clip_on=False)
    limits = np.log10([prior.low, prior.high])
    axes.set(xlim=limits, ylim=limits, xlabel=f"injected {find_parameter(name).label}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=60)
    parser.add_argument("--pictures", type=Path, default=Path())
    arguments = parser.parse_args()
    for group, presets in GROUPS.items():
        figure = Figure(figsize=(11, 5.8), layout="constrained")
        grid = figure.subplots(len(SPLITS), len(presets), sharey="row")
        for preset, column in zip(presets, grid.T, strict=True):
            experiment = PRESETS[preset]
            done = list(run_injections(experiment, arguments.count, arguments.folder / preset))
            print(preset)
            column[0].set_title(experiment.title)
            for name, axes in zip(SPLITS, column, strict=True):
                values = np.transpose([injection.parameters[name] for injection in done])
                print(describe(name, values), flush=True)
                draw(axes, name, values, experiment.priors[name])
        for name, axes in zip(SPLITS, grid[:, 0], strict=True):
            axes.set_ylabel(f"recovered {find_parameter(name).label}")
        legend = grid[0, 0].get_legend_handles_labels()
        figure.legend(*legend, loc="outside lower center", ncols=2, frameon=False)
        figure.savefig(arguments.pictures / f"validation-{group}.png", dpi=100)


if __name__ == "__main__":
    main()
