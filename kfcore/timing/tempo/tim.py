"""Tim files as one run of TOAs and commands, without comments and with their includes in place.

PINT's own reader mistakes some FORMAT 1 lines for other layouts, skips lines that it does not
understand, follows any INCLUDE and gives no line numbers.
"""

import re
from collections import Counter
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count, listed, read_lines
from kfcore.timing.tempo.arrivals import FLAG, Arrival, any_format, free_format
from kfcore.timing.tempo.commands import Command, obey
from kfcore.timing.tempo.dialects import Dialect
from kfcore.timing.tempo.includes import Includes
from kfcore.timing.tempo.keys import look_up
from kfcore.timing.tempo.par import Par

MAX_TOAS = 200_000
# tempo2 marks a deleted TOA with an I.
COMMENT = re.compile(r"\s*(#+|(?:[Cc]{1,2}|I)(?=\s|$))")
_DATE = re.compile(r"(?<![\d.])[3-7]\d{4}[.,]\d")


def read_tim(
    path: Path,
    notices: list[Notice],
    *,
    confine_to: Path | None = None,
    par: Par | None = None,
    dialect: Dialect | None = None,
) -> list[Arrival]:
    """The TOAs in the order written. Commands that belong in a par file are added to `par`."""
    reader = _Reader(notices, Includes(path, confine_to))
    reader.read((path,))
    if len(reader.strays) > reader.n_toas:
        raise _not_understood(*reader.strays[0])
    dialect = dialect or Dialect()
    fixed = any(isinstance(item, Arrival) and item.layout != "free" for item in reader.items)
    dialect.settle(fixed_columns=fixed and not reader.format_1)
    arrivals = obey(reader.items, par or Par(""), dialect, reader.left_out, notices)

    left_out = [f"{count(n, 'TOA')} {reason}" for reason, n in reader.left_out.items() if n]
    if not arrivals:
        besides = f", apart from {' and '.join(left_out)}" if left_out else ""
        raise InputError(f"{path.name} holds no TOAs{besides}.")
    notices += reader.includes.notices()
    notices += [Notice(f"Left out {text}.") for text in left_out]
    if strays := reader.strays:
        places = "; ".join(f"'{line.strip()[:40]}' ({where})" for where, line in strays[:3])
        text = f"Skipped {count(len(strays), 'line')} with neither a TOA nor a command: {places}."
        notices.append(Notice(text, "warning"))
    if reader.ignored:
        notices.append(
            Notice(f"Ignored in {path.name}: {listed(reader.ignored, most=20)}.", "warning")
        )
    return arrivals


def _not_understood(where: str, line: str) -> InputError:
    return InputError(
        f"{where}: '{line.strip()[:70]}' is neither a command nor a TOA "
        "(name, MHz, MJD, error in µs, site)."
    )


class _Reader:
    def __init__(self, notices: list[Notice], includes: Includes) -> None:
        self.notices = notices
        self.includes = includes
        self.items: list[Arrival | Command] = []
        self.n_toas = 0
        self.format_1 = False
        self.left_out: Counter[str] = Counter()
        self.ignored: list[str] = []
        self.strays: list[tuple[str, str]] = []

    def read(self, lineage: tuple[Path, ...]) -> None:
        """Read the last of a chain of files, each included by the one before."""
        name = lineage[-1].name
        lines = _without_header(read_lines(lineage[-1], self.notices))
        # To tempo2 a line that begins with C is a comment, but it cannot be meant of every TOA.
        c_comments = any(line[:1] not in "C#" and any_format(line) for line in lines)
        if not c_comments and any(line[:1] == "C" and free_format(line) for line in lines):
            text = f"tempo2 would take every TOA in {name} for a comment, as each begins with C."
            self.notices.append(Notice(f"{text} They are used.", "warning"))
        free = skipping = False
        for number, line in enumerate(lines, start=1):
            if not (words := line.split()):
                continue
            key, where = words[0].upper(), f"{name}, line {number}"
            parse = free_format if free else any_format
            arrival = None if key[0] == "#" else parse(line)
            if not arrival and (mark := COMMENT.match(line)):
                rest = line[mark.end() :]
                if any(parse(text) for text in (rest, rest[1:]) if text):
                    self.left_out["commented out in the tim file"] += 1
            elif line[0] == "C" and (free or key == "C") and (c_comments or not arrival):
                if arrival or free_format(line[len(key) :]):
                    self.left_out["commented out by a C in the first column"] += 1
            elif skipping:
                skipping = key != "NOSKIP"
                if arrival:
                    self.left_out["between SKIP and NOSKIP"] += 1
            elif arrival:
                self._add(arrival, where)
            elif key == "END":
                self.left_out["after END"] += sum(1 for r in lines[number:] if r and parse(r))
                self.items.append(Command(key, [], where))
                break
            elif key in ("SKIP", "NOSKIP"):
                skipping = key == "SKIP"
            elif key == "FORMAT":
                free = words[1:2] == ["1"]
                self.format_1 |= free
            elif key == "INCLUDE" and len(words) > 1:
                wanted = line.split(maxsplit=1)[1].split(" #")[0].strip().strip("\"'")
                found = self.includes.find(wanted, lineage, where)
                self.items.append(Command("INCLUDE", [found.name], where))
                self.read((*lineage, found))
                self.items.append(Command("RETURN", [found.name], where))
            else:
                self._command(key, line, where)

    def _add(self, toa: Arrival, where: str) -> None:
        self.n_toas += 1
        if self.n_toas > MAX_TOAS:
            raise InputError(f"{where}: more than the limit of {MAX_TOAS:,} TOAs.")
        toa.where = where
        self.items.append(toa)

    def _command(self, key: str, line: str, where: str) -> None:
        _, outcome = look_up("tim", key)
        if key == "INCLUDE":
            raise InputError(f"{where}: INCLUDE needs the name of a file.")
        if outcome == "honoured":
            self.items.append(Command(key, line.split(" #")[0].split()[1:], where))
        elif outcome == "warning":
            self.ignored.append(key)
        elif outcome is None:
            # tempo2 skips any such line. One with a date is a damaged TOA, and worth mending.
            if _DATE.search(line) and not FLAG.match(key):
                raise _not_understood(where, line)
            self.strays.append((where, line))


def _without_header(lines: list[str]) -> list[str]:
    """Blank out the parameters that tempo allows between HEAD and TOAS, keeping line numbers."""
    if lines[0].strip().upper() != "HEAD":
        return lines
    marks = (i for i, line in enumerate(lines, start=1) if line.strip().upper() in ("TOA", "TOAS"))
    end = next(marks, 0)
    return [""] * end + lines[end:]
