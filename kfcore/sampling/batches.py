"""Likelihoods in batches: as large as can be, yet short enough that a stop is soon obeyed."""

from collections.abc import Callable

import numpy as np

from kfcore.data import Array
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem

# In units of `problem.cost`.
_WORK_PER_CALL = 2e7
_FEWEST_PER_CALL = 64

Evaluate = Callable[[Array], Array]


def evaluator(problem: Problem, should_stop: Callable[[], bool]) -> Evaluate:
    """ln L at points of the unit cube. It raises `StoppedError` once `should_stop` says so."""
    most = max(int(_WORK_PER_CALL / problem.cost), _FEWEST_PER_CALL)

    def evaluate(cube: Array) -> Array:
        heights = np.empty(len(cube))
        for start in range(0, len(cube), most):
            if should_stop():
                raise StoppedError
            heights[start : start + most] = problem.log_likelihood(cube[start : start + most])
        return heights

    return evaluate
