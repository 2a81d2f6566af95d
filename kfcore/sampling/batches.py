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


def evaluator(
    problem: Problem, should_stop: Callable[[], bool], function: Evaluate | None = None
) -> Evaluate:
    """ln L at points of the unit cube, or another `function` of them that costs as much.

    It raises `StoppedError` once `should_stop` says so.
    """
    function = function or problem.log_likelihood
    most = max(int(_WORK_PER_CALL / problem.cost), _FEWEST_PER_CALL)

    def evaluate(cube: Array) -> Array:
        parts = []
        for start in range(0, len(cube), most):
            if should_stop():
                raise StoppedError
            parts.append(function(cube[start : start + most]))
        return np.concatenate(parts) if parts else np.empty(0)

    return evaluate
