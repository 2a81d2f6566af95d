"""One star through the square-root filter and smoother: its tracks, and whitened columns."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfcore.data import DAY, Array
from kfcore.likelihood.likelihood import Likelihood, as_extra
from kfcore.likelihood.spindown import LOG_2PI
from kfcore.likelihood.terms.term import Fitted
from kfcore.likelihood.track import Band, Estimate, Outline, Track
from kfcore.models.model import CRUST
from kfcore.parameters import SPINDOWN, State
from kfcore.statespace.smoother import estimate
from kfcore.statespace.steps import discretise, factorise

GRID_POINTS = 500


class Nodes:
    """The times at which a track is computed: the measurements, and others between them."""

    def __init__(self, measured_mjd: Array, extra_mjd: Array) -> None:
        both = np.concatenate([measured_mjd, extra_mjd])
        order = np.argsort(both, kind="stable")
        position = np.argsort(order)
        self.mjd = both[order]
        self.measured, self.extra = np.split(position, [len(measured_mjd)])

    def spread(self, values: NDArray[Any], fill: float) -> NDArray[Any]:
        """Values at the measurements, with `fill` at every other node."""
        full = np.full((len(self.mjd), *values.shape[1:]), fill)
        full[self.measured] = values
        return full


class Solution:
    """A star's states at the nodes, with its trend and its terms fitted by least squares.

    Unless `fit_spindown`, the spin-down is held at its value. `signals` has a row for each point,
    and passes through the filter beside the data.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        values: Mapping[str, float],
        *,
        fit_spindown: bool,
        smooth: bool = False,
        extra_mjd: Array | None = None,
        signals: Array | None = None,
    ) -> None:
        self._likelihood, self._domain = likelihood, likelihood.domain
        domain = self._domain
        self._values = batch = {name: np.array([value], float) for name, value in values.items()}
        self.nodes = Nodes(domain.mjd, np.empty(0) if extra_mjd is None else extra_mjd)
        self._held = np.zeros(domain.columns.shape[1])
        if not fit_spindown:
            self._held[-1] = values[SPINDOWN.name] - domain.spindown
        measured = likelihood.measured(batch, domain.measured - domain.columns @ self._held)
        self._n_trend = len(self._held) - (not fit_spindown)
        self._mean, width = (x[:, 0] for x in likelihood.amplitudes(likelihood.linear, batch))
        self._n_fitted = n = self._n_trend + len(width)
        columns = [
            domain.columns[:, : self._n_trend],
            likelihood.centred(likelihood.linear, batch, measured)[..., 0],
            *([] if signals is None else [signals[domain.point]]),
        ]
        self._run(np.column_stack(columns), smooth=smooth)

        variance = self._states.innovation_variance[self.nodes.measured]
        white = self._states.innovation[self.nodes.measured] / np.sqrt(variance[:, None])
        # Each Gaussian prior counts as one more measurement.
        priors = np.zeros((len(width), white.shape[1]))
        priors[:, self._n_trend : n] = np.diag(1 / width)
        white = np.vstack([white, priors])
        basis, triangle = np.linalg.qr(white[:, :n])
        self._root, projected = np.linalg.inv(triangle), basis.T @ white[:, n:]
        self._shift = self._root @ projected[:, 0]
        left = white[:, n:] - basis @ projected
        # The data and then the signals, made white and with all that is fitted projected out. The
        # points come first, and any rows that follow only complete the products of the columns.
        rest = np.append(domain.of_superfluid, np.ones(len(width), dtype=bool))
        self.white = left[np.argsort(rest, kind="stable")]

        used = variance[int(domain.is_anchored) :]
        logs = np.log(used).sum() + 2 * np.log(np.abs([*np.diag(triangle), *width])).sum()
        self.log_likelihood = float(
            -0.5 * (logs + (len(used) - self._n_trend) * LOG_2PI + left[:, 0] @ left[:, 0])
        )

    def _run(self, columns: Array, *, smooth: bool) -> None:
        likelihood, domain, nodes = self._likelihood, self._domain, self.nodes
        system = domain.system(likelihood.model(self._values, domain.scales).dynamics())
        scaling, dt = likelihood.scaling(self._values), likelihood.steps(nodes.mjd)
        gain, floor = np.reshape(scaling, (-1, 2))[likelihood.group].T
        self._variance = gain * domain.variance + floor

        n, n_wanders = len(system.drift), len(likelihood.wanders)
        transition, noise, start = (
            np.pad(matrix, [(0, 0), (0, n_wanders), (0, n_wanders)]) if n_wanders else matrix
            for matrix in (*discretise(system, dt), likelihood.start(system, scaling).T)
        )
        self._shown = system.shown @ np.eye(n, n + n_wanders)
        seen = self._shown[likelihood.quantity]
        self._sizes = [float(each[0]) for each in likelihood.strengths(self._values)]
        for i, (wander, strength) in enumerate(
            zip(likelihood.wanders, self._sizes, strict=True), n
        ):
            if wander.renewed is not None:
                wander = wander._replace(renewed=nodes.spread(wander.renewed, False))
            transition[:, i, i], gathered, seen[:, i] = as_extra(wander, dt)
            noise[:, i, i] = strength * gathered

        variance, start_mean = self._variance.copy(), np.zeros((n + n_wanders, columns.shape[1]))
        if domain.is_anchored:
            variance[0], start_mean[0] = np.inf, columns[0]
        first = transition[0] @ start[0] @ transition[0].T + noise[0]
        seen, variance = nodes.spread(seen, 0.0), nodes.spread(variance, np.inf)
        self._system = transition, noise, seen, variance, first
        self._states = estimate(
            transition, noise, seen, nodes.spread(columns, 0.0), variance,
            start_mean=start_mean, start_covariance=first, smooth=smooth,
        )  # fmt: skip

    def _signal(self, derivative: int | None) -> tuple[Array, Array]:
        """A derivative of the phase at the nodes: per unit of what is fitted, and the rest."""
        likelihood, mjd = self._likelihood, self.nodes.mjd
        if derivative is None:
            return np.zeros((len(mjd), self._n_fitted)), np.zeros(len(mjd))
        trend = self._domain.trend(mjd, derivative)
        shapes = likelihood.shapes(likelihood.linear, self._values, mjd, derivative)[..., 0]
        known = trend @ (self._domain.removed + self._held) + shapes @ self._mean
        return np.column_stack([trend[:, : self._n_trend], shapes]), known

    def _band(
        self, weights: Array, signal: tuple[Array, Array], scale: float = 1.0, *, held: bool = False
    ) -> Band:
        """If `held`, only the star's own rotation is uncertain, of all that is fitted."""
        # The root is triangular, so its first columns are those of the first terms alone.
        root = self._root[:, : min(self._domain.n_spin, self._n_trend)] if held else self._root
        # The noise is estimated from what the fit leaves, so their errors oppose.
        noise, variance = self._states.combination(weights)
        response = signal[0] - noise[:, : self._n_fitted]
        mean = noise[:, self._n_fitted] + signal[1] + response @ self._shift
        variance = variance + np.sum((response @ root) ** 2, axis=1)
        return Band(scale * mean, abs(scale) * np.sqrt(variance))

    def spins(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The crust's smoothed spin at the extra dates, and `count` draws of its error, in rad/s.

        Unlike a band, these keep the correlations between dates. Each is the smoother's error on a
        simulated star, plus that of the fit.
        """
        transition, noise, seen, variance, first = self._system
        lower, diagonal = factorise(np.concatenate([first[None], noise[1:]]))
        path = lower @ (
            np.sqrt(diagonal)[..., None] * rng.standard_normal((*diagonal.shape, count))
        )
        for i in range(1, len(path)):
            path[i] += transition[i] @ path[i - 1]
        sigma = np.sqrt(np.where(np.isfinite(variance), variance, 0.0))[:, None]
        data = np.einsum("ia,iak->ik", seen, path) + sigma * rng.standard_normal(path[:, 0].shape)
        found = estimate(
            transition, noise, seen, data, variance,
            start_mean=np.zeros(path.shape[1:]), start_covariance=first, smooth=True,
        )  # fmt: skip
        (_, weights), signal = self._own_states[0], self._spin
        response = signal[0] - self._states.combination(weights)[0][:, : self._n_fitted]
        errors = weights @ (path - found.mean)
        errors += response @ self._root @ rng.standard_normal((self._n_fitted, count))
        scale, rows = 1 / self._domain.per_spin, self.nodes.extra
        return self._band(weights, signal, scale).mean[rows], scale * errors[rows]

    @cached_property
    def _coefficients(self) -> Array:
        """Those of the trend."""
        coefficients = self._domain.removed + self._held
        coefficients[: self._n_trend] += self._shift[: self._n_trend]
        return coefficients

    def _estimates(self, spin: float, spin_error: float) -> tuple[Estimate, ...]:
        """The terms that are reported. `spin` is Ωc at the domain's epoch."""
        domain, n, line = self._domain, self._n_trend, self._domain.data.reference
        coefficients, root = self._coefficients, np.zeros((len(self._held), self._n_fitted))
        root[:n] = self._root[:n]
        since = (domain.epoch_mjd - line.epoch_mjd) * DAY
        f0 = (line.omega + line.spindown * since + spin) / math.tau
        found = domain.estimates(coefficients, root, (f0, spin_error / math.tau))
        f1 = (line.spindown + domain.probe @ coefficients) / math.tau
        amplitudes, first = self._mean + self._shift[n:], 0
        for term in self._likelihood.linear:
            own = slice(first, first := first + term.n_amplitudes)
            joint = np.vstack([domain.probe @ root / math.tau, self._root[n:][own]])
            fitted = Fitted(np.append(f1, amplitudes[own]), joint @ joint.T, f0)
            found += term.estimates(self._values, fitted)
        return found

    @cached_property
    def _spin(self) -> tuple[Array, Array]:
        return self._signal(1)

    @cached_property
    def _own_states(self) -> list[tuple[State, Array]]:
        """The crust and then the model's shown states, each with its weights."""
        states = CRUST, *self._likelihood.model.shown_states()
        return list(zip(states, self._shown[-len(states) :], strict=True))

    @cached_property
    def _wandering(self) -> dict[str, Band]:
        """The wanders that are shown, at every node."""
        wanders, size = self._likelihood.wanders, self._shown.shape[1]
        return {
            wander.state.name: self._band(weights, self._signal(None))
            for wander, weights in zip(wanders, np.eye(size)[size - len(wanders) :], strict=True)
            if wander.state
        }

    def outline(self, drawn: Any) -> Outline:
        """At the nodes that `drawn` indexes. The last extra date must be the domain's epoch."""
        nodes, scale = self.nodes, 1 / self._domain.per_spin
        (_, crust), *others = (
            (s.name, self._band(weights, self._spin if s.is_spin else self._signal(None), scale))
            for s, weights in self._own_states
        )
        hidden = dict(others) | self._wandering
        return Outline(
            nodes.mjd[drawn],
            crust.at(drawn),
            {name: band.at(drawn) for name, band in hidden.items()},
            self._estimates(*(float(x[nodes.extra[-1]]) for x in crust)),
        )

    def track(self, parameters: Mapping[str, float]) -> Track:
        """The `outline`, and how the data lie about it."""
        likelihood, domain, nodes = self._likelihood, self._domain, self.nodes
        # Curves need only so many points, however many measurements there are.
        drawn = slice(None) if len(nodes.measured) <= 2 * GRID_POINTS else np.sort(nodes.extra)
        spin, scale = self._spin, 1 / domain.per_spin
        residual = domain.residual(self._coefficients)
        variance = self._variance[~domain.of_superfluid]
        for wander, strength in zip(likelihood.wanders, self._sizes, strict=True):
            if wander.state is None:
                variance = variance + strength * wander.seen**2
            else:
                band = self._wandering[wander.state.name]
                residual = residual - wander.seen * band.mean[nodes.measured]
        innovation = self.white[: len(domain.data), 0].copy()
        innovation[: int(domain.is_anchored)] = np.nan
        seen, phase, noise = spin if domain.derivative else self._signal(0), None, None
        fitted = seen[0] @ self._shift + seen[1]
        if not domain.derivative:
            phase = self._band(self._shown[0], seen)
            noise = Band(phase.mean - fitted, self._band(self._shown[0], seen, held=True).sigma)
        held = {
            state.name: self._band(weights, spin, scale, held=True).sigma[drawn]
            for state, weights in self._own_states
            if state.is_spin and self._n_fitted > domain.n_spin
        }
        return Track(
            **self.outline(drawn)._asdict(),
            states=likelihood.states,
            timing_noise=None if phase is None else phase.at(drawn),
            residual=residual,
            error=np.sqrt(variance),
            innovation=innovation,
            parameters=parameters,
            log_likelihood=self.log_likelihood,
            post_fit=residual - fitted[nodes.measured][~domain.of_superfluid],
            post_fit_noise=None if noise is None else noise.at(drawn),
            held_sigma=held,
        )
