"""ln L as a parabola in the spin-down, which can be integrated, maximised and drawn exactly."""

import math
from typing import NamedTuple

import numpy as np

from kfcore.data import Array
from kfcore.priors import Prior

LOG_2PI = math.log(2 * math.pi)


class Parabolas(NamedTuple):
    """For each star, ln L = height + slope δ − curvature δ² / 2, at δ = spin-down − `origin`."""

    height: Array
    slope: Array
    curvature: Array
    origin: float

    @property
    def peak(self) -> Array:
        return self.origin + self.slope / self.curvature

    def at(self, spindown: Array) -> Array:
        delta = spindown - self.origin
        return self.height + delta * (self.slope - 0.5 * self.curvature * delta)

    def integral(self) -> Array:
        """ln ∫ L over every spin-down."""
        return self.height + 0.5 * (
            self.slope**2 / self.curvature + LOG_2PI - np.log(self.curvature)
        )

    def average(self, prior: Prior) -> Array:
        """ln of the mean of L under a uniform prior."""
        from scipy.special import log_ndtr

        root, peak = np.sqrt(self.curvature), self.slope / self.curvature
        ends = (np.array([[prior.low], [prior.high]]) - self.origin - peak) * root
        # By symmetry, take the side on which the tails keep their digits.
        near, far = np.where(ends.sum(axis=0) < 0, -ends[::-1], ends)
        log_mass, width = np.zeros(len(root)), (prior.high - prior.low) * root
        cut, thin = (near > -9) & (width >= 1e-5), width < 1e-5
        tail = log_ndtr(-near[cut])
        log_mass[cut] = tail + np.log(-np.expm1(log_ndtr(-far[cut]) - tail))
        if thin.any():
            # The two tails would cancel, and L is as good as an exponential across the prior.
            near, width = near[thin], width[thin]
            tilt = np.maximum(np.abs(near + 0.5 * width) * width, 1e-300)
            log_mass[thin] = np.log(-np.expm1(-tilt) / tilt * width) - 0.5 * (near**2 + LOG_2PI)
        return self.integral() + log_mass - math.log(prior.high - prior.low)

    def draw(self, prior: Prior, rng: np.random.Generator) -> Array:
        from scipy.special import log_ndtr, ndtri_exp

        peak, sigma = self.peak, self.curvature**-0.5
        # Invert the truncated normal in its lower tail, where logarithms keep their digits.
        sigma = np.where(peak > (prior.low + prior.high) / 2, sigma, -sigma)
        one, other = (log_ndtr((bound - peak) / sigma) for bound in (prior.low, prior.high))
        fraction = rng.random(len(peak))
        z = ndtri_exp(np.logaddexp(one + np.log1p(-fraction), other + np.log(fraction)))
        return np.clip(peak + sigma * z, prior.low, prior.high)
