"""The order of a look's work, with what is known so far after each step."""

import time
from collections.abc import Callable, Collection, Generator, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from kfcore.checks.conclusion import versions
from kfcore.checks.look import adequacy, terms
from kfcore.checks.look.evidence import BEATS, MODELS, Balance, Run
from kfcore.checks.look.finding import decide, is_close
from kfcore.checks.look.nudot import spindown_history
from kfcore.checks.look.outliers import excluding, find_outliers
from kfcore.checks.look.sensitivity import variations
from kfcore.checks.look.spectrum import spectrum
from kfcore.checks.look.terms import SCREEN, TERMS, Candidate, with_terms
from kfcore.checks.look.verdict import no_verdict, verdict
from kfcore.data import Notice, Pulsar
from kfcore.errors import InputError
from kfcore.models import PowerLaw, Two
from kfcore.results.look import Choice, Look
from kfcore.settings import Settings
from kfcore.timing.selection import select

OUTLIERS = "outliers"
CHOICES = (*TERMS, OUTLIERS)

# Effective samples: for the models whose parameters are quoted, and when the finding is close.
_QUOTED, _CLOSE_CALL = 400, 2000
_CLOSE = 0.12


class _Looker:
    """Holds the look so far. Each step is a generator of partial looks."""

    def __init__(
        self, pulsar: Pulsar, given: Settings, without: Collection[str], balance: Balance
    ) -> None:
        self.given, self.without, self.balance = given, without, balance
        self.look = Look(pulsar=pulsar, data=select(pulsar, given), settings=given, progress=0.0)
        self.open: list[Candidate] = []
        self.taken: list[Candidate] = []
        self.choices: dict[str, Choice] = {}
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

    def settings(self, taken: Collection[Candidate]) -> Settings:
        return excluding(with_terms(self.given, taken), self.look.set_aside)

    def toggled(self, term: Candidate) -> tuple[Settings, Settings]:
        """The settings with a term and without it."""
        others = [each for each in self.taken if each != term]
        return self.settings([*others, term]), self.settings(others)

    def set_outliers_aside(self, allowed: Collection[Candidate]) -> Iterator[Look]:
        if OUTLIERS not in self.without:
            yield self.note("Looking for outliers", 0.02)
            found = find_outliers(self.balance, with_terms(self.given, allowed))
            data = select(self.look.pulsar, excluding(self.given, found))
            self.look = replace(self.look, set_aside=found, data=data)

    def screen(self) -> Iterator[Look]:
        """Take in what is plainly needed, before the costly models are fitted without it."""
        while left := [term for term in self.open if term not in self.taken]:
            factors = []
            for term in left:
                yield self.note(f"Weighing {terms.TITLES[term.name]}", 0.1)
                factors.append(terms.factor(self.balance, *self.toggled(term), SCREEN)[0])
            if max(factors) < BEATS:
                return
            self.taken.append(left[factors.index(max(factors))])

    def fit_models(self, progress: float) -> Iterator[Look]:
        settings, models = self.settings(self.taken), {}
        for count, model in enumerate(MODELS):
            yield self.note("Weighing the models of the star", progress + 0.04 * count)
            models[model] = self.balance.sure(
                settings, model, _QUOTED * (model == Two.name)
            ).weighed
            self.look = replace(self.look, models=dict(models), settings=settings)

    def settle(self) -> Iterator[Look]:
        """Weigh each term given the others, and change the worst choice until none is wrong."""
        tried = []
        while True:
            tried.append(set(map(id, self.taken)))
            yield from self.fit_models(0.3)
            wrong = []
            for term in self.open:
                yield self.note(f"Weighing {terms.TITLES[term.name]}", 0.55)
                is_in = term in self.taken
                choice = terms.weigh(self.balance, term, *self.toggled(term), taken=is_in)
                self.choices[term.name] = choice._replace(taken=is_in)
                if choice.taken != is_in and tried[-1] ^ {id(term)} not in tried:
                    wrong.append((abs((choice.log10_bayes_factor or 0.0) - BEATS), term))
            if not wrong:
                return
            term = max(wrong, key=lambda pair: pair[0])[1]
            self.taken = [t for t in self.open if (t in self.taken) != (t is term)]

    def final_runs(self) -> dict[str, Run]:
        settings = self.settings(self.taken)
        evidences = {model: self.balance.sure(settings, model).evidence for model in MODELS}
        top, close = max(evidences.values()), is_close(evidences, _CLOSE)

        def size(model: str) -> int:
            if close and evidences[model] > top - 2 * BEATS:
                return _CLOSE_CALL
            return _QUOTED * (model in (*SCREEN, Two.name) or evidences[model] == top)

        return {model: self.balance.sure(settings, model, size(model)) for model in MODELS}

    def conclude(self, model: str | None) -> Generator[Look, None, dict[str, Run]]:
        yield self.note("Checking the best fit", 0.65)
        runs = self.final_runs()
        models = {name: run.weighed for name, run in runs.items()}
        finding, best = decide(models, self.look.data.span_days)
        leader = max(runs.values(), key=lambda run: run.evidence)
        likely = leader.problem.track(leader.likeliest)
        obstacle = adequacy.misfit(leader.problem, likely, len(self.look.set_aside))
        chosen = runs[model or best]
        track = likely if chosen is leader else chosen.problem.track(chosen.likeliest)
        look = replace(
            self.note("", 0.7),
            finding="inconclusive" if obstacle else finding,
            models=models,
            settings=chosen.problem.settings,
            timing=track.timing,
            notices=(
                *chosen.problem.notices,
                *self._doubts(runs, adequacy.swelling(self.look.data, likely)),
            ),
        )
        self.look = replace(look, verdict=no_verdict(obstacle) if obstacle else verdict(look))
        return runs

    def _doubts(self, runs: dict[str, Run], swelling: float) -> Iterator[Notice]:
        if swelling >= adequacy.SWOLLEN:
            yield Notice(
                f"The scatter from point to point is {swelling:.1f} times the stated errors."
            )

    def draw(self, runs: dict[str, Run]) -> Iterator[Look]:
        yield self.note("Estimating the spectrum", 0.7)
        yield self.note("Following the spin-down", 0.75, spectrum=spectrum(runs))
        dates = [glitch.mjd for glitch in self.look.glitches]
        yield self.note("Varying the choices", 0.8, nudot=spindown_history(runs, dates))
        for found in variations(self.balance, self.look, self.given):
            rows = (*self.look.sensitivity, found)
            yield self.note(
                "Varying the choices", min(0.8 + 0.02 * len(rows), 0.99), sensitivity=rows
            )

    def finish(self, **changes: Any) -> Look:
        created = datetime.now(UTC).isoformat(timespec="milliseconds")
        return self.note("", 1.0, created=created, versions=versions(), **changes)


def _checked(
    pulsar: Pulsar,
    settings: Settings,
    without: Collection[str],
    domain: str | None,
    model: str | None,
) -> Settings:
    if unknown := [name for name in without if name not in CHOICES]:
        raise InputError(f"A look can do without {', '.join(CHOICES)}, not {unknown[0]!r}.")
    if model not in (None, *MODELS):
        raise InputError(f"A look weighs {', '.join(MODELS)}; for {model}, use compare --models.")
    for name in without:
        if name in terms.SETTING and getattr(settings, terms.SETTING[name]):
            raise InputError(f"{terms.TITLES[name]} cannot be both taken in and left out.")
    return settings.but(domain=domain or terms.natural_domain(pulsar), model=PowerLaw.name)


def looking(
    pulsar: Pulsar,
    settings: Settings | None = None,
    *,
    without: Collection[str] = (),
    domain: str | None = None,
    model: str | None = None,
    pictures: bool = True,
    should_stop: Callable[[], bool] = lambda: False,
) -> Iterator[Look]:
    """Partial looks, and then the whole one. `should_stop` ends it with `StoppedError`.

    Terms that are on in `settings` stay in, those named in `without` stay out, and the evidence
    decides the rest. The `domain`, and the `model` of the best fit, are chosen unless given here.
    """
    given = _checked(pulsar, settings or Settings(), without, domain, model)
    looker = _Looker(pulsar, given, without, Balance(pulsar, should_stop))
    data = looker.look.data
    if obstacle := adequacy.unusable(data):
        yield looker.finish(
            finding="inconclusive", verdict=no_verdict(obstacle), notices=data.notices
        )
        return
    looker.open, settled = terms.sort_terms(data, given, without)
    looker.choices = {choice.name: choice for choice in settled}
    yield from looker.set_outliers_aside(looker.open)
    yield from looker.screen()
    yield from looker.settle()
    runs = yield from looker.conclude(model)
    if pictures:
        yield from looker.draw(runs)
    yield looker.finish()


def take_look(
    pulsar: Pulsar,
    settings: Settings | None = None,
    *,
    on_progress: Callable[[Look], object] = lambda _: None,
    **choices: Any,
) -> Look:
    """Run `looking` to its end."""
    for look in looking(pulsar, settings, **choices):
        on_progress(look)
    return look
