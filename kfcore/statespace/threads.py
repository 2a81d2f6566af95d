"""Sharing work between the cores, for code that runs without the GIL."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import count
from typing import TypeVar

from kfcore.environment import n_cores

Given = TypeVar("Given")
Made = TypeVar("Made")


@cache
def _pool() -> tuple[ThreadPoolExecutor, int]:
    return ThreadPoolExecutor(thread_name_prefix="kfcore-filter"), n_cores()


def together(work: Callable[[], None], most: int) -> None:
    """Call `work` on up to `most` threads. A call must do all that the others have not begun."""
    pool, cores = _pool()
    others = [pool.submit(work) for _ in range(1, min(most, cores))]
    try:
        work()
    finally:
        # One that has not started has nothing left to do, and may be queued behind other fits.
        wait(others := [other for other in others if not other.cancel()])
    for other in others:
        other.result()


def mapped(function: Callable[[Given], Made], items: Sequence[Given], most: int) -> list[Made]:
    """`function` of each item, in order, made on up to `most` threads."""
    claimed, made = count(), {}

    def work() -> None:
        while (index := next(claimed)) < len(items):
            made[index] = function(items[index])

    together(work, most)
    return [made[index] for index in range(len(items))]
