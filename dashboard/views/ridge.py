"""Moving a star along its model's ridge, where the crust behaves the same."""

from collections.abc import Mapping

from kfcore.data import BothSpins
from kfcore.likelihood.problem import Problem
from kfcore.results.text import in_a_list

_HALVINGS = 40


def leader(problem: Problem, star: Mapping[str, float]) -> str | None:
    """The parameter whose slider moves along the ridge, if the model says how and it is free to."""
    ridge = problem.model.ridge
    if not ridge or not set(ridge.when_free) <= set(problem.sampled):
        return None
    name = ridge.when_free[0]
    if isinstance(problem.data, BothSpins) or not problem.model.along_ridge(star, star[name]):
        return None
    return name


def caption(problem: Problem) -> str:
    assert problem.model.ridge
    others = [problem.parameters[name].symbol for name in problem.model.ridge.when_free[1:]]
    return f"It slides along the ridge: {in_a_list(others)} follows, to keep the crust's spectrum."


def slide(
    problem: Problem, star: Mapping[str, float], name: str, position: float
) -> dict[str, float]:
    """The star with `name` at `position`, or as near to it as the ridge goes inside the priors."""

    def at(place: float) -> dict[str, float] | None:
        moved = problem.model.along_ridge(star, place)
        changed = [n for n in problem.priors if moved and n != name and moved[n] != star[n]]
        bounds = [(problem.priors[n], moved[n]) for n in changed if moved]
        return moved if all(prior.low <= x <= prior.high for prior, x in bounds) else None

    if found := at(position):
        return found
    best, beyond = dict(star), position
    for _ in range(_HALVINGS):
        if found := at(middle := (best[name] + beyond) / 2):
            best = found
        else:
            beyond = middle
    return best
