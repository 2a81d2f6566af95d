"""Each lesson's prose makes claims. These check them against what the lesson computes."""

import re

import pytest

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.settings import Settings
from kfcore_dashboard.lessons import LESSONS, SIMULATOR
from kfcore_dashboard.lessons.lesson import Context, Knob

BY_SLUG = {lesson.slug: lesson for lesson in (*LESSONS, SIMULATOR)}


def scene(slug, **changes):
    lesson = BY_SLUG[slug]
    values = {control.name: control.read(control.value) for control in lesson.controls}
    loaded = kfcore.frequencies(kfcore.load("J1359-6038"))
    return lesson.show(values | changes, Context(1, loaded, lambda: False))


def numbers(found, label):
    """Those in the readout's row that starts with `label`."""
    row = re.search(rf">{re.escape(label)}(.*?)</(tr|div)>", found.readout)[1].replace("−", "-")
    return [float(x) for x in re.findall(r"-?\d+\.?\d*(?:e-\d+)?", re.sub("<.*?>", " ", row))]


@pytest.mark.parametrize("slug", BY_SLUG)
@pytest.mark.parametrize("end", ["start", "end"])
def test_a_lesson_works_with_its_sliders_at_either_end(slug, end):
    knobs = [control for control in BY_SLUG[slug].controls if isinstance(control, Knob)]
    found = scene(slug, **{knob.name: knob.read(getattr(knob, end)) for knob in knobs})
    assert not re.search(r"\b(nan|inf)\b", found.readout)
    assert len(Problem(found.pulsar, Settings(**found.settings)).data) >= 6


def test_along_the_ridge_only_the_superfluid_moves():
    found = scene("ridge", r=0.3, lag=0.9)
    assert numbers(found, "ln L")[1] == 0 == numbers(found, "Estimate of Ωc")[0]
    assert numbers(found, "Estimate of Ωs")[0] > 30


@pytest.mark.parametrize("across", ["tau", "lag", "spindown", "Qs"])
def test_the_map_takes_any_pair(across):
    titles = [row[2] for row in scene("ridge", across=across).drawing.layers["titles"]]
    assert ("Likelihood, with the rest held" in titles) == (across != "Qs")


def test_the_weighted_regression_parts_the_three_terms():
    found = scene("noise")
    assert numbers(found, "weighted") == pytest.approx(numbers(found, "truth"), rel=0.4, abs=0)


def test_the_best_data_measure_everything_but_r():
    found = scene("data", span=5000, gap=3, error=1e-11)
    for label in ("log₁₀ τ", "log₁₀ Qc", "log₁₀ Q∞"):
        truth, low, high = numbers(found, label)
        assert low - 0.05 < truth < high + 0.05 and high - low < 0.5
    assert numbers(found, "log₁₀ r")[1:] == pytest.approx([-1.8, 1.8], abs=0.1)


@pytest.mark.parametrize("efac", [0.2, 4.0])
def test_trusted_errors_bias_qc_and_efac_repairs_it(efac):
    truth, trusted_low, trusted_high, low, high = numbers(scene("errors", efac=efac), "log₁₀ Qc")
    assert trusted_low > truth + 0.3 if efac > 1 else trusted_high < truth - 0.3
    assert low < truth < high


def test_windows_bias_qc_low():
    truth, _, windowed_high, low, high = numbers(scene("windows"), "log₁₀ Qc")
    assert windowed_high < truth - 0.2 and low < truth < high


def test_the_core_makes_r_qs_and_the_lag_measurable():
    found = scene("core")
    for label in ("log₁₀ r", "log₁₀ Qs", "lag"):
        truth, alone_low, alone_high, low, high = numbers(found, label)
        assert low < truth < high and high - low < (alone_high - alone_low) / 5


def test_the_bayes_factor_moves_with_the_priors():
    def factor(**changes):
        return numbers(scene("evidence", **changes), "log₁₀ B")[0]

    assert factor() == pytest.approx(2.0, abs=0.03)
    assert factor(longest=1e6) < 0.5 and factor(least=1e-40) > 2.1


def test_the_simulator_takes_the_loaded_cadence_and_makes_toas():
    toas = scene("simulator", domain="toa", cadence="loaded", tau=1e6).pulsar
    assert (len(toas), toas.noun, toas.truth.parameters["tau"]) == (62, "TOAs", 1e6)
