import io
import shlex
from pathlib import Path

import pytest

from kfcore.reports.exports import EXPORTS
from tests.cli.running import QUICK, attempt, run


def numbers(record):
    return {key: record[key] for key in ("log10_evidence", "n_points", "parameters", "fixed")}


def test_fit_prints_its_keys_and_show_prints_them_again():
    outcome = run(f"fit J1359-6038 {QUICK} --json --out deep/run.kfrun")
    record = outcome.json
    assert record["log10_evidence"] == pytest.approx(456.70, abs=4 * record["log10_evidence_error"])
    assert record["seconds"] > 0
    for key in ("log10_r", "log10_tau", "log10_Qc", "log10_Qs", "lag", "spindown"):
        found = record["parameters"][key]
        assert found["q05"] < found["q16"] < found["median"] < found["q84"] < found["q95"]
        assert {"peak", "fwhm"} <= found.keys()
    assert "UTMOST" in outcome.err
    (kept,) = Path("home/runs").iterdir()
    assert kept.name in outcome.err
    for path in ("deep/run.kfrun", kept):
        shown = run(f"show {path} --json").json
        assert shown.pop("command").startswith("kfcore fit J1359-6038 ")
        assert shown == record


@pytest.mark.parametrize(
    ("simulation", "source", "flags"),
    [
        (
            "--out 'my star.csv'",
            "'my star.csv' --units Hz --columns 1,2,3",
            "--start stationary --exclude-mjd 57000 --exclude-mjd 58200 --max-residual 1e-6 "
            "--set r=0.3333333333333333 --prior log10_tau=5.5:8 --prior lag=-1e-4:1e-5 "
            "--prior Qc=0:1e-22:uniform --dlogz 0.5 --seed 7",
        ),
        (
            "--domain toa --out star",
            "star.tim star.par --subtract-noise-terms",
            "--model one --domain toa --fit-f2 --glitch-mjd 57600.5 --start-mjd 57010 "
            "--set equad=0",
        ),
    ],
    ids=["table", "toas"],
)
def test_the_printed_commands_repeat_the_result(simulation, source, flags, monkeypatch):
    run(f"simulate --points 40 {simulation}")
    first = numbers(run(f"fit {source} {flags} {QUICK} --json --out run.kfrun").json)
    lines = run("show run.kfrun").out.splitlines()[-2:]
    from_files, from_run = (line.partition(": kfcore ")[2] for line in lines)
    monkeypatch.chdir("home")
    assert numbers(run(f"{from_files} --json").json) == first
    Path(shlex.split(from_files)[1]).unlink()
    assert numbers(run(f"{from_run} --json").json) == first


def test_the_seed_matters():
    one, other = (run(f"fit J1359-6038 --model one {QUICK} --seed {n} --json").json for n in (1, 2))
    assert one["log10_evidence"] != other["log10_evidence"]


def test_compare_ranks_three_models_and_keeps_them():
    record = run(f"compare J1359-6038 {QUICK} --json").json
    error = record["log10_bayes_factor_error"]
    assert record["log10_bayes_factor"] == pytest.approx(2.00, abs=4 * error)
    assert record["ranking"] == ["two", "one", "white"]
    assert record["models"].keys() == {"white", "one", "two"}
    assert len(list(Path("home/runs").iterdir())) == 3


def test_a_terminal_gets_a_progress_bar_and_a_pipe_does_not():
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    line = f"fit J1359-6038 --model one {QUICK}"
    watched, piped = run(line, Terminal()), run(line)
    assert "% |" in watched.err
    assert "% |" not in piped.err
    assert watched.out == piped.out


def test_a_result_survives_an_out_that_cannot_be_written():
    Path("file").touch()
    outcome = attempt("fit J1359-6038 --model white --out file/run.kfrun")
    assert outcome.status == 2
    assert "Cannot write file/run.kfrun" in outcome.err
    assert "log₁₀ Z" in outcome.out
    assert len(list(Path("home/runs").iterdir())) == 1


def test_a_result_survives_a_history_that_cannot_be_written():
    Path("home").touch()
    assert "not in the history" in run("fit J1359-6038 --model white --out run.kfrun").err
    assert "log₁₀ Z" in run("show run.kfrun").out


def test_show_exports_every_file_and_the_folder_hides_no_example():
    run("fit J1359-6038 --model white --out run.kfrun")
    outcome = run("show run.kfrun --export J1359-6038 --json")
    written = list(Path("J1359-6038").iterdir())
    assert len(written) == len(EXPORTS)
    assert all(f"Wrote {path}" in outcome.err for path in written)
    command = Path("J1359-6038/J1359-6038_white_frequency_command.txt").read_text().splitlines()[0]
    assert numbers(run(command.removeprefix("kfcore ") + " --json").json) == numbers(outcome.json)
