"""PSR J1359−6038 and three other pulsars, against values that were computed independently."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import kfcore
from kfcore.campaigns.defaults import DONG_PRIORS
from kfcore.likelihood.problem import Problem
from kfcore.results.preview import preview
from tests.stars import QUICK_TOA, interval, warnings

PAPERS_TOAS = kfcore.Settings(domain="toa", exclude_mjd=(58190.69,))

NAMES = ("r", "tau", "Qc", "Qs", "spindown")
# The model, its parameters, and ln L for the paper's start, the stationary one, and the TOAs.
LIKELIHOODS = [
    ("two", (0.25, 1.3e7, 1.05e-24, 1.82e-22, -2.4475e-12), (1053.4313, 1053.3381, 3557.912)),
    ("two", (10, 1e7, 1e-24, 1e-22, -2.4475e-12), (1060.2026, 1059.8037, 3560.499)),
    ("two", (1, 1e5, 1e-23, 1e-26, -2.447e-12), (1044.6129, 1044.5936, 3550.006)),
    ("one", (None, None, 1e-23, None, -2.4473e-12), (1056.0116, 1056.0116, 3551.430)),
]


@pytest.mark.parametrize(("model", "values", "expected"), LIKELIHOODS)
def test_likelihoods(shared, real_toas, model, values, expected):
    table = kfcore.load(shared / "reference" / "J1359-6038.freq")
    fixed = {name: x for name, x in zip(NAMES, values, strict=True) if x is not None}
    cases = [
        (table, kfcore.Settings(start="paper"), 1e-3),
        (table, kfcore.Settings(start="stationary"), 1e-3),
        (real_toas, PAPERS_TOAS, 0.05),
    ]
    for (data, settings, tolerance), height in zip(cases, expected, strict=True):
        problem = Problem(data, settings.but(model=model))
        compiled = problem.height(fixed | problem.domain.held_values())
        tracked = kfcore.track(data, settings, model=model, priors=fixed).log_likelihood
        assert [compiled, tracked] == pytest.approx([height, height], abs=tolerance)


def test_the_default_priors_are_the_papers(pulsar):
    priors = Problem(pulsar, kfcore.Settings()).priors
    bounds = {name: (prior.low, prior.high) for name, prior in priors.items()}
    assert bounds.pop("spindown") == pytest.approx((-2.53228e-12, -2.36209e-12), abs=2e-17)
    assert bounds == {
        "r": (1e-2, 1e2),
        "tau": (1e5, 1e8),
        "Qc": (1e-30, 1e-16),
        "Qs": (1e-30, 1e-16),
        "lag": (-1e-3, 1e-3),
        "efac": (1, 1),
        "equad": (0, 0),
    }


def agrees(result, log10_evidence):
    return abs(result.log10_evidence - log10_evidence) < 3 * result.log10_evidence_error < 0.12


def test_evidences_of_the_frequencies(comparison):
    for model, expected in {"two": 456.70, "one": 454.70}.items():
        result = comparison.models[model]
        assert agrees(result, expected)
        assert result.check[0] == pytest.approx(expected, abs=0.015)
    assert not warnings(comparison)
    assert comparison.log10_bayes_factor == pytest.approx(2.0, abs=0.1)
    assert comparison.ranking == ["two", "one", "white"]


def test_the_papers_intervals(comparison):
    two, one = comparison.models["two"], comparison.models["one"]
    published = {
        "log10_r": (-1.8, 1.8),
        "log10_tau": (6.6, 7.9),
        "log10_Qc": (-29.6, -23.6),
        "log10_Qs": (-22.6, -18.2),
    }
    for key, expected in published.items():
        assert interval(two, key) == pytest.approx(expected, abs=0.3)
    assert interval(two, "lag") == pytest.approx((-9e-4, 9e-4), abs=3e-5)
    assert interval(two, "spindown") == pytest.approx((-2.4489e-12, -2.4465e-12), abs=2e-16)
    assert interval(one, "log10_Qc") == pytest.approx((-23.26, -22.83), abs=0.03)
    verdicts = [two.parameters[key].verdict for key in ("lag", "log10_Qc", "log10_Qinf")]
    assert verdicts == ["prior unchanged", "upper limit", "measured"]


def test_the_stationary_start(pulsar):
    result = kfcore.fit(pulsar, start="stationary")
    assert agrees(result, 456.60)
    assert interval(result, "log10_tau") == pytest.approx((6.54, 7.89), abs=0.1)


def test_the_published_one_component_fit_needs_each_error_bar_moved_one_point_later(pulsar):
    data, settings = kfcore.frequencies(pulsar), kfcore.Settings(model="one")
    shifted = replace(data, error=np.append(data.error[0], data.error[:-1]))
    # The paper's prior on the spin-down comes from the error bars in their own places.
    spindown = Problem(data, settings).priors["spindown"]
    result = kfcore.fit(shifted, settings, priors={"spindown": spindown})
    assert agrees(result, 449.89)
    assert result.check[0] == pytest.approx(449.92, abs=0.015)
    assert interval(result, "log10_Qc") == pytest.approx((-22.92, -22.50), abs=0.03)


def test_evidences_and_intervals_of_the_toas(real_toas):
    comparison = kfcore.compare(real_toas, PAPERS_TOAS, nlive=600, walks=25)
    two, one = comparison.models["two"], comparison.models["one"]
    assert len(two.data) == 428
    assert comparison.log10_bayes_factor == pytest.approx(1.7, abs=0.25)
    for result, expected in ((two, 1547.98), (one, 1546.36)):
        error = result.log10_evidence_error
        assert result.log10_evidence == pytest.approx(expected, abs=3 * error)
        assert [n for n in result.notices if n.level == "warning" and ".clk" not in n.text] == []
    assert interval(one, "log10_Qc") == pytest.approx((-23.42, -23.07), abs=0.05)
    assert interval(two, "log10_tau") == pytest.approx((6.58, 7.96), abs=0.15)
    assert interval(two, "log10_Qs") == pytest.approx((-22.62, -18.38), abs=0.3)
    assert interval(two, "log10_Qc")[1] == pytest.approx(-23.39, abs=0.05)
    # The reference puts 5% of Qc below 10^−26.1. That is on a plateau which holds 2% a decade,
    # so the mass is compared, and not the quantile.
    assert np.mean(two.samples["Qc"] < 10**-26.1) == pytest.approx(0.05, abs=0.045)


def test_the_preview_of_the_toas(real_toas):
    two, one = (preview(Problem(real_toas, PAPERS_TOAS.but(model=m))) for m in ("two", "one"))
    # By plain quadrature, in benchmarks/accuracy.py.
    assert two.log10_evidence == pytest.approx(1547.98, abs=0.04)
    assert one.log10_evidence == pytest.approx(1546.36, abs=0.02)


@pytest.mark.parametrize("name", ["J1359-6038", "J1644-4559", "J1326-5859", "J0837+0610"])
def test_intervals_overlap_those_of_dong_et_al(shared, name):
    theirs = pd.read_csv(shared / "reference" / "dong2025.csv", index_col="pulsar").loc[name]
    result = kfcore.fit(kfcore.load(shared / "utmost" / name), QUICK_TOA, priors=DONG_PRIORS)
    for key in ("log10_tau", "log10_Qc", "log10_Qs"):
        ours = result.parameters[key]
        assert max(ours.q16, theirs[f"{key}_q16"]) < min(ours.q84, theirs[f"{key}_q84"]), key
