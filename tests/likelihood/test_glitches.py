"""Glitches as a term of the likelihood, and what a fit reports of them."""

from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.data import DAY, Glitch, Recovery
from kfcore.likelihood.glitches.site import signal
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import FIRST_MJD, cadence, typical_star
from kfcore.reports.csv_files import summary_csv
from kfcore.reports.latex import summary_latex
from kfcore.results.comparison import why_incomparable
from tests import dense
from tests.cli.running import attempt, run
from tests.glitching import glitch, toas
from tests.likelihood.test_terms import VALUES, dense_height, observed, switched

QUICK = kfcore.Settings(nlive=60, walks=12)
DATES = FIRST_MJD + np.array([500.0, 1000.0])
HELD = {"efac": 1, "equad": 0}


def columns(problem, star):
    """Written out from tempo2's formula: the prior mean of the signal, and its covariance."""
    data, terms = problem.data, [x for x in problem.likelihood.terms if hasattr(x, "site")]
    shapes = []
    for number, (site, own) in enumerate(zip(problem.sites, terms, strict=True), 1):
        t = (data.mjd - star.get(f"glitch{number}_mjd", site.rough.mjd)) * DAY
        after, t = t > 0, t.clip(0)
        names = ["tau", "ratio2", "ratio3"][: problem.settings.recoveries]
        times = np.cumprod([star[f"glitch{number}_{name}"] for name in names])
        if data.noun == "TOAs":
            turns = [after] * own.has_phase + [t, t**2 / 2]
            turns += [time * (1 - np.exp(-t / time)) for time in times]
            shapes += [-2 * np.pi / data.reference.omega * x for x in turns]
        else:
            shapes += [2 * np.pi * after * x for x in (1, t, *(np.exp(-t / k) for k in times))]
    mean, width = np.hstack(
        [np.array(term.amplitudes(problem.batch(star)))[..., 0] for term in terms]
    )
    shapes = np.array(shapes, dtype=np.longdouble).T
    return (shapes @ mean).astype(float), (shapes * width) @ (shapes * width).T


@pytest.mark.parametrize(("terms", "recoveries"), [([], 0), ([], 3), (list(VALUES), 1)])
def test_glitches_in_toas_match_the_dense_gaussian(terms, recoveries, monkeypatch):
    data, star = observed(terms, n=20)
    data = replace(data, residual=data.residual + signal([Glitch(d, 0, 2e-8) for d in DATES], data))
    problem = Problem(data, switched(terms).but(glitch=DATES, recoveries=recoveries))
    star = problem.star({name: 1.0 if "efac" in name else 0.0 for name in HELD} | star)
    mean, covariance = columns(problem, star)
    spin = dense.spin_covariance
    monkeypatch.setattr(dense, "spin_covariance", lambda *given: spin(*given) + covariance)
    width = sum(getattr(term, "width", 0) for term in problem.likelihood.terms)
    rest = replace(problem.data, residual=problem.data.residual - mean)
    expected = pytest.approx(dense_height(rest, star, "two", width), abs=2e-3)
    assert len(problem.sites) == 2
    assert problem.height(star) == expected
    assert problem.track(star).log_likelihood == expected


@pytest.mark.parametrize("recoveries", [0, 2])
def test_glitches_in_frequencies_match_the_dense_gaussian(recoveries):
    truth = typical_star() | glitch(500, 1e-8, 1e-3) | glitch(1000, 3e-8, number=2)
    data = kfcore.simulate_frequencies(truth, cadence(40, 1500), 2e-9)
    settings = QUICK.but(start="stationary", glitch=DATES, recoveries=recoveries)
    problem = Problem(data, settings)
    mean, covariance = columns(problem, star := problem.star(truth))
    covariance += dense.spin_covariance("two", star, data) + np.diag(data.error**2)
    expected = dense.log_likelihood(replace(data, residual=data.residual - mean), covariance)
    found = problem.likelihood.parabolas(problem.batch(star)).integral()[0]
    assert found == pytest.approx(expected, abs=1e-3)


def test_a_huge_glitch_in_white_noise_costs_no_digits():
    data = kfcore.simulate_toas(glitch(700, 5e-6, 1e-2), cadence(100, 1500), 1e-6, model="white")
    problem = Problem(data, QUICK.but(model="white", domain="toa", glitch="auto"))
    track = problem.track(HELD)
    assert problem.height(HELD) == pytest.approx(track.log_likelihood, abs=0.01)
    assert np.std(track.innovation) == pytest.approx(1, abs=0.25)
    assert [site.rough.mjd for site in problem.sites] == pytest.approx([57700], abs=1e-3)


@pytest.fixture(scope="module")
def tied():
    truth = {"tau": 3e6, "Qc": 1e-26, "Qs": 1e-22} | glitch(700, 1e-7, tau=3e6, fraction=0.3)
    data = kfcore.simulate_toas(truth, cadence(100, 1500), 1e-5, seed=1)
    return kfcore.fit(data, QUICK, domain="toa", glitch=57690, tie_recovery=True, priors=HELD)


def test_a_recovery_on_the_stars_own_time_is_measured_and_favoured(tied):
    (found,) = tied.glitches
    (recovery,) = found.recoveries
    assert abs(found.mjd - 57700) < 3.5 * found.mjd_error < 0.5
    assert abs(found.dnu_over_nu - 1e-7) < 3.5 * found.dnu_over_nu_error < 1e-8
    assert abs(recovery.fraction - 0.3) < 3.5 * recovery.fraction_error < 0.1
    assert abs(recovery.days - 3e6 / DAY) < 3.5 * recovery.days_error < 10
    assert recovery.days == pytest.approx(np.median(tied.samples["tau"]) / DAY)
    assert tied.tie[0] > 0


def test_glitches_are_saved_shown_and_exported(tied, tmp_path):
    kfcore.save_result(tied, tmp_path / "x.kfrun")
    assert kfcore.open_result(tmp_path / "x.kfrun").glitches == tied.glitches
    shown = run(f"show {tmp_path}/x.kfrun --json").json
    assert shown["glitches"] == [tied.glitches[0].to_dict()]
    assert "--glitch 57690.0 --recoveries 1 --tie-recovery" in shown["command"]
    assert "Δν/ν" in str(tied)
    assert "glitch1_recovery1_days" in summary_csv(tied)
    assert "glitch1 dnu over nu" in summary_latex(tied)
    assert "different glitches" in why_incomparable(tied, replace(tied, glitches=()))


@pytest.mark.parametrize("domain", ["frequency", "toa"])
def test_the_par_files_glitch_is_refitted_and_not_trusted(domain):
    data = toas(4, glitch(700, 5e-8), mjd=cadence(150, 1500, even=True))
    wrong = Glitch(57705.0, 0.0, 3.7e-7, 0.0, 0.0, (Recovery(1e-9, 30.0),))
    data = replace(
        data, residual=data.residual - signal([wrong], data), glitches=(wrong,),
        design=signal([Glitch(wrong.mjd, 0.0, 1.0)], data)[:, None], design_names=("GLF0_1",),
    )  # fmt: skip
    result = kfcore.fit(data, QUICK, model="one", domain=domain, glitch="par", priors=HELD)
    (found,) = result.glitches
    assert found.in_par
    assert abs(found.dnu_over_nu - 5e-8) < 3.5 * found.dnu_over_nu_error < 2e-9
    assert abs(found.mjd - 57700) < 3.5 * found.mjd_error < 1
    if domain == "frequency":
        assert not ((result.data.first_mjd < 57700) & (result.data.last_mjd > 57700)).any()


def test_a_simulated_glitch_is_the_same_for_every_model_of_a_comparison(tmp_path):
    run(
        f"simulate --points 60 --glitch 57600 --set glitch1_dnu_over_nu=2e-8 --out {tmp_path}/x.csv"
    )
    flags = "--models white,one --glitch auto --nlive 60 --walks 12 --json"
    compared = run(f"compare {tmp_path}/x.csv {flags}").json
    (white,), (one,) = (fit["glitches"] for fit in compared["models"].values())
    assert white["window"] == one["window"]
    assert one["window"][0] < 57600 < one["window"][1]
    assert abs(one["dnu_over_nu"] - 2e-8) < 3.5 * one["dnu_over_nu_error"] < 4e-9
    assert "glitches" not in compared["not_weighed"]


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("fit J1359-6038 --glitch soon", "a number or auto or par"),
        ("fit J1359-6038 --glitch 40000", "on each side"),
        ("fit J1359-6038 --glitch auto --recoveries 4", "from 0 to 3"),
        ("fit J1359-6038-simulated --domain toa --glitch auto --glitch-mjd 57500", "not both"),
        ("simulate --glitch auto", "needs a date"),
        ("simulate --glitch 40000", "outside the simulation"),
        ("simulate --glitch 57500 --set glitch1_fraction=0.1", "glitch1_tau"),
    ],
)
def test_bad_requests_are_refused(command, words):
    assert words in attempt(command).err


def test_a_glitch_that_the_timing_model_absorbs_leaves_the_likelihood_finite(shared):
    # Its par file has a glitch after the first TOA.
    settings = kfcore.Settings(domain="toa", model="white", glitch="par", fit_f2=True)
    problem = Problem(kfcore.load(shared / "utmost" / "J1559-5545"), settings)
    cube = np.random.default_rng(0).random((20_000, len(problem.sampled)))
    heights = problem.log_likelihood(cube)
    best = {name: x[heights.argmax()] for name, x in problem.values(cube).items()}
    assert heights.max() == pytest.approx(problem.track(best).log_likelihood, abs=0.01)
