"""The environment variables that kfcore reads."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import platformdirs

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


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


def models_file() -> Path | None:
    """A Python file of the user's own models."""
    return _folder("KFCORE_MODELS")


def offline() -> bool:
    """Whether the network must never be tried."""
    return os.environ.get("KFCORE_OFFLINE", "") not in ("", "0")


def n_cores() -> int:
    """The cores that this process may use, which in a container or a job is not all of them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *_cpu_quotas()])


def _cpu_quotas() -> Iterator[int]:
    """The limits, in cores, on this process's control group and on those above it."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        # Version 2 names no controller. In a container, its own group may be mounted as the root.
        files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
        own = Path(group.lstrip("/"))
        for level in (own, *own.parents):
            folder = _GROUPS / ("cpu" if controllers else "") / level
            # A group with no limit has no such file, or says "max" or -1.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / f).read_text() for f in files).split())
                if quota > 0:
                    yield math.ceil(quota / period)
