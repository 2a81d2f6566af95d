"""dynesty's random walk, with many walkers in step so that likelihoods come in SIMD batches."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from dynesty.internal_samplers import RWalkSampler, SamplerReturn

from kfcore.data import Array
from kfcore.statespace.compiler import kernel

WIDTH = 16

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
    """Walks dynesty's whole queue at once.

    It takes the keywords `walks`, `log_likelihood` (of a batch) and `n_threads`. The random numbers
    are drawn beforehand, so the result does not depend on the number of threads.
    """

    def prepare_sampler(
        self, loglstar: float, points: list[Array], nested_sampler: Any, **_: Any
    ) -> list[SamplerReturn]:
        log_likelihood: Callable[[Array], Array] = self.input_kwargs["log_likelihood"]
        walks = self.sampler_kwargs["walks"]
        walkers, heights = np.array(points), np.empty(len(points))
        draws = nested_sampler.rstate.random((walks, len(walkers), _DRAWS))

        def walk(group: slice) -> None:
            own, trials = walkers[group], np.empty_like(walkers[group])
            heights[group] = log_likelihood(own)
            for step in draws:
                _propose(own, nested_sampler.live_u, step[group], trials)
                _accept(own, heights[group], trials, log_likelihood(trials), loglstar)

        size = WIDTH * math.ceil(len(walkers) / WIDTH / self.input_kwargs["n_threads"])
        first, *others = (slice(start, start + size) for start in range(0, len(walkers), size))
        with ThreadPoolExecutor() as pool:
            running = pool.map(walk, others)
            walk(first)
            list(running)
        return [
            SamplerReturn(point, point, height, walks, [], None, None)
            for point, height in zip(walkers, heights.tolist(), strict=True)
        ]

    @staticmethod
    def sample(args: SamplerReturn) -> SamplerReturn:
        return args
