"""Writing files so that a crash leaves the old version or the new one, never half of either."""

import os
import uuid
from pathlib import Path

from kfcore.errors import InputError


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace `path` with `content`, creating its folder if need be."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from error
