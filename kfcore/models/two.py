"""The two-component star of O'Neill, Meyers & Melatos (2024)."""

import math
from typing import Any, ClassVar

from kfcore.data import Array
from kfcore.models.model import TORQUE_PRIOR, TORQUE_UNIT, Matrix, Model, Ridge, Scales, Values
from kfcore.models.one import AMPLITUDE, QC, power_law_amplitude
from kfcore.parameters import Parameter, State
from kfcore.priors import Prior

RATIO = Parameter(
    "r", "", "The ratio τs/τc, which is the superfluid's moment of inertia over the crust's.",
    Prior.log_uniform(1e-2, 1e2), latex="r", typical=3.0,
)  # fmt: skip
TAU = Parameter(
    "tau", "s", "How long the crust and the superfluid take to return to corotation.",
    Prior.log_uniform(1e5, 1e8), symbol="τ", latex=r"\tau", typical=1e7,
)  # fmt: skip
QS = Parameter(
    "Qs", TORQUE_UNIT, "The strength of the random torque on the superfluid.", TORQUE_PRIOR,
    latex=r"Q_\mathrm{s}", may_be_zero=True, typical=2e-22,
)  # fmt: skip
LAG = Parameter(
    "lag", "rad s⁻¹", "The mean of Ωc − Ωs. The crust's spin alone says nothing about it.",
    Prior.uniform(-1e-3, 1e-3), log=False, typical=-1e-5,
    latex=r"\langle\Omega_\mathrm{c}-\Omega_\mathrm{s}\rangle",
)  # fmt: skip
TAU_C = Parameter(
    "tau_c", "s", "The crust's coupling time, τ (1 + r) / r.", symbol="τc", latex=r"\tau_\mathrm{c}"
)
TAU_S = Parameter(
    "tau_s", "s", "The superfluid's coupling time, τ (1 + r).",
    symbol="τs", latex=r"\tau_\mathrm{s}",
)  # fmt: skip
QINF = Parameter(
    "Qinf", TORQUE_UNIT, "The random walk of the whole star, (Qc + r² Qs) / (1 + r)².",
    symbol="Q∞", latex=r"Q_\infty",
)  # fmt: skip
SUPERFLUID = State(
    "superfluid", "Hidden superfluid",
    symbol="Ωs", latex=r"\Omega_\mathrm{s}", is_spin=True, lag="lag",
)  # fmt: skip


def coupling_rates(r: Array, tau: Array) -> tuple[Array, Array]:
    """1/τc and 1/τs."""
    fluid = 1 / ((1 + r) * tau)
    return r * fluid, fluid


def long_term_noise(r: Any, qc: Any, qs: Any) -> Any:
    """Q∞, the random walk of the star as a whole."""
    return (qc + r**2 * qs) / (1 + r) ** 2


class Two(Model):
    """A crust and a superfluid, each with a white torque, and coupled by friction.

        dΩc/dt = −(Ωc − Ωs) / τc + ξc
        dΩs/dt = −(Ωs − Ωc) / τs + ξs

    The crust's spectrum is Q∞/ω² + (Qc − Q∞)/(ω² + τ⁻²), so it knows r and Qs only through Q∞.
    """

    name = "two"
    title = "two components"
    parameters: ClassVar[tuple[Parameter, ...]] = (RATIO, TAU, QC, QS, LAG)
    derived: ClassVar[tuple[Parameter, ...]] = (TAU_C, TAU_S, QINF, AMPLITUDE)
    hidden: ClassVar[tuple[State, ...]] = (SUPERFLUID,)
    has_paper_start = True
    recovery_time = TAU.name
    ridge = Ridge(
        ("r", "Qs"),
        ("r", "Qs", "tau_c", "tau_s"),
        "The crust's spin measures τ, Qc and Q∞ at best. What is said of r, Qs, τc and τs depends "
        "on the priors along that ridge.",
    )

    def drift(self) -> Matrix:
        c, s = coupling_rates(self.r, self.tau)
        return [[-c, c], [s, -s]]

    def noise(self) -> list[Any]:
        return [self.Qc, self.Qs]

    def derive(self) -> dict[str, Array]:
        return {
            "tau_c": self.tau * (1 + self.r) / self.r,
            "tau_s": self.tau * (1 + self.r),
            "Qinf": long_term_noise(self.r, self.Qc, self.Qs),
            "A": power_law_amplitude(self.Qc, self.scales.omega),
        }

    @classmethod
    def default_priors(cls, scales: Scales) -> dict[str, Prior]:
        priors = super().default_priors(scales)
        # A star that slows quickly can hold a larger lag.
        if (reach := abs(scales.spindown) * priors["tau"].high) > priors["lag"].high:
            reach = float(f"1e{math.ceil(math.log10(reach))}")
            priors["lag"] = Prior.uniform(-reach, reach)
        return priors

    @classmethod
    def along_ridge(cls, values: Values, position: float) -> dict[str, float] | None:
        whole = long_term_noise(values["r"], values["Qc"], values["Qs"])
        qs = (whole * (1 + position) ** 2 - values["Qc"]) / position**2
        return {**values, "r": position, "Qs": qs} if qs >= 0 else None
