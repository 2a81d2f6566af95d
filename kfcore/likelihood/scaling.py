"""Which parameters scale all of a problem's noise at once, if any do."""

import numpy as np

from kfcore.data import Array
from kfcore.likelihood.problem import Problem
from kfcore.parameters import SPINDOWN

_PROBES = 32


def _system(problem: Problem, values: dict[str, Array]) -> tuple[Array, Array]:
    """All that the filter is given, as two vectors: the variances, and the rest."""
    likelihood = problem.likelihood
    stars = [star for _, star in problem.model.systems(values, problem.domain.scales)]
    variances = [*likelihood.scaling(values), *likelihood.strengths(values)]
    variances += [star.strengths for star in stars]
    rest = [part for star in stars for part in (star.drift, star.kicks, star.shown)]
    return np.concatenate(variances, axis=None), np.concatenate(rest, axis=None)


def scaling_powers(problem: Problem) -> dict[str, int]:
    """The power of each such parameter in its variance, found by trying the model's own equations.

    It is empty where something sets a scale of its own: a fixed noise, or the Gaussian or uniform
    prior of a glitch, F2 or the spin-down.
    """
    if problem.likelihood.linear or SPINDOWN.name in problem.priors:
        return {}
    cube = np.random.default_rng(0).random((_PROBES, len(problem.sampled)))
    values = problem.values(cube)
    variances, rest = _system(problem, values)

    def growth(factors: dict[str, float]) -> Array | None:
        """log₂ of the factor on each variance that is not zero, unless something else changes."""
        grown, others = _system(problem, values | {n: values[n] * x for n, x in factors.items()})
        if not (np.array_equal(others, rest) and np.array_equal(grown > 0, variances > 0)):
            return None
        return np.log2(grown[grown > 0] / variances[grown > 0])

    powers = {}
    # A probe may leave the priors, where a model need not be finite. It then counts as a change.
    with np.errstate(all="ignore"):
        for name in (name for name in problem.sampled if problem.priors[name].is_log):
            if (found := growth({name: 2.0})) is not None and 0.5 < found.max() < 9:
                powers[name] = round(found.max())
        found = growth({name: 2 ** (1 / power) for name, power in powers.items()})
    return powers if found is not None and np.allclose(found, 1, rtol=0, atol=1e-12) else {}
