"""Checks of the data against the model: goodness of fit, outliers and glitches."""

from dataclasses import dataclass

import numpy as np

from kfcore.data import Array, Notice
from kfcore.inference.best_fit import best_fit
from kfcore.inference.likelihood import Track
from kfcore.inference.problem import Problem

# The fall in χ² that marks an outlier (5σ), and a break (6σ, as the model's own jumps are large).
_OUTLIER_CHI2, _BREAK_CHI2 = 25.0, 36.0
_SUSPECTS = 12
_REFITS = 3
_POOR = 1e-3
_LAGS = 20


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


def goodness_of_fit(problem: Problem, track: Track) -> Goodness:
    from scipy.special import chdtr, chdtrc, ndtri

    z = track.innovation[np.isfinite(track.innovation)]
    n, dof, chi2 = len(z), problem.likelihood.n_free, float(z @ z)
    lags = np.arange(1, min(_LAGS, max(n // 4, 1)) + 1)
    correlation = np.array([z[lag:] @ z[:-lag] for lag in lags]) / (chi2 or 1.0)
    ljung_box = n * (n + 2) * np.sum(correlation**2 / (n - lags))
    return Goodness(
        chi2,
        dof,
        float(2 * min(chdtr(dof, chi2), chdtrc(dof, chi2))),
        correlation,
        float(chdtrc(len(lags), ljung_box)),
        ndtri((np.arange(n) + 0.5) / n),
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


def anomaly_notices(anomalies: list[Anomaly]) -> tuple[Notice, ...]:
    texts = [
        f"A likely glitch or loss of phase connection lies between MJD {found.before_mjd:.2f} and "
        f"{found.mjd:.2f} ({found.sigma:.0f}σ). The noise model has neither: fit each side apart, "
        "or fit the glitch in the TOA domain."
        for found in anomalies
        if found.is_break
    ]
    if outliers := [found for found in anomalies if not found.is_break]:
        listed = ", ".join(f"{found.mjd:.2f} ({found.sigma:.0f}σ)" for found in outliers)
        texts.append(f"Likely outliers, still in the fit: MJD {listed}.")
    return tuple(Notice(text, "warning") for text in texts)


def scan(problem: Problem, values: dict[str, float]) -> list[Anomaly]:
    """Around the largest innovations, test a spike against a break; keep what is significant."""
    likelihood, mjd, theta = problem.likelihood, problem.data.mjd, problem.theta(values)
    n = len(mjd)
    largest = np.argsort(-np.abs(likelihood.whiten(theta, np.empty((n, 0)))[:, 0]))[:_SUSPECTS]
    suspects = np.unique(np.clip(largest[:, None] + [-2, -1, 0], 0, n - 1)).tolist()
    signals = {(i, False): (np.arange(n) == i).astype(float)[:, None] for i in suspects}
    # A break needs points on both sides; nearer the ends it is the same thing as outliers.
    signals |= {(i, True): likelihood.break_signals(i) for i in suspects if 3 <= i <= n - 3}
    white = likelihood.whiten(theta, np.column_stack(list(signals.values())))
    white /= np.concatenate([[1.0], np.linalg.norm(white[:, 1:], axis=0).clip(1e-300)])
    stops = np.cumsum([1] + [columns.shape[1] for columns in signals.values()])
    places = dict(zip(signals, map(slice, stops, stops[1:]), strict=False))

    found = []
    while places:
        bases = {}
        for key, place in places.items():
            vectors, strengths, _ = np.linalg.svd(white[:, place], full_matrices=False)
            bases[key] = vectors[:, strengths > 1e-6]
        gains = {key: np.sum((white[:, 0] @ basis) ** 2) for key, basis in bases.items()}
        margins = {k: gain - (_BREAK_CHI2 if k[1] else _OUTLIER_CHI2) for k, gain in gains.items()}
        index, is_break = best = max(margins, key=lambda key: margins[key])
        if margins[best] < 0:
            break
        before = float(mjd[index - 1]) if is_break else None
        found.append(Anomaly(float(mjd[index]), float(np.sqrt(gains[best])), before))
        white -= bases[best] @ (bases[best].T @ white)
        del places[best]
    return sorted(found, key=lambda anomaly: anomaly.mjd)


def find_anomalies(problem: Problem) -> list[Anomaly]:
    """Scan at the best fit, and again without the outliers, since one can hide another."""
    settings = problem.settings.but(
        model="two", priors={}, start_mjd=None, end_mjd=None, exclude_mjd=(), max_residual=None
    )
    outliers: list[Anomaly] = []
    for _ in range(_REFITS):
        rest = Problem(problem.data, settings.but(exclude_mjd=[found.mjd for found in outliers]))  # type: ignore[arg-type]
        latest = scan(rest, best_fit(rest))
        outliers += [found for found in latest if not found.is_break]
        if all(found.is_break for found in latest) or len(outliers) >= rest.likelihood.n_free / 2:
            break
    return sorted(outliers + [a for a in latest if a.is_break], key=lambda found: found.mjd)
