import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import psutil
import pytest

from kfcore.campaigns.calibration import ks_p_value
from kfcore.campaigns.injections import run_injections
from kfcore.campaigns.presets import PRESETS
from kfcore.cli import main
from kfcore.errors import InputError
from tests.campaigns.helpers import SAMPLES, has_ended

SMALL = replace(PRESETS["ideal"], n_points=60)
QUICK = {"nlive": 50, "walks": 15, "n_workers": 1}


def by_index(injections):
    return sorted(injections, key=lambda injection: injection.index)


@pytest.fixture
def sample(tmp_path):
    """Two injections of the ideal preset, as version 1 wrote them."""
    return shutil.copytree(SAMPLES / "injections", tmp_path / "sample")


@pytest.mark.parametrize(
    ("preset", "error"), [("ideal", 1e-15), pytest.param("toa", 1e-5, marks=pytest.mark.slow)]
)
def test_a_small_campaign_is_calibrated_and_learns_from_its_data(tmp_path, preset, error):
    experiment = replace(PRESETS[preset], n_points=60, error=error)
    injections = list(run_injections(experiment, 16, tmp_path, **QUICK))
    assert [injection.index for injection in injections] == list(range(16))
    errors = {}
    for name in experiment.parameters:
        truth, low, median, high, ranks = np.transpose([i.parameters[name] for i in injections])
        assert ks_p_value(ranks) > 0.001, name
        assert np.mean((low < truth) & (truth < high)) > 0.6, name
        assert np.all((ranks - 0.5) * (truth - median) >= 0), name
        errors[name] = np.median(np.abs(median - truth))
    # The prior alone is calibrated too, but would miss by 3.5 and 4e-14.
    assert errors["Qc"] < 1.5
    assert errors["spindown"] < 1e-14


def test_a_stopped_campaign_resumes_to_the_same_results_under_two_callers(tmp_path):
    others = set(psutil.Process().children())
    seen, workers = [], set()
    for injection in run_injections(SMALL, 3, tmp_path, **QUICK, should_stop=lambda: bool(seen)):
        seen.append(injection)
        workers = set(psutil.Process().children()) - others
    assert len(seen) == 1
    assert [has_ended(worker.pid) for worker in workers] == [True]
    written = (tmp_path / "records" / "0.json").stat().st_mtime_ns

    with ThreadPoolExecutor() as pool:
        runs = [run_injections(SMALL, 3, tmp_path, **QUICK | {"n_workers": n}) for n in (1, 2)]
        first, second = pool.map(list, runs)
    assert first[0] == second[0] == seen[0]
    assert first == by_index(second) == list(run_injections(SMALL, 3, tmp_path, **QUICK))
    assert len({injection.parameters["tau"].truth for injection in first}) == 3
    assert (tmp_path / "records" / "0.json").stat().st_mtime_ns == written


def test_failed_fits_are_reported(tmp_path):
    with pytest.raises(InputError, match=r"2 of 2 injections failed.*at least 3 points"):
        list(run_injections(replace(SMALL, n_points=2), 2, tmp_path, **QUICK))


def test_the_command_reports_on_a_version_1_folder(sample, capsys):
    arguments = ["inject", "ideal", "--count", "2", "--nlive", "250", "--walks", "40"]
    assert main([*arguments, "--out", str(sample), "--json"]) == 0
    report = json.loads(capsys.readouterr().out)["parameters"]
    records = [json.loads(path.read_text())["record"] for path in SAMPLES.glob("inj*/records/*")]
    widths = [record["tau"]["q95"] - record["tau"]["q05"] for record in records]
    assert report["log10_tau"]["width"] == pytest.approx(np.mean(widths), rel=1e-12)
    assert list(report) == ["log10_r", "log10_tau", "log10_Qc", "log10_Qs", "lag", "spindown"]
    assert (sample / "injections.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["ideal", "--seed", "1"], "other settings (seed)"),
        (["noise-low"], "other settings (name, error)"),
        (["ideal", "--count", "0"], "at least one injection"),
        (["perfect"], "no preset 'perfect'"),
    ],
)
def test_bad_arguments_are_named(sample, capsys, arguments, cause):
    assert main(["inject", *arguments, "--out", str(sample)]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("}", "", "damaged"),
        ('"rank"', '"rang"', "damaged"),
        ('"version": 1', '"version": 2', "newer kfcore"),
    ],
)
def test_an_unreadable_record_is_named(sample, old, new, cause):
    path = sample / "records" / "1.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"1\.json .*{cause}"):
        list(run_injections(PRESETS["ideal"], 2, sample, nlive=250, walks=40))


def test_the_command_lists_its_presets(capsys):
    assert main(["inject"]) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()] == list(PRESETS)
