"""The short cuts through private parts of Bokeh and Panel, and what happens without them."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest
from panel.reactive import Syncable
from tornado.websocket import WebSocketHandler

from kfcore_dashboard.tuning import lock_events, send_at_once


def document(**session):
    return SimpleNamespace(session_context=SimpleNamespace(session=SimpleNamespace(**session)))


def test_an_open_socket_sends_at_once():
    socket = Mock(WebSocketHandler, ws_connection=object())
    send_at_once(document(_subscribed_connections=[SimpleNamespace(_socket=socket)]))
    socket.set_nodelay.assert_called_once_with(True)


@pytest.mark.parametrize("session", [{}, {"_subscribed_connections": [object()]}])
def test_a_bokeh_that_keeps_its_sockets_elsewhere_is_left_alone(session, caplog):
    with caplog.at_level("INFO"):
        send_at_once(document(**session))
    assert "socket was not found" in caplog.text


def test_a_panel_that_handles_events_elsewhere_is_left_alone(monkeypatch, caplog):
    monkeypatch.delattr(Syncable, "_event_coroutine")
    with caplog.at_level("INFO"):
        lock_events()
    assert "handler of events was not found" in caplog.text
