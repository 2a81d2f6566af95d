"""Saved results (.kfrun) and data sets (.kfdata)."""

import io
import json
import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest

import kfcore
from kfcore import InputError
from kfcore.likelihood.simulation import cadence
from kfcore.results.saved import history, history_folder, keep, open_saved

# Written by version 1 of the format. Never regenerate them: they stand for users' files.
SAMPLES = Path(__file__).parent / "saved" / "v1"
RUN, DATA = SAMPLES / "toas.kfrun", SAMPLES / "both-spins.kfdata"


def plain(value):
    if is_dataclass(value):
        return type(value), {f.name: plain(getattr(value, f.name)) for f in fields(value)}
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    return (type(value), [plain(entry) for entry in value]) if isinstance(value, tuple) else value


def edited(tmp_path, change=lambda document: None, members=()):
    with zipfile.ZipFile(RUN) as source, zipfile.ZipFile(tmp_path / "x.kfrun", "w") as copy:
        contents = {name: source.read(name) for name in source.namelist()} | dict(members)
        change(document := json.loads(contents["kfcore.json"]))
        for name, content in (contents | {"kfcore.json": json.dumps(document)}).items():
            copy.writestr(name, content)
    return tmp_path / "x.kfrun"


@pytest.mark.parametrize("domain", ["frequency", "toa"])
def test_a_result_comes_back_bit_for_bit_and_can_be_repeated(tmp_path, domain):
    pulsar = kfcore.simulate_toas({}, cadence(40, 900), 5e-5, name="Ω <star>")
    result = kfcore.fit(pulsar, domain=domain, nlive=50, walks=5, priors={"r": 3}, seed=2**60 + 1)
    kfcore.save_result(result, tmp_path / "new" / "run.kfrun")
    opened = kfcore.open_result(tmp_path / "new" / "run.kfrun")
    np.testing.assert_equal(plain(opened), plain(result))
    assert str(opened) == str(result)
    assert kfcore.fit(opened.pulsar, opened.settings).log10_evidence == result.log10_evidence


def test_version_1_results_still_open():
    result = kfcore.open_result(SAMPLES / "frequencies.kfrun")
    assert result.log10_evidence == 456.575412647557
    assert result.parameters["log10_Qc"].median == pytest.approx(-26.0853424)
    assert result.command() == "kfcore fit J1359-6038 --nlive 50 --walks 20 --seed 0 --set r=3.0"
    assert kfcore.frequencies(result.pulsar).same_measurements(result.data)

    result = kfcore.open_result(RUN)
    assert (len(result.pulsar), len(result.data), result.settings.fit_f2) == (40, 39, True)
    assert "F2 = -6.6e-24 ± 2.4e-24 Hz s⁻² at MJD 57450" in str(result)


def test_a_version_1_data_set_still_opens():
    data = kfcore.load(DATA)
    assert (data.residual[-1], data.superfluid[-1]) == (-6.8671659666184e-08, 9.916465807602942e-06)
    assert data.truth.parameters["Qs"] == 2e-22


def test_version_2_files_still_open():
    samples = SAMPLES.with_name("v2")
    data, result = kfcore.load(samples / "glitching.kfdata"), open_saved(samples / "fit.kfrun")
    assert (data.residual[-1], data.truth.parameters["glitch1_mjd"]) == (-4.163947044777711, 57700)
    assert result.log10_evidence == 109.8617019663364 and result.pulsar.same_measurements(data)
    assert "Glitch at MJD 57700.11 ± 0.10: Δν/ν = 1.0006e-07 ± 2.6e-10" in str(result)
    comparison = open_saved(samples / "comparison.kfrun")
    assert comparison.factor("one", "white") == pytest.approx((8447.01885, 0.113235))


def test_a_damaged_file_is_refused_by_name_or_read_rightly(tmp_path):
    whole, path, expected = DATA.read_bytes(), tmp_path / "x.kfdata", kfcore.load(DATA)
    damaged = [whole[:size] for size in range(0, len(whole), 97)]
    for place in range(0, len(whole), 3):
        damaged.append(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
    refusals = []
    for content in damaged:
        path.write_bytes(content)
        try:
            assert kfcore.load(path).same_measurements(expected)
        except InputError as error:
            refusals.append(str(error))
    assert len(refusals) > len(damaged) / 2
    assert all("x.kfdata" in text for text in refusals)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d.update(version=3), "format version 3.*upgrade kfcore"),
        (lambda d: d.update(kind="pulsar"), "holds a pulsar, not a saved result"),
        (lambda d: d.update(value=[]), "holds no result"),
        (lambda d: d["value"].pop("posterior"), "is damaged.*posterior"),
        (lambda d: d["value"]["settings"].update(model="four"), "is damaged.*'four'"),
        (lambda d: d["value"].update({"$type": "Path"}), "is damaged.*'Path'"),
    ],
)
def test_a_document_that_is_not_a_result_is_refused(tmp_path, change, cause):
    with pytest.raises(InputError, match=f"x.kfrun .*{cause}"):
        kfcore.open_result(edited(tmp_path, change))


def test_a_pickled_array_is_never_loaded(tmp_path):
    np.save(buffer := io.BytesIO(), np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="allow_pickle"):
        kfcore.open_result(edited(tmp_path, members={"0.npy": buffer.getvalue()}))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot read .*none\.kfrun: No such file"):
        kfcore.open_result(tmp_path / "none.kfrun")


def test_the_history_lists_the_newest_first_and_survives_a_damaged_file(tmp_path, monkeypatch):
    monkeypatch.setenv("KFCORE_HOME", str(tmp_path))
    older, newer = map(kfcore.open_result, (SAMPLES / "frequencies.kfrun", RUN))
    paths = [keep(newer), keep(older)]
    (history_folder() / "0.kfrun").write_bytes(RUN.read_bytes()[:500])
    *good, bad = history()
    assert [entry.path for entry in good] == paths
    assert good[0].summary["log10_evidence"] == newer.log10_evidence
    assert "0.kfrun is damaged" in bad.error


def test_an_archive_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("kfcore.archive._MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than"):
        kfcore.open_result(RUN)
