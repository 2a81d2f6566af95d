"""Data sets of format version 1, which knew only the two-component star and its special cases."""

from typing import Any

import numpy as np

from kfcore.data import Truth
from kfcore.models import One, Two, White
from kfcore.models.model import Scales


def _truth(parameters: Any, mjd: Any, crust: Any, superfluid: Any) -> Truth:
    model = Two if "r" in parameters else One if "Qc" in parameters else White
    # The amplitude needs the star's spin, which a truth did not hold.
    with np.errstate(all="ignore"):
        derived = model(parameters, Scales(np.nan, 0, 1, 1, 1, False)).derive()
    known = {name: float(x[0]) for name, x in derived.items() if np.isfinite(x[0])}
    hidden = {"superfluid": superfluid} if model is Two else {}
    return Truth(model.name, parameters, known, mjd, crust, hidden)


# How to build today's value from the fields of each type that has changed.
DATA_V1 = {"Truth": _truth}
