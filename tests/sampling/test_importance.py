import numpy as np
import pytest

from kfcore.sampling.importance import integrate
from tests.sampling.landscapes import LANDSCAPES, backends, chain, normal, problem


@pytest.mark.parametrize("name", LANDSCAPES)
def test_known_evidences(name):
    # On the funnel, one seed in five finds too little of the neck, and says so.
    n_seeds, least = (8, 4) if name == "funnel" else (3, 3)
    runs = (integrate(problem(*LANDSCAPES[name], seed=seed), size=1000) for seed in range(n_seeds))
    trusted = [run.log10_evidence for run in runs if run.trusted]
    assert len(trusted) >= least
    assert np.median(trusted) == pytest.approx(0, abs=0.1)


def test_many_axes_that_are_measured_apart():
    found = integrate(problem(backends, 24))
    assert found.trusted
    assert found.log10_evidence == pytest.approx(0, abs=0.1)


def test_a_rough_evidence_is_cheap_and_scatters_by_its_stated_error():
    problems = [problem(chain, 3, seed=seed) for seed in range(30)]
    found = [integrate(each) for each in problems]
    misses = np.array([one.log10_evidence / one.log10_evidence_error for one in found])
    assert 0.65 < np.sqrt(np.mean(misses**2)) < 1.35
    assert [one.n_calls for one in found] == [sum(each.sizes) for each in problems]
    assert max(one.n_calls for one in found) < 3000


def test_the_points_come_with_their_weights_and_likelihoods():
    found = integrate(problem(chain, 3), error=0.005)
    assert found.log10_evidence_error <= 0.005
    np.testing.assert_allclose(found.log_likelihood, chain(found.cube))
    weights, first = np.exp(found.log_weights), found.cube[:, 0] - 0.4
    assert [weights.sum(), weights @ first, np.sqrt(weights @ first**2)] == pytest.approx(
        [1, 0, 0.05], abs=0.003
    )


def test_a_warm_start_matches_axes_by_name():
    def sharp(cube):
        return normal(cube - np.linspace(0.2, 0.8, 4), 0.001).sum(axis=1)

    start = integrate(problem(sharp, 4))
    wider = problem(lambda cube: sharp(cube[:, :0:-1]) + normal(cube[:, 0] - 0.5, 0.1), 5)
    wider.sampled = ("new", *start.names[::-1])
    warm, cold = integrate(wider, start=start), integrate(wider)
    assert warm.log10_evidence == pytest.approx(0, abs=0.08)
    assert warm.n_calls < 0.7 * cold.n_calls


def test_rounds_that_missed_the_posterior_do_not_dilute_the_evidence():
    start = integrate(problem(chain, 4))
    for seed in range(1, 13):
        found = integrate(problem(chain, 4, seed=seed), start=start)
        assert abs(found.log10_evidence) < 4 * found.log10_evidence_error < 0.12


def test_a_misleading_warm_start_does_no_harm():
    start = integrate(problem(lambda cube: normal(cube - 0.9, 0.002).sum(axis=1), 4))
    found = integrate(problem(chain, 4), start=start)
    assert found.trusted
    assert found.log10_evidence == pytest.approx(0, abs=0.08)


def test_a_search_that_runs_out_says_so():
    found = integrate(problem(chain, 12), most=3000)
    assert found.n_calls < 3500
    assert not found.trusted
    assert "effective sample size" in found.doubt


def test_a_peak_that_was_seen_once_and_lost_is_a_doubt():
    def needle(cube):
        heights = chain(cube)
        if len(searched.sizes) == 1:
            heights[0] = 20.0
        return heights

    searched = problem(needle, 3)
    found = integrate(searched, most=20_000)
    assert "glimpsed" in found.doubt
    assert found.effective_size < 20
