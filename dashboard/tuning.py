"""Settings of Python, Bokeh, Panel and Tornado that keep the page quick and in step."""

import ctypes
import gc
import logging
import os
import sys
from typing import Any

from bokeh.settings import settings
from panel.reactive import Syncable
from threadpoolctl import threadpool_limits
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketHandler

_LOG = logging.getLogger(__name__)


def tune_process() -> None:
    # A fit is half Python. By default it would keep the interpreter for 5 ms each time that the
    # page let go of it, which a redraw does dozens of times.
    sys.setswitchinterval(2e-4)
    # Each full collection would stall every page while it searched the libraries' own objects.
    gc.freeze()
    # This looks for programmers' slips, at every opening of the page.
    settings.perform_document_validation = False
    # Packing the arrays inside a message would take longer than sending them.
    settings.compression_level = 0
    # The matrices are small, and the cores are better spent on whole fits. The variable reaches a
    # BLAS that is loaded later.
    if os.environ.setdefault("OPENBLAS_NUM_THREADS", "1") == "1":
        threadpool_limits(1, "blas")
    lock_events()


def lock_events() -> None:
    """A click or Enter that closely follows a change makes Panel handle both without the
    document's lock, and Bokeh then refuses whatever they draw. `lock` is Panel's way to ask for it.
    """
    if handler := getattr(Syncable, "_event_coroutine", None):
        handler.lock = True
    else:
        _LOG.info("Panel's handler of events was not found, so it is left as it is.")


def send_at_once(document: Any) -> None:
    """A change goes out in many small frames, which TCP would otherwise hold back for 40 ms.

    Bokeh keeps its sockets private. Where they are not found, changes go out at TCP's own pace.
    """
    connections = getattr(document.session_context.session, "_subscribed_connections", ())
    sockets = [getattr(connection, "_socket", None) for connection in connections]
    found = [each for each in sockets if isinstance(each, WebSocketHandler) and each.ws_connection]
    for socket in found:
        socket.set_nodelay(True)
    if not found:
        _LOG.info("Bokeh's socket was not found, so a redraw may take 40 ms longer.")


def return_memory() -> None:
    """Once Bokeh has freed a closed page, have glibc give the memory back to the system."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        IOLoop.current().call_later(2, trim, 0)
