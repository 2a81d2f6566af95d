import os
import re
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import kfcore
from kfcore import models
from kfcore.models.model import DEFINED

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def skip_except_in_ci(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session", autouse=True)
def isolated_environment(tmp_path_factory):
    """No test sees the network or the user's own saved runs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("KFCORE_OFFLINE", "1")
        patch.setenv("KFCORE_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("KFCORE_CLOCK", str(SHARED / "clock") if SHARED.is_dir() else "")
        patch.delenv("KFCORE_DATA", raising=False)
        patch.delenv("KFCORE_MODELS", raising=False)
        # Idle BLAS threads spin, at the cost of the tests that run beside these.
        patch.setenv("OPENBLAS_NUM_THREADS", "1")
        threadpool_limits(1, "blas")
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of real data, which is optional except in CI."""
    if not SHARED.is_dir():
        skip_except_in_ci("the optional real data are not in ../shared/data")
    return SHARED


@pytest.fixture(scope="session")
def pulsar():
    return kfcore.load("J1359-6038")


@pytest.fixture(scope="session")
def twin():
    return kfcore.load("J1359-6038-simulated")


@pytest.fixture(scope="session")
def comparison(pulsar):
    """The paper's analysis, with every setting at its default."""
    return kfcore.compare(pulsar)


@pytest.fixture(scope="session")
def real_toas(shared):
    return kfcore.load(shared / "utmost" / "J1359-6038")


@pytest.fixture(autouse=True)
def only_kfcores_own_models():
    before = dict(DEFINED)
    yield
    DEFINED.clear()
    DEFINED.update(before)
    models._READ.clear()


@pytest.fixture
def twin_file(tmp_path, monkeypatch):
    """The manual's worked example, named in KFCORE_MODELS."""
    manual = (Path(__file__).parents[1] / "docs" / "models.md").read_text(encoding="utf-8")
    (code,) = [
        x for x in re.findall(r"```python\n(.*?)```", manual, re.DOTALL) if "class Twin" in x
    ]
    (path := tmp_path / "twin.py").write_text(code, encoding="utf-8")
    monkeypatch.setenv("KFCORE_MODELS", str(path))
    return path
