"""Immutable values on disk: a zip of one JSON document and its arrays, with no pickle.

Only the types that the caller lists are ever constructed, so a file cannot run code.
"""

import dataclasses
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from kfcore.errors import InputError

VERSION = 2
_DOCUMENT = "kfcore.json"
# zipfile raises RuntimeError where a flipped bit claims encryption or an unknown compression,
# and NumPy raises MemoryError where it claims a vast array.
_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, KeyError, MemoryError, RuntimeError, TypeError,
    ValueError,
)  # fmt: skip
# Room for the most TOAs that are read, twice over, with hundreds of timing parameters.
_MOST_BYTES = 2 * 10**9

Makers = Mapping[str, Callable[..., Any]]


def by_name(*types: type) -> Makers:
    return {cls.__name__: cls for cls in types}


def to_archive(value: Any, *, kind: str, summary: Mapping[str, Any]) -> bytes:
    """`summary` is for listings and for people, and is not read back into the value."""
    # By identity, so that an array which several parts share is stored once.
    arrays: dict[int, tuple[str, np.ndarray]] = {}

    def encode(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return {"$array": arrays.setdefault(id(item), (f"{len(arrays)}.npy", item))[0]}
        if dataclasses.is_dataclass(item):
            fields = {f.name: getattr(item, f.name) for f in dataclasses.fields(item)}
            return {"$type": type(item).__name__, **encode(fields)}
        if hasattr(item, "_asdict"):
            return {"$type": type(item).__name__, **encode(item._asdict())}
        if isinstance(item, Mapping):
            return {key: encode(entry) for key, entry in item.items()}
        if isinstance(item, tuple | list):
            return [encode(entry) for entry in item]
        return item.item() if isinstance(item, np.generic) else item

    document = {"kind": kind, "version": VERSION, "summary": summary, "value": encode(value)}
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_DOCUMENT, json.dumps(document, indent=1, ensure_ascii=False))
        for name, array in arrays.values():
            with archive.open(name, "w") as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def is_archive(path: Path) -> bool:
    """Whether a file is one of ours, whatever its name, and even if it was cut short."""
    try:
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    return start.startswith(b"PK") and _DOCUMENT.encode() in start


@contextmanager
def _opened(path: Path, kind: str) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"{path.name} unpacks to more than {_MOST_BYTES // 10**6} MB.")
            document = json.loads(archive.read(_DOCUMENT))
            if document["kind"] != kind:
                raise InputError(f"{path.name} holds a {document['kind']}, not a {kind}.")
            if document["version"] > VERSION:
                raise InputError(
                    f"{path.name} has format version {document['version']}, and this kfcore reads "
                    f"up to {VERSION}; upgrade kfcore to open it."
                )
            yield archive, document
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except _DAMAGE as error:
        raise InputError(f"{path.name} is damaged, or is not a kfcore {kind} ({error}).") from error


def read_summary(path: Path, *, kind: str) -> dict[str, Any]:
    with _opened(path, kind) as (_, document):
        return dict(document["summary"])


def read_archive(path: Path, *, kind: str, makers: Makers, makers_v1: Makers) -> Any:
    """`makers` builds each type from its fields, unless a file of version 1 needs another way."""
    with _opened(path, kind) as (archive, document):
        known = {**makers, **(makers_v1 if document["version"] == 1 else {})}

        def decode(item: Any) -> Any:
            if isinstance(item, list):
                return tuple(decode(entry) for entry in item)
            if not isinstance(item, dict):
                return item
            if "$array" in item:
                return np.load(io.BytesIO(archive.read(item["$array"])), allow_pickle=False)
            fields = {key: decode(entry) for key, entry in item.items() if key != "$type"}
            return known[item["$type"]](**fields) if "$type" in item else fields

        try:
            return decode(document["value"])
        except InputError as error:
            raise InputError(f"{path.name} is damaged: {error}") from error
