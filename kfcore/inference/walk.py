"""dynesty's random walk, with many walkers in step so that likelihoods come in SIMD batches."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from dynesty.internal_samplers import RWalkSampler, SamplerReturn

from kfcore.data import Array
from kfcore.statespace.compiler import kernel

_DRAWS = 5


@kernel
def _propose(walkers: Array, live: Array, draws: Array, trials: Array) -> None:
    """Differential evolution: step along the difference of two live points.

    The live points already have the shape of the region to explore, so nothing needs tuning.
    Moving only some coordinates lets a walker turn the corners of an L-shaped posterior.
    """
    n_live, n_dim = live.shape
    for i in range(len(walkers)):
        a = int(draws[i, 0] * n_live)
        b = (a + 1 + int(draws[i, 1] * (n_live - 1))) % n_live
        scale = 0.03 + 1.1 * draws[i, 2] ** 3
        moving = -1 if draws[i, 3] < 0.3 else 1 + int(draws[i, 4] * ((1 << n_dim) - 1))
        for k in range(n_dim):
            position = walkers[i, k] + (moving >> k & 1) * scale * (live[a, k] - live[b, k])
            # Wrapping round the cube keeps the proposal symmetric and wastes no lane.
            trials[i, k] = position - math.floor(position)


@kernel
def _accept(walkers: Array, heights: Array, trials: Array, values: Array, floor: float) -> None:
    for i in range(len(walkers)):
        if values[i] > floor:
            heights[i] = values[i]
            for k in range(walkers.shape[1]):
                walkers[i, k] = trials[i, k]


class BatchedWalk(RWalkSampler):
    """Walks dynesty's whole queue at once, under the keywords `walks` and `log_likelihood`."""

    def prepare_sampler(
        self, loglstar: float, points: list[Array], nested_sampler: Any, **_: Any
    ) -> list[SamplerReturn]:
        log_likelihood: Callable[[Array], Array] = self.input_kwargs["log_likelihood"]
        walks = self.sampler_kwargs["walks"]
        walkers = np.array(points)
        heights, trials = log_likelihood(walkers), np.empty_like(walkers)
        for draws in nested_sampler.rstate.random((walks, len(walkers), _DRAWS)):
            _propose(walkers, nested_sampler.live_u, draws, trials)
            _accept(walkers, heights, trials, log_likelihood(trials), loglstar)
        return [
            SamplerReturn(point, point, height, walks, [], None, None)
            for point, height in zip(walkers, heights.tolist(), strict=True)
        ]

    @staticmethod
    def sample(args: SamplerReturn) -> SamplerReturn:
        return args
