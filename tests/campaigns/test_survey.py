import json
import math
import os
import shutil
import subprocess
import sys
from functools import partial

import psutil
import pytest

from kfcore.campaigns import survey
from kfcore.campaigns.defaults import DONG_PRIORS
from kfcore.campaigns.injections import run_injections
from kfcore.campaigns.inputs import fingerprints
from kfcore.campaigns.presets import PRESETS
from kfcore.campaigns.summary import read_summary
from kfcore.campaigns.workers import Workers
from kfcore.cli import main
from kfcore.errors import InputError
from kfcore.fitting import fit_models
from kfcore.likelihood.simulation import DEFAULT_OMEGA, cadence, simulate_toas, typical_star
from kfcore.results.comparison import Comparison
from kfcore.results.saved import open_result
from kfcore.settings import Settings
from kfcore.timing.folders import list_pulsars
from tests.campaigns import helpers
from tests.campaigns.helpers import has_ended, pids_in, wait_for, write_pulsar

FLAGS = ["--nlive", "50", "--walks", "10", "--dong-priors", "--prior", "r=0.1:10"]
SETTINGS = Settings(domain="toa", nlive=50, walks=10, priors=DONG_PRIORS | {"r": (0.1, 10)})


def write_release(folder):
    """A needs nothing else. B includes a file. C needs a clock file, whose repair is noticed."""
    write_pulsar(folder, "A", 1)
    _, tim = write_pulsar(folder, "B", 2)
    tim.rename(tim.with_name("part.inc"))
    tim.write_text("FORMAT 1\nINCLUDE part.inc\n")
    par, tim = write_pulsar(folder, "C", 3)
    par.write_text(par.read_text() + "RAJ 12:00:00\nDECJ -60:00:00\n")
    tim.write_text(tim.read_text().replace(" @ ", " pks ", 1))
    tim.with_name("pks2gps.clk").write_text("50000 0\n50001 0\n")
    write_pulsar(folder, "broken", 4)[1].write_text("FORMAT 1\n")
    return folder


def stamps(out):
    return {path.stem: path.stat().st_mtime_ns for path in out.glob("results/*.kfrun")}


def command(folder, *more):
    return ["survey", str(folder / "data"), "--out", str(folder / "out"), *FLAGS, *more]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A survey that was killed after its first pulsar and run again, and what the kill left."""
    folder = tmp_path_factory.mktemp("survey")
    write_release(folder / "data")
    arguments = command(folder, "--workers", "1")
    with subprocess.Popen([sys.executable, "-m", "kfcore", *arguments]) as process:
        wait_for(lambda: process.poll() is not None or (folder / "out/records/A.json").exists())
        workers = psutil.Process(process.pid).children()
        process.kill()
    wait_for(lambda: all(has_ended(worker.pid) for worker in workers))
    left = stamps(folder / "out")
    assert main(arguments) == 0
    return folder, left


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy")


def rerun(folder, **options):
    pulsars = list_pulsars(folder / "data")
    rows = survey.run_survey(pulsars, folder / "out", SETTINGS, n_workers=1, **options)
    return {row["name"]: row["status"] for row in rows}


def standing(folder, **options):
    """The pulsars that a survey takes to be done."""
    return rerun(folder, should_stop=lambda: True, **options)


def test_a_killed_survey_resumes_with_nothing_lost_or_repeated(finished):
    folder, left = finished
    assert "A" in left
    assert "C" not in left
    assert stamps(folder / "out")["A"] == left["A"]
    table = read_summary(folder / "out")
    assert list(table["name"]) == ["A", "B", "C", "broken"]
    assert list(table["status"]) == ["ok", "ok", "ok", "star.tim holds no TOAs."]


def test_a_row_is_what_a_comparison_of_that_pulsar_gives(finished):
    row = read_summary(finished[0] / "out").iloc[0]
    result = open_result(finished[0] / "out" / row["file"])
    assert result.settings.but(seed=0) == SETTINGS
    again = Comparison(fit_models(result.pulsar, result.settings))
    assert (row["log10_bayes_factor"], row["log10_bayes_factor_error"]) == again.factor()
    assert row["log10_bayes_factor_white"] == again.factor("two", "white")[0] > 2
    assert row["log10_Qinf_q16"] == again.models["two"].parameters["log10_Qinf"].q16
    assert (row["n_toas"], row["span_days"]) == (25, pytest.approx(900))
    assert row["f0_hz"] == pytest.approx(DEFAULT_OMEGA / math.tau)
    assert row["f1_hz_s"] * math.tau / typical_star()["spindown"] == pytest.approx(1)
    assert row["age_yr"] == pytest.approx(319_000, rel=1e-3)


def test_a_row_warns_when_the_prior_holds_back_a_rival_model():
    # This star wanders by more than the 10 ms that the prior allows for white noise.
    toas = simulate_toas({"Qc": 1e-18}, cadence(25, 900), 1e-4)
    warning = "no spin noise piles up against its prior on efac and equad"
    assert warning in survey.fit_row(toas, SETTINGS)[0]["warnings"]
    wider = SETTINGS.but(priors={**SETTINGS.priors, "equad": (1e-8, 1e3)})
    assert "no spin noise" not in survey.fit_row(toas, wider)[0]["warnings"]


def test_changed_settings_are_refused_and_change_nothing(copy, capsys):
    before = (copy / "out/summary.csv").read_bytes()
    assert main(command(copy, "--seed", "1", "--fit-f2")) == 2
    assert "other settings (fit_f2, seed)" in capsys.readouterr().err
    assert (copy / "out/summary.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("file", "addition", "kept"),
    [
        ("data/A/star.par", "TNGlobalEQ -4\n", "BC"),
        ("data/B/part.inc", "late 0 57901.5 100 @\n", "AC"),
        ("data/C/pks2gps.clk", "60000 1\n", "AB"),
        ("data/gps2utc.clk", "50000 0\n", ""),
        ("out/results/B.kfrun", "damage", "AC"),
        ("data/A/notes.txt", "Nothing that is read.", "ABC"),
    ],
)
def test_a_changed_file_withdraws_the_rows_that_rest_on_it(copy, file, addition, kept):
    with (copy / file).open("a") as stream:
        stream.write(addition)
    assert list(standing(copy)) == list(read_summary(copy / "out")["name"]) == list(kept)


def test_a_pulsar_that_crashes_is_a_row_and_loses_its_old_result(copy, monkeypatch):
    write_pulsar(copy / "data", "A", 5)
    shutil.rmtree(copy / "data/broken")
    monkeypatch.setattr(survey, "load", helpers.crash)
    assert rerun(copy) == {"A": "The worker process crashed, with status 7.", "B": "ok", "C": "ok"}
    assert set(stamps(copy / "out")) == {"B", "C"}
    assert "A" not in standing(copy)


def test_an_endless_pulsar_is_a_row_until_it_is_given_longer(copy, monkeypatch, tmp_path):
    monkeypatch.setattr(survey, "load", partial(helpers.hang, tmp_path))
    reason = "Stopped at the time limit of 0.5 s."
    assert rerun(copy, timeout=0.5) == dict.fromkeys("ABC", "ok") | {"broken": reason}
    assert standing(copy, timeout=0.5)["broken"] == reason
    assert "broken" not in standing(copy, timeout=60)


def test_awkward_names_get_files_of_their_own(tmp_path, monkeypatch):
    names = ["a b", "a_b", "a=b", os.fsdecode(b"caf\xe9")]
    for name in names:
        (tmp_path / "data" / name).mkdir(parents=True)
        (tmp_path / "data" / name / "x.par").touch()
    monkeypatch.setattr(survey, "load", partial(helpers.hang, tmp_path))
    assert rerun(tmp_path, timeout=0.01) == standing(tmp_path, timeout=0.01)
    assert len(set(read_summary(tmp_path / "out")["name"])) == 4


def test_a_tim_file_that_is_a_pipe_does_not_hold_up_the_start(tmp_path):
    par, tim = write_pulsar(tmp_path, "A", 1)
    before = fingerprints({"A": (par, tim)})
    tim.unlink()
    os.mkfifo(tim)
    assert fingerprints({"A": (par, tim)}) != before


def test_bad_folders_are_named_and_left_alone(tmp_path, capsys):
    def refusal():
        assert main(command(tmp_path)) == 2
        return capsys.readouterr().err

    assert "Cannot open the folder" in refusal()
    (tmp_path / "data").mkdir()
    assert "holds no par files" in refusal()
    write_pulsar(tmp_path / "data", "A", 1)
    (tmp_path / "out").write_text("a file")
    assert "Cannot write" in refusal()
    (tmp_path / "out").unlink()
    shutil.copytree(helpers.SAMPLES / "injections", tmp_path / "out")
    assert "another kind of campaign" in refusal()
    (tmp_path / "out/campaign.json").rename(tmp_path / "out/summary.csv")
    assert "already holds a summary.csv" in refusal()
    assert json.loads((tmp_path / "out/summary.csv").read_text())["kind"] == "injections"


@pytest.mark.parametrize("seed", [1, 2], ids=["as it was", "changed since"])
def test_a_version_1_survey_resumes(tmp_path, seed):
    shutil.copytree(helpers.SAMPLES / "survey", tmp_path / "out")
    write_pulsar(tmp_path / "data", "A", seed)
    before = stamps(tmp_path / "out")
    standing(tmp_path)
    assert list(read_summary(tmp_path / "out")["name"]) == ["A"]
    assert rerun(tmp_path) == standing(tmp_path) == {"A": "ok"}
    assert (stamps(tmp_path / "out") == before) == (seed == 1)


@pytest.mark.slow
def test_a_changed_download_refits_only_the_pulsars_whose_data_it_changes(copy, monkeypatch):
    monkeypatch.setenv("KFCORE_HOME", str(copy / "home"))
    (copy / "home/cache/clock").mkdir(parents=True)
    (copy / "data/C/pks2gps.clk").unlink()
    monkeypatch.setenv("KFCORE_CLOCK", "")
    (copy / "home/cache/clock/pks2gps.clk").write_text("50000 1e-3\n60000 1e-3\n")
    before = stamps(copy / "out")
    rerun(copy)
    assert [name for name, at in sorted(stamps(copy / "out").items()) if at != before[name]] == [
        "C"
    ]
    assert list(standing(copy)) == list("ABC")
    (copy / "home/cache/clock/pks2gps.clk").write_text("50000 2e-3\n60000 2e-3\n")
    assert "C" not in standing(copy)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_survey(finished, tmp_path, monkeypatch):
    data = write_release(tmp_path / "data")
    with helpers.loopback_cluster(tmp_path / "cluster") as (address, processes):
        scheduler, victim, survivor = processes
        (gate := tmp_path / "gate").mkdir()
        monkeypatch.setattr(survey, "fit_row", partial(helpers.fit_after, gate))
        rows = []

        def meddle():
            # Once all is read and both workers are in a fit, take away the files and one worker.
            if data.exists() and rows and len(pids_in(gate)) == 2:
                shutil.rmtree(data)
                victim.kill()
                wait_for(lambda: any(map(has_ended, pids_in(gate))))
                (gate / "go").touch()
            return False

        out, pulsars = tmp_path / "out", dict(reversed(list_pulsars(data).items()))
        pulsars["broken"] = pulsars.pop("broken")
        options = {"scheduler": address, "n_workers": 1, "should_stop": meddle}
        for row in survey.run_survey(pulsars, out, SETTINGS, **options):
            rows.append(row)
        assert victim.wait() < 0
        assert (out / "summary.csv").read_text() == (finished[0] / "out/summary.csv").read_text()
        assert "pks2gps.clk covers MJD 50000 to 50001" in read_summary(out)["warnings"][2]

        options = {"nlive": 50, "walks": 10, "scheduler": address}
        (injection,) = run_injections(PRESETS["exact-real"], 1, tmp_path / "injected", **options)
        assert injection.index == 0

        # A stop reaches into the cluster, and so does the loss of the scheduler.
        (gate := tmp_path / "second gate").mkdir()
        with Workers(1, address) as workers:
            workers.submit(0, partial(helpers.hang, gate))
            assert not list(workers.answers(lambda: bool(pids_in(gate))))
        wait_for(lambda: has_ended(*pids_in(gate)), patience=60)
        assert survivor.poll() is None
        with Workers(1, address) as workers:
            workers.submit(0, partial(helpers.hang, gate))
            scheduler.kill()
            with pytest.raises(InputError, match="Lost the scheduler"):
                list(workers.answers(lambda: False))
    monkeypatch.setattr("kfcore.campaigns.cluster._CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
        Workers(1, address)
