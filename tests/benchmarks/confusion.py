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

SPARSE = ("J0401-7608", "J0630-2834", "J1328-4357", "J1705-3423", "J2048-1616")
# A knee is clear only in a few hundred precise TOAs.
DENSE = ("J0255-5304", "J1359-6038", "J1644-4559")
FINDINGS = ("no spin noise", "random walk", "red noise", "periodic", "time-scale", "inconclusive")
# Each kind's typical error in seconds, which keeps its noise within what pulsars show.
ERRORS = {"steep power law": 1e-5, "two components with a knee": 3e-7}


def star(cadences, kind, index):
    names = DENSE if KINDS[kind][1] == "time-scale" else SPARSE
    real = cadences[names[index % len(names)]]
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
        count,
        *(found[name] or "" for name in FINDINGS),
        sum(right),
        spurious,
        f"{seconds:.1f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def main(folder, count="50", *kinds):
    cadences = {name: kfcore.load(Path(folder) / name) for name in (*SPARSE, *DENSE)}
    print("| Star | Stars |", " | ".join(FINDINGS), "| Right | Other terms | Core-seconds each |")
    for kind in kinds or KINDS:
        print(row(cadences, kind, int(count)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
