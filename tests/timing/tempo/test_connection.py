import numpy as np
import pytest

from kfcore.timing.tempo.connection import connect, find_slip, wrap

N = 60


def wandering(seed, strength):
    """Phases whose frequency walks by `strength` turns per mean gap, in each mean gap."""
    rng = np.random.default_rng(seed)
    gaps = 0.05 + rng.exponential(1, N)
    kicks = strength * rng.normal(size=N) * gaps**0.5
    steps = (np.cumsum(kicks) - kicks / 2) * gaps + strength * rng.normal(size=N) * gaps**1.5 / 3.46
    mjd, phase = 57000 + 10 * np.cumsum(gaps), np.cumsum(steps)
    phase -= np.polynomial.Polynomial.fit(mjd, phase, 2)(mjd)
    return mjd, phase + rng.normal(0, 0.003, N), np.full(N, 0.003)


@pytest.mark.parametrize("strength", [0.01, 0.03, 0.1, 0.3, 3])
def test_a_wrong_count_is_flagged_and_an_easy_one_is_not(strength):
    for seed in range(15):
        mjd, phase, error = wandering(seed, strength)
        found = connect(mjd, wrap(phase), error)
        right = np.ptp(wrap(phase) + found.turns - phase) < 0.5
        assert right or found.lost_mjd is not None
        assert strength > 0.01 or (right and found.lost_mjd is None)


def test_lone_outliers_and_faint_pulses_keep_the_connection():
    mjd, phase, error = wandering(0, 0.003)
    phase[[10, 40]] += 0.4
    assert connect(mjd, wrap(phase), error).lost_mjd is None
    faint = np.random.default_rng(0).normal(0.45, 0.1, N)
    found = connect(mjd, wrap(faint), np.full(N, 0.1))
    assert found.lost_mjd is None
    assert np.ptp(wrap(faint) + found.turns - faint) < 1e-9


def test_a_slip_is_told_from_strong_timing_noise():
    for seed in range(15):
        assert find_slip(*wandering(seed, 3)) is None
    mjd, phase, error = wandering(0, 0.003)
    assert find_slip(mjd, phase + (np.arange(N) >= 30), error) == mjd[30]
