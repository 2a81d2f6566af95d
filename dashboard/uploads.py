"""From files dropped on the page, in any order and in any number of drops, to a pulsar."""

import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath

from kfcore.archive import is_archive
from kfcore.data import Pulsar
from kfcore.errors import AmbiguousInputError, InputError
from kfcore.loading import read_single
from kfcore.results.saved import Saved, open_saved
from kfcore.timing.examples import PULSAR_SUFFIX
from kfcore.timing.reading import MAX_BYTES, listed
from kfcore.timing.tables.files import README
from kfcore.timing.tempo.toas import read_toas
from kfcore.timing.text import decode

_KINDS = {".par": "par", ".eph": "par", ".tim": "tim", ".toa": "tim", ".clk": "clock"}
# Tempo's own clock files.
_TEMPO_CLOCK = re.compile(r"time(_\w+)?\.dat")
_MOST_BYTES = 3 * MAX_BYTES


class IncompleteError(InputError):
    """More files are needed. Those dropped so far are kept."""


def _kind(name: str) -> str:
    if _TEMPO_CLOCK.fullmatch(name):
        return "clock"
    if name == README:
        return "readme"
    return _KINDS.get(Path(name).suffix.lower(), "other")


def _plain_name(name: str) -> str:
    """Without the folders, in either system's spelling, so that it can lead nowhere else."""
    plain = re.sub(r"[\x00-\x1f:]", "_", PureWindowsPath(name).name)[-120:]
    return plain if plain.strip(".") else "unnamed"


@dataclass(frozen=True)
class Inbox:
    """The files that make up one pulsar. `done` says that they have been read."""

    files: Mapping[str, bytes] = field(default_factory=dict)
    done: bool = False

    def _named(self, kind: str) -> list[str]:
        return [name for name in self.files if _kind(name) == kind]

    def adding(self, dropped: Mapping[str, bytes]) -> "Inbox":
        """Clock files always stay. One pulsar's par or tim never meets another's."""
        new = Inbox({_plain_name(name): content for name, content in dropped.items()})
        kinds = {_kind(name) for name in new.files}
        another = "par" in kinds and self._named("par") not in ([], new._named("par"))
        if kinds == {"readme"}:
            kept = {"clock", "other"}
        elif kinds == {"clock"} or not (self.done or another or "other" in kinds):
            kept = {"clock", "par", "tim"}
        else:
            # A ReadMe describes the tables that follow it, and those of no other catalogue.
            kept = {"clock"} if self.done else {"clock", "readme"}
        files = {name: data for name, data in self.files.items() if _kind(name) in kept}
        files |= new.files
        if sum(map(len, files.values())) > _MOST_BYTES:
            raise InputError(f"Together these files are over {_MOST_BYTES // 10**6} MB.")
        return Inbox(files)

    def read(self, answers: Mapping[str, str]) -> Pulsar | Saved:
        """`answers` settle each `AmbiguousInputError` that has been raised so far."""
        with tempfile.TemporaryDirectory(prefix="kfcore-") as temporary:
            folder = Path(temporary)
            for name, content in self.files.items():
                (folder / name).write_bytes(content)
            if self._named("par") or self._named("tim"):
                par, tim = self._pair(answers)
                return read_toas(folder / par, folder / tim, confine_to=folder)
            if self._named("readme") and not self._named("other"):
                raise IncompleteError("The ReadMe is kept. Now drop the table that it describes.")
            if not self._named("other"):
                raise IncompleteError("The clock file is kept. Now drop the par and tim files.")
            path = folder / _choose(self._named("other"), "file", answers)
            if is_archive(path) and path.suffix.lower() != PULSAR_SUFFIX:
                return open_saved(path)
            return read_single(path, {k: v for k, v in answers.items() if k != "file"})

    def _pair(self, answers: Mapping[str, str]) -> tuple[str, str]:
        pars, tims, others = (self._named(kind) for kind in ("par", "tim", "other"))
        if not (pars and tims):
            missing = "tim" if pars else "par"
            hint = f" {listed(others)} does not end in .{missing}." if others else ""
            raise IncompleteError(
                f"{listed(pars or tims)} is kept. Now drop its {missing} file.{hint}"
            )
        text = "\n".join(decode(self.files[name], name)[0] for name in tims) if tims[1:] else ""
        included = set(map(_plain_name, re.findall(r"(?im)^[ \t]*INCLUDE[ \t]+(\S+)", text)))
        outer = [name for name in tims if name not in included] or tims
        return _choose(pars, "par file", answers), _choose(outer, "tim file", answers)


def _choose(names: list[str], kind: str, answers: Mapping[str, str]) -> str:
    if len(names) == 1 or kind in answers:
        return answers.get(kind, names[0])
    raise AmbiguousInputError(f"Which {kind} is to be read?", kind, {name: name for name in names})
