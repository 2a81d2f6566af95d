"""From opening the page to the paper's posterior."""

import pytest

CRUST, SUPERFLUID = "Crust", "Hidden superfluid"


def test_sliders_and_the_window_redraw_the_track_and_keep_the_zoom(visit):
    user = visit()
    best = user.number("ln L")
    # Above the greatest of the reference likelihoods, which is not at the peak.
    assert 1060.2 < best < 1063
    assert len(user.plotted("Innovations", "points")) == 61

    whole = user.x_range(CRUST)
    user.page.mouse.move(*user.pixel(CRUST, 57800, 0))
    user.page.locator("[title='Box Zoom']").locator("visible=true").first.click()
    user.page.mouse.move(*user.pixel(CRUST, 57600, 40))
    user.page.mouse.down()
    user.page.mouse.move(*user.pixel(CRUST, 58000, -20), steps=3)
    user.page.mouse.up()
    zoom = user.until(lambda: user.x_range(CRUST) != whole and user.x_range(CRUST))
    assert user.x_range(SUPERFLUID) == zoom == pytest.approx([57600, 58000], abs=10)

    hidden = user.plotted(SUPERFLUID, "estimate")
    user.slide("log₁₀ Qs", 0.8)
    user.until(lambda: user.plotted(SUPERFLUID, "estimate") != hidden)
    assert user.number("ln L") < best - 1
    assert user.x_range(CRUST) == zoom

    smoothed = user.plotted(CRUST, "estimate")
    user.click("Filter")
    user.until(lambda: user.plotted(CRUST, "estimate") != smoothed)
    user.click("Best fit")
    user.until(lambda: abs(user.number("ln L") - best) < 0.02)
    name, table = user.download("Tracks as CSV")
    assert name == "J1359-6038_track.csv" and table.count(b"\n") > 500

    user.slide("Window", 0.99)
    user.read("20 frequencies")
    user.until(lambda: len(user.plotted("Innovations", "points")) == 19)


def test_a_run_fills_in_and_reproduces_the_paper(visit):
    user, other = visit(), visit("?tab=posterior")
    other.read("Approximate")
    user.click("Sampler")
    # Enough that the run lasts for several frames, even on a quick or a busy machine.
    user.type("Live points", 8000)
    user.click("Compare")
    user.read("Running.")
    seen = set()
    while len(seen) < 4 and not user.text("dynesty result").is_visible():
        seen.add(user.curves())
        user.page.wait_for_timeout(100)
    user.read("dynesty result")
    assert len(seen - {"[]", user.curves()}) >= 2

    assert user.number("log₁₀ B =") == pytest.approx(2.0, abs=0.12)
    assert "favour two components over one" in user.read("The data favour")
    row = user.page.locator("tr", has_text="log₁₀ τ").first.locator("td").all_inner_texts()
    assert row[6] == "lower limit" and float(row[5].split()[1]) == pytest.approx(6.6, abs=0.1)
    user.read("The priors set its size")
    median = user.until(lambda: user.plotted(SUPERFLUID, "estimate"))
    low, high = user.y_range(SUPERFLUID)
    assert max(median) - min(median) > 0.3 * (high - low)
    name, report = user.download("Download")
    assert name.endswith(".html") and b"J1359-6038" in report

    # The other tab saw none of this.
    assert other.text("Approximate").is_visible() and other.button("Run").is_enabled()

    user.slide("Window", 0.6)
    user.read("The last run is out of date")
    user.read("Approximate")
    assert not user.text("dynesty result").is_visible()
    assert not user.button("Download").is_visible()
    user.click("Restore its settings")
    user.read("dynesty result")


@pytest.mark.slow
def test_stop_ends_a_run_and_the_page_works_meanwhile(visit):
    user = visit()
    user.click("Sampler")
    user.type("Live points", 20_000)
    user.type("Walk steps", 1000)
    user.click("Run")
    user.read("Sampling")
    user.click("Track")
    best = user.number("ln L")
    user.slide("log₁₀ Qc", 0.9)
    user.until(lambda: user.number("ln L") < best - 1)
    user.click("Stop")
    user.read("Stopped at")
    user.until(user.button("Run").is_enabled)
    user.click("Posterior")
    user.read("Approximate")


def test_the_preview_follows_a_prior_and_a_bad_one_is_refused(visit):
    user = visit("?tab=posterior")
    assert user.number("≈") == pytest.approx(456.70, abs=0.05)
    user.click("Priors")
    bounds = user.page.locator("aside.fitting input[type=text]").locator("visible=true")
    longest = bounds.nth(3)
    user.until(lambda: bounds.count() > 3 and longest.input_value() == "1e8")
    longest.fill("1e6")
    longest.press("Enter")
    user.until(lambda: user.number("≈") < 455.2)

    longest.fill("10")
    longest.press("Enter")
    assert "100000 is not below 10" in user.read("The prior on tau is unchanged")
    user.until(lambda: longest.input_value() == "1e6")


@pytest.mark.slow
def test_the_simulated_twin_is_fitted_through_its_toas(visit):
    user = visit()
    user.click("TOAs")
    assert "TOAs" in user.page.locator(".note.error").inner_text()
    user.choose("Pulsar", "J1359-6038-simulated (bundled)")
    user.read("(simulated)")
    user.click("TOAs")
    user.read("F1 =")
    assert len(user.plotted("Whitened residuals", "points")) > 400
    user.click("Filter start and further terms")
    user.page.get_by_role("checkbox", name="Fit F2").check()
    user.read("raking index")
