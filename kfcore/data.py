"""Data sets, as immutable values.

A star spins at about 50 rad/s and is measured to 1e-9, or to 1e-15 in simulations. Every series
is therefore held as residuals about a `SpinLine`, never as absolute values.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from kfcore.display import Displayed, Summary
from kfcore.errors import InputError

Array = NDArray[np.float64]

DAY = 86400.0
YEAR = 365.25 * DAY
# A longer pause than this ends an observation, and so does reaching this length.
_PAUSE_DAYS, _LONGEST_OBSERVATION_DAYS = 1 / 24, 0.5


@dataclass(frozen=True)
class Notice:
    """A repair, an assumption or a doubt. A warning means that the result may be wrong."""

    text: str
    level: Literal["info", "warning"] = "info"

    def __str__(self) -> str:
        return f"Warning: {self.text}" if self.level == "warning" else self.text


def warnings_in(notices: Iterable[Notice]) -> list[str]:
    return [notice.text for notice in notices if notice.level == "warning"]


@dataclass(frozen=True)
class SpinLine:
    """The reference Ω(t) = omega + spindown (t − epoch), in rad/s and rad/s²."""

    epoch_mjd: float
    omega: float
    spindown: float

    def seconds(self, mjd: Array) -> Array:
        """Time since the epoch."""
        return (mjd - self.epoch_mjd) * DAY


class Recovery(NamedTuple):
    """A step in frequency (Hz) that decays with an e-folding time of `days`."""

    step: float
    days: float


class Glitch(NamedTuple):
    """A glitch as tempo2 writes it: lasting steps in phase (turns), F0, F1 and F2, in SI units."""

    mjd: float
    phase: float = 0.0
    f0: float = 0.0
    f1: float = 0.0
    f2: float = 0.0
    recoveries: tuple[Recovery, ...] = ()


class TimingFiles(NamedTuple):
    """A par and a tim file as they were understood, from which they can be written again.

    `model` holds the lines that PINT was given, with the spin that they imply, and `settings` the
    par file's others. A jump is its name, its choice of TOAs, its seconds and whether it is free.
    `turns` are added to the phases of `toas`, which are lines of a tim file.
    """

    model: tuple[str, ...]
    tcb: bool
    omega: float
    spindown: float
    settings: tuple[str, ...]
    jumps: tuple[tuple[str, str, float, bool], ...]
    toas: tuple[str, ...]
    turns: Array


@dataclass(frozen=True, eq=False)
class Truth:
    """What a simulation knows: its model and parameters, and the paths of its states, by name.

    Spins are in rad/s about the reference line, less any mean lag.
    """

    model: str
    parameters: Mapping[str, float]
    derived: Mapping[str, float]
    mjd: Array
    crust: Array
    hidden: Mapping[str, Array]

    @property
    def superfluid(self) -> Array:
        """In a star with none of its own, the whole interior turns with the crust."""
        return self.hidden.get("superfluid", self.crust)

    def values_for(self, model: str) -> dict[str, float]:
        """What a fit should find. A derived quantity means something else in another model."""
        return {**self.parameters, **(self.derived if model == self.model else {})}


@dataclass(frozen=True, eq=False, kw_only=True)
class Series(Displayed):
    """Measurements in time order, with 1σ errors."""

    # The fields that hold one entry per measurement.
    columns: ClassVar[tuple[str, ...]] = ("mjd", "residual", "error")
    noun: ClassVar[str]
    unit: ClassVar[str]

    name: str
    mjd: Array
    residual: Array
    error: Array
    reference: SpinLine
    notices: tuple[Notice, ...] = ()
    truth: Truth | None = None
    # The command-line arguments that load this pulsar again, if any do.
    origin: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for column in self.columns:
            if (given := getattr(self, column)) is None:
                continue
            values = np.array(given, dtype=np.float64, order="C")
            if len(values) != len(self.mjd):
                raise InputError(f"{self.name}: {column} and mjd differ in length.")
            if not np.isfinite(values).all():
                raise InputError(f"{self.name}: {column} holds a value that is not finite.")
            values.flags.writeable = False
            object.__setattr__(self, column, values)
        if (np.diff(self.mjd) < 0).any():
            raise InputError(f"{self.name}: the {self.noun} are not in time order.")
        if (self.error <= 0).any():
            raise InputError(f"{self.name}: every error must be positive.")

    def __len__(self) -> int:
        return len(self.mjd)

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self)} {self.noun}>"

    def _summary(self) -> Summary:
        facts = [f"{len(self):,} {self.noun}", f"F0 {self.reference.omega / (2 * np.pi):.6g} Hz"]
        if len(self):
            facts.insert(1, f"MJD {self.mjd[0]:.0f} to {self.mjd[-1]:.0f}")
            facts.append(f"median error {np.median(self.error):.2g} {self.unit}")
        return Summary(self.name, [" · ".join(facts)], warnings=warnings_in(self.notices))

    def _columns(self) -> dict[str, Any]:
        given = {name: getattr(self, name) for name in self.columns}
        flags = {f"-{name}": values for name, values in getattr(self, "flags", {}).items()}
        return {name: x for name, x in given.items() if x is not None and x.ndim == 1} | flags

    @property
    def span_days(self) -> float:
        return float(self.mjd[-1] - self.mjd[0])

    def take(self, rows: NDArray[Any]) -> Self:
        """The measurements that a mask or an index array picks."""
        picked = {c: v[rows] for c in self.columns if (v := getattr(self, c)) is not None}
        return replace(self, **picked)

    def noting(self, *notices: Notice) -> Self:
        """The same data with further notices."""
        return replace(self, notices=(*self.notices, *notices))

    def same_measurements(self, other: "Series") -> bool:
        """Whether a likelihood would see no difference between the two."""
        labels: tuple[str, ...] = (
            "name",
            "notices",
            "truth",
            "origin",
            "flags",
            "glitches",
            "orbital_phase",
        )
        labels += ("dialect", "files", "tim_row")
        return type(self) is type(other) and all(
            np.array_equal(getattr(self, f.name), getattr(other, f.name))
            for f in fields(self)
            if f.name not in labels
        )


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Frequencies(Series):
    """Measurements of the crust's spin Ωc: `residual` and `error` are in rad/s.

    Where they were fitted to TOAs, `first_mjd`, `last_mjd` and `n_toas` describe each window.
    """

    columns: ClassVar[tuple[str, ...]] = (*Series.columns, "first_mjd", "last_mjd", "n_toas")
    noun: ClassVar[str] = "frequencies"
    unit: ClassVar[str] = "rad s⁻¹"

    first_mjd: Array | None = None
    last_mjd: Array | None = None
    n_toas: Array | None = None


def number_observations(mjd: Array) -> NDArray[np.intp]:
    """Count from 0, with one number for the sub-bands and sub-integrations of an observation."""
    new = np.diff(mjd, prepend=-np.inf) > _PAUSE_DAYS
    since = mjd - mjd[new][np.cumsum(new) - 1]
    new |= np.diff(since // _LONGEST_OBSERVATION_DAYS, prepend=0) > 0
    return np.cumsum(new) - 1


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Toas(Series):
    """Timing residuals in seconds, positive for a late pulse, about the phase of `reference`.

    `mjd` is the barycentred time, with every modelled delay removed, and `site_mjd` the time in
    the tim file. `error` includes any per-backend scaling, but not the global `efac` and `equad`
    (s), which come from TNGlobalEF and TNGlobalEQ. `design`, of shape (n, len(design_names)),
    holds the derivatives of the residuals by the par file's free parameters, apart from the phase
    offset and the spin frequency and its derivatives, which the fit adds itself.

    `frequency_mhz` is zero for infinite frequency, `ecorr` (s) is the par file's error that is
    common to an observation, and `orbital_phase` runs from 0 to 1. `flags` holds each flag's text
    for every TOA, or "". The par file's `glitches` are already subtracted from `residual`.
    """

    columns: ClassVar[tuple[str, ...]] = (
        *Series.columns, "site_mjd", "design", "frequency_mhz", "ecorr", "orbital_phase", "tim_row",
    )  # fmt: skip
    noun: ClassVar[str] = "TOAs"
    unit: ClassVar[str] = "s"

    site_mjd: Array | None = None
    design: Array | None = None
    design_names: tuple[str, ...] = field(default=())
    efac: float = 1.0
    equad: float = 0.0
    # The weighted rms with the par file as given and unscaled errors, and the par file's own TRES.
    wrms_us: float | None = None
    tres_us: float | None = None
    phase_connected: bool = True
    frequency_mhz: Array | None = None
    ecorr: Array | None = None
    orbital_phase: Array | None = None
    flags: Mapping[str, NDArray[np.str_]] = field(default_factory=dict)
    glitches: tuple[Glitch, ...] = ()
    # The program that the files were read for, what they held, and each TOA's place in them.
    dialect: str | None = None
    files: TimingFiles | None = None
    tim_row: Array | None = None

    def take(self, rows: NDArray[Any]) -> Self:
        return replace(super().take(rows), flags={k: v[rows] for k, v in self.flags.items()})

    @cached_property
    def observation(self) -> NDArray[np.intp]:
        """The number of the observation that each TOA belongs to."""
        return number_observations(self.mjd)

    @property
    def scaled_error(self) -> Array:
        """The errors with the global `efac` and `equad` applied."""
        return np.hypot(self.efac * self.error, self.equad)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class BothSpins(Frequencies):
    """Frequencies with a measurement of Ωs, about the same line, at each epoch."""

    columns: ClassVar[tuple[str, ...]] = (*Frequencies.columns, "superfluid", "superfluid_error")

    superfluid: Array
    superfluid_error: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class WindowedPulsar(Displayed):
    """A pulsar whose TOAs are not at hand, known by its frequencies at several window lengths."""

    name: str
    window_days: tuple[float, ...]
    tables: tuple[Frequencies, ...]
    min_toas: int
    notices: tuple[Notice, ...] = ()
    origin: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.name}: frequencies at {len(self.tables)} window lengths>"

    def _summary(self) -> Summary:
        lengths = ", ".join(f"{days:g}" for days in self.window_days)
        words = f"Local frequencies, in windows of {lengths} days"
        return Summary(self.name, [words], warnings=warnings_in(self.notices))

    def _columns(self) -> dict[str, Any]:
        parts = [table._columns() for table in self.tables]
        lengths = np.repeat(self.window_days, [len(table) for table in self.tables])
        stacked = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {"window_days": lengths} | stacked


# What a file, or a bundled example, holds before any setting is applied.
Pulsar = Toas | Frequencies | WindowedPulsar

DATA_TYPES = (
    BothSpins, Frequencies, Glitch, Notice, Recovery, SpinLine, TimingFiles, Toas, Truth,
    WindowedPulsar,
)  # fmt: skip
