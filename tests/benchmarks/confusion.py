"""The quick look's confusion matrix: python -m tests.benchmarks.confusion UTMOST_FOLDER [N]

N stars of each kind, 50 by default, are observed at the times of real pulsars, with their relative
errors and their fitted sky positions.
"""

import sys
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

import kfcore
from tests.kinds import KINDS

CADENCES = (
    "J0134-2937", "J0151-0635", "J0255-5304", "J0536-7543", "J0601-0527",
    "J0646+0905", "J0659+1414", "J0729-1836", "J0738-4042", "J0742-2822",
)  # fmt: skip
FINDINGS = ("no spin noise", "random walk", "red noise", "periodic", "time-scale", "inconclusive")
# Each kind's typical error in seconds, which keeps its noise within what pulsars show.
ERRORS = {"steep power law": 1e-5, "two components with a knee": 1e-6}


def star(cadences, kind, index):
    real = cadences[index % len(cadences)]
    error = real.error / np.median(real.error) * ERRORS.get(kind, 1e-4)
    blank = replace(real, name=f"{kind} {index}", error=error, efac=1.0, equad=0.0, notices=())
    rng = np.random.default_rng([list(KINDS).index(kind), index])
    return KINDS[kind][0](replace(blank, origin=()), rng)


def row(cadences, kind, count):
    _, finding, term = KINDS[kind]
    started = time.process_time()
    looks = [kfcore.look(star(cadences, kind, i), pictures=False) for i in range(count)]
    found = Counter(look.finding for look in looks)
    right = [look.finding == finding and term in (None, *look.terms) for look in looks]
    for look, is_right in zip(looks, right, strict=True):
        if not is_right:
            print(f"{look.data.name}: {look.terms} {look.verdict}", file=sys.stderr)
    spurious = sum(bool(set(look.terms) - {term}) for look in looks)
    seconds = (time.process_time() - started) / count
    cells = [
        kind,
        *(found[name] or "" for name in FINDINGS),
        sum(right),
        spurious,
        f"{seconds:.1f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main(folder, count="50", *kinds):
    cadences = [kfcore.load(Path(folder) / name) for name in CADENCES]
    print("| Star |", " | ".join(FINDINGS), "| Right | Other terms | Core-seconds each |")
    for kind in kinds or KINDS:
        print(row(cadences, kind, int(count)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
