"""The quick look behind the Verdict tab. It gives way to whatever else the user is doing."""

import time
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from kfcore.checks.look import looking
from kfcore.checks.look.terms import ASKED, ERRORS, GLITCH, REFUSED, SETTING, natural_domain
from kfcore.data import Pulsar
from kfcore.environment import n_cores
from kfcore.errors import InputError, StoppedError
from kfcore.parameters import EFAC, EQUAD, SPINDOWN
from kfcore.results.look import Look
from kfcore.results.saved import keep
from kfcore.settings import OPTIONS, Settings

from .relevance import IGNORED
from .runs import Watched

_QUEUE = ThreadPoolExecutor(min(n_cores(), 4), "kfcore-look")
# Long enough for a reload. Nobody asked for most looks, so they are given up sooner than runs.
_ABANDONED_SECONDS = 10.0
# It waits until the page has been left alone for this long.
_QUIET_SECONDS = 0.5
# The settings that a look chooses for itself, or has no use for.
_NOT_THE_LOOKS = ("model", "nlive", "walks", "dlogz")
# Those that stand or fall together.
_OF_GLITCHES = ("glitch", "glitch_mjd", "recoveries", "tie_recovery")


def _defaults(names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(Settings, name) for name in names}


def _off(term: str) -> dict[str, Any]:
    """The settings that do not force a term in."""
    return _defaults(_OF_GLITCHES if term == GLITCH else [SETTING[term]])


def _priors_less(settings: Settings, *names: str) -> dict[str, Any]:
    return {name: prior for name, prior in settings.priors.items() if name not in names}


class Request(NamedTuple):
    """What a look is given: the sidebar's settings, and the choices that the user has overruled.

    `overruled` says whether a term is taken in, or None to weigh it. A `domain` of None is the
    natural one.
    """

    pulsar: Pulsar
    settings: Settings
    overruled: Mapping[str, bool | None] = {}
    domain: str | None = None

    @classmethod
    def behind(cls, look: Look) -> "Request":
        """That of a saved look, as far as it shows."""
        reasons = {choice.name: choice.reason for choice in look.choices}
        overruled = {name: False for name, reason in reasons.items() if reason == REFUSED}
        changes: dict[str, Any] = {"exclude_mjd": {*look.settings.exclude_mjd} - {*look.outliers}}
        for term in (term for term in SETTING if reasons.get(term) != ASKED):
            changes |= _off(term)
        if ERRORS in look.terms:
            changes["priors"] = _priors_less(look.settings, EFAC.name, EQUAD.name)
        given = look.settings.but(**changes)
        return cls(look.pulsar, given, overruled, look.settings.domain)

    def resolved(self) -> tuple[Settings, list[str]]:
        """The settings that the look starts from, and the terms that it must leave out."""
        settings, domain = self.settings, self.domain or natural_domain(self.pulsar)
        changes = _defaults(_NOT_THE_LOOKS)
        for term in self.overruled.keys() & SETTING.keys():
            changes |= {SETTING[term]: True} if self.overruled[term] else _off(term)
        changes |= _defaults(IGNORED[domain])
        if domain != settings.domain:
            # These have another unit, or another meaning, in the other domain.
            changes["priors"] = _priors_less(settings, EQUAD.name, SPINDOWN.name)
        without = [name for name, taken in self.overruled.items() if taken is False]
        return settings.but(domain=domain, **changes), without


class Looking(Watched):
    """A look as it goes, or one that is `done` already. `look` is replaced whole."""

    def __init__(self, request: Request, folder: Path, done: Look | None = None) -> None:
        super().__init__(_ABANDONED_SECONDS)
        self.request, self.look, self._folder = request, done, folder
        self.path: Path | None = None
        self.not_saved: str | None = None
        self.stopped = False
        self._adopted, self._stirred = done is not None, time.monotonic()
        self.future = None if done else _QUEUE.submit(self._work)

    @property
    def running(self) -> bool:
        return not (self.future is None or self.future.done() or self.stopped)

    @property
    def abandoned(self) -> bool:
        """Whether it was ended for want of a page, and not by the user."""
        if self.future is None or self.stopped or not self.future.done():
            return False
        return isinstance(self.future.exception(), StoppedError)

    def stop(self) -> None:
        self.stopped = self.running

    def give_way(self) -> None:
        """Say that the page is busy with something else."""
        self._stirred = time.monotonic()

    def adopt(self) -> Look:
        """The look, whose settings are about to go to the sidebar."""
        assert self.look is not None
        self._adopted = True
        return self.look

    def again(self, settings: Settings) -> Request:
        """The request for the sidebar's settings. What this look put there is not the user's."""
        if self._adopted and self.look:
            given, chosen = self.request.resolved()[0], self.look.settings
            same = {n for n in (*OPTIONS, "priors") if getattr(settings, n) == getattr(chosen, n)}
            if not same.issuperset(_OF_GLITCHES):
                same.difference_update(_OF_GLITCHES)
            changes = {name: getattr(given, name) for name in same}
            changes["exclude_mjd"] = {*settings.exclude_mjd} - {*self.look.outliers}
            settings = settings.but(**changes | _defaults(IGNORED[settings.domain]))
        return self.request._replace(settings=settings)

    def _pause(self) -> bool:
        """The look asks this between batches, which is when it can wait."""
        while not (stop := self.stopped or self._should_stop()):
            if time.monotonic() > self._stirred + _QUIET_SECONDS:
                break
            time.sleep(0.05)
        return stop

    def _work(self) -> None:
        settings, without = self.request.resolved()
        options: dict[str, Any] = {"without": without, "domain": settings.domain}
        for look in looking(self.request.pulsar, settings, should_stop=self._pause, **options):
            if self._pause():
                raise StoppedError
            self.look = look
        try:
            self.path = keep(look, self._folder)
        except InputError as error:
            self.not_saved = str(error)
