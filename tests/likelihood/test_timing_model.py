"""Spin parameters and glitches, injected by hand into simulated TOAs."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.data import DAY
from kfcore.likelihood.problem import Problem
from tests import stars
from tests.stars import QUICK_TOA, STAR, assert_unit_gaussian, warnings

GLITCH_MJD = 57650.0
GLITCH = {"glitch_phase": 0.3, "glitch_F0": 2e-7, "glitch_F1": -4e-15}


def ahead(data, cycles):
    """A star that gains phase sends its pulses early."""
    return replace(data, residual=data.residual - cycles * 2 * np.pi / data.reference.omega)


def glitched(data):
    t = (data.mjd - GLITCH_MJD) * DAY
    phase, f0, f1 = GLITCH.values()
    return ahead(data, (t > 0) * (phase + f0 * t + f1 * t**2 / 2))


def estimates(data, **settings):
    track = Problem(data, QUICK_TOA.but(**settings)).track(STAR)
    return {estimate.name: estimate for estimate in track.timing}


def score(estimate, truth):
    return (estimate.value - truth) / estimate.error


def test_the_errors_of_f0_and_f1_account_for_the_timing_noise():
    scores = []
    for seed in range(150):
        data = kfcore.simulate_toas(STAR, stars.cadence(61, 1200, even=True), 5e-5, seed=seed)
        found, line = estimates(data), data.reference
        assert found["F0"].epoch_mjd == data.mjd[30] == line.epoch_mjd
        f0, f1 = np.array([line.omega + data.truth.crust[30], line.spindown]) / (2 * np.pi)
        scores.append([score(found["F0"], f0), score(found["F1"], f1)])
    for column in np.transpose(scores):
        assert_unit_gaussian(column)


def test_f2_and_the_braking_index():
    f2, scores = 3e-22, []
    for seed in range(150):
        data = stars.toas(seed, n=60)
        f0, f1 = np.array([data.reference.omega, data.reference.spindown]) / (2 * np.pi)
        found = estimates(ahead(data, f2 * data.reference.seconds(data.mjd) ** 3 / 6), fit_f2=True)
        assert found["F2"].error < f2 / 10
        scores.append([score(found["F2"], f2), score(found["braking_index"], f0 * f2 / f1**2)])
    for column in np.transpose(scores):
        assert_unit_gaussian(column)


def test_the_steps_of_a_glitch():
    fits = [estimates(glitched(stars.toas(s, n=60)), glitch_mjd=GLITCH_MJD) for s in range(150)]
    for name, truth in GLITCH.items():
        assert np.median([found[name].error for found in fits]) < abs(truth) / 4
        assert_unit_gaussian([score(found[name], truth) for found in fits])


def test_a_glitching_pulsar_is_analysed_whole():
    data, settings = stars.toas(0), QUICK_TOA.but(model="one", glitch_mjd=GLITCH_MJD)
    result = kfcore.fit(glitched(data), settings)
    assert result.check[0] == pytest.approx(kfcore.fit(data, settings).check[0], abs=0.01)
    assert all(abs(score(e, GLITCH[e.name])) < 3 for e in result.timing[2:])
    assert len(result.timing) == 5
    assert not warnings(result)


@pytest.mark.parametrize("mjd", [50000.0, 58199.0])
def test_a_glitch_without_toas_on_both_sides_is_refused(mjd):
    with pytest.raises(kfcore.InputError, match="three epochs on each side"):
        estimates(stars.toas(0), glitch_mjd=mjd)


def test_a_redundant_timing_parameter_is_named_and_changes_nothing():
    data = stars.toas(0)
    doubled = replace(data, design=np.full((len(data), 1), 7.0), design_names=("JUMP1",))
    problem = Problem(doubled, QUICK_TOA)
    assert any("cannot tell JUMP1" in notice.text for notice in problem.notices)
    expected = Problem(data, QUICK_TOA).track(STAR).log_likelihood
    assert problem.track(STAR).log_likelihood == pytest.approx(expected, abs=1e-6)
