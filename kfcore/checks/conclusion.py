"""From a sampler's output to a result: the bands over the posterior, and the checks on it."""

import math
from collections.abc import Callable
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version

import numpy as np

from kfcore.checks.diagnostics import anomaly_notices, goodness_of_fit, scan, with_unfitted_glitches
from kfcore.checks.glitches import fitted_glitches, tie_factor
from kfcore.data import Array, Notice
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.terms.glitches import GlitchTerm
from kfcore.likelihood.track import Band, Estimate, Outline, Track
from kfcore.parameters import State
from kfcore.results.posterior import Posterior
from kfcore.results.preview import Preview, preview
from kfcore.results.result import Envelope, Result
from kfcore.sampling.best_fit import likely_sample
from kfcore.sampling.nested import Draws
from kfcore.statespace.threads import mapped

_MOST_TRACKS, _FEWEST_TRACKS = 96, 24
# Filter steps to spend on them.
_TRACK_BUDGET = 100_000
# A cheaper track is mostly Python, in which threads only get in each other's way.
_WORTH_THREADS = 3000
_ENVELOPE_POINTS = 400
# Evidences further apart than this many σ are reported as a disagreement.
_DISAGREE = 4.0
_ROUNDING = 0.1


@cache
def versions() -> dict[str, str]:
    packages = ("kfcore", "dynesty", "numba", "numpy", "scipy", "pint-pulsar")
    return {package: version(package) for package in packages}


def _mixture_quantiles(bands: list[Band]) -> Array:
    """The −2σ to +2σ quantiles of an equal mixture of Gaussians, at each time."""
    from scipy.special import ndtr, ndtri

    means, sigmas = np.array(bands).transpose(1, 0, 2)
    # Each Gaussian gets its own few of one even set of normal scores.
    count = len(bands) * (2000 // len(bands))
    scores = ndtri((np.arange(count) + 0.5) / count).reshape(-1, len(bands), 1)
    values = np.sort((means + sigmas * scores).reshape(count, -1).T)
    return values[:, (ndtr(np.arange(-2, 3)) * count).astype(int)].T.copy()


def _envelope(tracks: list[Outline], states: tuple[State, ...]) -> Envelope:
    crust = _mixture_quantiles([track.crust for track in tracks])
    hidden = {
        name: _mixture_quantiles([track.hidden[name] for track in tracks])
        for name in tracks[0].hidden
    }
    return Envelope(tracks[0].mjd, crust, states, hidden)


def _timing(tracks: list[Outline]) -> tuple[Estimate, ...]:
    """Each term's mean and total error over the noise parameters."""
    combined = []
    for estimates in zip(*(track.timing for track in tracks), strict=True):
        values, errors = np.transpose([(e.value, e.error) for e in estimates])
        shifts = values - values[0]
        error = math.sqrt(np.mean(errors**2) + shifts.var())
        combined.append(estimates[0]._replace(value=float(values[0] + shifts.mean()), error=error))
    return tuple(combined)


def _doubts(
    problem: Problem, posterior: Posterior, likely: Track, should_stop: Callable[[], bool]
) -> list[Notice]:
    # The prior on an epoch ends where the data rule it out.
    glitches = (term for term in problem.likelihood.terms if isinstance(term, GlitchTerm))
    epochs = [term.epoch_parameter.name for term in glitches if term.epoch_parameter]
    found = [
        Notice(
            f"The posterior of {name} piles up at the {side} end of its prior, so the prior "
            "sets its value. Widen it.",
            "warning",
        )
        for name in posterior.samples
        if (side := posterior.marginals[name].rails) and name not in epochs
    ]
    # The track comes from a square-root filter, which keeps twice the digits of the sampler's.
    if (gap := abs(problem.height(likely.parameters) - likely.log_likelihood)) > _ROUNDING:
        text = f"The star wanders so far beyond the errors that rounding moves ln L by {gap:.2g}."
        found.append(Notice(text, "warning"))
    misfit = goodness_of_fit(problem, likely).notices
    # When nothing fits, every other point looks like an outlier, and a list of them is no help.
    anomalies = scan(problem, likely.parameters)
    if misfit:
        anomalies = sorted(anomalies, key=lambda anomaly: -anomaly.sigma)[:3]
    anomalies = with_unfitted_glitches(problem, anomalies, should_stop)
    return [*found, *misfit, *anomaly_notices(anomalies, problem.settings)]


def _disagreement(check: Preview, log10_evidence: float, error: float) -> list[Notice]:
    if check.log10_evidence is None or check.log10_evidence_error is None:
        return []
    allowed = _DISAGREE * math.hypot(error, check.log10_evidence_error) + 1e-9
    if abs(check.log10_evidence - log10_evidence) <= allowed:
        return []
    text = (
        f"Importance sampling gives log₁₀ Z = {check.log10_evidence:.2f}, against dynesty's "
        f"{log10_evidence:.2f}. Run again with more live points and walk steps."
    )
    return [Notice(text, "warning")]


def finish(
    problem: Problem,
    draws: Draws,
    rng: np.random.Generator,
    should_stop: Callable[[], bool],
) -> Result:
    cube, evidence, error, seconds = draws
    posterior = Posterior.of(problem, problem.complete(cube, rng))
    affordable = max(min(_TRACK_BUDGET // problem.cost, _MOST_TRACKS), _FEWEST_TRACKS)
    likely = problem.track(likely_sample(problem, posterior.samples))
    dates = likely.mjd[:: max(len(likely.mjd) // _ENVELOPE_POINTS, 1)]

    def outline(index: int) -> Outline:
        if should_stop():
            raise StoppedError
        return problem.outline(posterior.row(index), dates)

    rows = range(min(affordable, len(posterior)) or 1)
    tracks = mapped(outline, rows, len(rows) if problem.cost > _WORTH_THREADS else 1)
    check = preview(problem, should_stop=should_stop)
    return Result(
        pulsar=problem.pulsar,
        data=problem.data,
        settings=problem.settings,
        posterior=posterior,
        log10_evidence=evidence,
        log10_evidence_error=error,
        check=None
        if check.log10_evidence is None or check.log10_evidence_error is None
        else (check.log10_evidence, check.log10_evidence_error),
        envelope=_envelope(tracks, likely.states),
        track=likely,
        timing=_timing(tracks),
        notices=(
            *problem.notices,
            *_doubts(problem, posterior, likely, should_stop),
            *_disagreement(check, evidence, error),
        ),
        seconds=seconds,
        created=datetime.now(UTC).isoformat(timespec="milliseconds"),
        versions=versions(),
        glitches=fitted_glitches(problem, posterior.samples),
        tie=tie_factor(problem, (evidence, error), should_stop),
    )
