"""What a lesson is: some controls, and a pure function from their values to a picture."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from kfcore.data import Pulsar, Series
from kfcore.errors import InputError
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

    @property
    def key(self) -> str:
        """Its name in the page's address."""
        return f"log10_{self.name}" if self.log else self.name

    def parse(self, text: str) -> float:
        """A position, from the address."""
        whole = isinstance(self.step, int)
        with suppress(ValueError):
            if self.start <= (position := int(text) if whole else float(text)) <= self.end:
                return position
        kind = "a whole number" if whole else "a number"
        raise InputError(f"{self.key} is {kind} from {self.start} to {self.end}, not {text!r}.")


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

    @property
    def key(self) -> str:
        return self.name

    def parse(self, text: str) -> str:
        if text not in self.options.values():
            raise InputError(f"{self.key} is {' or '.join(self.options.values())}, not {text!r}.")
        return text


Control = Knob | Pick


def read_address(controls: Sequence[Control], query: Mapping[str, str]) -> dict[str, Any]:
    """The positions that an address gives, by the controls' names."""
    by_key = {control.key: control for control in controls}
    if unknown := [key for key in query if key not in by_key]:
        known = f"; it has {', '.join(by_key)}" if by_key else ""
        raise InputError(f"This lesson has no setting {unknown[0]!r}{known}.")
    return {by_key[key].name: by_key[key].parse(text) for key, text in query.items()}


def write_address(controls: Sequence[Control], positions: Mapping[str, Any]) -> dict[str, str]:
    """Only what has been moved, which keeps a link short."""

    def text(position: float | str) -> str:
        return position if isinstance(position, str) else f"{round(position, 6):z.12g}"

    written = ((control, text(positions[control.name])) for control in controls)
    return {control.key: now for control, now in written if now != text(control.value)}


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


class Prediction(NamedTuple):
    """What is asked first. `right` counts `choices` from 0, and `answer` follows the prose."""

    prompt: str
    choices: tuple[str, ...]
    right: int
    answer: str


@dataclass(frozen=True, kw_only=True)
class Lesson:
    """`slug` names it in the page's address. `prose` is HTML with TeX between \\( and \\).

    Until the prediction is made, only the prose and the top row of the picture are shown.
    """

    slug: str
    title: str
    question: str
    prose: str
    prediction: Prediction | None = None
    controls: tuple[Control, ...]
    show: Callable[[Values, Context], Scene]
    simulated: bool = True
