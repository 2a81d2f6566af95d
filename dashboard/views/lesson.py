"""A lesson on the page: its controls, and the stage that all lessons share."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import panel as pn

from kfcore.reports.style import PRIOR, TRUTH
from kfcore.settings import OPTIONS

from .. import markup, widgets
from ..analysis import Analysis, explain
from ..lessons.lesson import Context, Knob, Lesson, Pick, Scene
from ..plots.panels import Canvas, Drawing


class Stage:
    """A question, a picture, and beneath them the prose beside the numbers."""

    def __init__(self) -> None:
        self._question = widgets.text(margin=(8, 0, 0, 0), min_height=28)
        self._canvas = Canvas(min_height=380)
        self._key = widgets.text(min_height=20, margin=0, styles={"text-align": "center"})
        self._prose = widgets.text(math=True, styles={"flex": "3 1 0"})
        self._readout = widgets.text(styles={"flex": "2.2 1 0"})
        foot = widgets.abreast(
            self._prose,
            self._readout,
            styles={"gap": "8px 28px", "min-height": "var(--foot-height)"},
        )
        self.panel = widgets.column(
            self._question, self._canvas.pane, self._key, foot, sizing_mode="stretch_both"
        )

    def introduce(self, question: str, prose: str) -> None:
        self._question.object = markup.tag("h1", question)
        self._prose.object = f'<div class="prose">{" ".join(prose.split())}</div>'
        self.show(None, markup.note("Computing…"))

    def show(
        self, drawing: Drawing | None, readout: str, key: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._canvas.show(drawing)
        self._key.object, self._readout.object = markup.key(key), readout

    def dim(self, behind: bool) -> None:
        """Fade the numbers while they are of earlier settings."""
        widgets.put(self._readout, css_classes=["behind"] if behind else [])


def _widget(control: Knob | Pick) -> Any:
    if isinstance(control, Pick):
        return pn.widgets.Select(
            label=control.label,
            description=control.help,
            options=dict(control.options),
            value=control.value,
            **widgets.styled(min_width=60),
        )
    ends = {name: getattr(control, name) for name in ("start", "end", "value", "step", "shown")}
    return widgets.slider(control.label, control.help, **ends)


class LessonPage:
    def __init__(self, analysis: Analysis, lesson: Lesson, stage: Stage) -> None:
        self._analysis, self._lesson, self._stage = analysis, lesson, stage
        self._asked: object = None
        self._scene: Scene | None = None
        self._widgets = [_widget(control) for control in lesson.controls]
        self._seed = pn.widgets.IntInput(
            label="Random star",
            description="The seed of the simulation. Each number gives another star.",
            value=1,
            start=0,
            end=int(OPTIONS["seed"].bounds[1] ** 0.5),
            visible=lesson.simulated,
            **widgets.styled(max_width=100),
        )
        self._send = widgets.button(
            "Send to other tabs",
            "Load these data into Track, Posterior and Data.",
            self._send_on,
            align="end",
        )
        menus = [w for w in self._widgets if isinstance(w, pn.widgets.Select)]
        sliders = [w for w in self._widgets if w not in menus]
        rows = [*sliders, widgets.row(*menus), widgets.row(self._seed, self._send)]
        # Many sliders would push the menus and the button out of sight.
        self.controls = widgets.column(*(rows if len(sliders) < 5 else rows[-2:] + rows[:-2]))

    def enter(self) -> None:
        self._asked = self._scene = None
        self._stage.introduce(self._lesson.question, self._lesson.prose)

    def update(self) -> None:
        background, loaded = self._analysis.background, self._analysis.problem.data
        pairs = zip(self._lesson.controls, self._widgets, strict=True)
        values = {control.name: control.read(widget.value) for control, widget in pairs}
        seed = self._seed.value or 0
        # In a drag, each picture is let finish and the next takes the latest values.
        if self._asked != (values, seed) and not background.busy("scene"):
            self._asked = values, seed
            work = partial(self._lesson.show, values)
            background.run(
                "scene",
                lambda stop: work(Context(seed, loaded, stop)),
                self._show,
                failed=self._failed,
            )
        self._stage.dim(background.busy("scene"))
        widgets.put(self._send, disabled=self._scene is None)

    def _show(self, scene: Scene) -> None:
        self._scene = scene
        truth = [(TRUTH, "truth")] if self._lesson.simulated else []
        key = [*scene.key, (PRIOR, "prior"), *truth] if scene.key else []
        self._stage.show(scene.drawing, scene.readout, key)

    def _failed(self, error: Exception) -> None:
        self._scene = None
        self._stage.show(None, markup.note(explain(error), "error"))

    def _send_on(self) -> None:
        if scene := self._scene:
            with self._analysis.reporting():
                self._analysis.show(scene.pulsar, **{"model": "two", **scene.settings})
                self._analysis.tab = "track"
