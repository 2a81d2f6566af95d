"""Finding the files that a tim file's INCLUDE commands name."""

import os
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import MAX_BYTES, count, listed

MAX_FILES = 2000
MAX_DEPTH = 20


class Includes:
    """The files that `root` draws in. With `confine_to`, only that folder is ever looked in."""

    def __init__(self, root: Path, confine_to: Path | None) -> None:
        self.root = root
        self.confine_to = confine_to
        self.names: list[str] = []
        self.flattened: dict[Path, str] = {}
        self.n_bytes = 0

    def find(self, name: str, lineage: tuple[Path, ...], where: str) -> Path:
        """The file that the last of `lineage` calls `name`."""
        shown = name[:80]
        try:
            target = self._search(name.replace("\\", "/"), lineage[-1].parent, where)
            circular = target is not None and any(map(target.samefile, lineage))
        except (OSError, RuntimeError) as error:
            raise InputError(f"{where}: cannot follow INCLUDE {shown}.") from error
        if target is None:
            absent = "is not among the files given" if self.confine_to else "is missing"
            raise InputError(f"{where}: the included file {shown} {absent}.")
        if circular:
            raise InputError(f"{where}: {shown} includes itself.")
        self.names.append(name)
        self.n_bytes += target.stat().st_size
        if len(self.names) > MAX_FILES or len(lineage) > MAX_DEPTH:
            raise InputError(f"{where}: too many files are included.")
        if self.n_bytes > MAX_BYTES:
            limit = f"{MAX_BYTES // 10**6} MB"
            raise InputError(f"{where}: the included files are over the limit of {limit}.")
        return target

    def notices(self) -> list[Notice]:
        texts = []
        if self.names:
            texts.append(f"Included {count(len(self.names), 'tim file')}: {listed(self.names)}.")
        if self.flattened:
            names = listed(list(self.flattened.values()))
            texts.append(f"Found by file name alone, among the files given: {names}.")
        return [Notice(text) for text in texts]

    def _search(self, name: str, folder: Path, where: str) -> Path | None:
        # tempo2 starts from the including file, and tempo from where it is run.
        for start in (folder, self.root.parent):
            if self._is_available(start / name):
                return start / name
        # Files that are dropped in together lose their folders.
        if self.confine_to and self._is_available(target := self.confine_to / Path(name).name):
            earlier = self.flattened.setdefault(target, name)
            if Path(earlier) != Path(name):
                raise InputError(
                    f"{where}: {earlier[:80]} and {name[:80]} cannot be told apart without their "
                    "folders; rename one."
                )
            return target
        return None

    def _is_available(self, path: Path) -> bool:
        if self.confine_to:
            # By spelling first, so that no message depends on what lies outside; then by links.
            for locate in (os.path.abspath, os.path.realpath):
                if not Path(locate(path)).is_relative_to(locate(self.confine_to)):
                    return False
        return path.is_file()
