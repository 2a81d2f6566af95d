"""dynesty's own two loops, with a quicker `logsumexp`.

At each iteration dynesty passes two floats to scipy's, whose array machinery then takes as long
as the rest of our fit. These copies leave dynesty itself untouched for any other user of it.
"""

import math
from collections.abc import Sequence
from types import FunctionType
from typing import Any

from dynesty.sampler import Sampler
from dynesty.utils import progress_integration


def _rebound(function: Any, **names: Any) -> Any:
    """A copy of a function that sees other values of some global names."""
    return FunctionType(
        function.__code__, function.__globals__ | names, None, function.__defaults__
    )


def _logsumexp(a: Sequence[float], b: Sequence[float]) -> float:
    return a[0] + math.log(b[0] + b[1] * math.exp(a[1] - a[0]))


_progress = _rebound(progress_integration, logsumexp=_logsumexp)

# Generators of a sampler's dead points, and then of its final live points.
dead_points = _rebound(Sampler.sample, progress_integration=_progress)
live_points = _rebound(Sampler.add_live_points, progress_integration=_progress)
