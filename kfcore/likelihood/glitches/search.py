"""Placing glitches one by one, with the outliers and phase jumps that could pass for them."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from kfcore.data import DAY, Array, Glitch
from kfcore.likelihood.glitches.odds import Draws, Odds
from kfcore.likelihood.glitches.record import Events, Record
from kfcore.likelihood.glitches.site import Site
from kfcore.likelihood.glitches.turns import continuous_counts, turned, weigh_aliases

# A glitch is kept at these odds. One may hide another, so each is tried at far less.
NEEDED, _TRIED = math.log(100), math.log(3)
# A glitch is looked for this far from a date that is given.
NEAR_DAYS = 50.0
_MOST_ROUNDS = 80
_SURE = 0.99


class Lead(NamedTuple):
    """A reason to look in a gap: a date that was given, or else a sign in the data."""

    gap: int
    date: float | None = None
    in_par: bool = False
    # Whether the count of turns across the gap is only a guess.
    is_uncounted: bool = False
    # Whether the gap itself is known.
    is_placed: bool = True


class Search:
    """`record` ends with its turns as they are best counted, and `events` with all it holds."""

    def __init__(
        self, record: Record, leads: Iterable[Lead], *, is_open: bool,
        on_progress: Callable[[float], object],
    ) -> None:  # fmt: skip
        self.record, self._is_open, self._on_progress = record, is_open, on_progress
        self._leads = {lead.gap: lead for lead in leads}
        self.events = Events(tuple((gap, 0.0) for gap in sorted(self._leads)))
        self._weighed: dict[int, tuple[float, Odds]] = {}
        self._aliases: dict[int, tuple[float, ...]] = {}
        self._free: set[int] = set()
        # The dates of whole turns that were miscounted, and of glitches whose alias was changed.
        self.slips: list[float] = []
        self.realiased: list[tuple[float, int]] = []
        self._progress = 0.0

    def run(self) -> tuple[Site, ...]:
        self._settle(0.2)
        self._grow(0.5)
        if self._leads:
            # What was blamed beside a glitch may only have been a part of it.
            near = {gap + k for gap in self._leads for k in range(-2, 3)}
            glitches, jumps, outliers = self.events
            self.events = Events(glitches, jumps - near, outliers - near)
            self._settle(0.7)
            if self.record.n == 3:
                self._count()
            self._grow(0.85)
            self._settle(1.0, prune=True)
        return tuple(self._site(gap) for gap in sorted(self._leads))

    def _advance(self, goal: float) -> None:
        self._progress += (goal - self._progress) / 3
        self._on_progress(self._progress)

    def _chance(self, events: Events, lead: Lead | None = None) -> Array:
        """The prior probability that the epoch lies in each gap."""
        record = self.record
        start, end = np.append(record.first[0], record.last[:-1]), record.first
        others = [gap for gap, _ in events.glitches]
        if lead is not None and lead.date is not None:
            start, end = (
                x.clip(lead.date - NEAR_DAYS, lead.date + NEAR_DAYS) for x in (start, end)
            )
        chance = np.maximum(end - start, 1e-6) * (end > start)
        if lead is None or lead.date is None:
            # With one point on a side, a glitch is the same as an outlier.
            kept = np.cumsum(~np.isin(np.arange(len(record)), list(events.outliers)))
            before = np.append(0, kept[:-1])
            chance[(before < 2) | (kept[-1] - before < 2)] = 0.0
            for gap in others:
                chance[np.abs(before - before[gap]) < 2] = 0.0
        total = chance.sum() or 1.0
        if lead is not None:
            gaps = np.arange(len(record))
            allowed = np.abs(record.mjd - record.mjd[lead.gap]) < 2 * NEAR_DAYS
            allowed |= np.abs(gaps - lead.gap) <= 5
            for gap in others:
                allowed &= gaps < gap if gap > lead.gap else gaps > gap
            chance *= allowed
            chance[lead.gap] = chance[lead.gap] or max(end[lead.gap] - start[lead.gap], 1e-6)
        return chance / total

    def _place(self, lead: Lead, odds: Odds) -> int:
        gap, draws = int(odds.glitch.argmax()), odds.draws()
        size = float(np.sqrt(np.mean(draws.size**2)))
        # Rounded, so that the noise need not be integrated again for a slight change.
        size = 10.0 ** (round(2 * math.log10(size)) / 2) if odds.glitch.max() > NEEDED else 0.0
        self.events = self.events.without(lead.gap).plus(gap, size)
        self._leads.pop(lead.gap, None)
        self._leads[gap] = lead._replace(gap=gap, is_placed=True)
        if lead.gap in self._aliases:
            self._aliases[gap] = self._aliases.pop(lead.gap)
        return gap

    def _against_rivals(self, odds: Odds) -> float:
        """ln of the odds of a glitch against none, or a jump or an outlier in its place."""
        near = slice(max((gap := int(odds.glitch.argmax())) - 2, 0), gap + 3)
        rivals = np.logaddexp.reduce([0.0, *odds.jump[near], *odds.outlier[near]])
        return float(np.logaddexp.reduce(odds.glitch) - rivals)

    def _weigh(self, lead: Lead) -> Odds:
        events = self.events.without(lead.gap)
        chance, suspect = self._chance(events, lead), lead.gap if lead.is_placed else None
        broken = 0.5 if lead.is_uncounted else None
        return Odds(self.record, events, chance, suspect=suspect, broken=broken)

    def _settle(self, goal: float, *, prune: bool = False) -> None:
        """Weigh and place each glitch again, given the others."""
        waiting = sorted(self._leads)
        self._weighed = {}
        while waiting:
            lead = self._leads[waiting.pop(0)]
            odds = self._weigh(lead)
            self._advance(goal)
            log_odds = self._against_rivals(odds)
            if prune and lead.date is not None and log_odds < NEEDED and odds.jump.max() > _TRIED:
                # A jump nearby must not pin down the date of a glitch that the data do not show.
                self._take_rivals(odds, NEEDED)
                odds = self._weigh(lead._replace(is_placed=False))
                log_odds = self._against_rivals(odds)
            # A change in spin-down alone is no glitch.
            sizes = odds.draws().size
            is_shown = log_odds >= NEEDED and abs(sizes.mean()) > 2 * sizes.std()
            if prune and lead.date is None and not is_shown:
                del self._leads[lead.gap]
                self.events = self.events.without(lead.gap)
                if odds.jump.max() > NEEDED:
                    self._take_rivals(odds, NEEDED)
                # Those that passed only beside this one must stand without it.
                waiting += [gap for gap, (x, _) in self._weighed.items() if x < 3 * NEEDED]
                self._weighed = {g: x for g, x in self._weighed.items() if g not in waiting}
            else:
                self._weighed[self._place(lead, odds)] = log_odds, odds

    def _take_rivals(self, odds: Odds, floor: float) -> None:
        """Allow for the likeliest jump, or else for each outlier that outdoes all around it."""
        if odds.jump.max() > odds.outlier.max():
            gap = int(odds.jump.argmax())
            size = float(odds.jump_size[gap])
            if round(size) and abs(size - round(size)) < 0.1:
                self.record = turned(self.record, -round(size) * (self.record.point >= gap))
                self.slips.append(float(self.record.mjd[gap]))
            else:
                self.events = self.events._replace(jumps=self.events.jumps | {gap})
            return
        others = np.maximum(odds.jump, odds.glitch - NEEDED)
        around = np.pad(np.maximum(odds.outlier, others), 4, constant_values=-np.inf)
        best = np.lib.stride_tricks.sliding_window_view(around, 9).max(axis=1)
        found = np.flatnonzero((odds.outlier >= best) & (odds.outlier > max(floor, NEEDED)))
        taken = {int(odds.outlier.argmax()), *found.tolist()}
        self.events = self.events._replace(outliers=self.events.outliers | taken)

    def _grow(self, goal: float) -> None:
        """Add whatever the data want most, until they want nothing."""
        for _ in range(_MOST_ROUNDS):
            if len(self.events.outliers) + 3 * len(self._leads) > len(self.record) / 2:
                return
            odds = Odds(self.record, self.events, self._chance(self.events) * self._is_open)
            self._advance(goal)
            glitch = float(np.logaddexp.reduce(odds.glitch))
            rival = float(max(odds.jump.max(), odds.outlier.max()))
            if rival > max(_TRIED, glitch - _TRIED):
                self._take_rivals(odds, _TRIED)
            elif glitch > _TRIED:
                self._place(Lead(int(odds.glitch.argmax())), odds)
            else:
                return

    def _count(self) -> None:
        """Choose each glitch's alias, and the turns across its gap."""
        for gap in sorted(self._leads):
            lead, (log_odds, odds) = self._leads[gap], self._weighed[gap]
            if log_odds < NEEDED:
                self._leads[gap] = lead._replace(is_uncounted=False)
                continue
            draws = odds.draws()
            self.record, change, self._aliases[gap] = weigh_aliases(
                self.record, self.events, gap, draws
            )
            if change:
                self.realiased.append((float(self.record.mjd[gap]), change))
                lead = lead._replace(is_uncounted=True)
                odds = self._weigh(lead)
                if odds.glitch[gap] == -np.inf:
                    continue
            turns, n_counts, gained = continuous_counts(self.record, gap, odds.draws(broken_at=gap))
            # A count that gains less than a turn may be nothing but the nearest pulse.
            is_guess = lead.is_uncounted or abs(gained) < 1 or draws.is_broken.mean() > 0.5
            if is_guess and turns and n_counts:
                self.record = turned(self.record, turns * (self.record.point >= gap))
            is_open = bool(is_guess and n_counts > 1)
            self._leads[gap] = lead._replace(is_uncounted=is_open)
            if is_open:
                self._free.add(gap)

    def _site(self, gap: int) -> Site:
        record, (log_odds, odds) = self.record, self._weighed[gap]
        draws = odds.draws()
        is_free = record.n == 3 and bool(gap in self._free or draws.is_broken.mean() > 0.5)
        first, last = np.quantile(draws.gap, [(1 - _SURE) / 2, (1 + _SURE) / 2], method="nearest")
        if (draws.gap == gap).mean() >= _SURE:
            first = last = gap
        # A point that fits neither side may have had its turns miscounted, and belong to either.
        _, jumps, outliers = self.events
        strays = {*jumps, *outliers, *(point + 1 for point in outliers)} if is_free else ()
        gaps = [first, last, gap, *(k for k in strays if abs(k - gap) <= 2 and 0 < k < len(record))]
        first, last = min(gaps), max(gaps)
        window = float(record.last[first - 1]), float(record.first[last])
        start, end = float(record.last[gap - 1]), float(record.first[gap])
        best = Draws(*(x[draws.gap == gap] for x in draws))
        if is_free:
            best = odds.draws(broken_at=gap)
        if record.n == 3 and not is_free:
            epochs = (draws.mjd - draws.phase / draws.size).clip(*window)
            mjd = float(np.median((best.mjd - best.phase / best.size).clip(start, end)))
            error = float(np.sqrt(np.mean((epochs - mjd) ** 2)))
        else:
            mjd = (start + end) / 2
            error = math.hypot((window[1] - window[0]) / math.sqrt(12), sum(window) / 2 - mjd)
        size = best.size + best.slope * (mjd - best.mjd)
        phase = float(np.median(best.phase_at(mjd))) * is_free
        rough = Glitch(mjd, phase, float(size.mean()) / DAY, float(best.slope.mean()) / DAY**2)
        return Site(
            rough, error, float(draws.size.std()) / DAY, float(draws.slope.std()) / DAY**2, window,
            bool(first < last), is_free, log_odds / math.log(10), self._leads[gap].in_par,
            self._aliases.get(gap, ()),
        )  # fmt: skip

    @property
    def recovers(self) -> bool:
        """Whether the data want the large glitches to recover."""
        bare = self.events._replace(glitches=tuple((gap, 0.0) for gap in sorted(self._leads)))
        evidences = [self.record.noise(events).log_evidence for events in (self.events, bare)]
        return evidences[0] - evidences[1] > NEEDED
