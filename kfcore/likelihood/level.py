"""ln L against the level of all the noise together, which can be integrated and drawn exactly."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array

# A share of the gamma distribution below this has lost its digits. So far out in a tail, L is an
# exponential to a part in a thousand.
_FAINT = 1e-290
_TINY = np.finfo(float).tiny


class Levels(NamedTuple):
    """If each star's variances all grow by e^t, ln L = height − n_free t / 2 − chi2 e^−t / 2.

    So chi2 e^−t / 2 has a gamma distribution. Each star's t runs from `low` to `high`.
    """

    height: Array
    chi2: Array
    n_free: int

    def _z(self, level: Array) -> Array:
        return np.maximum(0.5 * self.chi2 * np.exp(-level), _TINY)

    def _tails(self, low: Array, high: Array) -> tuple[NDArray[np.bool_], Array, Array]:
        """Whether the peak is above the range's middle, and the shares of L beyond the range's
        near and far ends, counted away from the peak so that they keep their digits."""
        from scipy.special import gammainc, gammaincc

        shape = self.n_free / 2
        rises = self._z((low + high) / 2) > shape
        near, far = z = self._z(np.where(rises, [high, low], [low, high]))
        near[rises], far[rises] = gammaincc(shape, z[:, rises])
        near[~rises], far[~rises] = gammainc(shape, z[:, ~rises])
        return rises, near, far

    def _fall(self, edge: Array) -> Array:
        return np.maximum(np.abs(self._z(edge) - self.n_free / 2), _TINY)

    def integral(self, low: Array, high: Array) -> Array:
        """ln ∫ L dt."""
        rises, near, far = self._tails(low, high)
        shape, edge = self.n_free / 2, np.where(rises, high, low)
        whole = math.lgamma(shape) - shape * np.log(self._z(np.zeros(1)))
        fall = self._fall(edge)
        faint = np.log(-np.expm1(-fall * (high - low)) / fall) - shape * edge - self._z(edge)
        mass = near - far
        return self.height + np.where(mass > _FAINT, whole + np.log(mass.clip(_FAINT)), faint)

    def draw(self, low: Array, high: Array, rng: np.random.Generator) -> Array:
        from scipy.special import gammainccinv, gammaincinv

        rises, near, far = self._tails(low, high)
        shape, fraction = self.n_free / 2, rng.random(len(low))
        z = (near + fraction * (far - near)).clip(_FAINT)
        z[rises], z[~rises] = gammainccinv(shape, z[rises]), gammaincinv(shape, z[~rises])
        level = np.log(self._z(np.zeros(1))) - np.log(z.clip(_TINY))
        fall = self._fall(np.where(rises, high, low))
        inward = -np.log1p(fraction * np.expm1(-fall * (high - low))) / fall
        faint = np.where(rises, high - inward, low + inward)
        return np.where(near - far > _FAINT, level, faint).clip(low, high)
