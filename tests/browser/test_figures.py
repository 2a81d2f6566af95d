"""What the plots show, and what they say of it."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.simulation import cadence
from kfcore.timing.tempo.writing import write_par_tim
from tests.browser.driving import Visitor, serving

CRUST, SUPERFLUID, RESIDUALS = "Crust", "Hidden superfluid", "Timing residuals"
HOSTILE = "<b>new</b>"


def share_of_the_axis(user, title):
    return np.ptp(user.plotted(title, "estimate")) / np.ptp(user.y_range(title))


def test_r_slides_along_the_ridge_and_each_model_shows_its_own_states(visit):
    user = visit()
    best, qs = user.number("ln L"), user.number("log₁₀ Qs .*:")
    hidden = user.plotted(SUPERFLUID, "estimate")
    user.slide("log₁₀ r", 0.8)
    user.until(lambda: user.plotted(SUPERFLUID, "estimate") != hidden)
    assert user.number("log₁₀ Qs .*:") < qs - 0.3
    # The paper's start of the filter depends a little on r.
    assert user.number("ln L") == pytest.approx(best, abs=0.5)

    user.choose("Model", "periodic: a swinging spin-down")
    user.until(lambda: user.plotted("Swing in the spin-down", "estimate"))
    assert not user.layer(SUPERFLUID, "estimate") and not user.text("ridge").is_visible()


def test_five_charts_fit_a_small_laptop_and_a_new_remark_lays_none_of_them_out(visit):
    user = visit(size=(1280, 720))
    user.choose("Pulsar", "J1359-6038-simulated (bundled)")
    user.click("TOAs")
    user.read("428 TOAs")
    user.choose("Model", "three: three components")
    user.until(lambda: user.plotted("Second superfluid", "estimate"))
    user.read("ln L")
    user.settle()
    assert user.pixel("Whitened", 0, user.y_range("Whitened")[0])[1] < 720 - 30
    layouts = """() => {
        const shown = view => view.frame && view.el.checkVisibility()
        const plot = [...Bokeh.index.all_views()].find(shown)
        let count = 0
        plot.root.compute_layout = () => count++
        plot.model.elements[0].setv({text: "A new remark"}, {sync: false})
        return count
    }"""
    assert user.page.evaluate(layouts) == 0
    user.read("A new remark")


def test_a_quiet_pulsars_toas(visit, tmp_path):
    toas = kfcore.simulate_toas(
        {}, cadence(60, 900), 1e-4, model="white", seed=2, name="J0000+0000",
        frequency_mhz=np.tile([800.0, 1400.0], 30), backends=["old"] * 20 + [HOSTILE] * 40,
    )  # fmt: skip
    # The par file's errors are far from the best fit's.
    paths = tmp_path / "quiet.par", tmp_path / "quiet.tim"
    write_par_tim(replace(toas, error=toas.error / 3), *paths)
    user = visit()
    user.read("62 frequencies")
    user.drop(*paths)
    user.read("J0000+0000")
    user.click("TOAs")
    user.read("for 57 degrees")
    user.read("All prior")
    chi2 = user.number("χ² =")
    user.open("Data")
    assert user.number("χ²") == chi2 == pytest.approx(57, abs=3)

    user.choose("Colour by", "coloured by -be")
    user.read(HOSTILE)
    assert len(set(user.plotted(RESIDUALS, "points", "colour"))) == 2
    user.choose("Draw against", "against radio frequency")
    user.click("Whitened")
    user.read("At the best fit of")
    points = user.layer(f"{RESIDUALS}, whitened", "points")
    assert set(np.round(points["x"], -2)) == {800, 1400}
    assert np.sum(np.square(points["y"])) == pytest.approx(chi2, abs=0.06)

    _, files = user.download("Download par and tim")
    assert [name[-3:] for name in zipfile.ZipFile(io.BytesIO(files)).namelist()] == ["par", "tim"]


def test_velas_glitches_are_drawn_and_its_bands_leave_room_for_its_curves(visit, shared):
    user = visit()
    user.read("62 frequencies")
    user.choose("Model", "one: one component")
    user.drop(*sorted((shared / "utmost" / "J0835-4510").iterdir()))
    user.read("110 frequencies")
    user.click("TOAs")
    user.read("The timing model's own error adds")
    assert user.plotted(CRUST, "par glitch", "x") == pytest.approx([56922.3, 57734.5], abs=0.1)
    assert share_of_the_axis(user, RESIDUALS) > 0.5 and share_of_the_axis(user, CRUST) > 0.1


@pytest.mark.slow
def test_a_users_model_is_tracked_and_fitted_and_its_run_opens_without_it(
    browser, visit, twin_file, tmp_path
):
    title = f"a {HOSTILE} star with a coloured torque"
    twin_file.write_text(twin_file.read_text().replace("a rigid star", f"a {HOSTILE} star"))
    with serving(tmp_path / "log") as (address, _):
        owner = Visitor(browser, address)
        owner.choose("Model", f"twin: {title}")
        torque = owner.until(lambda: owner.plotted("Coloured torque", "estimate"))
        owner.slide("log₁₀ Qn", 0.8)
        owner.until(lambda: owner.plotted("Coloured torque", "estimate") != torque)
        owner.click("Sampler")
        owner.type("Live points", 50)
        owner.click("Run")
        owner.read("dynesty result")
        owner.choose("What to download", "Saved run")
        (tmp_path / "twin.kfrun").write_bytes(owner.download("Download")[1])
        owner.page.close()
    assert not owner.faults

    user = visit()
    user.read("62 frequencies")
    user.drop(tmp_path / "twin.kfrun")
    user.read("is not defined here")
    user.read("dynesty result")
    user.read(title)
    user.until(lambda: "log₁₀ Qn" in user.labels() and user.plotted(CRUST, "estimate"))
    assert b"Qn" in user.download("Download")[1]


@pytest.mark.slow
def test_compare_fits_the_models_that_are_ticked(visit):
    user = visit("?tab=posterior")
    user.choose("Model", "one: one component")
    user.click("Sampler", "Models to compare")
    user.type("Live points", 50)
    user.type("Walk steps", 5)
    user.page.get_by_role("checkbox", name="two: two components").uncheck()
    user.click("Compare")
    user.read("favour one component over no spin noise")
    user.until(lambda: user.plotted("Evidence against", "far") == [-1])
    assert user.plotted("Evidence against", "models") == [0]
