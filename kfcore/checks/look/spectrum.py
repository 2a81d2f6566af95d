"""The spectrum of the data, by a quadratic estimator that steep noise cannot leak through.

Sinusoids pass through the same filter as the data, under a fitted power law. That whitens both, and
takes from each what the timing model absorbs. The power in each band is then corrected for what the
other bands spill into it (Tegmark 1997), so it is unbiased even where the power law is wrong.
"""

import math
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from kfcore.checks.look.evidence import Run
from kfcore.data import DAY, YEAR, Array, Toas
from kfcore.likelihood.problem import Problem
from kfcore.models import PowerLaw, White
from kfcore.models.model import Values
from kfcore.results.look import Spectrum
from kfcore.statespace.spectra import spectra

# In cycles over the span: the spacing of the sinusoids, and the edges of the first band.
_STEP, _FIRST_BAND = 0.5, (1.0, 3.0)
_BAND_RATIO = 1.7
_MOST_CYCLES, _MOST_NUMBERS = 200, 1e6
_GRID_POINTS, _DRAWS = 120, 100


def star_spectra(problem: Problem, values: Values, frequency: Array) -> Array:
    """The one-sided spectrum (B, len(frequency)) that each star's spin noise gives the data."""
    domain, omega = problem.domain, math.tau * frequency
    found = np.empty((len(next(iter(values.values()))), len(omega)))
    for index, dynamics in problem.model.systems(values, domain.scales):
        found[index] = 2 * spectra(dynamics, omega)[..., 0, 0].real
    return found * (domain.per_spin * omega ** (domain.derivative - 1)) ** 2


def _waves(problem: Problem, frequency: Array) -> Array:
    phase = np.outer((problem.data.mjd - problem.data.mjd[0]) * DAY, math.tau * frequency)
    return np.hstack([np.cos(phase), np.sin(phase)])


def _floor(problem: Problem, star: Mapping[str, float], frequency: Array) -> float:
    """The spectrum of the same errors alone, from how well they would measure a fast sinusoid."""
    quiet = Problem(problem.pulsar, problem.settings.but(model=White.name))
    weights = np.sum(quiet.whiten(star, _waves(quiet, frequency))[:, 1:] ** 2) / len(frequency)
    return float(2 * problem.data.span_days * DAY / weights)


def _edges(problem: Problem) -> Array:
    """In cycles over the span, up to half the mean rate of observing."""
    data = problem.data
    epochs = data.observation[-1] + 1 if isinstance(data, Toas) else len(data)
    top = max(min(epochs // 2, _MOST_CYCLES, _MOST_NUMBERS // len(data)), 5)
    count = max(round(math.log(top / _FIRST_BAND[1], _BAND_RATIO)), 1)
    return np.append(_FIRST_BAND[0], np.geomspace(_FIRST_BAND[1], top, count + 1).round())


def band_powers(
    problem: Problem, star: Mapping[str, float]
) -> tuple[Array, Array, Array, Array, float]:
    """The bands' edges and centres (Hz), their power and its error, and the white floor."""
    span, edges = problem.data.span_days * DAY, _edges(problem)
    cycles = np.arange(edges[0] + _STEP / 2, edges[-1], _STEP)
    centres = np.sqrt(edges[1:] * edges[:-1]) / span
    floor = _floor(problem, star, cycles[len(cycles) // 2 :][-16:] / span)
    expected = (
        floor + star_spectra(problem, problem.batch(star), np.append(cycles / span, centres))[0]
    )
    white = problem.whiten(star, _waves(problem, cycles / span))
    waves = white[:, 1:] * np.tile(np.sqrt(expected[: len(cycles)] * _STEP / span), 2)
    member = np.array([np.tile((a <= cycles) & (cycles < b), 2) for a, b in pairwise(edges)], float)
    gram = waves.T @ waves
    excess = member @ ((white[:, 0] @ waves) ** 2 - np.diag(gram))
    inverse = np.linalg.pinv(member @ gram**2 @ member.T, hermitian=True)
    level = expected[len(cycles) :]
    power, error = level * (1 + inverse @ excess), level * np.sqrt(2 * np.diag(inverse))
    return edges / span, centres, power, error, floor


def spectrum(runs: Mapping[str, Run]) -> Spectrum:
    from scipy.special import gammaincinv

    neutral = runs[PowerLaw.name]
    problem, star = neutral.problem, neutral.likeliest
    edges, centres, power, error, floor = band_powers(problem, star)
    # The estimate scatters as a χ² does, with as many degrees of freedom as its error implies.
    level = floor + star_spectra(problem, problem.batch(star), centres)[0]
    shape = np.maximum((level / error) ** 2, 0.5)
    seen = power > 0.1 * level
    low, high = (power * shape / gammaincinv(shape, p) for p in (0.84, 0.16))
    limit = np.maximum(power, 0) + 1.645 * error

    span, bands = problem.data.span_days * DAY, {}
    grid = np.geomspace(0.8 * edges[0], edges[-1], _GRID_POINTS)
    for name, run in runs.items():
        drawn = star_spectra(run.problem, run.problem.values(run.cube[:_DRAWS]), grid)
        bands[name] = floor + np.quantile(drawn, [0.05, 0.5, 0.95], axis=0)
    of_toas = isinstance(problem.data, Toas)
    return Spectrum(
        label="Power in the timing residuals" if of_toas else "Power in the spin",
        unit="s² Hz⁻¹" if of_toas else "rad² s⁻² Hz⁻¹",
        frequency=centres,
        edges=edges,
        power=power,
        low=np.where(seen, low, 0.0),
        high=np.where(seen, high, limit),
        grid=grid,
        bands=bands,
        floor=floor,
        one_over_span=1 / span,
        one_over_year=1 / YEAR,
    )
