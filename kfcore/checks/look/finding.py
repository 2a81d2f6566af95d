"""The rules that turn evidences into one finding."""

from collections.abc import Mapping

from kfcore.checks.look.evidence import BEATS
from kfcore.data import DAY
from kfcore.models import One, Periodic, Two, White
from kfcore.results.look import Finding, Weighed
from kfcore.results.marginals import Marginal

FEWEST_CYCLES = 3


def time_scale(weighed: Weighed) -> Marginal:
    """The model's own time-scale, in log₁₀ seconds."""
    posterior = weighed.posterior
    name = next(name for name, each in posterior.quantities.items() if each.is_time_scale)
    return posterior.marginals[name]


def cycles(periodic: Weighed, span_days: float) -> float:
    return float(span_days * DAY / 10 ** time_scale(periodic).median)


def lead(evidences: Mapping[str, float], model: str) -> float:
    """log₁₀ B of a model over the best of the others."""
    return evidences[model] - max(z for name, z in evidences.items() if name != model)


def is_close(evidences: Mapping[str, float], within: float) -> bool:
    """Whether so small a change in an evidence could change the finding."""
    margins = [lead(evidences, name) + BEATS for name in (White.name, One.name)]
    margins += [lead(evidences, name) - BEATS for name in (Periodic.name, Two.name)]
    return any(abs(margin) < within for margin in margins[: 1 if margins[0] > within else None])


def decide(models: Mapping[str, Weighed], span_days: float) -> tuple[Finding, str]:
    """The finding, and the model that goes with it."""
    evidences = {name: each.log10_evidence for name, each in models.items()}
    if lead(evidences, White.name) > -BEATS:
        return "no spin noise", White.name
    if lead(evidences, One.name) > -BEATS:
        return "random walk", One.name
    first = max(evidences, key=lambda name: evidences[name])
    if lead(evidences, first) >= BEATS:
        if first == Periodic.name and cycles(models[first], span_days) >= FEWEST_CYCLES:
            return "periodic", first
        if first == Two.name and time_scale(models[first]).verdict == "measured":
            return "time-scale", first
    return "red noise", first
