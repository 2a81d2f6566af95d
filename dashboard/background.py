"""Work that must not hold up the page.

A worker thread never touches Panel or Param. It returns an immutable value, and the page's own
periodic callback hands that on.
"""

from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event, main_thread
from typing import Any, Literal, NamedTuple, TypeVar

from kfcore.environment import n_cores

T = TypeVar("T")
ShouldStop = Callable[[], bool]

# Shared by all pages. Slow work has its own queue, so that a redraw never waits behind it.
# A campaign uses every core by itself.
_QUEUES = {
    name: ThreadPoolExecutor(n_threads, f"kfcore-{name}")
    for name, n_threads in (("quick", n_cores() + 1), ("slow", n_cores() + 1), ("campaign", 1))
}


class _Job(NamedTuple):
    future: Future[Any]
    stop: Event
    then: Callable[[Any], None]
    failed: Callable[[Exception], None]
    queue: str


class Background:
    """One page's jobs. A job replaces the one before it that has the same key."""

    def __init__(self, failed: Callable[[Exception], None]) -> None:
        self._jobs: dict[Hashable, _Job] = {}
        self._failed = failed
        # Called on the worker as each job ends, so that the page need not wait for its next tick.
        self.wake: Callable[[], object] | None = None

    def run(
        self,
        key: Hashable,
        work: Callable[[ShouldStop], T],
        then: Callable[[T], None],
        *,
        failed: Callable[[Exception], None] | None = None,
        queue: Literal["quick", "slow", "campaign"] = "quick",
    ) -> None:
        self.cancel(key)
        stop = Event()
        future = _QUEUES[queue].submit(work, lambda: stop.is_set() or not main_thread().is_alive())
        self._jobs[key] = _Job(future, stop, then, failed or self._failed, queue)
        future.add_done_callback(lambda _: self.wake and self.wake())

    def busy(self, key: Hashable) -> bool:
        return key in self._jobs

    @property
    def is_drawing(self) -> bool:
        """Whether the user is waiting to see something."""
        return any(job.queue == "quick" for job in self._jobs.values())

    def wait(self, key: Hashable, seconds: float) -> None:
        if job := self._jobs.get(key):
            wait([job.future], seconds)

    def queued(self, key: Hashable) -> bool:
        job = self._jobs.get(key)
        return job is not None and not (job.future.running() or job.future.done())

    def cancel(self, key: Hashable) -> None:
        if job := self._jobs.pop(key, None):
            job.stop.set()
            job.future.cancel()

    def deliver(self) -> None:
        """Hand on whatever has finished."""
        for key, job in list(self._jobs.items()):
            if job.future.done() and self._jobs.get(key) is job:
                del self._jobs[key]
                try:
                    job.then(job.future.result())
                except Exception as error:  # noqa: BLE001 - shown on the page
                    job.failed(error)

    def close(self) -> None:
        self.wake = None
        for key in list(self._jobs):
            self.cancel(key)
