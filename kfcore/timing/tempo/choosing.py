"""Which TOAs a line such as `JUMP -f L-wide` applies to."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from kfcore.data import Array, Notice
from kfcore.timing.reading import listed, to_float
from kfcore.timing.tempo.arrivals import Arrival
from kfcore.timing.tempo.commands import flag_total
from kfcore.timing.tempo.dialects import Dialect
from kfcore.timing.tempo.flags import UNWRITTEN
from kfcore.timing.tempo.par import Entry, Par

Mask = NDArray[np.bool_]


class Chooser:
    """`site_of` gives the name of the site that a code stands for."""

    def __init__(
        self,
        par: Par,
        arrivals: Sequence[Arrival],
        dialect: Dialect,
        site_of: Callable[[str], str | None],
        notices: list[Notice],
    ) -> None:
        self.par, self.arrivals, self.dialect = par, arrivals, dialect
        self.site_of, self.notices = site_of, notices
        self.mjd = np.array([float(toa.mjd) for toa in arrivals])
        self.mhz = np.array([toa.frequency_mhz for toa in arrivals])
        self.sites = np.array([toa.site for toa in arrivals])
        self._flagged: dict[str, dict[str, list[int]]] = {}
        self._idle: list[str] = []
        self._n_flags = 0

    def rows(self, entry: Entry) -> Mask:
        chosen = self._rows(entry)
        if not chosen.any():
            self._idle.append(entry.label)
        return chosen

    def _rows(self, entry: Entry) -> Mask:
        match entry.selector:
            case ():
                return np.ones(len(self.mjd), dtype=bool)
            case (("mjd" | "freq") as kind, low, high):
                values, end = self.mjd if kind == "mjd" else self.mhz, to_float(high)
                closed = (values == end).any() and self.dialect.decides("ranges") != "tempo2"
                return (values >= to_float(low)) & ((values <= end) if closed else (values < end))
            case ("tel", code):
                return self._telescope(entry, code)
            case ("name", part):
                return np.array([part in toa.flags.get("name", "") for toa in self.arrivals])
            case (flag, value) if flag.startswith("-"):
                return self.flagged(flag, value)
        raise self.par.fault(entry, "must choose its TOAs by a flag, MJD, FREQ, TEL or NAME")

    def _telescope(self, entry: Entry, code: str) -> Mask:
        if (site := self.site_of(code.lower())) is None:
            raise self.par.fault(entry, f"names '{code[:40]}', which is not a known observatory")
        if "JUMP" not in entry.key:
            return self.sites == site
        others = self.dialect.decides("JUMP TEL") == "tempo2"
        if len(set(self.sites)) > 1:
            which = "every site but that one, as in tempo2" if others else "that site alone"
            text = f"{entry.key} TEL {code[:40]} applies to {which}."
            self.notices.append(self.dialect.remark(text))
        return (self.sites == site) != others

    def values(self, flag: str) -> dict[str, list[int]]:
        """The rows that have each value of a flag, in the order in which the values appear."""
        if (name := flag.lstrip("-").lower()) not in self._flagged:
            found = self._flagged[name] = {}
            for row, toa in enumerate(self.arrivals):
                for value in toa.flags.get(name, "").split():
                    found.setdefault(value, []).append(row)
        return self._flagged[name]

    def flagged(self, flag: str, value: str) -> Mask:
        chosen = np.zeros(len(self.mjd), dtype=bool)
        chosen[self.values(flag).get(value, [])] = True
        return chosen

    def numbers(self, flag: str) -> Array:
        """Each TOA's value of a numeric flag, or zero."""
        return np.array([flag_total(toa, flag.lstrip("-").lower()) for toa in self.arrivals])

    def as_flag(self, entry: Entry, rows: Mask) -> tuple[str, ...]:
        """A choice of the same TOAs that every program reads alike, with a new flag if need be."""
        if len(entry.selector) == 2 and (name := entry.selector[0][1:]).isalpha():
            same = [toa.flags.get(name) == entry.selector[1] for toa in self.arrivals]
            if entry.selector[0][0] == "-" and name not in UNWRITTEN and (rows == same).all():
                return entry.selector
        while self.values(name := f"chosen{self._n_flags + 1}"):
            self._n_flags += 1
        self._n_flags += 1
        for row in np.flatnonzero(rows).tolist():
            self.arrivals[row].flags[name] = "1"
        return f"-{name}", "1"

    def report(self) -> None:
        if self._idle:
            self.notices.append(Notice(f"No TOA is chosen by {listed(self._idle)}."))
