"""A campaign's folder: what is being run, and one small file for each finished piece of it."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from kfcore.errors import InputError
from kfcore.files import write_atomically

VERSION = 1
_MANIFEST = "campaign.json"


def digest(value: Any) -> str:
    """A short fingerprint of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def seed_for(*identity: int | str) -> int:
    """A seed that depends on what is fitted, and not on when or where."""
    return int(digest(identity)[:8], 16)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path} is damaged; delete it and run again.")


def _read(path: Path) -> dict[str, Any] | None:
    try:
        document = json.loads(path.read_bytes())
        if document["version"] > VERSION:
            raise InputError(f"{path} comes from a newer kfcore; upgrade kfcore to use it.")
    except (FileNotFoundError, NotADirectoryError):
        return None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path) from error
    return document


def _write(path: Path, **document: Any) -> None:
    text = json.dumps({"version": VERSION, **document}, indent=1, ensure_ascii=False)
    write_atomically(path, text.encode(errors="backslashreplace") + b"\n")


class Ledger:
    """The records of one campaign. `recipe` holds all that its results depend on.

    Every file is written whole or not at all, and any two callers would write the same, so neither
    a kill nor a second caller can spoil the folder. `writes` names the caller's own files, which
    must not replace someone else's. A folder from before a setting existed has its `defaults`.
    """

    def __init__(
        self,
        folder: Path,
        kind: str,
        recipe: Mapping[str, Any],
        *,
        defaults: Mapping[str, Any],
        writes: Iterable[str] = (),
    ) -> None:
        self._folder = folder
        recipe, defaults = json.loads(json.dumps([recipe, defaults]))
        self._stamp = digest([kind, recipe])
        taken = [name for name in writes if os.path.lexists(folder / name)]
        manifest = _read(folder / _MANIFEST)
        if manifest is None:
            if taken:
                raise InputError(f"{folder} already holds a {taken[0]}; choose a new folder.")
            _write(folder / _MANIFEST, kind=kind, recipe=recipe)
            return
        if manifest.get("kind") != kind:
            raise InputError(f"{folder} holds another kind of campaign; choose a new folder.")
        earlier = manifest.get("recipe", {})
        recipe = {n: x for n, x in recipe.items() if n in earlier or x != defaults.get(n)}
        self._stamp = digest([kind, recipe])
        if changed := [
            name for name in {**recipe, **earlier} if recipe.get(name) != earlier.get(name)
        ]:
            raise InputError(
                f"{folder} holds results with other settings ({', '.join(changed)}); "
                f"repeat those in {_MANIFEST} to resume, or choose a new folder."
            )

    def _path(self, name: str) -> Path:
        return self._folder / "records" / f"{name}.json"

    def get(self, name: str) -> dict[str, Any] | None:
        """A record, if this recipe has made it."""
        document = _read(self._path(name))
        if document is None or document.get("recipe") != self._stamp:
            return None
        if document.get("check") != digest(document.get("record")):
            raise _damaged(self._path(name))
        return document["record"]

    def put(self, name: str, record: Mapping[str, Any]) -> None:
        _write(self._path(name), recipe=self._stamp, check=digest(record), record=record)
