"""What the crust's spin can and cannot tell, without any sampling."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from kfcore.data import DAY, Array, Frequencies
from kfcore.likelihood.problem import Problem
from kfcore.models import Model
from kfcore.parameters import SPINDOWN, Parameter
from kfcore.statespace.spectra import jump_variance

_STEP = 1e-4
# A direction with less than this share of the best one's information is flat to rounding.
_FLAT = 1e-12
_REWEIGHTINGS = 4


def likelihood_map(
    problem: Problem, values: Mapping[str, float], across: tuple[str, Array], up: tuple[str, Array]
) -> Array:
    """ln L over two parameters' grids, with a row for each value of `up`. The rest are held."""
    x, y = np.meshgrid(across[1], up[1])
    batch = problem.batch({**values, across[0]: x.ravel(), up[0]: y.ravel()}, x.size)
    return problem.heights(batch).reshape(x.shape)


class Direction(NamedTuple):
    """An eigenvector of the Fisher information. `information` is zero along a flat one."""

    information: float
    components: dict[str, float]


def _directions(whitened: Mapping[str, Array]) -> list[Direction]:
    """The information is JᵀJ. Decomposing J itself keeps twice the digits."""
    if not whitened:
        return []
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

    A step is one dex in a parameter that is shown as a logarithm, and otherwise the width of its
    prior. The spin-down and any lag could only move the mean of the changes since the first point,
    and the rest shape their covariance, so the two groups do not mix.
    """
    data = problem.data
    seconds = (data.mjd - data.mjd[0]) * DAY
    gaps, where = np.unique(np.abs(seconds[:, None] - seconds), return_inverse=True)

    def covariance(changed: Mapping[str, float]) -> Array:
        star = problem.model({**values, **changed}, problem.domain.scales)
        jumps = jump_variance(star.dynamics(), gaps)[where]
        return (jumps[1:, :1] + jumps[:1, 1:] - jumps[1:, 1:]) / 2

    white = data.error[0] ** 2 + np.diag(data.error[1:] ** 2)
    whiten = np.linalg.inv(np.linalg.cholesky(covariance({}) + white))

    def width(name: str) -> float:
        return problem.default_priors[name].high - problem.default_priors[name].low

    def slope(parameter: Parameter) -> Array:
        name, steps = parameter.name, np.array([_STEP, -_STEP])
        moved = values[name] * 10**steps if parameter.log else values[name] + width(name) * steps
        above, below = (covariance({name: value}) for value in moved)
        return whiten @ (above - below) @ whiten.T / (2 * _STEP * np.sqrt(2))

    means = {name: np.zeros(len(whiten)) for name in problem.likelihood.inert}
    if SPINDOWN.name in problem.priors:
        means[SPINDOWN.name] = whiten @ seconds[1:] * width(SPINDOWN.name)
    slopes = {p.name: slope(p) for p in problem.model.parameters if p.name not in means}
    found = _directions(slopes) + _directions(means)
    return sorted(found, key=lambda direction: -direction.information)


def describe_direction(problem: Problem, direction: Direction, *, least: float = 0.1) -> str:
    """Each symbol with its share. Components smaller than `least` are left out."""
    parts = sorted(direction.components.items(), key=lambda item: -abs(item[1]))
    parts = [(problem.parameters[name].symbol, x) for name, x in parts if abs(x) >= least]
    if len(parts) == 1:
        return parts[0][0]
    return " ".join(f"{'+−'[x < 0]} {abs(x):.2f} {symbol}" for symbol, x in parts)[2:]


def jump_terms(star: Model, dt: Array) -> Array:
    """A column for each white torque at unit strength, and then one of 2s.

    The variance of a measured jump is their sum with the strengths and the error's variance R.
    """
    dynamics = star.dynamics()
    alone = (dynamics._replace(strengths=unit[:, None]) for unit in np.eye(len(dynamics.strengths)))
    return np.column_stack([*(jump_variance(each, dt) for each in alone), np.full(len(dt), 2.0)])


def squared_jumps(data: Frequencies) -> tuple[Array, Array]:
    """Δt and (ΔΩ)² for every pair of measurements."""
    first, second = np.triu_indices(len(data), 1)
    jumps = data.residual[second] - data.residual[first]
    return (data.mjd[second] - data.mjd[first]) * DAY, jumps**2


def regress_jumps(terms: Array, squares: Array, *, weighted: bool) -> Array:
    """The strengths and R, by least squares of the squared jumps on their `jump_terms`.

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
