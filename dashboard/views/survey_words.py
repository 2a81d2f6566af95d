"""What the Survey tab says of a survey, and of the pulsar that is being analysed."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from kfcore.campaigns.defaults import POPULATION_QUANTITIES
from kfcore.campaigns.members import kept_population
from kfcore.campaigns.summary import (
    BUNDLED,
    OK,
    findings_in_words,
    read_summary,
    separate_warnings,
)
from kfcore.data import Array, Series, warnings_in
from kfcore.errors import InputError
from kfcore.plots import survey
from kfcore.results.population import Population, is_shape, marks, spin_logarithms
from kfcore.results.posterior import Posterior
from kfcore.timing.reading import count

from .. import markup

# A pulsar this many times the scatter from the law is unusual.
_UNUSUAL = 2.0


class Survey(NamedTuple):
    """`doubts` are those that concern it as a whole."""

    folder: Path
    table: Any
    population: Population | None
    doubts: list[str]


def read_survey(folder: Path) -> Survey:
    table, population = read_summary(folder), None
    doubts, table["own_warnings"] = separate_warnings(list(table["warnings"]))
    try:
        population = kept_population(folder, table)
    except InputError as error:
        doubts.append(str(error))
    notices = population.notices if population else ()
    return Survey(folder, table, population, doubts + warnings_in(notices))


def _law(population: Population | None) -> str:
    if population is None:
        return "To see how the noise scales with spin, run kfcore population on this folder."
    law = next(iter(population.scalings.values()))
    symbol = law.parameter.symbol
    if not law.is_measured:
        return f"These pulsars do not show how {symbol} scales with spin."
    return (
        f"Counting the quiet ones, the noise's amplitude {symbol} goes as spin to the power "
        f"{law.words('a')} and spin-down to the power {law.words('b')}, with a scatter of "
        f"{law.words('sigma')} dex."
    )


def conclusion(found: Survey) -> str:
    table, title = found.table, found.folder.resolve().name
    facts, fitted = [count(len(table), "pulsar")], table["status"] == OK
    if failed := (~fitted).sum():
        facts.append(f"{failed} not fitted")
    if found.folder == BUNDLED:
        title = "UTMOST pulsars"
        facts.append("our quick looks at the TOAs of Lower et al. (2020)")
    if (table["finding"] != "").any():
        words = findings_in_words(list(table["finding"][fitted]))
    else:
        noisy = (survey.findings(table) == survey.NOISY).sum()
        words = (
            f"Spin noise shows in {noisy or 'none'} of {count(fitted.sum(), 'pulsar')}, "
            "by 100 to 1. To learn what kind it is, survey them with --look."
        )
    heading = markup.tag("h1", title) + markup.tag("span", " · ".join(facts), "muted")
    return heading + markup.tag("p", f"{words} {_law(found.population)}", "prose")


def _marks_in(posterior: Posterior) -> dict[str, Array]:
    """As in the table, noise whose size is not measured has no shape."""
    marginals = [
        marginal
        for name, marginal in posterior.marginals.items()
        if POPULATION_QUANTITIES.get(name) == posterior.model
    ]
    is_heard = any(m.verdict == "measured" and not is_shape(m.parameter) for m in marginals)
    return {
        marginal.parameter.key: marks([marginal.to_dict()])[0]
        for marginal in marginals
        if is_heard or not is_shape(marginal.parameter)
    }


def own_pulsar(found: Survey, pulsar: Series, fitted: Iterable[Posterior]) -> survey.Own:
    """With what has been `fitted` on the page, and otherwise with its row of the survey."""
    known = {key: mark for posterior in fitted for key, mark in _marks_in(posterior).items()}
    rows = found.table[found.table["name"] == pulsar.name]
    if len(rows):
        known = {p.key: survey.marks_of(rows, p)[0] for p in survey.QUANTITIES.values()} | known
    with np.errstate(divide="ignore"):
        spins = spin_logarithms(
            np.array(pulsar.reference.omega), np.array(pulsar.reference.spindown)
        )
    return survey.Own(pulsar.name, np.where(np.isfinite(spins), spins, np.nan), known)


def standing(own: survey.Own, population: Population | None) -> str:
    """Whether a pulsar is unusual, by the first quantity that has a law and a mark."""
    if not np.isfinite(own.spins).all():
        return f"{own.name} has no spin-down, and so no place here."
    ringed = f"The ring marks {own.name}"
    for key, law in population.scalings.items() if population else ():
        low, value, high = own.marks.get(key, np.full(3, np.nan))
        if not law.is_measured or np.isnan([low, value, high]).all():
            continue
        means, symbol = law.means(own.spins[None])[:, 0], law.parameter.symbol
        error = (high - low) / 2 if value == value else 0.0
        width = np.linalg.norm([np.median(law.samples[:, 3]), means.std(), error])
        score = (survey.as_drawn(own.marks[key][None])[0][0] - means.mean()) / width
        side = "above" if score > 0 else "below"
        if value == value:
            kind = "unusual" if abs(score) > _UNUSUAL else "ordinary"
            return f"{ringed}, whose {symbol} is {kind}: {abs(score):.1f}σ {side} the law."
        if (score if low == low else -score) > _UNUSUAL:
            return (
                f"{ringed}, whose {symbol} is unusual: at least {abs(score):.1f}σ {side} the law."
            )
        return f"{ringed}, whose limit on {symbol} agrees with the law."
    return f"{ringed}." + " Its verdict would place its noise too." * (not own.marks)
