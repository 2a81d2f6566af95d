"""One thread at a time in PINT and astropy, quietly and off the network."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np

_LOCK = threading.Lock()
_thread = threading.local()


@contextmanager
def isolated_pint() -> Iterator[None]:
    """Import and use PINT only inside this, since even its import may fetch leap seconds.

    What PINT would log is checked for directly, and becomes a notice.
    """
    with ExitStack() as stack:
        if not getattr(_thread, "stack", None):
            _enter(stack)
        yield


@contextmanager
def outside_pint() -> Iterator[None]:
    """Let other threads have their turn while this one waits, as for a download."""
    if stack := getattr(_thread, "stack", None):
        stack.close()
    try:
        yield
    finally:
        if stack:
            _enter(stack)


def _enter(stack: ExitStack) -> None:
    stack.enter_context(_LOCK)
    _thread.stack = stack
    stack.callback(delattr, _thread, "stack")
    stack.enter_context(warnings.catch_warnings())
    is_first = "astropy" not in sys.modules
    from astropy import log
    from astropy.utils import data, iers

    # On its import, astropy takes over the showing of warnings.
    if is_first and log.warnings_logging_enabled():
        log.disable_warnings_logging()
    for context in (
        _pint_silenced(),
        np.errstate(all="ignore"),
        data.conf.set_temp("allow_internet", False),
        iers.conf.set_temp("auto_download", False),
        iers.conf.set_temp("auto_max_age", None),
        iers.conf.set_temp("iers_degraded_accuracy", "ignore"),
    ):
        stack.enter_context(context)
    warnings.filterwarnings("ignore", module=r"(pint|astropy|erfa|openpyxl|kfcore\.timing)\b")


@contextmanager
def _pint_silenced() -> Iterator[None]:
    from loguru import logger

    # loguru has no public way to ask what the caller has switched off.
    switches = getattr(getattr(logger, "_core", None), "activation_list", [])
    before = {"pint.": dict(switches).get("", True)}
    before |= {name: on for name, on in sorted(switches) if name.startswith("pint.")}
    logger.disable("pint")
    try:
        yield
    finally:
        for name, on in before.items():
            (logger.enable if on else logger.disable)(name.removesuffix("."))
