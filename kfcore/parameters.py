"""How a model or a term declares its quantities. Widgets, flags and tables derive from these."""

import math
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.priors import Prior

_LARGEST = 1e50
UNIT_OF_DATA = "unit of the data"

PriorLike = Prior | float | tuple[float, float]


def _name_defaults(declared: "Parameter | State") -> None:
    if not declared.symbol:
        object.__setattr__(declared, "symbol", declared.name)
    if not declared.latex:
        words = "".join(c if c.isascii() and c.isalnum() else r"\_" for c in declared.name)
        object.__setattr__(declared, "latex", rf"\mathrm{{{words}}}")


@dataclass(frozen=True)
class Parameter:
    """A quantity of a model. One that is `log` is positive, and is shown as its log₁₀.

    `prior` is a `Prior`, or a (low, high) pair that is flat on the parameter's own scale. A
    simulation uses `typical` unless told otherwise, or else the middle of the prior. No prior may
    reach outside `limits`.
    """

    name: str
    unit: str
    help: str
    prior: Prior | None = None
    _: KW_ONLY
    symbol: str = ""
    latex: str = ""
    log: bool = True
    may_be_zero: bool = False
    typical: float | None = None
    limits: tuple[float, float] = (-_LARGEST, _LARGEST)

    def __post_init__(self) -> None:
        _name_defaults(self)
        if self.prior is not None:
            object.__setattr__(self, "prior", self.read(self.name, self.prior))

    @property
    def key(self) -> str:
        """The name of the shown value, as in JSON output."""
        return f"log10_{self.name}" if self.log else self.name

    @property
    def label(self) -> str:
        return f"log₁₀ {self.symbol}" if self.log else self.symbol

    @property
    def is_time_scale(self) -> bool:
        """Whether it is a time of days or so, which reads better as such."""
        return self.log and self.unit == "s" and not self.may_be_zero

    def unit_for(self, data_unit: str) -> str:
        return data_unit if self.unit == UNIT_OF_DATA else self.unit

    def shown(self, values: Array) -> Array:
        return np.log10(values) if self.log else values

    def ranging(self, low: float, high: float) -> Prior:
        """A prior that is flat on this parameter's own scale."""
        return Prior(low, high, "log-uniform" if self.log else "uniform")

    def member(self, label: str) -> "Parameter":
        """One of a family, whose name, symbol and help have `{}` in place of the label."""
        name, symbol, text = (x.replace("{}", label) for x in (self.name, self.symbol, self.help))
        return replace(self, name=name, symbol=symbol, help=text, latex="")

    def read(self, key: str, value: PriorLike) -> Prior:
        """A prior from a number (fixed) or a pair. Under the key `log10_…` they are logarithms."""
        if isinstance(value, Prior) and key != self.name:
            raise InputError(f"A Prior holds values, not logarithms; give it as {self.name}.")
        if not isinstance(value, Prior):
            try:
                bounds = [float(x) for x in np.atleast_1d(value)]
                if key != self.name:
                    bounds = [math.pow(10, x) for x in bounds]
                value = Prior.fixed(*bounds) if len(bounds) == 1 else self.ranging(*bounds)
            except InputError as error:
                raise InputError(f"{key}: {error}") from error
            except OverflowError as error:
                raise InputError(f"{key} is {value}, far outside any physical range.") from error
            except (TypeError, ValueError) as error:
                text = f"{key} needs a number or a (low, high) pair, not {value}."
                raise InputError(text) from error
        self.check(value)
        return value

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
        if prior.low < self.limits[0] or prior.high > self.limits[1]:
            low, high = self.limits
            raise InputError(f"{self.name} must lie from {low:g} to {high:g}, but is {prior}.")


@dataclass(frozen=True)
class State:
    """Something that changes with time, which the filter follows and the tracks show.

    One that `is_spin` is in rad/s about the star's spin-down line, less any mean `lag` behind the
    crust, which names a parameter. One with no `title` is needed by the equations, but not shown.
    """

    name: str
    title: str = ""
    unit: str = "rad s⁻¹"
    _: KW_ONLY
    symbol: str = ""
    latex: str = ""
    is_spin: bool = False
    lag: str | None = None

    def __post_init__(self) -> None:
        _name_defaults(self)


SPINDOWN = Parameter(
    "spindown", "rad s⁻²", "The mean of dΩc/dt.",
    symbol="spin-down", latex=r"\langle\dot\Omega_\mathrm{c}\rangle", log=False,
    typical=-2.4472e-12,
)  # fmt: skip
EFAC = Parameter("efac", "", "A factor on every error bar.", typical=1.0)
EQUAD = Parameter(
    "equad", UNIT_OF_DATA,
    "Further white noise, added to every error bar in quadrature, in the unit of the data.",
    may_be_zero=True, typical=0.0,
)  # fmt: skip
ECORR = Parameter(
    "ecorr", "s", "Jitter: an error that is common to the TOAs of one observation.",
    may_be_zero=True, typical=1e-4,
)  # fmt: skip
DM_NOISE = Parameter(
    "dm_noise", "pc cm⁻³", "How far the dispersion measure wanders in a year, as a random walk.",
    symbol="ΔDM", latex=r"\Delta\mathrm{DM}", may_be_zero=True, typical=1e-2,
)  # fmt: skip
F2 = Parameter(
    "F2", "Hz s⁻²", "For a simulation: the second frequency derivative.", log=False, typical=2e-23
)
BACKEND_EFAC = Parameter("efac_{}", "", "A factor on the error bars of {}.", symbol="efac {}")
BACKEND_EQUAD = Parameter(
    "equad_{}", "s", "Further white noise for {}.", symbol="equad {}", may_be_zero=True
)
GLITCH_MJD = Parameter(
    "glitch{}_mjd", "MJD", "The epoch of glitch {}.", symbol="glitch {} epoch", log=False
)
GLITCH_TAU = Parameter(
    "glitch{}_tau",
    "s",
    "The e-folding time of a glitch's quickest recovery.",
    symbol="τd {}",
    typical=5e6,
)
GLITCH_RATIOS = tuple(
    Parameter(
        f"glitch{{}}_ratio{k}", "", f"How many times slower recovery {k} is than the one before.",
        symbol=f"τd {{}} ratio {k}", typical=5.0,
    )
    for k in (2, 3)
)  # fmt: skip
# A fit integrates these out, so only a simulation takes them.
GLITCH_SIZE = Parameter(
    "glitch{}_dnu_over_nu", "", "The whole step in frequency.", log=False, typical=1e-7
)
GLITCH_SLOPE = Parameter(
    "glitch{}_dnudot_over_nudot", "", "The lasting step in spin-down.", log=False, typical=1e-3
)
GLITCH_FRACTIONS = tuple(
    Parameter(f"glitch{{}}_fraction{k}", "", "The share that recovers.", log=False, typical=0.1)
    for k in ("", 2, 3)
)

# Those that belong to no model of the star. `{}` stands for any label.
COMMON: tuple[Parameter, ...] = (
    SPINDOWN,
    EFAC,
    EQUAD,
    F2,
    ECORR,
    DM_NOISE,
    BACKEND_EFAC,
    BACKEND_EQUAD,
)
COMMON += (GLITCH_MJD, GLITCH_TAU, *GLITCH_RATIOS, GLITCH_SIZE, GLITCH_SLOPE, *GLITCH_FRACTIONS)
