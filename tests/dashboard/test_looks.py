"""The look behind the Verdict tab, and its figures, without a browser."""

import time
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest

import kfcore
from kfcore.data import YEAR
from kfcore.likelihood.simulation import cadence
from kfcore.plots import verdict
from kfcore.settings import Settings
from kfcore_dashboard.analysis import Analysis
from kfcore_dashboard.looks import Looking, Request
from tests.browser.driving import wait_for


@pytest.fixture(scope="module")
def pulsar():
    star = kfcore.simulate_frequencies({}, cadence(50, 1500, even=True), 2e-9, model="one", seed=2)
    return replace(star, residual=star.residual + 2e-7 * (np.arange(50) == 20))


@pytest.fixture(scope="module")
def look(pulsar):
    return kfcore.look(pulsar)


def test_a_look_starts_for_a_pulsar_that_is_brought_and_ends_with_it(pulsar):
    analysis = Analysis()
    analysis.collect()
    assert analysis.looking is None
    analysis.show(pulsar)
    settings = analysis.problem.settings
    analysis.collect()
    first = analysis.looking
    assert first.running and (analysis.tab, analysis.problem.settings) == ("track", settings)
    analysis.adopt(kfcore.load("J1359-6038"), settings)
    analysis.collect()
    wait_for(first.future.done)
    assert analysis.looking is None and first.path is None


def test_a_look_waits_while_the_page_is_busy(pulsar, tmp_path):
    looking = Looking(Request(pulsar, Settings()), tmp_path)
    for _ in range(100):
        looking.give_way()
        time.sleep(0.01)
    assert looking.look is None
    wait_for(lambda: looking.watch("page") or looking.look)
    looking.stop()
    wait_for(looking.future.done)
    assert not list(tmp_path.iterdir())


def test_what_a_look_handed_on_is_not_taken_for_the_users_choice(pulsar, look, tmp_path):
    look = replace(look, settings=look.settings.but(fit_f2=True))
    looking = Looking(Request.behind(look), tmp_path, look)
    assert look.outliers and not looking.request.settings.exclude_mjd
    assert looking.again(look.settings).resolved() == looking.request.resolved()
    cut = look.settings.but(end_mjd=58000, exclude_mjd=(*look.outliers, 57000))
    settings, _ = looking.again(cut).resolved()
    assert (settings.end_mjd, settings.exclude_mjd, settings.fit_f2) == (58000, (57000,), False)


def test_an_overruled_term_beats_the_sidebar_and_priors_keep_their_units():
    toas = kfcore.simulate_toas({}, cadence(30, 300), 1e-5)
    sidebar = Settings(fit_f2=True, glitch="auto", recoveries=1, priors={"equad": 1e-9, "tau": 1e6})
    settings, without = Request(
        toas, sidebar, {"F2": False, "glitch": None, "jitter": True}
    ).resolved()
    assert (settings.fit_f2, settings.jitter, without) == (False, True, ["F2"])
    assert not settings.fits_glitches
    assert settings.domain == "toa" and list(settings.priors) == ["tau"]


def test_the_figures_hold_the_looks_numbers(look):
    layers, found = verdict.spectrum(look).layers, look.spectrum
    assert 10 ** layers["power"].columns["y"] == pytest.approx(
        found.power[found.low > 0], rel=1e-9, abs=0
    )
    assert 10 ** layers["marks"].columns["x"] == pytest.approx([YEAR / 1500 / 86400, 1])
    drawn = verdict.sensitivity(look).layers["powerlaw"].columns["x"]
    assert drawn[0] == pytest.approx(look.factor("two", "powerlaw")[0], abs=0.15)
    assert len(look.plot()) == 4 and hv.render(look.plot("ranking")).renderers


def test_the_band_of_the_spin_down_breaks_at_a_glitch(look):
    history, hidden = look.nudot, np.abs(look.nudot.mjd - 57700) < 60
    nudot, sigma = (np.where(hidden, np.nan, x) for x in (history.nudot, history.sigma))
    broken = replace(history, nudot=nudot, sigma=sigma, glitch_mjd=(57700.0,))
    chart = verdict.spindown(replace(look, nudot=broken))
    bands = [layer.columns for layer in chart.layers.values() if layer.kind == "area"]
    assert len(bands) == 4 and all(np.isfinite(band["low"]).all() for band in bands)
    assert chart.key["glitch"].columns["x"] == [57700]


def test_a_look_with_nothing_to_draw_says_why(pulsar):
    with pytest.raises(kfcore.InputError, match=r"no such figure: .*few"):
        kfcore.look(pulsar.take(np.arange(5))).plot()
