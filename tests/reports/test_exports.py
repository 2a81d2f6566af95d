import re
import shlex
from dataclasses import replace
from html.parser import HTMLParser

import pytest

import kfcore
from kfcore.reports.exports import EXPORTS, export_all, file_name
from kfcore.reports.figures import Drawing
from tests.reports.results import AWKWARD, awkward, fitted


class Report(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.addresses, self.texts = [], [], []
        self.feed(EXPORTS["report"].render(result).decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture
def blank_figures(monkeypatch):
    monkeypatch.setattr(Drawing, "render", lambda *_: b"<svg/>")


def test_every_export_works_with_nothing_free(tmp_path):
    result = fitted("fixed")
    paths = dict(zip(EXPORTS, export_all(result, tmp_path / "new"), strict=True))
    assert sorted(paths.values()) == sorted((tmp_path / "new").iterdir())
    starts = {".pdf": b"%PDF", ".svg": b"<?xml", ".html": b"<!doctype html>", ".txt": b"kfcore fit"}
    for path in paths.values():
        assert (content := path.read_bytes())
        assert content.startswith(starts.get(path.suffix, b""))
    assert kfcore.open_result(paths["run"]).to_dict() == result.to_dict()
    assert paths["run"].name in paths["command"].read_text()


@pytest.mark.parametrize("name", [AWKWARD, "../../x", "-.-rf", " -rf", "", "x" * 500])
def test_file_names_are_safe(name):
    result = replace(fitted("white"), data=replace(fitted("white").data, name=name))
    assert re.fullmatch(r"\w[\w+.-]{1,100}_samples\.csv", file_name(result, "samples"))


def test_the_report_holds_the_whole_result_and_asks_for_nothing(blank_figures):
    result = fitted("real")
    report = Report(result)
    assert report.tags.count("img") == 3
    assert all(address.startswith("data:") for address in report.addresses)
    assert not re.search(r"url\(|@import", "".join(report.texts))
    limit = f"< {result.parameters['log10_Qc'].q95:.2f}".replace("-", "−")
    expected = [limit, "upper limit", "Live points", "400", "Window", result.command()]
    expected += ["log-uniform from 1e-30 to 1e-16 rad² s⁻³", *map(str, result.notices)]
    assert {*expected, *result.versions.values()} <= set(report.texts)


def test_the_report_of_toas_has_timing_terms_and_no_idle_settings(blank_figures):
    texts = Report(fitted("toas")).texts
    assert any(text.startswith("braking index = ") for text in texts)
    assert "Fit F2" in texts
    assert not {"Window", "Filter start"} & set(texts)


def test_users_text_stays_text_in_the_report_and_the_command(blank_figures):
    result = awkward()
    report = Report(result)
    assert "script" not in report.tags
    # The title, the heading, two notices and the command.
    assert sum(AWKWARD in text for text in report.texts) == 5
    words = shlex.split(EXPORTS["command"].render(result).decode(), comments=True)
    assert words[:3] == ["kfcore", "fit", f"/data/{AWKWARD}.csv"]
