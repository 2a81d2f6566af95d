"""A slider for each parameter that the track depends on."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from kfcore.likelihood.problem import Problem
from kfcore.parameters import SPINDOWN, Parameter
from kfcore.plots.look import plain
from kfcore.priors import Prior
from kfcore.results.text import power_of_ten

from .. import markup, widgets
from . import ridge

# The default prior on the spin-down is ±1000σ. Across all of it, a slider would only ever miss.
_LINEAR_SHARE = 0.05


class _ParameterSlider:
    """Holds log₁₀ of the value, or the value over a power of ten."""

    def __init__(self, parameter: Parameter, moved: Callable[[float], None]) -> None:
        self._parameter, self._unit, self._zero_at_start = parameter, 1.0, False
        shown = "days" if parameter.is_time_scale else "tick.toFixed(2)"
        self.widget = widgets.slider(plain(parameter.label), parameter.help, shown=shown)
        self._code = self.widget.format.code
        widgets.on_change(self.widget, lambda position: moved(self._value(position)))

    def _value(self, position: float) -> float:
        if self._zero_at_start and position < self.widget.start + self.widget.step / 2:
            return 0.0
        return 10**position if self._parameter.log else position * self._unit

    def show(self, value: float, prior: Prior, data_unit: str) -> None:
        parameter, code = self._parameter, self._code
        unit = parameter.unit_for(data_unit)
        if parameter.log:
            low, high = math.log10(prior.low or prior.high * 1e-10), math.log10(prior.high)
            position, step = math.log10(value) if value else low, 0.01
            if zero_at_start := value == 0 or prior.low == 0:
                code = f'if (tick < {low + step / 2}) return "off"\n{code}'
            self._zero_at_start = zero_at_start
        else:
            exponent = math.floor(math.log10(max(abs(prior.low), abs(prior.high))))
            exponent *= not -2 < exponent < 6
            self._unit, unit = (
                10.0**exponent,
                f"{power_of_ten(exponent)} {unit}" if exponent else unit,
            )
            reach = (_LINEAR_SHARE if parameter == SPINDOWN else 1) * (prior.high - prior.low)
            span = np.clip([value - reach, value + reach], prior.low, prior.high)
            (low, high), position = span / self._unit, value / self._unit
            places = 2 - math.floor(math.log10(high - low))
            step, code = 10.0**-places, f'return tick.toFixed({places}).replace("-", "−")'
        self.widget.format.code = code
        ends = {"start": float(min(low, position)), "end": float(max(high, position))}
        label = f"{parameter.label} ({unit})" if unit else parameter.label
        widgets.put(
            self.widget, label=plain(label), step=step, value=position, disabled=False, **ends
        )


class ParameterSliders:
    """`values` holds every parameter exactly, not rounded to a slider's step."""

    def __init__(self, moved: Callable[[], None]) -> None:
        self.values: dict[str, float] = {}
        # The parameter whose slider moves along the model's ridge.
        self.leader: str | None = None
        self._moved = moved
        self._problem: Problem | None = None
        self._shown: dict[str, _ParameterSlider] = {}
        # Each is made when a model first needs it.
        self._sliders: dict[Parameter, _ParameterSlider] = {}
        self._fixed = widgets.text()
        self.panel: Any = widgets.column(self._fixed)

    def _set(self, name: str, value: float) -> None:
        if not (self.values and (problem := self._problem)):
            return
        old, self.values = self.values, {**self.values, name: value}
        if name == self.leader:
            self.values = ridge.slide(problem, old, name, value)
            # Where the ridge ends, the slider that was dragged goes back to its end.
            for each, slider in self._shown.items():
                if self.values[each] != (value if each == name else old[each]):
                    slider.show(self.values[each], problem.priors[each], problem.data.unit)
        self._moved()

    def disable(self) -> None:
        self.values, self.leader = {}, None
        for slider in self._sliders.values():
            slider.widget.disabled = True

    def show(self, problem: Problem, values: Mapping[str, float]) -> None:
        """A parameter that its prior fixes takes that value, and has no slider."""
        fixed = {name: prior.low for name, prior in problem.priors.items() if prior.is_fixed}
        self.values = {**values, **fixed}
        idle = (*fixed, *problem.likelihood.inert)
        self._problem, self._shown = problem, {}
        self.leader = ridge.leader(problem, self.values)
        unknowable = problem.model.ridge.names if problem.model.ridge else ()
        # What the data can measure comes first.
        for name in sorted(problem.priors, key=lambda name: name in unknowable):
            if name in idle:
                continue
            parameter = replace(problem.parameters[name], prior=None)
            if name == self.leader:
                parameter = replace(parameter, help=f"{parameter.help} {ridge.caption(problem)}")
            if parameter not in self._sliders:
                self._sliders[parameter] = _ParameterSlider(parameter, partial(self._set, name))
            self._shown[name] = slider = self._sliders[parameter]
            slider.show(self.values[name], problem.priors[name], problem.data.unit)
        widgets.put(self.panel, objects=[*(s.widget for s in self._shown.values()), self._fixed])
        listed = ", ".join(
            f"{problem.parameters[name].symbol} = {x:g}" for name, x in fixed.items()
        )
        self._fixed.object = markup.tag("small", f"Fixed under Priors: {listed}.") if fixed else ""
