"""Dense Gaussians for any model and terms, written from the equations and not from kfcore.

Each star is known by its generalised covariances of spin (rad² s⁻²) and phase (rad²), which hold
once the trend is projected out. A rational spectrum gives them by partial fractions. They are
found with 50 digits, and the projection keeps 19.
"""

import mpmath
import numpy as np
from scipy.linalg import cho_factor, cho_solve

mp = mpmath.mp.clone()
mp.dps = 50
DAY, YEAR = 86400, 365.25 * 86400


def equations(model, star):
    """The drift, and each state's noise, with the crust's spin first."""
    star = {name: mp.mpf(float(value)) for name, value in star.items()}

    def rates(r, tau):
        return star[r] / ((1 + star[r]) * star[tau]), 1 / ((1 + star[r]) * star[tau])

    if model == "one":
        return [[0]], [star["Qc"]]
    if model == "periodic":
        w, q = 2 * mp.pi / star["period"], star["quality"]
        drive = 2 * w**3 * star["swing"] ** 2 / q
        return [[0, 1, 0], [0, 0, 1], [0, -(w**2), -w / q]], [star["Qc"], 0, drive]
    c, s = rates("r", "tau")
    if model == "two":
        return [[-c, c], [s, -s]], [star["Qc"], star["Qs"]]
    if model == "three":
        c2, s2 = rates("r2", "tau2")
        return [[-c - c2, c, c2], [s, -s, 0], [s2, 0, -s2]], [star[k] for k in ("Qc", "Qs", "Qs2")]
    # A hair's difference between rates that are equal keeps the partial fractions finite.
    n, m = (1 + mp.mpf("1e-12")) / star["tau_n"], (1 + mp.mpf("2e-12")) / star["tau_n"]
    drift = [[-c, c, 1, 0], [s, -s, 0, 1], [0, 0, -n, 0], [0, 0, 0, -m]]
    return drift, [0, 0, star["Qc"] * n**2, star["Qs"] * m**2]


def _modes(drift, noise, of_phase):
    """The spin's spectrum is walk / ω² + Σ 2 λ size / (ω² + λ²)."""
    values, vectors = mp.eig(mp.matrix(drift))[:2]
    inverse, n = vectors**-1, len(drift)
    still = min(range(n), key=lambda k: abs(values[k]))
    rate = [0 if k == still else -values[k] for k in range(n)]
    response = [[vectors[0, k] * inverse[k, j] for j in range(n)] for k in range(n)]

    def shared(a, b):
        return sum(q * response[a][j] * response[b][j] for j, q in enumerate(noise))

    walk = shared(still, still)
    modes = [
        (rate[a], sum(shared(a, b) / (rate[a] + rate[b]) for b in range(n)))
        for a in range(n)
        if a != still
    ]
    if of_phase:
        return lambda d: (
            walk * d**3 / 12 - sum(v * (mp.exp(-k * d) - 1 + k * d) / k**2 for k, v in modes)
        )
    return lambda d: -walk * d / 2 + sum(v * (mp.exp(-k * d) - 1) for k, v in modes)


def _power_law(star, omega, of_phase):
    gamma = mp.mpf(float(star["gamma"])) + mp.mpf("1e-7") * (star["gamma"] in (3, 5))
    size = (star["A"] * YEAR * omega) ** 2 * (2 * mp.pi / YEAR) ** (gamma - 1)
    size /= 24 * mp.pi * mp.gamma(gamma) * mp.cos(mp.pi * gamma / 2)
    if of_phase:
        return lambda d: size * d ** (gamma - 1)
    return lambda d: -size * (gamma - 1) * (gamma - 2) * d ** (gamma - 3)


def spin_covariance(model, star, data):
    """In the data's own unit, squared."""
    of_phase, omega = data.noun == "TOAs", data.reference.omega
    covariance = np.zeros((len(data), len(data)), dtype=np.longdouble)
    if model == "white":
        return covariance
    kernel = (
        _power_law(star, omega, of_phase)
        if model == "powerlaw"
        else _modes(*equations(model, star), of_phase)
    )
    for i, j in zip(*np.triu_indices(len(data), 1), strict=True):
        value = mp.re(kernel(mp.mpf(data.mjd[j] - data.mjd[i]) * DAY)) / omega ** (2 * of_phase)
        covariance[i, j] = covariance[j, i] = np.longdouble(float(value)) + float(
            value - float(value)
        )
    return covariance


def _contrasts(design):
    """An orthonormal basis orthogonal to the design matrix, in long double."""
    m = design.shape[1]
    design = design.astype(np.longdouble)
    for k in range(m):
        for _ in range(2):
            design[:, k] -= design[:, :k] @ (design[:, :k].T @ design[:, k])
        design[:, k] /= np.sqrt(design[:, k] @ design[:, k])
    basis = np.linalg.qr(design.astype(float), mode="complete")[0][:, m:].astype(np.longdouble)
    return basis - design @ (design.T @ basis)


def log_likelihood(data, covariance):
    """The density of the contrasts that the trend leaves: a parabola and the par file's terms for
    TOAs, and for frequencies a line, whose level and slope have flat priors of unit density."""
    time = (data.mjd.astype(np.longdouble) - data.mjd[0]) * DAY
    design, volume = np.column_stack([time**0, time]), 0.0
    if data.noun == "TOAs":
        design = np.column_stack([design, time**2, *([] if data.design is None else [data.design])])
    else:
        volume = -0.5 * np.log(len(time) ** 2 * float(time.var()))
    z = _contrasts(design)
    factor, y = (
        cho_factor((z.T @ covariance @ z).astype(float)),
        (z.T @ data.residual).astype(float),
    )
    log_determinant = 2 * np.log(np.diag(factor[0])).sum()
    return volume - 0.5 * (y @ cho_solve(factor, y) + log_determinant + len(y) * np.log(2 * np.pi))
