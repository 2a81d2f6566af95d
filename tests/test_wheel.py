"""An editable install reads the source tree, and so cannot show that a file is not shipped."""

import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"kfcore": "kfcore", "assets": "kfcore_assets", "dashboard": "kfcore_dashboard"}


def test_the_wheel_holds_every_file_of_the_source(tmp_path):
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, tmp_path)
    wanted, litter = set(), shutil.ignore_patterns("__pycache__", ".*")
    for folder, package in PACKAGES.items():
        copy = shutil.copytree(ROOT / folder, tmp_path / folder, ignore=litter)
        files = (path.relative_to(copy) for path in copy.rglob("*") if path.is_file())
        wanted |= {f"{package}/{path.as_posix()}" for path in files}
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True)
    (wheel,) = (tmp_path / "dist").glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {name for name in archive.namelist() if ".dist-info/" not in name} == wanted
