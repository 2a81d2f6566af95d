"""F2, jitter, DM noise and backends."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, typical_star
from kfcore.settings import Settings
from tests import dense
from tests.cli.running import QUICK, attempt, run
from tests.stars import warnings

BANDS = [400.0, 800.0, 1400.0]
VALUES = {
    "fit_f2": {"F2": 2e-23},
    "jitter": {"ecorr": 1e-4},
    "dm_noise": {"dm_noise": 5e-3},
    "backends": {"efac_A": 2.0, "efac_B": 0.7, "equad_A": 1e-6, "equad_B": 8e-5},
}


def switched(terms):
    return Settings(domain="toa", **{t: "be" if t == "backends" else True for t in terms})


def observed(terms, *, model="two", n=12, seed=0):
    """Three bands at each date, a minute apart, from two backends in turn."""
    star = typical_star(model) | {k: x for term in terms for k, x in VALUES[term].items()}
    mjd = (cadence(n, 1500, seed=seed)[:, None] + np.arange(3) / 1440).ravel()
    backends = np.repeat(list("AB") * (n // 2), 3)
    toas = kfcore.simulate_toas(
        star, mjd, 3e-5, model=model, frequency_mhz=np.tile(BANDS, n), backends=backends, seed=seed
    )
    return toas, star


def dense_height(toas, star, model, f2_width):
    names, seconds = toas.flags["be"], (toas.mjd - toas.mjd[0]) * 86400
    efac = np.array([star.get(f"efac_{name}", 1) for name in names])
    equad = np.array([star.get(f"equad_{name}", 0) for name in names])
    together = np.abs(seconds[:, None] - seconds) < 600
    delay = 4149.37759 / toas.frequency_mhz**2
    # The DM sets out from zero one span before the first TOA.
    walked = (seconds[-1] + np.minimum.outer(seconds, seconds)) / dense.YEAR
    cubic = seconds**3 / 6 * 2 * np.pi / toas.reference.omega
    covariance = (
        dense.spin_covariance(model, star, toas)
        + np.diag((efac * toas.error) ** 2 + equad**2)
        + star.get("ecorr", 0) ** 2 * together
        + star.get("dm_noise", 0) ** 2 * walked * np.outer(delay, delay)
        + f2_width**2 * np.outer(*[cubic.astype(np.longdouble)] * 2)
    )
    if toas.ecorr is not None:
        covariance += together * np.equal.outer(toas.ecorr, toas.ecorr) * toas.ecorr**2
    return dense.log_likelihood(toas, covariance)


@pytest.mark.parametrize("terms", [*([term] for term in VALUES), list(VALUES)], ids="+".join)
@pytest.mark.parametrize("model", ["white", "two", "powerlaw"])
def test_terms_match_the_dense_gaussian(terms, model):
    toas, star = observed(terms, model=model)
    if len(terms) > 1:
        toas = replace(toas, ecorr=np.tile([5e-5, 5e-5, 2e-4], 12))
    problem = Problem(toas, switched(terms).but(model=model))
    width = sum(getattr(term, "width", 0) for term in problem.likelihood.terms)
    slack = 0.05 if model == "powerlaw" else 1e-3
    expected = pytest.approx(dense_height(toas, star, model, width), abs=slack)
    assert problem.height(star) == expected
    assert problem.track(star).log_likelihood == expected


def test_f2_among_frequencies_matches_the_dense_gaussian():
    star = typical_star() | {"F2": 2e-23}
    data = kfcore.simulate_frequencies(star, cadence(30, 1500), 2e-9)
    problem = Problem(data, Settings(fit_f2=True, start="stationary"))
    parabola = np.pi * ((data.mjd - data.mjd[0]) * 86400) ** 2 * problem.likelihood.terms[0].width
    covariance = dense.spin_covariance("two", star, data) + np.diag(data.error**2)
    expected = dense.log_likelihood(data, covariance + np.outer(parabola, parabola))
    found = problem.likelihood.parabolas(problem.batch(star)).integral()[0]
    assert found == pytest.approx(expected, abs=1e-4)
    assert problem.track(star).log_likelihood == pytest.approx(problem.height(star), abs=1e-6)


def test_a_fit_recovers_every_simulated_term_and_keeps_them_when_saved(tmp_path):
    toas, star = observed(VALUES, model="white", n=100, seed=3)
    result = kfcore.fit(
        toas, switched(VALUES), model="white", nlive=100, walks=25, priors={"equad_A": 0}
    )
    for name in ("ecorr", "dm_noise", "efac_A"):
        logs = np.log10(result.samples[name])
        assert abs(logs.mean() - np.log10(star[name])) < 3.5 * logs.std() < 1, name
    f2 = next(estimate for estimate in result.timing if estimate.name == "F2")
    assert abs(f2.value - star["F2"]) < 3.5 * f2.error < 0.1 * star["F2"]
    dm = np.interp(toas.mjd, result.envelope.mjd, result.envelope.hidden["dm"][2])
    assert np.corrcoef(dm, toas.truth.hidden["dm"])[0, 1] > 0.9

    kfcore.save_result(result, tmp_path / "x.kfrun")
    shown = run(f"show {tmp_path}/x.kfrun --json").json
    assert "--fit-f2 --jitter --dm-noise --backends be" in shown["command"]
    assert shown["parameters"] == result.to_dict()["parameters"]


@pytest.mark.parametrize(
    ("made", "term"),
    [
        ("--set F2=2e-23", "--fit-f2"),
        (
            "--domain toa --bands 400 600 800 1000 1400 --points 60 --jitter",
            "--domain toa --jitter",
        ),
    ],
)
def test_with_its_term_a_mimic_favours_no_spin_noise(tmp_path, made, term):
    run(f"simulate --model white {made} --out {tmp_path}/x.kfdata")
    without = term.replace("--fit-f2", "").replace("--jitter", "")
    plain, modelled = (
        run(f"compare {tmp_path}/x.kfdata --models white,two {flags} {QUICK} --json").json["models"]
        for flags in (without, term)
    )
    assert plain["two"]["log10_evidence"] - plain["white"]["log10_evidence"] > 2
    assert modelled["two"]["log10_evidence"] - modelled["white"]["log10_evidence"] < 0.5
    assert modelled["white"]["log10_evidence"] > plain["two"]["log10_evidence"]


def test_what_cannot_be_told_apart_is_said():
    toas = kfcore.simulate_toas({}, cadence(30, 900, even=True), 5e-5, frequency_mhz=843)
    assert "one radio band" in warnings(Problem(toas, switched(["dm_noise"])))
    assert "cannot be told from equad" in warnings(Problem(toas, switched(["jitter"])))
    assert not warnings(Problem(observed([])[0], switched(VALUES)))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("fit J1359-6038-simulated --domain toa --backends be", "no flag -be"),
        ("fit J1359-6038-simulated --domain toa --dm-noise", "needs radio frequencies"),
        ("simulate --set ecorr=1e-4", "needs TOAs"),
        ("simulate --bands 400", "--domain toa"),
    ],
)
def test_a_term_without_its_data_is_refused(line, cause):
    outcome = attempt(line)
    assert outcome.status == 2
    assert cause in outcome.err
