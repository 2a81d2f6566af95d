"""Files fetched once and kept under `KFCORE_HOME`."""

import http.client
import time
import urllib.error
import urllib.request
from pathlib import Path
from urllib.parse import urlsplit

from kfcore import environment
from kfcore.errors import InputError

TIMEOUT_SECONDS = 5.0
DEADLINE_SECONDS = 90.0
MAX_BYTES = 200_000_000
# A survey should wait for a dead server once, not once per pulsar.
RETRY_SECONDS = 300.0
_failures: dict[str, tuple[float, str]] = {}


class DownloadError(InputError):
    """A file could not be fetched. The message is the reason, as a clause."""


class NotOnServerError(DownloadError):
    """The server answered that it has no such file."""


def cache_folder(kind: str) -> Path:
    return environment.home() / "cache" / kind


def download(url: str) -> bytes:
    """The whole of the file at `url`."""
    if environment.offline():
        raise DownloadError("KFCORE_OFFLINE is set")
    host = urlsplit(url).netloc
    try:
        with urllib.request.urlopen(url, timeout=TIMEOUT_SECONDS) as response:
            return _read(response, host)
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


def _read(response: http.client.HTTPResponse, host: str) -> bytes:
    deadline = time.monotonic() + DEADLINE_SECONDS
    content = bytearray()
    while chunk := response.read1(1 << 20):
        content += chunk
        if len(content) + (response.length or 0) > MAX_BYTES:
            raise NotOnServerError(f"{host} has no copy under {MAX_BYTES // 10**6} MB")
        if time.monotonic() > deadline:
            raise DownloadError(f"{host} is too slow")
    if response.length:
        raise DownloadError(f"{host} sent only part of it")
    return bytes(content)
