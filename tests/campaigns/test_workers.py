import math
import os
import subprocess
import sys
from functools import partial

import pytest

from kfcore.campaigns.workers import Workers
from kfcore.errors import InputError
from kfcore.settings import Settings
from tests.campaigns.helpers import ROOT, crash, crash_once, hang, has_ended, pids_in, wait_for


def answers(calls, **options):
    with Workers(1, None, **options) as workers:
        for key, call in calls.items():
            workers.submit(key, call)
        return dict(workers.answers(lambda: False))


def test_a_call_that_fails_in_any_way_leaves_the_others_to_finish(tmp_path):
    found = answers(
        {
            "input": partial(Settings, nlive=1),
            "error": partial(math.sqrt, -1),
            "crash": crash,
            "unlucky": partial(crash_once, tmp_path / "marker"),
            "noisy": partial(print, "stray words", flush=True),
            "good": partial(math.sqrt, 9),
        }
    )
    assert all(found[kind].kind == kind for kind in ("input", "error", "crash"))
    assert found["input"].reason.startswith("Live points")
    assert "ValueError" in found["error"].reason
    assert "status 7" in found["crash"].reason
    assert (found["unlucky"], found["noisy"], found["good"]) == ("survived", None, 3)


def test_a_worker_is_kept_between_calls_and_ended_afterwards():
    (pid,) = set(answers({1: os.getpid, 2: os.getpid}).values())
    assert has_ended(pid)


def test_stopping_kills_calls_that_would_never_end(tmp_path):
    with Workers(2, None) as workers:
        for key in range(5):
            workers.submit(key, partial(hang, tmp_path))
        assert not list(workers.answers(lambda: len(pids_in(tmp_path)) == 2))
    assert [has_ended(pid) for pid in pids_in(tmp_path)] == [True, True]


SCRIPT = """
import functools, pathlib, sys, threading
from kfcore.campaigns.workers import Workers
from tests.campaigns.helpers import hang

print("main ran", flush=True)

def work():
    with Workers(1, None) as workers:
        workers.submit(0, functools.partial(hang, pathlib.Path(sys.argv[1])))
        list(workers.answers(lambda: False))

threading.Thread(target=work, daemon=True).start()
sys.stdin.read()
"""


@pytest.mark.parametrize("killed", [True, False])
def test_workers_end_with_a_server_and_never_run_its_script(tmp_path, killed):
    (script := tmp_path / "server.py").write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, script, tmp_path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
    ) as server:
        (pid,) = wait_for(lambda: pids_in(tmp_path))
        if killed:
            server.kill()
        assert server.communicate(timeout=120)[0] == b"main ran\n"
    wait_for(lambda: has_ended(pid), patience=60)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((0, None), "one worker"), ((1, None, 0), "time limit"), ((1, None, math.nan), "time limit")],
)
def test_impossible_options_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Workers(*arguments)


def test_a_cluster_with_no_workers_says_what_it_waits_for(caplog, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr("kfcore.campaigns.cluster._CENSUS_SECONDS", 0.0)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        LocalCluster(n_workers=0, processes=False, **options) as cluster,
        Workers(1, cluster.scheduler_address) as workers,
    ):
        workers.submit("root", partial(math.sqrt, 9))
        assert not list(workers.answers(lambda: "Waiting for workers" in caplog.text))
        assert f"{cluster.scheduler_address} has none, and 1 fit is queued" in caplog.text
        cluster.scale(1)
        assert dict(workers.answers(lambda: False)) == {"root": 3}
