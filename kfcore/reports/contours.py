"""The regions that hold given shares of a joint posterior, for any plotting library."""

from collections.abc import Sequence

import numpy as np
from contourpy import contour_generator

from kfcore.data import Array

# The outer ring, then any holes, each of shape (n, 2).
Polygon = list[Array]
Range = tuple[float, float]

LEVELS = (0.68, 0.95)

_BINS = 80


def _kernel(values: Array, low: float, high: float) -> Array:
    """The matrix that smooths counts in bins into a density at the bins' edges."""
    spread = min(values.std(), np.ptp(np.quantile(values, [0.25, 0.75])) / 1.35)
    # Scott's rule, in bins.
    width = spread * len(values) ** (-1 / 6) * _BINS / (high - low)
    edges, centres = np.arange(_BINS + 1)[:, None], np.arange(_BINS) + 0.5
    # Mirror images beyond each end keep the density from sagging where a prior cuts it off.
    images = np.array([centres, -centres, 2 * _BINS - centres])[:, None]
    return np.exp(-0.5 * ((edges - images) / np.clip(width, 0.6, _BINS / 5)) ** 2).sum(axis=0)


def credible_regions(
    x: Array, y: Array, x_range: Range, y_range: Range, levels: Sequence[float] = LEVELS
) -> list[list[Polygon]]:
    """For each level, the densest polygons that together hold that share of the samples.

    Samples outside the ranges count towards the total, but are not drawn.
    """
    inside = (x >= x_range[0]) & (x <= x_range[1]) & (y >= y_range[0]) & (y <= y_range[1])
    if not (inside.any() and x_range[0] < x_range[1] and y_range[0] < y_range[1]):
        return [[] for _ in levels]
    total, x, y = len(x), x[inside], y[inside]
    # Positions in bins, which also keeps the digits of a narrow range far from zero.
    u, v = ((z - low) * (_BINS / (high - low)) for z, (low, high) in ((x, x_range), (y, y_range)))
    i, j = (np.minimum(z.astype(int), _BINS - 1) for z in (u, v))
    counts = np.bincount(j * _BINS + i, minlength=_BINS**2).reshape(_BINS, _BINS)
    density = _kernel(y, *y_range) @ counts @ _kernel(x, *x_range).T

    # Thresholds come from the density at the samples, so smoothing does not inflate the regions.
    below, above = (
        density[k, i] + (u - i) * (density[k, i + 1] - density[k, i]) for k in (j, j + 1)
    )
    heights = np.sort(below + (v - j) * (above - below))[::-1]
    across, up = (np.linspace(*ends, _BINS + 1) for ends in (x_range, y_range))
    generator = contour_generator(across, up, density, fill_type="OuterOffset")
    regions = []
    for level in levels:
        floor = heights[min(int(level * total), len(heights) - 1)] * (1 - 1e-9)
        filled = zip(*generator.filled(floor, np.inf), strict=True)
        regions.append([np.split(points, offsets[1:-1]) for points, offsets in filled])
    return regions
