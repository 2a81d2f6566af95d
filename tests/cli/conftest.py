import pytest


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    """Each test starts in a folder of its own, with no history."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("KFCORE_HOME", str(tmp_path / "home"))
