"""Whether posteriors mean what they say.

If stars are drawn from the prior and fitted with the right model, the truth's rank in each
posterior is uniform between 0 and 1.
"""

from collections.abc import Sequence

import numpy as np

from kfcore.data import Array

Ranks = Sequence[float] | Array

_LEVELS = np.linspace(0, 1, 201)


def pp_curve(ranks: Ranks) -> tuple[Array, Array]:
    """Credible levels, and the share of one or more ranks at or below each."""
    return _LEVELS.copy(), np.searchsorted(np.sort(ranks), _LEVELS, side="right") / len(ranks)


def pp_band(n: int, *, confidence: float = 0.9) -> tuple[Array, Array, Array]:
    """Credible levels, and the low and high edges for a calibrated curve of `n` ranks.

    The band holds at each level on its own, so a calibrated curve often leaves it somewhere.
    """
    from scipy.stats import binom

    low, high = binom.interval(confidence, n, _LEVELS)
    return _LEVELS.copy(), low / n, high / n


def ks_p_value(ranks: Ranks) -> float:
    """The chance that uniform ranks would stray this far from the diagonal."""
    from scipy.stats import kstest

    return float(kstest(ranks, "uniform").pvalue)
