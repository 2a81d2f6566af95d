"""Downloads, against a server on loopback."""

import os
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from kfcore.campaigns.inputs import fingerprints, read_with
from kfcore.errors import InputError
from kfcore.timing import downloads
from kfcore.timing.folders import find_pair
from kfcore.timing.tempo import clocks, ephemeris
from kfcore.timing.tempo.toas import read_toas
from kfcore.timing.utmost import fetch_utmost
from tests.campaigns.helpers import wait_for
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
        for start in range(0, len(content or b""), self.server.piece):
            self.wfile.write(content[start : start + self.server.piece])
            self.server.between()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.requests, server.withheld = dict(RELEASE), [], 0
        server.stalled, server.finished = False, threading.Event()
        server.piece, server.between = 10**7, lambda: None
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


def test_only_silence_ends_a_download_and_its_progress_is_shown(server, monkeypatch, capsys):
    monkeypatch.setattr(downloads, "TIMEOUT_SECONDS", 0.8)
    monkeypatch.setattr(downloads, "QUIET_SECONDS", 0.01)
    server.files["/big"], server.piece = bytes(12_000_000), 10**6
    server.between = lambda: time.sleep(0.1)
    assert len(downloads.download(server.url + "big")) == 12_000_000
    assert "Downloading big" in capsys.readouterr().err
    server.between = server.finished.wait
    with pytest.raises(InputError, match=r"fell silent for 0\.8 s"):
        downloads.download(server.url + "big")
    assert downloads.progress() == ""


def test_a_download_holds_up_only_the_readers_that_need_it(server, tmp_path):
    server.files["/de440.bsp"] = ephemeris.bundled_ephemeris().read_bytes()
    server.between = lambda: downloads_may_end.wait(60)
    downloads_may_end = threading.Event()
    folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
    with ThreadPoolExecutor(2) as pool:
        waiting = pool.map(at_parkes, folders[:2])
        wait_for(lambda: downloads.progress() == "Downloading de440.bsp: 10 of 17 MB.")
        assert_residuals(load(folders[2]))
        assert downloads.progress()
        downloads_may_end.set()
        assert not any("DE421" in said(toas) for toas in waiting)
    assert server.requests.count("/de440.bsp") == 1


def test_a_home_that_cannot_be_written_stops_nothing(server, tmp_path, monkeypatch):
    (tmp_path / "home").write_text("a file, which even root cannot write into")
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    server.files["/de440.bsp"] = ephemeris.bundled_ephemeris().read_bytes()
    server.files["/T2runtime/clock/pks2gps.clk"] = CLOCK
    toas = at_parkes(tmp_path)
    assert "set KFCORE_HOME" in said(toas)
    assert "DE421" not in said(toas) and "pks2gps.clk was not" not in said(toas)
    assert at_parkes(tmp_path).same_measurements(toas)
    assert server.requests.count("/de440.bsp") == 1
    assert_residuals(read_toas(*find_pair(fetch_utmost(NAME, base_url=server.url))))

    # A folder that others can write to is neither read nor written.
    next(temporary.iterdir()).chmod(0o777)
    assert "DE440, since neither KFCORE_HOME nor the temporary folder" in said(at_parkes(tmp_path))


def test_the_latest_bipm_is_that_of_the_repositorys_index(server, tmp_path):
    names = [f"T2runtime/clock/tai2tt_bipm{year}.clk" for year in (92, 2031, 2030)]
    server.files["/index.txt"] = "\n".join(f"{name}   inf ---" for name in names).encode()
    server.files |= {f"/{name}": b"50000 32.184\n60000 32.184" for name in names}
    assert "TT(BIPM2031)" in said(load(tmp_path, PAR + SKY + "CLK TT(BIPM)", lines(site="pks")))


def test_a_fingerprint_covers_what_was_downloaded_and_what_might_be(server, tmp_path):
    assert read_with(lambda: at_parkes(tmp_path)).provisional
    clock = downloads.keep("clock", "pks2gps.clk", CLOCK, [])
    changes = [
        lambda: None,
        lambda: clock.write_bytes(CLOCK.replace(b" 1", b" 2")),
        lambda: downloads.keep("ephemerides", "de440.bsp", b"DAF/SPK", []),
        lambda: os.utime(clock, (0, 0)),
    ]
    found = set()
    for change in changes:
        change()
        found.add(fingerprints({"a": find_pair(tmp_path)})["a"])
    assert len(found) == len(changes)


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
