from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import kfcore
from kfcore.checks.diagnostics import find_anomalies, goodness_of_fit, scan
from kfcore.data import DAY
from kfcore.likelihood.problem import Problem
from kfcore.sampling.best_fit import best_fit
from tests import stars
from tests.stars import QUICK, QUICK_TOA, STAR, warnings

DOMAINS = {
    "frequency": (stars.frequencies, QUICK.but(start="stationary")),
    "toa": (stars.toas, QUICK_TOA),
}
each_domain = pytest.mark.parametrize(("simulate", "settings"), DOMAINS.values(), ids=DOMAINS)


def test_the_outlier_that_the_paper_removes_is_found_and_no_other(real_toas):
    (found,) = find_anomalies(Problem(real_toas, QUICK_TOA))
    assert not found.is_break
    assert found.mjd == pytest.approx(58190.69, abs=0.01)
    assert not find_anomalies(Problem(real_toas, QUICK_TOA.but(exclude_mjd=[found.mjd])))
    assert f"MJD {found.mjd:.2f}" in warnings(kfcore.fit(real_toas, QUICK_TOA, model="one"))


@each_domain
def test_injected_outliers_are_found(simulate, settings):
    data, rows = simulate(0), [20, 70]
    residual = data.residual.copy()
    residual[rows] += data.error[rows] * [300, -25]
    found = find_anomalies(Problem(replace(data, residual=residual), settings))
    assert [(a.mjd, a.is_break) for a in found] == [(mjd, False) for mjd in data.mjd[rows]]


@each_domain
@pytest.mark.parametrize("size", [1e-7, 1e-5])
def test_an_injected_glitch_is_found_and_placed(simulate, settings, size):
    data = simulate(1)
    since = (data.mjd - data.mjd[49:51].mean()) * DAY
    step = size * (since > 0) * (-since / data.reference.omega if data.unit == "s" else 1)
    glitched = replace(data, residual=data.residual + step)
    (found,) = find_anomalies(Problem(glitched, settings))
    assert data.mjd[48] <= found.before_mjd < found.mjd <= data.mjd[51]
    assert "likely glitch" in warnings(kfcore.fit(glitched, settings, model="one"))


@each_domain
def test_a_short_series_cannot_hide_a_glitch_or_an_outlier_in_its_noise(simulate, settings):
    data = simulate(2, n=20)
    since = (data.mjd - data.mjd[9:11].mean()) * DAY
    step = 1e-4 * (since > 0) * (-since / data.reference.omega if data.unit == "s" else 1)
    spike = 1e4 * data.error * (np.arange(20) == 10)
    for signal, before in ((step, data.mjd[9]), (spike, None)):
        (found,) = find_anomalies(Problem(replace(data, residual=data.residual + signal), settings))
        assert (found.before_mjd, found.mjd) == (before, data.mjd[10])


def test_a_glitch_inside_a_window_is_found_in_the_frequencies():
    toas = stars.toas(3)
    windows = Problem(toas, QUICK).data
    since = np.maximum(toas.mjd - (epoch := windows.mjd[20]), 0) * DAY
    glitched = replace(toas, residual=toas.residual - 1e-6 * since)
    (found,) = find_anomalies(Problem(glitched, QUICK))
    assert found.before_mjd < epoch < found.mjd
    assert "likely glitch" in warnings(kfcore.fit(glitched, QUICK, model="one"))


@each_domain
def test_healthy_data_raise_no_alarm_and_give_uniform_p_values(simulate, settings):
    p_values = []
    for seed in range(60):
        problem = Problem(simulate(seed), settings)
        assert not scan(problem, STAR)
        goodness = goodness_of_fit(problem, problem.track(STAR, smooth=False))
        p_values.append([goodness.chi2_p_value, goodness.autocorrelation_p_value])
    assert (stats.kstest(p_values, "uniform").pvalue > 0.005).all()


def test_a_model_that_does_not_fit_is_reported(comparison):
    assert "describes these data poorly" in warnings(comparison.models["white"])


def test_the_best_fit_is_as_good_as_a_long_local_search(pulsar):
    problem = Problem(pulsar, QUICK)
    best = problem.height(best_fit(problem))

    def cost(cube):
        return -problem.profile(problem.values(cube[None]))[0]

    starts = np.random.default_rng(0).random((10, 4))
    searched = max(-optimize.minimize(cost, x, bounds=[(0, 1)] * 4).fun for x in starts)
    assert best == pytest.approx(searched, abs=0.03)
