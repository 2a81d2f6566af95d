"""The linear timing model of a TOA fit: spin terms, an optional glitch, and the par file's rest."""

import math

import numpy as np

from kfcore.data import DAY, Array, Notice, Toas
from kfcore.errors import InputError
from kfcore.likelihood.base import Estimate
from kfcore.settings import Settings

# A column with less than this fraction of its length outside the others adds nothing to them.
_DEPENDENT = 1e-8
_UNITS = ("cycles", "Hz", "Hz s⁻¹", "Hz s⁻²")
F0, F1, F2 = 1, 2, 3


def _independent(columns: Array) -> list[int]:
    """The columns, taken in order, that are not combinations of those before them."""
    kept: list[int] = []
    basis = np.empty(columns.shape[::-1])
    for index, column in enumerate(columns.T):
        rest, known = column, basis[: len(kept)]
        for _ in range(2):
            rest = rest - (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > _DEPENDENT * np.linalg.norm(column):
            basis[len(kept)] = rest / length
            kept.append(index)
    return kept


class TimingModel:
    """An orthonormal `basis` for the design matrix, and the way back to physical terms.

    The physical terms are the corrections to the phase, F0 and F1, then F2 and the glitch's three
    steps if they are fitted, then the par file's other parameters. `to_terms` maps coefficients of
    the basis to them.
    """

    def __init__(self, toas: Toas, settings: Settings) -> None:
        self._reference = toas.reference
        inside = toas.mjd[0] <= toas.reference.epoch_mjd <= toas.mjd[-1]
        self.epoch_mjd = toas.reference.epoch_mjd if inside else round(float(toas.mjd.mean()), 1)
        self._n_polynomial = 4 if settings.fit_f2 else 3
        self._glitch_mjd = settings.glitch_mjd
        spin = self.spin_columns(toas.mjd)
        self.n_spin = spin.shape[1]

        other = np.empty((len(toas), 0)) if toas.design is None else toas.design
        columns = np.column_stack([spin, other])
        kept = _independent(columns)
        if kept[: self.n_spin] != list(range(self.n_spin)) or len(kept) >= len(toas):
            raise InputError(self._too_few(toas, columns.shape[1]))
        # Centred, the other columns leave the offset alone, and the fitted curve stays in view.
        self.columns = columns[:, kept]
        self.columns[:, self.n_spin :] -= self.columns[:, self.n_spin :].mean(axis=0)
        lengths = np.linalg.norm(self.columns, axis=0)
        self.basis, triangle = np.linalg.qr(self.columns / lengths)
        self.to_terms = np.linalg.inv(triangle) / lengths[:, None]

        idle = [name for k, name in enumerate(toas.design_names, self.n_spin) if k not in kept]
        text = f"These TOAs cannot tell {', '.join(idle)} from the other timing parameters."
        self.notices = (Notice(text),) if idle else ()

    def _too_few(self, toas: Toas, n_terms: int) -> str:
        if self._glitch_mjd is not None and len(toas) > n_terms:
            return (
                f"A glitch at MJD {self._glitch_mjd:g} needs TOAs at three epochs on each side, "
                f"and {toas.name} runs from MJD {toas.mjd[0]:.0f} to {toas.mjd[-1]:.0f}."
            )
        return f"The {len(toas)} TOAs of {toas.name} are too few to fit {n_terms} timing terms."

    def spin_columns(self, mjd: Array, *, derivative: int = 0) -> Array:
        """The residual (s), or its rate of change, per unit of each spin and glitch term."""

        def powers(epoch: float, count: int) -> Array:
            seconds = (mjd - epoch) * DAY
            orders = [k - derivative for k in range(count)]
            return np.column_stack(
                [seconds**k / math.factorial(k) if k >= 0 else 0 * seconds for k in orders]
            )

        cycles = powers(self.epoch_mjd, self._n_polynomial)
        if self._glitch_mjd is not None:
            after = (mjd > self._glitch_mjd)[:, None]
            cycles = np.column_stack([cycles, after * powers(self._glitch_mjd, 3)])
        # A star that runs ahead sends its pulses early.
        return cycles * (-2 * np.pi / self._reference.omega)

    def estimates(
        self, terms: Array, covariance: Array, spin: float, spin_error: float
    ) -> tuple[Estimate, ...]:
        """The fitted terms. `spin` is Ωc at the epoch about the reference line, noise included."""
        line, errors = self._reference, np.sqrt(np.diag(covariance))
        since = (self.epoch_mjd - line.epoch_mjd) * DAY
        f0 = (line.omega + line.spindown * since + spin) / (2 * np.pi)
        f1 = line.spindown / (2 * np.pi) + terms[F1]
        rows = [
            ("F0", f0, spin_error / (2 * np.pi), _UNITS[F0]),
            ("F1", f1, errors[F1], _UNITS[F1]),
        ]
        if self._n_polynomial > F2:
            gradient = np.array([-2 * terms[F2] / f1, 1.0]) * f0 / f1**2
            variance = gradient @ covariance[F1 : F2 + 1, F1 : F2 + 1] @ gradient
            rows += [("F2", terms[F2], errors[F2], _UNITS[F2])]
            rows += [("braking_index", f0 * terms[F2] / f1**2, np.sqrt(variance), "")]
        found = [Estimate(n, float(v), float(e), unit, self.epoch_mjd) for n, v, e, unit in rows]
        if self._glitch_mjd is not None:
            for k, name in enumerate(("glitch_phase", "glitch_F0", "glitch_F1")):
                value, error = terms[self._n_polynomial + k], errors[self._n_polynomial + k]
                found += [Estimate(name, float(value), float(error), _UNITS[k], self._glitch_mjd)]
        return tuple(found)
