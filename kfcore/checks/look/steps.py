"""The order of a look's work, with what is known so far after each step."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from kfcore.checks.conclusion import versions
from kfcore.checks.glitches import fitted_glitches
from kfcore.checks.look import adequacy, doubts, terms
from kfcore.checks.look.decisions import QUOTED, Decisions
from kfcore.checks.look.evidence import BEATS, MODELS, Balance, Run
from kfcore.checks.look.finding import decide, is_close
from kfcore.checks.look.nudot import spindown_history
from kfcore.checks.look.outliers import OUTLIERS
from kfcore.checks.look.sensitivity import variations
from kfcore.checks.look.spectrum import spectrum
from kfcore.checks.look.verdict import no_verdict, verdict
from kfcore.data import Pulsar
from kfcore.errors import InputError
from kfcore.likelihood.glitches.plan import plan_glitches
from kfcore.models import Periodic, PowerLaw, Two
from kfcore.results.look import Look
from kfcore.settings import Settings
from kfcore.timing.selection import measurements

CHOICES = (*terms.TERMS, OUTLIERS)

# A finding that hangs on so few dex is weighed again, with this many effective samples.
_CLOSE, _CLOSE_CALL = 0.12, 2000


def _checked(
    pulsar: Pulsar, given: Settings, without: Collection[str], domain: str | None, model: str | None
) -> Settings:
    if unknown := [name for name in without if name not in CHOICES]:
        raise InputError(f"A look can do without {', '.join(CHOICES)}, not {unknown[0]!r}.")
    if model not in (None, *MODELS):
        raise InputError(f"A look weighs {', '.join(MODELS)}; for {model}, use compare --models.")
    for name in without:
        if name in terms.SETTING and getattr(given, terms.SETTING[name]):
            raise InputError(f"A look cannot both take in {terms.TITLES[name]} and do without.")
    for name in (p.name for p in (*Two.parameters, *Periodic.parameters) if p.is_time_scale):
        if name in given.priors and given.priors[name].is_fixed:
            raise InputError(f"A look asks whether {name} is measured; to fix it, use compare.")
    return given.but(domain=domain or terms.natural_domain(pulsar), model=PowerLaw.name)


def _final_runs(decisions: Decisions) -> dict[str, Run]:
    settings = decisions.settings()
    evidences = {model: run.evidence for model, run in decisions.runs(settings).items()}
    top, close = max(evidences.values()), is_close(evidences, _CLOSE)

    def size(model: str) -> int:
        if close and evidences[model] > top - 2 * BEATS:
            return _CLOSE_CALL
        return QUOTED * (model == PowerLaw.name or evidences[model] > top - BEATS)

    return {model: decisions.balance.sure(settings, model, size(model)) for model in MODELS}


def _concluded(decisions: Decisions, runs: dict[str, Run], model: str | None) -> Look:
    models = {name: run.weighed for name, run in runs.items()}
    finding, best = decide(models, decisions.look.data.span_days)
    leader, chosen = max(runs.values(), key=lambda run: run.evidence), runs[model or best]
    likely = leader.problem.track(leader.likeliest)
    obstacle = adequacy.misfit(leader.problem, likely, len(decisions.look.set_aside))
    if (search := decisions.search) and finding != "no spin noise":
        obstacle = adequacy.jumped(leader.problem, likely, search) or obstacle
    finding = "inconclusive" if obstacle else finding
    glitches = fitted_glitches(chosen.problem, chosen.weighed.posterior.samples)
    if not glitches and search and decisions.choices[terms.GLITCH].taken:
        glitches = search.glitches
    look = replace(
        decisions.look,
        finding=finding,
        models=models,
        settings=chosen.problem.settings,
        glitches=glitches,
        timing=(likely if chosen is leader else chosen.problem.track(chosen.likeliest)).timing,
        notices=tuple(doubts.notices(decisions, runs, model or best, likely, finding)),
    )
    return replace(look, verdict=no_verdict(obstacle) if obstacle else verdict(look))


def _pictures(decisions: Decisions, runs: dict[str, Run]) -> Iterator[Look]:
    note, dates = decisions.note, [glitch.mjd for glitch in decisions.look.glitches]
    yield note("Estimating the spectrum", 0.7)
    yield note("Following the spin-down", 0.75, spectrum=spectrum(runs))
    yield note("Varying the choices", 0.8, nudot=spindown_history(runs, dates))
    for found in variations(decisions.balance, decisions.look, decisions.given):
        rows = (*decisions.look.sensitivity, found)
        yield note("Varying the choices", min(0.8 + 0.02 * len(rows), 0.99), sensitivity=rows)


def _finished(decisions: Decisions, **changes: Any) -> Look:
    created = datetime.now(UTC).isoformat(timespec="milliseconds")
    return decisions.note("", 1.0, created=created, versions=versions(), **changes)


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
    decisions = Decisions(Balance(pulsar, should_stop), given, without)
    data = decisions.look.data
    if not (obstacle := adequacy.too_few(data)):
        # A glitch may be what lost the phase, and the search counts the turns afresh.
        yield from decisions.find_glitches()
        counted = measurements(pulsar, given)
        if decisions.base.fits_glitches:
            counted = plan_glitches(pulsar, decisions.base, should_stop=should_stop).data
        obstacle = adequacy.lost_phase(counted)
    if obstacle:
        decisions.choices.clear()
        reason = no_verdict(obstacle)
        yield _finished(decisions, finding="inconclusive", verdict=reason, notices=data.notices)
        return
    yield from decisions.decide()
    yield decisions.note("Checking the best fit", 0.65)
    runs = _final_runs(decisions)
    decisions.look = _concluded(decisions, runs, model)
    if pictures:
        yield from _pictures(decisions, runs)
    yield _finished(decisions)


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
