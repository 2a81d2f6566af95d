"""A widget for each setting, derived from its declaration in `Settings`."""

import math
from functools import partial
from typing import Any

import panel as pn
import param

from kfcore.data import Toas, WindowedPulsar
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.terms.backends import MOST_BACKENDS
from kfcore.models import all_models
from kfcore.settings import OPTIONS, Option, Settings

from .. import widgets
from ..analysis import Analysis
from ..relevance import IGNORED, applies

_LABELS = {"frequency": "Frequencies", "toa": "TOAs"}
_WINDOWS = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 14.0, 20.0, 30.0, 45.0, 60.0, 90.0, 120.0, 180.0, 365.0)
# The Data tab edits the one by selection, and the other has controls of its own.
_NAMES = tuple(name for name in OPTIONS if name not in ("exclude_mjd", "glitch"))


def _declare(option: Option, default: Any) -> Any:
    """Bounds are left to `Settings`, whose refusal says more than a widget's silent clipping."""
    common = {"default": default, "label": option.label, "doc": option.help}
    if option.choices:
        labels = {_LABELS.get(value, value.capitalize()): value for value in option.choices}
        return param.Selector(objects=labels, **common)
    if option.type is bool:
        return param.Boolean(**common)
    if option.type is str:
        return param.Parameter(**common)
    return param.Number(allow_None=True, **common)


Choices = param.parameterized_class(
    "Choices",
    {name: _declare(OPTIONS[name], getattr(Settings, name)) for name in _NAMES}
    | {"tags": param.List()},
)


def _offered(name: str, problem: Problem) -> dict[str, str]:
    """The values of a setting that is a name, by their labels."""
    if name == "model":
        return {f"{model.name}: {model.title}": model.name for model in all_models().values()}
    flags = problem.pulsar.flags if isinstance(problem.pulsar, Toas) else {}
    usable = [flag for flag, values in flags.items() if 1 < len(set(values)) <= MOST_BACKENDS]
    return {"one for all": ""} | {f"-{x}": x for x in (*usable, problem.settings.backends) if x}


class Options:
    """The widgets always show the settings in force, so a refused change is undone."""

    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._choices = analysis, Choices()
        self._widgets: list[tuple[str, Any]] = []
        self._shown: Problem | None = None
        self._lengths: tuple[float, ...] = ()
        for name in _NAMES:
            widgets.on_change(self._choices, partial(self._changed, name), name)
        window = OPTIONS["window_days"]
        self.window = widgets.slider(window.label, window.help, step=1, start=0, end=1)
        widgets.on_change(
            self.window, lambda i: self._changed("window_days", self._lengths[int(i)])
        )

    def widget(self, name: str) -> Any:
        option, parameter = OPTIONS[name], self._choices.param[name]
        if option.choices:
            look = widgets.styled(
                widgets.hint(option.help), widgets.caption(option.label, "before")
            )
            widget = pn.widgets.RadioButtonGroup.from_param(parameter, description=None, **look)
        elif option.type is str:
            offered = _offered(name, self._analysis.problem)
            look = widgets.styled(widgets.hint(option.help))
            widget = pn.widgets.Select.from_param(
                parameter, options=offered, description=None, **look
            )
        elif option.type is bool:
            look = widgets.styled(widgets.caption(option.help))
            widget = pn.widgets.Checkbox.from_param(parameter, **look)
        else:
            kind = pn.widgets.IntInput if option.type is int else pn.widgets.FloatInput
            look = widgets.styled(widgets.described(option.help), min_width=60)
            widget = kind.from_param(parameter, placeholder="none", **look)
        widget.visible = applies(name, self._analysis.problem)
        self._widgets.append((name, widget))
        return widget

    def _changed(self, name: str, value: Any) -> None:
        is_unset = value == "" or (isinstance(value, float) and math.isnan(value))
        changes = {name: None if is_unset else value}
        if name == "recoveries" and not value:
            changes["tie_recovery"] = False
        if name == "domain" and value != "toa":
            changes |= {other: getattr(Settings, other) for other in IGNORED[value]}
        self._analysis.change(**changes)
        self._shown = None

    def update(self) -> None:
        if (problem := self._analysis.problem) is self._shown:
            return
        self._shown, settings, pulsar = problem, problem.settings, problem.pulsar
        for name, widget in self._widgets:
            if isinstance(widget, pn.widgets.Select):
                widgets.put(widget, options=_offered(name, problem))
        values = {name: getattr(settings, name) for name in _NAMES}
        # A menu shows None as a blank.
        widgets.put(self._choices, **values | {"backends": settings.backends or ""})
        for name, widget in self._widgets:
            widget.visible = applies(name, problem)
        offered = pulsar.window_days if isinstance(pulsar, WindowedPulsar) else _WINDOWS
        self._lengths = tuple(sorted({*offered, settings.window_days}))
        self.window.format.code = f'return {list(self._lengths)}[Math.round(tick)] + " days"'
        widgets.put(
            self.window,
            end=len(self._lengths) - 1,
            value=self._lengths.index(settings.window_days),
            visible=applies("window_days", problem),
        )
