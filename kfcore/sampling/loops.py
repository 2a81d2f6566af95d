"""dynesty's own two loops, less the overheads that would take longer than the rest of a fit.

At each iteration dynesty hands single floats to SciPy and NumPy, and queues a starting point that
our internal sampler does not use. Avoiding these leans on its private parts, so a tiny run is first
made both ways. If they differ, dynesty runs as it is. It is never changed for any other user.
"""

import logging
import math
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from types import FunctionType, MethodType, SimpleNamespace
from typing import Any

import dynesty.utils
import numpy as np

from kfcore.sampling.walk import nested_sampler


def _rebound(function: Any, **names: Any) -> Any:
    """A copy of a function that sees other values of some global names."""
    return FunctionType(
        function.__code__, function.__globals__ | names, None, function.__defaults__
    )


def _logsumexp(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] + math.log(b[0] + b[1] * math.exp(a[1] - a[0]))


def _logaddexp(a: float, b: float) -> float:
    gap = float(a - b)
    return (a if gap > 0 else b) + math.log1p(math.exp(-abs(gap)))


# Looking up the place of an extreme is quicker than NumPy's general reduction.
_QUICK = {
    "logaddexp": _logaddexp,
    "argmin": np.ndarray.argmin,
    "max": lambda heights: heights[heights.argmax()],
    "ptp": lambda heights: heights[heights.argmax()] - heights[heights.argmin()],
}


def _hasten(sampler: Any) -> None:
    quick = SimpleNamespace(**vars(np) | _QUICK)
    progress = _rebound(dynesty.utils.progress_integration, logsumexp=_logsumexp, np=quick)
    for name in ("sample", "add_live_points"):
        loop = _rebound(getattr(type(sampler), name), progress_integration=progress, np=quick)
        setattr(sampler, name, MethodType(loop, sampler))
    stock = sampler.internal_sampler.input_kwargs["stock"]

    def new_point(floor: float) -> tuple[Any, ...]:
        point, height, n_calls = stock.take(sampler.live_u, sampler.live_logl, floor)
        return point, point, height, n_calls, None

    sampler._new_point = new_point


def _trial(*, hastened: bool) -> list[tuple[float, ...]]:
    sampler = nested_sampler(lambda cube: -9 * cube[:, 0], 1, 12, 5, np.random.default_rng(0))
    if hastened:
        _hasten(sampler)
    points = [*islice(sampler.sample(), 3), *sampler.add_live_points()]
    return [
        (point.loglstar, point.logwt, point.logz, point.h, point.delta_logz) for point in points
    ]


@cache
def _can_hasten() -> bool:
    expected = _trial(hastened=False)
    try:
        np.testing.assert_allclose(_trial(hastened=True), expected, rtol=0, atol=1e-9)
    except (AssertionError, AttributeError, LookupError, TypeError, ValueError) as error:
        text = "Fits will be slower, since this dynesty does not take kfcore's shortcuts: %r"
        logging.getLogger(__name__).warning(text, error)
        return False
    return True


def dead_points(sampler: Any, **options: Any) -> Iterator[Any]:
    """`sampler.sample`, for a sampler from `nested_sampler`."""
    if _can_hasten():
        _hasten(sampler)
    return sampler.sample(**options)


def live_points(sampler: Any) -> Iterator[Any]:
    """The final live points, after `dead_points`."""
    return sampler.add_live_points()
