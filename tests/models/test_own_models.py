"""Models that a user writes."""

import ast
import math
import zipfile
from pathlib import Path

import numpy as np
import pytest

import kfcore
from kfcore import InputError, Parameter, State
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence
from kfcore.models import BUILT_IN
from kfcore.models.model import DEFINED
from kfcore.settings import Settings
from tests import dense
from tests.cli.running import QUICK, attempt, run

TWO = {"r": 10, "tau": 1e7, "Qc": 1e-24, "Qs": 1e-22}
TWIN = {"tau": 1e7, "Qc": 1e-24, "Qn": (1e-24 + 1e-20) / 121 - 1e-24}
SIZE = Parameter("Q", "rad² s⁻³", "The noise.", (1e-26, 1e-20))
TIME = Parameter("T", "s", "The time.", (1e5, 1e8))


def define(drift=lambda m: [[0, 1], [0, -1 / m.T]], noise=lambda m: [m.Q, m.Q / m.T**2], **rest):
    parts = {"name": "mine", "parameters": (SIZE, TIME), "hidden": (State("x", "X"),)} | rest
    return type(
        "Mine", (kfcore.Model,), {"__module__": __name__, "drift": drift, "noise": noise} | parts
    )


@pytest.mark.parametrize("domain", ["frequency", "toa"])
def test_the_twin_has_the_likelihood_of_two_components(twin_file, twin, domain):
    two, other = (
        kfcore.track(twin, model=model, domain=domain, start="stationary", priors=star)
        for model, star in (("two", TWO), ("twin", TWIN))
    )
    assert other.log_likelihood == pytest.approx(two.log_likelihood, abs=1e-7)
    np.testing.assert_allclose(other.crust.mean, two.crust.mean, rtol=0, atol=1e-14)
    assert (list(other.hidden), other.superfluid) == (["torque"], None)


def test_the_twin_on_the_real_toas(twin_file, real_toas):
    track = kfcore.track(real_toas, model="twin", domain="toa", exclude_mjd=58190.69, priors=TWIN)
    assert track.log_likelihood == pytest.approx(3560.500, abs=0.005)


def test_a_new_model_is_simulated_fitted_saved_and_exported_without_its_file(
    twin_file, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    made = run("simulate --model twin --domain toa --set Qn=3e-22 --out x.kfdata --json").json
    assert made["parameters"]["Qn"] == 3e-22
    line = f"fit x.kfdata --model twin --domain toa --prior log10_Qn=-25:-19 {QUICK} --out x.kfrun"
    found = run(f"{line} --json").json
    assert abs(found["parameters"]["log10_Qinf"]["median"] - math.log10(3e-22)) < 0.6
    with zipfile.ZipFile("x.kfrun") as saved:
        assert b"def " not in saved.read("kfcore.json")

    monkeypatch.delenv("KFCORE_MODELS")
    del DEFINED["twin"]
    shown = run("show x.kfrun --export out --json").json
    assert shown["parameters"] == found["parameters"]
    assert "coloured torque" in next(Path("out").glob("*report.html")).read_text(encoding="utf-8")
    assert "torque_median_rad_s2" in next(Path("out").glob("*spins.csv")).read_text()
    opened = kfcore.open_result("x.kfrun")
    with pytest.raises(InputError, match="KFCORE_MODELS"):
        kfcore.fit(opened.pulsar, opened.settings)


def test_workers_find_a_new_model_for_injections(twin_file, tmp_path):
    found = run(f"inject twin --count 2 --workers 1 {QUICK} --out {tmp_path}/out --json").json
    assert {"log10_Qn", "log10_tau"} < found["parameters"].keys()


def test_a_spin_may_return_to_its_level():
    model = define(lambda m: [[-1 / m.T]], lambda m: [m.Q], hidden=())
    star = {"Q": 1e-22, "T": 3e6, "efac": 1, "equad": 0}
    data = kfcore.simulate_frequencies(star, cadence(30, 900), 2e-9, model=model)
    apart = np.abs(data.mjd[:, None] - data.mjd) * 86400
    covariance = 1e-22 * 3e6 / 2 * np.exp(-apart / 3e6) + np.diag(data.error**2)
    problem = Problem(data, Settings(model=model))
    found = problem.likelihood.parabolas(problem.batch(star)).integral()[0]
    assert found == pytest.approx(dense.log_likelihood(data, covariance), abs=1e-6)


def test_a_spin_down_may_wander_freely(twin):
    model = define(lambda m: [[0, 1], [0, 0]], lambda m: [0, m.Q / m.T**2], has_mean_spindown=False)
    # Both spectra are Q / (T ω²)², in spin.
    amplitude = (1.5e-22 * dense.YEAR**3) ** 0.5 / (2 * np.pi**2 * 1e7 * twin.reference.omega)
    mine, law = (
        kfcore.track(twin, model=name, domain="toa", priors=star).log_likelihood
        for name, star in (
            (model, {"Q": 1e-22, "T": 1e7}),
            ("powerlaw", {"A": amplitude, "gamma": 6}),
        )
    )
    assert mine == pytest.approx(law, abs=1e-4)


@pytest.mark.parametrize(
    ("parts", "advice"),
    [
        ({"drift": lambda m: [[0, 1], [0, 1 / m.T]]}, "unstable at Q = .*check the signs"),
        ({"drift": lambda m: [[1 / m.T, 1], [0, -1 / m.T]]}, "unstable"),
        ({"drift": lambda m: [[0, 1], [-1 / m.T**2, 0]]}, "unstable.*damp any oscillation"),
        ({"drift": lambda m: [[0, 1], [0, 0]]}, "never decays"),
        ({"drift": lambda m: [[0, 1]]}, "2 rows of 2 entries"),
        ({"drift": lambda m: [[0, 1], [0, -1 / math.sqrt(m.T)]]}, "TypeError.*NumPy's functions"),
        ({"drift": lambda m: [[0, 1], [0, -1 / m.tau]]}, "declares no parameter 'tau'"),
        ({"drift": lambda m: [[0, 1], [0, 1j * m.T]]}, "real number"),
        ({"noise": lambda m: [m.Q]}, "list of 2 strengths"),
        ({"noise": lambda m: [m.Q, -m.Q]}, "negative noise"),
        ({"noise": lambda m: [m.Q, np.log(-m.Q)]}, "not finite"),
        ({"kicks": lambda m: [[1, 0]]}, "2 rows from kicks"),
        ({"name": "two"}, "kfcore's own"),
        ({"name": "a b"}, "needs a name"),
        ({"parameters": SIZE}, "tuple of kfcore.Parameter"),
        ({"parameters": (SIZE, TIME, TIME)}, "T twice"),
        ({"parameters": (SIZE, Parameter("T", "s", ""))}, "no prior for T"),
        ({"parameters": (SIZE, TIME, Parameter("efac", "", "", (1, 2)))}, "another name"),
        ({"derived": (Parameter("D", "", ""),)}, "return it from derive"),
    ],
)
def test_a_faulty_model_is_told_what_to_change(pulsar, parts, advice):
    with pytest.raises(InputError, match=advice):
        kfcore.track(pulsar, model=define(**parts))


@pytest.mark.parametrize(
    ("code", "cause"),
    [(None, "not a file"), ("x = 1", "defines no subclass"), ("\n1 / 0", "line 2.*ZeroDivision")],
)
def test_a_faulty_file_is_named(tmp_path, monkeypatch, code, cause):
    if code:
        (tmp_path / "mine.py").write_text(code)
    monkeypatch.setenv("KFCORE_MODELS", str(tmp_path / "mine.py"))
    assert attempt("fit J1359-6038").status == 2
    with pytest.raises(InputError, match=f"mine.py.*{cause}"):
        Settings()


def test_only_the_models_and_what_teaches_them_name_their_parameters():
    # One letter is too common a string, and the readers of tables have periods of their own.
    names = {p.name for m in BUILT_IN for p in (*m.parameters, *m.derived)} - {"r", "A", "period"}
    root, allowed = Path(__file__).parents[2], {"models", "lessons", "presets", "old_formats"}
    naming = [
        f"{path.relative_to(root)}: {node.value}"
        for path in (*root.glob("kfcore/**/*.py"), *root.glob("dashboard/**/*.py"))
        if not allowed & set(path.relative_to(root).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and str(node.value).removeprefix("log10_") in names
    ]
    assert naming == []
