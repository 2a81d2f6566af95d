"""An astronomer's own files."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.simulation import cadence
from kfcore.timing.tempo.writing import write_par_tim
from tests import glitching

RESIDUALS = "Timing residuals, pre-fit"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    toas = kfcore.simulate_toas({}, cadence(90, 600, even=True), 1e-4, seed=3, name="J0000+0000")
    paths = folder / "J0000.par", folder / "J0000.tim"
    write_par_tim(toas, *paths)
    return paths


@pytest.mark.slow
def test_from_dropped_files_through_a_reload_to_the_saved_run(visit, files):
    user = visit("?tab=data")
    user.read("62 frequencies")
    user.slide("MJD", 0.3)
    user.read("of 62 frequencies outside the MJD range")
    user.drop(files[0])
    user.read("Now drop its tim file")
    user.drop(files[1])
    user.read("J0000+0000")
    user.click("TOAs")
    user.read("90 TOAs")
    user.read("None stands out")

    points = user.layer(RESIDUALS, "points")
    user.page.mouse.click(*user.pixel(RESIDUALS, points["x"][40], points["y"][40]))
    user.read("1 selected")
    assert not user.text("×left out").is_visible()
    user.click("Exclude")
    user.read("89 TOAs")
    user.read("×left out")

    user.click("Sampler")
    user.type("Walk steps", 150)
    user.click("Run")
    user.read("Sampling")
    user.until(lambda: "page=" in user.page.url)
    user.page.reload()
    user.read("dynesty result")
    user.read("89 TOAs")
    evidence = user.page.locator(".figure").locator("visible=true").first.inner_text()

    later = visit("?tab=posterior")
    later.page.locator(".slick-cell").get_by_text("J0000+0000").first.click()
    later.click("Open")
    later.read("dynesty result")
    later.read("89 TOAs")
    later.read(evidence)

    later.click("Overlay", "Frequencies")
    later.read("Approximate")
    later.read("J0000+0000 · 89 TOAs · two components")


def test_bad_and_ambiguous_files_leave_the_page_as_it_was(visit, files, tmp_path):
    user = visit()
    best = user.number("ln L")
    lines = files[1].read_text().splitlines()
    lines[7] = "<b>broken</b> 1400 57040.5 soon @"
    (tim := tmp_path / "<i>bad.tim").write_text("\n".join(lines))
    user.drop(files[0], tim)
    message = user.read("line 8")
    assert "<i>bad.tim" in message and str(tmp_path.parent) not in message
    assert user.number("ln L") == best

    rows = (f"{57000 + 10 * i} {49.2 - 1e-7 * i + 2e-9 * (-1) ** i:.12f} 3e-9" for i in range(30))
    (table := tmp_path / "spin.txt").write_text("mjd spin error\n" + "\n".join(rows))
    user.drop(table)
    user.page.get_by_role("button", name="rad/s").click()
    user.read("30 frequencies")


@pytest.mark.slow
def test_the_real_outlier_is_found_and_left_out(visit, shared):
    user = visit("?tab=data")
    user.read("62 frequencies")
    user.drop(*sorted((shared / "utmost" / "J1359-6038").glob("J1359-6038.*")))
    user.read("likely outlier: MJD 58190.69")
    user.click("Leave out the outliers")
    user.read("1 excluded")
    user.until(lambda: len(user.plotted("Their quantiles (QQ)", "points")) > 50)


@pytest.mark.slow
def test_a_glitch_is_flagged_and_can_be_fitted_or_avoided(visit, tmp_path):
    toas = kfcore.simulate_toas({}, cadence(90, 600, even=True), 1e-4, seed=3)
    since = np.maximum(toas.mjd - toas.mjd[59:61].mean(), 0) * 86400
    paths = tmp_path / "glitch.par", tmp_path / "glitch.tim"
    write_par_tim(replace(toas, residual=toas.residual - 1e-7 * since), *paths)
    for choice, outcome in (("Fit it", "90 TOAs"), ("After", "30 TOAs")):
        user = visit("?tab=data")
        user.read("62 frequencies")
        user.drop(*paths)
        user.read("A likely glitch")
        user.click("TOAs")
        user.read("90 TOAs")
        user.click(choice)
        user.read("None stands out")
        user.read(outcome)
        if choice == "Fit it":
            (date,) = user.until(lambda user=user: user.plotted(RESIDUALS, "fitted glitch", "x"))
            assert toas.mjd[59] - 0.1 < date < toas.mjd[60] + 0.1


@pytest.mark.slow
def test_glitches_are_searched_for_from_the_sidebar(visit, tmp_path):
    paths = tmp_path / "glitch.par", tmp_path / "glitch.tim"
    write_par_tim(glitching.toas(0, glitching.glitch(700, 3e-8), n=80), *paths)
    user = visit("?tab=track")
    user.read("62 frequencies")
    user.drop(*paths)
    user.read("a likely glitch")
    user.click("TOAs", "Filter start and further terms")
    user.type("Glitches near MJD", "soon")
    user.read("must be a number or auto or par")
    assert not user.text("Recoveries").is_visible()
    user.page.get_by_role("checkbox", name="Search for glitches").check()
    user.read("Recoveries")
