"""Pulsars from the UTMOST timing release (Lower et al. 2020, arXiv:2002.12481)."""

import re
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.downloads import DownloadError, NotOnServerError, cached, download, keep
from kfcore.timing.reading import TYPOGRAPHY

RELEASE = "https://raw.githubusercontent.com/Molonglo/TimingDataRelease1/HEAD/"
NAME = re.compile(r"(?:PSR\s*)?J?([0-9]{4}[+-][0-9]{2,4}[A-Z]?)")


def fetch_utmost(
    name: str, notices: list[Notice] | None = None, *, base_url: str = RELEASE
) -> Path:
    """A folder with the pulsar's par and tim and Molonglo's clock file, downloaded once."""
    match = NAME.fullmatch(name.translate(TYPOGRAPHY).strip().upper())
    if not match:
        raise InputError(f"'{name[:40]}' is not a pulsar's J name, such as J1359-6038.")
    name = f"J{match[1]}"
    kind = f"utmost/{name}"
    # Each remote path, and a word that shows its content to be what was asked for.
    sources = {
        f"pulsars/{name}/{name}.par": b"PEPOCH",
        f"pulsars/{name}/{name}.tim": b"FORMAT",
        "clock_file/mo2gps.clk": b"UTC(",
    }
    kept = cached(kind)
    if all(Path(source).name in kept for source in sources):
        return kept[f"{name}.par"].parent

    contents: dict[str, bytes] = {}
    try:
        for source, word in sources.items():
            file = Path(source).name
            contents[file] = download(f"{base_url.rstrip('/')}/{source}")
            if word not in contents[file]:
                raise DownloadError(f"{file} is something else")
        # The par file goes last, so that a folder with one is complete.
        for file, content in reversed(contents.items()):
            path = keep(kind, file, content, [] if notices is None else notices)
    except NotOnServerError as error:
        missing = file if contents else f"pulsar called {name}"
        raise InputError(f"The UTMOST release has no {missing}.") from error
    except DownloadError as error:
        raise InputError(f"Cannot fetch {name} from UTMOST, since {error}.") from error
    return path.parent
