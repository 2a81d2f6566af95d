"""F2, a steady change in the spin-down."""

import math

import numpy as np

from kfcore.data import DAY, Array, Notice, Series, Toas
from kfcore.likelihood.terms.term import Fitted, Term
from kfcore.likelihood.track import Estimate
from kfcore.models.model import Values

# The prior's width, in units of the F2 that would account for all of the data's scatter.
_WIDTH = 30


class Braking(Term):
    """The phase gains F2 t³/6 about `epoch_mjd`, under a Gaussian prior of zero mean."""

    n_amplitudes = 1

    def __init__(self, data: Series, epoch_mjd: float, scatter: float) -> None:
        self._epoch_mjd, span = epoch_mjd, data.span_days * DAY
        # What a unit F2 leaves once F0 and F1 are fitted: a Legendre polynomial.
        if isinstance(data, Toas):
            unit_rms = span**3 / (120 * math.sqrt(7)) * math.tau / data.reference.omega
        else:
            unit_rms = span**2 / (12 * math.sqrt(5)) * math.tau
        self.width = _WIDTH * scatter / unit_rms
        self.notices = (Notice(f"The prior on F2 is Gaussian, 0 ± {self.width:.2g} Hz s⁻²."),)

    def shapes(self, values: Values, mjd: Array, derivative: int) -> Array:
        power = 3 - derivative
        return (((mjd - self._epoch_mjd) * DAY) ** power / math.factorial(power))[:, None, None]

    def amplitudes(self, values: Values) -> tuple[Array, Array]:
        return np.zeros((1, 1)), np.full((1, 1), self.width)

    def estimates(self, values: Values, fitted: Fitted) -> tuple[Estimate, ...]:
        (f1, f2), covariance = fitted.mean.tolist(), fitted.covariance
        found = [Estimate("F2", f2, math.sqrt(covariance[1, 1]), "Hz s⁻²", self._epoch_mjd)]
        if f1:
            gradient = np.array([-2 * f2 / f1, 1.0]) * fitted.f0 / f1**2
            index, error = fitted.f0 * f2 / f1**2, math.sqrt(gradient @ covariance @ gradient)
            found.append(Estimate("braking_index", index, error, "", self._epoch_mjd))
        return tuple(found)
