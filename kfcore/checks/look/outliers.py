"""Finding the points that no model of the star could explain."""

import numpy as np

from kfcore.checks.diagnostics import scan
from kfcore.checks.look.evidence import Balance
from kfcore.data import Series
from kfcore.models import PowerLaw
from kfcore.results.look import Outlier
from kfcore.settings import Settings
from kfcore.timing.selection import measurements, nearest

OUTLIERS = "outliers"

_MOST_ROUNDS = 8
_LARGEST_SHARE = 0.1


def too_many(count: int, total: int) -> bool:
    """Whether so many outliers are a fault of the model, and not of the points."""
    return count > max(_LARGEST_SHARE * total, 2)


def _shortest_date(series: Series, mjd: float) -> float:
    """The date in as few digits as still pick out the same point."""
    meant = nearest(series, mjd)
    rounded = (round(mjd, digits) for digits in range(2, 11))
    return next((date for date in rounded if np.array_equal(nearest(series, date), meant)), mjd)


def excluding(settings: Settings, outliers: tuple[Outlier, ...]) -> Settings:
    return settings.but(exclude_mjd=(*settings.exclude_mjd, *(each.mjd for each in outliers)))


def find_outliers(balance: Balance, settings: Settings) -> tuple[Outlier, ...]:
    """Scan under a power law, and refit without what is found, since one outlier hides another."""
    series = measurements(balance.pulsar, settings)
    found: tuple[Outlier, ...] = ()
    for _ in range(_MOST_ROUNDS):
        run = balance.rough(excluding(settings, found), PowerLaw.name)
        new = [each for each in scan(run.problem, run.likeliest) if not each.is_break]
        found += tuple(Outlier(_shortest_date(series, each.mjd), each.sigma) for each in new)
        if not new or too_many(len(found), len(series)):
            break
    return tuple(sorted(found))
