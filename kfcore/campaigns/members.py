"""From a survey's folder to its population: which pulsars belong, and their posteriors."""

import re
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from kfcore.campaigns.defaults import POPULATION_DEFAULT, POPULATION_QUANTITIES, POPULATION_SAMPLES
from kfcore.campaigns.ledger import digest
from kfcore.campaigns.population import FEWEST_PULSARS, Member, Progress, fit_population
from kfcore.campaigns.summary import INCONCLUSIVE, OK, read_summary
from kfcore.checks.look.evidence import Balance
from kfcore.data import Notice
from kfcore.environment import n_cores
from kfcore.errors import InputError
from kfcore.results.look import Look
from kfcore.results.population import SUFFIX, Population, open_population
from kfcore.results.posterior import Posterior
from kfcore.results.result import Result
from kfcore.results.saved import open_saved
from kfcore.timing.reading import TYPOGRAPHY, count, listed, read_lines

# The fit with the default options is kept in the survey's folder, under this name.
FILE_NAME = "population" + SUFFIX


def fingerprint(table: Any) -> str:
    """Of the rows that a population would rest on. It survives a spreadsheet's rounding."""
    rows = table[table["status"] == OK].sort_values("name")
    return digest([*rows["name"], *(f"{x:.2f}" for x in rows["log10_Qinf_median"])])


def kept_population(folder: Path, table: Any) -> Population | None:
    """The folder's own fit, unless the survey has changed since."""
    if not (folder / FILE_NAME).is_file():
        return None
    population = open_population(folder / FILE_NAME)
    return population if population.survey == fingerprint(table) else None


def read_names(path: Path) -> list[str]:
    """The first column of a list of pulsars, under any heading."""
    lines = (line.partition("#")[0].strip() for line in read_lines(path, []))
    cells = [re.split(r"[,;\t]", line)[0].strip(" \"'") for line in lines]
    names = [cell for cell in cells if cell]
    if names and re.fullmatch(r"(pulsar|psr|name)[ _]?(s|j|name)?|jname", names[0], re.IGNORECASE):
        del names[0]
    if not names:
        raise InputError(f"{path.name} names no pulsars.")
    return names


def _chosen(table: Any, names: Collection[str]) -> Any:
    def plain(name: str) -> str:
        return re.sub(r"^PSR[ _]*", "", name.translate(TYPOGRAPHY).strip().upper())

    known = table["name"].map(plain)
    if unknown := [name for name in names if plain(name) not in set(known)]:
        raise InputError(f"The survey has no pulsar called {listed(unknown)}.")
    return table[known.isin(set(map(plain, names)))]


def _objection(row: Any) -> str:
    """Why a pulsar is left out. That it shows no noise is never a reason."""
    if row.status != OK:
        return "it was not fitted"
    if row.finding == INCONCLUSIVE:
        return "its look was inconclusive"
    return "" if abs(row.f1_hz_s) > 0 else "it has no spin-down"


def _member(folder: Path, row: Any, models: Collection[str], size: int) -> Member:
    """A model that was not saved, or has too few samples, is fitted to the saved data."""
    if not row.file:
        raise InputError(f"The table names no saved result for {row.name}; run the survey itself.")
    saved = open_saved(folder / row.file)
    known: dict[str, Posterior]
    if isinstance(saved, Look):
        known = {model: each.posterior for model, each in saved.models.items()}
    elif isinstance(saved, Result):
        known = {saved.posterior.model: saved.posterior}
    else:
        raise InputError(f"{row.file} is not the result that the survey saved.")
    balance = Balance(saved.pulsar, lambda: False)
    for model in models:
        if model not in known or len(known[model]) < size:
            run, rng = balance.sure(saved.settings, model, size), np.random.default_rng(0)
            known[model] = Posterior.of(run.problem, run.problem.complete(run.cube, rng))
    spin = 2 * np.pi * row.f0_hz, 2 * np.pi * row.f1_hz_s
    return Member(row.name, *spin, {model: known[model] for model in models})


def _notices(rows: Any, left_out: dict[str, str], n_unchosen: int) -> list[Notice]:
    found = []
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name, own in left_out.items() if own == reason]
        found.append(Notice(f"Left out, each since {reason}: {listed(names)}."))
    if n_unchosen:
        text = "If the sample was chosen for its noise, the slopes are biased."
        found.append(Notice(f"{count(n_unchosen, 'pulsar')} of the survey were not chosen. {text}"))
    if rising := list(rows["name"][rows["f1_hz_s"] > 0]):
        text = f"The spin rises in {listed(rising)}. The size of that stands for the spin-down."
        found.append(Notice(text, "warning"))
    if (rows["finding"] == "").all():
        text = "This survey was not made with --look, so glitches, outliers and F2 count as noise."
        found.append(Notice(text))
    return found


def survey_population(
    folder: Path,
    quantities: Sequence[str] = POPULATION_DEFAULT,
    names: Collection[str] | None = None,
    *,
    size: int = POPULATION_SAMPLES,
    seed: int = 0,
    on_read: Callable[[int, int], object] = lambda done, total: None,
    on_progress: Progress = lambda title, n_calls: None,
) -> Population:
    """Fit the pulsars of a survey, or those `names`, each with at least `size` samples."""
    table = read_summary(folder)
    chosen = table if names is None else _chosen(table, names)
    left_out = {row.name: why for row in chosen.itertuples() if (why := _objection(row))}
    rows = chosen[~chosen["name"].isin(left_out)]
    if len(rows) < FEWEST_PULSARS:
        raise InputError(
            f"A population needs at least {FEWEST_PULSARS} pulsars with a fit and a spin-down, "
            f"and there {'is' if len(rows) == 1 else 'are'} {len(rows)}."
        )
    models, members = {POPULATION_QUANTITIES[name] for name in quantities}, []
    pool = ThreadPoolExecutor(n_cores())
    try:
        for member in pool.map(lambda row: _member(folder, row, models, size), rows.itertuples()):
            members.append(member)
            on_read(len(members), len(rows))
    finally:
        pool.shutdown(cancel_futures=True)
    population = fit_population(members, quantities, seed=seed, on_progress=on_progress)
    return replace(
        population,
        left_out=tuple(left_out.items()),
        notices=(*population.notices, *_notices(rows, left_out, len(table) - len(chosen))),
        survey=fingerprint(table),
    )
