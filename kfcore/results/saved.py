"""Saving results, opening them again, and the history of them under KFCORE_HOME."""

import os
import re
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from kfcore import environment
from kfcore.archive import by_name, read_archive, read_summary, to_archive
from kfcore.data import DATA_TYPES
from kfcore.errors import InputError
from kfcore.files import write_atomically
from kfcore.likelihood.track import Band, Estimate, Track
from kfcore.models import all_models
from kfcore.models.model import Ridge
from kfcore.parameters import Parameter, State
from kfcore.priors import Prior
from kfcore.results.comparison import Comparison
from kfcore.results.glitches import FittedGlitch, FittedRecovery
from kfcore.results.look import LOOK_TYPES, Look
from kfcore.results.old_formats import RESULT_V1
from kfcore.results.posterior import Posterior
from kfcore.results.result import Envelope, Result
from kfcore.settings import AbsentModel, Settings

SUFFIX = ".kfrun"
_KIND = "saved result"

Saved = Result | Comparison | Look


def _settings(model: str, priors: dict[str, Prior], **fields: Any) -> Settings:
    if model in all_models():
        # The model's author may have changed its parameters since.
        with suppress(InputError):
            return Settings(model=model, priors=priors, **fields)
    return Settings(model=AbsentModel(model), priors=priors, **fields)


# These names, and their fields, are the file format. Renaming one needs a migration.
_TYPES = (Band, Envelope, Estimate, Parameter, Posterior, Prior, Result, Ridge, State, Track)
_LATER_TYPES = (*LOOK_TYPES, Comparison, FittedGlitch, FittedRecovery)
_MAKERS = {**by_name(*DATA_TYPES, *_TYPES, *_LATER_TYPES), "Settings": _settings}


def to_bytes(result: Saved) -> bytes:
    return to_archive(result, kind=_KIND, summary={"created": result.created, **result.to_dict()})


def save_result(result: Saved, path: str | os.PathLike[str]) -> None:
    """Write a fit, a comparison or a look to one file, atomically."""
    write_atomically(Path(path), to_bytes(result))


def open_saved(path: str | os.PathLike[str]) -> Saved:
    """Read a fit, a comparison or a look that this or any earlier version saved."""
    result = read_archive(Path(path), kind=_KIND, makers=_MAKERS, makers_v1=RESULT_V1)
    if not isinstance(result, Saved):
        raise InputError(f"{Path(path).name} is damaged: it holds no result.")
    return result


def open_result(path: str | os.PathLike[str]) -> Result:
    """The same, where only a single fit will do."""
    if not isinstance(result := open_saved(path), Result):
        kind = type(result).__name__.lower()
        raise InputError(f"{Path(path).name} holds a {kind}, not a fit; kfcore show prints it.")
    return result


def safe_name(name: str) -> str:
    """A pulsar's name as part of a file name."""
    return re.sub(r"[^\w+.-]+", "_", name).strip("._")[:60] or "pulsar"


def history_folder() -> Path:
    return environment.home() / "runs"


def keep(result: Result | Look, folder: Path | None = None) -> Path:
    """Add a result to the history, or to one that is kept in another folder."""
    stamp = re.sub(r"[-:.]", "", result.created.partition("+")[0])
    names = map(safe_name, (result.data.name, result.settings.model))
    words = stamp, *names, uuid.uuid4().hex[:6]
    path = (folder or history_folder()) / ("_".join(words) + SUFFIX)
    save_result(result, path)
    return path


class Entry(NamedTuple):
    """A file in the history, with its summary or the reason that it cannot be read."""

    path: Path
    summary: dict[str, Any]
    error: str | None = None


def history(most: int = 200, folder: Path | None = None) -> list[Entry]:
    """The latest saved runs, newest first."""
    entries = []
    for path in sorted((folder or history_folder()).glob(f"*{SUFFIX}"), reverse=True)[:most]:
        try:
            entries.append(Entry(path, read_summary(path, kind=_KIND)))
        except InputError as error:
            entries.append(Entry(path, {}, str(error)))
    return entries
