"""Injection campaigns, which fill in as their fits finish."""

from collections.abc import Sequence
from functools import lru_cache, partial
from itertools import cycle

from kfcore import environment
from kfcore.campaigns.calibration import ks_p_value
from kfcore.campaigns.injections import Injection, run_injections
from kfcore.campaigns.presets import PRESETS, Experiment, find_experiment
from kfcore.models import all_models

from .. import markup, widgets
from ..analysis import Analysis
from ..background import ShouldStop
from ..lessons.lesson import Pick, whole_knob
from ..plots.injections import COLOURS, WIDTH_KEY, campaign_drawing
from ..plots.panels import Drawing
from .lesson import Controls
from .stage import Stage

_QUESTION = "Do the posteriors mean what they say?"
_PROSE = r"""
    <p>Draw a star from the prior, simulate it, fit it, and repeat. The small panels show each
    posterior median against the injected value. A parameter that is measured follows the diagonal,
    and one that is not stays at the middle of its prior.</p>
    <p>Either can be honest. The test is the truth's rank in its posterior,
    \(P(\theta < \theta_\mathrm{true})\), which must be uniform. Then its PP curve follows the
    diagonal, and its Kolmogorov–Smirnov \(p\) is seldom small. That tests the fit, and not
    whether real stars follow the model.</p>
"""
_MOST = 1000
_find = lru_cache(32)(find_experiment)


def _collect(experiment: Experiment, count: int, found: list[Injection], stop: ShouldStop) -> None:
    """Add each injection to `found`, from the campaign's folder first."""
    folder = environment.home() / "campaigns" / experiment.name
    for injection in run_injections(experiment, count, folder, should_stop=stop):
        found.append(injection)


def _prepare(
    experiment: Experiment, injections: Sequence[Injection], _: object
) -> tuple[Drawing, str]:
    drawing = campaign_drawing(experiment, injections)
    if not injections:
        return drawing, markup.note("Press Start. A campaign can be stopped, and resumed later.")
    tests = []
    for colour, name in zip(cycle(COLOURS), experiment.parameters, strict=False):
        p = ks_p_value([injection.parameters[name].rank for injection in injections])
        tests.append(markup.key([(colour, f"{experiment.parameter(name).symbol}: p = {p:.2g}")]))
    heading = markup.figure(str(len(injections)), "injections, and their KS tests")
    return drawing, f'{heading}<div class="columns">{"".join(tests)}</div>'


class InjectionsPage:
    def __init__(self, analysis: Analysis, stage: Stage) -> None:
        self._background, self._stage = analysis.background, stage
        # A worker appends to this list, and the page only reads it.
        self._found: list[Injection] = []
        self._drawn: object = None
        self._recalled: Experiment | None = None
        presets = {experiment.title: name for name, experiment in PRESETS.items()}
        models = {f"{model.name}: {model.title}": name for name, model in all_models().items()}
        self.settings = Controls(
            Pick(
                "experiment", "Experiment", "Those in the paper's appendices, and one on TOAs.",
                presets, next(iter(PRESETS)),
            ),
            Pick("model", "Model", "The stars are drawn from it, and fitted with it.", models,
                 Experiment.model),
            whole_knob("count", "Injections", "How many to draw and fit.", "stars",
                       10, _MOST, 50, 10),
        )  # fmt: skip
        self._description, self._status = widgets.text(), widgets.text()
        self._start = widgets.button(
            "Start",
            "Fit the stars that are not yet done, on every core.",
            self._run,
            color="primary",
        )
        self._stop = widgets.button(
            "Stop",
            "End the campaign. The finished fits are kept.",
            partial(self._background.cancel, "campaign"),
        )
        preset, model, count = self.settings.widgets.values()
        buttons = widgets.row(self._start, self._stop)
        self.controls = widgets.column(
            preset, self._description, model, count, buttons, self._status
        )

    @property
    def _experiment(self) -> Experiment:
        values = self.settings.values
        return _find(values["experiment"], values["model"])

    def _recall(self, experiment: Experiment) -> None:
        """Show what earlier campaigns have found, and fit nothing."""
        self._recalled, self._found = experiment, (found := list[Injection]())
        self._description.object = markup.tag("small", experiment.description)
        self._background.run(
            "recall", lambda _: _collect(experiment, _MOST, found, lambda: True), lambda _: None
        )

    def _run(self) -> None:
        self._recalled, self._found = self._experiment, []
        work = partial(_collect, self._recalled, round(self.settings.values["count"]), self._found)
        self._background.run("campaign", work, lambda _: None, queue="campaign")

    def enter(self) -> None:
        self._drawn = None
        self._stage.introduce(_QUESTION, _PROSE)

    def update(self) -> None:
        if (experiment := self._experiment) != self._recalled:
            self._recall(experiment)
        background, found = self._background, tuple(self._found)
        running = background.busy("campaign")
        for widget in (*self.settings.widgets.values(), self._start):
            widgets.put(widget, disabled=running)
        widgets.put(self._stop, visible=running)
        status = ""
        if background.queued("campaign"):
            status = markup.tag("small", "Waiting for another page's campaign to end…")
        elif running:
            status = markup.progress(
                len(found) / self.settings.values["count"], f"{len(found)} done"
            )
        widgets.put(self._status, object=status)
        if self._drawn != (experiment, len(found)) and not background.busy("scene"):
            self._drawn = experiment, len(found)
            background.run("scene", partial(_prepare, experiment, found), self._show)

    def _show(self, prepared: tuple[Drawing, str]) -> None:
        self._stage.show(*prepared, WIDTH_KEY)
