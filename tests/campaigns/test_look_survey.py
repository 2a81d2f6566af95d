"""`survey --look`, and `population` on the folders of both kinds of survey."""

import csv
import shutil

import numpy as np
import pytest

from kfcore.campaigns import summary
from kfcore.campaigns.members import kept_population, read_names
from kfcore.campaigns.rows import describe, fit_row, look_row
from kfcore.campaigns.summary import read_summary, separate_warnings, write_summary
from kfcore.errors import InputError
from kfcore.likelihood.simulation import cadence, simulate_toas
from kfcore.results.population import open_population
from kfcore.results.saved import open_saved
from kfcore.settings import Settings
from kfcore.timing.tempo.writing import write_par_tim
from tests.campaigns import helpers
from tests.cli.running import attempt, run

V2 = helpers.SAMPLES.with_name("v2")
KNOWN_ERRORS = Settings(domain="toa", nlive=50, priors={"efac": 1.0, "equad": 0.0})


def write_release(folder):
    for name, amplitude, n in (("loud", 1e-9, 40), ("quiet", 1e-15, 40), ("short", 1e-9, 6)):
        star = {"A": amplitude, "gamma": 4.0}
        toas = simulate_toas(star, cadence(n, 900), 1e-4, model="powerlaw", name=name)
        write_par_tim(toas, folder / name / "star.par", folder / name / "star.tim")
    return folder


def test_a_row_is_that_pulsars_look_and_the_survey_resumes(tmp_path):
    command = f"survey {write_release(tmp_path / 'data')} --out {tmp_path / 'out'} --workers 1"
    found = run(f"{command} --look --json").json
    assert found["findings"] == {"random walk": 1, "no spin noise": 1, "inconclusive": 1}
    table = read_summary(tmp_path / "out").set_index("name")
    loud, quiet = table.loc["loud"], table.loc["quiet"]
    look = open_saved(tmp_path / "out" / loud["file"])
    assert (loud["finding"], loud["verdict"]) == (look.finding, look.verdict)
    assert loud["log10_bayes_factor"] == look.factor("two", "one")[0]
    assert loud["log10_A_q05"] < -9 < loud["log10_A_q95"]
    assert loud["gamma"] == look.models["powerlaw"].parameters["gamma"].median
    assert np.isnan(quiet["log10_A"])
    assert quiet["log10_A_verdict"] == "upper limit"
    assert "too few" in table.loc["short", "verdict"]
    header = next(csv.reader((tmp_path / "out/summary.csv").read_text().splitlines()))
    assert tuple(header[: len(summary.COLUMNS)]) == summary.COLUMNS

    def stamps():
        return [path.stat().st_mtime_ns for path in sorted(tmp_path.glob("out/results/*"))]

    before = stamps()
    assert "Spin noise shows in 1 of 3 pulsars" in run(f"{command} --look").out
    assert stamps() == before
    assert "other settings (look)" in attempt(command).err


def test_version_2_opens():
    table = read_summary(V2 / "survey").set_index("name")
    assert list(table["finding"]) == ["random walk", "no spin noise", "inconclusive"]
    assert open_saved(V2 / "survey" / table.loc["loud", "file"]).finding == "random walk"
    assert open_population(V2 / "population.kfpop").scalings["log10_A"].words("b")[0].isdigit()


def test_a_warning_that_most_pulsars_share_is_said_once():
    clock = "x.clk has MJD 1 to 2.5, and not {} TOA{}."
    warnings = [clock.format(n, "s" * (n > 1)) for n in range(1, 25)] + [""]
    warnings[3] += " The fit is poor."
    shared, own = separate_warnings(warnings)
    assert shared == ["For 24 of the 25 pulsars: x.clk has MJD 1 to 2.5, and not some TOAs."]
    assert own == ["", "", "", "The fit is poor.", *[""] * 21]
    assert separate_warnings(warnings[:5]) == ([], warnings[:5])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eight stars with log₁₀ A = −8.5 − log₁₀ Ω + (log₁₀ |dΩ/dt| + 13), and two without a fit."""
    out, rng = tmp_path_factory.mktemp("population"), np.random.default_rng(0)
    rows = [{"name": "broken", "status": "no TOAs"}]
    spins = [(0.5, -12), (0.5, -13), (1, -12.5), (1, -14), (2, -12), (2, -13), (1.5, -11), (2, -17)]
    for i, (omega, spindown) in enumerate([*spins, (1, -13)]):
        amplitude = 10 ** rng.normal(4.5 - omega + spindown, 0.3)
        star = {"A": amplitude, "gamma": 4.0, "spindown": -(10.0**spindown)}
        toas = simulate_toas(
            star, cadence(30 if i < 8 else 6, 900), 1e-5,
            model="powerlaw", omega=10**omega, seed=i, name=f"J{i}-1",
        )  # fmt: skip
        # A plain survey saves two components alone, as the first release did.
        row, saved = (fit_row if i < 7 else look_row)(toas, KNOWN_ERRORS)
        (out / f"{i}.kfrun").write_bytes(saved)
        rows.append(
            {"name": toas.name, "status": "ok", "file": f"{i}.kfrun"} | describe(toas) | row
        )
    write_summary(out, rows, look=True)
    return out


def test_a_population_is_fitted_kept_exported_and_opened_again(folder, tmp_path):
    found = run(f"population {folder} --json --export {tmp_path}").json
    assert found["n_pulsars"] == 8
    assert found["left_out"].keys() == {"broken", "J8-1"}
    assert list(found["quantities"]) == ["log10_A", "gamma", "log10_Qinf"]
    law = found["quantities"]["log10_A"]
    for term, truth in {"C": 4.5, "a": -1, "b": 1, "sigma": 0.3}.items():
        assert law[term]["q05"] < truth < law[term]["q95"]
    assert law["b"]["q95"] - law["b"]["q05"] < 1
    assert found["reweighting"]["log10_A"]["n_measured"] == 7

    assert run(f"show {tmp_path / 'population.kfpop'} --json").json == found
    assert (tmp_path / "population.pdf").read_bytes().startswith(b"%PDF")
    samples = np.genfromtxt(tmp_path / "population_samples.csv", delimiter=",", names=True)
    assert np.median(samples["log10_A_b"]) == pytest.approx(law["b"]["median"], abs=0.02)
    table = read_summary(folder)
    assert kept_population(folder, table).to_dict() == found
    assert kept_population(folder, table[1:]) is None


def test_a_chosen_sample_is_not_kept_as_the_surveys_own(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("*.kfpop"))
    (tmp_path / "names.csv").write_text("pulsar,x\n" + "".join(f"PSR J{i}−1,2\n" for i in range(6)))
    said = run(f"population {copy} --quantities log10_Qs --pulsars {tmp_path / 'names.csv'}")
    assert said.out.startswith("6 pulsars")
    assert "does not measure Qs" in said.err
    assert not list(copy.glob("*.kfpop"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("{folder}/nowhere", "holds no summary.csv"),
        ("{folder}/summary.csv", "Give the survey's folder"),
        ("{folder}/0.kfrun", "not a saved population"),
        ("{folder} --quantities r", "--quantities takes A, gamma"),
        ("{folder} --pulsars J0-1,J9", "no pulsar called J9"),
        ("{folder} --pulsars J0-1,J1-1", "at least 5 pulsars"),
        ("{folder} --samples 3", "--samples"),
        ("{folder} --out {folder}/summary.csv", "would overwrite"),
        (str(helpers.SAMPLES / "survey"), "there is 1"),
    ],
)
def test_bad_input_is_named(folder, arguments, cause):
    assert cause in attempt("population " + arguments.format(folder=folder)).err


def test_an_empty_list_of_pulsars_is_refused(tmp_path):
    (tmp_path / "names").write_text("name\n# none\n")
    with pytest.raises(InputError, match="names no pulsars"):
        read_names(tmp_path / "names")
