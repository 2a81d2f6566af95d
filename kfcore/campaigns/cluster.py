"""Calls on a Dask cluster. They carry their data with them, so no disk need be shared."""

from collections.abc import Callable
from typing import Any

from kfcore.campaigns.processes import Children, Failure
from kfcore.errors import InputError, StoppedError

_CONNECT_SECONDS = 15

# Dask cannot interrupt a task, and would blame a crash on all of a worker's tasks. So on each
# Dask worker, too, the calls run in child processes.
_CHILDREN = Children()


def _supervise(call: Callable[[], Any], timeout: float) -> Any:
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    try:
        return _CHILDREN.run(call, timeout, lambda: task.state == "cancelled")
    except StoppedError:
        return Failure("crash", "The cluster cancelled the fit.")


class Cluster:
    """A connection to a scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError("A scheduler needs Dask: pip install 'kfcore[cluster]'.") from error
        self._address = address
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

    def close(self) -> None:
        """Leave, which cancels whatever is unfinished."""
        self._client.close()
