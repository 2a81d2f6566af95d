"""The likelihood of timing residuals, with the timing model integrated out under flat priors."""

import numpy as np

from kfcore.data import DAY, Array, Toas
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
from kfcore.likelihood.timing_model import F1, TimingModel
from kfcore.priors import Prior
from kfcore.settings import Settings
from kfcore.statespace import toa_filter
from kfcore.statespace.batches import LOG_2PI
from kfcore.statespace.model import (
    EFAC,
    EQUAD,
    ORDER,
    QS,
    SPINDOWN,
    discretise,
    stationary_variance,
)
from kfcore.statespace.smoother import States, estimate

# What is seen of the state (φ, Ωc, Ωc − Ωs).
_PHASE, _CRUST = np.array([1.0, 0.0, 0.0]), np.array([0.0, 1.0, 0.0])
_SUPERFLUID = np.array([0.0, 1.0, -1.0])


class ToaLikelihood(Likelihood):
    """The density of Zᵀx, with x the residuals (s) and Z orthonormal to the design matrix."""

    def __init__(self, data: Toas, settings: Settings) -> None:
        self._model = model = TimingModel(data, settings)
        self.data: Toas = data.noting(*model.notices)
        self._omega = data.reference.omega
        self._span = data.span_days * DAY
        # Taking the spin terms out first keeps χ² from being a small difference of large numbers,
        # and a fitted glitch from widening the default priors.
        self._removed = model.basis.T @ data.residual
        self._removed[model.n_spin :] = 0.0
        self._columns = np.column_stack([model.basis, data.residual - model.basis @ self._removed])
        steps = np.diff(data.mjd, prepend=data.mjd[0]) * DAY
        table = np.ascontiguousarray(np.column_stack([steps, data.error**2, self._columns]))
        self._spindown_probe = 2 * np.pi * model.to_terms[F1]
        self._arguments = table, self._span, self._omega, self._spindown_probe
        n_terms = model.basis.shape[1]
        self.n_free = len(data) - n_terms
        self._constant = -0.5 * LOG_2PI * self.n_free
        self.cost = len(data) * (2 + n_terms**2 // 30)

    def __call__(self, theta: Array) -> float:
        return self._constant + toa_filter.log_likelihood(*self._arguments, theta)

    def default_priors(self) -> dict[str, Prior]:
        data = self.data
        scatter = max(self._columns[:, -1].var(), np.median(data.error) ** 2)
        # A random walk in spin scatters the phase about its own parabola by Q T³ / 2520.
        apparent = 2520 * scatter * self._omega**2 / self._span**3
        # The floor on equad must stay negligible beside the errors, however small they are.
        floor = min(1e-8, float(f"1e{np.floor(np.log10(np.median(data.error))) - 1:.0f}"))
        return paper_priors(data, apparent) | {
            "efac": Prior.log_uniform(0.1, 10),
            "equad": Prior.log_uniform(floor, 1e-2),
        }

    def held_values(self) -> dict[str, float]:
        return {"efac": self.data.efac, "equad": self.data.equad}

    def integrated(self, priors: Priors) -> tuple[str, ...]:
        return ("spindown",)

    def _solve(self, thetas: Array) -> tuple[Array, Array, Array]:
        """ln L, and the mean and variance of the spin-down."""
        log_density, shift, variance = toa_filter.solutions(*self._arguments, thetas).T
        spindown = self.data.reference.spindown + self._spindown_probe @ self._removed + shift
        return self._constant + log_density, spindown, variance

    def marginal(self, thetas: Array, priors: Priors) -> Array:
        return self._constant + toa_filter.solutions(*self._arguments, thetas)[:, 0]

    def maximise(self, thetas: Array, priors: Priors) -> Array:
        log_likelihood, thetas[:, SPINDOWN], _ = self._solve(thetas)
        return log_likelihood

    def draw(self, thetas: Array, priors: Priors, rng: np.random.Generator) -> None:
        _, spindown, variance = self._solve(thetas)
        thetas[:, SPINDOWN] = rng.normal(spindown, np.sqrt(variance))

    def _errors(self, theta: Array) -> Array:
        return np.hypot(theta[EFAC] * self.data.error, theta[EQUAD])

    def _estimate(
        self, theta: Array, columns: Array, extra_mjd: Array, *, smooth: bool
    ) -> tuple[Nodes, States, Array]:
        """Filter `columns`, with the state in the units and sign of a residual; whiten them too."""
        nodes = Nodes(self.data.mjd, extra_mjd)
        steps = np.diff(nodes.mjd, prepend=nodes.mjd[0]) * DAY
        # No step leads into the first node, so its place serves for the whole span.
        steps[0] = self._span
        transition, noise = discretise(steps, *theta[: QS + 1])
        noise /= self._omega**2
        variance = self._errors(theta) ** 2
        # The timing model absorbs the starting phase and spin; see `toa_filter`.
        wander = noise[0, 0, 0] + variance[0]
        start = [wander, wander / self._span**2, stationary_variance(theta) / self._omega**2]
        states = estimate(
            transition,
            noise,
            np.tile(_PHASE, (len(steps), 1)),
            nodes.spread(columns, 0.0),
            nodes.spread(variance, np.inf),
            start_mean=np.zeros((3, columns.shape[1])),
            start_covariance=np.diag(start),
            smooth=smooth,
        )
        sigma = np.sqrt(states.innovation_variance[nodes.measured, None])
        return nodes, states, states.innovation[nodes.measured] / sigma

    def track(self, theta: Array, *, smooth: bool) -> Track:
        model = self._model
        extra = np.append(grid(self.data), model.epoch_mjd)
        nodes, states, white = self._estimate(theta, self._columns, extra, smooth=smooth)
        triangle = np.asarray(np.linalg.qr(white, mode="r"))
        root = np.linalg.inv(triangle[:-1, :-1])
        shift = root @ triangle[:-1, -1]
        terms = model.to_terms @ (self._removed + shift)
        to_spin_terms = model.to_terms[: model.n_spin]

        def band(seen: Array, derivative: int, scale: float) -> Band:
            # The noise is estimated from what the timing model leaves, so their errors oppose.
            noise, variance = states.combination(seen)
            trend = model.spin_columns(nodes.mjd, derivative=derivative) @ to_spin_terms
            response = trend - noise[:, :-1]
            mean = noise[:, -1] + trend @ self._removed + response @ shift
            variance = variance + np.sum((response @ root) ** 2, axis=1)
            return Band(scale * mean, abs(scale) * np.sqrt(variance))

        def drawn(whole: Band) -> Band:
            return Band(whole.mean[nodes.drawn], whole.sigma[nodes.drawn])

        crust, epoch = band(_CRUST, 1, -self._omega), nodes.extra[-1]
        term_root = model.to_terms @ root
        log_determinant = np.log(states.innovation_variance[nodes.measured]).sum()
        log_determinant += np.log(np.diag(triangle)[:-1] ** 2).sum()
        return Track(
            mjd=nodes.mjd[nodes.drawn],
            crust=drawn(crust),
            superfluid=drawn(band(_SUPERFLUID, 1, -self._omega)),
            timing_noise=drawn(band(_PHASE, 0, 1.0)),
            residual=self.data.residual - model.columns[:, model.n_spin :] @ terms[model.n_spin :],
            error=self._errors(theta),
            innovation=white[:, -1] - white[:, :-1] @ shift,
            timing=model.estimates(
                terms, term_root @ term_root.T, crust.mean[epoch], crust.sigma[epoch]
            ),
            parameters=dict(zip(ORDER, theta.tolist(), strict=True)),
            log_likelihood=float(self._constant - 0.5 * (log_determinant + triangle[-1, -1] ** 2)),
        )

    def whiten(self, theta: Array, signals: Array) -> Array:
        columns = np.column_stack([self._columns, signals])
        *_, white = self._estimate(theta, columns, np.empty(0), smooth=False)
        return project_out(*np.split(white, [self._model.basis.shape[1]], axis=1))

    def break_signals(self, index: int) -> Array:
        since = self.data.mjd - self.data.mjd[index]
        after = np.arange(len(since)) >= index
        return np.column_stack([after, after * since])
