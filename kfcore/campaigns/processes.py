"""Calls in child processes that may crash, hang or be stopped without harm to the caller.

multiprocessing will not do. It imports `__main__` again, which in a server or a notebook is not
ours, its pools break when one member dies, and a Dask worker may not use it.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, Literal, NamedTuple

from kfcore.errors import InputError, StoppedError

POLL_SECONDS = 0.1

_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
# The matrices are small, and the cores are better spent on whole fits.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Failure(NamedTuple):
    """Why a call gave no answer."""

    kind: Literal["input", "error", "crash", "timeout"]
    reason: str


def _forward(stream: IO[bytes], inbox: "queue.SimpleQueue[Any]", at_end: Callable[[], Any]) -> None:
    try:
        with stream, suppress(EOFError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(stream))
    finally:
        at_end()


def serve() -> None:
    """In the child: answer calls until the parent closes the pipe or dies, even in mid-call."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # A stray print must not end up among the answers.
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    listen = sys.stdin.buffer, calls, lambda: os._exit(0)
    threading.Thread(target=_forward, args=listen, daemon=True).start()
    while True:
        call = calls.get()
        try:
            answer = pickle.loads(call)()
        except InputError as error:
            answer = Failure("input", str(error))
        except Exception as error:  # noqa: BLE001 - reported, so that the other calls still run
            answer = Failure("error", f"Unexpected {type(error).__name__}: {error}")
        pickle.dump(answer, answers)
        answers.flush()


class _Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _CHILD, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            # Ctrl-C is for the parent, which then ends its children.
            process_group=0,
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        listen = self._process.stdout, self._answers, self._report_death
        threading.Thread(target=_forward, args=listen, daemon=True).start()

    def _report_death(self) -> None:
        self._process.kill()
        reason = f"The worker process crashed, with status {self._process.wait()}."
        self._answers.put(Failure("crash", reason))

    def ask(self, call: Callable[[], Any], timeout: float, should_stop: Callable[[], bool]) -> Any:
        assert self._process.stdin
        # If the child has died, that is its answer.
        with suppress(BrokenPipeError):
            pickle.dump(pickle.dumps(call), self._process.stdin)
            self._process.stdin.flush()
        deadline = time.monotonic() + timeout
        while not should_stop():
            with suppress(queue.Empty):
                return self._answers.get(timeout=POLL_SECONDS)
            if time.monotonic() > deadline:
                return Failure("timeout", f"Stopped at the time limit of {timeout:g} s.")
        raise StoppedError

    def end(self) -> None:
        assert self._process.stdin
        self._process.kill()
        self._process.wait()
        with suppress(BrokenPipeError):
            self._process.stdin.close()


class Children:
    """A child process for each thread that is calling, kept warm between calls."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()

    def _try(self, call: Callable[[], Any], timeout: float, should_stop: Callable[[], bool]) -> Any:
        try:
            child = self._idle.get_nowait()
        except queue.Empty:
            child = _Child()
        try:
            answer = child.ask(call, timeout, should_stop)
        except BaseException:
            child.end()
            raise
        if isinstance(answer, Failure) and answer.kind != "input":
            child.end()
        else:
            self._idle.put(child)
        return answer

    def run(self, call: Callable[[], Any], timeout: float, should_stop: Callable[[], bool]) -> Any:
        """What `call` returns, or a `Failure`. Raises `StoppedError` once `should_stop` says so."""
        answer = self._try(call, timeout, should_stop)
        if isinstance(answer, Failure) and answer.kind == "crash":
            # The child may have been killed from outside, through no fault of this call.
            answer = self._try(call, timeout, should_stop)
        return answer

    def end(self) -> None:
        """End the idle children."""
        while not self._idle.empty():
            self._idle.get().end()
