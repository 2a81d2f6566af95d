"""A tim file's commands and flags, applied to its TOAs as each program applies them."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kfcore.data import Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count, is_number, listed, to_float
from kfcore.timing.tempo.arrivals import FIRST_MJD, LAST_MJD, Arrival, Limits
from kfcore.timing.tempo.dialects import Dialect
from kfcore.timing.tempo.keys import look_up
from kfcore.timing.tempo.par import Par, parse_entry


class Command(NamedTuple):
    """INCLUDE and RETURN enclose what an included file holds."""

    key: str
    words: list[str]
    where: str


def obey(
    items: Sequence[Arrival | Command],
    par: Par,
    dialect: Dialect,
    left_out: Counter[str],
    notices: list[Notice],
) -> list[Arrival]:
    """The TOAs that the commands leave, with their errors and offsets set."""
    state = _State(par, dialect, notices)
    for item in items:
        if isinstance(item, Command):
            state.obey(item)
        elif reason := state.add(item):
            left_out[reason] += 1
    state.finish()
    return state.arrivals


def scaled_error(given: float, limits: Limits, dialect: str) -> float:
    """An error in µs after the tim file's commands."""
    if dialect == "tempo":
        scaled = max(limits.efac * math.hypot(given, limits.equad), limits.emin)
        error = limits.sigma or scaled
    elif dialect == "pint":
        error = math.hypot(limits.efac * (limits.sigma or given), limits.equad)
    else:
        error = limits.efac * (limits.sigma or math.hypot(given, limits.equad))
    return max(limits.eset or error, limits.efloor)


def flag_total(toa: Arrival, *flags: str) -> float:
    total = 0.0
    for flag in flags:
        for value in toa.flags[flag].split(" ") if flag in toa.flags else ():
            if not is_number(value):
                raise InputError(f"{toa.where}: the flag -{flag} needs a number.")
            total += to_float(value)
    return total


class _State:
    def __init__(self, par: Par, dialect: Dialect, notices: list[Notice]) -> None:
        self.par, self.dialect, self.notices = par, dialect, notices
        self.arrivals: list[Arrival] = []
        self.limits = Limits()
        self.outer: list[Limits] = []
        self.flags: dict[str, str] = {}
        self.n_jumps = 0
        self.added_pulses = 0.0
        # How many TOAs came before each PHASE command, and its turns.
        self.steps: list[tuple[int, float]] = []
        self.ended = False

    def obey(self, command: Command) -> None:
        key, words, where = command
        if self.ended:
            return
        if key in ("INCLUDE", "RETURN", "END"):
            self._cross_files(command)
        elif key == "JUMP":
            if self.flags.pop("tim_jump", None) is None:
                self.n_jumps += 1
                self.flags["tim_jump"] = str(self.n_jumps)
        elif key == "INFO":
            self.flags["info"] = self.flags["i"] = words[0] if words else ""
        elif key == "MODE":
            self.par.set("MODE", words[0] if words else 1)
        elif key in ("T2EFAC", "T2EQUAD", "GLOBAL_EFAC"):
            self.par.entries.append(parse_entry(key.removeprefix("T2"), words, where))
        elif not words or not is_number(words[0]):
            raise InputError(f"{where}: {key} needs a number.")
        elif key == "PHASE":
            self.steps.append((len(self.arrivals), to_float(words[0])))
        elif key == "TIME":
            self.limits = self.limits._replace(time=self.limits.time + to_float(words[0]))
        elif key == "EFAC" and to_float(words[0]) <= 0:
            raise InputError(f"{where}: EFAC must be positive.")
        else:
            # tempo2 turns a setting off with -1.
            self.limits = self.limits._replace(**{key.lower(): max(to_float(words[0]), 0)})

    def _cross_files(self, command: Command) -> None:
        if command.key == "END":
            self.ended = bool(self.outer) and self.dialect.decides("END") != "tempo2"
            return
        if command.key == "INCLUDE":
            self.outer.append(self.limits)
            fresh, effect = Limits(), "does not reach into {}"
        else:
            fresh, effect = self.outer.pop(), "in {} ends with that file"
        pairs = zip(Limits._fields, self.limits, fresh, strict=True)
        keys = [
            key.upper() for key, old, new in pairs if old != new and old != getattr(Limits(), key)
        ]
        if keys and self.dialect.decides("the reach of commands") == "tempo2":
            text = f"The effect of {listed(keys)} {effect.format(command.words[0])}, as in tempo2."
            into = command.key == "INCLUDE"
            self.notices.append(Notice(text, "warning") if into else Notice(text))
        if self.dialect.name == "tempo2":
            self.limits = fresh

    def add(self, toa: Arrival) -> str | None:
        """Keep a TOA, or say why not."""
        if self.ended:
            return "after END"
        if not FIRST_MJD <= toa.mjd <= LAST_MJD:
            raise InputError(f"{toa.where}: MJD {toa.mjd} is not between 1968 and 2053.")
        if toa.error_us < 0 or toa.frequency_mhz < 0:
            raise InputError(f"{toa.where}: the error or the radio frequency is negative.")
        self.added_pulses += flag_total(toa, "pnadd")
        limits, dialect = self.limits, self.dialect.name
        if limits.equad or limits.sigma or limits.emin or limits.emax:
            self.dialect.decides("how the tim file sets errors")
        toa.given_us, toa.limits = toa.error_us, limits
        toa.error_us = scaled_error(toa.given_us, limits, dialect)
        judged = toa.error_us if dialect == "tempo2" else toa.given_us
        if judged > (limits.emax or math.inf) or (judged < limits.emin and dialect != "tempo"):
            return "by EMIN or EMAX"
        if not limits.fmin <= toa.frequency_mhz <= (limits.fmax or math.inf):
            return "by FMIN or FMAX"

        toa.seconds = limits.time + flag_total(toa, "to", "addsat")
        toa.residual_seconds = flag_total(toa, "radd")
        toa.turns += flag_total(toa, "padd")
        if (
            "padd" in toa.flags
            and abs(toa.turns) >= 1
            and self.dialect.decides("-padd") != "tempo2"
        ):
            toa.whole_turns, toa.turns = math.trunc(toa.turns), math.fmod(toa.turns, 1)
        _add_turns(toa, flag_total(toa, "phase"))
        if toa.flags.get("pn", "nan").lower() != "nan":
            toa.flags["pn"] = toa.flags["pn"].split(" ")[-1]
            toa.pulse_number = round(flag_total(toa, "pn") + self.added_pulses)
        toa.flags |= self.flags
        self.arrivals.append(toa)
        return None

    def finish(self) -> None:
        toas = self.arrivals
        if self.steps and toas:
            for toa, turns in zip(toas, self._phase_steps().tolist(), strict=True):
                _add_turns(toa, turns)
        for toa in toas:
            _check_sizes(toa)
        changed = {
            "The tim file's commands set the error of": sum(t.error_us != t.given_us for t in toas),
            "Applied the tim file's time offsets to": sum(
                bool(t.seconds or t.residual_seconds) for t in toas
            ),
            "Applied the tim file's phase offsets to": sum(
                bool(t.turns or t.whole_turns) for t in toas
            ),
        }
        self.notices += [Notice(f"{what} {count(n, 'TOA')}.") for what, n in changed.items() if n]
        flags = sorted({f"-{flag}" for toa in toas for flag in toa.flags})
        if ignored := [flag for flag in flags if look_up("flag", flag)[1] == "warning"]:
            self.notices.append(Notice(f"Ignored on the TOAs: {listed(ignored)}.", "warning"))

    def _phase_steps(self) -> np.ndarray:
        """The turns that PHASE commands add to each TOA."""
        rows, turns = (np.array(column) for column in zip(*self.steps, strict=True))
        mjd = np.array([float(toa.mjd) for toa in self.arrivals])
        place, starts = np.arange(len(mjd)) + 1.0, rows + 0.5
        if (np.diff(mjd) < -0.01).any() and self.dialect.decides("PHASE") == "tempo2":
            text = "The TOAs are out of order, and tempo2 applies PHASE to all of a later date."
            self.notices.append(self.dialect.remark(text))
            place, starts = mjd, np.where(rows > 0, mjd[rows - 1] + 1 / 86400, 0)
        if (turns % 1).any() and self.dialect.firm and self.dialect.name == "tempo2":
            text = "tempo2 would drop the fraction of a turn in PHASE; it is applied here."
            self.notices.append(Notice(text, "warning"))
        order = np.argsort(starts, kind="stable")
        return np.r_[0, np.cumsum(turns[order])][np.searchsorted(starts[order], place)].round(12)


def _add_turns(toa: Arrival, turns: float) -> None:
    if turns:
        toa.whole_turns += math.trunc(turns)
        toa.turns += math.fmod(turns, 1)


def _check_sizes(toa: Arrival) -> None:
    for what, plausible in (
        ("error", toa.error_us == 0 or 1e-9 <= toa.error_us <= 1e12),
        ("radio frequency", toa.frequency_mhz == 0 or 5 <= toa.frequency_mhz < 1e30),
        ("time offset", abs(toa.seconds) + abs(toa.residual_seconds) < 1e8),
        ("phase offset", abs(toa.turns) + abs(toa.whole_turns) < 1e12),
        ("pulse number", abs(toa.pulse_number or 0) < 1e15),
    ):
        if not plausible:
            unit = "; it must be in MHz" if what == "radio frequency" else ""
            raise InputError(f"{toa.where}: the {what} is of an impossible size{unit}.")
