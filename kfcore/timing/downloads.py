"""Files fetched once and kept under `KFCORE_HOME`, or elsewhere if that cannot be written."""

import hashlib
import http.client
import os
import stat
import sys
import tempfile
import time
import urllib.error
import urllib.request
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from kfcore import environment
from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.files import write_atomically

# The longest silence. A download that keeps coming may take as long as it needs.
TIMEOUT_SECONDS = 10.0
# A download that is over sooner than this shows no progress.
QUIET_SECONDS = 1.0
MAX_BYTES = 200_000_000
# A survey should wait for a dead server once, not once per pulsar.
RETRY_SECONDS = 300.0
_failures: dict[str, tuple[float, str]] = {}
_progress: dict[object, str] = {}


class DownloadError(InputError):
    """A file could not be fetched. The message is the reason, as a clause."""


class NotOnServerError(DownloadError):
    """The server answered that it has no such file."""


def _spare_cache() -> Path:
    """The same folder in every process, so that the workers of a survey share it."""
    owner = os.fsencode(f"{os.path.expanduser('~')} {environment.home()}")  # noqa: PTH111
    return Path(tempfile.gettempdir()) / f"kfcore-{hashlib.sha256(owner).hexdigest()[:12]}"


def _is_private(folder: Path) -> bool:
    """Anyone can make a folder among the temporary files, and fill it with false clocks."""
    try:
        status = folder.lstat()
    except OSError:
        return False
    shared = os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & 0o077)
    return stat.S_ISDIR(status.st_mode) and not shared


def cached(kind: str) -> dict[str, Path]:
    """The files that are kept in a folder of the cache, each at its newest."""
    roots = [environment.home() / "cache", *filter(_is_private, [_spare_cache()])]
    found = []
    for root in roots:
        # A home that cannot be read is reported by `keep`.
        with suppress(OSError):
            paths = [path for path in (root / kind).iterdir() if not path.name.startswith(".")]
            found += [(path.stat().st_mtime, path) for path in paths if path.is_file()]
    return {path.name: path for _, path in sorted(found)}


def keep(kind: str, name: str, content: bytes, notices: list[Notice]) -> Path:
    """Put a file in the cache."""
    try:
        write_atomically(path := environment.home() / "cache" / kind / name, content)
    except InputError as error:
        try:
            (spare := _spare_cache()).mkdir(mode=0o700, exist_ok=True)
            if not _is_private(spare):
                raise PermissionError(spare)
            write_atomically(path := spare / kind / name, content)
        except (OSError, InputError) as second:
            reason = "neither KFCORE_HOME nor the temporary folder can be written"
            raise DownloadError(reason) from second
        notices.append(Notice(f"{error} It is kept among the temporary files; set KFCORE_HOME."))
    return path


def progress() -> str:
    """How far this process's downloads have come, if any is under way."""
    return " ".join(list(_progress.values()))


def has_failed() -> bool:
    """Whether some file is being done without, which a later try might bring."""
    return any(time.monotonic() < until for until, _ in list(_failures.values()))


def download(url: str) -> bytes:
    """The whole of the file at `url`."""
    if environment.offline():
        raise DownloadError("KFCORE_OFFLINE is set")
    host, path = urlsplit(url)[1:3]
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            return _read(response, host, path.rpartition("/")[2])
    except urllib.error.HTTPError as error:
        error.close()
        if error.code == 404:
            raise NotOnServerError(f"{host} does not have it") from error
        raise DownloadError(f"{host} answered with error {error.code}") from error
    except (OSError, http.client.HTTPException) as error:
        raise DownloadError(f"{host} could not be reached") from error


def download_unless_failing(url: str) -> bytes:
    """As `download`, but without trying again what has just failed."""
    host = urlsplit(url).netloc
    for key in (url, host):
        if key in _failures and time.monotonic() < _failures[key][0]:
            raise DownloadError(_failures[key][1])
    try:
        return download(url)
    except DownloadError as error:
        if not environment.offline():
            key = url if isinstance(error, NotOnServerError) else host
            _failures[key] = (time.monotonic() + RETRY_SECONDS, str(error))
        raise


def _read(response: http.client.HTTPResponse, host: str, name: str) -> bytes:
    from tqdm import tqdm

    content, total = bytearray(), response.length
    whole = f" of {total / 1e6:.0f}" if total else ""
    # A log gets a line now and then, and a terminal a moving bar.
    interval = 0.1 if sys.stderr and sys.stderr.isatty() else 5 * QUIET_SECONDS
    bar = tqdm(
        desc=f"Downloading {name}", total=total, unit="B", unit_scale=True, leave=False,
        delay=QUIET_SECONDS, mininterval=interval, miniters=1, disable=not sys.stderr,
    )  # fmt: skip
    try:
        while chunk := response.read1(1 << 20):
            content += chunk
            if len(content) + (response.length or 0) > MAX_BYTES:
                raise NotOnServerError(f"{host} has no copy under {MAX_BYTES // 10**6} MB")
            bar.update(len(chunk))
            _progress[response] = f"Downloading {name}: {len(content) / 1e6:.0f}{whole} MB."
    except TimeoutError as error:
        raise DownloadError(f"{host} fell silent for {TIMEOUT_SECONDS:g} s") from error
    finally:
        bar.close()
        _progress.pop(response, None)
    if response.length:
        raise DownloadError(f"{host} sent only part of it")
    return bytes(content)
