"""What a set of importance weights is worth."""

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array


def log_sum(log_values: Array) -> float:
    top = log_values.max()
    return float(top + np.log(np.exp(log_values - top).sum()))


def worth(log_weights: Array) -> float:
    """Kish's effective sample size."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / np.sum(weights**2))


def resample(
    log_weights: Array, rng: np.random.Generator, *, most: int = 50_000
) -> NDArray[np.intp]:
    """Shuffled indices of an equally weighted sample, as many as the weights are worth."""
    count = min(max(round(worth(log_weights)), 1), most)
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    marks = (np.arange(count) + rng.random()) * (cumulative[-1] / count)
    return rng.permutation(np.minimum(np.searchsorted(cumulative, marks), len(cumulative) - 1))


def _highest_cap(log_factors: Array, log_values: Array, size: float, deepest: int) -> float:
    """The highest cap on the values at which factor × value is worth `size` points.

    No more than `deepest` values are capped.
    """
    order = np.argsort(-log_values, kind="stable")
    factors, values = log_factors[order], log_values[order]
    caps = values[: min(deepest, len(values) - 1)]

    def log_moment(power: int) -> Array:
        capped = np.logaddexp.accumulate(power * factors[: len(caps)]) + power * caps
        terms = power * (factors + values)
        rest = np.concatenate([[log_sum(terms[len(caps) :])], terms[len(caps) - 1 : 0 : -1]])
        return np.logaddexp(capped, np.logaddexp.accumulate(rest)[::-1])

    enough = 2 * log_moment(1) - log_moment(2) >= np.log(size)
    return float(caps[np.argmax(enough) if enough.any() else -1])


def flattened(log_ratio: Array, log_likelihood: Array, size: int) -> Array:
    """ln(ratio × L), with the top cut off until it is worth `size` points.

    L is capped first. That leaves the prior inside a contour of L, as in nested sampling, so
    unlike a power of L it does not lose a narrow peak to a broad plateau.
    """
    log_likelihood = log_likelihood - log_likelihood.max()
    cap = _highest_cap(log_ratio, log_likelihood, size, 3 * size)
    log_weights = log_ratio + np.minimum(log_likelihood, cap)
    return np.minimum(log_weights, _highest_cap(np.zeros(len(log_ratio)), log_weights, size, size))
