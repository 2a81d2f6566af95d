"""kfcore's speed beside that of an earlier checkout, as a Markdown table.

python -m tests.benchmarks.speed FOLDER CHECKOUT

FOLDER holds the par and tim of J1359-6038. Each side runs in a process of its own, in turns.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.benchmarks.stopwatch import HEADING, show

# It does the work named on each line, and answers with the seconds and a number to check.
WORKER = """
import json, sys, time
import kfcore
try:
    from kfcore.inference.preview import preview
    from kfcore.inference.problem import Problem
except ImportError:
    from kfcore.results.preview import preview
    from kfcore.likelihood.problem import Problem
data = {
    "frequencies": (kfcore.load("J1359-6038"), kfcore.Settings()),
    "TOAs": (kfcore.load(sys.argv[1]), kfcore.Settings(domain="toa", exclude_mjd=58190.69)),
}
works = {
    "Fit": lambda *given: kfcore.fit(*given).log10_evidence,
    "Preview": lambda *given: preview(Problem(*given)).log10_evidence,
    "Best track": lambda *given: kfcore.track(*given).log_likelihood,
}
for line in sys.stdin:
    work, kind, seed = json.loads(line)
    pulsar, settings = data[kind]
    started = time.perf_counter()
    value = works[work](pulsar, settings.but(seed=seed))
    print(json.dumps([time.perf_counter() - started, value]), flush=True)
"""
SEEDS, ROUNDS = 10, 2
# The targets, as ratios.
WORKS = {
    ("Fit", "TOAs"): 4,
    ("Fit", "frequencies"): 0.9,
    ("Preview", "TOAs"): 0.9,
    ("Preview", "frequencies"): 0.9,
    ("Best track", "TOAs"): 0.9,
    ("Best track", "frequencies"): 0.9,
}


def start(checkout, folder):
    return subprocess.Popen(
        [sys.executable, "-c", WORKER, str(folder.absolute())],
        cwd=checkout, env=os.environ | {"PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True,
    )  # fmt: skip


def ask(side, work):
    print(json.dumps(work), file=side.stdin, flush=True)
    return json.loads(side.stdout.readline())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("checkout", type=Path)
    arguments, met = parser.parse_args(), []
    print(HEADING)
    with (
        start(arguments.checkout.absolute(), arguments.folder) as old,
        start(Path(__file__).parents[2], arguments.folder) as new,
    ):
        for work, target in WORKS.items():
            seeds = [*range(SEEDS)] * ROUNDS
            seconds, values = np.transpose(
                [[ask(s, [*work, k]) for s in (old, new)] for k in seeds]
            )
            # The better round of each seed leaves out compilation, and most of the host's noise.
            seconds = seconds.reshape(2, ROUNDS, SEEDS).min(axis=1).mean(axis=1)
            np.testing.assert_allclose(*values, rtol=0, atol=0.2)
            met.append(show("{} of the {}".format(*work), *seconds, target))
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
