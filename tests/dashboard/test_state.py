"""What a page holds, without a browser."""

import threading
from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.data import Notice
from kfcore.errors import AmbiguousInputError, InputError, StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.plots.spins import measured_spins
from kfcore_dashboard import markup, runs, widgets
from kfcore_dashboard.analysis import Analysis
from kfcore_dashboard.background import Background
from kfcore_dashboard.uploads import Inbox, IncompleteError
from kfcore_dashboard.views.heading import Heading
from tests import stars
from tests.browser.driving import wait_for

QUICK = {"model": "one", "nlive": 50, "walks": 5}
ENDLESS = {"nlive": 20_000, "walks": 1000}
TABLE = b"".join(b"%d 7.8%08d 1e-9\n" % (57000 + 9 * i, 9_000_000 - 37 * i) for i in range(12))


def finish(analysis):
    wait_for(lambda: analysis.collect() or analysis.run is None)


def started(**settings):
    analysis = Analysis()
    analysis.change(**settings)
    analysis.start((analysis.problem.settings.model,))
    return analysis


def test_a_result_is_current_only_with_its_own_settings():
    analysis = started(**QUICK)
    finish(analysis)
    assert analysis.current_result and analysis.outcome.paths[0].is_file()
    analysis.change(window_days=14)
    assert analysis.result and not analysis.current_result
    analysis.change(window_days=10)
    assert analysis.current_result


def test_a_failed_run_says_why(monkeypatch):
    def fail(*_, **__):
        raise MemoryError("no room")

    monkeypatch.setattr(runs, "fit_models", fail)
    finish(analysis := started())
    assert analysis.message.text == "The run failed. Unexpected MemoryError: no room"


def test_a_run_that_cannot_be_saved_is_still_shown(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv("KFCORE_HOME", str(tmp_path / "file"))
    finish(analysis := started(**QUICK))
    assert analysis.current_result and "download it to keep it" in analysis.message.text


def test_runs_beyond_the_cap_wait_and_then_finish():
    endless = [started(**ENDLESS) for _ in range(5)]
    last = started(**QUICK)
    wait_for(lambda: endless[0].run.snapshots)
    assert last.run.waiting
    for analysis in endless:
        analysis.stop()
    finish(last)
    assert last.current_result


def test_a_run_that_no_page_watches_ends(monkeypatch):
    monkeypatch.setattr(runs, "_ABANDONED_SECONDS", 0.2)
    with pytest.raises(StoppedError):
        started(**ENDLESS).run.future.result(60)


def test_a_copy_of_the_page_cannot_stop_the_originals_run():
    original, copy = started(**ENDLESS), Analysis()
    run = original.run
    assert copy.resume(original.token) and not copy.resume("unknown")
    for analysis in (copy, original):
        analysis.collect()
    copy.stop()
    seen = run.snapshots
    wait_for(lambda: run.snapshots is not seen or run.future.done())
    assert not run.future.done()
    original.stop()
    assert isinstance(run.future.exception(60), StoppedError)


def test_a_replaced_job_is_never_delivered():
    background, gate, delivered = Background(pytest.fail), threading.Event(), []
    background.run("key", lambda _: gate.wait() and "old", delivered.append)
    background.run("key", lambda _: "new", delivered.append)
    gate.set()
    wait_for(lambda: background.deliver() or not background.busy("key"))
    assert delivered == ["new"]


def test_one_pulsars_files_never_meet_anothers():
    inbox = Inbox().adding({"a.par": b"", "a.tim": b"", "mo2gps.clk": b""})
    assert set(inbox.adding({"b.par": b""}).files) == {"b.par", "mo2gps.clk"}
    assert set(Inbox(inbox.files, done=True).adding({"b.tim": b""}).files) == {
        "b.tim",
        "mo2gps.clk",
    }
    with pytest.raises(IncompleteError, match="Now drop its par"):
        Inbox().adding({"a.tim": b""}).read({})


@pytest.mark.parametrize("name", ["../../x.txt", "/tmp/x.txt", "..\\..\\x.txt", "C:\\d\\x.txt"])
def test_a_dropped_files_name_leads_nowhere(name):
    inbox = Inbox().adding({name: TABLE})
    assert list(inbox.files) == ["x.txt"] and len(inbox.read({})) == 12


def test_several_tables_make_a_question():
    inbox = Inbox().adding({"a.txt": TABLE, "b.txt": TABLE + b"57200 7.808999100 1e-9\n"})
    with pytest.raises(AmbiguousInputError) as asked:
        inbox.read({})
    assert len(inbox.read({asked.value.option: "b.txt"})) == 13


def test_a_dropped_tim_cannot_include_a_file_of_the_server(tmp_path):
    (secret := tmp_path / "secret.tim").write_text("FORMAT 1\nhidden 1400 57000.1 1 @\n")
    par = b"PSRJ J0000+0000\nRAJ 0:00:00\nDECJ 0:00:00\nF0 1\nPEPOCH 57000\nDM 0\n"
    with pytest.raises(InputError, match=r"INCLUDE|secret") as refused:
        Inbox().adding({"a.par": par, "a.tim": f"INCLUDE {secret}\n".encode()}).read({})
    assert "hidden" not in str(refused.value)


def test_a_dropped_result_reopens(tmp_path):
    result = kfcore.fit(kfcore.load("J1359-6038"), **QUICK)
    kfcore.save_result(result, path := tmp_path / "run.kfrun")
    found = Inbox().adding({path.name: path.read_bytes()}).read({})
    assert found.log10_evidence == result.log10_evidence


def test_users_text_stays_text():
    name = "<img src=x>"
    pieces = (
        markup.note(name, lead=name),
        markup.table([[name], [name]]),
        markup.key([("red", name)]),
    )
    assert all("<img" not in piece and "&lt;img" in piece for piece in pieces)


def test_the_frequencies_beside_a_toa_fit_follow_its_refitted_timing_model():
    toas = stars.toas(0)
    yearly = np.sin(2 * np.pi * toas.mjd / 365.25)
    # As if the par file's position were wrong, and free.
    shifted = replace(
        toas, residual=toas.residual + 0.1 * yearly, design=yearly[:, None], design_names=("RAJ",)
    )
    problem = Problem(shifted, stars.QUICK_TOA)
    track = problem.track(stars.STAR)

    def miss(spins):
        return np.median(np.abs(spins.residual - np.interp(spins.mjd, track.mjd, track.crust.mean)))

    given = problem.data, problem.settings
    assert miss(measured_spins(*given, track)) < 1e-8 < 1e-7 < miss(measured_spins(*given))


@pytest.mark.parametrize(("tab", "words"), [("track", "No clock"), ("data", "hold 1 warning")])
def test_a_warning_about_the_data_is_seen_without_scrolling(tab, words):
    analysis = Analysis()
    analysis.tab = tab
    analysis.show(replace(analysis.problem.pulsar, notices=(Notice("No clock.", "warning"),)))
    (heading := Heading(analysis)).update()
    assert words in heading.panel.object


@pytest.mark.parametrize("ends", [(-9, 9), (-9, -5), (5, 9), (0.4, 0.6)])
def test_a_slider_holds_its_value_while_its_ends_move(ends):
    slider, inside = widgets.slider("x", "Help.", start=0, end=1, value=0.1), []
    slider.param.watch(
        lambda *_: inside.append(slider.start <= slider.value <= slider.end),
        ["start", "end", "value"],
    )
    widgets.put(slider, start=ends[0], end=ends[1], value=ends[0])
    assert (slider.start, slider.end, slider.value) == (*ends, ends[0])
    assert inside and all(inside)
