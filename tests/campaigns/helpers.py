"""Small pulsars, a loopback cluster, and calls that misbehave in a worker."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

from kfcore.likelihood.simulation import cadence, simulate_toas
from kfcore.timing.tempo.writing import write_par_tim

ROOT = Path(__file__).parents[2]
SAMPLES = Path(__file__).parent / "v1"


def wait_for(condition, patience=120):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, "what was awaited never happened"
        time.sleep(0.02)
    return value


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def write_pulsar(folder, name, seed):
    toas = simulate_toas({"Qc": 1e-22}, cadence(25, 900, seed=seed), 1e-4, seed=seed, name=name)
    pair = folder / name / "star.par", folder / name / "star.tim"
    write_par_tim(toas, *pair)
    return pair


def pids_in(folder):
    return [int(path.stem) for path in folder.glob("*.pid")]


def hang(folder, *_):
    """Say which process this is, then wait for a file that may never come."""
    (folder / f"{os.getpid()}.pid").touch()
    wait_for((folder / "go").exists)
    return "went"


def fit_after(folder, *arguments):
    from kfcore.campaigns.rows import fit_row

    hang(folder)
    return fit_row(*arguments)


def crash(*_):
    os._exit(7)


def crash_once(marker):
    if not marker.exists():
        marker.touch()
        crash()
    return "survived"


@contextmanager
def loopback_cluster(folder):
    """A real scheduler and two workers, as processes. Yields the address and the processes."""
    from distributed import Client

    folder.mkdir()
    environment = os.environ | {
        "KFCORE_CLOCK": "",
        "KFCORE_HOME": str(folder / "home"),
        "PYTHONPATH": str(ROOT),
        "DASK_TEMPORARY_DIRECTORY": str(folder),
    }
    processes = []

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command += ["--scheduler-file", "scheduler.json"]
        processes.append(subprocess.Popen(command, cwd=folder, env=environment))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
