import numpy as np
import pytest

from kfcore.campaigns.calibration import ks_p_value, pp_band, pp_curve


def test_the_curve_counts_the_ranks_at_or_below_each_level():
    levels, shares = pp_curve([0.9, 0.0, 0.32, 1.0])
    assert np.interp([0, 0.2, 0.5, 0.95, 1], levels, shares).tolist() == [0.25, 0.25, 0.5, 0.75, 1]


def test_the_band_holds_nine_uniform_curves_in_ten_at_each_level():
    levels, low, high = pp_band(200)
    curves = np.array([pp_curve(r)[1] for r in np.random.default_rng(0).random((4000, 200))])
    inside = ((low <= curves) & (curves <= high)).mean(axis=0)
    assert inside[(levels > 0.1) & (levels < 0.9)] == pytest.approx(0.915, abs=0.035)
    assert (low[[0, -1]].tolist(), high[[0, -1]].tolist()) == ([0, 1], [0, 1])


def test_the_p_value_of_one_rank_is_the_chance_of_lying_further_out():
    assert ks_p_value([0.9]) == pytest.approx(0.2)


def test_skewed_ranks_fail_where_uniform_ones_pass():
    ranks = np.random.default_rng(1).random(200)
    assert ks_p_value(ranks**2) < 1e-6 < 0.05 < ks_p_value(ranks)
