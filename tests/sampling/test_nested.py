import os
import subprocess
import sys
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from scipy.special import logsumexp

import kfcore
from kfcore import fitting
from kfcore.errors import StoppedError
from kfcore.likelihood.problem import Problem
from tests import stars
from tests.stars import KNOWN_NOISE, QUICK, warnings


def assert_same(first, second):
    assert first.log10_evidence == second.log10_evidence
    assert first.check == second.check
    np.testing.assert_equal(first.samples, second.samples)
    np.testing.assert_array_equal(first.envelope.superfluid, second.envelope.superfluid)


def run_to_end(run):
    snapshots = []
    while True:
        try:
            snapshots.append(next(run))
        except StopIteration as end:
            return snapshots, end.value


@pytest.fixture(scope="module")
def watched(pulsar):
    return run_to_end(fitting.sample(Problem(pulsar, QUICK), interval=0.002))


def test_the_seed_alone_decides_the_result(pulsar, watched):
    unwatched = kfcore.fit(pulsar, QUICK)
    assert_same(unwatched, watched[1])
    assert kfcore.fit(pulsar, QUICK, seed=1).log10_evidence != unwatched.log10_evidence


@pytest.mark.slow
def test_the_number_of_cores_does_not_change_the_result():
    script = """
import os, sys
if sys.argv[1] == "1" and hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import kfcore
result = kfcore.fit(kfcore.load("J1359-6038-simulated"), domain="toa", walks=5, dlogz=5)
print(result.log10_evidence, result.check, result.samples["tau"].sum())
"""
    outputs = [
        subprocess.check_output(
            [sys.executable, "-c", script, n], env=os.environ | {"OPENBLAS_NUM_THREADS": n}
        )
        for n in ("1", "2")
    ]
    assert outputs[0] == outputs[1] != b""


def test_snapshots_move_from_the_live_points_to_the_posterior(watched):
    snapshots, result = watched
    first, last = snapshots[0], snapshots[-1]
    assert (first.settled, len(first.posterior), last.settled) == (False, QUICK.nlive, True)
    progress = [snapshot.progress for snapshot in snapshots]
    assert progress == sorted(progress)
    assert 0 <= first.progress < 0.5 < last.progress < 1
    assert last.log10_evidence == pytest.approx(result.log10_evidence, abs=0.1)
    assert list(last.posterior.samples) == ["r", "tau", "Qc", "Qs", "lag", "spindown"]


def test_a_stop_is_obeyed_before_any_further_work_at_every_stage(pulsar):
    problem, events = Problem(pulsar, QUICK.but(nlive=50, walks=5)), []

    def logged(work):
        return lambda *arguments, **options: events.append("work") or work(*arguments, **options)

    for name in ("log_likelihood", "outline", "track"):
        setattr(problem, name, logged(getattr(problem, name)))
    fitting.fit(problem, should_stop=lambda: events.append("ask"))
    assert "work work" not in " ".join(events)

    asks = [place for place, event in enumerate(events) if event == "ask"]
    for patience in np.linspace(0, len(asks) - 1, 8, dtype=int):
        events.clear()
        asked = count()
        with pytest.raises(StoppedError):
            fitting.fit(problem, should_stop=lambda a=asked, n=patience: next(a) >= n)
        assert len(events) == asks[patience] - patience


def test_a_sharp_posterior_is_found():
    data = stars.sharp(seed=0)
    result, truth = kfcore.fit(data, QUICK, start="stationary"), data.truth.parameters
    qc = result.parameters["log10_Qc"]
    assert qc.q95 - qc.q05 < 0.1
    long_term = (truth["Qc"] + truth["r"] ** 2 * truth["Qs"]) / (1 + truth["r"]) ** 2
    for name, value in {"tau": truth["tau"], "Qc": truth["Qc"], "Qinf": long_term}.items():
        samples = np.log10(result.samples[name])
        assert abs(samples.mean() - np.log10(value)) < 3 * samples.std() < 0.6
    assert result.log10_evidence == pytest.approx(
        result.check[0], abs=3 * result.log10_evidence_error
    )
    assert not warnings(result)


def test_measuring_the_superfluid_too_gives_r_and_the_lag():
    mjd = stars.cadence(300, 1200)
    data = kfcore.simulate_frequencies(
        {"tau": 1e6, "r": 1, "Qs": 1e-24}, mjd, 1e-10, superfluid_error=1e-10
    )
    result = kfcore.fit(data, QUICK, start="stationary")
    assert not result.on_ridge
    for name in ("r", "lag"):
        samples, truth = result.samples[name], data.truth.parameters[name]
        assert abs(samples.mean() - truth) < 3 * samples.std()
        assert result.posterior.marginals[name].verdict == "measured"


def test_with_nothing_to_search_the_evidence_is_an_exact_integral(pulsar):
    problem = Problem(pulsar, QUICK.but(priors=KNOWN_NOISE))
    grid = problem.priors["spindown"].quantile((np.arange(2000) + 0.5) / 2000)
    heights = [problem.height({"spindown": value}) for value in grid]
    result = fitting.fit(problem)
    assert result.log10_evidence == pytest.approx(logsumexp(heights, b=1 / 2000) / np.log(10))
    assert result.log10_evidence_error == 0
    assert list(result.posterior.samples) == ["lag", "spindown"]


def test_sampling_the_spindown_agrees_with_integrating_it(pulsar):
    """A uniform prior is integrated out, so the series is mirrored to allow a log-uniform one."""
    data = kfcore.frequencies(pulsar)
    line = replace(data.reference, spindown=-data.reference.spindown)
    mirrored = replace(data, residual=-data.residual, reference=line)
    searched, integrated = (
        kfcore.fit(mirrored, QUICK, model="one", priors={"spindown": kind(2.43e-12, 2.46e-12)})
        for kind in (kfcore.Prior.log_uniform, kfcore.Prior.uniform)
    )
    assert searched.check[0] == pytest.approx(integrated.check[0], abs=0.01)
    spreads = [result.samples["spindown"].std() * 1e16 for result in (searched, integrated)]
    assert spreads[0] == pytest.approx(spreads[1], rel=0.12)


@pytest.mark.parametrize(("bounds", "side"), [((1e-30, 3e-24), "upper"), ((3e-23, 1e-16), "lower")])
def test_a_prior_that_cuts_the_posterior_short_is_reported(pulsar, bounds, side):
    result = kfcore.fit(pulsar, QUICK, model="one", priors={"Qc": bounds})
    assert f"Qc piles up at the {side} end" in warnings(result)


def test_too_few_points_are_a_warning_and_then_an_error(pulsar):
    data = kfcore.frequencies(pulsar)
    assert "6 frequencies are too few" in warnings(kfcore.fit(data.take(np.arange(6)), QUICK))
    with pytest.raises(kfcore.InputError, match=r"at 3 epochs, and .* gives 2"):
        kfcore.fit(data.take(np.arange(2)))
    with pytest.raises(kfcore.InputError, match=r"3 TOAs .* too few to fit 3 timing terms"):
        kfcore.fit(stars.toas(0, n=3), domain="toa")


def test_a_wrong_evidence_is_caught_by_importance_sampling(pulsar, monkeypatch):
    finish = fitting.finish

    def overstated(problem, draws, *rest):
        return finish(problem, draws._replace(log10_evidence=draws.log10_evidence + 1), *rest)

    monkeypatch.setattr(fitting, "finish", overstated)
    assert "gives log₁₀ Z = 454.70" in warnings(kfcore.fit(pulsar, QUICK, model="one"))


def test_default_priors_widen_for_a_very_noisy_star_and_say_so():
    data = stars.frequencies(0, Qc=1e-15)
    result = kfcore.fit(data, QUICK, model="one")
    assert result.parameters["log10_Qc"].median == pytest.approx(-15, abs=0.2)
    assert any("To suit this pulsar, the prior on Qc" in notice.text for notice in result.notices)


def test_one_vague_point_does_not_widen_the_default_priors(pulsar):
    data = kfcore.frequencies(pulsar)
    wild = np.arange(len(data)) == 30
    vague = replace(data, residual=data.residual + 1e-5 * wild, error=data.error + 1e-5 * wild)
    assert Problem(vague, QUICK).priors["Qc"] == Problem(data, QUICK).priors["Qc"]
