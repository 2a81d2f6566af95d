"""Time and memory for many TOAs, ten to an observation, with jitter and 30 timing terms.

python -m tests.benchmarks.scaling
"""

import resource
import time
import tracemalloc
from dataclasses import replace

import numpy as np

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, typical_star
from tests.benchmarks.stopwatch import fastest

SIZES, FITTED, BATCH = (1000, 3000, 10_000, 30_000, 100_000), 10_000, 64
SETTINGS = kfcore.Settings(domain="toa", jitter=True)
STAR = typical_star() | {"ecorr": 1e-4}
# The largest power of N that counts as linear.
LINEAR = 1.15


def observed(n_toas):
    dates = cadence(n_toas // 10, 12_000 if n_toas > FITTED else 3650, even=True)
    mjd, radio = np.repeat(dates, 10), np.tile(np.linspace(700, 1600, 10), len(dates))
    toas = kfcore.simulate_toas(STAR, mjd, 5e-5, frequency_mhz=radio)
    # Harmonics of an orbit and of the year, and terms in radio frequency.
    waves = [
        f(mjd * k / days) for f in (np.sin, np.cos) for days in (1.7, 58.13) for k in range(1, 7)
    ]
    design = np.column_stack([*waves, *(np.log(radio) ** k for k in (1, 2)), radio**-2])
    return replace(toas, design=design, design_names=tuple(f"X{k}" for k in range(27)))


def works(n_toas):
    """Setting up, a batch of likelihoods, and the smoother."""
    problem = Problem(toas := observed(n_toas), SETTINGS)
    return (
        lambda: Problem(toas, SETTINGS),
        lambda: problem.marginal(problem.batch(STAR, BATCH)),
        lambda: problem.track(STAR),
    )


def row(n_toas):
    times = 1e3 * fastest(*works(n_toas), rounds=3, clock=time.process_time) / [1, BATCH, 1]
    tracemalloc.start()
    for work in works(n_toas):
        work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return [*times, peak / 1e6]


def main():
    started, cpu = time.perf_counter(), time.process_time()
    result = kfcore.fit(observed(FITTED), SETTINGS)
    seconds, cpu = time.perf_counter() - started, time.process_time() - cpu
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(
        f"A fit of {FITTED:,} takes {seconds:.0f} s ({cpu:.0f} s of CPU) and {gigabytes:.2f} GB.\n"
    )
    assert abs(np.log10(np.median(result.samples["ecorr"]) / STAR["ecorr"])) < 0.05

    table = np.array([row(size) for size in SIZES])
    powers = np.polyfit(np.log(SIZES), np.log(table), 1)[0]
    print("| TOAs | Set-up (ms) | Likelihood (ms) | Smoother (ms) | Peak memory (MB) |")
    print("|--:|--:|--:|--:|--:|")
    for size, cells in zip(SIZES, table, strict=True):
        print(f"| {size:,} | {' | '.join(f'{cell:.3g}' for cell in cells)} |")
    print(f"| Power of N | {' | '.join(f'{power:.2f}' for power in powers)} |")
    return 0 if powers.max() <= LINEAR and seconds <= 60 and gigabytes <= 1 else 1


if __name__ == "__main__":
    raise SystemExit(main())
