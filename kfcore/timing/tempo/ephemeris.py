"""Choosing the solar-system ephemeris."""

import re
import threading
from importlib import resources
from pathlib import Path

from kfcore.data import Notice
from kfcore.timing.downloads import DownloadError, cached, download_unless_failing, keep
from kfcore.timing.tempo.isolation import outside_pint

MIRRORS = (
    "https://ssd.jpl.nasa.gov/ftp/eph/planets/bsp/",
    "https://naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/planets/",
    "https://naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/planets/a_old_versions/",
)
# Readers that want the same kernel share one download.
_FETCHING: dict[str, threading.Lock] = {}


def bundled_ephemeris() -> Path:
    return Path(str(resources.files("skyfield_data") / "data" / "de421.bsp"))


def find_ephemeris(name: str | None, notices: list[Notice]) -> Path:
    """The kernel that a par file names, or else DE421. A name is never used as a path."""
    if name is None:
        notices.append(Notice("The par file names no ephemeris, so DE421 is used."))
        return bundled_ephemeris()
    name = name.upper()
    if name == "DE421":
        return bundled_ephemeris()
    reason = "it is not one of JPL's"
    if re.fullmatch(r"DE[0-9]{3}[ST]?", name):
        try:
            return _kernel(f"{name.lower()}.bsp", notices)
        except DownloadError as error:
            reason = str(error)
    # Before DE405 the frame itself differs, by enough to leave an annual term of tens of µs.
    old = re.fullmatch(r"DE[12]\d\d", name)
    text = f"DE421 is used in place of the ephemeris {name[:40]}, since {reason}."
    notices.append(Notice(text, "warning" if old else "info"))
    return bundled_ephemeris()


def _kernel(filename: str, notices: list[Notice]) -> Path:
    if path := cached("ephemerides").get(filename):
        return path
    with outside_pint(), _FETCHING.setdefault(filename, threading.Lock()):
        path = cached("ephemerides").get(filename)
        return path or keep("ephemerides", filename, _download_kernel(filename), notices)


def _download_kernel(filename: str) -> bytes:
    failure = DownloadError("no server has it")
    for mirror in MIRRORS:
        try:
            content = download_unless_failing(mirror + filename)
        except DownloadError as error:
            failure = error
            continue
        if content.startswith((b"DAF/SPK", b"NAIF/DAF")):
            return content
        failure = DownloadError("the download was not an ephemeris")
    raise failure
