"""Tim files: tempo2's FORMAT 1 and the Princeton, Parkes and ITOA layouts, with their commands.

PINT's own reader mistakes some FORMAT 1 lines for other layouts, skips lines that it does not
understand, follows any INCLUDE and gives no line numbers.
"""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count, is_number, listed, read_lines, to_float, with_e

MAX_TOAS = 200_000
MAX_FILES = 2000
# From 1968 to the end of DE421.
FIRST_MJD, LAST_MJD = 39_856, 71_000
# Princeton files may count days from here.
PRINCETON_ORIGIN = 39_126

SETTINGS = {
    "EFAC": 1.0, "EQUAD": 0.0, "SIGMA": 0.0,
    "EMIN": 0.0, "EMAX": math.inf, "FMIN": 0.0, "FMAX": math.inf,
}  # fmt: skip
WITHOUT_EFFECT = {"MODE", "TRACK"}
UNSUPPORTED = {
    "PHA1", "PHA2", "DITHER", "SIM", "SEARCH", "ZAWGT", "EFLOOR", "ESET", "GLOBAL_EFAC",
    "T2EFAC", "T2EQUAD", "PROFILE_DIR", "DMASSPLANET", "OFFSET",
}  # fmt: skip
FLAG = re.compile(r"-+[A-Za-z_]")


@dataclass(slots=True)
class Arrival:
    """One TOA. `seconds` and `turns` are the offsets that commands and flags add to it."""

    mjd: Decimal
    frequency_mhz: float
    error_us: float
    site: str
    flags: dict[str, str] = field(default_factory=dict)
    turns: float = 0.0
    seconds: float = 0.0
    pulse_number: int | None = None
    where: str = ""


def read_tim(path: Path, notices: list[Notice], *, confine_to: Path | None = None) -> list[Arrival]:
    """The TOAs of a tim file and those that it includes, in the order written."""
    reader = _Reader(notices, confine_to)
    reader.read(path, parents=())
    if not reader.arrivals:
        raise InputError(f"{path.name} holds no TOAs.")
    for reason, n in reader.left_out.items():
        notices.append(Notice(f"Left out {count(n, 'TOA')} {reason}."))
    if reader.ignored:
        notices.append(Notice(f"Ignored in {path.name}: {listed(reader.ignored)}.", "warning"))
    return reader.arrivals


class _Reader:
    """The state that commands set, which carries into and out of included files."""

    def __init__(self, notices: list[Notice], confine_to: Path | None) -> None:
        self.notices = notices
        self.confine_to = confine_to
        self.arrivals: list[Arrival] = []
        self.left_out: Counter[str] = Counter()
        self.ignored: list[str] = []
        self.settings = dict(SETTINGS)
        self.offsets = {"TIME": 0.0, "PHASE": 0.0, "pnadd": 0.0}
        self.flags: dict[str, str] = {}
        self.n_jumps = 0
        self.n_files = 0

    def read(self, path: Path, *, parents: tuple[Path, ...]) -> None:
        free_format = skipping = False
        for number, line in enumerate(read_lines(path, self.notices), start=1):
            words = line.split()
            if not words:
                continue
            key, where = words[0].upper(), f"{path.name}, line {number}"
            if key.startswith("#") or line.startswith("C "):
                if _free_format(line.lstrip()[1:]):
                    self.left_out["commented out in the tim file"] += 1
                continue
            arrival = _free_format(line) if free_format else _any_format(line)
            if skipping:
                skipping = key != "NOSKIP"
                if arrival:
                    self.left_out["between SKIP and NOSKIP"] += 1
            elif arrival:
                arrival.where = where
                self._add(arrival)
            elif key == "END":
                return
            elif key in ("SKIP", "NOSKIP"):
                skipping = key == "SKIP"
            elif key == "FORMAT":
                free_format = words[1:2] == ["1"]
            elif key == "INCLUDE" and len(words) > 1:
                lineage = (*parents, path.resolve())
                self.read(self._included(path, line, where, lineage), parents=lineage)
            elif key not in ("C", "CC"):
                self._obey(key, words[1:], where, line)

    def _included(self, path: Path, line: str, where: str, lineage: tuple[Path, ...]) -> Path:
        name = line.split(maxsplit=1)[1].split(" #")[0].strip().strip("\"'")
        target = path.parent / name.replace("\\", "/")
        try:
            if self.confine_to and not target.resolve().is_relative_to(self.confine_to.resolve()):
                raise InputError(f"{where}: INCLUDE {name} points outside the files given.")
            # Files that are dropped in together lose their folders.
            if not target.is_file() and self.confine_to:
                target = self.confine_to / target.name
                if not target.resolve().is_relative_to(self.confine_to.resolve()):
                    raise InputError(f"{where}: INCLUDE {name} points outside the files given.")
            found = target.is_file()
        except (OSError, RuntimeError) as error:
            raise InputError(f"{where}: cannot follow INCLUDE {name[:60]}.") from error
        if not found:
            raise InputError(f"{where}: the included file {name} is missing.")
        if target.resolve() in lineage:
            raise InputError(f"{where}: {name} includes itself.")
        self.n_files += 1
        if self.n_files > MAX_FILES or len(lineage) > 20:
            raise InputError(f"{where}: too many files are included.")
        return target

    def _obey(self, key: str, arguments: list[str], where: str, line: str) -> None:
        if key in SETTINGS or key in ("TIME", "PHASE"):
            if not arguments or not is_number(arguments[0]):
                raise InputError(f"{where}: {key} needs a number.")
            if key in SETTINGS:
                self.settings[key] = to_float(arguments[0])
            else:
                self.offsets[key] += to_float(arguments[0])
        elif key == "JUMP":
            if self.flags.pop("tim_jump", None) is None:
                self.n_jumps += 1
                self.flags["tim_jump"] = str(self.n_jumps)
        elif key == "INFO" and arguments:
            self.flags["info"] = arguments[0]
        elif key in UNSUPPORTED:
            self.ignored.append(key)
        elif key not in WITHOUT_EFFECT:
            raise InputError(
                f"{where}: '{line.strip()[:70]}' is neither a command nor a TOA "
                "(name, MHz, MJD, error in µs, site)."
            )

    def _add(self, toa: Arrival) -> None:
        if not FIRST_MJD <= toa.mjd <= LAST_MJD:
            raise InputError(f"{toa.where}: MJD {toa.mjd} is not between 1968 and 2053.")
        if toa.error_us < 0 or toa.frequency_mhz < 0:
            raise InputError(f"{toa.where}: the error or the radio frequency is negative.")
        if len(self.arrivals) + self.left_out.total() >= MAX_TOAS:
            raise InputError(f"{toa.where}: more than the limit of {MAX_TOAS:,} TOAs.")
        self.offsets["pnadd"] += _flag_value(toa, "pnadd")
        limits = self.settings
        if not (
            limits["EMIN"] <= toa.error_us <= (limits["EMAX"] or math.inf)
            and limits["FMIN"] <= toa.frequency_mhz <= (limits["FMAX"] or math.inf)
        ):
            self.left_out["by EMIN, EMAX, FMIN or FMAX"] += 1
            return
        toa.error_us = math.hypot(
            limits["EFAC"] * (limits["SIGMA"] or toa.error_us), limits["EQUAD"]
        )
        toa.seconds = self.offsets["TIME"] + _flag_value(toa, "to") + _flag_value(toa, "addsat")
        toa.turns += self.offsets["PHASE"] + _flag_value(toa, "padd") + _flag_value(toa, "phase")
        if toa.flags.get("pn", "nan").lower() != "nan":
            toa.pulse_number = round(_flag_value(toa, "pn") + self.offsets["pnadd"])
        if "ddm" in toa.flags and _flag_value(toa, "ddm"):
            self.ignored.append("the DM corrections of single TOAs")
        toa.flags |= self.flags
        self.arrivals.append(toa)


def _flag_value(toa: Arrival, flag: str) -> float:
    if flag not in toa.flags:
        return 0.0
    if not is_number(toa.flags[flag]):
        raise InputError(f"{toa.where}: the flag -{flag} needs a number.")
    return to_float(toa.flags[flag])


def _arrival(mjd: str, frequency: str, error: str, site: str) -> Arrival | None:
    mjd, frequency, error, site = mjd.strip(), frequency.strip(), error.strip(), site.strip()
    if frequency.lower() == "inf":
        frequency = "0"
    if not (site and is_number(mjd) and is_number(frequency) and is_number(error)):
        return None
    return Arrival(Decimal(with_e(mjd)), to_float(frequency), to_float(error), site.lower())


def _free_format(line: str) -> Arrival | None:
    words = line.split(" #")[0].split()
    if len(words) < 5 or FLAG.match(words[4]) or (is_number(words[4]) and len(words[4]) > 1):
        return None
    toa = _arrival(words[2], words[1], words[3], words[4])
    if toa:
        toa.flags["name"] = words[0]
        for word, following in zip(words[5:], [*words[6:], ""], strict=False):
            if FLAG.match(word):
                toa.flags[word.lstrip("-").lower()] = "" if FLAG.match(following) else following
    return toa


def _princeton(line: str) -> Arrival | None:
    if line[1:2] != " " or "." not in line[24:44] or re.search("[A-Za-z@]", line[44:78]):
        return None
    toa = _arrival(line[24:44], line[15:24], line[44:53].strip() or "0", line[0])
    if toa and toa.mjd < FIRST_MJD:
        toa.mjd += PRINCETON_ORIGIN
    if toa and line[68:78].strip():
        toa.flags["ddm"] = line[68:78].strip()
    return toa


def _parkes(line: str) -> Arrival | None:
    phase = line[55:63].strip() or "0"
    if line[0] != " " or line[41:42] != "." or not is_number(phase):
        return None
    toa = _arrival(line[34:55], line[25:34], line[63:71], line[79:80])
    if toa:
        toa.turns = to_float(phase)
    return toa


def _itoa(line: str) -> Arrival | None:
    if line[14:15] != "." or not line[57:59].isalpha():
        return None
    toa = _arrival(line[9:28], line[34:45], line[28:34], line[57:59])
    if toa and line[45:55].strip():
        toa.flags["ddm"] = line[45:55].strip()
    return toa


def _any_format(line: str) -> Arrival | None:
    return _princeton(line) or _parkes(line) or _itoa(line) or _free_format(line)
