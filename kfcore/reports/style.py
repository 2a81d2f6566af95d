"""One colour per quantity, and axes in readable units, for every figure and for the dashboard."""

import math

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.models import One, Periodic, PowerLaw, Two, White
from kfcore.parameters import State
from kfcore.results.text import power_of_ten

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
CRUST = "#0072B2"
SUPERFLUID = "#D55E00"
POSTERIOR = "#00795C"
OVERLAY = "#CC79A7"
HIGHLIGHT = "#E69F00"
DATA = "#2B3440"
PRIOR = "#9AA5B1"
TRUTH = "#000000"

_MODEL_COLOURS = {
    White.name: PRIOR, One.name: CRUST, Two.name: SUPERFLUID, PowerLaw.name: POSTERIOR,
    Periodic.name: OVERLAY,
}  # fmt: skip

# An error of this many times the median.
_VAGUE = 12
_PREFIXES = {-18: "a", -15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: ""}


def state_colour(state: State) -> str:
    """That of a hidden state."""
    return SUPERFLUID if state.is_spin else POSTERIOR


def precise(errors: Array) -> NDArray[np.bool_]:
    """The points that should set an axis's scale. One vast error bar would flatten the rest."""
    return errors <= _VAGUE * (np.median(errors) if len(errors) else 0.0)


def _exponent(values: Array | float) -> int:
    largest = float(np.max(np.abs(values), initial=0.0))
    return math.floor(math.log10(largest)) if largest > 0 else 0


def si_scale(values: Array | float, unit: str) -> tuple[float, str]:
    """A factor that brings the values between 1 and 1000, and the unit that they are then in."""
    exponent = min(max(3 * (_exponent(values) // 3), min(_PREFIXES)), 0)
    return 10.0**-exponent, _PREFIXES[exponent] + unit


def axis_scale(values: Array, unit: str) -> tuple[float, float, str]:
    """An offset and a factor for an axis that shows (values − offset) × factor, and its unit.

    The offset is zero unless the values differ only in their fifth digit or beyond. It is then
    named at the end of the unit.
    """
    offset, note = 0.0, ""
    if 0 < np.ptp(values) < 1e-4 * np.max(np.abs(values)):
        digits = _exponent(values) - _exponent(np.ptp(values))
        text = f"{np.median(values):.{max(digits - 1, 0)}e}"
        offset, note = float(text), f", from {text.replace('-', '−')}"
    exponent = _exponent(values - offset)
    if -2 <= exponent <= 3:
        return offset, 1.0, unit + note
    return offset, 10.0**-exponent, f"{power_of_ten(exponent)} {unit}".strip() + note


def model_colour(model: str) -> str:
    """That of a model of the star, wherever several are drawn together."""
    return _MODEL_COLOURS.get(model, DATA)
