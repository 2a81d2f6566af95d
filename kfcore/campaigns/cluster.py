"""Calls on a Dask cluster. They carry their data with them, so no disk need be shared."""

import logging
import time
from collections.abc import Callable
from typing import Any

from kfcore.campaigns.processes import Children, Failure
from kfcore.errors import InputError, StoppedError

_CONNECT_SECONDS = 15
_CENSUS_SECONDS = 2.0
_REMINDER_SECONDS = 300.0
_log = logging.getLogger(__name__)

# Dask cannot interrupt a task, and would blame a crash on all of a worker's tasks. So on each
# Dask worker, too, the calls run in child processes.
_CHILDREN = Children()


def _supervise(call: Callable[[], Any], timeout: float) -> Any:
    from distributed import Reschedule, get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def should_stop() -> bool:
        return task.state == "cancelled" or worker.status.name in ("closing", "closed")

    try:
        return _CHILDREN.run(call, timeout, should_stop)
    except StoppedError as stop:
        # A worker at the end of its lifetime leaves the call to another.
        raise Reschedule from stop


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError("A scheduler needs Dask: pip install 'kfcore[cluster]'.") from error
        self._address = address
        self._counted = time.monotonic()
        self._reminded: float | None = None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}.") from error

    def submit(self, call: Callable[[], Any], timeout: float) -> Any:
        """A Dask future, to be read with `answer`."""
        self.check()
        return self._client.submit(_supervise, call, timeout, pure=False)

    def answer(self, future: Any) -> Any:
        """What a finished call returned, or a `Failure`."""
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Failure("crash", "Every Dask worker that tried this fit died.")
        except Exception as error:
            self.check()
            raise InputError(
                f"The cluster at {self._address} failed ({type(error).__name__}: {error}). "
                "Its workers need this same version of kfcore."
            ) from error

    def check(self) -> None:
        """Raise if the scheduler has gone."""
        if self._client.status != "running":
            raise InputError(f"Lost the scheduler at {self._address}. Run again to resume.")

    def explain_wait(self, n_calls: int) -> None:
        """Say so when there is work and no worker, now and then, and again when one comes."""
        if not n_calls or (now := time.monotonic()) < self._counted + _CENSUS_SECONDS:
            return
        self._counted = now
        try:
            n_workers = len(self._client.nthreads())
        except (OSError, RuntimeError):
            return  # The scheduler is going, which `check` will report.
        if n_workers and self._reminded is not None:
            self._reminded = None
            _log.warning("A worker has joined the scheduler at %s.", self._address)
        elif not n_workers and (self._reminded is None or now > self._reminded + _REMINDER_SECONDS):
            self._reminded = now
            _log.warning(
                "Waiting for workers: the scheduler at %s has none, and %s queued. Start one with "
                "`dask worker %s`, or wait for your batch jobs to start.",
                self._address,
                "1 fit is" if n_calls == 1 else f"{n_calls} fits are",
                self._address,
            )

    def close(self) -> None:
        """Leave, which cancels whatever is unfinished."""
        self._client.close()
