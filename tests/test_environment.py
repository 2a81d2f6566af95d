import os
import subprocess
import sys

import pytest

from kfcore import environment

V1 = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", {"cpu.max": "max 100000\n"}, 16),
        ("0::/", {"cpu.max": "6400000 100000\n"}, 16),
        ("0::/job/step", {"job/cpu.max": "200000 100000", "job/step/cpu.max": "max 100000"}, 2),
        ("3:cpuset:/\n2:cpu,cpuacct:/docker/abc", V1 | {"cpu/cpu.cfs_quota_us": "50000\n"}, 1),
        ("1:cpu:/", V1 | {"cpu/cpu.cfs_quota_us": "-1\n"}, 16),
        (None, {}, 16),
    ],
)
def test_cores_are_the_fewer_of_the_affinity_and_the_quota(
    tmp_path, monkeypatch, groups, files, cores
):
    for name, text in (files | ({"own": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(environment, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(environment, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    assert environment.n_cores() == cores


LOGGING = """
import logging, pathlib, sys, warnings
from loguru import logger
from tests.timing.pulsar import load

heard = []
logger.remove()
logger.add(heard.append, format="{name}")
logger.disable("pint")
logger.enable("pint.fitter")
logging.basicConfig(level=logging.INFO)
logging.captureWarnings(True)
state = lambda: (
    logging.root.handlers[:], logging.root.level, logging.getLoggerClass(), warnings.showwarning,
    warnings.filters[:], sys.excepthook,
)
before = state()
load(pathlib.Path(sys.argv[1]))
assert state() == before
for name in ("pint.toa", "pint.fitter", "mine"):
    exec("logger.info('')", {"__name__": name, "logger": logger})
print(*heard, sep="", end="")
"""


def test_reading_toas_leaves_the_callers_logging_as_it_was(tmp_path, pytestconfig):
    command = [sys.executable, "-c", LOGGING, tmp_path]
    printed = subprocess.check_output(command, text=True, cwd=pytestconfig.rootpath)
    assert printed.split() == ["pint.fitter", "mine"]
