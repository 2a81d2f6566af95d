"""One quantity's posterior: its curve, its numbers, and what the data had to do with it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from kfcore.data import Array
from kfcore.parameters import Parameter
from kfcore.priors import Prior

Verdict = Literal[
    "measured", "upper limit", "lower limit", "weakly constrained", "prior-dependent",
    "prior unchanged",
]  # fmt: skip

QUANTILES = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}

_BINS = 240
# The outermost share of the prior's mass, at which the posterior is judged open or closed.
_EDGE = 0.04
# A Gaussian falls to this fraction of its peak at 2σ.
_CLOSED = np.exp(-2.0)
# The data rule out an end of the prior only if they cut its density to this fraction.
_RULED_OUT = 0.2
# The largest gap between the two cumulative distributions that still counts as no change.
_UNCHANGED = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Marginal:
    """All values are on the parameter's shown scale, which for most is log₁₀."""

    parameter: Parameter
    q05: float
    q16: float
    median: float
    q84: float
    q95: float
    peak: float
    fwhm_low: float
    fwhm_high: float
    verdict: Verdict
    # The side of the prior that the posterior piles up against, if it does.
    rails: Literal["lower", "upper"] | None
    x: Array
    density: Array
    prior_density: Array | None

    @property
    def fwhm(self) -> float:
        return self.fwhm_high - self.fwhm_low

    def to_dict(self) -> dict[str, float | str]:
        names = (*QUANTILES, "peak", "fwhm", "fwhm_low", "fwhm_high", "verdict")
        return {name: getattr(self, name) for name in names}


def _smooth(shares: Array, width: float) -> Array:
    """With a Gaussian of `width` bins, reflected at the ends so that they do not sag."""
    reach = int(4 * width) + 1
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    return np.convolve(np.pad(shares, reach, "symmetric"), kernel / kernel.sum(), "valid")


def _density(values: Array, low: float, high: float) -> tuple[Array, Array]:
    """Bin edges and a kernel density estimate.

    The kernel's width follows from the curve's own curvature (a plug-in rule). One taken from the
    spread of the samples would blur a narrow peak that stands on a long plateau.
    """
    counts, edges = np.histogram(values, _BINS, (low, high))
    shares, width = counts / len(values), 3.0
    for _ in range(4):
        roughness = np.sum(np.diff(_smooth(shares, 1.3 * width), 2) ** 2) + 1e-30
        width = np.clip((2 * np.sqrt(np.pi) * len(values) * roughness) ** -0.2, 0.7, _BINS / 12)
    return edges, _smooth(shares, width) / (edges[1] - edges[0])


def _judge(ranks: Array | None) -> tuple[Verdict, Literal["lower", "upper"] | None]:
    """Compare posterior and prior through each sample's rank in the prior."""
    if ranks is None:
        return "measured", None
    ranks = np.sort(ranks)
    if np.abs(ranks - np.linspace(0, 1, len(ranks))).max() < _UNCHANGED:
        return "prior unchanged", None
    # A posterior that fills a sliver of its prior is judged on its own scale.
    edge = min(_EDGE, max(np.ptp(np.quantile(ranks, [0.05, 0.95])) / 8, 1e-12))
    peak = np.max(np.searchsorted(ranks, ranks + 2 * edge) - np.arange(len(ranks))) / 2
    is_open, rails = {}, None
    side: Literal["lower", "upper"]
    for side, distance in (("lower", ranks), ("upper", 1 - ranks)):  # type: ignore[assignment]
        at_edge = np.sum(distance < edge)
        inside = np.sum((distance >= 2 * edge) & (distance < 6 * edge)) / 4
        is_open[side] = at_edge > min(_CLOSED * peak, _RULED_OUT * _EDGE * len(ranks))
        # A plateau that reaches the edge is a limit. A climb towards it is a prior cut too short.
        if at_edge > 0.8 * peak and at_edge > 1.8 * inside + 3 * np.sqrt(at_edge):
            rails = side
    if is_open["lower"]:
        return ("weakly constrained" if is_open["upper"] else "upper limit"), rails
    return ("lower limit" if is_open["upper"] else "measured"), rails


def _view(parameter: Parameter, shown: Array, prior: Prior | None) -> tuple[float, float]:
    """The whole prior, unless the posterior would be a spike in it."""
    first, last = float(shown.min()), float(shown.max())
    margin = 0.15 * (last - first) or 1e-6 * abs(first) or 1.0
    if prior is None:
        return first - margin, last + margin
    with np.errstate(divide="ignore"):
        low, high = parameter.shown(np.array([prior.low, prior.high]))
    low = low if np.isfinite(low) else first
    if np.ptp(np.quantile(shown, [0.05, 0.95])) > 0.08 * (high - low):
        return min(low, first), max(high, last)
    return max(low, first - margin), min(high, last + margin)


def describe(
    parameter: Parameter, values: Array, prior: Prior | None, ranks: Array | None
) -> Marginal:
    """Summarise samples. `ranks` is the prior mass below each of them."""
    shown = parameter.shown(values)
    edges, density = _density(shown, *_view(parameter, shown, prior))
    x = (edges[1:] + edges[:-1]) / 2
    high = np.flatnonzero(density >= density.max() / 2)
    prior_density = None
    if prior is not None:
        prior_density = np.diff(prior.cdf(10**edges if parameter.log else edges)) / np.diff(edges)
    verdict, rails = _judge(ranks)
    return Marginal(
        parameter=parameter,
        **dict(zip(QUANTILES, np.quantile(shown, list(QUANTILES.values())).tolist(), strict=True)),
        peak=float(x[density.argmax()]),
        fwhm_low=float(edges[high[0]]),
        fwhm_high=float(edges[high[-1] + 1]),
        verdict=verdict,
        rails=rails,
        x=x,
        density=density,
        prior_density=prior_density,
    )
