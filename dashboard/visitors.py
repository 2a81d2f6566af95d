"""Who is looking at a page, and so which of the server's files it may show."""

import hashlib
import ipaddress
import os
import re
import secrets
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kfcore import environment
from kfcore.errors import InputError
from kfcore.results.saved import SUFFIX, history_folder

COOKIE = "kfcore_visitor"
_KEY = re.compile(r"[0-9a-f]{32}")
# A proxy on this machine connects from loopback on anyone's behalf, and adds one of these.
_PROXY_HEADER = re.compile(r"(x-)?(forwarded|original-).*|via|.*-ip", re.IGNORECASE)


@dataclass(frozen=True)
class Visitor:
    """The host, who has no `key`, or a guest, whose browser keeps one in a cookie."""

    key: str = ""

    @property
    def is_host(self) -> bool:
        return not self.key

    @property
    def runs(self) -> Path:
        """The folder of their saved runs. Its name, which errors may show, hides the key."""
        if self.is_host:
            return history_folder()
        return environment.home() / "guests" / hashlib.sha256(self.key.encode()).hexdigest()[:24]

    @property
    def looks(self) -> Path:
        """That of their looks, which start unasked and would crowd out the runs."""
        return self.runs / "looks"

    def saved_run(self, stem: str, folder: Path | None = None) -> Path:
        """One of their own runs, by the name that it has in an address."""
        path = (folder or self.runs) / (Path(stem).name + SUFFIX)
        if not os.path.isfile(path):  # noqa: PTH113 - Path.is_file raises on too long a name
            raise InputError(
                f"You have no saved run called {stem!r} on this server. "
                "To pass a run on, download it and send the file."
            )
        return path

    def allowed(self, path: Path) -> Path:
        """The path, if they may read it. A guest may read only inside the named folders."""
        inside = (path.resolve().is_relative_to(named) for named in named_surveys().values())
        if not (self.is_host or any(inside)):
            raise InputError(f"{path.name} is outside the folders that this server shares.")
        return path


HOST = Visitor()


def named_surveys() -> dict[str, Path]:
    """The folders in KFCORE_SURVEYS, under names that do not say where they are."""
    named: dict[str, Path] = {}
    for entry in filter(None, os.environ.get("KFCORE_SURVEYS", "").split(os.pathsep)):
        folder = Path(entry).expanduser().resolve()
        named[f"{folder.name} ({len(named) + 1})" if folder.name in named else folder.name] = folder
    return named


def identify(request: Any) -> Visitor:
    """Whoever is in doubt is a guest. With no request, a script has built the page."""
    if request is None or _is_local(request):
        return HOST
    key = request.cookies.get(COOKIE, "")
    return Visitor(key if _KEY.fullmatch(key) else secrets.token_hex(16))


def _is_local(request: Any) -> bool:
    headers = {name.lower(): value for name, value in request.headers.items()}
    asked_for = re.sub(r":\d+$", "", headers.get("host", "")).strip("[]").lower()
    return (
        os.environ.get("KFCORE_SHARED", "") in ("", "0")
        and _is_loopback(getattr(request, "remote_ip", ""))
        and (asked_for == "localhost" or _is_loopback(asked_for))
        and not any(map(_PROXY_HEADER.fullmatch, headers))
    )


def _is_loopback(text: str) -> bool:
    try:
        return ipaddress.ip_address(text.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False
