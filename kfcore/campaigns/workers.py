"""Many calls at once, on the local cores or on a cluster."""

import math
import queue
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any, Self

from kfcore.campaigns.cluster import Cluster
from kfcore.campaigns.processes import POLL_SECONDS, Children
from kfcore.environment import n_cores
from kfcore.errors import InputError


class Workers:
    """Runs calls that can be pickled, each for at most `timeout` seconds.

    Leaving the `with` block ends them all.
    """

    def __init__(
        self, n_workers: int | None, scheduler: str | None, timeout: float = math.inf
    ) -> None:
        self.n_local = n_cores() if n_workers is None else n_workers
        if self.n_local < 1:
            raise InputError(f"There must be at least one worker, not {n_workers}.")
        if not timeout > 0:
            raise InputError(f"The time limit must be positive, not {timeout:g}.")
        self._timeout = timeout
        self._cluster = Cluster(scheduler) if scheduler else None
        self._threads: list[threading.Thread] = []
        self._waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._children = Children()
        self._leaving = threading.Event()
        self._keys: dict[Any, Any] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._leaving.set()
        for _thread in self._threads:
            self._waiting.put(None)
        for thread in self._threads:
            thread.join()
        self._children.end()
        if self._cluster:
            self._cluster.close()

    def _work(self) -> None:
        for future, call in iter(self._waiting.get, None):
            if self._leaving.is_set():
                return
            try:
                future.set_result(self._children.run(call, self._timeout, self._leaving.is_set))
            except Exception as error:  # noqa: BLE001 - raised again by `answers`
                future.set_exception(error)

    def _submit_here(self, call: Callable[[], Any]) -> Future[Any]:
        if len(self._threads) < self.n_local:
            # Not a ThreadPoolExecutor: a server that exits would first wait for all its calls.
            self._threads.append(threading.Thread(target=self._work, daemon=True))
            self._threads[-1].start()
        future: Future[Any] = Future()
        self._waiting.put((future, call))
        return future

    def submit(self, key: Any, call: Callable[[], Any], *, local: bool = False) -> None:
        """Queue a call. One that needs this machine's files must be `local`."""
        if self._cluster and not local:
            future = self._cluster.submit(call, self._timeout)
        else:
            future = self._submit_here(call)
        self._keys[future] = key
        future.add_done_callback(self._done.put)

    def answers(self, should_stop: Callable[[], bool]) -> Iterator[tuple[Any, Any]]:
        """Each key with its call's value or `Failure`, as they finish. More may be submitted."""
        while self._keys and not should_stop():
            try:
                future = self._done.get(timeout=POLL_SECONDS)
            except queue.Empty:
                if self._cluster:
                    self._cluster.check()
                    self._cluster.explain_wait(sum(not isinstance(f, Future) for f in self._keys))
                continue
            key = self._keys.pop(future)
            if self._cluster and not isinstance(future, Future):
                yield key, self._cluster.answer(future)
            else:
                yield key, future.result()
