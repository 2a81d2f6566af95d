import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.statespace import threads


@pytest.fixture
def pool(monkeypatch):
    """As on a machine with four cores, whose pool has only three threads."""
    with ThreadPoolExecutor(3) as pool:
        monkeypatch.setattr(threads, "_pool", lambda: (pool, 4))
        yield pool


def test_results_keep_their_order(pool):
    all_four = threading.Barrier(4, timeout=30)

    def square(x):
        all_four.wait()
        return x * x

    assert threads.mapped(square, range(8), most=8) == [0, 1, 4, 9, 16, 25, 36, 49]


def test_an_error_on_another_thread_reaches_the_caller(pool):
    caller, both = threading.current_thread(), threading.Barrier(2, timeout=30)

    def work():
        both.wait()
        if threading.current_thread() is not caller:
            raise ValueError("from afar")

    with pytest.raises(ValueError, match="from afar"):
        threads.together(work, 2)


def test_a_busy_pool_holds_nobody_up(pool):
    free = threading.Event()
    blockers = [pool.submit(free.wait, 30) for _ in range(3)]
    assert threads.mapped(str, range(3), most=4) == ["0", "1", "2"]
    assert not any(blocker.done() for blocker in blockers)
    free.set()


def test_likelihoods_do_not_depend_on_which_thread_took_them(pool, monkeypatch):
    problem = Problem(kfcore.load("J1359-6038"), kfcore.Settings())
    cube = np.random.default_rng(0).random((20_000, len(problem.sampled)))
    shared = problem.log_likelihood(cube)
    monkeypatch.setattr(threads, "_pool", lambda: (pool, 1))
    np.testing.assert_array_equal(problem.log_likelihood(cube), shared)
