"""A progress bar for Jupyter, in plain HTML, which needs no widget extension."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape

_PAUSE_SECONDS = 0.2

Report = Callable[[float, str], None]


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return bool(ipython) and hasattr(ipython.get_ipython(), "kernel")  # type: ignore[union-attr]


@contextmanager
def notebook_bar() -> Iterator[Report | None]:
    """Yield a function of the share done and a few words, or None outside a notebook.

    Any thread may call it. The bar is wiped when the work ends.
    """
    if not in_notebook():
        yield None
        return
    display, lock, last = sys.modules["IPython.display"].display, threading.Lock(), 0.0
    handle = display({"text/html": "<progress></progress>"}, raw=True, display_id=True)

    def report(share: float, words: str) -> None:
        nonlocal last
        with lock:
            if (now := time.monotonic()) > last + _PAUSE_SECONDS:
                last = now
                html = f'<progress value="{share:.2f}"></progress> {share:.0%} {escape(words)}'
                handle.update({"text/html": html}, raw=True)

    try:
        yield report
    finally:
        handle.update({"text/html": ""}, raw=True)
