"""The pulsar that the Survey tab rings."""

import pytest

import kfcore
from kfcore.campaigns.summary import BUNDLED
from kfcore.likelihood.simulation import cadence
from kfcore_dashboard.views.survey_words import own_pulsar, read_survey


@pytest.mark.parametrize(("size", "keys"), [(1e-8, {"log10_A", "gamma"}), (1e-16, {"log10_A"})])
def test_only_noise_that_is_measured_is_given_a_slope(size, keys):
    toas = kfcore.simulate_toas({"A": size}, cadence(40, 900), 1e-4, model="powerlaw")
    result = kfcore.fit(toas, model="powerlaw", domain="toa", nlive=100, walks=10)
    assert own_pulsar(read_survey(BUNDLED), toas, [result.posterior]).marks.keys() == keys
