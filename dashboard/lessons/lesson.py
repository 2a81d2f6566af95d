"""What a lesson is: some controls, and a pure function from their values to a picture."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from kfcore.data import Pulsar, Series
from kfcore.models import find_parameter

from ..background import ShouldStop
from ..plots.panels import Drawing


@dataclass(frozen=True)
class Knob:
    """A slider. A `log` one is declared in log₁₀, and the lesson receives the value itself."""

    name: str
    label: str
    help: str
    start: float
    end: float
    value: float
    step: float = 0.02
    log: bool = False
    # JavaScript that turns `tick` into the text beside the label.
    shown: str = "tick.toFixed(2)"

    def read(self, position: float) -> float:
        return 10**position if self.log else position


@dataclass(frozen=True)
class Pick:
    """A menu, with its values by their labels."""

    name: str
    label: str
    help: str
    options: Mapping[str, str]
    value: str

    def read(self, position: str) -> str:
        return position


def log_knob(name: str, start: float, end: float, value: float, help: str = "") -> Knob:
    """For one of the model's parameters."""
    parameter = find_parameter(name)
    label = f"{parameter.label} ({parameter.unit})" if parameter.unit else parameter.label
    shown = "days" if parameter.is_time_scale else Knob.shown
    return Knob(name, label, help or parameter.help, start, end, value, log=True, shown=shown)


def si_knob(name: str, label: str, help: str, unit: str, *positions: float) -> Knob:
    """A logarithmic slider that shows its value with an SI prefix."""
    power = "Math.floor(tick / 3 + 1e-9)"
    shown = f'Number((10**(tick - 3 * {power})).toPrecision(2)) + " " + "mµnpf"[-1 - {power}]'
    start, end, value = positions
    return Knob(name, label, help, start, end, value, 0.1, True, f'{shown} + "{unit}"')


def whole_knob(name: str, label: str, help: str, unit: str, *positions: float) -> Knob:
    start, end, value, step = positions
    return Knob(name, label, help, start, end, value, step, shown=f'tick.toFixed(0) + " {unit}"')


class Context(NamedTuple):
    """`loaded` is the data set that the other tabs show."""

    seed: int
    loaded: Series
    should_stop: ShouldStop


@dataclass(frozen=True)
class Scene:
    """`readout` is HTML. The other tabs can take on `pulsar`, with these `settings`."""

    drawing: Drawing
    readout: str
    pulsar: Pulsar
    settings: Mapping[str, Any]
    # The colour and the name of each posterior.
    key: tuple[tuple[str, str], ...] = ()


Values = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """`slug` names it in the page's address. `prose` is HTML with TeX between \\( and \\)."""

    slug: str
    title: str
    question: str
    prose: str
    controls: tuple[Knob | Pick, ...]
    show: Callable[[Values, Context], Scene]
    simulated: bool = True
