"""One thread at a time in PINT and astropy, quietly and off the network."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_LOCK = threading.RLock()


@contextmanager
def isolated_pint() -> Iterator[None]:
    """Import and use PINT only inside this, since even its import may fetch leap seconds.

    What PINT would log is checked for directly, and becomes a notice.
    """
    with _LOCK:
        from astropy.utils import data, iers
        from loguru import logger

        logger.disable("pint")
        try:
            with (
                warnings.catch_warnings(),
                np.errstate(all="ignore"),
                data.conf.set_temp("allow_internet", False),
                iers.conf.set_temp("auto_download", False),
                iers.conf.set_temp("auto_max_age", None),
                iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
            ):
                warnings.filterwarnings("ignore", module=r"(pint|astropy|erfa)\b")
                warnings.filterwarnings("ignore", module=r"kfcore\.timing\.(model|sites)")
                yield
        finally:
            logger.enable("pint")
