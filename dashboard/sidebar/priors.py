"""An editor for each prior: its kind, its bounds as text, and a slider for dragging them."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import panel as pn

from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.parameters import Parameter
from kfcore.priors import KINDS, Kind, Prior

from .. import markup, widgets
from ..analysis import Analysis

# How many decades a slider reaches beyond the default prior.
_REACH = 3
_SMALL = ".bk-input { font-size: 12px; min-height: 24px; padding: 0 5px }"


def _text(value: float, prior: Prior) -> str:
    """With digits enough to tell the two bounds apart."""
    size, width = max(abs(prior.low), abs(prior.high)), prior.high - prior.low
    digits = 3 + math.floor(math.log10(size / width)) if width else 6
    return f"{value:.{max(digits, 3)}g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


class _Editor:
    def __init__(self, parameter: Parameter, change: Callable[[Callable[[], Prior]], None]) -> None:
        self._parameter = parameter
        self._prior = self._default = Prior.fixed(1.0)
        self._typical_error = 1.0
        # For a uniform prior, the value at the slider's position 0, and the change up to 1.
        self._scale = 0.0, 1.0
        self._title = widgets.text(margin=(6, 0, 0, 0))
        small = widgets.styled(_SMALL, widgets.UNSEEN_LABEL, margin=(2, 0), min_width=40)
        self._kind = pn.widgets.Select(options=list(KINDS), **small | {"max_width": 108})
        self._low, self._high = pn.widgets.TextInput(**small), pn.widgets.TextInput(**small)
        self._slider = pn.widgets.RangeSlider(
            show_value=False, tooltips=False, **widgets.styled(widgets.UNSEEN_LABEL, margin=0)
        )
        parts = {"Kind": self._kind, "Start": self._low, "End": self._high, "Range": self._slider}
        for part, widget in parts.items():
            widget.label = f"{part} of the prior on {parameter.symbol}"
        widgets.on_change(self._kind, lambda kind: change(partial(self._of_kind, kind)))
        widgets.on_change(self._low, lambda text: change(partial(self._typed, "low", text)))
        widgets.on_change(self._high, lambda text: change(partial(self._typed, "high", text)))
        widgets.on_change(self._slider, lambda ends: change(partial(self._dragged, *ends)))
        self.panel = widgets.column(
            widgets.row(self._title, self._kind), widgets.row(self._low, self._high), self._slider
        )

    def _of_kind(self, kind: Kind) -> Prior:
        prior, default = self._prior, self._default
        if kind == "fixed":
            middle = (
                math.sqrt(prior.low * prior.high) if prior.is_log else (prior.low + prior.high) / 2
            )
            return default if default.is_fixed else Prior.fixed(middle)
        if prior.is_fixed:
            prior = default
        return Prior(prior.low, prior.high, kind) if not prior.is_fixed else self._opened(kind)

    def _opened(self, kind: Kind) -> Prior:
        """A range for efac or equad, which have no default one beside frequencies."""
        if self._default.low:
            return Prior(0.1 * self._default.low, 10 * self._default.low, kind)
        return Prior(1e-3 * self._typical_error, 1e2 * self._typical_error, kind)

    def _typed(self, side: str, text: str) -> Prior:
        try:
            value = float(text.replace("−", "-"))
        except ValueError as error:
            raise InputError(f"{text!r} is not a number; write one like 1e-24.") from error
        prior = self._prior
        if prior.is_fixed:
            return Prior.fixed(value)
        return Prior(*((value, prior.high) if side == "low" else (prior.low, value)), prior.kind)

    def _dragged(self, low: float, high: float) -> Prior:
        prior, (old_low, old_high) = self._prior, self._positions(self._prior)
        # The handle that did not move keeps its exact value, and the two never meet.
        half = self._slider.step / 2
        if high - low < half:
            return prior
        return Prior(
            prior.low if abs(low - old_low) <= half else self._value(low),
            prior.high if abs(high - old_high) <= half else self._value(high),
            prior.kind,
        )

    def _value(self, position: float) -> float:
        start, width = self._scale
        return 10 ** round(position, 6) if self._prior.is_log else start + width * position

    def _positions(self, prior: Prior) -> tuple[float, float]:
        if prior.is_log:
            return math.log10(prior.low), math.log10(prior.high)
        start, width = self._scale
        return (prior.low - start) / width, (prior.high - start) / width

    def show(self, problem: Problem) -> None:
        parameter, name = self._parameter, self._parameter.name
        prior, default = problem.priors[name], problem.default_priors[name]
        fresh = (prior.kind, default) != (self._prior.kind, self._default)
        self._prior, self._default = prior, default
        self._typical_error = 10.0 ** round(math.log10(problem.data.error.mean()))
        unit = markup.tag("span", parameter.unit_for(problem.data.unit), "muted")
        symbol = markup.tag("b", parameter.symbol)
        self._title.object = f'<span title="{escape(parameter.help)}">{symbol} {unit}</span>'
        widgets.put(self._kind, value=prior.kind)
        widgets.put(self._low, value=_text(prior.low, prior))
        widgets.put(self._high, value=_text(prior.high, prior), visible=not prior.is_fixed)
        self._slider.visible = not prior.is_fixed
        if prior.is_fixed:
            return
        if fresh:
            self._scale = prior.flat_range
        low, high = self._positions(prior)
        reach, step = (_REACH, 0.1) if prior.is_log else (0.25, 0.002)
        start, end = (
            (low - reach, high + reach) if fresh else (self._slider.start, self._slider.end)
        )
        ends = {"start": min(start, low), "end": max(end, high), "step": step}
        moved = any(
            abs(a - b) > step / 2 for a, b in zip((low, high), self._slider.value, strict=True)
        )
        widgets.put(self._slider, **ends, **({"value": (low, high)} if fresh or moved else {}))


class Priors:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis = analysis
        # Each is made when it is first needed, and none before the fold is opened.
        self._editors: dict[Parameter, _Editor] = {}
        self._column: Any = None
        self._shown: Problem | None = None

    def controls(self) -> list[Any]:
        self._column, self._shown = widgets.column(), None
        self.update()
        help = "Go back to the model's own priors, widened where this pulsar needs it."
        reset = widgets.button("Default priors", help, lambda: self._analysis.change(priors={}))
        return [self._column, reset]

    def _change(self, name: str, make: Callable[[], Prior]) -> None:
        analysis, self._shown = self._analysis, None
        try:
            priors = {**analysis.problem.settings.priors, name: make()}
        except InputError as error:
            analysis.fail(error, lead=f"The prior on {name} is unchanged.")
            return
        if priors[name] == analysis.problem.default_priors[name]:
            del priors[name]
        analysis.change(priors=priors)

    def update(self) -> None:
        if (problem := self._analysis.problem) is self._shown or self._column is None:
            return
        self._shown, panels = problem, []
        for name in problem.priors:
            if (parameter := replace(problem.parameters[name], prior=None)) not in self._editors:
                self._editors[parameter] = _Editor(parameter, partial(self._change, name))
            self._editors[parameter].show(problem)
            panels.append(self._editors[parameter].panel)
        widgets.put(self._column, objects=panels)
