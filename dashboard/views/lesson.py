"""A lesson on the page: its controls, and the prediction that comes before its answer."""

from collections.abc import Mapping, Sequence
from functools import partial
from string import ascii_lowercase
from typing import Any

import panel as pn

from kfcore.reports.style import PRIOR, TRUTH
from kfcore.settings import OPTIONS

from .. import markup, widgets
from ..analysis import Analysis, explain
from ..lessons.lesson import (
    Context,
    Control,
    Knob,
    Lesson,
    Pick,
    Prediction,
    Scene,
    read_address,
    write_address,
)
from .stage import Stage

_SEED = Knob(
    "seed", "Random star", "The seed of the simulation. Each number gives another star.",
    0, int(OPTIONS["seed"].bounds[1] ** 0.5), 1, 1,
)  # fmt: skip
_UNASKED, _SKIPPED = "ask", "skip"
_CARD = {
    "background": "var(--wash)",
    "border-left": "3px solid var(--accent)",
    "border-radius": "0 6px 6px 0",
    "padding": "4px 16px 14px",
    "position": "relative",
}


def _widget(control: Control) -> Any:
    named = {"label": control.label, "description": control.help}
    if isinstance(control, Pick):
        options, look = dict(control.options), widgets.styled(min_width=60)
        return pn.widgets.Select(**named, options=options, value=control.value, **look)
    ends = {name: getattr(control, name) for name in ("start", "end", "value", "step")}
    if control is _SEED:
        return pn.widgets.IntInput(**named, **ends, **widgets.styled(max_width=100))
    return widgets.slider(control.label, control.help, shown=control.shown, **ends)


class Controls:
    """A widget for each control, and their positions as the page's address spells them."""

    def __init__(self, *controls: Control) -> None:
        self._controls = controls
        self.widgets = {control.name: _widget(control) for control in controls}

    @property
    def _positions(self) -> dict[str, Any]:
        # A box for a number can be emptied.
        return {name: widget.value or 0 for name, widget in self.widgets.items()}

    @property
    def values(self) -> dict[str, Any]:
        positions = self._positions
        return {control.name: control.read(positions[control.name]) for control in self._controls}

    @property
    def address(self) -> dict[str, str]:
        return write_address(self._controls, self._positions)

    def follow(self, query: Mapping[str, str]) -> None:
        """Take all of an address's settings, or none if any is bad."""
        for name, position in read_address(self._controls, query).items():
            widgets.put(self.widgets[name], value=position)


def _guess(prediction: Prediction) -> Pick:
    """The choices are a, b, c and so on."""
    options = dict(zip(prediction.choices, ascii_lowercase, strict=False))
    return Pick("guess", "", "", options | {word: word for word in (_UNASKED, _SKIPPED)}, _UNASKED)


def _outcome(prediction: Prediction, guess: str) -> str:
    """The question again, with its answer set against the guess."""
    right = prediction.choices[prediction.right]
    if guess == _SKIPPED:
        kind, after = "info", ""
    elif (chosen := prediction.choices[ascii_lowercase.index(guess)]) == right:
        kind, after = "done", "As you predicted."
    else:
        kind, after = "warning", f"You predicted “{chosen}”."
    parts = markup.tag("span", prediction.prompt), markup.tag("b", f"{right}.")
    return f'<div class="note {kind} outcome">{" ".join(parts)} {markup.tag("span", after)}</div>'


class LessonPage:
    def __init__(self, analysis: Analysis, lesson: Lesson, stage: Stage) -> None:
        self._analysis, self._lesson, self._stage = analysis, lesson, stage
        self._asked: object = None
        self._scene: Scene | None = None
        # The guess that the stage is set for.
        self._staged: str | None = None
        seed = [_SEED] * lesson.simulated
        guess = [_guess(lesson.prediction)] if lesson.prediction else []
        self.settings = Controls(*lesson.controls, *seed, *guess)
        self._card = lesson.prediction and self._ask(lesson.prediction)
        self._send = widgets.button(
            "Send to other tabs", "Load these data into the other tabs.", self._send_on, align="end"
        )
        self._again = widgets.button(
            "Ask again",
            "Hide the answer, so that this page's address can be handed out as a question.",
            partial(self._predict, _UNASKED),
        )

        def of(controls: Sequence[Control], kind: type[Control]) -> list[Any]:
            return [self.settings.widgets[c.name] for c in controls if isinstance(c, kind)]

        sliders, menus = of(lesson.controls, Knob), of(lesson.controls, Pick)
        # Short menus stand side by side.
        labels = [label for c in lesson.controls if isinstance(c, Pick) for label in c.options]
        menus = [widgets.row(*menus)] if all(len(label) < 13 for label in labels) else menus
        buttons = widgets.row(*of(seed, Knob), self._send)
        # Many sliders would push the menus and the button out of sight.
        rows = [*sliders, *menus, buttons] if len(sliders) < 5 else [*menus, buttons, *sliders]
        self.controls = widgets.column(*rows, self._again)

    def _ask(self, prediction: Prediction) -> Any:
        choices = [
            widgets.button(label, "Make this your prediction.", partial(self._predict, letter))
            for label, letter in zip(prediction.choices, ascii_lowercase, strict=False)
        ]
        skip = widgets.button(
            "Just show me", "See the answer without a prediction.",
            partial(self._predict, _SKIPPED), css_classes=["quiet"],
        )  # fmt: skip
        prompt = widgets.text("<h3>Predict first</h3>" + markup.tag("p", prediction.prompt, "lead"))
        return widgets.column(
            prompt, widgets.abreast(*choices, skip), styles=_CARD, margin=(10, 0, 26, 0)
        )

    def _predict(self, guess: str) -> None:
        self.settings.widgets["guess"].value = guess

    def enter(self) -> None:
        self._asked = self._scene = self._staged = None

    def _set_stage(self, guess: str) -> None:
        lesson, prose, self._staged = self._lesson, self._lesson.prose, guess
        answered = lesson.prediction is not None and guess != _UNASKED
        if answered and lesson.prediction:
            prose = _outcome(lesson.prediction, guess) + prose + lesson.prediction.answer
        self._stage.introduce(lesson.question, prose, None if answered else self._card)
        self._again.visible = answered
        if self._scene:
            self._show(self._scene)

    def update(self) -> None:
        background, loaded = self._analysis.background, self._analysis.problem.data
        values = self.settings.values
        seed, guess = values.pop("seed", 0), values.pop("guess", _SKIPPED)
        if guess != self._staged:
            self._set_stage(guess)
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
        if self._staged == _UNASKED:
            self._stage.show(scene.drawing.top_row(), "")
            return
        truth = [(TRUTH, "truth")] if self._lesson.simulated else []
        key = [*scene.key, (PRIOR, "prior"), *truth] if scene.key else []
        self._stage.show(scene.drawing, scene.readout, key)

    def _failed(self, error: Exception) -> None:
        self._scene = None
        self._stage.show(None, markup.note(explain(error), "error"))
        if self._staged == _UNASKED:
            self._analysis.fail(error)

    def _send_on(self) -> None:
        if scene := self._scene:
            with self._analysis.reporting():
                self._analysis.show(scene.pulsar, **{"model": "two", **scene.settings})
                self._analysis.tab = "track"
