"""What the crust's spin can and cannot tell, without any sampling."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kfcore.data import DAY, Array, Frequencies
from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.parameters import PARAMETERS
from kfcore.priors import Prior
from kfcore.statespace.model import ORDER
from kfcore.statespace.spectra import jump_variance, long_term_noise

_NOISE = ("r", "tau", "Qc", "Qs")
_STEP_DEX = 1e-4
# A direction with less than this share of the best one's information is flat to rounding.
_FLAT = 1e-12
_REWEIGHTINGS = 4


def along_ridge(values: Mapping[str, float], r: float) -> dict[str, float]:
    """The star with another r and the same τ, Qc and Q∞, whose crust behaves just the same."""
    whole = float(long_term_noise(values["r"], values["Qc"], values["Qs"]))
    if (qs := (whole * (1 + r) ** 2 - values["Qc"]) / r**2) < 0:
        raise InputError(f"The ridge ends before r = {r:.3g}: Qs would be negative.")
    return {**values, "r": r, "Qs": qs}


def likelihood_map(
    problem: Problem, values: Mapping[str, float], across: tuple[str, Array], up: tuple[str, Array]
) -> Array:
    """ln L over two parameters' grids, with a row for each value of `up`. The rest are held."""
    thetas = np.tile(problem.theta(values), (len(up[1]), len(across[1]), 1))
    thetas[..., ORDER.index(across[0])] = across[1]
    thetas[..., ORDER.index(up[0])] = up[1][:, None]
    # Under a fixed prior the spin-down is read from each parameter set, not integrated out.
    held = {**problem.priors, "spindown": Prior.fixed(values["spindown"])}
    flat = problem.likelihood.marginal(thetas.reshape(-1, len(ORDER)), held)
    return flat.reshape(thetas.shape[:2])


class Direction(NamedTuple):
    """An eigenvector of the Fisher information. `information` is zero along a flat one."""

    information: float
    components: dict[str, float]


def _directions(whitened: Mapping[str, Array]) -> list[Direction]:
    """The information is JᵀJ. Decomposing J itself keeps twice the digits."""
    jacobian = np.column_stack([column.ravel() for column in whitened.values()])
    _, sizes, vectors = np.linalg.svd(np.linalg.qr(jacobian, mode="r"))
    found = []
    for size, vector in zip(sizes, vectors, strict=True):
        signed = vector * np.sign(vector[np.argmax(np.abs(vector))])
        information = float(size**2) if size**2 > _FLAT * sizes[0] ** 2 else 0.0
        found.append(Direction(information, dict(zip(whitened, signed.tolist(), strict=True))))
    return found


def fisher_directions(problem: Problem, values: Mapping[str, float]) -> list[Direction]:
    """The expected information in measurements of Ωc from a stationary start, greatest first.

    A step is one dex in r, τ, Qc and Qs, and the width of the prior in the lag and the spin-down.
    The first four shape the covariance of the changes since the first point, and the last two could
    only move their mean, so the two groups do not mix.
    """
    data = problem.data
    seconds = (data.mjd - data.mjd[0]) * DAY
    gaps, where = np.unique(np.abs(seconds[:, None] - seconds), return_inverse=True)

    def covariance(changed: Mapping[str, float]) -> Array:
        star = {**values, **changed}
        jumps = jump_variance(gaps, *(star[name] for name in _NOISE))[where]
        return (jumps[1:, :1] + jumps[:1, 1:] - jumps[1:, 1:]) / 2

    white = data.error[0] ** 2 + np.diag(data.error[1:] ** 2)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance({}) + white))

    def slope(name: str) -> Array:
        above, below = (covariance({name: values[name] * 10**s}) for s in (_STEP_DEX, -_STEP_DEX))
        return whiten @ (above - below) @ whiten.T / (2 * _STEP_DEX * np.sqrt(2))

    width = problem.priors["spindown"].high - problem.priors["spindown"].low
    means = {"lag": np.zeros(len(whiten)), "spindown": whiten @ seconds[1:] * width}
    found = _directions({name: slope(name) for name in _NOISE}) + _directions(means)
    return sorted(found, key=lambda direction: -direction.information)


def describe_direction(direction: Direction, *, least: float = 0.1) -> str:
    """Such as "0.80 Qs − 0.60 r". Components smaller than `least` are left out."""
    parts = sorted(direction.components.items(), key=lambda item: -abs(item[1]))
    parts = [(PARAMETERS[name].symbol, x) for name, x in parts if abs(x) >= least]
    if len(parts) == 1:
        return parts[0][0]
    return " ".join(f"{'+−'[x < 0]} {abs(x):.2f} {symbol}" for symbol, x in parts)[2:]


def jump_terms(dt: Array, r: float, tau: float) -> Array:
    """Tc, Ts and 2 as columns: the variance of a measured jump is their sum with (Qc, Qs, R)."""
    unit_noise = (jump_variance(dt, r, tau, qc, qs) for qc, qs in ((1.0, 0.0), (0.0, 1.0)))
    return np.column_stack([*unit_noise, np.full(len(dt), 2.0)])


def squared_jumps(data: Frequencies) -> tuple[Array, Array]:
    """Δt and (ΔΩ)² for every pair of measurements."""
    first, second = np.triu_indices(len(data), 1)
    jumps = data.residual[second] - data.residual[first]
    return (data.mjd[second] - data.mjd[first]) * DAY, jumps**2


def regress_jumps(terms: Array, squares: Array, *, weighted: bool) -> Array:
    """(Qc, Qs, R) by least squares of the squared jumps on their `jump_terms`.

    The paper gives all pairs one weight, so the long, overlapping jumps rule, and an estimate can
    come out negative. `weighted` allows for a square's scatter, which grows with its mean, and for
    the fewer independent jumps of each greater length.
    """
    from scipy.optimize import nnls

    scale = np.linalg.norm(terms, axis=0)
    scaled, size = terms / scale, squares.mean()
    if not weighted:
        return np.linalg.lstsq(scaled, squares)[0] / scale
    overlap = 1 + terms[:, 0] / np.quantile(terms[:, 0], 0.01)
    expected = overlap
    for _ in range(_REWEIGHTINGS):
        sigma = expected * overlap
        found = nnls(scaled / sigma[:, None], squares / size / sigma)[0]
        expected = scaled @ found
    return found * size / scale
