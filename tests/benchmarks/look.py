"""A look's time, and its evidences against dynesty: python -m tests.benchmarks.look FOLDER

FOLDER holds one pulsar's par and tim. The time is that of a new process, with the reading.
"""

import resource
import subprocess
import sys
import time

import kfcore

MOST_SECONDS, MOST_DEX = 10.0, 0.2


def main(folder):
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "kfcore", "look", folder], check=True)
    wall, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{wall:.1f} s, and {used.ru_utime + used.ru_stime:.1f} core-seconds", flush=True)

    pulsar, gaps = kfcore.load(folder), []
    look = kfcore.look(pulsar, pictures=False)
    for name, quick in look.models.items():
        full = kfcore.fit(pulsar, look.settings, model=name)
        gaps.append(quick.log10_evidence - full.log10_evidence)
        print(f"{name}: {quick.log10_evidence:.2f}, and {full.log10_evidence:.2f}", flush=True)
    return int(wall > MOST_SECONDS or max(map(abs, gaps)) > MOST_DEX)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
