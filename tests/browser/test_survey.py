"""The Survey tab."""

import csv
import math
import shutil

import pytest

from kfcore.campaigns.summary import BUNDLED, read_summary
from tests.browser.driving import ROOT

DIAGRAM, AMPLITUDE = "P–Ṗ", "log₁₀ A"
_SELECTED = """() => [...Bokeh.documents[0].all_models]
    .filter(model => model.selected && ("psr" in model.data || "remarks" in model.data))
    .map(({data, selected}) => [...selected.indices].map(i => (data.psr ?? data.name)[i]).sort())"""


def downloaded(user, label):
    lines = user.download(label)[1].decode().splitlines()
    return [row["name"] for row in csv.DictReader(lines)]


def test_pulsars_are_found_selected_and_downloaded(visit):
    table, user = read_summary(BUNDLED).set_index("name"), visit("?tab=survey")
    user.read(f"of {len(table)} pulsars")
    user.read("The ring marks J1359-6038, whose A is")
    user.until(lambda: user.plotted(AMPLITUDE, "band", "x"))
    assert user.plotted(DIAGRAM, "own", "x") == [pytest.approx(math.log10(0.1275), abs=1e-3)]
    assert user.plotted(DIAGRAM, "own") == [pytest.approx(math.log10(6.34e-15), abs=1e-2)]
    marks = user.layer(AMPLITUDE, "pulsars")
    limit = marks["marker"].index("inverted_triangle")
    assert marks["y"][limit] == pytest.approx(table.loc[marks["psr"][limit], "log10_A_q95"])

    # A box over the diagram selects the same pulsars in the table and in each scaling.
    user.settle()
    mouse = user.page.mouse
    mouse.move(*user.pixel(DIAGRAM, -1.0, -13.5))
    mouse.down()
    mouse.move(*user.pixel(DIAGRAM, -0.5, -14.5), steps=4)
    mouse.up()
    user.until(lambda: all(user.page.evaluate(_SELECTED)))
    chosen, *others = user.page.evaluate(_SELECTED)
    assert "J1359-6038" in chosen
    assert others == [chosen] * 4
    assert downloaded(user, f"Download {len(chosen)} pulsars") == chosen

    user.choose("Colour by", "γ")
    user.read("no value")
    user.until(lambda: user.page.evaluate(_SELECTED)[0] == chosen)
    user.choose("Show", "Red noise")
    red = list(table.index[table["finding"] == "red noise"])
    user.until(lambda: user.plotted(DIAGRAM, "pulsars", "psr") == red)
    user.type("Search", "1359−")
    assert downloaded(user, "Download 1 pulsar") == ["J1359-6038"]

    user.settle()
    mouse.click(*user.pixel(DIAGRAM, *(user.plotted(DIAGRAM, "own", axis)[0] for axis in "xy")))
    assert table.loc["J1359-6038", "verdict"] in user.read("To open it, get the release")


@pytest.mark.slow
def test_a_survey_of_either_kind_opens_its_saved_results(visit, tmp_path):
    user = visit("?tab=survey")
    user.read("UTMOST pulsars")
    user.type("Survey folder", tmp_path / "nowhere")
    user.read("holds no summary.csv")
    user.read("UTMOST pulsars")

    user.type("Survey folder", shutil.copytree(ROOT / "tests/campaigns/v1/survey", tmp_path / "a"))
    user.read("1 not fitted")
    user.page.locator(".slick-cell").get_by_text("A", exact=True).click()
    user.read("dynesty result")

    user.click("Survey")
    user.type("Survey folder", ROOT / "tests/campaigns/v2/survey")
    user.read("Spin noise shows in 1 of 3 pulsars: a random walk in 1.")
    user.page.locator(".slick-cell").get_by_text("loud", exact=True).click()
    user.read(read_summary(ROOT / "tests/campaigns/v2/survey")["verdict"][0][:40])
