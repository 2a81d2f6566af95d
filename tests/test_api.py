import shutil
from pathlib import Path

import numpy as np
import pytest

import kfcore
import kfcore_assets
from tests.cli.running import run

TABLE = Path(kfcore_assets.__file__).parent / "examples" / "J1359-6038" / "60d.csv"
QUICK = kfcore.Settings(model="one", nlive=50, walks=10)


@pytest.fixture(scope="module")
def pulsar():
    return kfcore.load("J1359-6038")


@pytest.fixture(scope="module")
def result(pulsar):
    return kfcore.fit(pulsar, QUICK)


def test_every_public_name_exists_and_is_documented():
    assert dir(kfcore) == sorted(kfcore.__all__)
    assert all(getattr(kfcore, name).__doc__ for name in kfcore.__all__)
    with pytest.raises(AttributeError, match="fitt"):
        _ = kfcore.fitt


def test_python_and_the_command_line_agree(result):
    record = run("fit J1359-6038 --model one --nlive 50 --walks 10 --json").json
    assert record | {"seconds": 0} == result.to_dict() | {"seconds": 0}


def test_keywords_override_settings(pulsar):
    settings = kfcore.Settings(window_days=60, end_mjd=58000)
    data = kfcore.frequencies(pulsar, settings, window_days=10)
    assert len(data) > len(kfcore.frequencies(pulsar, settings))
    assert data.mjd.max() < 58000


def test_track_gives_the_reference_likelihood(pulsar):
    track = kfcore.track(pulsar, model="one", priors={"Qc": 1e-23, "spindown": -2.4473e-12})
    assert track.log_likelihood == pytest.approx(1056.0116, abs=1e-3)
    assert track.superfluid is None


def test_sample_returns_what_fit_does(pulsar, result):
    sampling = kfcore.sample(pulsar, QUICK)
    with pytest.raises(StopIteration) as end:
        while True:
            assert 0 <= next(sampling).progress < 1
    np.testing.assert_array_equal(end.value.value.samples["Qc"], result.samples["Qc"])


def test_compare_holds_the_fit_of_each_model(pulsar, result):
    comparison = kfcore.compare(pulsar, QUICK)
    one, two = (comparison.models[name].log10_evidence for name in ("one", "two"))
    assert one == result.log10_evidence
    assert comparison.log10_bayes_factor == two - one


def test_a_saved_result_reopens_and_loads_as_its_pulsar(result, tmp_path):
    kfcore.save_result(result, str(tmp_path / "any name"))
    assert str(kfcore.open_result(tmp_path / "any name")) == str(result)
    assert kfcore.frequencies(kfcore.load(tmp_path / "any name")).same_measurements(result.data)


def test_usual_slips_say_what_to_do(pulsar):
    with pytest.raises(TypeError, match=r"kfcore\.load"):
        kfcore.fit("J1359-6038")
    with pytest.raises(TypeError, match="model='one'"):
        kfcore.fit(pulsar, "one")
    with pytest.raises(TypeError, match=r"'window'.*window_days"):
        kfcore.fit(pulsar, window=10)
    with pytest.raises(TypeError, match="unit"):
        kfcore.load(TABLE, unit="Hz")
    with pytest.raises(kfcore.InputError, match="0 files"):
        kfcore.load()


def test_a_file_wins_over_an_example_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert kfcore.load("J1359−6038").origin == ("J1359-6038",)
    shutil.copy(TABLE, "J1359-6038")
    assert kfcore.load("J1359-6038").origin == (str(Path.cwd() / "J1359-6038"),)


def test_a_tilde_is_the_home_folder(monkeypatch):
    monkeypatch.setenv("HOME", str(TABLE.parent))
    assert kfcore.load("~/60d.csv", units="Hz").origin == (str(TABLE), "--units", "Hz")


def test_a_fetched_pulsar_is_repeated_by_name_and_not_by_its_cache(tmp_path, monkeypatch):
    run(f"simulate --domain toa --points 20 --out {tmp_path}/J0000+0000/star")
    monkeypatch.setattr("kfcore.timing.utmost.fetch_utmost", lambda name, _: tmp_path / name)
    toas = kfcore.load("utmost:J0000+0000", keep_noise_terms=False)
    assert (len(toas), toas.origin) == (20, ("utmost:J0000+0000", "--subtract-noise-terms"))
