"""The likelihood of measured spin frequencies."""

import numpy as np

from kfcore.data import DAY, Array, BothSpins, Frequencies
from kfcore.errors import InputError
from kfcore.likelihood.base import (
    Band,
    Likelihood,
    Nodes,
    Priors,
    Track,
    grid,
    paper_priors,
    project_out,
)
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace import frequency_filter
from kfcore.statespace.model import (
    EFAC,
    EQUAD,
    LAG,
    ORDER,
    QS,
    SPINDOWN,
    discretise,
    stationary_variance,
)
from kfcore.statespace.smoother import States, estimate

# What is seen of the state (Ωc, Ωc − Ωs).
_CRUST, _SUPERFLUID = np.array([1.0, 0.0]), np.array([1.0, -1.0])
_PRIOR_SIGMAS = 1000


class FrequencyLikelihood(Likelihood):
    """Measurements of Ωc, and of Ωs too if the data are `BothSpins`."""

    def __init__(self, data: Frequencies, settings: Settings) -> None:
        if (n_epochs := len(np.unique(data.mjd))) < 3:
            raise InputError(
                f"The model needs frequencies at 3 epochs, and {data.name} gives {n_epochs}."
            )
        self.data = data
        self._stationary = settings.start == "stationary"
        self._reference = data.reference.spindown
        self._seconds = (data.mjd - data.mjd[0]) * DAY
        columns = [self._seconds, data.residual, data.error**2]
        if isinstance(data, BothSpins):
            columns += [data.superfluid, data.superfluid_error**2]
            self.inert = ()
        self._table = np.column_stack(columns)
        self._n_series = len(columns) // 2
        self.n_free = len(data) - 2
        self.cost = len(data) * self._n_series

    def __call__(self, theta: Array) -> float:
        return frequency_filter.log_likelihood(
            self._table, self._stationary, self._reference, theta
        )

    def default_priors(self) -> dict[str, Prior]:
        data = self.data
        weight = data.error**-2
        time = self._seconds - np.average(self._seconds, weights=weight)
        level = data.residual - np.average(data.residual, weights=weight)
        leverage = np.sum(weight * time**2)
        slope = np.sum(weight * time * level) / leverage
        scatter = level - slope * time
        reduced_chi2 = np.sum(weight * scatter**2) / self.n_free
        # Points exactly on a line would otherwise give a prior of no width.
        reach = _PRIOR_SIGMAS * np.sqrt(max(reduced_chi2, 1e-4) / leverage)
        centre = self._reference + slope
        # A random walk scatters about its own line with variance Q T / 15.
        variance = max(np.average(scatter**2, weights=weight), np.median(data.error) ** 2)
        apparent = 15 * variance / self._seconds[-1]
        return paper_priors(data, apparent) | {
            "spindown": Prior.uniform(centre - reach, centre + reach),
            "efac": Prior.fixed(1.0),
            "equad": Prior.fixed(0.0),
        }

    def held_values(self) -> dict[str, float]:
        return {}

    def integrated(self, priors: Priors) -> tuple[str, ...]:
        return ("spindown",) if priors["spindown"].kind == "uniform" else ()

    def _parabolas(self, thetas: Array) -> Array:
        return frequency_filter.parabolas(self._table, self._stationary, thetas)

    def _at_spindown(self, parabolas: Array, thetas: Array) -> Array:
        at_zero, slope, curvature = parabolas.T
        delta = thetas[:, SPINDOWN] - self._reference
        return at_zero + delta * (slope - 0.5 * curvature * delta)

    def marginal(self, thetas: Array, priors: Priors) -> Array:
        parabolas, prior = self._parabolas(thetas), priors["spindown"]
        if not self.integrated(priors):
            return self._at_spindown(parabolas, thetas)
        return frequency_filter.average_over_spindown(
            parabolas, prior.low - self._reference, prior.high - self._reference
        )

    def maximise(self, thetas: Array, priors: Priors) -> Array:
        parabolas, prior = self._parabolas(thetas), priors["spindown"]
        peak = self._reference + parabolas[:, 1] / parabolas[:, 2]
        thetas[:, SPINDOWN] = np.clip(peak, prior.low, prior.high)
        return self._at_spindown(parabolas, thetas)

    def draw(self, thetas: Array, priors: Priors, rng: np.random.Generator) -> None:
        from scipy.special import log_ndtr, ndtri_exp

        if not self.integrated(priors):
            return
        _, slope, curvature = self._parabolas(thetas).T
        peak, sigma = self._reference + slope / curvature, curvature**-0.5
        prior = priors["spindown"]
        # Invert the truncated normal in its lower tail, where logarithms keep their digits.
        sigma = np.where(peak > (prior.low + prior.high) / 2, sigma, -sigma)
        one, other = (log_ndtr((bound - peak) / sigma) for bound in (prior.low, prior.high))
        fraction = rng.random(len(thetas))
        z = ndtri_exp(np.logaddexp(one + np.log1p(-fraction), other + np.log(fraction)))
        thetas[:, SPINDOWN] = np.clip(peak + sigma * z, prior.low, prior.high)

    def _errors(self, theta: Array) -> Array:
        return np.hypot(theta[EFAC] * self.data.error, theta[EQUAD])

    def _estimate(
        self, theta: Array, signals: Array, extra_mjd: Array, *, smooth: bool
    ) -> tuple[Nodes, States]:
        """Filter the data about their trend, and `signals` in Ωc beside them."""
        n = len(self.data)
        nodes = Nodes(np.tile(self.data.mjd, self._n_series), extra_mjd)
        values, variance = self._table[:, 1::2].T.flatten(), self._table[:, 2::2].T.flatten()
        values -= np.tile((theta[SPINDOWN] - self._reference) * self._seconds, self._n_series)
        values[n:] += theta[LAG]
        variance[:n] = self._errors(theta) ** 2
        columns = np.column_stack([values, np.tile(signals, (self._n_series, 1))])
        seen = np.repeat([_CRUST, _SUPERFLUID][: self._n_series], n, axis=0)

        first = variance[0]
        covariance = np.array([[first, first], [first, 2 * first]])
        if self._stationary:
            covariance = np.diag([first, stationary_variance(theta)])
        variance[0] = np.inf
        steps = np.diff(nodes.mjd, prepend=nodes.mjd[0]) * DAY
        transition, noise = discretise(steps, *theta[: QS + 1])
        return nodes, estimate(
            transition[:, 1:, 1:],
            noise[:, 1:, 1:],
            nodes.spread(seen, 0.0),
            nodes.spread(columns, 0.0),
            nodes.spread(variance, np.inf),
            start_mean=np.outer(_CRUST, columns[0]),
            start_covariance=covariance,
            smooth=smooth,
        )

    def track(self, theta: Array, *, smooth: bool) -> Track:
        n = len(self.data)
        nodes, states = self._estimate(theta, np.empty((n, 0)), grid(self.data), smooth=smooth)
        mjd = nodes.mjd[nodes.drawn]
        trend = (theta[SPINDOWN] - self._reference) * (mjd - self.data.mjd[0]) * DAY

        def band(seen: Array) -> Band:
            mean, variance = states.combination(seen)
            return Band(mean[nodes.drawn, 0] + trend, np.sqrt(variance[nodes.drawn]))

        variance = states.innovation_variance[nodes.measured[1:]]
        innovation = states.innovation[nodes.measured[1:], 0] / np.sqrt(variance)
        return Track(
            mjd=mjd,
            crust=band(_CRUST),
            superfluid=band(_SUPERFLUID),
            residual=self.data.residual,
            error=self._errors(theta),
            innovation=np.concatenate([[np.nan], innovation[: n - 1]]),
            parameters=dict(zip(ORDER, theta.tolist(), strict=True)),
            log_likelihood=float(-0.5 * np.sum(np.log(2 * np.pi * variance) + innovation**2)),
        )

    def whiten(self, theta: Array, signals: Array) -> Array:
        columns = np.column_stack([signals, self._seconds])
        nodes, states = self._estimate(theta, columns, np.empty(0), smooth=False)
        rows = nodes.measured[: len(self.data)]
        white = states.innovation[rows] / np.sqrt(states.innovation_variance[rows, None])
        return project_out(white[:, -1:], white[:, :-1])

    def break_signals(self, index: int) -> Array:
        return (np.arange(len(self.data)) >= index).astype(float)[:, None]
