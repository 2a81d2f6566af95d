"""What one page is working on."""

import logging
import secrets
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeVar
from weakref import WeakValueDictionary

import param

from kfcore.checks.diagnostics import Anomaly
from kfcore.data import Pulsar, Toas, WindowedPulsar
from kfcore.errors import InputError, StoppedError
from kfcore.likelihood.glitches.plan import is_planned, plan_glitches
from kfcore.likelihood.problem import Problem
from kfcore.loading import load
from kfcore.models import PAPER_MODELS
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look
from kfcore.results.result import Result
from kfcore.results.saved import Saved, open_result, open_saved
from kfcore.settings import AbsentModel, Settings
from kfcore.timing.examples import REAL

from .background import Background
from .looks import Looking, Request
from .relevance import in_effect
from .runs import Outcome, Run
from .visitors import HOST, Visitor

T = TypeVar("T")

_LOG = logging.getLogger(__name__)
# A page outlives its browser tab by some seconds, which lets a reload carry on from it.
_OPEN: "WeakValueDictionary[str, Analysis]" = WeakValueDictionary()
# The settings that are about the method, not about one pulsar, and so outlast it.
_KEPT = ("model", "start", "nlive", "walks", "dlogz", "seed")


class Message(NamedTuple):
    """Plain text for the top of the page. A question has `answers`, by their labels."""

    text: str
    kind: Literal["info", "warning", "error"] = "info"
    answers: Mapping[str, Callable[[], None]] = {}


class _Search(NamedTuple):
    pulsar: Pulsar
    settings: Settings
    # The worker adds to it, and the page reads the last.
    progress: list[float]


class Analysis(param.Parameterized):
    """`problem` is always valid: a change that fails leaves it as it was, and says why."""

    problem: Problem = param.Parameter()
    run: Run | None = param.Parameter()
    outcome: Outcome = param.Parameter(Outcome({}))
    # The look at this pulsar, from when it is brought or the Verdict tab is opened.
    looking: Looking | None = param.Parameter()
    # None until the search for outliers and glitches has ended.
    anomalies: list[Anomaly] | None = param.Parameter()
    message: Message | None = param.Parameter()
    tab: str = param.String("track")
    lesson: str = param.String("")
    # The lesson's settings, as the address spells them.
    lesson_state: Mapping[str, str] = param.Dict({})
    # The models that Compare fits, beside the chosen one.
    rivals: tuple[str, ...] = param.Parameter(PAPER_MODELS)

    def __init__(self, visitor: Visitor = HOST) -> None:
        super().__init__(problem=Problem(load(REAL), Settings()))
        self.visitor = visitor
        self.background = Background(self.fail)
        self.token = secrets.token_urlsafe(9)
        self._checked: tuple[Result | None, Problem] = None, self.problem
        self._is_current = self._is_brought = False
        self._searching: _Search | None = None
        _OPEN[self.token] = self

    def resume(self, token: str) -> bool:
        """Carry on from this visitor's page that had this token, if the server still holds it."""
        if (earlier := _OPEN.get(token)) is None or earlier.visitor != self.visitor:
            return False
        self.param.update(problem=earlier.problem, run=earlier.run, outcome=earlier.outcome)
        self.rivals, self.looking = earlier.rivals, earlier.looking
        return True

    def fail(self, error: Exception, *, lead: str = "") -> None:
        self.message = Message(f"{lead} {explain(error)}".strip(), "error")

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Show any error on the page."""
        try:
            yield
        except Exception as error:  # noqa: BLE001 - shown, and logged if it is unexpected
            self.fail(error)

    def adopt(self, pulsar: Pulsar, settings: Settings, **others: Any) -> None:
        """The page keeps what it has until any search for glitches has ended."""
        self.background.cancel("glitches")
        with self.reporting():
            if is_planned(pulsar, settings):
                self.param.update(problem=Problem(pulsar, settings), **{"message": None, **others})
                return
            self._searching = search = _Search(pulsar, settings, [0.0])
            self.background.run(
                "glitches",
                lambda should_stop: plan_glitches(
                    pulsar, settings, on_progress=search.progress.append, should_stop=should_stop
                ),
                lambda _: self.adopt(pulsar, settings, **others),
                queue="slow",
            )

    @property
    def wanted(self) -> Settings:
        """The settings in force, or those that wait for a search of this pulsar."""
        search = self._searching if self.background.busy("glitches") else None
        is_own = search is not None and search.pulsar is self.problem.pulsar
        return search.settings if search and is_own else self.problem.settings

    def change(self, **changes: Any) -> None:
        with self.reporting():
            self.adopt(self.problem.pulsar, self.wanted.but(**changes))

    def show(self, pulsar: Pulsar, **changes: Any) -> None:
        """Move to another pulsar, with its own default cuts and priors."""
        self.background.cancel("glitches")
        old = self.problem.settings
        kept = {name: getattr(old, name) for name in _KEPT}
        if isinstance(pulsar, Toas):
            kept["domain"] = old.domain
        if not isinstance(pulsar, WindowedPulsar):
            kept |= {"window_days": old.window_days, "min_toas": old.min_toas}
        settings, message = Settings(**kept | changes), None
        try:
            problem = Problem(pulsar, settings)
        except InputError as error:
            if not isinstance(pulsar, Toas) or settings.domain == "toa":
                raise
            problem = Problem(pulsar, settings.but(domain="toa"))
            message = Message(f"{error} The TOAs are fitted directly instead.", "warning")
        self.param.update(problem=problem, message=message)
        self._is_brought = True

    def load(
        self,
        what: str,
        read: Callable[[], T],
        then: Callable[[T], None],
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        """Read in the background. The page keeps what it has until that succeeds."""
        self.message = Message(f"Reading {what}…")
        self.background.run("load", lambda _: read(), then, failed=failed)

    def open(self, *paths: Path) -> None:
        """Show what was saved. Several fits make a comparison."""
        if len(paths) == 1:
            show = partial(self.show_saved, path=paths[0])
            self.load("the saved run", partial(open_saved, paths[0]), show)
        else:
            show_all = partial(self.show_results, paths=paths)
            self.load("the saved runs", lambda: [open_result(path) for path in paths], show_all)

    def show_saved(self, saved: Saved, path: Path | None = None) -> None:
        if isinstance(saved, Look):
            looking = Looking(Request.behind(saved), self.visitor.looks, saved)
            looking.path = path
            self._drop_look()
            self.adopt(saved.pulsar, saved.settings, looking=looking, tab="verdict")
        elif isinstance(saved, Comparison):
            self.show_results([saved.models[name] for name in reversed(saved.ranking)])
            self.tab = "posterior"
        else:
            self.show_results([saved], (path,) if path else ())

    def show_results(self, results: list[Result], paths: tuple[Path, ...] = ()) -> None:
        """Take on the data and the settings of the last of them."""
        outcome = Outcome({result.settings.model: result for result in results}, paths)
        self.restore(results[-1], outcome=outcome)

    def restore(self, result: Result, **others: Any) -> None:
        """Go back to a result's data and settings. It can be read even if its model is unknown."""
        if (settings := _usable(result.settings)) is not result.settings:
            text = (
                f"This run's model, {result.settings.model}, is not defined here as it was then. "
                "The run can be read and downloaded, but the other tabs and Run use the model "
                f"{settings.model}. To fit it again, name its file in KFCORE_MODELS."
            )
            others |= {"tab": "posterior", "message": Message(text, "warning")}
        self.adopt(result.pulsar, settings, **others)

    @property
    def result(self) -> Result | None:
        """The last result: that of the chosen model, if several were fitted."""
        results = self.outcome.results
        return results.get(self.problem.settings.model) or next(iter(results.values()), None)

    @property
    def current_result(self) -> Result | None:
        """The last result, if it is of the data and the settings now in force."""
        if self._checked != (pair := (self.result, self.problem)):
            result, problem = self._checked = pair
            self._is_current = (
                result is not None
                and in_effect(_usable(result.settings)) == in_effect(problem.settings)
                and result.data.name == problem.data.name
                and result.data.same_measurements(problem.data)
            )
        return self.result if self._is_current else None

    @property
    def runs_as_set(self) -> bool:
        """Whether the run has the data and the settings now in force."""
        run, (pulsar, settings) = self.run, (self.problem.pulsar, self.problem.settings)
        return (
            run is not None
            and run.problem.pulsar is pulsar
            and settings.model in run.models
            and in_effect(run.problem.settings.but(model=settings.model)) == in_effect(settings)
        )

    @property
    def compared(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.rivals, self.problem.settings.model)))

    def compare(self) -> None:
        if len(self.compared) > 1:
            self.start(self.compared)
        else:
            text = "A comparison needs two models. Tick another under Models to compare."
            self.param.update(message=Message(text, "warning"), tab="posterior")

    def start(self, models: tuple[str, ...]) -> None:
        self.stop()
        run = Run(self.problem, models, self.visitor.runs)
        self.param.update(run=run, message=None, tab="posterior")

    def stop(self) -> None:
        if self.run:
            self.run.leave(self.token)
            self.run = None

    def look_again(self, **changes: Any) -> None:
        """Start a look with the sidebar's settings. `changes` are to its `Request`."""
        pulsar, settings = self.problem.pulsar, self.problem.settings
        request = self.looking.again(settings) if self.looking else Request(pulsar, settings)
        self._drop_look()
        self.looking = Looking(request._replace(**changes), self.visitor.looks)

    def _drop_look(self) -> None:
        if self.looking:
            self.looking.leave(self.token)
            self.looking = None

    def _tend_look(self) -> None:
        if self.looking and self.looking.request.pulsar is not self.problem.pulsar:
            self._drop_look()
        arriving = any(map(self.background.busy, ("load", "glitches")))
        if not (self.looking or arriving) and (self._is_brought or self.tab == "verdict"):
            self._is_brought = False
            self.look_again()
        elif self.looking and self.looking.abandoned:
            self.look_again()
        if self.looking:
            self.looking.watch(self.token)
            if self.tab != "verdict" and (self.run or self.background.is_drawing):
                self.looking.give_way()

    def collect(self) -> None:
        """Keep the look and the run alive, and take the run's outcome once it has one."""
        self._tend_look()
        if self._searching and self.background.busy("glitches"):
            self.message = Message(f"Looking for glitches… {self._searching.progress[-1]:.0%}")
        if not (run := self.run):
            return
        run.watch(self.token)
        if not run.future.done():
            return
        try:
            outcome = run.future.result()
        except Exception as error:  # noqa: BLE001 - shown, and logged if it is unexpected
            self.run = None
            self.fail(error, lead="The run failed.")
            return
        self.param.update(run=None, outcome=outcome)
        if outcome.not_saved:
            text = f"The run is not in the history; download it to keep it. {outcome.not_saved}"
            self.message = Message(text, "warning")


def _usable(settings: Settings) -> Settings:
    """Those of a saved run, with the default model in place of one that is not defined."""
    if isinstance(settings.model, AbsentModel):
        return settings.but(model=Settings.model, priors={})
    return settings


def explain(error: Exception) -> str:
    """A sentence for the page. What is not the input's fault also goes to the server's log."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, StoppedError):
        return "It was ended because no page was waiting for it."
    _LOG.error("Unexpected error", exc_info=error)
    return f"Unexpected {type(error).__name__}: {error}"
