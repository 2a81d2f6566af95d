"""What a model of the star declares, and how that becomes a linear system."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.models.validation import check_declaration
from kfcore.parameters import Parameter, State
from kfcore.priors import Prior
from kfcore.statespace.dynamics import Dynamics

TORQUE_UNIT = "rad² s⁻³"
TORQUE_PRIOR = Prior.log_uniform(1e-30, 1e-16)
CRUST = State("crust", "Crust", symbol="Ωc", latex=r"\Omega_\mathrm{c}", is_spin=True)

Matrix = Sequence[Sequence[Any]] | Array
Values = Mapping[str, Any]

# Every model that has been defined, by name.
DEFINED: dict[str, type["Model"]] = {}


class Scales(NamedTuple):
    """What a model may know of the data. Times are in seconds, and the spin is in rad/s."""

    omega: float
    spindown: float
    span: float
    shortest_gap: float
    median_gap: float
    of_toas: bool
    # The prior on a white torque that suits this pulsar.
    torque_prior: Prior = TORQUE_PRIOR
    # The data's scatter over their typical error.
    contrast: float = math.inf

    @classmethod
    def of(cls, seconds: Array, omega: float, spindown: float, *, of_toas: bool) -> "Scales":
        """From the times of the observations."""
        gaps = np.diff(np.unique(seconds)) if np.ptp(seconds) else np.ones(1)
        times = float(gaps.sum()), float(gaps.min()), float(np.median(gaps))
        return cls(omega, spindown, *times, of_toas)

    def with_noise(self, apparent: float, contrast: float) -> "Scales":
        """Widen the torque's prior by whole decades, to reach 10⁴ each side of `apparent`."""
        decade = math.log10(min(max(apparent, 1e-45), 1e10))
        low, high = float(f"1e{math.floor(decade) - 4}"), float(f"1e{math.ceil(decade) + 4}")
        prior = Prior.log_uniform(min(TORQUE_PRIOR.low, low), max(TORQUE_PRIOR.high, high))
        return self._replace(torque_prior=prior, contrast=float(contrast))


class Ridge(NamedTuple):
    """The quantities that the crust alone cannot measure while all of `when_free` are, and why."""

    when_free: tuple[str, ...]
    names: tuple[str, ...]
    note: str


class Model:
    """A star whose states x follow dx/dt = drift() x + kicks() ξ, with white noises ξ.

    The first state is the crust's spin, about its steady spin-down. Each parameter is an attribute,
    which holds an array with an entry for each of many stars, so use NumPy's functions on it.
    Defining a subclass makes it available by its `name`.
    """

    name: ClassVar[str]
    # Fits the sentence "The data favour …".
    title: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]] = ()
    derived: ClassVar[tuple[Parameter, ...]] = ()
    # The states after the crust's spin.
    hidden: ClassVar[tuple[State, ...]] = ()
    ridge: ClassVar[Ridge | None] = None
    # If the spin-down itself wanders without bound, the data's slope is integrated out instead.
    has_mean_spindown: ClassVar[bool] = True
    # Whether `--start paper` applies. Otherwise the star always starts in equilibrium.
    has_paper_start: ClassVar[bool] = False
    # The parameter that is the time (s) in which a kick to the crust dies away, if one is.
    recovery_time: ClassVar[str | None] = None

    def drift(self) -> Matrix:
        """How each state's rate of change (a row) depends on each state (a column)."""
        raise InputError(f"The model {self.name} needs a drift() method.")

    def noise(self) -> Sequence[Any]:
        """The strength Q of each white noise, where ⟨ξ(t) ξ(t′)⟩ = Q δ(t − t′)."""
        raise InputError(f"The model {self.name} needs a noise() method.")

    def kicks(self) -> Matrix | None:
        """How much of each noise (a column) each state gets. By default, each has its own."""
        return None

    def derive(self) -> Mapping[str, Any]:
        """The values of the `derived` quantities, by name."""
        return {}

    @classmethod
    def default_priors(cls, scales: Scales) -> dict[str, Prior]:
        """The declared priors. That of a white torque is widened where a pulsar needs it."""
        declared = {p.name: p.prior for p in cls.parameters if p.prior is not None}
        return {n: scales.torque_prior if p == TORQUE_PRIOR else p for n, p in declared.items()}

    @classmethod
    def check_priors(cls, priors: Mapping[str, Prior], scales: Scales) -> None:
        """Refuse priors that reach stars which these data could not come from."""

    @classmethod
    def along_ridge(cls, values: Values, position: float) -> dict[str, float] | None:
        """The star whose crust behaves the same, with the ridge's first quantity at `position`."""
        return None

    def regime(self) -> NDArray[np.intp] | None:
        """For a model whose equations take several forms, a number for each star's form."""
        return None

    def spin(self) -> Sequence[float] | None:
        """The weights of the states in the crust's spin, if that is not just the first."""
        return None

    def __init_subclass__(cls) -> None:
        check_declaration(cls, DEFINED)
        DEFINED[cls.name] = cls

    def __init__(self, values: Values, scales: Scales) -> None:
        self.scales = scales
        for parameter in self.parameters:
            setattr(self, parameter.name, np.atleast_1d(np.asarray(values[parameter.name], float)))

    def __getattr__(self, name: str) -> Array:
        raise AttributeError(f"The model {type(self).name} declares no parameter {name!r}.")

    @classmethod
    def shown_states(cls) -> tuple[State, ...]:
        return tuple(state for state in cls.hidden if state.title)

    @classmethod
    def systems(cls, values: Values, scales: Scales) -> Iterator[tuple[Any, Dynamics]]:
        """The stars of a batch that share a form, as an index into it, and their dynamics."""
        star = cls(values, scales)
        if (regime := star.regime()) is None or (regime == regime[0]).all():
            yield slice(None), star.dynamics()
            return
        for form in np.unique(regime):
            index = np.flatnonzero(regime == form)
            part = {p.name: getattr(star, p.name)[index] for p in cls.parameters}
            yield index, cls(part, scales).dynamics()

    def dynamics(self) -> Dynamics:
        """The system, which shows the crust's spin and then the `shown_states`."""
        drift, varies = _stacked(self.drift())
        strengths = _stacked([self.noise()])[0][0]
        n, given = len(drift), self.kicks()
        kicks, kicks_vary = _stacked(np.eye(n) if given is None else given)
        shown = np.eye(n)[[0, *(i for i, state in enumerate(self.hidden, 1) if state.title)]]
        shown[0] = self.spin() or shown[0]
        is_rigid = not (varies or kicks_vary)
        spins = [0, *(i for i, state in enumerate(self.hidden, 1) if state.is_spin)]
        pull = drift[:, spins]
        if (np.abs(pull.sum(axis=1)) > 1e-9 * np.abs(pull).sum(axis=1)).any():
            # The spins return to a level, which then needs a state of its own.
            level = np.isin(np.arange(n), spins)
            return Dynamics(
                np.pad(drift, ((1, 0), (1, 0), (0, 0))), np.pad(kicks, ((1, 0), (0, 0), (0, 0))),
                strengths, np.column_stack([shown @ level, shown]), is_rigid,
            )  # fmt: skip
        # Only differences between spins matter. These have an equilibrium, and keep their digits.
        drift[:, 0] = 0.0
        for i in spins[1:]:
            drift[i], kicks[i] = drift[0] - drift[i], kicks[0] - kicks[i]
            drift[:, i] *= -1
            shown[:, 0] += shown[:, i]
            shown[:, i] *= -1
        return Dynamics(drift, kicks, strengths, shown, is_rigid)


def _stacked(rows: Matrix) -> tuple[Array, bool]:
    """A matrix of numbers and arrays as (rows, columns, B), and whether it holds any array."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2:
        return rows.astype(float)[..., None], False
    sizes = [len(x) for row in rows for x in row if isinstance(x, np.ndarray) and x.ndim]
    matrix = np.empty((len(rows), len(rows[0]), max(sizes, default=1)))
    for i, row in enumerate(rows):
        for j, entry in enumerate(row):
            matrix[i, j] = entry
    return matrix, bool(sizes)
