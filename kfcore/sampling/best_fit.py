"""The parameters of greatest likelihood inside the priors."""

from collections.abc import Mapping

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.priors import Prior

_FIRST_LOOK = 1024
# A call costs far more than a star in it, so the generations are large and few.
_POPULATION, _ELITE = 96, 10
_MAX_GENERATIONS = 600
_SETTLED = 0.003
_CANDIDATES = 64
# Where the maximum is a ridge or a plateau, this slight pull to the middle of the prior picks one
# point of it, and costs at most this much in ln L per parameter.
_PULL = 0.004


def best_fit(problem: Problem) -> dict[str, float]:
    """Search by differential evolution, with each generation as one batch of likelihoods."""

    def height(cube: Array) -> Array:
        with np.errstate(all="ignore"):
            heights = np.nan_to_num(problem.profile(problem.values(cube)), nan=-np.inf)
        return heights - 4 * _PULL * ((cube - 0.5) ** 2).sum(axis=1)

    best = np.empty(0)
    if n_dim := len(problem.sampled):
        rng = np.random.default_rng(0)
        heights = height(cube := rng.random((_FIRST_LOOK, n_dim)))
        for _ in range(_MAX_GENERATIONS):
            # Keeping the best of parents and children alike closes in far sooner than scipy's
            # one-to-one selection, whose own overhead is also that of a whole batch.
            order = np.argsort(-heights)[:_POPULATION]
            cube, heights = cube[order], heights[order]
            if heights[0] - heights[_POPULATION // 2] < _SETTLED:
                break
            a, b = rng.integers(_POPULATION, size=(2, 2 * _POPULATION))
            leaders = cube[rng.integers(_ELITE, size=len(a))]
            steps = rng.uniform(0.2, 1.2, (len(a), 1)) * (cube[a] - cube[b])
            children = (leaders + steps * (rng.random(steps.shape) < 0.9)).clip(0, 1)
            cube, heights = np.vstack([cube, children]), np.append(heights, height(children))
        best = cube[heights.argmax()]
    star = {name: float(x[0]) for name, x in problem.values(best[None]).items()}
    return _mid_ridge(problem, problem.with_best_spindown(star))


def _mid_ridge(problem: Problem, star: dict[str, float]) -> dict[str, float]:
    """The same fit at the middle of the model's ridge, if that is level so far."""
    ridge = problem.model.ridge
    if ridge is None or not set(ridge.when_free) <= set(problem.sampled):
        return star
    moved = problem.model.along_ridge(star, problem.star({})[ridge.when_free[0]])
    if moved is None or any(not p.low <= moved[n] <= p.high for n, p in problem.priors.items()):
        return star
    return moved if problem.height(moved) > problem.height(star) - _PULL else star


def likely_sample(problem: Problem, samples: Mapping[str, Array]) -> dict[str, float]:
    """The best of a posterior's first few samples: a good fit, for far less than a search."""
    first = {name: values[:_CANDIDATES] for name, values in samples.items()}
    values = problem.batch(first, max(map(len, first.values()), default=1))
    best = problem.heights(values).argmax()
    return {name: float(x[best]) for name, x in values.items()}


def best_track(problem: Problem, *, smooth: bool = True) -> Track:
    """The track at the fixed parameters, with the best values of those left free.

    Values that the data bring with them, such as a par file's efac, hold unless they are set.
    """
    held = {n: Prior.fixed(x) for n, x in problem.domain.held_values().items() if n in problem.free}
    settings = problem.settings.but(priors={**held, **problem.settings.priors})
    return problem.track(best_fit(Problem(problem.pulsar, settings)), smooth=smooth)
