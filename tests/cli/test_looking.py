import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.cli.running import run

POINT = "--set r=10 --set tau=1e7 --set Qc=1e-24 --set Qs=1e-22"


def table(text):
    return np.genfromtxt(text.splitlines(), delimiter=",", names=True)


def test_inspect_gives_the_same_for_a_folder_and_for_its_files_in_either_order(shared):
    folder = shared / "utmost" / "J1359-6038"
    record = run(f"inspect {folder} --json").json
    assert (record["name"], record["n_toas"]) == ("J1359-6038", 429)
    assert record["wrms_us"] == pytest.approx(4351.8, abs=0.1)
    assert record["phase_connected"] is True
    assert run(f"inspect {folder}/J1359-6038.tim {folder}/J1359-6038.par --json").json == record
    assert "429 TOAs" in run(f"inspect {folder}").out


def test_inspect_keeps_its_keys_for_a_table():
    record = run("inspect J1359-6038 --json").json
    assert record["n_points"] == 62
    assert record["n_toas"] is record["wrms_us"] is record["phase_connected"] is None
    assert "UTMOST" in record["notices"][0]


def test_one_unreadable_pulsar_does_not_stop_a_folder(monkeypatch):
    monkeypatch.setattr("kfcore.cli.looking.n_cores", lambda: 1)
    run("simulate --domain toa --points 20 --name good --out all/good")
    shutil.copy("all/good.par", "all/bad.par")
    bad, good = map(json.loads, run("inspect all --json").out.splitlines())
    assert bad.keys() == {"name", "error"}
    assert "bad.tim" in bad["error"]
    assert (good["name"], good["n_toas"]) == ("good", 20)


def test_frequencies_are_csv_alone_and_read_back_unchanged():
    outcome = run("frequencies J1359-6038 --window 30 --end-mjd 58000")
    assert outcome.out.startswith("mjd,frequency_hz,error_hz,")
    assert "Left out" in outcome.err
    Path("f.csv").write_text(outcome.out)
    first, again = table(outcome.out), table(run("frequencies f.csv --json").out)
    assert first["mjd"].max() < 58000
    np.testing.assert_array_equal(again, first)


@pytest.mark.parametrize(("start", "expected"), [("paper", 1060.2026), ("stationary", 1059.8037)])
def test_track_gives_the_reference_likelihood(start, expected):
    line = f"track J1359-6038 {POINT} --set spindown=-2.4475e-12 --start {start}"
    record = run(f"{line} --json").json
    assert record["n_points"] == 62
    assert record["log_likelihood"] == pytest.approx(expected, abs=1e-3)
    assert f"ln L = {record['log_likelihood']:.4f}" in run(line).out


def test_track_of_toas_gives_the_reference_likelihood(shared):
    line = f"track {shared}/utmost/J1359-6038 --domain toa --exclude-mjd 58190.69 {POINT} --json"
    record = run(line).json
    assert record["n_points"] == 428
    assert record["log_likelihood"] == pytest.approx(3560.499, abs=0.05)
    assert record["timing"]["F0"]["value"] == pytest.approx(7.8426, abs=1e-4)


def test_a_parameter_may_be_set_by_its_logarithm_with_a_typeset_minus():
    record = run("track J1359-6038 --model one --set log10_Qc=−23 --json").json
    assert record["parameters"]["Qc"] == pytest.approx(1e-23, rel=1e-12, abs=0)


def test_the_smoother_knows_more_than_the_filter():
    run(f"track J1359-6038 {POINT} --out smooth.csv")
    run(f"track J1359-6038 {POINT} --out filter.csv --filter")
    smooth, past = (table(Path(f"{name}.csv").read_text()) for name in ("smooth", "filter"))
    ratio = smooth["superfluid_sigma_rad_s"] / past["superfluid_sigma_rad_s"]
    assert ratio.max() < 1 + 1e-6
    assert np.median(ratio) < 0.9
