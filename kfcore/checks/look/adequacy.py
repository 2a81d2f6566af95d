"""Why a look may be inconclusive. Each reason comes with what would put it right."""

import math
from typing import NamedTuple

import numpy as np

from kfcore.checks.diagnostics import by_observation, goodness_of_fit
from kfcore.checks.glitches import Found
from kfcore.checks.look.outliers import too_many
from kfcore.data import Array, Series, Toas
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.results.text import in_a_list

# Observations beyond those that the timing model uses up.
_FEWEST_SPARE = 8
# Stricter than a fit's warning, as real noise is never quite Gaussian and a survey has hundreds.
_POOR = 1e-5
# Pulses that scatter by this share of a turn cannot be counted.
_LOST_TURNS = 0.15
# Errors that had to grow by these factors are searched for a hidden period, or given up.
SWOLLEN, _HOPELESS = 2.0, 10.0
# In σ, with the noise fitted as if there were no jump.
_JUMP = 4.0
# A jump so soon after a glitch that recovers is the quickest part of that recovery.
_SOON_DAYS = 30.0
_MOST_TRIALS = 2e7


class Obstacle(NamedTuple):
    reason: str
    remedy: str


def _epochs(data: Series) -> int:
    return int(data.observation[-1]) + 1 if isinstance(data, Toas) else len(np.unique(data.mjd))


def too_few(data: Series) -> Obstacle | None:
    needed = _FEWEST_SPARE + 2
    if isinstance(data, Toas):
        # Further TOAs in an observation can pay for terms such as jumps and DM.
        needed += 1 + max(len(data.design_names) - (len(data) - _epochs(data)), 0)
    if (epochs := _epochs(data)) < needed:
        at = "" if epochs == len(data) else f" from {epochs} observation{'s' * (epochs > 1)}"
        return Obstacle(
            f"{len(data)} {data.noun}{at} are too few to tell spin noise from measurement error",
            f"It takes at least {needed} observations to try, and dozens over a year or more to "
            "learn much",
        )
    return None


def lost_phase(data: Series) -> Obstacle | None:
    if isinstance(data, Toas) and not data.phase_connected:
        return Obstacle(
            "the TOAs are not phase-connected, so a miscounted turn would pass for noise",
            "Improve the par file or add pulse numbers, or keep only a connected stretch of TOAs",
        )
    return None


def jumped(problem: Problem, track: Track, search: Found) -> Obstacle | None:
    """The jumps that the glitch search saw under a power law, if the best model needs them too."""
    if not (suspects := search.jumps):
        return None
    # A suspect is the mean date of an observation, whose first TOAs may come a little before it.
    data = problem.data
    visit = data.observation if isinstance(data, Toas) else np.arange(len(data))
    firsts = visit[np.abs(data.mjd[:, None] - suspects).argmin(axis=0)]
    white = problem.whiten(track.parameters, (visit[:, None] >= firsts).astype(float))
    needed = np.abs(white[:, 0] @ white[:, 1:]) > _JUMP * np.linalg.norm(white[:, 1:], axis=0)
    if not needed.any():
        return None
    dates = np.compress(needed, suspects)
    where = in_a_list([f"{mjd:.1f}" for mjd in dates])
    since = dates[:, None] - [glitch.mjd for glitch in search.glitches]
    if search.recovers and ((since > 0) & (since < _SOON_DAYS)).any(axis=1).all():
        return Obstacle(
            f"a glitch recovers faster than the fit allows, which leaves jumps before MJD {where}",
            "Refit it with --glitch par and more --recoveries, or keep the TOAs on one side of it",
        )
    return Obstacle(
        f"the phase jumps before MJD {where} with no change in spin, which would pass for noise",
        "Check the clock and the count of turns there, or give the par file a JUMP",
    )


def swelling(data: Series, track: Track) -> float:
    """How many times the stated errors the fitted ones are."""
    stated = data.scaled_error if isinstance(data, Toas) else data.error
    return float(np.median(track.error / stated))


def _hidden_period(mjd: Array, scores: Array) -> float | None:
    """The period in days of a sinusoid that is too fast for the models, and passes for errors."""
    from scipy.signal import lombscargle

    span, count = np.ptp(mjd), min(int(8 * np.ptp(mjd)), int(_MOST_TRIALS / len(mjd)))
    rates = math.tau * np.arange(1, max(count, 4 * len(mjd) ** 0.5) + 1) / (4 * span)
    shares = np.concatenate(
        [lombscargle(mjd - mjd[0], scores, part, normalize=True).ravel()
         for part in np.array_split(rates, 20) if len(part)]
    )  # fmt: skip
    chance = len(rates) * (1 - min(shares.max(), 1.0)) ** ((len(mjd) - 3) / 2)
    return (
        float(math.tau / rates[shares.argmax()]) if chance < _POOR and shares.max() > 0.3 else None
    )


def misfit(problem: Problem, track: Track, n_outliers: int) -> Obstacle | None:
    """What the best fit fails to explain."""
    data, poorly = problem.data, "even the best model fits poorly"
    of_toas = isinstance(data, Toas)
    remedy = (
        "Check the residuals for bad TOAs, or an orbit, a jump or a glitch that the par file lacks"
        if of_toas
        else "Check the table's errors, and look for steps or a fast swing in it"
    )
    if too_many(n_outliers, total := len(data) + n_outliers):
        return Obstacle(
            f"{poorly}: at least {n_outliers} of {total} {data.noun} are outliers", remedy
        )
    turns = float(np.median(track.error)) * data.reference.omega / math.tau
    if of_toas and turns > _LOST_TURNS:
        text = f"the pulses scatter by {turns:.2f} of a turn, so the phase may not be connected"
        return Obstacle(text, remedy)
    goodness = goodness_of_fit(problem, track)
    if goodness.chi2_p_value < _POOR and goodness.chi2 > goodness.degrees_of_freedom:
        chi2 = f"χ² is {goodness.chi2:.0f} for {goodness.degrees_of_freedom} degrees of freedom"
        return Obstacle(f"{poorly}: {chi2}", remedy)
    mjd, scores = by_observation(data, track.innovation)
    if goodness.autocorrelation_p_value < _POOR:
        return Obstacle(f"{poorly}: what it leaves is still correlated from point to point", remedy)
    if (grown := swelling(data, track)) < SWOLLEN:
        return None
    if days := _hidden_period(mjd, scores):
        text = f"{poorly}: it leaves a swing with a period of {days:.3g} days, or an alias of that"
        return Obstacle(text, remedy)
    if grown > _HOPELESS and not of_toas:
        return Obstacle(f"{poorly}: the points scatter by {grown:.0f} times their errors", remedy)
    return None
