"""The library's figures, tables and summaries."""

import subprocess
import sys
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
from astropy.time import Time

import kfcore
from kfcore.likelihood.simulation import cadence
from kfcore.plots import measurements, posteriors, spins

HOSTILE = "<b>{x}</b> $$y$$"
STAR = {"r": 3, "tau": 1e7, "Qc": 1e-24, "Qs": 1e-22}


@pytest.fixture(scope="module")
def toas():
    return kfcore.simulate_toas(
        STAR, cadence(60, 900), 1e-4, name=HOSTILE,
        frequency_mhz=np.tile([800.0, 1400.0], 30), backends=["a"] * 20 + [HOSTILE] * 40,
    )  # fmt: skip


@pytest.fixture(scope="module")
def track(toas):
    return kfcore.track(toas, domain="toa", priors=STAR)


def elements(figure, kind):
    return figure.traverse(lambda element: element, [kind])


def test_every_value_draws_and_sums_itself_up(pulsar, toas, track, comparison, caplog):
    result = comparison.models["one"]
    for value in (pulsar, kfcore.frequencies(pulsar), toas, track, result, comparison):
        assert hv.render(value.plot()) and len(value.to_frame())
        html = value._repr_html_()
        assert len(repr(value)) < 120 and len(html) < 5000 and "{x}</b>" not in html
    assert "&lt;b&gt;{x}" in toas._repr_html_() and "$$" not in toas._repr_html_()
    for kind in ("corner", "spins", "residuals"):
        assert hv.render(result.plot(kind))
    # HoloViews only logs an option or a hook that fails.
    assert not caplog.records
    with pytest.raises(kfcore.InputError, match="marginals, corner, spins"):
        result.plot("triangle")


def test_figures_and_frames_hold_the_numbers(toas, track, comparison):
    figure = toas.plot(colour="be", against="frequency")
    points = elements(figure, hv.Scatter)[0]
    assert list(points["x"]) == list(toas.frequency_mhz)
    assert points["y"] == pytest.approx(toas.residual * points["y"][0] / toas.residual[0])
    assert len(set(zip(points["colour"], toas.flags["be"], strict=True))) == 2
    assert len(set(points["colour"])) == 2
    assert hv.render(figure).title.text.startswith("<b>{x}</b> $\u200b$y")

    assert list(toas.to_frame()["-be"]) == list(toas.flags["be"])
    assert list(track.to_frame()["superfluid_sigma"]) == list(track.superfluid.sigma)
    assert list(comparison.to_frame()["model"]) == comparison.ranking
    assert comparison.models["two"].to_frame().keys().tolist()[:2] == ["r", "tau"]


def test_the_day_of_the_year_is_the_calendars(toas):
    days = measurements.points(toas, against="day").layers["points"].columns["x"]
    dates = Time(toas.mjd if toas.site_mjd is None else toas.site_mjd, format="mjd").datetime
    assert days.astype(int).tolist() == [date.timetuple().tm_yday for date in dates]
    with pytest.raises(kfcore.InputError, match="date, frequency, day, not 'orbit'"):
        toas.plot(against="orbit")


def test_post_fit_residuals_are_free_of_the_timing_model(toas, track):
    seconds = toas.reference.seconds(toas.mjd)
    yearly = np.sin(2 * np.pi * toas.mjd / 365.25)[:, None]
    plain = replace(toas, design=yearly, design_names=("RAJ",))
    stale = replace(plain, residual=toas.residual + 0.01 * yearly[:, 0] + 1e-16 * seconds**2)
    first, second = (
        kfcore.track(x, domain="toa", priors=STAR).detrended()[0] for x in (plain, stale)
    )
    assert second == pytest.approx(first, abs=1e-8) and first.std() > 1e-4


def test_a_limit_is_shaded_to_the_priors_end_and_has_an_arrow(comparison):
    posterior = comparison.models["two"].posterior
    upper, measured = (posteriors.marginal(name, posterior) for name in ("Qc", "Qinf"))
    assert (upper.remark, measured.remark) == ("upper limit", "measured")
    assert "limit" not in measured.layers
    arrow, shaded = upper.layers["limit"].columns["x"], upper.layers["interval"].columns["x"]
    assert np.nanmin(arrow) < np.nanmax(arrow) == pytest.approx(posterior.marginals["Qc"].q95)
    assert shaded[0] == pytest.approx(-30, abs=0.1)


def test_a_band_does_not_flatten_its_curve(comparison):
    result = comparison.models["two"]
    chart = spins.of_result(result).charts[1]
    curve, band = chart.layers["estimate"].columns["y"], chart.layers["far"].columns["high"]
    assert band.max() > 5 * np.ptp(curve) and np.ptp(chart.y_range) < 3 * np.ptp(curve)
    assert "The priors set its size" in chart.remark and "All prior" not in chart.remark


def test_held_errors_are_those_of_a_fit_without_the_further_terms(toas):
    cubic = (toas.mjd[:, None] - 56000) ** 3
    free = replace(toas, design=cubic, design_names=("SLOW",))
    both, alone = (kfcore.track(x, domain="toa", priors=STAR | {"efac": 1}) for x in (free, toas))
    assert both.held_sigma["crust"] == pytest.approx(alone.crust.sigma, rel=1e-6, abs=0)
    assert both.post_fit_noise.sigma == pytest.approx(alone.timing_noise.sigma, rel=1e-6)
    assert np.median(both.crust.sigma / alone.crust.sigma) > 3


def test_a_fit_outside_a_notebook_is_silent_and_loads_no_plotting_library():
    code = """
import sys, kfcore
kfcore.fit(kfcore.load("J1359-6038"), model="white")._repr_html_()
assert not {"holoviews", "bokeh", "panel", "matplotlib", "IPython"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    assert done.stdout + done.stderr == b""


@pytest.mark.slow
def test_in_jupyter_a_fit_shows_its_progress_and_a_figure_draws():
    from jupyter_client.manager import run_kernel

    code = """
import kfcore
kfcore.compare(kfcore.load("J1359-6038"), models="white,one", nlive=300).plot()
"""
    seen = []
    with run_kernel() as kernel:
        reply = kernel.execute_interactive(code, output_hook=seen.append, timeout=300)
    assert reply["content"]["status"] == "ok"

    def html(kind):
        shown = (message["content"]["data"] for message in seen if message["msg_type"] == kind)
        return [data.get("text/html", "") for data in shown]

    *moving, last = html("update_display_data")
    assert "<progress value=" in moving[0] and last == ""
    assert "Evidence against the best model" in html("execute_result")[0]
    assert any("Bokeh" in str(m["content"]) for m in seen if m["msg_type"] == "display_data")
