"""Checks of the data against the model: goodness of fit, outliers and glitches."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from kfcore.checks.glitches import search_glitches
from kfcore.data import Array, BothSpins, Notice, Series, Toas
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.models import Two
from kfcore.sampling.best_fit import best_fit
from kfcore.settings import AUTO, Settings

# An outlier; a whole observation of them; a break between two observations; and a break inside a
# local frequency's window, which leaves that point part of the way up the step.
_OUTLIER, _BAD_OBSERVATION, _BREAK, _SPLIT_BREAK = range(4)
# The fall in χ² that marks each: 5σ, and for breaks 6σ, as the model's own jumps are large.
_NEEDED = {_OUTLIER: 25.0, _BAD_OBSERVATION: 25.0, _BREAK: 36.0, _SPLIT_BREAK: 42.0}
_SUSPECTS = 12
_REFITS = 3
_FEWEST_LEFT = 2
_POOR = 1e-3
_LAGS = 20
# Longer records are searched for glitches only on request.
_MOST_SEARCHED = 2000


@dataclass(frozen=True, eq=False)
class Goodness:
    """How far the normalised innovations are from independent unit Gaussians."""

    chi2: float
    degrees_of_freedom: int
    # Two-sided: too small a χ² means overstated errors.
    chi2_p_value: float
    # At lags 1, 2, …, with the Ljung–Box test of them all.
    autocorrelation: Array
    autocorrelation_p_value: float
    expected_quantiles: Array
    sorted_innovations: Array

    @property
    def notices(self) -> tuple[Notice, ...]:
        doubts = []
        if self.chi2_p_value < _POOR:
            doubts.append(f"χ² is {self.chi2:.4g} for {self.degrees_of_freedom} degrees of freedom")
        if self.autocorrelation_p_value < _POOR:
            doubts.append("the innovations are correlated")
        text = f"The model describes these data poorly: {', and '.join(doubts)}."
        return (Notice(text, "warning"),) if doubts else ()


def by_observation(data: Series, innovation: Array) -> tuple[Array, Array]:
    """Simultaneous TOAs are in the order of their errors, which would pass for a correlation."""
    if not isinstance(data, Toas) or data.observation[-1] == len(data) - 1:
        return data.mjd[np.isfinite(innovation)], innovation[np.isfinite(innovation)]
    _, first, counts = np.unique(data.observation, return_index=True, return_counts=True)
    scores = np.add.reduceat(innovation, first) / np.sqrt(counts)
    sizes = np.unique(counts, return_inverse=True)[1]
    return data.mjd[first], scores - (np.bincount(sizes, scores) / np.bincount(sizes))[sizes]


def goodness_of_fit(problem: Problem, track: Track) -> Goodness:
    from scipy.special import chdtr, chdtrc, ndtri

    z = track.innovation[np.isfinite(track.innovation)]
    dof, chi2 = problem.likelihood.n_free, float(z @ z)
    scores = by_observation(problem.data, track.innovation)[1]
    n, lags = len(scores), np.arange(1, min(_LAGS, len(scores) // 4) + 1)
    if n < 4:
        n, scores, lags = len(z), z, np.ones(1, dtype=int)
    correlation = np.array([scores[k:] @ scores[:-k] for k in lags]) / (scores @ scores or 1.0)
    ljung_box = n * (n + 2) * np.sum(correlation**2 / (n - lags))
    return Goodness(
        chi2,
        dof,
        float(2 * min(chdtr(dof, chi2), chdtrc(dof, chi2))),
        correlation,
        float(chdtrc(len(lags), ljung_box)),
        ndtri((np.arange(len(z)) + 0.5) / len(z)),
        np.sort(z),
    )


@dataclass(frozen=True)
class Anomaly:
    """An outlier at `mjd`, or a break between `before_mjd` and `mjd`."""

    mjd: float
    sigma: float
    before_mjd: float | None = None

    @property
    def is_break(self) -> bool:
        return self.before_mjd is not None


def anomaly_notices(anomalies: list[Anomaly], settings: Settings) -> tuple[Notice, ...]:
    wording = (
        "A likely glitch or loss of phase connection lies {}. It is not in the fit: try --glitch "
        "auto, or fit each side apart."
    )
    if AUTO in settings.glitch:
        wording = (
            "The fit leaves a break {}, which the search does not take for a glitch. It may be a "
            "phase jump or, just after a glitch, call for more --recoveries."
        )
    texts = [
        wording.format(
            f"between MJD {found.before_mjd:.2f} and {found.mjd:.2f} ({found.sigma:.0f}σ)"
        )
        for found in anomalies
        if found.is_break
    ]
    if outliers := [found for found in anomalies if not found.is_break]:
        listed = ", ".join(f"{found.mjd:.2f} ({found.sigma:.0f}σ)" for found in outliers)
        texts.append(f"Likely outliers, still in the fit: MJD {listed}.")
    return tuple(Notice(text, "warning") for text in texts)


def _visits(problem: Problem) -> NDArray[np.intp]:
    """The number of each point's observation."""
    data = problem.data
    return data.observation if isinstance(data, Toas) else np.arange(len(data))


def _signals(problem: Problem, suspects: list[int]) -> dict[tuple[int, int], Array]:
    """The columns that describe each kind of anomaly at each suspect point."""
    steps, visit = problem.domain.break_signals, _visits(problem)
    signals = {(i, _OUTLIER): np.eye(len(visit), 1, -i) for i in suspects}
    firsts = np.searchsorted(visit, np.unique(visit[suspects])).tolist()
    # The TOAs of an observation can all be wrong together.
    whole = {(i, _BAD_OBSERVATION): 1.0 * (visit == visit[i])[:, None] for i in firsts}
    signals |= {key: column for key, column in whole.items() if column.sum() > 1}
    # A break needs observations on both sides; nearer the ends it is the same thing as outliers.
    inner = [i for i in firsts if 3 <= visit[i] <= visit[-1] - 2]
    signals |= {(i, _BREAK): steps(i) for i in inner}
    if not isinstance(problem.data, Toas):
        signals |= {(i, _SPLIT_BREAK): np.hstack([steps(i), steps(i + 1)]) for i in inner}
    return signals


def _gain(innovations: Array, basis: Array, dof: int) -> float:
    """The fall in χ² from fitting `basis`, or its equivalent if the noise may shrink as well.

    The fitted noise grows to cover an anomaly, so the plain fall never much exceeds `dof`.
    """
    fall = float(np.sum((innovations @ basis) ** 2))
    total = max(float(innovations @ innovations), dof)
    left = max(1 - fall / total, 1e-12)
    # With Bartlett's factor, this likelihood ratio is distributed as the plain fall is.
    return max(fall, -(dof - basis.shape[1] / 2 - 1) * math.log(left))


def scan(problem: Problem, values: Mapping[str, float]) -> list[Anomaly]:
    """Around the largest innovations, test a spike against a break; keep what is significant."""
    mjd, visit = problem.data.mjd, _visits(problem)
    sizes = np.abs(problem.whiten(values, np.empty((len(mjd), 0)))[: len(mjd), 0])
    largest = np.argsort(-sizes)[:_SUSPECTS]
    # A surprise may also come from the point before, or from one of the two observations before.
    earlier = np.searchsorted(visit, visit[largest, None] - [1, 2]).ravel()
    signals = _signals(problem, np.unique([*largest, *(largest - 1).clip(0), *earlier]).tolist())
    white = problem.whiten(values, np.column_stack(list(signals.values())))
    white /= np.concatenate([[1.0], np.linalg.norm(white[:, 1:], axis=0).clip(1e-300)])
    stops = np.cumsum([1] + [columns.shape[1] for columns in signals.values()])
    places = dict(zip(signals, map(slice, stops, stops[1:]), strict=False))

    found, dof = [], problem.likelihood.n_free
    while places and dof > _FEWEST_LEFT:
        bases = {}
        for key, place in places.items():
            vectors, strengths, _ = np.linalg.svd(white[:, place], full_matrices=False)
            bases[key] = vectors[:, strengths > 1e-6]
        gains = {key: _gain(white[:, 0], basis, dof) for key, basis in bases.items()}
        index, kind = best = max(gains, key=lambda key: gains[key] - _NEEDED[key[1]])
        if gains[best] < _NEEDED[kind]:
            break
        before = float(mjd[index - 1]) if kind in (_BREAK, _SPLIT_BREAK) else None
        rows = (
            visit == visit[index] if kind == _BAD_OBSERVATION else [index + (kind == _SPLIT_BREAK)]
        )
        found += [
            Anomaly(date, gains[best] ** 0.5, before) for date in np.unique(mjd[rows]).tolist()
        ]
        white -= bases[best] @ (bases[best].T @ white)
        dof -= bases[best].shape[1]
        del places[best]
    return sorted(found, key=lambda anomaly: anomaly.mjd)


def with_unfitted_glitches(
    problem: Problem, scanned: list[Anomaly], should_stop: Callable[[], bool] = lambda: False
) -> list[Anomaly]:
    """Add what the search for glitches finds, in place of what a scan made of the same place.

    A scan sees only what stands out from the noise as it was fitted, which swells to hide a glitch.
    """
    settings, pulsar = problem.settings, problem.pulsar
    scanned = sorted(scanned, key=lambda anomaly: anomaly.mjd)
    length = pulsar.observation[-1] if isinstance(pulsar, Toas) else len(problem.data)
    if AUTO in settings.glitch or isinstance(pulsar, BothSpins) or length > _MOST_SEARCHED:
        return scanned
    fitted = [site.rough.mjd for site in problem.sites] + [settings.glitch_mjd or -math.inf]
    mjd, found = problem.data.mjd, []
    for glitch in search_glitches(pulsar, settings, should_stop=should_stop).glitches:
        first, last = glitch.window
        near = mjd[
            np.clip(np.searchsorted(mjd, glitch.window) + np.array([-3, 2]), 0, len(mjd) - 1)
        ]
        is_known = glitch.in_par or any(near[0] <= date <= near[1] for date in fitted)
        if not is_known and glitch.log10_bayes_factor > 0:
            scanned = [each for each in scanned if not near[0] <= each.mjd <= near[1]]
            found.append(Anomaly(last, math.sqrt(math.log(100) * glitch.log10_bayes_factor), first))
    return sorted(scanned + found, key=lambda anomaly: anomaly.mjd)


def find_anomalies(problem: Problem) -> list[Anomaly]:
    """Scan at the best fit, and again without the outliers, since one can hide another."""
    settings = problem.settings.but(model=Two.name, priors={})
    if problem.plan:
        # Each further exclusion would mean another search for glitches.
        whole = Problem(problem.pulsar, settings)
        return with_unfitted_glitches(problem, scan(whole, best_fit(whole)))
    settings = settings.uncut()
    outliers: list[Anomaly] = []
    for _ in range(_REFITS):
        rest = Problem(problem.data, settings.but(exclude_mjd=[found.mjd for found in outliers]))  # type: ignore[arg-type]
        latest = scan(rest, best_fit(rest))
        outliers += [found for found in latest if not found.is_break]
        if all(found.is_break for found in latest) or len(outliers) >= rest.likelihood.n_free / 2:
            break
    return with_unfitted_glitches(problem, outliers + [a for a in latest if a.is_break])
