"""A rigid star whose spin-down swings."""

import math
from typing import Any

import numpy as np

from kfcore.models.model import Matrix, Model, Scales
from kfcore.models.one import QC
from kfcore.parameters import Parameter, State
from kfcore.priors import Prior

_MOST_CYCLES = 100


class Periodic(Model):
    """`one`, with a damped oscillator x added to the spin-down.

        dΩc/dt = x + ξc
        d²x/dt² + (ω/q) dx/dt + ω² x = white noise,  with ω = 2π / period

    The noise is such that x has the rms `swing`.
    """

    name = "periodic"
    title = "a swinging spin-down"
    parameters = (
        QC,
        Parameter("period", "s", "The period of the swing.", latex="P", typical=2e7),
        Parameter(
            "quality", "", "The swing keeps its phase for about this many radians.",
            Prior.log_uniform(2, 200), symbol="q", latex="q", typical=10.0,
        ),
        Parameter(
            "swing", "rad s⁻²", "The rms change in the spin-down.", may_be_zero=True, typical=4e-15
        ),
    )  # fmt: skip
    hidden = (
        State("swing", "Swing in the spin-down", "rad s⁻²", symbol="x", latex="x"),
        State("swing_rate"),
    )

    def drift(self) -> Matrix:
        # The last state is (dx/dt) / ω.
        omega = 2 * np.pi / self.period
        return [
            [0, 1, 0],
            [0, 0, omega],
            [0, -omega, -omega / self.quality],
        ]

    def noise(self) -> list[Any]:
        return [self.Qc, 0, 4 * np.pi * self.swing**2 / (self.period * self.quality)]

    @classmethod
    def default_priors(cls, scales: Scales) -> dict[str, Prior]:
        """Periods that the data can follow, and swings that rival any torque in Qc's prior."""
        shortest = min(max(scales.span / _MOST_CYCLES, 3 * scales.median_gap), scales.span / 4)
        shortest, longest = (float(f"{time:.2g}") for time in (shortest, scales.span))
        torque = scales.torque_prior
        swings = math.sqrt(torque.low / longest), math.sqrt(torque.high / shortest)
        return super().default_priors(scales) | {
            "period": Prior.log_uniform(shortest, longest),
            "swing": Prior.log_uniform(*(float(f"1e{math.log10(x):.0f}") for x in swings)),
        }
