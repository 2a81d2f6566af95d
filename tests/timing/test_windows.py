import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kfcore.data import DAY, SpinLine, Toas
from kfcore.errors import InputError
from kfcore.timing.folders import find_pair
from kfcore.timing.selection import nearest
from kfcore.timing.tempo.toas import read_toas
from kfcore.timing.windows import local_frequencies

LINE = SpinLine(57000.0, 50.0, -1e-12)


def make(days, residual=None, error=1e-5, **extras):
    days = np.asarray(days, dtype=float)
    residual = np.zeros(len(days)) if residual is None else residual
    error = np.broadcast_to(error, days.shape)
    return Toas(
        name="x", mjd=57000 + days, residual=residual, error=error, reference=LINE, **extras
    )


def test_the_papers_frequencies_come_from_the_raw_files(shared):
    toas = read_toas(*find_pair(shared / "utmost" / "J1359-6038"))
    assert (toas.name, len(toas), toas.design_names) == ("J1359-6038", 429, ("RAJ", "DECJ"))
    assert toas.wrms_us == pytest.approx(4351.8, abs=0.05)
    assert (toas.efac, toas.equad) == pytest.approx((1.18585, 10**-4.7688))
    assert toas.phase_connected
    assert all("only a placeholder" in n.text for n in toas.notices if n.level == "warning")

    toas = toas.take((np.abs(toas.site_mjd - 58190.69) > 0.02) & (toas.mjd < 58410))
    found = local_frequencies(toas, window_days=10, min_toas=3)
    assert len(found) == 64
    found = found.take(np.abs(found.residual) < 1e-7)

    mjd, hertz, error = np.loadtxt(shared / "reference" / "J1359-6038.freq", unpack=True)
    line = found.reference
    omega = line.omega + line.spindown * line.seconds(found.mjd) + found.residual
    assert len(found) == 62
    np.testing.assert_allclose(found.mjd, mjd, rtol=0, atol=1e-6)
    np.testing.assert_allclose(found.error, 2 * np.pi * error, rtol=1e-4)
    assert np.abs((omega / (2 * np.pi) - hertz) / error).max() < 0.05


@given(seed=st.integers(0, 10**6), window=st.floats(1, 200), least=st.integers(3, 8))
def test_each_window_is_a_weighted_parabola(seed, window, least):
    rng = np.random.default_rng(seed)
    days = np.cumsum(0.3 + rng.exponential(4, 60))
    toas = make(days, rng.normal(0, 1e-4, 60), rng.uniform(1e-5, 1e-3, 60), efac=1.3, equad=5e-5)
    found = local_frequencies(toas, window_days=window, min_toas=least)
    start = 0
    for i, size in enumerate(found.n_toas.astype(int)):
        assert size == max(least, np.sum(toas.mjd[start:] - toas.mjd[start] < window))
        part = toas.take(np.arange(start, start + size))
        t = part.mjd - part.mjd.mean()
        fit, cov = np.polyfit(t, part.residual, 2, w=1 / part.scaled_error, cov="unscaled")
        assert found.error[i] == pytest.approx(50 * np.sqrt(cov[1, 1]) / DAY, rel=1e-5, abs=0)
        assert abs(found.residual[i] + 50 * fit[1] / DAY) < 1e-5 * found.error[i]
        assert (found.first_mjd[i], found.last_mjd[i]) == (part.mjd[0], part.mjd[-1])
        start += size
    assert len(toas) - start < least
    assert bool(found.notices) == (start < len(toas))


def test_ever_later_pulses_mean_a_slower_star():
    days = np.arange(9.0)
    found = local_frequencies(make(days, 1e-9 * days * DAY), window_days=3, min_toas=3)
    np.testing.assert_allclose(found.residual, [-5e-8] * 3)


def test_sub_bands_count_as_one_epoch():
    days = (30 * np.arange(7)[:, None] + np.arange(8) * 1e-5).ravel()
    found = local_frequencies(make(days), window_days=10, min_toas=3)
    assert found.n_toas.tolist() == [24, 24]
    assert "last 8 TOAs" in found.notices[0].text


@pytest.mark.parametrize(
    ("days", "window", "least", "message"),
    [
        ([0, 0, 0, 5], 10, 3, "distinct epochs"),
        ([], 10, 3, "distinct epochs"),
        ([0, 1, 2], 0, 3, "positive"),
        ([0, 1, 2], np.nan, 3, "positive"),
        ([0, 1, 2], 10, 2, "at least 3"),
    ],
)
def test_impossible_windows_are_refused(days, window, least, message):
    with pytest.raises(InputError, match=message):
        local_frequencies(make(days), window_days=window, min_toas=least)


@pytest.mark.parametrize("minutes", [5, 70])
def test_a_window_never_spans_mere_minutes_or_hours(minutes):
    days = (20 * np.arange(12)[:, None] + np.arange(4) * minutes / 1440).ravel()
    found = local_frequencies(make(days), window_days=10, min_toas=3)
    assert (found.last_mjd - found.first_mjd).min() > 19


def test_sub_integrations_give_what_their_means_give():
    days, late = 20.0 * np.arange(12), np.random.default_rng(0).normal(0, 1e-3, 12)
    parts = (days[:, None] + (np.arange(4) - 1.5) / 288).ravel()
    for ecorr in (None, np.full(48, 3e-4)):
        toas = make(parts, np.repeat(late, 4), 1e-4, ecorr=ecorr)
        means = make(days, late, np.hypot(5e-5, 0 if ecorr is None else 3e-4))
        found, wanted = (local_frequencies(t, window_days=10, min_toas=3) for t in (toas, means))
        np.testing.assert_allclose(found.error, wanted.error, rtol=1e-4)
        np.testing.assert_allclose(found.residual, wanted.residual, rtol=1e-4)


def test_a_rough_date_excludes_an_observation_and_an_exact_one_a_toa():
    toas = make((20 * np.arange(3)[:, None] + np.arange(4) / 288).ravel())
    assert np.flatnonzero(nearest(toas, 57020.02)).tolist() == [4, 5, 6, 7]
    assert np.flatnonzero(nearest(toas, toas.mjd[5])).tolist() == [5]
