"""A crust with two superfluids."""

from dataclasses import replace

from kfcore.data import Array
from kfcore.models.model import Matrix, Model, Ridge, Scales
from kfcore.models.two import QINF, QS, RATIO, SUPERFLUID, TAU, Two, coupling_rates
from kfcore.parameters import State
from kfcore.priors import Prior


class Three(Model):
    """Each superfluid is coupled to the crust as in `two`, and not to the other.

    dΩc/dt  = −(Ωc − Ωs) / τc − (Ωc − Ωs₂) / τc₂ + ξc
    dΩs/dt  = −(Ωs − Ωc) / τs + ξs
    dΩs₂/dt = −(Ωs₂ − Ωc) / τs₂ + ξs₂
    """

    name = "three"
    title = "three components"
    parameters = (
        *Two.parameters,
        replace(RATIO, name="r2", symbol="r₂", latex="r_2", typical=0.5,
                help="The second superfluid's moment of inertia over the crust's."),
        replace(TAU, name="tau2", symbol="τ₂", latex=r"\tau_2", typical=1e6,
                help="How long the second superfluid, were it alone, would take to corotate."),
        replace(QS, name="Qs2", symbol="Qs₂", latex=r"Q_\mathrm{s2}", typical=1e-23,
                help="The strength of the random torque on the second superfluid."),
    )  # fmt: skip
    derived = (replace(QINF, help="The random walk of the whole star."),)
    hidden = (
        SUPERFLUID,
        State(
            "superfluid2", "Second superfluid",
            symbol="Ωs₂", latex=r"\Omega_\mathrm{s2}", is_spin=True,
        ),
    )  # fmt: skip
    ridge = Ridge(
        ("r", "Qs"),
        ("r", "tau", "Qs", "r2", "tau2", "Qs2"),
        "The crust's spin measures five combinations of these seven parameters at best, and the "
        "two superfluids can trade places. All but Qc and Q∞ depend on the priors.",
    )

    def drift(self) -> Matrix:
        (c, s), (c2, s2) = coupling_rates(self.r, self.tau), coupling_rates(self.r2, self.tau2)
        return [
            [-c - c2, c, c2],
            [s, -s, 0],
            [s2, 0, -s2],
        ]

    def noise(self) -> list[Array]:
        return [self.Qc, self.Qs, self.Qs2]

    def derive(self) -> dict[str, Array]:
        torques = self.Qc + self.r**2 * self.Qs + self.r2**2 * self.Qs2
        return {"Qinf": torques / (1 + self.r + self.r2) ** 2}

    @classmethod
    def default_priors(cls, scales: Scales) -> dict[str, Prior]:
        return super().default_priors(scales) | Two.default_priors(scales)
