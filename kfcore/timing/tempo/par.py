"""Par files as lines, however tempo, tempo2 or a person spelt them."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import is_number, listed, read_lines, with_e

MAX_LINES = 20_000
MAX_KEY_LENGTH = 200
SYNONYMS = {
    "PSR": "PSRJ", "RA": "RAJ", "DEC": "DECJ", "F": "F0", "P": "P0", "PDOT": "P1",
    "CLOCK": "CLK", "SOLARN0": "NE_SW", "NE1AU": "NE_SW", "E": "ECC", "XDOT": "A1DOT",
    "LAMBDA": "ELONG", "BETA": "ELAT", "PMLAMBDA": "PMELONG", "PMBETA": "PMELAT", "FB": "FB0",
    "STIG": "STIGMA", "VARSIGMA": "STIGMA", "DTHETA": "DTH", "T2EFAC": "EFAC", "T2EQUAD": "EQUAD",
    "TNECORR": "ECORR", "NHARM": "NHARMS",
    **{key: f"{key}_1" for key in ("GLEP", "GLPH", "GLF0", "GLF1", "GLF2", "GLF0D", "GLTD")},
}  # fmt: skip
# These begin with a choice of TOAs, and may be repeated.
SELECTIVE = re.compile(r"JUMP|EFAC|EQUAD|TNEF|TNEQ|ECORR|DMJUMP|FDJUMP\w*|FD\d+JUMP")
PAIRS = re.compile(r"(WAVE|IFUNC)\d+")
WORDS = re.compile(
    r"PSR[JB]|UNITS|EPHEM|CLK|BINARY2?|ECL|RAJ|DECJ|K96|PLANET_SHAPIRO|CORRECT_TROPOSPHERE"
)
# Records of the last fit, conventions that matter below 100 ns, and models of the noise that is
# to be measured here or of wideband DMs: none changes a residual.
WITHOUT_EFFECT = re.compile(
    r"NITS|NTOA|CHI2R?|MODE|INFO|NPRNT|IBOOT|TZR\w+|PHOFF|TIMEEPH|T2CMETHOD|DILATEFREQ|DMDATA|DMRES"
    r"|DMEFAC|DMEQUAD|DMJUMP|DMX|DMX(EP|F1|F2)_\d+|RNAMP|RNIDX|TN(RED|DM|CHROM|SW|SUBTRACT)\w*"
    r"|EPHEM_FILE|PLANET_SHAPIRO2|DMOFF|CONSTRAIN|_[DC]M"
    # The pulsar catalogue's descriptions.
    r"|S\d+G?|W[15]0|DIST\w*|TYPE|ASSOC|SURVEY|SPINDX|TAU_SC|RM|NGLT|BINCOMP|G[LB]"
)


@dataclass
class Entry:
    """One line. `selector` picks TOAs, as in `JUMP -f L-wide`."""

    key: str
    value: str
    free: bool = False
    selector: tuple[str, ...] = ()
    line: int = 0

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

    def fault(self, entry: Entry, problem: str) -> InputError:
        where = f"{self.name}, line {entry.line}" if entry.line else self.name
        return InputError(f"{where}: {entry.key} {problem}.")


def read_par(path: Path, notices: list[Notice]) -> Par:
    """The entries that matter, once each."""
    par = Par(path.name)
    lines = read_lines(path, notices)
    if len(lines) > MAX_LINES:
        raise InputError(f"{path.name} has more than {MAX_LINES:,} lines, so is no par file.")
    found: dict[tuple[str, ...], Entry] = {}
    conflicts: list[str] = []
    repeats: list[str] = []
    for number, line in enumerate(lines, start=1):
        words = line.split("#")[0].split()
        if not words or words[0].upper() in ("C", "CC"):
            continue
        key = SYNONYMS.get(words[0].upper(), words[0].upper())
        if WITHOUT_EFFECT.fullmatch(key):
            continue
        if len(key) > MAX_KEY_LENGTH:
            raise InputError(f"{path.name}, line {number}: '{key[:40]}…' is not a parameter.")
        entry = _entry(par, Entry(key, "", line=number), words[1:])
        if earlier := found.get((entry.key, *entry.selector)):
            (repeats if _same(earlier.value, entry.value) else conflicts).append(entry.key)
        found[(entry.key, *entry.selector)] = entry
    if repeats:
        notices.append(Notice(f"{path.name} repeats {listed(repeats)}; each counts once."))
    if conflicts:
        text = f"{path.name} gives different values for {listed(conflicts)}; the last is used."
        notices.append(Notice(text, "warning"))
    par.entries = list(found.values())
    return par


def _same(first: str, second: str) -> bool:
    if is_number(first) and is_number(second):
        return abs(Decimal(first) - Decimal(second)) <= abs(Decimal(first)) * Decimal("1e-17")
    return first.upper() == second.upper()


def _entry(par: Par, entry: Entry, words: list[str]) -> Entry:
    if block := re.fullmatch(r"JUMP_?(\d+)", entry.key):
        # tempo numbers the blocks that JUMP commands mark in the tim file.
        numbered = bool(words) and is_number(words[0])
        entry.key, words = "JUMP", ["-tim_jump", str(int(block[1]))] * numbered + words
    if SELECTIVE.fullmatch(entry.key) and words and not is_number(words[0]):
        length = 3 if words[0].upper() in ("MJD", "FREQ") else 2
        entry.selector, words = (words[0].lower(), *words[1:length]), words[length:]
        if length == 3 and not all(map(is_number, entry.selector[1:])):
            raise par.fault(entry, "needs two numbers for its range")
        if entry.key == "JUMP" and not words and len(entry.selector) == length:
            words = ["0"]
    if entry.key in ("RAJ", "DECJ") and re.match(r"[+-]?\d+ \d\d", " ".join(words)):
        raise par.fault(entry, "needs colons between its parts")
    if PAIRS.fullmatch(entry.key):
        if len(words) < 2 or not all(map(is_number, words[:2])):
            raise par.fault(entry, "needs two numbers")
        entry.value = with_e(" ".join(words[:2]))
    elif words:
        is_numeric = is_number(words[0]) and not WORDS.fullmatch(entry.key)
        entry.value = with_e(words[0]) if is_numeric else words[0]
        entry.free = words[1:2] in (["1"], ["2"], ["Y"])
    return entry


def require_number(par: Par, key: str) -> None:
    """Refuse an entry that is present but is not a number."""
    for entry in par.entries:
        if entry.key == key and not is_number(entry.value):
            raise par.fault(entry, f"needs a number, not '{entry.value[:40]}'")
