"""The terms that a look may take in, and the evidence for each."""

import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from kfcore.checks.look.evidence import BEATS, MODELS, Balance, Run, summed
from kfcore.data import Pulsar, Series, Toas
from kfcore.likelihood.terms.dispersion import has_several_bands
from kfcore.models import One, PowerLaw, White
from kfcore.parameters import EFAC, EQUAD
from kfcore.priors import Prior
from kfcore.results.look import Choice
from kfcore.settings import Settings

F2, GLITCH, JITTER, DM_NOISE, BACKENDS, ERRORS = TERMS = (
    "F2", "glitch", "jitter", "dm_noise", "backends", "errors",
)  # fmt: skip
TITLES = dict(
    zip(TERMS, ("F2", "glitches", "jitter", "DM noise", "backends", "rescaled errors"), strict=True)
)
# The setting that forces each in.
SETTING = {
    F2: "fit_f2", GLITCH: "glitch", JITTER: "jitter", DM_NOISE: "dm_noise", BACKENDS: "backends",
}  # fmt: skip
ASKED, REFUSED = "on request", "left out on request"

# Between them these mimic any of the models well enough to show a term that is badly needed.
SCREEN = (White.name, One.name, PowerLaw.name)
# A Bayes factor from some of the models is trusted if it is this far from the threshold, in dex.
CLEAR = 0.8
# A model this far behind the best adds nothing to the sum.
_NEGLIGIBLE = 1.0
_FEWEST_REPEATS = 5
# The flags by which observatories name their backends, the most telling first.
_BACKEND_FLAGS = ("group", "f", "sys", "be", "i", "fe", "site")
_MOST_BACKENDS = 8


class Candidate(NamedTuple):
    """A term that is open to the evidence, with the changes to the settings that take it in."""

    name: str
    changes: Mapping[str, Any]


def natural_domain(pulsar: Pulsar) -> str:
    return "toa" if isinstance(pulsar, Toas) else "frequency"


def with_terms(settings: Settings, terms: Collection[Candidate]) -> Settings:
    return settings.but(**{key: value for term in terms for key, value in term.changes.items()})


def _backends(toas: Toas) -> Mapping[str, Any] | str:
    counts = {f: len(np.unique(toas.flags[f])) for f in _BACKEND_FLAGS if f in toas.flags}
    if flag := next((f for f, count in counts.items() if 1 < count <= _MOST_BACKENDS), None):
        return {SETTING[BACKENDS]: flag}
    if max(counts.values(), default=1) > 1:
        return f"more than {_MOST_BACKENDS} backends; ask for them with --backends"
    return "one backend"


def _errors(data: Series, settings: Settings) -> Mapping[str, Any] | str:
    """Errors that are too small pass for fast spin noise. A fit to TOAs always rescales them."""
    if {EFAC.name, EQUAD.name} & settings.priors.keys():
        return "set by the priors given"
    decades = np.log10([np.median(data.error) / 10, max(np.ptp(data.residual), data.error.max())])
    ends = (float(f"1e{end}") for end in (math.floor(decades[0]), math.ceil(decades[1])))
    most = 10.0 ** max(math.ceil(math.log10(2 * np.std(data.residual / data.error) + 1)), 1)
    free = {EFAC.name: Prior.log_uniform(0.1, most), EQUAD.name: Prior.log_uniform(*ends)}
    return {"priors": {**settings.priors, **free}}


def _offers(data: Series, settings: Settings) -> dict[str, Mapping[str, Any] | str]:
    """For each term, the changes that take it in, or why it cannot apply."""
    offers: dict[str, Mapping[str, Any] | str] = {F2: {SETTING[F2]: True}}
    if not isinstance(data, Toas):
        return offers | {ERRORS: _errors(data, settings)}
    repeats = len(data) - 1 - int(data.observation[-1])
    single = "almost always one TOA an observation" if repeats else "one TOA an observation"
    return offers | {
        JITTER: {SETTING[JITTER]: True} if repeats >= _FEWEST_REPEATS else single,
        DM_NOISE: {SETTING[DM_NOISE]: True} if has_several_bands(data) else "one radio band",
        BACKENDS: _backends(data),
    }


def sort_terms(
    data: Series, settings: Settings, without: Collection[str]
) -> tuple[list[Candidate], list[Choice]]:
    """The terms that the evidence must decide, and those that are already settled."""
    candidates, settled = [], []
    for name, offer in _offers(data, settings).items():
        if name in SETTING and getattr(settings, SETTING[name]):
            settled.append(Choice(name, TITLES[name], True, reason=ASKED))
        elif name in without or isinstance(offer, str):
            reason = offer if isinstance(offer, str) else REFUSED
            settled.append(Choice(name, TITLES[name], False, reason=reason))
        else:
            candidates.append(Candidate(name, offer))
    return candidates, settled


def factor(
    balance: Balance, present: Settings, absent: Settings, models: Collection[str]
) -> tuple[float, float]:
    """log₁₀ B for a term, with the evidence summed over some models, and its error."""
    (a, a_error), (b, b_error) = (
        summed(balance.contenders(each, models).values()) for each in (present, absent)
    )
    return a - b, math.hypot(a_error, b_error)


def weigh(
    balance: Balance, present: Settings, absent: Settings, *, taken: bool
) -> tuple[float, float]:
    """The same, over every model that could change the answer."""
    evidences = {m: balance.sure(present if taken else absent, m).evidence for m in MODELS}
    leader = max(evidences, key=lambda model: evidences[model])
    is_ahead = evidences[leader] > max(evidences[model] for model in SCREEN) + _NEGLIGIBLE
    found = factor(balance, present, absent, [*SCREEN, *[leader] * is_ahead])
    # Any model left out might do without a term that the others need.
    return factor(balance, present, absent, MODELS) if found[0] > BEATS - CLEAR else found


def glitch_factor(searched: float, present: Mapping[str, Run], absent: Mapping[str, Run]) -> float:
    """log₁₀ B for some glitches over all the models, from the search's under a power law."""
    direct = summed(present.values())[0] - summed(absent.values())[0]
    # The fits are told where to look, which flatters a glitch. The power law shows by how much.
    flattery = present[PowerLaw.name].evidence - absent[PowerLaw.name].evidence - searched
    return direct - max(flattery, 0.0)
