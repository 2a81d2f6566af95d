"""The parameters of greatest likelihood inside the priors."""

import numpy as np

from kfcore.checks.identifiability import along_ridge
from kfcore.data import Array
from kfcore.errors import InputError
from kfcore.likelihood.base import Track
from kfcore.likelihood.problem import Problem
from kfcore.priors import Prior
from kfcore.results.posterior import Posterior
from kfcore.statespace.lanes import WIDTH

_POPULATION = 2 * WIDTH
_FIRST_LOOK = 32 * WIDTH
_MAX_GENERATIONS = 400
_CANDIDATES = 64
# The crust cannot fix r, so the maximum is a ridge. This slight pull to the middle of the prior
# picks one point of it, and costs at most this much in ln L per parameter.
_PULL = 0.004


def best_fit(problem: Problem) -> dict[str, float]:
    """Search by differential evolution, with each generation as one batch of likelihoods."""
    from scipy.optimize import differential_evolution

    def cost(columns: Array) -> Array:
        thetas = problem.thetas(columns.T)
        pull = 4 * _PULL * ((columns - 0.5) ** 2).sum(axis=0)
        return pull - np.nan_to_num(
            problem.likelihood.maximise(thetas, problem.priors), nan=-np.inf
        )

    best = np.empty(0)
    if n_dim := len(problem.sampled):
        rng = np.random.default_rng(0)
        cloud = rng.random((_FIRST_LOOK, n_dim))
        best = differential_evolution(
            cost,
            [(0, 1)] * n_dim,
            init=cloud[np.argsort(cost(cloud.T))[:_POPULATION]],
            strategy="randtobest1bin",
            recombination=0.9,
            maxiter=_MAX_GENERATIONS,
            tol=0,
            atol=0.003,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=rng,
        ).x
    thetas = problem.thetas(best[None])
    problem.likelihood.maximise(thetas, problem.priors)
    return _mid_ridge(problem, problem.named(thetas[0]))


def _mid_ridge(problem: Problem, values: dict[str, float]) -> dict[str, float]:
    """The same fit with r at the middle of its prior, if the ridge is level that far."""
    if not {"r", "Qs"} <= set(problem.sampled):
        return values
    try:
        moved = along_ridge(values, float(problem.priors["r"].quantile(np.array(0.5))))
    except InputError:
        return values
    before, after = (problem.likelihood(problem.theta(v)) for v in (values, moved))
    allowed = problem.priors["Qs"].low <= moved["Qs"] <= problem.priors["Qs"].high
    return moved if allowed and after > before - _PULL else values


def likely_sample(problem: Problem, posterior: Posterior) -> dict[str, float]:
    """The best of a posterior's first few samples: a good fit, for far less than a search."""
    rows = map(posterior.row, range(min(len(posterior), _CANDIDATES) or 1))
    return max(rows, key=lambda row: problem.likelihood(problem.theta(row)))


def best_track(problem: Problem, *, smooth: bool = True) -> Track:
    """The track at the fixed parameters, with the best values of those left free.

    Values that the data bring with them, such as a par file's efac, hold unless they are set.
    """
    held = {name: Prior.fixed(value) for name, value in problem.likelihood.held_values().items()}
    settings = problem.settings.but(priors={**held, **problem.settings.priors})
    return problem.track(best_fit(Problem(problem.pulsar, settings)), smooth=smooth)
