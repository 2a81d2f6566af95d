import pytest

from kfcore_dashboard.serve import serving_fault


@pytest.mark.parametrize("task", [None, 0, 1])
def test_a_server_of_several_processes_says_that_it_is_unsupported(monkeypatch, caplog, task):
    monkeypatch.setattr("tornado.process.task_id", lambda: task)
    fault = serving_fault.__wrapped__()
    assert ("--num-procs" in fault) == ("--num-procs" in caplog.text) == (task is not None)
