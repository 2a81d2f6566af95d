"""Samples of a population's posterior, whose funnel at small scatter can defeat a proposal."""

from collections.abc import Callable
from typing import Any

import numpy as np

from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.sampling.importance import integrate
from kfcore.sampling.weights import resample

_FEWEST_EFFECTIVE = 400
_CALLS_PER_AXIS = 3500
_WALKERS, _STEPS, _MOST_STEPS = 128, 100, 3000
# The half of a chain that is kept must be this many of its own correlation times long.
_LENGTHS = 6


def walk(log_likelihood: Callable[[Array], Array], start: Array, rng: np.random.Generator) -> Array:
    """Shuffled points of the unit cube, by differential evolution from the rows of `start`."""
    import emcee

    def heights(cube: Array) -> Array:
        found, inside = np.full(len(cube), -np.inf), ((cube > 0) & (cube < 1)).all(axis=1)
        if inside.any():
            found[inside] = log_likelihood(cube[inside])
        return found

    sampler = emcee.EnsembleSampler(
        *start.shape, heights, moves=emcee.moves.DEMove(), vectorize=True
    )
    seeded = np.random.RandomState(rng.integers(2**32)).get_state()
    state = emcee.State(start, random_state=seeded)
    while sampler.iteration < _MOST_STEPS:
        state = sampler.run_mcmc(state, _STEPS, skip_initial_state_check=True)
        chain = sampler.get_chain(discard=sampler.iteration // 2)
        with np.errstate(invalid="ignore"):
            steps = emcee.autocorr.integrated_time(chain, tol=0).max()
        if len(chain) > max(_LENGTHS * steps, _STEPS) and np.isfinite(steps):
            return rng.permutation(chain.reshape(-1, start.shape[1]))
    raise InputError("The population could not be sampled; fit fewer quantities at once.")


def draw(problem: Any, size: int, rng: np.random.Generator) -> Array:
    """Up to `size` equally weighted points, by importance sampling or else by chains."""
    found = integrate(problem, size=size, most=_CALLS_PER_AXIS * max(len(problem.sampled), 8))
    if found.trusted and found.effective_size > _FEWEST_EFFECTIVE:
        return found.cube[resample(found.log_weights, rng, most=size)]
    # A weighted draw without replacement, so that no two walkers start together.
    best = np.argsort(found.log_weights + rng.gumbel(size=len(found.cube)))[-_WALKERS:]
    return walk(problem.log_likelihood, found.cube[best], rng)[:size]
