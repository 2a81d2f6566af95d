"""The Verdict tab."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.simulation import cadence


def table(path, count):
    """A random walk, with one bad point."""
    star = kfcore.simulate_frequencies({}, cadence(50, 1500, even=True), 2e-9, model="one", seed=2)
    star = replace(star, residual=star.residual + 2e-7 * (np.arange(50) == 20))
    omega = star.reference.omega + star.reference.spindown * 86400 * (star.mjd - star.mjd[0])
    rows = [star.mjd, (omega + star.residual) / (2 * np.pi), star.error / (2 * np.pi)]
    np.savetxt(path, np.transpose(rows)[:count], header="MJD F0 F0_err")
    return path


def test_a_look_starts_unasked_hands_on_its_settings_and_can_be_overruled(visit, tmp_path):
    user = visit()
    user.read("ln L")
    user.drop(table(tmp_path / "walker.txt", 50))
    user.read("Verdict: random walk")
    user.read("50 frequencies · 1,500 days · two components")
    user.open("Verdict")
    user.read("MJD 57612.24")
    user.until(lambda: user.page.locator(".bk-Figure:visible").count() == 4)
    assert len(user.plotted("Spin-down", "nudot")) > 50
    assert b"random walk" in user.download("Download")[1]
    user.choose("What to download", "Saved run")
    name, saved = user.download("Download")
    (tmp_path / name).write_bytes(saved)
    stem = user.until(lambda: user.page.url.partition("look=")[2])

    user.click("Use these settings")
    user.read("49 frequencies · 1,500 days · one component")
    user.click("Verdict", "Overrule a choice")
    assert not user.text("The settings have changed").count()
    user.choose("Outliers", "Keep")
    user.read("from 50 frequencies")
    user.drop(tmp_path / name)
    user.read("Set aside as outliers")
    user.click("Windows and cuts")
    user.type("To MJD", 58200)
    user.read("The settings have changed")

    user.choose("Pulsar", "J1359-6038-simulated (bundled)")
    user.read("Looking…")
    user.click("Stop")
    user.read("Stopped.")
    user.button("Look again").wait_for()

    user.drop(table(tmp_path / "few.txt", 5))
    user.read("Inconclusive")
    user.until(lambda: user.page.locator(".bk-Figure:visible").count() == 1)
    assert not user.button("Use these settings").count()
    visit(f"?tab=verdict&look={stem}").read("from 49 frequencies")


@pytest.mark.slow
def test_a_saved_comparison_reopens_and_gives_its_report(visit, tmp_path):
    comparison = kfcore.compare(kfcore.load("J1359-6038"), models="white,one", nlive=50)
    kfcore.save_result(comparison, tmp_path / "both.kfrun")
    user = visit()
    user.read("ln L")
    user.drop(tmp_path / "both.kfrun")
    user.read("The data favour one component")
    user.choose("What to download", "Comparison: Report (HTML)")
    name, report = user.download("Download")
    assert name.endswith("comparison_report.html") and b"The data favour one component" in report
