"""A dispersion measure that wanders."""

from dataclasses import replace

import numpy as np

from kfcore.data import Array, Notice, Toas
from kfcore.errors import InputError
from kfcore.likelihood.terms.term import Term, Wander
from kfcore.parameters import DM_NOISE, State
from kfcore.priors import Prior

# Seconds of delay at 1 MHz for 1 pc cm⁻³, by the convention of tempo and tempo2.
_DELAY = 1 / 2.41e-4
# With delays within this share of each other, the TOAs are as good as one band.
_ONE_BAND = 0.15
DM = State("dm", "Change in DM", DM_NOISE.unit, symbol="ΔDM", latex=DM_NOISE.latex)


def dispersion_delay(frequency_mhz: Array) -> Array:
    """Seconds per pc cm⁻³. A frequency of zero stands for an infinite one."""
    return _DELAY / np.where(frequency_mhz > 0, frequency_mhz, np.inf) ** 2


def has_several_bands(toas: Toas) -> bool:
    """Whether more than a stray few TOAs are delayed differently from the rest."""
    if toas.frequency_mhz is None:
        return False
    low, high = np.quantile(dispersion_delay(toas.frequency_mhz), [0.03, 0.97])
    return bool(high - low > _ONE_BAND * high)


class Dispersion(Term):
    """A random walk in DM, which delays each TOA as its radio frequency to the power −2."""

    def __init__(self, toas: Toas) -> None:
        if toas.frequency_mhz is None or not toas.frequency_mhz.any():
            raise InputError(f"DM noise needs radio frequencies, and {toas.name}'s TOAs have none.")
        self.parameters = (replace(DM_NOISE, prior=Prior.log_uniform(1e-7, 10)),)
        self.wanders = (Wander(dispersion_delay(toas.frequency_mhz), None, DM_NOISE.name, DM),)
        if not has_several_bands(toas):
            text = (
                "These TOAs lie in one radio band, so a wandering DM cannot be told apart from "
                "noise in the star's rotation."
            )
            self.notices = (Notice(text, "warning"),)
