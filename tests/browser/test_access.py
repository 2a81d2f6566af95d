"""The page on any screen, in either theme, and without a mouse or sight. One page serves all."""

import io
import re

import numpy as np
import pytest
from axe_playwright_python.sync_playwright import Axe
from bokeh.embed import json_item
from bokeh.plotting import figure
from matplotlib.image import imread

from tests.browser.driving import TABS, Visitor

LAPTOP, PHONE = (1280, 720), (390, 844)
# What release 3005162 showed on opening.
FIRST_CONTROLS = 30
CONTROL = re.compile(r"- '?(?:button|slider|combobox|textbox|checkbox|spinbutton)\b(.*)")
# Each plot's and each text's box, apart from those that scroll sideways by themselves.
BOXES = """() => [...Bokeh.index.all_views()]
    .filter(view => (view.frame || view.model.type.endsWith("HTML")) && view.el.checkVisibility())
    .filter(view => !view.parent?.el.matches(".wide"))
    .map(view => ({plot: Boolean(view.frame), ...view.el.getBoundingClientRect().toJSON()}))
    .filter(box => box.height > 0)"""


@pytest.fixture(scope="module")
def shared_user(browser, server):
    user = Visitor(browser, server[0], LAPTOP)
    user.read("ln L")
    user.settle()
    user.first_controls = controls(user)
    return user


@pytest.fixture
def user(shared_user):
    shared_user.resize(*LAPTOP)
    shared_user.page.emulate_media(color_scheme="light")
    shared_user.open("Track")
    yield shared_user
    assert not shared_user.faults


def controls(user):
    return CONTROL.findall(user.page.locator("body").aria_snapshot())


def serious_findings(user, **options):
    found = Axe().run(user.page, options={"resultTypes": ["violations"], **options})
    return [
        (each["id"], node["html"][:200], node["failureSummary"])
        for each in found.response["violations"]
        for node in each["nodes"]
        if each["impact"] in ("serious", "critical")
    ]


def lightness(locator):
    """That of the commonest shade, which is the paper's."""
    shades, counts = np.unique(imread(io.BytesIO(locator.screenshot()))[..., 1], return_counts=True)
    return shades[counts.argmax()]


def test_a_newcomer_sees_no_more_controls_than_in_the_first_release(user):
    assert 20 < len(user.first_controls) <= FIRST_CONTROLS


@pytest.mark.parametrize(
    "tab", [pytest.param(tab, marks=[pytest.mark.slow] * (tab != "Track")) for tab in TABS]
)
def test_each_tab_is_named_throughout_legible_in_both_themes_and_fits_a_phone(user, tab):
    if tab == "Track":
        user.click(
            "Priors", "Windows and cuts", "Filter start and further terms", "Fetch from UTMOST"
        )
        user.button("Fetch").wait_for()
    user.open(tab)
    if tab == "Identifiability":
        assert not serious_findings(user)
        user.click("Begin")
        user.read("Predict first")
        user.settle()
    assert all(rest.startswith(' "') for rest in controls(user))
    assert not serious_findings(user)
    user.page.emulate_media(color_scheme="dark")
    user.settle()
    assert not serious_findings(user, runOnly=["color-contrast"])
    if tab == "Track":
        user.click(
            "Priors", "Windows and cuts", "Filter start and further terms", "Fetch from UTMOST"
        )

    for size in (LAPTOP, PHONE):
        user.resize(*size)
        boxes = user.page.evaluate(BOXES)
        assert all(box["left"] >= 0 and box["right"] <= size[0] for box in boxes)
        plots = [box for box in boxes if box["plot"]]
        assert plots and all(box["width"] > 300 and box["height"] >= 150 for box in plots)
    for name in TABS:
        box = user.button(name).bounding_box()
        assert box["x"] >= 0 and box["x"] + box["width"] <= PHONE[0] + 1


def test_on_a_phone_the_settings_are_in_a_drawer_and_panels_stack(user):
    user.open("Posterior")
    user.resize(*PHONE)
    user.until(lambda: max(box["height"] for box in user.page.evaluate(BOXES)) > 1000)
    assert user.button("Run").is_visible() and not user.button("Frequencies").is_visible()
    user.click("Pulsar and settings")
    assert user.button("Frequencies").is_visible()
    user.click("Pulsar and settings")


def test_plots_follow_the_system_and_the_toggle(user):
    plot, body = user.page.locator(".bk-Figure:visible").first, user.page.locator("body")
    assert lightness(plot) > 0.95
    user.page.emulate_media(color_scheme="dark")
    user.settle()
    assert lightness(plot) == pytest.approx(23 / 255, abs=0.01) and lightness(body) < 0.2
    user.click("Dark theme")
    assert lightness(plot) > 0.95 and "kfcore_theme=light" in user.page.evaluate("document.cookie")
    user.click("Dark theme")


def test_a_figure_that_knows_nothing_of_the_theme_follows_it(user):
    plain = figure(width=400, height=300)
    plain.line([0, 1], [0, 1], legend_label="a line", color="black")
    user.page.emulate_media(color_scheme="dark")
    user.page.evaluate(
        """async item => {
            const box = document.body.appendChild(document.createElement("div"))
            Object.assign(box, {id: "plain", style: "position: fixed; top: 60px; z-index: 99"})
            await Bokeh.embed.embed_item(item, box)
        }""",
        json_item(plain),
    )
    user.settle()
    for part in (".bk-Figure", ".bk-Legend"):
        assert lightness(user.page.locator(f"#plain {part}")) < 0.15
    user.page.locator("#plain").evaluate("box => box.remove()")


def test_the_keyboard_works_sliders_choices_and_folds(user):
    keys, best = user.page.keyboard, user.number("ln L")
    slider = user.page.get_by_role("slider", name="log₁₀ Qs")
    before = slider.get_attribute("aria-valuetext")
    slider.press("End")
    user.until(lambda: user.number("ln L") < best - 1)
    user.until(lambda: slider.get_attribute("aria-valuetext") != before)

    user.button("Smoother").focus()
    keys.press("Shift+Tab")
    keys.press("Space")
    user.page.get_by_role("button", name="Filter", pressed=True).wait_for()

    # Bokeh rebuilds this button as its arrow turns, and the focus must survive that.
    user.button("Sampler").press("Enter")
    user.page.get_by_role("button", name="Sampler", expanded=True).wait_for()
    keys.press("Enter")
    user.page.get_by_role("button", name="Sampler", expanded=False).wait_for()
