"""Several TOAs to an observation."""

import numpy as np
import pytest

from kfcore.timing.windows import local_frequencies
from tests.timing.pulsar import F0, PAR, load, pulses, said

SPIN = float(F0)


def rows(days, residuals, flags=None, error=50):
    flags = [""] * len(days) if flags is None else flags
    found = zip(pulses(residuals, days), flags, strict=True)
    return [f"x {1300 + i % 3} {mjd} {error} @ {flag}" for i, ((_, mjd), flag) in enumerate(found)]


@pytest.mark.parametrize("size", [0, 0.05])
@pytest.mark.parametrize("seconds_apart", [0, 1e-4, 300])
@pytest.mark.parametrize("simultaneous", [False, True])
def test_a_free_jump_among_sub_bands(tmp_path, size, seconds_apart, simultaneous):
    days = (4.0 * np.arange(-75, 75)[:, None] + np.arange(3) * seconds_apart / 86400).ravel()
    noise = np.random.default_rng(0).normal(0, 5e-5, 450) + 3e-3 * np.sin(days / 70)
    new = np.arange(450) % 3 == 1 if simultaneous else days > 10
    tim = rows(days, noise - size * new, np.where(new, "-be NEW", "-be OLD"))
    toas = load(tmp_path, PAR + "JUMP -be NEW 0 1", tim)
    assert toas.phase_connected
    assert np.ptp(toas.residual - noise[toas.tim_row.astype(int)]) < (
        1.5e-5 if simultaneous else 8e-5
    )


def test_a_jump_of_zero_among_sub_bands_makes_no_spin_noise(tmp_path):
    days = np.repeat(4.0 * np.arange(-75, 75), 3)
    noise = np.random.default_rng(1).normal(0, 5e-5, 450)
    tim = rows(days, noise, np.where(days > 0, "-be NEW", "-be OLD"))
    toas = load(tmp_path, PAR + "JUMP -be NEW 0 1", tim)
    assert toas.residual.std() == pytest.approx(noise.std(), rel=0.02)
    spins = local_frequencies(toas, window_days=10, min_toas=3)
    assert np.std(spins.residual / spins.error) < 1.25


def test_sub_integrations_show_the_spin_noise(tmp_path):
    rng, strength, gap = np.random.default_rng(2), 1e-23, 20 * 86400
    fine = np.cumsum(np.cumsum(rng.normal(0, np.sqrt(strength * gap / 50), 7500))) * gap / 50
    days = (20.0 * np.arange(-75, 75)[:, None] + np.arange(4) / 288).ravel()
    late = np.repeat(fine[::50], 4) / (2 * np.pi * SPIN) + rng.normal(0, 1e-5, 600)
    toas = load(tmp_path, tim=rows(days, late, error=10))
    spins = local_frequencies(toas, window_days=10, min_toas=3)
    # The mean over two gaps of a random walk, three gaps apart, differs by 7/3 of a gap's variance.
    found = np.var(np.diff(spins.residual)) / (gap * 7 / 3)
    assert np.log10(found) == pytest.approx(-23, abs=0.25)


def test_many_toas_do_not_make_a_few_observations_look_connected(tmp_path):
    days = (30.0 * np.arange(12)[:, None] + np.arange(8) * 0.03).ravel()
    scramble = np.repeat(np.random.default_rng(3).uniform(-0.5, 0.5, 12), 8) / SPIN
    toas = load(tmp_path, tim=rows(days, scramble))
    assert not toas.phase_connected
    turns = (toas.residual - scramble) * SPIN
    assert np.abs((turns - turns[0] + 0.5) % 1 - 0.5).max() < 1e-7


def test_wrong_pulse_numbers_among_sub_bands_are_recounted(tmp_path):
    days = np.repeat(10.0 * np.arange(30), 3)
    noise = np.random.default_rng(4).normal(0, 5e-5, 90)
    flags = [f"-pn {number + (mjd > 57155)}" for number, mjd in pulses(noise, days)]
    toas = load(tmp_path, tim=rows(days, noise, flags))
    assert np.ptp(toas.residual) < 1e-3
    assert "counted afresh" in said(toas)
