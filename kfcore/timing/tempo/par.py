"""Par files as lines, however tempo, tempo2 or a person spelt them."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import is_number, listed, read_lines, to_float, with_e
from kfcore.timing.tempo.keys import look_up

MAX_LINES = 20_000
MAX_KEY_LENGTH = 200
# These begin with a choice of TOAs, and may be repeated.
SELECTIVE = re.compile(r"(SAT|FD\d+)?JUMP|FDJUMPDM|EFAC|EQUAD|TNEF|TNEQ|TNSQ|ECORR")
# These have several values, and may be repeated.
ROWS = ("PHASE", "TOFFSET", "DMOFF")
PAIRS = re.compile(r"(WAVE|IFUNC)\d+")
WORDS = re.compile(
    r"PSR[JB]|UNITS|EPHEM|CLK|BINARY2?|ECL|RAJ|DECJ|K96|PLANET_SHAPIRO|CORRECT_TROPOSPHERE"
    r"|FDJUMPLOG"
)
# Values that leave a key which is not modelled with nothing to do.
_INERT = re.compile(r"[+-]?0*\.?0+([eEdD][+-]?\d+)?|J2000")


@dataclass
class Entry:
    """One line. `selector` picks TOAs, as in `JUMP -f L-wide`."""

    key: str
    value: str
    free: bool = False
    selector: tuple[str, ...] = ()
    where: str = ""

    @property
    def label(self) -> str:
        return " ".join([self.key, *self.selector])

    @property
    def number(self) -> Decimal:
        return Decimal(self.value)

    def __str__(self) -> str:
        return " ".join([self.key, *self.selector, self.value, "1" * self.free]).strip()


@dataclass
class Par:
    """The entries of the file called `name`."""

    name: str
    entries: list[Entry] = field(default_factory=list)
    text: str = ""

    def __contains__(self, key: str) -> bool:
        return self.get(key) is not None

    def get(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.key == key), None)

    def number(self, key: str) -> Decimal:
        """A value, which is zero when absent."""
        require_number(self, key)
        return entry.number if (entry := self.get(key)) else Decimal(0)

    def pop_all(self, pattern: str) -> list[Entry]:
        """Remove and return the entries whose keys match."""
        matches = re.compile(pattern).fullmatch
        popped = [entry for entry in self.entries if matches(entry.key)]
        self.entries = [entry for entry in self.entries if not matches(entry.key)]
        return popped

    def pop(self, key: str) -> Entry | None:
        return next(iter(self.pop_all(re.escape(key))), None)

    def set(self, key: str, value: object, *, free: bool = False) -> None:
        """Add an entry, or change its value."""
        if entry := self.get(key):
            entry.value = str(value)
        else:
            self.entries.append(Entry(key, str(value), free))

    def numbers(self, entry: Entry, words: list[str], n: int) -> list[float]:
        """The first few of an entry's several values."""
        if len(words) < n or not all(map(is_number, words[:n])):
            raise self.fault(entry, f"needs {n} numbers")
        return [to_float(word) for word in words[:n]]

    def fault(self, entry: Entry, problem: str) -> InputError:
        return InputError(f"{entry.where or self.name}: {entry.key} {problem}.")


def read_par(path: Path, notices: list[Notice]) -> Par:
    """The entries that matter, in their usual spelling, and once each unless they add up."""
    lines = read_lines(path, notices)
    if len(lines) > MAX_LINES:
        raise InputError(f"{path.name} has more than {MAX_LINES:,} lines, so is no par file.")
    found: dict[str | int, Entry] = {}
    conflicts: list[str] = []
    repeats: list[str] = []
    ignored: list[str] = []
    for number, line in enumerate(lines, start=1):
        words = line.split("#")[0].split()
        if not words or words[0].upper() in ("C", "CC"):
            continue
        where = f"{path.name}, line {number}"
        if len(words[0]) > MAX_KEY_LENGTH:
            raise InputError(f"{where}: '{words[0][:40]}…' is not a parameter.")
        key, outcome = look_up("par", words[0].upper())
        if key in ("TOA", "TOAS"):
            break  # tempo allows the TOAs to follow.
        if outcome == "warning" and not _is_inert(words[1:]):
            ignored.append(words[0])
        if outcome in ("warning", "no effect"):
            continue
        entry = parse_entry(key, words[1:], where)
        if SELECTIVE.fullmatch(entry.key) or entry.key in ROWS:
            found[number] = entry
            continue
        if earlier := found.get(entry.key):
            (repeats if _same(earlier.value, entry.value) else conflicts).append(entry.key)
        found[entry.key] = entry
    if repeats:
        notices.append(Notice(f"{path.name} repeats {listed(repeats)}; each counts once."))
    if conflicts:
        text = f"{path.name} gives different values for {listed(conflicts)}; the last is used."
        notices.append(Notice(text, "warning"))
    notices += ignoring(ignored, "not modelled here")
    return Par(path.name, list(found.values()), "\n".join(lines))


def ignoring(keys: list[str], reason: str) -> list[Notice]:
    """A warning that names each key, though only the first of a numbered series."""
    series: dict[str, str] = {}
    for key in keys:
        series.setdefault(re.sub(r"\d{2,}$", "", key), key)
    text = f"Ignored, as {reason}: {listed(list(series.values()), most=40)}."
    return [Notice(text, "warning")] * bool(keys)


def _is_inert(words: list[str]) -> bool:
    return bool(words) and all(_INERT.fullmatch(word) for word in words)


def _same(first: str, second: str) -> bool:
    if is_number(first) and is_number(second):
        return abs(Decimal(first) - Decimal(second)) <= abs(Decimal(first)) * Decimal("1e-17")
    return first.upper() == second.upper()


def parse_entry(key: str, words: list[str], where: str) -> Entry:
    entry, fault = Entry(key, "", where=where), Par(where).fault
    if block := re.fullmatch(r"JUMP_?(\d{1,9})", key):
        # tempo numbers the blocks that JUMP commands mark in the tim file.
        numbered = bool(words) and is_number(words[0])
        entry.key, words = "JUMP", ["-tim_jump", str(int(block[1]))] * numbered + words
    if SELECTIVE.fullmatch(entry.key) and words and not is_number(words[0]):
        length = 3 if words[0].upper() in ("MJD", "FREQ") else 2
        entry.selector, words = (words[0].lower(), *words[1:length]), words[length:]
        if len(entry.selector) < length:
            raise fault(entry, "needs more to choose its TOAs by")
        if length == 3 and not all(map(is_number, entry.selector[1:])):
            raise fault(entry, "needs two numbers for its range")
        if "JUMP" in entry.key and not words:
            words = ["0", "1"]
    if key in ("RAJ", "DECJ") and re.match(r"[+-]?\d+ \d\d", " ".join(words)):
        raise fault(entry, "needs colons between its parts")
    if key in ROWS:
        entry.value = " ".join(words)
    elif PAIRS.fullmatch(key):
        if len(words) < 2 or not all(map(is_number, words[:2])):
            raise fault(entry, "needs two numbers")
        entry.value = with_e(" ".join(words[:2]))
    elif words:
        is_numeric = is_number(words[0]) and not WORDS.fullmatch(key)
        entry.value = with_e(words[0]) if is_numeric else words[0]
        entry.free = words[1:2] in (["1"], ["2"], ["Y"])
    return entry


def require_number(par: Par, key: str) -> None:
    """Refuse an entry that is present but is not a number."""
    for entry in par.entries:
        if entry.key == key and not is_number(entry.value):
            raise par.fault(entry, f"needs a number, not '{entry.value[:40]}'")
