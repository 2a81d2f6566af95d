"""The search for glitches, and the counting of turns across them."""

import re
from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.checks.diagnostics import find_anomalies
from kfcore.checks.glitches import search_glitches
from kfcore.errors import StoppedError
from kfcore.likelihood.glitches.odds import LARGEST, SMALLEST, size_prior
from kfcore.likelihood.glitches.record import Events, Record
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence
from tests.glitching import at_transit, glitch, toas, without_pulse_numbers

PLAIN = kfcore.Settings()


def search(data):
    return search_glitches(data, PLAIN)


def test_the_steps_at_every_point_match_generalised_least_squares():
    data = toas(0, n=16, mjd=cadence(16, 300, even=True) + np.sin(np.arange(16)) * 5)
    record = Record(data := replace(data, design=np.sin(data.mjd / 20)[:, None]))
    efac, equad, _, *walks = np.exp(record._low + 0.4 * (record._high - record._low))[:, 0]
    x = (data.mjd - data.mjd[0]) / data.span_days
    a, b = np.minimum.outer(x, x), np.maximum.outer(x, x)
    shapes = a, a**2 * (3 * b - a) / 2, a**3 * (10 * b**2 - 5 * a * b + a**2) / 6
    shapes += (a**4 * (35 * b**3 - 21 * a * b**2 + 7 * a**2 * b - a**3) / 20,)
    covariance = sum(size**2 * shape for size, shape in zip(walks, shapes, strict=True))
    covariance = (covariance + np.eye(16) * (efac**2 + equad**2)) * record.unit**2
    z = np.linalg.qr(np.column_stack([np.vander(x, 4), data.design]), mode="complete")[0][:, 5:]
    inverse = z @ np.linalg.inv(z.T @ covariance @ z) @ z.T

    steps = record.steps(Events(), np.full((7, 1), 0.4))
    alone = inverse @ record.value / np.diag(inverse) ** 0.5
    assert steps.outlier[:, 0] == pytest.approx(alone, abs=1e-3)
    for gap in range(4, 13):
        days = data.mjd - data.mjd[gap]
        signals = np.column_stack([days**0, days, days**2 / 2]) * (days >= 0)[:, None]
        rows, target = steps.rows[gap, 0], steps.target[gap, 0]
        assert rows.T @ rows == pytest.approx(signals.T @ inverse @ signals, rel=1e-3)
        assert rows.T @ target == pytest.approx(signals.T @ inverse @ record.value, rel=1e-2)


@pytest.mark.parametrize("z", [-2, 0, 1, 2, 3, 5, 30])
def test_the_sum_over_sizes_matches_quadrature(z):
    sigma = 1e-9 * 86400
    sizes = np.geomspace(SMALLEST, LARGEST, 200_000) * 86400 / sigma
    expected = np.mean(np.exp(-0.5 * (sizes - z) ** 2) + 0.01 * np.exp(-0.5 * (sizes + z) ** 2))
    found = np.exp(size_prior(np.array([z * sigma]), np.array([sigma])))
    assert found[0] == pytest.approx(expected, rel=0.4)


def test_several_glitches_are_found_beside_an_outlier_and_a_jump():
    data = toas(1, glitch(400, 1e-8) | glitch(1100, 3e-8, 1e-3, number=2))
    rows = np.arange(len(data))
    found = search(
        replace(data, residual=data.residual + 5e-3 * (rows == 20) + 5e-3 * (rows >= 100))
    )
    assert [g.mjd for g in found.glitches] == pytest.approx([57400, 58100], abs=1)
    assert [g.dnu_over_nu for g in found.glitches] == pytest.approx([1e-8, 3e-8], rel=0.06)
    assert found.outliers == pytest.approx([data.mjd[20]])
    assert found.jumps == pytest.approx([data.mjd[100]])


@pytest.mark.parametrize("gamma", [3, 5, 6.5])
def test_steep_noise_is_no_glitch(gamma):
    found = search(toas(2, {"gamma": gamma, "A": 2e-9}))
    assert (found.glitches, found.jumps, found.settings) == ((), (), PLAIN)


@pytest.mark.parametrize("days", [30, 100])
def test_a_smooth_swing_is_no_string_of_glitches(days):
    data = toas(0, n=80)
    assert not search(
        replace(data, residual=data.residual + 0.01 * np.sin(data.mjd / days))
    ).glitches


def test_a_bad_observation_counts_once_however_many_toas_it_has():
    mjd = (cadence(60, 1500, even=True)[:, None] + np.arange(8) / 1440).ravel()
    data = toas(3, {"ecorr": 3e-4}, mjd=mjd)
    found = search(replace(data, residual=data.residual - 0.01 * (data.observation == 59)))
    assert not found.glitches
    assert found.outliers == pytest.approx([mjd[-4]], abs=0.01)


def test_lost_phase_is_recovered_and_left_free_where_turns_cannot_be_counted():
    data = toas(5, glitch(900, 2e-6, 5e-3), n=120)
    lost = without_pulse_numbers(data)
    found = search(lost)
    (each,) = found.glitches
    assert found.phase_connected and each.phase_free and not lost.phase_connected
    assert each.window[0] < 57900 < each.window[1]
    assert each.dnu_over_nu == pytest.approx(2e-6, rel=2e-3)
    assert any("cannot be counted" in notice.text for notice in found.notices)
    # With the true pulse numbers, the phase gives the epoch.
    (each,) = search(data).glitches
    assert abs(each.mjd - 57900) < 3.5 * each.mjd_error < 0.01


@pytest.mark.parametrize(("minutes", "is_ambiguous"), [(5, False), (0.01, True)])
def test_sidereal_aliases_are_resolved_or_listed(minutes, is_ambiguous):
    data = toas(6, glitch(900, 1.6e-6, 2e-3), mjd=at_transit(6, 120, minutes))
    found = search(without_pulse_numbers(data))
    (each,) = found.glitches
    sizes = [each.dnu_over_nu, *each.aliases]
    assert min(abs(size / 1.6e-6 - 1) for size in sizes) < 0.01
    assert bool(each.aliases) == is_ambiguous == any("ambiguous" in n.text for n in found.notices)


def test_random_phases_are_not_connected():
    data = toas(7, n=60)
    noise = np.random.default_rng(0).random(60) * 2 * np.pi / data.reference.omega
    found = search(replace(data, residual=noise, phase_connected=False))
    assert not found.glitches and not found.phase_connected


def test_a_search_reports_its_progress_and_can_be_stopped():
    data, progress = toas(8, glitch(700, 1e-8), n=60), []
    with pytest.raises(StoppedError):
        search_glitches(data, PLAIN, should_stop=lambda: True)
    search_glitches(data, PLAIN, on_progress=progress.append)
    assert progress == sorted(progress) and len(set(progress)) > 4 and progress[-1] == 1


@pytest.mark.parametrize(
    ("name", "mjd", "size", "tolerance"),
    [("J1257-1027", 58649.3, 3.2e-9, 0.3), ("J1452-6036", 58600.292, 270.61e-9, 0.02)],
)
def test_published_glitches_are_found_unaided(shared, tmp_path, name, mjd, size, tolerance):
    for suffix, hints in ((".par", r"(?m)^(GL|TRACK).*"), (".tim", r"-pn\s+\S+")):
        text = (shared / "utmost-extended" / name / f"{name}{suffix}").read_text()
        (tmp_path / f"a{suffix}").write_text(re.sub(hints, "", text))
    pulsar = kfcore.load(tmp_path / "a.par", tmp_path / "a.tim")
    (found,) = search(pulsar).glitches
    assert found.window[0] < mjd < found.window[1]
    assert np.searchsorted(pulsar.mjd, found.mjd) == np.searchsorted(pulsar.mjd, mjd)
    assert found.dnu_over_nu == pytest.approx(size, rel=tolerance)
    flagged = find_anomalies(Problem(pulsar, PLAIN.but(domain="toa")))
    assert any(each.is_break and each.before_mjd < mjd < each.mjd for each in flagged)
