"""One value that describes an analysis, for the dashboard, the command line and the saved file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, NamedTuple

from kfcore.errors import InputError
from kfcore.models import find_model, read_prior
from kfcore.priors import Prior


class Option(NamedTuple):
    """How a setting is presented and checked."""

    flag: str
    label: str
    help: str
    type: type
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    bounds: tuple[float, float] = (-math.inf, math.inf)
    # What may be given in place of a number.
    words: tuple[str, ...] = ()

    def read(self, text: str) -> Any:
        """A number if the text is one, and else the text, for `checked` to judge."""
        try:
            return self.type(text)
        except ValueError:
            return text.strip().lower()

    def checked(self, value: Any) -> Any:
        if isinstance(value, str) and value in self.words:
            return value
        if self.choices:
            if value not in self.choices:
                raise InputError(f"{self.label} is {' or '.join(self.choices)}, not {value!r}.")
            return value
        if self.type is str:
            if not isinstance(value, str) or not value.strip("- "):
                raise InputError(f"{self.label} ({self.flag}) must be a name, not {value!r}.")
            return value.strip("- ")
        if self.type is bool:
            if value not in (True, False):
                raise InputError(f"{self.label} is True or False, not {value!r}.")
            return bool(value)
        kind, noun = (Integral, "a whole number") if self.type is int else (Real, "a number")
        noun = " or ".join([noun, *self.words])
        if not isinstance(value, kind) or not (kind is Integral or math.isfinite(value)):
            raise InputError(f"{self.label} ({self.flag}) must be {noun}, not {value!r}.")
        low, high = self.bounds
        if not low <= self.type(value) <= high:
            raise InputError(
                f"{self.label} ({self.flag}) must be from {low:g} to {high:g}, not {value}."
            )
        return self.type(value)


def _option(default: Any, *arguments: Any, **keywords: Any) -> Any:
    return field(default=default, metadata={"option": Option(*arguments, **keywords)})


class AbsentModel(str):
    """The name of a saved result's model, which need not be defined for the result to open."""


def _read_priors(given: Mapping[str, Any], model: str) -> dict[str, Prior]:
    if not isinstance(given, Mapping):
        raise InputError(f"Give priors by name, as in {{'tau': (1e5, 1e8)}}, not {given!r}.")
    priors = {}
    for name, prior in (read_prior(*item, model) for item in given.items()):
        if name in priors:
            raise InputError(f"The prior on {name} is given twice.")
        priors[name] = prior
    return priors


AUTO = "auto"
TOA_ONLY = ("glitch_mjd", "jitter", "dm_noise", "backends")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Which data to use, which model and priors, and how to sample.

    `priors` overrides the defaults by name. Each entry is a `Prior`, a number (fixed), or a
    (low, high) pair on the parameter's own scale.
    """

    model: str = _option(
        "two", "--model", "Model",
        "The explanation of the timing noise.", str, "MODEL",
    )  # fmt: skip
    domain: str = _option(
        "frequency", "--domain", "Domain",
        "Fit local frequencies, as the paper does, or the TOAs themselves.",
        str, choices=("frequency", "toa"),
    )  # fmt: skip
    start: str = _option(
        "paper", "--start", "Filter start",
        "For frequencies: Ωs starts as well known as Ωc (paper), or with its equilibrium scatter.",
        str, choices=("paper", "stationary"),
    )  # fmt: skip
    window_days: float = _option(
        10.0, "--window", "Window",
        "TOAs within this many days are fitted together for one local frequency.",
        float, "DAYS", bounds=(1e-3, 1e5),
    )  # fmt: skip
    min_toas: int = _option(
        3, "--min-toas", "Minimum TOAs",
        "A window is lengthened until it holds this many observations.",
        int, "N", bounds=(3, 1e6),
    )  # fmt: skip
    start_mjd: float | None = _option(
        None, "--start-mjd", "From MJD", "Leave out the data before this date.", float, "MJD"
    )
    end_mjd: float | None = _option(
        None, "--end-mjd", "To MJD", "Leave out the data after this date.", float, "MJD"
    )
    exclude_mjd: tuple[float, ...] = _option(
        (), "--exclude-mjd", "Excluded MJD",
        "Leave out the TOA or row nearest to this date, or its observation if several are as near.",
        float, "MJD",
    )  # fmt: skip
    max_residual: float | None = _option(
        None, "--max-residual", "Largest residual",
        "Leave out frequencies further than this from the spin-down line, in rad/s.",
        float, "RAD_PER_S", bounds=(1e-30, 1e6),
    )  # fmt: skip
    fit_f2: bool = _option(
        False, "--fit-f2", "Fit F2",
        "Allow for a second frequency derivative, and report the braking index.",
        bool,
    )  # fmt: skip
    glitch: tuple[float | str, ...] = _option(
        (), "--glitch", "Glitches",
        "Fit a glitch near this date, or search for them (auto). The par file's own are refitted "
        "too, or alone (par).",
        float, "MJD|auto|par", words=(AUTO, "par"),
    )  # fmt: skip
    recoveries: int = _option(
        0, "--recoveries", "Recoveries",
        "How many exponential recoveries each glitch has.",
        int, "N", bounds=(0, 3),
    )  # fmt: skip
    tie_recovery: bool = _option(
        False, "--tie-recovery", "Recover on τ",
        "Let a recovery of each glitch take the star's own coupling time, and weigh that against "
        "a free time.",
        bool,
    )  # fmt: skip
    glitch_mjd: float | None = _option(
        None, "--glitch-mjd", "Steps at MJD",
        "For TOAs: fit steps in phase, F0 and F1 at exactly this date, under flat priors.",
        float, "MJD",
    )  # fmt: skip
    jitter: bool = _option(
        False, "--jitter", "Jitter",
        "For TOAs: sample ecorr, an error that is common to the TOAs of one observation.",
        bool,
    )  # fmt: skip
    dm_noise: bool = _option(
        False, "--dm-noise", "DM noise",
        "For TOAs at several radio frequencies: allow for a wandering dispersion measure.",
        bool,
    )  # fmt: skip
    backends: str | None = _option(
        None, "--backends", "Backends",
        "For TOAs: give each value of this tim flag, such as be, its own efac and equad.",
        str, "FLAG",
    )  # fmt: skip
    priors: Mapping[str, Prior] = field(default_factory=dict)
    nlive: int = _option(
        1000, "--nlive", "Live points",
        "More live points give a smoother posterior and a smaller error on the evidence.",
        int, "N", bounds=(50, 100_000),
    )  # fmt: skip
    walks: int = _option(
        100, "--walks", "Walk steps",
        "Random-walk steps for a new live point, or 1 in 50 of them after a direct draw.",
        int, "N", bounds=(5, 100_000),
    )  # fmt: skip
    dlogz: float = _option(
        0.1, "--dlogz", "Tolerance",
        "Stop when the live points could add no more than this to ln Z.",
        float, "X", bounds=(1e-6, 10),
    )  # fmt: skip
    seed: int = _option(
        0, "--seed", "Seed", "The same seed gives the same result.", int, "N", bounds=(0, 2**63)
    )

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if name == "model":
                value = value if isinstance(value, AbsentModel) else find_model(value).name
            elif isinstance(getattr(Settings, name), tuple):
                dates = [value] if isinstance(value, Real | str | None) else value
                checked = {option.checked(mjd) for mjd in dates}
                value = tuple(sorted(checked, key=lambda each: (isinstance(each, str), each)))
            elif value is not None or getattr(Settings, name) is not None:
                value = option.checked(value)
            object.__setattr__(self, name, value)
        if not isinstance(self.model, AbsentModel):
            object.__setattr__(self, "priors", _read_priors(self.priors, self.model))
        if None not in (self.start_mjd, self.end_mjd) and self.start_mjd >= self.end_mjd:  # type: ignore[operator]
            raise InputError(f"MJD {self.start_mjd} to {self.end_mjd} is an empty range.")
        for name in TOA_ONLY if self.domain != "toa" else ():
            if getattr(self, name) != getattr(Settings, name):
                raise InputError(f"{OPTIONS[name].flag} is for TOAs only; add --domain toa.")
        object.__setattr__(self, "recoveries", max(self.recoveries, int(self.tie_recovery)))
        if self.fits_glitches and self.glitch_mjd is not None:
            raise InputError("Give a glitch's date with --glitch or with --glitch-mjd, not both.")

    @property
    def fits_glitches(self) -> bool:
        """Recoveries alone ask for those of the par file."""
        return bool(self.glitch or self.recoveries)

    def but(self, **changes: Any) -> "Settings":
        """A copy with some settings changed."""
        return replace(self, **changes)

    def uncut(self) -> "Settings":
        """The same, for data from which the points have already been selected."""
        return self.but(start_mjd=None, end_mjd=None, exclude_mjd=(), max_residual=None)

    def flags(self) -> list[str]:
        """The command-line arguments that give these settings."""
        words = []
        for name, option in OPTIONS.items():
            value = getattr(self, name)
            if value == getattr(Settings, name) and name != "seed":
                continue
            for item in value if isinstance(value, tuple) else [value]:
                words += [option.flag] if option.type is bool else [option.flag, str(item)]
        for name, prior in self.priors.items():
            if prior.is_fixed:
                words += ["--set", f"{name}={prior.low!r}"]
            else:
                words += ["--prior", f"{name}={prior.low!r}:{prior.high!r}:{prior.kind}"]
        return words


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Settings) if f.metadata}
