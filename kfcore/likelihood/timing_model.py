"""The linear timing model of a TOA fit: spin terms, an optional glitch, and the par file's rest."""

import math

import numpy as np

from kfcore.data import DAY, Array, Notice, Toas
from kfcore.errors import InputError
from kfcore.likelihood.track import Estimate
from kfcore.settings import Settings

# A column with less than this fraction of its length outside the others adds nothing to them.
_DEPENDENT = 1e-8
_UNITS = ("cycles", "Hz", "Hz s⁻¹")
F1, _N_POLYNOMIAL = 2, 3


def independent_columns(columns: Array) -> list[int]:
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

    The physical terms are the corrections to the phase, F0 and F1, then the glitch's three
    steps if they are fitted, then the par file's other parameters. `to_terms` maps coefficients of
    the basis to them.
    """

    def __init__(self, toas: Toas, settings: Settings) -> None:
        self._reference = toas.reference
        inside = toas.mjd[0] <= toas.reference.epoch_mjd <= toas.mjd[-1]
        self.epoch_mjd = toas.reference.epoch_mjd if inside else round(float(toas.mjd.mean()), 1)
        self._glitch_mjd = settings.glitch_mjd
        spin = self.spin_columns(toas.mjd)
        self.n_spin = spin.shape[1]

        other = np.empty((len(toas), 0)) if toas.design is None else toas.design
        columns = np.column_stack([spin, other])
        kept = independent_columns(columns)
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

        cycles = powers(self.epoch_mjd, _N_POLYNOMIAL)
        if self._glitch_mjd is not None:
            after = (mjd > self._glitch_mjd)[:, None]
            cycles = np.column_stack([cycles, after * powers(self._glitch_mjd, 3)])
        # A star that runs ahead sends its pulses early.
        return cycles * (-2 * np.pi / self._reference.omega)

    def estimates(
        self, terms: Array, errors: Array, f0: tuple[float, float]
    ) -> tuple[Estimate, ...]:
        """The fitted terms. F0 and its error are given, as they include the noise."""
        f1 = self._reference.spindown / (2 * np.pi) + terms[F1], errors[F1]
        found = [
            Estimate(f"F{k}", float(value), float(error), _UNITS[k + 1], self.epoch_mjd)
            for k, (value, error) in enumerate((f0, f1))
        ]
        if self._glitch_mjd is not None:
            for k, name in enumerate(("glitch_phase", "glitch_F0", "glitch_F1")):
                value, error = terms[_N_POLYNOMIAL + k], errors[_N_POLYNOMIAL + k]
                found += [Estimate(name, float(value), float(error), _UNITS[k], self._glitch_mjd)]
        return tuple(found)
