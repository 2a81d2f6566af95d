"""What a look decides before it judges: glitches, outliers and terms."""

import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from kfcore.checks.glitches import Found, search_glitches
from kfcore.checks.look import terms
from kfcore.checks.look.adequacy import lost_phase
from kfcore.checks.look.evidence import BEATS, MODELS, Balance, Run
from kfcore.checks.look.outliers import OUTLIERS, excluding, find_outliers
from kfcore.checks.look.terms import GLITCH, SCREEN, TERMS, TITLES, Candidate, with_terms
from kfcore.data import BothSpins
from kfcore.models import Two
from kfcore.results.look import Choice, Look
from kfcore.settings import AUTO, Settings
from kfcore.timing.selection import select

# The effective samples of a model whose parameters are quoted.
QUOTED = 400
_GLITCH_ODDS = 2.0
# No model of the star could make up for so many dex.
_BEYOND_DOUBT = 20.0
# Points times glitches. With more, sampling the recoveries would take many minutes.
_MOST_RECOVERING = 1000


class Decisions:
    """Holds the look so far. Each step is a generator of partial looks.

    `given` are the user's own settings, and `base` are those with any glitches.
    """

    def __init__(self, balance: Balance, given: Settings, without: Collection[str]) -> None:
        self.balance, self.given, self.base, self._without = balance, given, given, without
        data = select(balance.pulsar, given)
        self.look = Look(pulsar=balance.pulsar, data=data, settings=given, progress=0.0)
        self.open, settled = terms.sort_terms(data, given, without)
        self.choices = {choice.name: choice for choice in settled}
        self.taken: list[Candidate] = []
        self.search: Found | None = None
        self._started = time.perf_counter()

    def note(self, stage: str, progress: float, **changes: Any) -> Look:
        self.look = replace(
            self.look,
            stage=stage,
            progress=max(progress, self.look.progress),
            choices=tuple(self.choices[name] for name in TERMS if name in self.choices),
            seconds=time.perf_counter() - self._started,
            **changes,
        )
        return self.look

    def settings(self, taken: Collection[Candidate] | None = None) -> Settings:
        """With these terms, or else with those that are taken in."""
        chosen = self.taken if taken is None else taken
        return excluding(with_terms(self.base, chosen), self.look.set_aside)

    def toggled(self, term: Candidate) -> tuple[Settings, Settings]:
        """The settings with a term and without it."""
        others = [each for each in self.taken if each != term]
        return self.settings([*others, term]), self.settings(others)

    def runs(self, settings: Settings) -> dict[str, Run]:
        return self.balance.contenders(settings, MODELS)

    def _of_glitches(self, *, taken: bool, factor: float | None = None, reason: str = "") -> None:
        self.choices[GLITCH] = Choice(GLITCH, TITLES[GLITCH], taken, factor, None, reason)

    def find_glitches(self) -> Iterator[Look]:
        given = self.given
        if given.glitch_mjd is not None or (given.glitch and AUTO not in given.glitch):
            return self._of_glitches(taken=True, reason=terms.ASKED)
        if GLITCH in self._without:
            return self._of_glitches(taken=False, reason=terms.REFUSED)
        if isinstance(self.look.data, BothSpins):
            return self._of_glitches(taken=False, reason="not for data with both spins")
        yield self.note("Searching for glitches", 0.02)
        pulsar, should_stop = self.balance.pulsar, self.balance.should_stop
        self.search = found = search_glitches(pulsar, given, should_stop=should_stop)
        self.base = found.settings
        if not found.glitches:
            return self._of_glitches(taken=False, reason="none passes 100 to 1")
        all_known = all(glitch.in_par for glitch in found.glitches)
        if found.recovers and not given.recoveries:
            if len(self.look.data) * len(found.glitches) <= _MOST_RECOVERING:
                self.base = self.base.but(recoveries=1)
            elif all_known and not given.glitch and not lost_phase(self.look.data):
                self.base = given
                return self._of_glitches(taken=True, reason="as the par file has them")
        if all_known:
            return self._of_glitches(taken=True, reason="the par file's, refitted")
        odds = sum(glitch.log10_bayes_factor for glitch in found.glitches if not glitch.in_par)
        return self._of_glitches(taken=True, factor=odds)

    def decide(self) -> Iterator[Look]:
        yield from self._set_outliers_aside()
        yield from self._screen()
        yield from self._settle()
        if (odds := self.choices[GLITCH].log10_bayes_factor) is None or odds > _BEYOND_DOUBT:
            return
        if self.given.domain != terms.natural_domain(self.balance.pulsar):
            # Local frequencies see less than the TOAs that were searched.
            return
        # The search knows only power laws, and a swing or a knee can pass for a few glitches.
        yield self.note("Weighing the glitches", 0.6)
        has_own = self.search is not None and any(each.in_par for each in self.search.glitches)
        plain = {"glitch": ("par",)} if has_own else {"glitch": (), "recoveries": 0}
        changes: dict[str, Any] = {**plain, "tie_recovery": False}
        odds = terms.glitch_factor(
            odds, self.runs(self.settings()), self.runs(self.settings().but(**changes))
        )
        if odds >= _GLITCH_ODDS or self.given.glitch:
            self._of_glitches(taken=True, factor=odds)
            return
        self.base, self.taken = self.base.but(**changes), []
        yield from self._set_outliers_aside()
        yield from self._screen()
        yield from self._settle()
        if has_own:
            self._of_glitches(taken=True, reason="the par file's, refitted")
        else:
            self._of_glitches(taken=False, factor=odds)

    def _set_outliers_aside(self) -> Iterator[Look]:
        """With every term allowed, so that what one of them explains is not thrown away."""
        if OUTLIERS not in self._without:
            yield self.note("Looking for outliers", 0.12)
            found = find_outliers(self.balance, with_terms(self.base, self.open))
            self.look = replace(self.look, set_aside=found)

    def _screen(self) -> Iterator[Look]:
        """Take in what is plainly needed, before the costly models are fitted without it."""
        while left := [term for term in self.open if term not in self.taken]:
            factors = []
            for term in left:
                yield self.note(f"Weighing {TITLES[term.name]}", 0.2)
                factors.append(terms.factor(self.balance, *self.toggled(term), SCREEN)[0])
            if max(factors) < BEATS:
                return
            self.taken.append(left[factors.index(max(factors))])

    def _fit_models(self) -> Iterator[Look]:
        settings, models = self.settings(), {}
        for count, model in enumerate(MODELS):
            yield self.note("Weighing the models of the star", 0.35 + 0.04 * count)
            run = self.balance.sure(settings, model, QUOTED * (model == Two.name))
            models[model] = run.weighed
            self.look = replace(
                self.look, models=dict(models), settings=settings, data=run.problem.data
            )

    def _settle(self) -> Iterator[Look]:
        """Weigh each term given the others, and change the worst choice until none is wrong."""
        tried: list[set[str]] = []
        while True:
            tried.append({term.name for term in self.taken})
            yield from self._fit_models()
            wrong = {}
            for term in self.open:
                yield self.note(f"Weighing {TITLES[term.name]}", 0.55)
                is_in = term in self.taken
                odds, error = terms.weigh(self.balance, *self.toggled(term), taken=is_in)
                self.choices[term.name] = Choice(term.name, TITLES[term.name], is_in, odds, error)
                if (odds >= BEATS) != is_in and tried[-1] ^ {term.name} not in tried:
                    wrong[term.name] = abs(odds - BEATS)
            if not wrong:
                return
            names = tried[-1] ^ {max(wrong, key=lambda name: wrong[name])}
            self.taken = [term for term in self.open if term.name in names]
