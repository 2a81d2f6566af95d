"""The two-component star, with torques that have a memory."""

from typing import Any

from kfcore.models.model import Matrix
from kfcore.models.two import QINF, SUPERFLUID, TAU_C, TAU_S, Two, coupling_rates
from kfcore.parameters import Parameter, State
from kfcore.priors import Prior

TAU_N = Parameter(
    "tau_n", "s", "How long each random torque keeps its direction.", Prior.log_uniform(1e4, 1e8),
    symbol="τn", latex=r"\tau_\mathrm{n}", typical=2e6,
)  # fmt: skip


class Coloured(Two):
    """`two`, with each white torque ξ replaced by η, where dη/dt = (ξ − η) / τn.

    The crust's spectrum is that of `two` over 1 + ω² τn².
    """

    name = "coloured"
    title = "two components with coloured torques"
    parameters = (*Two.parameters, TAU_N)
    derived = (TAU_C, TAU_S, QINF)
    hidden = (
        SUPERFLUID,
        State("torque", "Torque on the crust", "rad s⁻²", symbol="ηc", latex=r"\eta_\mathrm{c}"),
        State("superfluid_torque"),
    )
    has_paper_start = False

    def drift(self) -> Matrix:
        (c, s), n = coupling_rates(self.r, self.tau), 1 / self.tau_n
        return [
            [-c, c, 1, 0],
            [s, -s, 0, 1],
            [0, 0, -n, 0],
            [0, 0, 0, -n],
        ]

    def noise(self) -> list[Any]:
        return [0, 0, self.Qc / self.tau_n**2, self.Qs / self.tau_n**2]

    def derive(self) -> dict[str, Any]:
        # The spectrum never falls as a random walk's, so there is no amplitude A.
        return {name: value for name, value in super().derive().items() if name != "A"}
