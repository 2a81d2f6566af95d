"""What a survey does with one pulsar, and the row of the summary that comes of it."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from kfcore.campaigns import summary
from kfcore.checks.look import take_look
from kfcore.data import YEAR, Notice, Toas
from kfcore.fitting import fit
from kfcore.likelihood.problem import Problem
from kfcore.models import PAPER_MODELS
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look
from kfcore.results.marginals import QUANTILES, Marginal
from kfcore.results.saved import to_bytes
from kfcore.settings import Settings

Row = dict[str, Any]

# The columns that weigh two components against each rival.
_RIVALS = {
    "one": "log10_bayes_factor",
    "white": "log10_bayes_factor_white",
    "powerlaw": "log10_bayes_factor_powerlaw",
}


def notice_cells(notices: tuple[Notice, ...]) -> Row:
    return {
        column: " ".join(notice.text for notice in notices if notice.level == level)
        for column, level in (("warnings", "warning"), ("notices", "info"))
    }


def describe(toas: Toas) -> Row:
    line = toas.reference
    return {
        "n_toas": len(toas),
        "span_days": toas.span_days,
        "f0_hz": line.omega / math.tau,
        "f1_hz_s": line.spindown / math.tau,
        "age_yr": -line.omega / (2 * line.spindown) / YEAR if line.spindown < 0 else None,
    } | notice_cells(toas.notices)


def _factors(weighed: Comparison | Look) -> Row:
    row = {}
    for rival in _RIVALS.keys() & weighed.models.keys():
        row[_RIVALS[rival]], row[f"{_RIVALS[rival]}_error"] = weighed.factor("two", rival)
    return row


def _quantiles(parameters: Mapping[str, Marginal], keys: tuple[str, ...]) -> Row:
    return {
        f"{key}_{part}": getattr(parameters[key], part)
        for key in keys
        if key in parameters
        for part in (*QUANTILES, "verdict")
    }


def _rival_notices(comparison: Comparison) -> Iterator[Notice]:
    """A rival model that its prior holds back loses by more than it should."""
    for model in ("one", "white"):
        posterior = comparison.models[model].posterior
        if names := [name for name in posterior.samples if posterior.marginals[name].rails]:
            yield Notice(
                f"The model with {posterior.title} piles up against its prior on "
                f"{' and '.join(names)}, so the Bayes factor over it may be overstated.",
                "warning",
            )


def fit_row(toas: Toas, settings: Settings) -> tuple[Row, bytes]:
    """What the paper's three fits add to the row, and the two-component one as a file's bytes."""
    comparison = Comparison({m: fit(Problem(toas, settings.but(model=m))) for m in PAPER_MODELS})
    result = comparison.models["two"]
    row = notice_cells((*result.notices, *_rival_notices(comparison))) | _factors(comparison)
    return row | _quantiles(result.parameters, summary.KEYS), to_bytes(result)


def look_row(toas: Toas, settings: Settings) -> tuple[Row, bytes]:
    """What a quick look adds to the row, and the look as a file's bytes."""
    look = take_look(toas, settings, domain=settings.domain, pictures=False)
    row = notice_cells(look.notices) | {
        "finding": look.finding,
        "verdict": look.verdict,
        "terms": " ".join(look.terms),
        "glitches": " ".join(f"{glitch.mjd:.1f}" for glitch in look.glitches),
        "outliers": " ".join(map(str, look.outliers)),
    }
    if look.models:
        row |= _factors(look) | _quantiles(look.models["two"].parameters, summary.KEYS)
        row |= _quantiles(look.models["powerlaw"].parameters, summary.POWER_LAW_KEYS)
    if look.finding not in (summary.QUIET, summary.INCONCLUSIVE):
        # With no noise to describe, a median would be the prior's.
        row |= {key: row.get(f"{key}_median") for key in summary.POWER_LAW_KEYS}
    return row, to_bytes(look)
