from pathlib import Path

import numpy as np
import pytest

import kfcore
import kfcore_assets
from tests.cli.running import run

EXAMPLES = Path(kfcore_assets.__file__).parent / "examples"


def test_a_table_goes_to_stdout_and_the_truth_to_stderr():
    line = "simulate --points 11 --span 100 --cadence even --error 6.283185e-9 --set tau=2e6"
    outcome = run(line)
    mjd, _, error = np.loadtxt(outcome.out.splitlines()[1:], delimiter=",").T
    np.testing.assert_allclose(np.diff(mjd), np.full(10, 10))
    np.testing.assert_allclose(error, 1e-9, rtol=1e-6)
    assert "tau = 2e+06" in outcome.err
    assert run(line).out == outcome.out != run(f"{line} --seed 1").out


def test_a_range_gives_a_value_drawn_from_it():
    lines = (f"simulate --prior tau=1e5:1e6 --seed {seed} --out s.csv --json" for seed in range(3))
    drawn = {run(line).json["parameters"]["tau"] for line in lines}
    assert len(drawn) == 3
    assert all(1e5 < tau < 1e6 for tau in drawn)


def test_toas_are_the_same_as_a_par_and_tim_or_as_kfdata():
    files = run("simulate --domain toa --points 30 --out s.tim --json").json["files"]
    run("simulate --domain toa --points 30 --out s.kfdata")
    assert files == ["s.par", "s.tim"]
    text, binary = kfcore.load(*files), kfcore.load("s.kfdata")
    assert binary.truth.parameters["r"] == 3
    assert np.std(text.residual - binary.residual) < 1e-8 < np.std(binary.residual)


def test_like_takes_the_dates_and_errors_after_the_cuts():
    run("simulate --like J1359-6038 --window 20 --start-mjd 57500 --out s.kfdata")
    real = kfcore.frequencies(kfcore.load("J1359-6038"), window_days=20, start_mjd=57500)
    simulated = kfcore.load("s.kfdata")
    np.testing.assert_array_equal(simulated.mjd, real.mjd)
    np.testing.assert_array_equal(simulated.error, real.error)
    assert not np.allclose(simulated.residual, real.residual, atol=1e-9)


@pytest.mark.parametrize("days", kfcore.load("J1359-6038").window_days)
def test_the_bundled_frequencies_come_from_the_raw_data(shared, days):
    cuts = "--exclude-mjd 58190.69 --end-mjd 58410 --max-residual 1e-7"
    made = run(f"frequencies {shared}/utmost/J1359-6038 --window {days} {cuts}").out
    bundled = (EXAMPLES / "J1359-6038" / f"{days:g}d.csv").read_text()
    ours, theirs = (
        np.genfromtxt(text.splitlines(), delimiter=",", names=True) for text in (made, bundled)
    )
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    assert np.abs((ours["frequency_hz"] - theirs["frequency_hz"]) / ours["error_hz"]).max() < 1e-3
    np.testing.assert_allclose(ours["error_hz"], theirs["error_hz"], rtol=1e-5)
    for column in ("mjd", "first_mjd", "last_mjd", "n_toas"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=0, atol=1e-9)


def test_the_bundled_twin_comes_from_the_raw_data(shared):
    run(
        f"simulate --domain toa --like {shared}/utmost/J1359-6038 --exclude-mjd 58190.69 "
        "--name 'J1359-6038 (simulated)' --seed 1 --out twin.kfdata"
    )
    made, bundled = kfcore.load("twin.kfdata"), kfcore.load("J1359-6038-simulated")
    assert made.name == bundled.name
    assert made.truth.parameters == pytest.approx(bundled.truth.parameters, rel=1e-12, abs=0)
    np.testing.assert_allclose(made.mjd, bundled.mjd, rtol=0, atol=1e-9)
    np.testing.assert_allclose(made.error, bundled.error, rtol=1e-9)
    np.testing.assert_allclose(made.residual, bundled.residual, rtol=0, atol=1e-8)
    np.testing.assert_allclose(made.truth.superfluid, bundled.truth.superfluid, rtol=0, atol=1e-13)
