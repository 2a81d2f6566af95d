"""The quick look, on stars whose noise was drawn without kfcore."""

import shlex
from dataclasses import replace

import numpy as np
import pytest

import kfcore
from kfcore.checks.look import evidence, looking
from kfcore.errors import StoppedError
from kfcore.reports.exports import export_all
from tests import kinds
from tests.cli.running import attempt, run


def star(make, seed=0, **cadence):
    return make(kinds.plain_cadence(**{"n": 80, **cadence}), np.random.default_rng(seed))


def quick(pulsar, **keywords):
    return kfcore.look(pulsar, pictures=False, **keywords)


@pytest.fixture(scope="module")
def bundled(pulsar):
    return kfcore.look(pulsar)


@pytest.mark.parametrize("kind", kinds.KINDS)
def test_each_kind_of_star_is_named(kind):
    make, finding, term = kinds.KINDS[kind]
    cadences = {"time-scale": {"n": 250, "error": 1e-6}, "red noise": {"error": 1e-5}}
    few = {"n": 30} if term in ("jitter", "dm_noise") else {}
    look = quick(star(make, **cadences.get(finding, few)))
    assert (look.finding, look.terms) == (finding, [term] if term else [])
    assert look.verdict.count(". ") in (1, 2)
    assert ("no detection of a superfluid" in look.verdict) == (finding == "time-scale")


def test_the_bundled_frequencies_give_the_evidences_of_quadrature(bundled):
    assert (bundled.finding, bundled.terms, bundled.outliers) == ("red noise", [], [])
    for model, expected in {"one": 454.70, "two": 456.70, "powerlaw": 456.82}.items():
        assert bundled.models[model].log10_evidence == pytest.approx(expected, abs=0.08)
    windows = [row.over_one for row in bundled.sensitivity if row.group == "window"]
    assert (min(windows), max(windows)) == pytest.approx((1.8, 2.9), abs=0.15)


def test_the_papers_pulsar_shows_red_noise_and_one_outlier(real_toas):
    look = quick(real_toas)
    assert (look.finding, look.terms, look.outliers) == ("red noise", [], [58190.69])
    for model, expected in {"one": 1546.36, "two": 1547.98, "powerlaw": 1548.16}.items():
        assert look.models[model].log10_evidence == pytest.approx(expected, abs=0.1)


def test_a_mimic_is_seen_through_unless_the_look_is_overruled(shared):
    table = shared.parent / "cases" / "mimics" / "f2-only.csv"
    found = run(f"look {table} --json").json
    assert (found["finding"], found["terms"]) == ("no spin noise", ["F2"])
    assert run(f"look {table} --json --no-f2").json["finding"] == "red noise"


def test_outliers_are_listed_and_the_command_repeats_the_best_fit(tmp_path):
    clean = star(kinds.random_walk)
    spoilt = replace(clean, residual=clean.residual + 3e-2 * np.isin(np.arange(80), [20, 55]))
    look = quick(spoilt)
    assert look.outliers == pytest.approx(clean.mjd[[20, 55]], abs=0.01)
    assert (look.finding, len(look.data)) == ("random walk", 78)
    kfcore.save_result(look, path := tmp_path / "look.kfrun")
    words = shlex.split(run(f"show {path} --json").json["command"])[1:]
    repeated = run(shlex.join([*words, "--nlive", "300", "--json"])).json
    assert repeated["log10_evidence"] == pytest.approx(look.models["one"].log10_evidence, abs=0.25)


def test_each_choice_can_be_overruled():
    pulsar = star(kinds.white, n=40)
    pulsar = replace(pulsar, residual=pulsar.residual + 1e-2 * (np.arange(40) == 20))
    look = quick(pulsar, fit_f2=True, without=["outliers", "glitch"], model="two")
    assert (look.terms, look.outliers, look.best) == (["F2"], [], "two")
    assert look.settings.fit_f2
    with pytest.raises(kfcore.InputError, match="not 'f3'"):
        quick(pulsar, without="f3")
    assert "both take in F2 and do without" in attempt("look J1359-6038 --fit-f2 --no-f2").err


def test_understated_errors_in_a_table_are_not_taken_for_spin_noise(pulsar):
    table = kfcore.frequencies(pulsar)
    noise = table.error * np.random.default_rng(0).standard_normal(len(table))
    look = quick(replace(table, residual=3 * noise))
    assert (look.finding, look.terms) == ("no spin noise", ["errors"])
    assert "times their errors" in quick(replace(table, residual=100 * noise)).verdict


def _with_orbit(toas):
    return replace(toas, residual=toas.residual + 2e-3 * np.sin(2 * np.pi * toas.mjd / 3.7))


def _with_jump(toas):
    return replace(toas, residual=toas.residual + 3e-3 * (np.arange(len(toas)) >= 40))


def _with_random_phases(toas):
    turns = np.random.default_rng(0).uniform(-0.5, 0.5, len(toas))
    return replace(toas, residual=turns * 2 * np.pi / toas.reference.omega, phase_connected=False)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda toas: toas.take(np.arange(6)), "6 TOAs are too few"),
        (_with_random_phases, "not phase-connected"),
        (_with_jump, "the phase jumps before MJD"),
        (_with_orbit, "fits poorly: it leaves a swing with a period of 3.7 days"),
    ],
)
def test_an_inconclusive_look_gives_its_reason(spoil, reason, tmp_path):
    look = quick(spoil(star(kinds.white)))
    assert look.finding == "inconclusive"
    assert reason in look.verdict
    assert reason in export_all(look, tmp_path)[0].read_text(encoding="utf-8")


def test_partial_looks_fill_in_and_can_be_stopped(pulsar):
    seen = []
    steps = looking(pulsar, should_stop=lambda: any(look.finding for look in seen))
    with pytest.raises(StoppedError):
        seen.extend(steps)
    assert [look.progress for look in seen] == sorted(look.progress for look in seen)
    assert {len(look.models) for look in seen} == {0, 1, 2, 3, 4, 5}
    assert all(look.stage and look.progress < 1 for look in seen)


def test_dynesty_steps_in_where_importance_sampling_is_unsure(pulsar, monkeypatch):
    integrate = evidence.integrate

    def doubting(problem, **options):
        found = integrate(problem, **options)
        return (
            replace(found, log10_evidence=0.0, doubt="?") if problem.model.name == "two" else found
        )

    monkeypatch.setattr(evidence, "integrate", doubting)
    two = quick(pulsar, without=["F2", "errors"]).models["two"]
    assert (two.method, two.log10_evidence) == ("dynesty", pytest.approx(456.70, abs=0.2))


def test_a_look_is_saved_whole_and_reported_with_its_name_as_text(bundled, tmp_path):
    named = replace(bundled, data=replace(bundled.data, name="<b>$x_$</b>"))
    report, saved, *figures = export_all(named, tmp_path)
    opened = kfcore.open_result(saved)
    assert (opened.to_dict(), str(opened)) == (named.to_dict(), str(named))
    np.testing.assert_array_equal(opened.spectrum.bands["two"], bundled.spectrum.bands["two"])
    page = report.read_text(encoding="utf-8")
    assert (page.count("<img"), len(figures), "<b>" in page) == (4, 8, False)


def test_a_comparison_is_saved_reopened_and_reported(tmp_path):
    path, line = tmp_path / "c.kfrun", "J1359-6038 --models white,one --nlive 50"
    made = run(f"compare {line} --out {path} --json").json
    shown = run(f"show {path} --export {tmp_path} --json").json
    assert shown == made | {"command": f"kfcore compare {line} --seed 0"}
    assert "one component" in (tmp_path / "J1359-6038_comparison_report.html").read_text("utf-8")
