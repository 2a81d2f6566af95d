import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.running import attempt, run

TABLE = "mjd,frequency_hz,error_hz\n" + "".join(f"5700{n},7.8{n},1e-3\n" for n in range(5))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("fitt J1359-6038", "'fitt'"),
        ("fit", "INPUT"),
        ("fit missing.csv", "missing.csv"),
        ("fit ''", "not a file"),
        ("inspect ~no-such-user/x", "not a file"),
        pytest.param(f"inspect {'x' * 300}", "not a file", id="overlong name"),
        ("fit empty.csv", "empty.csv"),
        ("fit binary", "binary file"),
        ("fit folder", "no .par"),
        ("fit lone.par", "tim file"),
        ("fit good.csv empty.csv", "not a par and a tim"),
        ("fit good.csv good.csv good.csv", "3 files"),
        ("fit utmost:J0835-4510", "KFCORE_OFFLINE"),
        ("fit J1359-6038 --units Hz", "--units"),
        ("fit J1359-6038 --subtract-noise-terms", "not the bundled"),
        ("fit good.csv --subtract-noise-terms", "not good.csv"),
        ("fit 'two\nlines'", "two lines"),
        ("fit folder --columns 1,2,3", "--columns"),
        ("fit good.csv --domain toa", "par and a tim"),
        ("fit good.csv --dm-noise", "--domain toa"),
        ("fit good.csv --model four", "--model"),
        ("fit good.csv --nlive 3", "--nlive"),
        ("fit good.csv --nli 100", "--nli"),
        ("fit good.csv --start-mjd 60000", "leaves no frequencies"),
        ("fit good.csv --out folder", "is a folder"),
        ("fit good.csv --out folder/../good.csv", "overwrite"),
        ("track good.csv --out good.csv", "overwrite"),
        ("track good.csv --set Tau=1e7", "'Tau'"),
        ("track good.csv --set tau", "NAME=VALUE"),
        ("track good.csv --set Qc=-24", "log10_Qc"),
        ("track good.csv --prior tau=1e7", "NAME=LOW:HIGH"),
        ("track good.csv --prior tau=1e8:1e5", "must rise"),
        ("track good.csv --prior tau=1e5:1e8:normal", "'normal'"),
        ("track good.csv --prior log10_tau=5:8:uniform", "'log10_tau'"),
        ("track good.csv --set tau=1e7 --prior tau=1e5:1e8", "twice"),
        ("frequencies good.csv --window nan", "--window"),
        ("frequencies J1359-6038 --window 11", "5, 7, 10"),
        ("show missing.kfrun", "missing.kfrun"),
        ("show good.csv", "not a kfcore saved result"),
        ("simulate --points 10000000000", "--points"),
        ("simulate --span 1e300", "--span"),
        ("simulate --error 0", "--error"),
        ("simulate --domain toa", "--out"),
        ("simulate --json", "--out"),
        ("simulate --out s.par", "--domain toa"),
        ("simulate --domain toa --out .", "is a folder"),
        ("simulate --end-mjd 58000", "--like"),
        ("simulate --like good.csv --points 10", "--points"),
        ("simulate --like good.csv --out good.csv", "overwrite"),
        ("simulate --model one --set tau=1e7", "no tau"),
    ],
)
def test_bad_input_gets_one_line_that_names_the_cause(line, cause):
    files = {"good.csv": TABLE, "empty.csv": "", "binary": "\0\1\2" * 99, "lone.par": "F0 1\n"}
    for name, content in files.items():
        Path(name).write_text(content)
    Path("folder").mkdir()
    status, out, err = attempt(line)
    assert (status, out) == (2, "")
    (sentence,) = err.splitlines()
    assert sentence.startswith("kfcore: ")
    assert sentence.endswith(".")
    assert cause in sentence
    assert {path.name: path.read_text() for path in Path().iterdir() if path.is_file()} == files


def test_an_ambiguous_table_names_the_flag_that_settles_it():
    Path("t.csv").write_text("".join(f"0{n}/02/2020,7.8{n},1e-3\n" for n in range(1, 6)))
    refusal = attempt("inspect t.csv")
    assert refusal.status == 2
    assert "--date-order" in refusal.err
    assert run("inspect t.csv --date-order dmy --json").json["span_days"] == 4


def test_help_shows_only_the_flags_that_matter_but_the_common_ones_are_accepted():
    assert "--nlive" in run("fit --help").out
    assert "--nlive" not in run("frequencies --help").out
    assert run("frequencies J1359-6038 --nlive 60").out == run("frequencies J1359-6038").out


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "kfcore", "--help"]
    process = subprocess.run(command, capture_output=True, text=True, check=True)
    modules = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "kfcore.cli" in modules
    assert not modules & {"numba", "scipy", "matplotlib", "pint", "astropy", "dynesty", "pandas"}


def test_a_closed_pipe_is_no_error_to_report():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "kfcore", "inspect", "J1359-6038"]
    process = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, check=False)
    os.close(writer)
    assert (process.returncode, process.stderr) == (141, b"")
