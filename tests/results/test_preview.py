import numpy as np
import pytest
from scipy import integrate

import kfcore
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from kfcore.results.preview import MIN_EFFECTIVE_SIZE, preview
from kfcore.settings import Settings
from tests import stars


def test_evidences_and_intervals_match_quadrature(pulsar):
    expected = {"tau": (6.57, 7.89), "Qc": (-29.64, -23.59), "Qs": (-22.56, -18.16)}
    for seed in range(5):
        found = preview(Problem(pulsar, Settings(seed=seed)))
        assert found.effective_size > 2000
        assert found.log10_evidence == pytest.approx(456.70, abs=0.015)
        for name, interval in expected.items():
            marginal = found.posterior.marginal(name)
            assert (marginal.q05, marginal.q95) == pytest.approx(interval, abs=0.12)


@pytest.mark.parametrize("domain", ["frequency", "toa"])
def test_one_dimension_matches_simpsons_rule_within_the_stated_error(twin, domain):
    problem = Problem(twin, Settings(model="one", domain=domain, priors={"efac": 1, "equad": 0}))
    cube = np.linspace(0, 1, 2001)
    heights = problem.log_likelihood(cube[:, None])
    area = integrate.simpson(np.exp(heights - heights.max()), x=cube)
    found = preview(problem)
    expected = (np.log(area) + heights.max()) / np.log(10)
    assert abs(found.log10_evidence - expected) < 3 * found.log10_evidence_error < 0.02


def test_a_preview_with_too_few_effective_samples_is_withheld(pulsar, monkeypatch):
    problem, rng = Problem(pulsar, Settings()), np.random.default_rng(0)
    # No proposal can follow a likelihood that is rough at every scale.
    monkeypatch.setattr(problem, "log_likelihood", lambda cube: rng.normal(0, 30, len(cube)))
    found = preview(problem)
    assert 1 <= found.effective_size < MIN_EFFECTIVE_SIZE
    assert (found.posterior, found.log10_evidence, found.log10_evidence_error) == (None,) * 3


def test_a_preview_repeats_and_can_be_stopped(pulsar):
    problem = Problem(pulsar, Settings(model="one"))
    assert preview(problem).log10_evidence == preview(problem).log10_evidence
    with pytest.raises(StoppedError):
        preview(problem, should_stop=lambda: True)


def test_with_nothing_to_search_a_preview_is_exact(pulsar):
    settings = stars.QUICK.but(model="white")
    exact = kfcore.fit(pulsar, settings).log10_evidence
    assert preview(Problem(pulsar, settings)).log10_evidence == exact
