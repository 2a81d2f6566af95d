"""Closed forms that describe the noise: its spectra, and the variance of its jumps."""

import numpy as np
from numpy.typing import NDArray

from kfcore.data import YEAR, Array
from kfcore.statespace.model import discretise


def long_term_noise(r: Array | float, qc: Array | float, qs: Array | float) -> Array | float:
    """Q∞ = (Qc + r² Qs) / (1 + r)², the random walk of the star as a whole."""
    return (qc + r**2 * qs) / (1 + r) ** 2


def power_law_amplitude(qc: Array | float, omega: float) -> Array | float:
    """A in the one-sided residual spectrum A² / (12π² f_yr³) · (f / f_yr)⁻⁴, for f ≫ 1/τ."""
    return np.sqrt(2 * 12 * np.pi**2 * YEAR * qc) / ((2 * np.pi) ** 2 * omega)


def spectra(
    omega: Array, r: float, tau: float, qc: float, qs: float
) -> tuple[Array, Array, NDArray[np.complex128]]:
    """The two-sided spectra of Ωc and Ωs, and ⟨Ωc* Ωs⟩, at angular frequencies `omega`."""
    rate_c, rate_s = r / ((1 + r) * tau), 1 / ((1 + r) * tau)
    shared = qc * rate_s**2 + qs * rate_c**2
    response = 1 / (omega**2 * (omega**2 + tau**-2))
    return (
        (qc * omega**2 + shared) * response,
        (qs * omega**2 + shared) * response,
        (shared + 1j * omega * (qs * rate_c - qc * rate_s)).astype(complex) * response,
    )


def jump_variance(
    dt: Array, r: float, tau: float, qc: float, qs: float, *, stationary: bool = True
) -> Array:
    """The variance of the change in Ωc over `dt`.

    The paper's Qc Tc + Qs Ts starts from the mean lag. A star in equilibrium starts from a random
    one, whose relaxation adds to the jump: that is the `stationary` form, which data follow.
    """
    transition, noise = discretise(dt, r, tau, qc, qs)
    relaxing = transition[:, 1, 2] ** 2 * (qc + qs) * tau / 2
    return noise[:, 1, 1] + (relaxing if stationary else 0.0)
