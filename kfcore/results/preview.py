"""A quick posterior and evidence by importance sampling.

It does not lean on dynesty's points or volumes, so it also checks dynesty's evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kfcore.likelihood.problem import Problem
from kfcore.results.posterior import Posterior
from kfcore.sampling.importance import integrate
from kfcore.sampling.weights import resample

# With a smaller effective sample than this, the preview is withheld.
MIN_EFFECTIVE_SIZE = 200

# Smooth curves take the larger effective sample, which is sought as far as this much work allows.
_SMALLEST_AIM, _LARGEST_AIM = 1000, 4000
_WORK = 6e6


@dataclass(frozen=True, eq=False)
class Preview:
    """`posterior` and the evidence are None when the sample cannot be trusted."""

    effective_size: float
    posterior: Posterior | None = None
    log10_evidence: float | None = None
    log10_evidence_error: float | None = None


def preview(problem: Problem, *, should_stop: Callable[[], bool] = lambda: False) -> Preview:
    cost = problem.cost * max(len(problem.sampled), 1)
    aim = min(max(_WORK / cost, _SMALLEST_AIM), _LARGEST_AIM)
    found = integrate(problem, size=aim, should_stop=should_stop)
    rng = np.random.default_rng(problem.settings.seed).spawn(1)[0]
    if not problem.sampled:
        size, cube = float(_LARGEST_AIM), np.empty((_LARGEST_AIM, 0))
    elif (size := found.effective_size) < MIN_EFFECTIVE_SIZE:
        return Preview(size)
    else:
        cube = found.cube[resample(found.log_weights, rng, most=_LARGEST_AIM)]
    posterior = Posterior.of(problem, problem.complete(cube, rng))
    return Preview(size, posterior, found.log10_evidence, found.log10_evidence_error)
