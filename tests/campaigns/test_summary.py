import csv

import pytest

from kfcore.campaigns.summary import BUNDLED, KEYS, read_summary, write_summary
from kfcore.errors import InputError
from kfcore.results.saved import open_result
from tests.campaigns.helpers import SAMPLES


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", "'quoted", 'a,"b"', "NA", "007"])
def test_text_stays_text(tmp_path, text):
    write_summary(tmp_path, [{"name": text, "status": f"\t\r{text}", "f1_hz_s": -1e-15}])
    (cells,) = csv.DictReader((tmp_path / "summary.csv").read_text().splitlines())
    assert not {cells["name"][0], cells["status"][0]} & set("=+-@\t\r")
    assert cells["f1_hz_s"] == "-1e-15"
    row = read_summary(tmp_path).iloc[0]
    assert (row["name"], row["status"], row["f1_hz_s"], row["file"]) == (text, text, -1e-15, "")


def test_a_survey_that_has_only_begun_is_an_empty_table(tmp_path):
    write_summary(tmp_path, [])
    table = read_summary(tmp_path)
    assert table.empty
    assert table["age_yr"].dtype == float


def test_a_version_1_survey_opens():
    table = read_summary(SAMPLES / "survey").set_index("name")
    assert table["status"].to_dict() == {
        "A": "ok",
        "broken": "star.tim holds no TOAs.",
    }
    result = open_result(SAMPLES / "survey" / table.loc["A", "file"])
    assert table.loc["A", "log10_Qc_median"] == result.parameters["log10_Qc"].median


@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_summary_that_a_spreadsheet_saved_again_reads_the_same(tmp_path, delimiter):
    header, *rows = csv.reader((SAMPLES / "survey" / "summary.csv").read_text().splitlines())
    with (tmp_path / "summary.csv").open("w", encoding="utf-8-sig", newline="") as file:
        titles, empty = [f" {name.upper()} " for name in header], [""] * len(header)
        csv.writer(file, delimiter=delimiter).writerows([titles, empty, *rows, [" "]])
    assert read_summary(tmp_path).equals(read_summary(SAMPLES / "survey"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("age_yr", "age", "lacks age_yr"),
        ("ok,25,", "ok,many,", "line 2: n_toas is 'many'"),
        (",1\n", "\n", "line 2 has 38 cells"),
        (",1\n", ",\n", "line 2 has no version"),
        (",1\n", ",2\n", "of version 2, but lacks finding"),
        (",1\n", ",3\n", "newer kfcore"),
        ("results/", "../", "outside"),
        ("results/", "/", "outside"),
    ],
)
def test_a_bad_file_is_named(tmp_path, old, new, cause):
    text = (SAMPLES / "survey" / "summary.csv").read_text()
    (tmp_path / "summary.csv").write_text(text.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_summary(tmp_path)


@pytest.mark.parametrize("name", ["", "missing", "x" * 5000, "nul\0"])
def test_a_bad_folder_is_named(tmp_path, name):
    with pytest.raises(InputError, match=r"holds no summary\.csv"):
        read_summary(tmp_path / name)


def test_the_bundled_survey_is_complete_and_points_to_no_files():
    table = read_summary(BUNDLED)
    assert (table["status"] == "ok").sum() == 300
    assert set(table["file"]) == {""}
    assert all((table[f"{key}_q05"] < table[f"{key}_q95"]).all() for key in KEYS)
