"""dynesty runs. They belong to the server, not to a page, so that a reload does not end one."""

import threading
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from kfcore.environment import n_cores
from kfcore.errors import InputError, StoppedError
from kfcore.fitting import Snapshot, fit_models
from kfcore.likelihood.problem import Problem
from kfcore.results.result import Result
from kfcore.results.saved import keep

# Further runs wait their turn. Half of a run is Python, so more threads would gain nothing.
_QUEUE = ThreadPoolExecutor(min(n_cores(), 4), "kfcore-run")
# A run that no page has looked at for this long is ended.
_ABANDONED_SECONDS = 45.0
# A page that has not looked for this long has been closed or reloaded.
_GONE_SECONDS = 0.5


class Outcome(NamedTuple):
    """Results by model, and their files in the history, or the reason that they have none."""

    results: Mapping[str, Result]
    paths: tuple[Path, ...] = ()
    not_saved: str | None = None


class Watched:
    """Work that ends once no page has looked at it for so many seconds."""

    def __init__(self, patience: float) -> None:
        self._patience, self._deadline = patience, time.monotonic() + patience
        self._watchers: dict[str, float] = {}

    def watch(self, page: str) -> None:
        """Say that a page is still waiting for it."""
        self._watchers[page] = now = time.monotonic()
        self._deadline = now + self._patience

    def leave(self, page: str) -> None:
        """Stop it, unless a copy of the page in another browser tab is waiting for it."""
        own = self._watchers.pop(page, time.monotonic())
        if all(seen < own - _GONE_SECONDS for seen in self._watchers.values()):
            self._deadline = 0.0

    def _should_stop(self) -> bool:
        return time.monotonic() > self._deadline or not threading.main_thread().is_alive()


class Run(Watched):
    """A fit of one or more models. `snapshots` is replaced whole, never changed in place."""

    def __init__(self, problem: Problem, models: tuple[str, ...], folder: Path) -> None:
        super().__init__(_ABANDONED_SECONDS)
        self.problem, self.models, self._folder = problem, models, folder
        self.snapshots: Mapping[str, Snapshot] = {}
        self._publishing = threading.Lock()
        self.future = _QUEUE.submit(self._work)

    @property
    def waiting(self) -> bool:
        return not (self.future.running() or self.future.done())

    @property
    def progress(self) -> float:
        """That of the model which is furthest behind."""
        found = self.snapshots
        return min(found[name].progress if name in found else 0.0 for name in self.models)

    def _publish(self, model: str, snapshot: Snapshot) -> None:
        with self._publishing:
            self.snapshots = {**self.snapshots, model: snapshot}

    def _work(self) -> Outcome:
        if self._should_stop():
            raise StoppedError
        results = fit_models(
            self.problem.pulsar,
            self.problem.settings,
            self.models,
            on_snapshot=self._publish,
            should_stop=self._should_stop,
        )
        try:
            return Outcome(results, tuple(keep(each, self._folder) for each in results.values()))
        except InputError as error:
            return Outcome(results, not_saved=str(error))
