"""Likelihoods on the unit cube whose evidence is known, each in the guise of a Problem."""

from types import SimpleNamespace

import numpy as np
from scipy.special import logsumexp

from kfcore.settings import Settings


def normal(x, width):
    return -0.5 * (x / width) ** 2 - np.log(width * np.sqrt(2 * np.pi))


def ridges(cube):
    """A thin ring and a thin wave, with one axis left flat."""
    x = cube.T
    ring = normal(np.hypot(x[0] - 0.5, x[1] - 0.5) - 0.3, 0.005) - np.log(2 * np.pi * 0.3)
    return ring + normal(x[2] - 0.5 - 0.3 * np.sin(5 * x[3]), 0.005)


def modes(cube):
    """Four peaks of equal mass, whose volumes differ thirtyfold."""
    centres = 0.2 + 0.6 * np.array([[0, 0, 0], [1, 1, 0], [1, 0, 1], [0, 1, 1]])
    widths = np.array([0.03, 0.02, 0.015, 0.01])[:, None]
    return logsumexp(normal(cube[:, None] - centres, widths).sum(axis=2), axis=1) - np.log(4)


def plateau(cube):
    """A peak on an exactly flat floor, which holds a third of the mass."""
    distance = np.sum((cube - 0.4) ** 2, axis=1) / 0.3**2
    cap = np.maximum(1 - distance, 0) ** 8 * 9 / (np.pi * 0.3**2)
    return np.log((1 + 2 * cap) / 3)


def funnel(cube):
    """The width along three axes varies e-fold with each σ along the first."""
    height = (cube[:, :1] - 0.5) / 0.08
    width = 0.005 * np.exp(np.minimum(height, 3))
    return normal(cube[:, 0] - 0.5, 0.08) + normal(cube[:, 1:] - 0.5, width).sum(axis=1)


def chain(cube):
    """A Gaussian in which each axis is correlated with the one before."""
    x = cube - 0.4
    return normal(x[:, 0], 0.05) + normal(x[:, 1:] - 0.8 * x[:, :-1], 0.03).sum(axis=1)


def backends(cube):
    """The ridges, and then axes that are each measured on their own."""
    return ridges(cube) + normal(cube[:, 5:] - 0.6, 0.05).sum(axis=1)


# Each integrates to one.
LANDSCAPES = {
    "ridges": (ridges, 5),
    "modes": (modes, 3),
    "plateau": (plateau, 2),
    "funnel": (funnel, 4),
    "chain": (chain, 12),
}


def problem(function, n_dim, **settings):
    """`sizes` lists the batches that it was asked for."""
    sizes = []

    def log_likelihood(cube):
        assert ((cube >= 0) & (cube <= 1)).all()
        sizes.append(len(cube))
        return function(cube)

    return SimpleNamespace(
        sampled=tuple(f"x{axis}" for axis in range(n_dim)),
        log_likelihood=log_likelihood,
        cost=1,
        settings=Settings(**settings),
        sizes=sizes,
    )
