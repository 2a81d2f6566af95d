"""Each lesson's prose makes claims. These check them against what the lesson computes."""

import re

import pytest

import kfcore
from kfcore.campaigns.injections import Injection, Recovery
from kfcore.campaigns.presets import find_experiment
from kfcore.likelihood.problem import Problem
from kfcore.models import BUILT_IN, all_models
from kfcore.settings import Settings
from kfcore_dashboard.lessons import LESSONS, SIMULATOR
from kfcore_dashboard.lessons.lesson import Context, Knob, read_address, write_address
from kfcore_dashboard.plots.injections import campaign_drawing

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


def test_r_is_lost_before_the_lag():
    found = scene("core", error=3e-7)
    (*_, r_low, r_high), (*_, low, high) = numbers(found, "log₁₀ r"), numbers(found, "lag")
    assert r_high - r_low > 1.5 and high - low < 200


def test_the_bayes_factor_moves_with_the_priors():
    def factor(**changes):
        return numbers(scene("evidence", **changes), "log₁₀ B")[0]

    assert factor() == pytest.approx(2.0, abs=0.03)
    assert factor(longest=1e6) < 0.5 and factor(least=1e-40) > 2.1


def test_the_simulator_takes_the_loaded_cadence_and_makes_toas():
    toas = scene("simulator", domain="toa", cadence="loaded", tau=1e6).pulsar
    assert (len(toas), toas.noun, toas.truth.parameters["tau"]) == (62, "TOAs", 1e6)


def test_two_components_beat_a_power_law_only_where_the_spectrum_bends():
    def factors(star):
        rivals = ("one", "powerlaw")
        return [numbers(scene("rivals", star=star, rival=r), "log₁₀ B")[0] for r in rivals]

    # The evidences by quadrature are 454.70, 456.70 and 456.82.
    assert factors("real") == pytest.approx([2.0, -0.12], abs=0.06)
    over_walk, over_power_law = factors("powerlaw")
    assert over_walk > 2 and over_power_law < 0.5
    assert min(factors("two")) > 2


def test_the_twin_has_the_same_likelihood_until_the_crusts_torque_leads():
    found = scene("twin", tau=2e7)
    assert numbers(found, "Rigid") == pytest.approx(numbers(found, "With a superfluid"), abs=2e-6)
    found = scene("twin", Qc=1e-21, Qs=1e-23)
    assert numbers(found, "Rigid")[0] < numbers(found, "With a superfluid")[0] - 1
    assert "no such twin" in found.readout
    assert not any(model.__module__.startswith("kfcore_dash") for model in all_models().values())


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.slug)
def test_an_address_holds_what_was_moved_and_no_more(lesson):
    controls = lesson.controls
    assert not write_address(controls, {control.name: control.value for control in controls})
    assert not {"lesson", "tab", "page", "run", "seed", "guess"} & {c.key for c in controls}
    for end, index in (("start", 0), ("end", -1)):
        moved = {
            c.name: getattr(c, end) if isinstance(c, Knob) else list(c.options.values())[index]
            for c in controls
        }
        unmoved = {control.name: control.value for control in controls}
        assert unmoved | read_address(controls, write_address(controls, moved)) == moved


@pytest.mark.parametrize(
    ("slug", "query", "words"),
    [
        ("ridge", {"log10_r": "9"}, "log10_r is a number from -0.6 to 2, not '9'"),
        ("ridge", {"log10_r": "nan"}, "not 'nan'"),
        ("ridge", {"across": "mass"}, "across is r or tau"),
        ("ridge", {"r": "1"}, "no setting 'r'; it has log10_r, lag"),
        ("data", {"gap": "3.5"}, "gap is a whole number from 3 to 60"),
    ],
)
def test_a_bad_address_is_explained(slug, query, words):
    with pytest.raises(kfcore.InputError, match=words):
        read_address(BY_SLUG[slug].controls, query)


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_campaign_of_any_model_is_drawn(model):
    experiment = find_experiment("toa", model.name)
    found = Injection(0, dict.fromkeys(experiment.parameters, Recovery(0, -1, 0, 1, 0.5)))
    drawing = campaign_drawing(experiment, [found])
    assert len(drawing.layers["dots"]) == len(experiment.parameters) == len(drawing.cells) - 1


def test_a_recovery_on_the_noises_time_scale_tells_the_twins_apart():
    def factor(**changes):
        return numbers(scene("glitch", **changes), "log₁₀ B")[0]

    assert factor() > 0.8 and factor(star="rigid") < -0.5 and factor(star="other") < -1
