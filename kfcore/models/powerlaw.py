"""The field's usual description of timing noise, with no physics."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kfcore.data import YEAR, Array
from kfcore.errors import InputError
from kfcore.models.model import Matrix, Model, Scales
from kfcore.models.one import power_law_amplitude
from kfcore.parameters import Parameter
from kfcore.priors import Prior

# Each mode is this much faster than the last, in e-folds. The spectrum ripples by 2 exp(−π²/this).
_SPACING = 1.45
_SLOWEST = 0.6
# A mode so much slower than the rest stands for all that the span cannot tell from a constant.
_FROZEN = 2e-4
_STEEPEST, _FLATTEST_SPIN = 7 - 1e-6, 3 + 1e-6

INDEX = Parameter(
    "gamma", "", "How steeply the residuals' spectrum falls. A random walk has 4.",
    symbol="γ", latex=r"\gamma", log=False, typical=4.9, limits=(2, 7),
)  # fmt: skip


class PowerLaw(Model):
    """Residuals with the one-sided spectrum A² / (12π² f_yr³) · (f / f_yr)^−γ, with no cut-off.

    Write γ = 2p + 2α, with p whole and α from 0 to 1. The p-th derivative of the phase then has the
    spectrum ω^−2α, which is a sum of damped modes at all rates λ:

        ω^−2α = (2 sin πα / π) ∫ λ^(2−2α) / (ω² + λ²) d ln λ

    The trapezoid rule gives a few modes across the data's time-scales. Those beyond each end are
    gathered into one more, which matches their first two moments. At γ = 4 this is `one`, exactly.
    """

    name = "powerlaw"
    title = "a power law"
    parameters = (
        Parameter("A", "", "The amplitude of the residuals at one cycle a year.",
                  latex="A", typical=1.2e-10),
        INDEX,
    )  # fmt: skip
    has_mean_spindown = False

    @classmethod
    def default_priors(cls, scales: Scales) -> dict[str, Prior]:
        ends = scales.torque_prior.low, scales.torque_prior.high
        return {
            "A": Prior.log_uniform(*power_law_amplitude(np.array(ends), scales.omega)),
            "gamma": Prior.uniform(2 if scales.of_toas else 3, 7),
        }

    @classmethod
    def check_priors(cls, priors: Mapping[str, Prior], scales: Scales) -> None:
        if not scales.of_toas and (priors["gamma"].low < 3 or priors["gamma"].high <= 3):
            raise InputError("The spin has no finite variance unless gamma is above 3; fit TOAs.")

    @cached_property
    def _gamma(self) -> Array:
        return self.gamma.clip(2 if self.scales.of_toas else _FLATTEST_SPIN, _STEEPEST)

    def regime(self) -> NDArray[np.intp]:
        return (self._gamma // 2).astype(np.intp)

    @cached_property
    def _order(self) -> int:
        return int(self._gamma[0] // 2)

    @cached_property
    def _ladder(self) -> Array:
        """The rates of the modes. Close pairs matter more in rough or precise data."""
        scales = self.scales
        integrals = self._order - (not scales.of_toas)
        reach, finest = ((8, 1e-4), (8, 3e-2), (1.5, 0.3), (1.5, 1))[integrals]
        reach *= min(max(scales.contrast / 100, 1), 20) ** (1 / max(integrals, 1))
        fastest = reach / max(scales.shortest_gap, finest * scales.median_gap)
        count = math.ceil(math.log(fastest * scales.span / _SLOWEST) / _SPACING) + 1
        return _SLOWEST / scales.span * np.exp(_SPACING * np.arange(max(count, 2)))

    @cached_property
    def _rates(self) -> Array:
        """The ladder, with the modes that stand for its two ends where they need to decay."""
        ladder = self._ladder
        ends = {1: [ladder[-1] * 300], 2: [], 3: [ladder[0] * _FROZEN]}[self._order]
        return np.concatenate([ladder, ends])

    # The states are the spin, then (above γ = 4) a free part of the spin-down, then the modes.
    def drift(self) -> Matrix:
        first = min(self._order, 2)
        drift = np.diag(np.concatenate([np.zeros(first), -self._rates]))
        if self._order > 1:
            drift[0, 1] = drift[self._order - 2, first:] = 1
        return drift

    def spin(self) -> list[float] | None:
        return [1.0] * (1 + len(self._rates)) if self._order == 1 else None

    def kicks(self) -> Matrix:
        kicks = np.eye(min(self._order, 2) + len(self._rates))
        return kicks[:, 1:] if self._order == 3 else kicks

    def noise(self) -> list[Array]:
        order, rates = self._order, self._ladder[:, None]
        alpha = self._gamma / 2 - order
        torque = (self.A / power_law_amplitude(1.0, self.scales.omega)) ** 2
        level = torque * (2 * np.pi / YEAR) ** (self._gamma - 4)
        sine = np.sin(np.pi * alpha) / np.pi
        weights = 2 * _SPACING * level * rates ** (2 - 2 * alpha)
        modes = sine * weights

        def beyond(end: int, power: int) -> Array:
            """Σ weight × (λ / λ_end)^power over the modes past one end of the ladder."""
            step = (2 - 2 * alpha + power) * _SPACING * (1 if end == 0 else -1)
            # At a whole α both the sine and the step vanish, and the ratio is finite.
            ratio = np.full(len(alpha), 1 / (2 * _SPACING))
            return weights[end] * np.divide(sine, np.expm1(step), out=ratio, where=step != 0)

        modes[-1] += (shifted := beyond(-1, -4))
        white = (beyond(-1, -2) - shifted) / rates[-1] ** 2
        if order == 3:
            # F2 is not fitted, so the variance of the slow modes matters, as well as their drift.
            drift, variance = beyond(0, 0), beyond(0, -1)
            frozen = (variance - drift) * _FROZEN / (1 - _FROZEN)
            modes[0] = np.maximum(modes[0] + drift - frozen, 0.0)
            return [white, *modes, frozen]
        modes[0] += (lowered := beyond(0, 2))
        walk = beyond(0, 0) - lowered
        if order == 2:
            return [white, walk, *modes]
        fast = self._rates[-1]
        if self.scales.of_toas:
            return [walk, *modes, white * fast**2]
        # A measured spin sees the variance of the fast modes, and not their low frequencies.
        return [walk, *modes, (beyond(-1, -1) - shifted) * fast / rates[-1]]
