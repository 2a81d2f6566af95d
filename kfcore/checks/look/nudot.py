"""ν̇(t). A white torque gives it no value at an instant, so it is a mean over a stretch of days."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from kfcore.checks.look.evidence import Run
from kfcore.checks.look.finding import time_scale
from kfcore.data import DAY, Toas
from kfcore.likelihood.smoothing import Solution
from kfcore.models import Periodic, White
from kfcore.results.look import SpindownHistory

_POINTS = 300
_STARS, _DRAWS = 12, 24
# A stretch is this share of the span, or this many typical gaps if that is longer.
_SHARE, _GAPS = 0.04, 4


def _stretch(run: Run) -> float:
    scales = run.problem.domain.scales
    seconds = min(max(_SHARE * scales.span, _GAPS * scales.median_gap), scales.span / 4)
    if run.problem.model is Periodic:
        seconds = min(seconds, 10 ** time_scale(run.weighed).median / 4)
    return float(f"{seconds / DAY:.2g}")


def spindown_history(runs: Mapping[str, Run], glitch_mjd: Sequence[float]) -> SpindownHistory:
    """Over the posterior of the best model that lets the spin wander."""
    run = max((r for name, r in runs.items() if name != White.name), key=lambda r: r.evidence)
    problem, days = run.problem, _stretch(run)
    data, rng = problem.data, np.random.default_rng(problem.settings.seed)
    mjd = np.linspace(data.mjd[0] + days / 2, data.mjd[-1] - days / 2, _POINTS)
    ends = np.concatenate([mjd - days / 2, mjd + days / 2]).clip(data.mjd[0], data.mjd[-1])
    values, means, variances = problem.values(run.cube[:_STARS]), [], []
    for row in zip(*values.values(), strict=True):
        star = dict(zip(values, row, strict=True))
        solution = Solution(
            problem.likelihood, star, fit_spindown=True, smooth=True, extra_mjd=ends
        )
        spin, errors = solution.spins(_DRAWS, rng)
        means.append(spin[_POINTS:] - spin[:_POINTS])
        variances.append(np.mean((errors[_POINTS:] - errors[:_POINTS]) ** 2, axis=1))
    scale = 1 / (math.tau * days * DAY)
    nudot = data.reference.spindown / math.tau + scale * np.mean(means, axis=0)
    sigma = scale * np.sqrt(np.mean(variances, axis=0) + np.var(means, axis=0))

    known = [glitch.mjd for glitch in data.glitches] if isinstance(data, Toas) else []
    dates = sorted(date for date in {*known, *glitch_mjd} if data.mjd[0] < date < data.mjd[-1])
    hidden = (np.abs(mjd[:, None] - dates) <= days / 2).any(axis=1)
    steady = float(np.mean(nudot if hidden.all() else nudot[~hidden]))
    nudot[hidden] = sigma[hidden] = np.nan
    return SpindownHistory(
        model=problem.model.name, mjd=mjd, nudot=nudot, sigma=sigma, days=days, steady=steady,
        glitch_mjd=tuple(dates),
    )  # fmt: skip
