"""Every parameter and model, declared once. Widgets, flags and tables derive from these."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.priors import Prior


@dataclass(frozen=True)
class Parameter:
    """A quantity of the model. One that is `log` is positive, and is shown as its log₁₀."""

    name: str
    symbol: str
    latex: str
    unit: str
    help: str
    log: bool = True
    # The paper's prior. Each kind of data adapts it, and supplies those that are missing.
    prior: Prior | None = None
    may_be_zero: bool = False

    @property
    def key(self) -> str:
        """The name of the shown value, as in JSON output."""
        return f"log10_{self.name}" if self.log else self.name

    @property
    def label(self) -> str:
        return f"log₁₀ {self.symbol}" if self.log else self.symbol

    def unit_for(self, data_unit: str) -> str:
        return data_unit if self.unit == _UNIT_OF_DATA else self.unit

    def shown(self, values: Array) -> Array:
        return np.log10(values) if self.log else values

    def ranging(self, low: float, high: float) -> Prior:
        """A prior that is flat on this parameter's own scale."""
        return Prior(low, high, "log-uniform" if self.log else "uniform")

    def check(self, prior: Prior) -> None:
        """Refuse a prior that reaches values which the parameter cannot take."""
        may_touch_zero = self.may_be_zero or not prior.is_fixed
        if self.log and (prior.low < 0 or (prior.low == 0 and not may_touch_zero)):
            raise InputError(
                f"{self.name} must be positive, not {prior.low:g}; "
                f"to give a logarithm, write {self.key}."
            )
        if max(-prior.low, prior.high) > _LARGEST or (self.log and 0 < prior.low < 1 / _LARGEST):
            raise InputError(f"{self.name} is {prior}, far outside any physical range.")


_LARGEST = 1e50
_UNIT_OF_DATA = "unit of the data"
_NOISE_UNIT = "rad² s⁻³"
_NOISE_PRIOR = Prior.log_uniform(1e-30, 1e-16)


def _by_name(*parameters: Parameter) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}


PARAMETERS = _by_name(
    Parameter(
        "r", "r", "r", "",
        "The ratio τs/τc, which is the superfluid's moment of inertia over the crust's.",
        prior=Prior.log_uniform(1e-2, 1e2),
    ),
    Parameter(
        "tau", "τ", r"\tau", "s",
        "How long the crust and the superfluid take to return to corotation.",
        prior=Prior.log_uniform(1e5, 1e8),
    ),
    Parameter(
        "Qc", "Qc", r"Q_\mathrm{c}", _NOISE_UNIT,
        "The strength of the random torque on the crust.",
        prior=_NOISE_PRIOR, may_be_zero=True,
    ),
    Parameter(
        "Qs", "Qs", r"Q_\mathrm{s}", _NOISE_UNIT,
        "The strength of the random torque on the superfluid.",
        prior=_NOISE_PRIOR, may_be_zero=True,
    ),
    Parameter(
        "lag", "lag", r"\langle\Omega_\mathrm{c}-\Omega_\mathrm{s}\rangle", "rad s⁻¹",
        "The mean of Ωc − Ωs. The crust's spin alone says nothing about it.",
        log=False, prior=Prior.uniform(-1e-3, 1e-3),
    ),
    Parameter(
        "spindown", "spin-down", r"\langle\dot\Omega_\mathrm{c}\rangle", "rad s⁻²",
        "The mean of dΩc/dt.",
        log=False,
    ),
    Parameter("efac", "efac", r"\mathrm{efac}", "", "A factor on every error bar."),
    Parameter(
        "equad", "equad", r"\mathrm{equad}", _UNIT_OF_DATA,
        "Further white noise, added to every error bar in quadrature, in the unit of the data.",
        may_be_zero=True,
    ),
)  # fmt: skip

DERIVED = _by_name(
    Parameter("tau_c", "τc", r"\tau_\mathrm{c}", "s", "The crust's coupling time, τ (1 + r) / r."),
    Parameter("tau_s", "τs", r"\tau_\mathrm{s}", "s", "The superfluid's coupling time, τ (1 + r)."),
    Parameter(
        "Qinf", "Q∞", r"Q_\infty", _NOISE_UNIT,
        "The random walk of the whole star, (Qc + r² Qs) / (1 + r)².",
    ),
    Parameter("A", "A", "A", "", "The one-sided power-law amplitude of the residuals, from Qc."),
)  # fmt: skip

QUANTITIES = PARAMETERS | DERIVED


@dataclass(frozen=True)
class Model:
    """A special case of the two-component star: `pinned` holds the values that make it so."""

    name: str
    title: str
    pinned: Mapping[str, float]
    derived: tuple[str, ...]

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for name in PARAMETERS if name not in self.pinned)

    @property
    def has_superfluid(self) -> bool:
        return "r" not in self.pinned


# With r = 0 the crust feels no superfluid, and any ordinary τ and Qs give the same likelihood.
_RIGID = {"r": 0.0, "tau": 1e9, "Qs": 1e-24, "lag": 0.0}

MODELS = {
    model.name: model
    for model in (
        Model("white", "no spin noise", {**_RIGID, "Qc": 0.0}, ()),
        Model("one", "one component", _RIGID, ("A",)),
        Model("two", "two components", {}, tuple(DERIVED)),
    )
}

PriorLike = Prior | float | tuple[float, float]


def read_prior(key: str, value: PriorLike) -> tuple[str, Prior]:
    """A parameter's name and prior, from a number (fixed) or a (low, high) pair.

    Under a key such as `log10_tau` the numbers are logarithms.
    """
    parameter = PARAMETERS.get(key.removeprefix("log10_"))
    if parameter is None or key not in (parameter.name, parameter.key):
        raise InputError(f"There is no parameter {key!r}; choose from {', '.join(PARAMETERS)}.")
    if isinstance(value, Prior) and key != parameter.name:
        raise InputError(f"A Prior holds values, not logarithms; give it as {parameter.name}.")
    if not isinstance(value, Prior):
        try:
            bounds = [float(x) for x in np.atleast_1d(value)]
            if key != parameter.name:
                bounds = [math.pow(10, x) for x in bounds]
            value = Prior.fixed(*bounds) if len(bounds) == 1 else parameter.ranging(*bounds)
        except InputError as error:
            raise InputError(f"{key}: {error}") from error
        except OverflowError as error:
            raise InputError(f"{key} is {value}, far outside any physical range.") from error
        except (TypeError, ValueError) as error:
            raise InputError(f"{key} needs a number or a (low, high) pair, not {value}.") from error
    parameter.check(value)
    return parameter.name, value
