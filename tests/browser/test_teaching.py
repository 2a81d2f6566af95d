"""The Identifiability tab."""

import pytest

from kfcore_dashboard.lessons import LESSONS, SIMULATOR
from kfcore_dashboard.lessons.lesson import Knob


@pytest.mark.slow
def test_every_lesson_has_its_address_its_equations_and_a_live_picture(visit):
    user = visit("?lesson=core")
    user.read("the superfluid's own spin")
    for lesson in (*LESSONS, SIMULATOR):
        user.click(lesson.title)
        user.read(lesson.question)
        user.until(lambda slug=lesson.slug: user.page.url.endswith(f"?lesson={slug}"))
        if "\\(" in lesson.prose:
            user.page.locator("mjx-container:visible").first.wait_for()
        user.until(user.button("Send to other tabs").is_enabled)
        before = user.until(lambda: user.curves() != "[]" and user.curves())
        if prediction := lesson.prediction:
            user.click(prediction.choices[prediction.right])
            user.read("As you predicted")
            user.until(lambda asked=before: user.curves() not in (asked, "[]"))
            before = user.curves()
        if isinstance(control := lesson.controls[0], Knob):
            user.slide(control.label + ":", 0.03)
        elif lesson is SIMULATOR:
            user.slide("Span:", 0.03)
        else:
            user.choose(lesson.controls[-1].label, next(iter(lesson.controls[-1].options)))
        user.until(lambda before=before: user.curves() not in (before, "[]"))
        assert not user.page.locator(".note.error").count()

    user.choose("Cadence", "As loaded")
    user.read("62 frequencies")
    user.click("Send to other tabs")
    user.read("Simulated pulsar")
    user.read("ln L")
    user.click("Posterior")
    user.read("truth")


def test_a_link_holds_the_settings_and_the_answer_waits_for_a_prediction(visit):
    user = visit("?lesson=ridge&log10_r=1.5&across=tau&seed=7")
    user.read("Predict first")
    user.until(user.labels)
    assert "flat direction" not in str(user.labels()) and not user.text("ln L =").count()
    user.click("Fall a little")
    user.read("You predicted “Fall a little”")
    user.slide("lag (mrad/s):", 0.9)
    user.until(lambda: "&lag=0.8" in user.page.url and "guess=b" in user.page.url)
    numbers = user.read("log₁₀ Qs ="), user.read("ln L =")
    student = visit("?" + user.page.url.partition("?")[2])
    assert (student.read("log₁₀ Qs ="), student.read("ln L =")) == numbers
    student.until(lambda: "log₁₀ τ" in student.labels())
    student.click("Ask again")
    student.read("Predict first")
    student.until(lambda: "guess" not in student.page.url and "seed=7" in student.page.url)


def test_a_bad_link_is_explained_and_the_ridge_leaves_the_likelihood_still(visit):
    user = visit("?lesson=ridge&seed=4&log10_r=<b>9")
    user.read("log10_r is a number from -0.6 to 2, not '<b>9'")
    user.click("Just show me")
    user.until(lambda: user.page.url.endswith("?lesson=ridge&guess=skip"))
    height, noise = user.number("ln L ="), user.number("log₁₀ Qs =")
    user.slide("log₁₀ r:", 0.02)
    user.until(lambda: user.number("log₁₀ Qs =") > noise + 0.5)
    assert user.number("ln L =") == height
    assert "zero, a flat direction: the ridge" in user.labels()


@pytest.mark.slow
def test_a_campaign_fills_in_stops_and_is_remembered(visit):
    user = visit("?lesson=injections")
    user.choose("Experiment", "Exact, real cadence")
    user.choose("Model", "one: one component")
    user.read("The spin is measured directly")
    user.click("Start")
    user.read("KS tests")
    user.click("Stop")
    user.until(user.button("Start").is_enabled)
    assert user.page.url.endswith("?lesson=injections&experiment=exact-real&model=one")
    later = visit("?lesson=injections&model=one")
    later.read("Press Start")
    later.choose("Experiment", "Exact, real cadence")
    later.read("KS tests")
