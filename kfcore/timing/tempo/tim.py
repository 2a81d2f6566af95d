"""Tim files: TOAs, and the commands and flags that act on them.

PINT's own reader mistakes some FORMAT 1 lines for other layouts, skips lines that it does not
understand, follows any INCLUDE and gives no line numbers.
"""

import math
import re
from collections import Counter
from pathlib import Path

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count, is_number, listed, read_lines, to_float
from kfcore.timing.tempo.arrivals import FIRST_MJD, LAST_MJD, Arrival, any_format, free_format
from kfcore.timing.tempo.includes import Includes

MAX_TOAS = 200_000
SETTINGS = {
    "TIME": 0.0, "EFAC": 1.0, "EQUAD": 0.0, "SIGMA": 0.0, "EFLOOR": 0.0,
    "EMIN": 0.0, "EMAX": math.inf, "FMIN": 0.0, "FMAX": math.inf,
}  # fmt: skip
WITHOUT_EFFECT = {"MODE", "TRACK", "PROFILE_DIR"}
UNSUPPORTED = {
    "PHA1", "PHA2", "DITHER", "SIM", "SEARCH", "ZAWGT", "EMAP", "ESET", "GLOBAL_EFAC",
    "T2EFAC", "T2EQUAD", "DMASSPLANET", "OFFSET",
}  # fmt: skip
# tempo2 marks a deleted TOA with an I.
COMMENT = re.compile(r"\s*(#+|(?:[Cc]{1,2}|I)(?=\s|$))")


def read_tim(path: Path, notices: list[Notice], *, confine_to: Path | None = None) -> list[Arrival]:
    """The TOAs of a tim file and those that it includes, in the order written."""
    reader = _Reader(notices, Includes(path, confine_to))
    reader.read((path,))
    left_out = [f"{count(n, 'TOA')} {reason}" for reason, n in reader.left_out.items()]
    if not reader.arrivals:
        besides = f", apart from {' and '.join(left_out)}" if left_out else ""
        raise InputError(f"{path.name} holds no TOAs{besides}.")
    notices += reader.includes.notices()
    notices += [Notice(f"Left out {text}.") for text in left_out]
    notices += [Notice(f"{what} {count(n, 'TOA')}.") for what, n in reader.changed.items() if n]
    if reader.ignored:
        notices.append(Notice(f"Ignored in {path.name}: {listed(reader.ignored)}.", "warning"))
    return reader.arrivals


class _Reader:
    """The state that commands set, which carries into included files."""

    def __init__(self, notices: list[Notice], includes: Includes) -> None:
        self.notices = notices
        self.includes = includes
        self.arrivals: list[Arrival] = []
        self.left_out: Counter[str] = Counter()
        self.changed: Counter[str] = Counter()
        self.ignored: list[str] = []
        self.settings = dict(SETTINGS)
        self.turns = self.added_pulses = 0.0
        self.flags: dict[str, str] = {}
        self.n_jumps = 0

    def read(self, lineage: tuple[Path, ...]) -> None:
        """Read the last of a chain of files, each included by the one before."""
        name, inherited = lineage[-1].name, dict(self.settings)
        lines = read_lines(lineage[-1], self.notices)
        # To tempo2 a line that begins with C is a comment, but it cannot be meant of every TOA.
        c_comments = any(line[:1] not in "C#" and any_format(line) for line in lines)
        if not c_comments and any(line[:1] == "C" and free_format(line) for line in lines):
            text = f"tempo2 would take every TOA in {name} for a comment, as each begins with C."
            self.notices.append(Notice(f"{text} They are used.", "warning"))
        tempo2 = skipping = False
        for number, line in enumerate(lines, start=1):
            if not (words := line.split()):
                continue
            key, where = words[0].upper(), f"{name}, line {number}"
            parse = free_format if tempo2 else any_format
            arrival = None if key[0] == "#" else parse(line)
            if not arrival and (mark := COMMENT.match(line)):
                rest = line[mark.end() :]
                if any(parse(text) for text in (rest, rest[1:]) if text):
                    self.left_out["commented out in the tim file"] += 1
            elif line[0] == "C" and (tempo2 or key == "C") and (c_comments or not arrival):
                if arrival or free_format(line[len(key) :]):
                    self.left_out["commented out by a C in the first column"] += 1
            elif skipping:
                skipping = key != "NOSKIP"
                if arrival:
                    self.left_out["between SKIP and NOSKIP"] += 1
            elif arrival:
                arrival.where = where
                self._add(arrival)
            elif key == "END":
                if n := sum(1 for later in lines[number:] if later and parse(later)):
                    self.left_out["after END"] += n
                break
            elif key in ("SKIP", "NOSKIP"):
                skipping = key == "SKIP"
            elif key == "FORMAT":
                tempo2 = words[1:2] == ["1"]
            elif key == "INCLUDE" and len(words) > 1:
                wanted = line.split(maxsplit=1)[1].split(" #")[0].strip().strip("\"'")
                self.read((*lineage, self.includes.find(wanted, lineage, where)))
            else:
                self._obey(key, words[1:], where, line)
        if tempo2 and len(lineage) > 1:
            self._restore(inherited, name)

    def _restore(self, settings: dict[str, float], name: str) -> None:
        if keys := [key for key in settings if settings[key] != self.settings[key]]:
            text = f"The effect of {listed(keys)} in {name} ends with that file, as in tempo2."
            self.notices.append(Notice(text))
        self.settings = settings

    def _obey(self, key: str, arguments: list[str], where: str, line: str) -> None:
        if key in SETTINGS or key == "PHASE":
            if not arguments or not is_number(arguments[0]):
                raise InputError(f"{where}: {key} needs a number.")
            value = to_float(arguments[0])
            if key == "PHASE":
                self.turns += value
            elif key == "TIME":
                self.settings[key] += value
            else:
                self.settings[key] = value
        elif key == "JUMP":
            if self.flags.pop("tim_jump", None) is None:
                self.n_jumps += 1
                self.flags["tim_jump"] = str(self.n_jumps)
        elif key == "INFO" and arguments:
            self.flags["info"] = self.flags["i"] = arguments[0]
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
        if len(self.arrivals) >= MAX_TOAS:
            raise InputError(f"{toa.where}: more than the limit of {MAX_TOAS:,} TOAs.")
        self.added_pulses += _flag_total(toa, "pnadd")
        settings, given = self.settings, toa.error_us
        if not (
            settings["EMIN"] <= given <= (settings["EMAX"] or math.inf)
            and settings["FMIN"] <= toa.frequency_mhz <= (settings["FMAX"] or math.inf)
        ):
            self.left_out["by EMIN, EMAX, FMIN or FMAX"] += 1
            return
        scaled = math.hypot(settings["EFAC"] * (settings["SIGMA"] or given), settings["EQUAD"])
        toa.error_us = max(scaled, settings["EFLOOR"])
        toa.seconds = settings["TIME"] + _flag_total(toa, "to", "addsat", "radd")
        toa.turns += self.turns + _flag_total(toa, "padd", "phase")
        if toa.flags.get("pn", "nan").lower() != "nan":
            toa.flags["pn"] = toa.flags["pn"].split(" ")[-1]
            toa.pulse_number = round(_flag_total(toa, "pn") + self.added_pulses)
        _check_sizes(toa)
        if _flag_total(toa, "dmo", "ddm"):
            self.ignored.append("the DM corrections of single TOAs")
        self.changed["The tim file's commands set the error of"] += toa.error_us != given
        self.changed["Applied the tim file's time offsets to"] += toa.seconds != 0
        self.changed["Applied the tim file's phase offsets to"] += toa.turns != 0
        toa.flags |= self.flags
        self.arrivals.append(toa)


def _flag_total(toa: Arrival, *flags: str) -> float:
    total = 0.0
    for flag in flags:
        for value in toa.flags[flag].split(" ") if flag in toa.flags else ():
            if not is_number(value):
                raise InputError(f"{toa.where}: the flag -{flag} needs a number.")
            total += to_float(value)
    return total


def _check_sizes(toa: Arrival) -> None:
    for what, plausible in (
        ("error", toa.error_us == 0 or 1e-9 <= toa.error_us <= 1e12),
        ("radio frequency", toa.frequency_mhz == 0 or toa.frequency_mhz >= 5),
        ("time offset", abs(toa.seconds) < 1e8),
        ("phase offset", abs(toa.turns) < 1e12),
        ("pulse number", abs(toa.pulse_number or 0) < 1e15),
    ):
        if not plausible:
            unit = "; it must be in MHz" if what == "radio frequency" else ""
            raise InputError(f"{toa.where}: the {what} is of an impossible size{unit}.")
