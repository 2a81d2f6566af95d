"""The odds of a glitch, a phase jump or an outlier at every point, with the noise refitted."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array
from kfcore.likelihood.glitches.record import Events, Record, Steps, spaced_draws
from kfcore.statespace.information import VAGUE, Triangle

# The step in frequency is log-uniform over this range (Hz), and seldom negative.
SMALLEST, LARGEST, ANTI_GLITCHES = 1e-10, 1e-4, 0.01
# The step in spin-down is Gaussian, with a width that would undo that step in one of these times.
_UNDO_DAYS = np.array([10.0, 100.0, 1e3, 1e4])
# The chance that the phase is not continuous at a glitch, and that a point is an outlier.
_BROKEN, _OUTLIERS = 1e-3, 0.01
# A gap is cut into so many epochs, and only the most promising gaps are weighed.
_EPOCHS, _MOST_GAPS = 5, 20
_DRAWS = 500


class Draws(NamedTuple):
    """From a glitch's posterior. The steps are in turns and days, at the date `mjd`."""

    gap: NDArray[np.intp]
    mjd: Array
    phase: Array
    size: Array
    slope: Array
    is_broken: NDArray[np.bool_]

    def phase_at(self, mjd: float) -> Array:
        since = mjd - self.mjd
        return self.phase + since * (self.size + 0.5 * self.slope * since)


def size_prior(size: Array, sigma: Array) -> Array:
    """ln ∫ exp(−(s − size)² / 2σ²) p(s) ds, to some 20%. Both are in turns a day."""
    from scipy.special import log_ndtr

    low, high = SMALLEST * DAY / sigma, LARGEST * DAY / sigma
    # Steps that are too small to see fit as well as no step does.
    edge = np.clip(0.4, low, high)
    unseen = np.log(np.log(edge / low) + 1e-300) - 0.5 * (size / sigma) ** 2
    z = np.stack([size, -size]) / sigma
    beyond = log_ndtr(z - edge)
    mean = z + np.exp(-0.5 * np.minimum(np.abs(z - edge), 30) ** 2 - beyond.clip(-454)) / 2.5066
    seen = beyond + 0.5 * math.log(math.tau) - np.log(np.maximum(mean, edge))
    seen -= np.maximum(mean / high - 1, 0) ** 2
    either = np.logaddexp(seen[0], seen[1] + math.log(ANTI_GLITCHES))
    return np.asarray(np.logaddexp(unseen, either) - math.log(math.log(LARGEST / SMALLEST)))


def _surprise(z: Array) -> Array:
    """ln of the Bayes factor for one signal at z σ, of either sign and log-uniform size."""
    return 0.5 * z**2 - np.log(8 * np.hypot(z, 1))


class _Glitch:
    """A glitch in some gaps. The cases are (gap, noise, epoch, step in spin-down).

    The epochs divide the gap, and a little freedom in phase fills the time between them. One more,
    in the middle, has a phase that is quite free.
    """

    def __init__(self, record: Record, steps: Steps, gaps: NDArray[np.intp], *, broken: float):
        n, self._gaps = record.n, gaps
        length = (record.first[gaps] - record.last[gaps - 1])[:, None, None, None]
        fraction = np.append((np.arange(_EPOCHS) + 0.5) / _EPOCHS, 0.5)[:, None]
        self._mjd = record.first[gaps, None, None, None] - length * fraction
        since = record.mjd[gaps, None, None, None] - self._mjd
        self._is_broken = is_broken = (np.arange(_EPOCHS + 1) == _EPOCHS)[:, None]
        rows = steps.rows[gaps].transpose(2, 3, 0, 1)[..., None, None]
        phase = rows[:, 0] * (n == 3)
        spin, slope = rows[:, -2], rows[:, -1]
        target = steps.target[gaps].transpose(2, 0, 1)[..., None, None]
        columns = phase, slope + since * (spin + 0.5 * since * phase), spin + since * phase, target
        equations = np.stack(np.broadcast_arrays(*columns), axis=1)
        cases = (*equations.shape[2:-1], len(_UNDO_DAYS))

        # The other priors scale with the step in frequency, so that is found first.
        size = np.full(cases, SMALLEST * DAY)
        for _ in range(3):
            slack = size * length * np.where(is_broken, 1.0, 0.4 / _EPOCHS) + is_broken
            priors = np.stack([slack**-2, (_UNDO_DAYS / size) ** 2, 0 * size + 1 / VAGUE])
            self._fit = fit = Triangle(priors, np.zeros((3, 4, *cases)))
            chi2 = sum(w * left[0] ** 2 for left, w in (fit.add(row, 1.0) for row in equations))
            step, sigma = fit.upper[2, 3], fit.weights[2] ** -0.5
            size = np.hypot(step, sigma).clip(SMALLEST * DAY, LARGEST * DAY)
        share = np.where(is_broken, broken, (1 - broken) / _EPOCHS) / len(_UNDO_DAYS)
        occam = 0.5 * np.log(priors[:2] / fit.weights[:2]).sum(axis=0)
        # The evidence, over the likelihood of the best steps.
        self.cases: Array = np.log(share) + occam - 0.5 * chi2 + size_prior(step, sigma)

    def draw(self, log_weights: Array) -> Draws:
        shape = log_weights.shape
        index = np.unravel_index(chosen := spaced_draws(log_weights.ravel(), _DRAWS), shape)
        upper = self._fit.upper.reshape(3, 4, -1)[..., chosen]
        weights = self._fit.weights.reshape(3, -1)[:, chosen]
        steps = upper[:, 3] + np.random.default_rng(0).normal(size=weights.shape) / weights**0.5
        for i in (1, 0):
            steps[i] -= np.sum(upper[i, i + 1 : 3] * steps[i + 1 :], axis=0)
        mjd, is_broken = (np.broadcast_to(x, shape)[index] for x in (self._mjd, self._is_broken))
        return Draws(self._gaps[index[0]], mjd, steps[0], steps[2], steps[1], is_broken)


class Odds:
    """ln of the odds against `events` alone, at each point or in the gap before it.

    A glitch has the prior probability `chance` of lying in each gap. Noise that is fitted without
    a glitch swells to hide it, so half of the draws of the noise come from a fit with free steps at
    the most promising gap, or at `suspect`.
    """

    def __init__(
        self, record: Record, events: Events, chance: Array,
        *, suspect: int | None = None, broken: float | None = None,
    ) -> None:  # fmt: skip
        from scipy.special import logsumexp

        self._record, self._chance, self._broken = record, chance, broken or _BROKEN
        plain = record.noise(events)
        steps = record.steps(events, plain.draws)
        log_weights = np.full(plain.draws.shape[1], -math.log(plain.draws.shape[1]))
        peaks = log_weights + 0.5 * np.sum(steps.target**2, axis=-1)
        if chance.any():
            if suspect is None:
                suspect = int(self._weigh(steps, peaks).argmax())
            freed = record.noise(trial := events.plus(suspect))
            more = record.steps(events, freed.draws)
            steps = Steps(*map(np.hstack, zip(steps, more, strict=True)))
            with_steps = record.log_likelihood(trial, np.hstack([plain.draws, freed.draws]))
            height = steps.log_likelihood - plain.log_evidence
            mixture = np.logaddexp(height, with_steps - freed.log_evidence) - log_weights[0]
            log_weights = height - mixture
            peaks = log_weights + 0.5 * np.sum(steps.target**2, axis=-1)
            # For a huge glitch those two terms cancel, and the fit with its steps has the digits.
            volume = np.linalg.slogdet(steps.rows[suspect] * record.unit * VAGUE**0.5)[1]
            direct = with_steps + volume - plain.log_evidence - mixture
            peaks[suspect] = np.where(log_weights < -1e7, direct, peaks[suspect])
            peaks[:, log_weights < -1e12] = -np.inf
            peaks[suspect] = np.where(log_weights < -1e12, direct, peaks[suspect])
        self.glitch = self._weigh(steps, peaks)

        def summed(z: Array) -> Array:
            terms = np.where(log_weights < -1e12, -np.inf, log_weights + _surprise(z))
            return np.asarray(logsumexp(terms, axis=1))

        self.outlier = summed(steps.outlier) + math.log(_OUTLIERS)
        self.miss = np.median(steps.miss, axis=1)
        self.jump, self.jump_size = np.full(len(record), -np.inf), np.zeros(len(record))
        if record.n == 3:
            sharpness = steps.rows[..., 0]
            norm = np.linalg.norm(sharpness, axis=-1)
            z = np.sum(sharpness * steps.target, axis=-1) / norm
            # At either end, a jump is an outlier.
            self.jump[2:-1] = summed(z)[2:-1] - math.log(len(record))
            self.jump_size = np.median(z / norm, axis=1)

    def _weigh(self, steps: Steps, peaks: Array) -> Array:
        from scipy.special import logsumexp

        odds, allowed = np.full(len(self._record), -np.inf), np.flatnonzero(self._chance)
        if not len(allowed):
            return odds
        promise = logsumexp(peaks[allowed], axis=1) + np.log(self._chance[allowed])
        most = _MOST_GAPS * (1 if promise.max() > 0 or len(allowed) > 3 * _MOST_GAPS else 3)
        gaps = np.sort(allowed[np.argsort(-promise)[:most]])
        self._glitch = _Glitch(self._record, steps, gaps, broken=self._broken)
        base = peaks[gaps] + np.log(self._chance[gaps, None])
        self._log_weights = self._glitch.cases + base[..., None, None]
        odds[gaps] = logsumexp(self._log_weights, axis=(1, 2, 3))
        return odds

    def draws(self, *, broken_at: int | None = None) -> Draws:
        """Of the glitch, or of one in a given gap whose phase is free."""
        log_weights = self._log_weights
        if broken_at is not None:
            gap = np.flatnonzero(np.isfinite(self.glitch)).tolist().index(broken_at)
            log_weights = np.full(log_weights.shape, -np.inf)
            log_weights[gap, :, -1] = self._log_weights[gap, :, -1]
        return self._glitch.draw(log_weights)
