"""What a fit says of its glitches."""

from typing import Any, NamedTuple

from kfcore.likelihood.track import Estimate
from kfcore.results.text import to_resolution


def _with_error(value: float, error: float) -> str:
    shown = to_resolution(error, error) if error >= 1e-3 else f"{error:.1e}"
    return f"{to_resolution(value, error)} ± {shown}" if error else f"{value:.10g} (fixed)"


class FittedRecovery(NamedTuple):
    """A `fraction` of the whole step, which dies away with an e-folding time of `days`."""

    days: float
    days_error: float
    fraction: float
    fraction_error: float
    # Whether that time is the star's own coupling time.
    tied: bool = False

    def __str__(self) -> str:
        days = _with_error(self.days, self.days_error)
        own = ", the star's own coupling time" * self.tied
        return f"{_with_error(self.fraction, self.fraction_error)} of it recovers in {days} d{own}"


class FittedGlitch(NamedTuple):
    """Medians, with half the width of the 68% interval as the error.

    `dnu_over_nu` is the whole step, and `dnudot_over_nudot` the lasting one. The epoch lies within
    `window`, and with `phase_free` the turns across it are not counted. `aliases` are other values
    of `dnu_over_nu` that the TOAs allow.
    """

    mjd: float
    mjd_error: float
    dnu_over_nu: float
    dnu_over_nu_error: float
    dnudot_over_nudot: float | None
    dnudot_over_nudot_error: float | None
    log10_bayes_factor: float
    recoveries: tuple[FittedRecovery, ...]
    window: tuple[float, float]
    phase_free: bool
    in_par: bool
    aliases: tuple[float, ...]

    def estimates(self, name: str) -> list[Estimate]:
        """As rows for a table."""
        rows = [("mjd", self.mjd, self.mjd_error, "d")]
        rows += [("dnu_over_nu", self.dnu_over_nu, self.dnu_over_nu_error, "")]
        if self.dnudot_over_nudot is not None and self.dnudot_over_nudot_error is not None:
            rows += [
                ("dnudot_over_nudot", self.dnudot_over_nudot, self.dnudot_over_nudot_error, "")
            ]
        for k, each in enumerate(self.recoveries, 1):
            rows += [(f"recovery{k}_days", each.days, each.days_error, "d")]
            rows += [(f"recovery{k}_fraction", each.fraction, each.fraction_error, "")]
        # What was held has no error, and is listed with the other fixed values.
        return [Estimate(f"{name}_{key}", x, dx, unit, self.mjd) for key, x, dx, unit in rows if dx]

    def to_dict(self) -> dict[str, Any]:
        return self._asdict() | {
            "recoveries": [recovery._asdict() for recovery in self.recoveries],
            "window": list(self.window),
            "aliases": list(self.aliases),
        }

    def __str__(self) -> str:
        parts = [f"Δν/ν = {_with_error(self.dnu_over_nu, self.dnu_over_nu_error)}"]
        parts[0] += " (or an alias)" * bool(self.aliases)
        if self.dnudot_over_nudot is not None and self.dnudot_over_nudot_error is not None:
            parts += [f"Δν̇/ν̇ = {_with_error(self.dnudot_over_nudot, self.dnudot_over_nudot_error)}"]
        parts += [f"log₁₀ B = {self.log10_bayes_factor:.1f}"]
        head = f"Glitch at MJD {_with_error(self.mjd, self.mjd_error)}: {', '.join(parts)}"
        return "\n  ".join([head, *map(str, self.recoveries)])
