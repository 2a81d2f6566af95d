"""Each model's likelihood, and how near its kernel comes to one core's arithmetic limit.

python -m tests.benchmarks.kernels FOLDER

FOLDER holds the par and tim of J1359-6038. Operations are counted by running a copy of each kernel
that adds up the live arithmetic of every block that it enters.
"""

import argparse
import ctypes
import os
import re
import time
from unittest.mock import patch

import llvmlite.binding as llvm
import numpy as np

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.models import BUILT_IN
from kfcore.statespace import batches
from kfcore.statespace import filter as kernel
from kfcore.statespace.compiler import REGISTER, load_program
from kfcore.statespace.lanes import Program
from tests.benchmarks.stopwatch import fastest, papers_toas, pretty

BATCH, CHAINS, TURNS = 4096, 12, 10**6


def peak_operations():
    """Per second, from independent chains of fused multiply-adds, which count as two each."""
    program = Program(REGISTER, 1, 1)
    (memory,), (turns,) = program.arrays, program.integers
    a, b, start = memory[0], memory[1], [memory[k] for k in range(CHAINS)]
    ends = program.loop(0, turns, lambda _, *chains: [x * a + b for x in chains], start)
    memory[0] = sum(ends)
    run, numbers = load_program(f"peak {CHAINS}", program.finish, 1, 1), np.zeros(CHAINS * REGISTER)
    seconds = fastest(lambda: run(numbers.ctypes.data, TURNS), clock=time.thread_time)[0]
    return 2 * CHAINS * REGISTER * TURNS / seconds


def counting(shape, counter):
    module = llvm.parse_assembly(kernel.write_filter(shape))
    passes = llvm.create_new_module_pass_manager()
    passes.add_dead_code_elimination_pass()
    machine = llvm.Target.from_default_triple().create_target_machine()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    address, count, lines = f"ptr inttoptr (i64 {ctypes.addressof(counter)} to ptr)", 0, []
    for line in str(module).splitlines():
        count += shape.width * bool(re.search("= f(add|sub|mul|div) ", line))
        if count and re.match(r"\s+(br|ret) ", line):
            lines.append(f"atomicrmw add {address}, i64 {count} monotonic")
            count = 0
        lines.append(line)
    text = "\n".join(lines)
    return load_program(text, lambda: text, kernel.N_ARRAYS, kernel.N_INTEGERS)


def measure(problem):
    """Seconds for each likelihood, those of them in the kernel, and its operations."""
    cube = np.random.default_rng(0).random((BATCH, len(problem.sampled)))
    counter, spent, inside, run = ctypes.c_int64(), [], [], batches.Filter._run
    with patch.object(batches, "_compiled", lambda shape: counting(shape, counter)):
        problem.log_likelihood(cube)

    def timed(*arguments):
        started = time.thread_time()
        out = run(*arguments)
        spent.append(time.thread_time() - started)
        return out

    def work():
        problem.log_likelihood(cube)
        inside.append(sum(spent))
        spent.clear()

    with patch.object(batches.Filter, "_run", timed):
        whole = fastest(work, rounds=6, clock=time.thread_time)[0]
    return whole / BATCH, min(inside) / BATCH, counter.value / BATCH


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    sets = papers_toas(parser.parse_args().folder), (kfcore.load("J1359-6038"), kfcore.Settings())
    peak = peak_operations()
    print(f"One core's limit is {peak / 1e9:.0f} Gflop/s.\n")
    print("| Model | 428 TOAs | Operations | Of the limit | 62 frequencies | Of the limit |")
    print("|---|--:|--:|--:|--:|--:|")
    for model in BUILT_IN:
        toas, spins = (measure(Problem(data, s.but(model=model))) for data, s in sets)
        shares = [f"{operations / inside / peak:.0%}" for _, inside, operations in (toas, spins)]
        cells = pretty(toas[0]), f"{toas[2]:,.0f}", shares[0], pretty(spins[0]), shares[1]
        print(f"| `{model.name}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
