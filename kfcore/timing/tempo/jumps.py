"""Offsets to groups of TOAs: the par file's JUMP, TOFFSET and PHASE, and the tim file's blocks."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from kfcore.data import Array, Notice
from kfcore.errors import InputError
from kfcore.timing.reading import count, listed
from kfcore.timing.tempo.arrivals import BARYCENTRE
from kfcore.timing.tempo.choosing import Chooser
from kfcore.timing.tempo.par import Entry, Par, require_number

MAX_JUMPS = 500


@dataclass(eq=False)
class Jump:
    """`column` weights each TOA. A jump `at_site` is already in the sites' times.

    `selector` is how to write it out, and is empty if no choice of TOAs describes it.
    """

    column: Array
    selector: tuple[str, ...]
    at_site: bool
    seconds: float = 0.0
    free: bool = False

    @property
    def unknown(self) -> bool:
        return self.free and not self.seconds


def pop_jumps(par: Par, chooser: Chooser, notices: list[Notice]) -> dict[str, Jump]:
    """The jumps by name. Offsets to the sites' times, and whole turns, go into the TOAs."""
    _shift_times(par, chooser, notices)
    _add_turns(par, chooser, notices)
    for key in ("JUMP", "SATJUMP"):
        require_number(par, key)
    entries = par.pop_all("(SAT)?JUMP")
    entries += _implied(par, entries, chooser, notices)
    if len(entries) > MAX_JUMPS:
        raise InputError(f"{par.name} and its tim file have over the limit of {MAX_JUMPS} JUMPs.")

    jumps: dict[str, Jump] = {}
    for entry in entries:
        if abs(entry.number) > 1e8:
            raise par.fault(entry, "is too large for an offset in seconds")
        if entry.label not in jumps:
            jumps[entry.label] = _jump(entry, chooser)
        jump = jumps[entry.label]
        jump.seconds += float(entry.number)
        jump.free |= entry.free and bool(np.ptp(jump.column))
    if repeats := [label for label, n in Counter(e.label for e in entries).items() if n > 1]:
        text = f"{par.name} repeats {listed(repeats)}; the offsets add up, as in tempo2."
        notices.append(Notice(text, "warning"))
    _move(
        chooser, sum((j.seconds * j.column for j in jumps.values() if j.at_site), 0 * chooser.mjd)
    )
    return jumps


def _jump(entry: Entry, chooser: Chooser) -> Jump:
    # Only the Earth's motion makes a change of time differ from a change of phase.
    on_earth = bool((chooser.sites != BARYCENTRE).any())
    at_site = entry.key == "SATJUMP" or (chooser.dialect.name == "tempo" and on_earth)
    if entry.selector[:1] == ("scaled",):
        return Jump(chooser.numbers(entry.selector[-1]), (), at_site)
    rows = chooser.rows(entry)
    return Jump(rows.astype(float), chooser.as_flag(entry, rows), at_site)


def _implied(
    par: Par, entries: list[Entry], chooser: Chooser, notices: list[Notice]
) -> list[Entry]:
    """Free jumps for the tim file's blocks, and for each value but the first of FJUMP's flag."""
    numbered = [
        e for e in entries if e.selector[:1] == ("-tim_jump",) and e.selector[1].isdecimal()
    ]
    others = len(entries) - len(numbered)
    blocks = chooser.values("tim_jump")
    if blocks and others:
        dialect = chooser.dialect.decides("the numbering of JUMPs")
        if dialect == "tempo" and all(int(e.selector[1]) > others for e in numbered):
            # tempo counts the blocks on from the jumps that go by flags.
            for entry in numbered:
                entry.selector = ("-tim_jump", str(int(entry.selector[1]) - others))
        elif dialect == "tempo2":
            text = (
                "Each pair of JUMP commands in the tim file marks a block with its own offset, as "
                "in tempo. tempo2 would give those TOAs the par file's JUMPs, by number."
            )
            notices.append(Notice(text, "warning"))
    wanted = [("-tim_jump", block) for block in blocks]
    if every := par.pop("FJUMP"):
        if not (values := list(chooser.values(every.value))):
            notices.append(Notice(f"No TOA has FJUMP's flag, {every.value[:40]}.", "warning"))
        wanted += [(every.value.lower(), value) for value in values[1:]]
    given = {entry.selector for entry in entries}
    return [Entry("JUMP", "0", True, selector) for selector in wanted if selector not in given]


def _move(chooser: Chooser, seconds: Array) -> None:
    for row in np.flatnonzero(seconds).tolist():
        chooser.arrivals[row].seconds += float(seconds[row])


def _shift_times(par: Par, chooser: Chooser, notices: list[Notice]) -> None:
    """TOFFSET gives ranges of MHz and MJD, a site, seconds and perhaps flags. Zero is no limit."""
    total = np.zeros(len(chooser.mjd))
    entries = par.pop_all("TOFFSET")
    for entry in entries:
        words = entry.value.split()
        *limits, seconds = par.numbers(entry, [*words[:4], *words[5:6]], 5)
        if abs(seconds) > 1e8:
            raise par.fault(entry, "is too large for an offset in seconds")
        rows = (chooser.sites == chooser.site_of(words[4].lower())) | (words[4] == "0")
        for values, (low, high) in ((chooser.mhz, limits[:2]), (chooser.mjd, limits[2:])):
            rows &= (values > (low or -np.inf)) & (values < (high or np.inf))
        if flags := list(zip(words[6::2], words[7::2], strict=False)):
            rows &= np.any([chooser.flagged(*flag) for flag in flags], axis=0)
        total += seconds * rows
    _move(chooser, total)
    if entries:
        notices.append(Notice(f"TOFFSET moves {count(int((total != 0).sum()), 'TOA')}."))


def _add_turns(par: Par, chooser: Chooser, notices: list[Notice]) -> None:
    for entry in par.pop_all("PHASE"):
        turns, mjd = par.numbers(entry, entry.value.split(), 2)
        if turns % 1 or abs(turns) > 1e9:
            raise par.fault(entry, "needs a whole number of turns, and then an MJD")
        for row in np.flatnonzero(chooser.mjd > mjd).tolist():
            chooser.arrivals[row].whole_turns += int(turns)
        notices.append(Notice(f"PHASE adds {turns:+.0f} to the turns after MJD {mjd:.2f}."))
