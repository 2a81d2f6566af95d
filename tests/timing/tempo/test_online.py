"""Downloads, against a server on loopback."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from kfcore.errors import InputError
from kfcore.timing import downloads
from kfcore.timing.folders import find_pair
from kfcore.timing.tempo import clocks, ephemeris
from kfcore.timing.tempo.toas import read_toas
from kfcore.timing.utmost import fetch_utmost
from tests.timing.pulsar import PAR, SKY, assert_residuals, lines, load, said

NAME = "J0001+0001"
CLOCK = b"# UTC(x) UTC(GPS)\n50000 1\n60000 1\n"
RELEASE = {
    f"/pulsars/{NAME}/{NAME}.par": PAR.encode(),
    f"/pulsars/{NAME}/{NAME}.tim": "\n".join(["FORMAT 1", *lines()]).encode(),
    "/clock_file/mo2gps.clk": CLOCK,
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        if self.server.stalled:
            self.server.finished.wait()
            return
        content = self.server.files.get(self.path)
        self.send_response(404 if content is None else 200)
        self.send_header("Content-Length", len(content or b"") + self.server.withheld)
        self.end_headers()
        self.wfile.write(content or b"")

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.withheld = dict(RELEASE), [], 0
        server.stalled, server.finished = False, threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}/"
        monkeypatch.setattr(clocks, "REPOSITORY", server.url)
        monkeypatch.setattr(ephemeris, "MIRRORS", (server.url + "old/", server.url))
        monkeypatch.setattr(downloads, "_failures", {})
        monkeypatch.setenv("KFCORE_HOME", str(tmp_path / "home"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("KFCORE_OFFLINE")
        monkeypatch.delenv("KFCORE_CLOCK")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.finished.set()
        server.shutdown()


def at_parkes(folder):
    return load(folder, PAR + SKY.replace("DE421", "DE440"), lines(site="pks"))


def test_the_ephemeris_and_clocks_are_downloaded_once(server, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("KFCORE_OFFLINE", "1")
        offline = at_parkes(tmp_path)
    assert server.requests == []
    assert "DE421 is used in place of the ephemeris DE440" in said(offline)

    server.files["/de440.bsp"] = ephemeris.bundled_ephemeris().read_bytes()
    server.files["/T2runtime/clock/pks2gps.clk"] = CLOCK
    server.files["/T2runtime/clock/gps2utc.clk"] = CLOCK
    online = at_parkes(tmp_path)
    np.testing.assert_allclose((online.mjd - offline.mjd) * 86400, 2, atol=1e-3)
    assert "DE421" not in said(online)
    server.requests.clear()
    assert at_parkes(tmp_path).same_measurements(online)
    assert server.requests == []


def test_a_stalled_server_is_waited_for_once(server, tmp_path, monkeypatch):
    monkeypatch.setattr(downloads, "TIMEOUT_SECONDS", 0.5)
    server.stalled = True
    for _ in range(2):
        toas = at_parkes(tmp_path)
        assert "could not be reached" in said(toas)
        assert "pks2gps.clk" in said(toas, "warning")
    assert len(server.requests) <= 1


def test_a_login_page_is_not_cached(server, tmp_path):
    server.files = dict.fromkeys(["/de440.bsp", "/T2runtime/clock/pks2gps.clk"], b"<html>")
    assert "was not an ephemeris" in said(at_parkes(tmp_path))
    assert not (tmp_path / "home").exists()


def test_a_pulsar_is_fetched_and_then_served_from_the_cache(server, monkeypatch):
    folder = fetch_utmost(" psr j0001+0001", base_url=server.url)
    assert_residuals(read_toas(*find_pair(folder)))
    assert (folder / "mo2gps.clk").read_bytes() == CLOCK
    monkeypatch.setenv("KFCORE_OFFLINE", "1")
    assert fetch_utmost(NAME, base_url=server.url) == folder
    with pytest.raises(InputError, match="KFCORE_OFFLINE"):
        fetch_utmost("J0002+0002", base_url=server.url)
    assert len(server.requests) == 3


@pytest.mark.parametrize("name", ["", "Vela", "../J0001+0001", "J0001+0001/x"])
def test_only_pulsar_names_are_asked_for(server, name):
    with pytest.raises(InputError, match="not a pulsar's J name"):
        fetch_utmost(name, base_url=server.url)
    assert server.requests == []


def test_a_failed_fetch_leaves_nothing(server, tmp_path):
    with pytest.raises(InputError, match="no pulsar called J0002-0002"):
        fetch_utmost("J0002−0002", base_url=server.url)
    server.files[f"/pulsars/{NAME}/{NAME}.tim"] = b"<html>"
    with pytest.raises(InputError, match="is something else"):
        fetch_utmost(NAME, base_url=server.url)
    server.withheld = 5
    with pytest.raises(InputError, match="only part"):
        fetch_utmost(NAME, base_url=server.url)
    assert not (tmp_path / "home").exists()
