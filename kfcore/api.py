"""The analyses, one call each. Keywords are the fields of `Settings`."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import Any

from kfcore import fitting
from kfcore.checks.look import take_look
from kfcore.checks.look.terms import SETTING, natural_domain
from kfcore.data import Frequencies, Pulsar
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.track import Track
from kfcore.models import PAPER_MODELS, Model, find_models
from kfcore.progress import notebook_bar
from kfcore.results.comparison import Comparison
from kfcore.results.look import Look
from kfcore.results.result import Result
from kfcore.results.saved import open_saved
from kfcore.sampling.best_fit import best_track
from kfcore.settings import Settings
from kfcore.timing import selection


def _settings(pulsar: Pulsar, settings: Settings | None, changes: dict[str, Any]) -> Settings:
    """The settings of a call, after catching the usual slips in its arguments."""
    if not isinstance(pulsar, Pulsar):
        raise TypeError(f"Expected a pulsar, not a {type(pulsar).__name__}; use kfcore.load first.")
    if not isinstance(settings, Settings | None):
        raise TypeError(f"Expected Settings, not {settings!r}; use keywords, as in model='one'.")
    known = [field.name for field in fields(Settings)]
    if unknown := [name for name in changes if name not in known]:
        raise TypeError(f"There is no setting {unknown[0]!r}; choose from {', '.join(known)}.")
    return (settings or Settings()).but(**changes)


@contextmanager
def _watching(models: Iterable[str]) -> Iterator[Callable[[str, fitting.Snapshot], None] | None]:
    """In a notebook, a function that moves a progress bar. Elsewhere nothing is shown."""
    done = dict.fromkeys(models, 0.0)
    with notebook_bar() as report:

        def advance(model: str, snapshot: fitting.Snapshot) -> None:
            assert report
            done[model] = snapshot.progress
            words = f"{model}: log₁₀ Z ≈ {snapshot.log10_evidence:.2f}"
            report(sum(done.values()) / len(done), words)

        yield advance if report else None


def frequencies(pulsar: Pulsar, settings: Settings | None = None, **changes: Any) -> Frequencies:
    """The local frequencies, after the cuts."""
    return selection.frequencies(pulsar, _settings(pulsar, settings, changes))


def track(
    pulsar: Pulsar, settings: Settings | None = None, *, smooth: bool = True, **changes: Any
) -> Track:
    """The star through time, at the fixed parameters and the best values of the rest."""
    return best_track(Problem(pulsar, _settings(pulsar, settings, changes)), smooth=smooth)


def fit(pulsar: Pulsar, settings: Settings | None = None, **changes: Any) -> Result:
    """The posterior and the evidence, by nested sampling."""
    problem = Problem(pulsar, _settings(pulsar, settings, changes))
    with _watching([name := problem.settings.model]) as watch:
        return fitting.fit(problem, on_snapshot=watch and partial(watch, name))


def sample(pulsar: Pulsar, settings: Settings | None = None, **changes: Any) -> fitting.Run:
    """`fit` as a generator, which yields snapshots and returns the result. Close it to stop."""
    return fitting.sample(Problem(pulsar, _settings(pulsar, settings, changes)))


def compare(
    pulsar: Pulsar,
    settings: Settings | None = None,
    *,
    models: str | Iterable[str | type[Model]] = PAPER_MODELS,
    **changes: Any,
) -> Comparison:
    """Fit several models and rank them: by default, the three of the paper."""
    given, names = _settings(pulsar, settings, changes), find_models(models)
    with _watching(names) as watch:
        return Comparison(fitting.fit_models(pulsar, given, names, on_snapshot=watch))


def look(
    pulsar: Pulsar,
    settings: Settings | None = None,
    *,
    without: str | Iterable[str] = (),
    pictures: bool = True,
    **changes: Any,
) -> Look:
    """Decide by evidence what the data need and what they show.

    A keyword overrules the look: `jitter=True` takes jitter in, and `jitter=False` or
    `without="jitter"` leaves it out. `model` chooses the best fit, and `domain` the data.
    """
    refused = [without] if isinstance(without, str) else list(without)
    for term, key in SETTING.items():
        if key in changes and any(changes[key] is off for off in (False, None)):
            refused.append(term)
            changes[key] = getattr(Settings, key)
    domain = changes.setdefault("domain", natural_domain(pulsar))
    given = _settings(pulsar, settings, changes)
    model = given.model if "model" in changes else None
    with notebook_bar() as report:
        return take_look(
            pulsar, given, without=refused, domain=domain, model=model, pictures=pictures,
            on_progress=lambda so_far: report and report(so_far.progress, so_far.stage),
        )  # fmt: skip


def open_result(path: str | os.PathLike[str]) -> Any:
    """Read the fit, the comparison or the look that `save_result` wrote."""
    return open_saved(path)
