"""What the benchmarks share: timing in turns, and rows of a Markdown table."""

import time

import numpy as np

import kfcore

HEADING = "| Work | Baseline | kfcore | Ratio | Target |\n|---|--:|--:|--:|--:|"


def papers_toas(folder):
    """The 428 TOAs of J1359-6038, and the settings that select them."""
    return kfcore.load(folder), kfcore.Settings(domain="toa", exclude_mjd=58190.69)


def fastest(*works, rounds=20, clock=time.perf_counter):
    """Seconds for each function: the best of rounds that take turns."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for k, work in enumerate(works):
            started = clock()
            work()
            best[k] = min(best[k], clock() - started)
    return best


def pretty(seconds):
    unit, size = next(u for u in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= u[1])
    return f"{seconds / (size or 1e-6):.3g} {unit}"


def show(work, baseline, ours, target=None):
    """Print a row, and say if it meets its target: a ratio, or seconds if there is no baseline."""
    if baseline is None:
        cells = "", pretty(ours), "", pretty(target) if target else ""
        met = ours <= (target or np.inf)
    else:
        ratio = baseline / ours
        cells = pretty(baseline), pretty(ours), f"{ratio:.3g}×", f"{target}×" if target else ""
        met = ratio >= (target or 0)
    print(f"| {work} | {' | '.join(cells)}{'' if met else ' (missed)'} |", flush=True)
    return met
