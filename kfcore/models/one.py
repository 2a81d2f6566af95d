"""A rigid star."""

import numpy as np

from kfcore.data import YEAR, Array
from kfcore.models.model import TORQUE_PRIOR, TORQUE_UNIT, Matrix, Model
from kfcore.parameters import Parameter

QC = Parameter(
    "Qc", TORQUE_UNIT, "The strength of the random torque on the crust.", TORQUE_PRIOR,
    latex=r"Q_\mathrm{c}", may_be_zero=True, typical=1.5e-24,
)  # fmt: skip
AMPLITUDE = Parameter(
    "A", "", "The one-sided power-law amplitude of the residuals, from Qc.", latex="A"
)


def power_law_amplitude(torque: Array | float, omega: float) -> Array:
    """A in the one-sided spectrum of residuals A² / (12π² f_yr³) · (f / f_yr)⁻⁴."""
    return np.asarray(np.sqrt(1.5 * YEAR * torque) / (np.pi * omega))


class One(Model):
    """A random walk in spin: dΩc/dt = ξc, where the white torque ξc has the strength Qc."""

    name = "one"
    title = "one component"
    parameters = (QC,)
    derived = (AMPLITUDE,)

    def drift(self) -> Matrix:
        return [[0]]

    def noise(self) -> list[Array]:
        return [self.Qc]

    def derive(self) -> dict[str, Array]:
        return {"A": power_law_amplitude(self.Qc, self.scales.omega)}
