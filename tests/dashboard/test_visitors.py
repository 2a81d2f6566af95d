"""Who may see what on a shared server."""

from types import SimpleNamespace

import pytest

from kfcore.errors import InputError
from kfcore.results.saved import history
from kfcore_dashboard.analysis import Analysis
from kfcore_dashboard.visitors import COOKIE, HOST, Visitor, identify, named_surveys
from tests.browser.driving import wait_for

GUEST, OTHER = Visitor("a" * 32), Visitor("b" * 32)


def request(ip="127.0.0.1", key="", **headers):
    headers = {"Host": "localhost:5006"} | {k.replace("_", "-"): v for k, v in headers.items()}
    return SimpleNamespace(remote_ip=ip, headers=headers, cookies={COOKIE: key})


@pytest.mark.parametrize("asked", [request(), request("::1", Host="[::1]:5006")])
def test_a_browser_on_this_machine_is_the_host_unless_all_are_guests(asked, monkeypatch):
    assert identify(asked).is_host
    monkeypatch.setenv("KFCORE_SHARED", "1")
    assert not identify(asked).is_host


@pytest.mark.parametrize(
    "asked",
    [
        request("192.0.2.7"),
        request(""),
        request(Host="lab:5006"),
        request(Host="localhost.example"),
        request(X_Forwarded_For="127.0.0.1"),
        request(Forwarded="for=192.0.2.7"),
        request(X_Real_Ip="192.0.2.7"),
    ],
)
def test_anyone_else_is_a_guest(asked):
    assert not identify(asked).is_host


def test_a_guest_is_known_by_a_well_formed_cookie_alone():
    assert identify(request("192.0.2.7", GUEST.key)) == GUEST
    strangers = {identify(request("192.0.2.7", "../runs")).key for _ in range(2)}
    assert [len(key) for key in strangers] == [32, 32]


def test_a_guests_run_and_page_are_theirs_alone():
    analysis = Analysis(GUEST)
    analysis.change(model="one", nlive=50, walks=5)
    analysis.start(("one",))
    wait_for(lambda: analysis.collect() or analysis.run is None)
    (path,) = analysis.outcome.paths
    assert GUEST.saved_run(path.stem) == path and Analysis(GUEST).resume(analysis.token)
    for visitor in (HOST, OTHER):
        assert path not in [entry.path for entry in history(folder=visitor.runs)]
        assert not Analysis(visitor).resume(analysis.token)
        for stem in (path.stem, str(path.with_suffix("")), f"../{path.parent.name}/{path.stem}"):
            with pytest.raises(InputError, match="no saved run"):
                visitor.saved_run(stem)


def test_a_guest_reads_only_inside_the_named_folders(tmp_path, monkeypatch):
    (named := tmp_path / "survey").mkdir()
    (named / "link").symlink_to(tmp_path)
    monkeypatch.setenv("KFCORE_SURVEYS", str(named))
    assert named_surveys() == {"survey": named}
    assert GUEST.allowed(named / "a.kfrun") and HOST.allowed(tmp_path / "a.kfrun")
    for path in ("../a.kfrun", "link/a.kfrun", "../survey2/a.kfrun"):
        with pytest.raises(InputError, match="outside"):
            GUEST.allowed(named / path)
