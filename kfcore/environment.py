"""The environment variables that kfcore reads."""

import os
from pathlib import Path

import platformdirs


def _folder(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value).expanduser() if value else None


def home() -> Path:
    """Where caches and saved runs live."""
    return _folder("KFCORE_HOME") or platformdirs.user_data_path("kfcore")


def data_folder() -> Path | None:
    """A folder of pulsars to list in the dashboard."""
    return _folder("KFCORE_DATA")


def clock_folder() -> Path | None:
    """A folder of clock files, flat or in the IPTA layout."""
    return _folder("KFCORE_CLOCK")


def offline() -> bool:
    """Whether the network must never be tried."""
    return os.environ.get("KFCORE_OFFLINE", "") not in ("", "0")


def n_cores() -> int:
    """The cores that this process may use, which on a cluster node is not all of them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
