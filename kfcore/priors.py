"""The prior on one parameter."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from kfcore.data import Array
from kfcore.errors import InputError

Kind = Literal["log-uniform", "uniform", "fixed"]
KINDS: tuple[Kind, ...] = ("log-uniform", "uniform", "fixed")


@dataclass(frozen=True)
class Prior:
    """A log-uniform or uniform range, or a fixed value. Bounds are values, not logarithms."""

    low: float
    high: float
    kind: Kind

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))
        if self.kind not in KINDS:
            raise InputError(f"A prior is {', '.join(KINDS)}, not {self.kind!r}.")
        if not (math.isfinite(self.low) and math.isfinite(self.high)):
            raise InputError("A prior needs finite bounds.")
        if self.is_fixed and self.low != self.high:
            raise InputError("A fixed parameter has one value, not a range.")
        if not self.is_fixed and self.low >= self.high:
            raise InputError(f"A prior must rise, but {self.low:g} is not below {self.high:g}.")
        if self.is_log and self.low <= 0:
            raise InputError(f"A log-uniform prior needs positive bounds, not {self.low:g}.")

    @classmethod
    def fixed(cls, value: float) -> "Prior":
        return cls(value, value, "fixed")

    @classmethod
    def uniform(cls, low: float, high: float) -> "Prior":
        return cls(low, high, "uniform")

    @classmethod
    def log_uniform(cls, low: float, high: float) -> "Prior":
        return cls(low, high, "log-uniform")

    @property
    def is_fixed(self) -> bool:
        return self.kind == "fixed"

    @property
    def is_log(self) -> bool:
        return self.kind == "log-uniform"

    @property
    def flat_range(self) -> tuple[float, float]:
        """The start and width of the coordinate in which the prior is flat: value, or ln value."""
        if self.is_log:
            return math.log(self.low), math.log(self.high / self.low)
        return self.low, self.high - self.low

    def quantile(self, fraction: Array) -> Array:
        start, width = self.flat_range
        flat = start + width * fraction
        return np.exp(flat) if self.is_log else flat

    def cdf(self, values: Array) -> Array:
        start, width = self.flat_range
        return np.clip(((np.log(values) if self.is_log else values) - start) / width, 0, 1)

    def __str__(self) -> str:
        if self.is_fixed:
            return f"fixed at {self.low:.6g}"
        return f"{self.kind} from {self.low:.6g} to {self.high:.6g}"
