"""Time and memory from 1,000 to 100,000 simulated TOAs, as a Markdown table.

python tests/benchmarks/scaling.py
"""

import time
import tracemalloc

import numpy as np

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, typical_star
from kfcore.statespace.lanes import WIDTH

SIZES = (1000, 3000, 10_000, 30_000, 100_000)
ROUNDS = 7
# The largest power of N that counts as linear.
LINEAR = 1.15


def works(n_toas):
    """Setting up, one likelihood, a batch of them, and the smoother."""
    toas = kfcore.simulate_toas({}, cadence(n_toas, 3650), 5e-5)
    settings = kfcore.Settings(domain="toa")
    problem = Problem(toas, settings)
    theta = problem.theta(typical_star())
    return (
        lambda: Problem(toas, settings),
        lambda: problem.likelihood(theta),
        lambda: problem.likelihood.marginal(np.tile(theta, (WIDTH, 1)), problem.priors),
        lambda: problem.track(typical_star()),
    )


def milliseconds(work):
    started = time.thread_time()
    work()
    return 1e3 * (time.thread_time() - started)


def peak_megabytes(n_toas):
    """Of all the works together, with the data. The kernels' own scratch does not grow with N."""
    tracemalloc.start()
    for work in works(n_toas):
        work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main():
    rows = [works(size) for size in SIZES]
    times = [[[milliseconds(work) for work in row] for row in rows] for _ in range(ROUNDS)]
    table = np.column_stack([np.min(times, axis=0), [peak_megabytes(size) for size in SIZES]])
    powers = np.polyfit(np.log(SIZES), np.log(table), 1)[0]

    print(
        f"| TOAs | Set-up (ms) | Likelihood (ms) | Batch of {WIDTH} (ms) | Smoother (ms) ", end=""
    )
    print("| Peak memory (MB) |\n|--:|--:|--:|--:|--:|--:|")
    for size, row in zip(SIZES, table, strict=True):
        print(f"| {size:,} | {' | '.join(f'{cell:.3g}' for cell in row)} |")
    print(f"| Power of N | {' | '.join(f'{power:.2f}' for power in powers)} |")
    return 0 if powers.max() <= LINEAR else 1


if __name__ == "__main__":
    raise SystemExit(main())
