"""Slow, dense and exact answers, written from the equations of motion and not from kfcore.

The state is (φ, Ωc, Ωs), as in the paper, and the arithmetic has 120 digits, so that formulae may
be used as printed however badly they cancel. Matrices are numpy arrays of mpmath numbers.
"""

from itertools import pairwise
from typing import NamedTuple

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 120

PHASE, CRUST, SUPERFLUID = range(3)
DAY = 86400

exact = np.vectorize(lambda value: mp.mpf(float(value)), otypes=[object])


def seconds(mjd):
    return (exact(mjd) - mp.mpf(mjd[0])) * DAY


class Star:
    """dφ = Ωc dt,  dΩc = −(Ωc − Ωs) dt/τc + ξc,  dΩs = −(Ωs − Ωc) dt/τs + ξs."""

    def __init__(self, r, tau, Qc, Qs, **_):
        self.r, self.tau, self.qc, self.qs = exact([r, tau, Qc, Qs])
        a, b, tau = self.r / (1 + self.r), 1 / (1 + self.r), self.tau  # τ/τc and τ/τs
        self.shares = a, b
        # What a unit kick does to (φ, Ωc, Ωs) after a time s, as multiples of 1, s and exp(−s/τ).
        self.crust_kick = np.array([[a * tau, b, -a * tau], [b, 0, a], [b, 0, -b]])
        self.fluid_kick = np.array([[-a * tau, a, a * tau], [a, 0, -a], [a, 0, b]])
        self.lag_variance = (self.qc + self.qs) * tau / 2

    def transition(self, dt):
        basis = np.array([1, dt, mp.exp(-dt / self.tau)])
        return np.column_stack([exact([1, 0, 0]), self.crust_kick @ basis, self.fluid_kick @ basis])

    def noise(self, dt, *, by_quadrature=False):
        """The sum over both torques of Q ∫ response responseᵀ ds."""
        tau, e = self.tau, mp.exp(-dt / self.tau)
        one_e, s_e = tau * (1 - e), tau**2 * (1 - e) - tau * dt * e
        gram = np.array(
            [
                [dt, dt**2 / 2, one_e],
                [dt**2 / 2, dt**3 / 3, s_e],
                [one_e, s_e, tau * (1 - e * e) / 2],
            ]
        )
        if by_quadrature:
            cuts = [0, *(k * tau for k in (2, 10, 40, 200) if k * tau < dt), dt]
            nodes = [
                ((low + high + x * (high - low)) / 2, w * (high - low) / 2)
                for low, high in pairwise(cuts)
                for x, w in _GAUSS_LEGENDRE
            ]
            basis = np.array([[1, s, mp.exp(-s / tau)] for s, _ in nodes])
            gram = (basis.T * np.array([weight for _, weight in nodes])) @ basis
        crust, fluid = self.crust_kick, self.fluid_kick
        return crust @ gram @ crust.T * self.qc + fluid @ gram @ fluid.T * self.qs

    def covariance(self, start, first, second):
        """Between two lists of (time, component), given the state's covariance at time 0."""
        at = {}
        for time in {time for time, _ in (*first, *second)}:
            moved = self.transition(time)
            at[time] = moved @ start @ moved.T + self.noise(time)
        onward = {}

        def between(one, other):
            (early, j), (late, k) = sorted([one, other])
            if (gap := late - early) not in onward:
                onward[gap] = self.transition(gap)
            return onward[gap][k] @ at[early][:, j]

        return np.array([[between(one, other) for other in second] for one in first])


_GAUSS_LEGENDRE = mpmath.calculus.quadrature.GaussLegendre(mp).calc_nodes(4, mp.prec)


def solve(matrix, right):
    """matrix⁻¹ right and ln|det matrix|, by Gauss–Jordan elimination."""
    n, work, log_determinant = len(matrix), np.column_stack([matrix, right]), 0
    for k in range(n):
        pivot = k + np.argmax(abs(work[k:, k]))
        work[[k, pivot]] = work[[pivot, k]]
        log_determinant += mp.log(abs(work[k, k]))
        row = work[k, k:] / work[k, k]
        work[:, k:] -= np.outer(work[:, k], row)
        work[k, k:] = row
    return work[:, n:].reshape(np.shape(right)), log_determinant


class Conditioned(NamedTuple):
    """ln L, and the mean and σ of each target."""

    log_likelihood: float
    mean: np.ndarray
    sigma: np.ndarray


def _condition(covariance, design, data, cross, target_design, target_variance):
    """Kriging, with flat priors on the coefficients of `design`. ln L is the density of Zᵀ data."""
    n, m = design.shape
    bordered = np.block([[covariance, design], [design.T, exact(np.zeros((m, m)))]])
    padded = np.concatenate([data, exact(np.zeros(m))])
    right = np.column_stack([padded, np.vstack([cross, target_design.T])])
    solved, log_determinant = solve(bordered, right)
    if m:
        log_determinant -= solve(design.T @ design, design[0])[1]
    products = right.T @ solved[:, 0]
    variance = target_variance - (right * solved).sum(axis=0)[1:]
    return Conditioned(
        float(-(products[0] + log_determinant + (n - m) * mp.log(2 * mp.pi)) / 2),
        products[1:].astype(float),
        np.sqrt(np.maximum(variance.astype(float), 0)),
    )


def _error_variance(data, values):
    return (exact(data.error) * values["efac"]) ** 2 + mp.mpf(values["equad"]) ** 2


def _targets(data, targets):
    return [((mp.mpf(mjd) - data.mjd[0]) * DAY, component) for mjd, component in targets]


def frequencies(data, values, start, targets=(), *, until=np.inf):
    """The dense Gaussian of the frequencies up to MJD `until`, given the first of them.

    `targets` are (MJD, component) pairs. The mean lag is taken out of those of Ωs.
    """
    star, times, variance = Star(**values), seconds(data.mjd), _error_variance(data, values)
    first = variance[0]
    opening = np.array([[0, 0, 0], [0, first, 0], [0, 0, first]])
    if start == "stationary":
        opening = np.array([[0, 0, 0], [0, first, first], [0, first, first + star.lag_variance]])
    slope = mp.mpf(values["spindown"]) - data.reference.spindown

    rows = np.flatnonzero(data.mjd <= until)
    seen = [(times[i], CRUST) for i in rows[1:]]
    measured, noise = list(exact(data.residual)[rows[1:]]), list(variance[rows[1:]])
    if hasattr(data, "superfluid"):
        seen += [(times[i], SUPERFLUID) for i in rows]
        measured += list(exact(data.superfluid)[rows] + values["lag"])
        noise += list(exact(data.superfluid_error)[rows] ** 2)

    def trend(points):
        return np.array([data.residual[0] + slope * time for time, _ in points], dtype=object)

    wanted, n = _targets(data, targets), len(seen)
    joint = star.covariance(opening, seen + wanted, seen + wanted)
    found = _condition(
        joint[:n, :n] + np.diag(noise),
        np.empty((n, 0), dtype=object),
        np.array(measured) - trend(seen),
        joint[:n, n:],
        np.empty((len(wanted), 0), dtype=object),
        np.diag(joint)[n:],
    )
    return found._replace(mean=found.mean + trend(wanted).astype(float))


def _design(data):
    times = seconds(data.mjd)
    extra = [] if data.design is None else [exact(data.design)]
    return np.column_stack([times**0, times, times**2 / 2, *extra])


def toa_log_likelihood(data, values):
    """From the generalised covariance of the residuals, which needs no starting state."""
    star, times = Star(**values), seconds(data.mjd)
    tau, d = star.tau, abs(times[:, None] - times)
    long_term = (star.qc + star.r**2 * star.qs) / (1 + star.r) ** 2
    relaxed = np.vectorize(mp.exp)(-d / tau) - 1 + d / tau
    phase = d**3 * (long_term / 12) - relaxed * ((star.qc - long_term) * tau**3 / 2)
    covariance = phase / mp.mpf(data.reference.omega) ** 2 + np.diag(_error_variance(data, values))
    design = _design(data)
    nothing = design[:, :0], design[:0], design[:0, 0]
    return _condition(covariance, design, exact(data.residual), *nothing).log_likelihood


def toas(data, values, targets):
    """The phase (rad) and the spins at (MJD, component) pairs, with the fitted parabola in them."""
    star, omega = Star(**values), mp.mpf(data.reference.omega)
    opening = np.diag([0, 0, star.lag_variance])
    seen, wanted = [(time, PHASE) for time in seconds(data.mjd)], _targets(data, targets)
    joint, n = star.covariance(opening, seen + wanted, seen + wanted), len(seen)
    design = _design(data)
    target_design = exact(np.zeros((len(wanted), design.shape[1])))
    target_design[:, :3] = [[1, t, t * t / 2] if k == PHASE else [0, 1, t] for t, k in wanted]
    # A late pulse means that the star is behind in phase.
    return _condition(
        joint[:n, :n] + np.diag(_error_variance(data, values) * omega**2),
        design,
        exact(data.residual) * -omega,
        joint[:n, n:],
        target_design,
        np.diag(joint)[n:],
    )
