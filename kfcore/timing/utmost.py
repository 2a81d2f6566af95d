"""Pulsars from the UTMOST timing release (Lower et al. 2020, arXiv:2002.12481)."""

import re
from pathlib import Path

from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.timing.downloads import DownloadError, NotOnServerError, cache_folder, download
from kfcore.timing.reading import TYPOGRAPHY

RELEASE = "https://raw.githubusercontent.com/Molonglo/TimingDataRelease1/HEAD/"
NAME = re.compile(r"(?:PSR\s*)?J?([0-9]{4}[+-][0-9]{2,4}[A-Z]?)")


def fetch_utmost(name: str, *, base_url: str = RELEASE) -> Path:
    """A folder with the pulsar's par and tim and Molonglo's clock file, downloaded once."""
    match = NAME.fullmatch(name.translate(TYPOGRAPHY).strip().upper())
    if not match:
        raise InputError(f"'{name[:40]}' is not a pulsar's J name, such as J1359-6038.")
    name = f"J{match[1]}"
    folder = cache_folder("utmost") / name
    # Each remote path, and a word that shows its content to be what was asked for.
    sources = {
        f"pulsars/{name}/{name}.par": b"PEPOCH",
        f"pulsars/{name}/{name}.tim": b"FORMAT",
        "clock_file/mo2gps.clk": b"UTC(",
    }
    paths = [folder / Path(source).name for source in sources]
    if all(path.is_file() for path in paths):
        return folder

    contents = []
    for (source, word), path in zip(sources.items(), paths, strict=True):
        try:
            contents.append(download(f"{base_url.rstrip('/')}/{source}"))
        except NotOnServerError as error:
            missing = path.name if contents else f"pulsar called {name}"
            raise InputError(f"The UTMOST release has no {missing}.") from error
        except DownloadError as error:
            raise InputError(f"Cannot fetch {name} from UTMOST, since {error}.") from error
        if word not in contents[-1]:
            raise InputError(f"Cannot fetch {name} from UTMOST: {path.name} is something else.")
    # The par file goes last, so that a folder with one is complete.
    for path, content in reversed(list(zip(paths, contents, strict=True))):
        write_atomically(path, content)
    return folder
