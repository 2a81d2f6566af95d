"""The hierarchical fit: a Gaussian population whose mean is a plane in log spin and spin-down."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kfcore.campaigns.chains import draw
from kfcore.campaigns.defaults import POPULATION_DEFAULT, POPULATION_QUANTITIES
from kfcore.campaigns.ledger import seed_for
from kfcore.campaigns.reweighting import Reweighting
from kfcore.data import Array, Notice
from kfcore.errors import InputError
from kfcore.models import find_model
from kfcore.models.one import AMPLITUDE
from kfcore.models.two import QINF
from kfcore.priors import Prior
from kfcore.results.population import TERMS, Population, Scaling, is_shape, marks, spin_logarithms
from kfcore.results.posterior import Posterior
from kfcore.results.text import in_a_list
from kfcore.settings import Settings
from kfcore.timing.reading import count, listed

FEWEST_PULSARS = 5

_SLOPE, _SCATTER = Prior.uniform(-10, 10), Prior.uniform(1e-3, 5)
# The mean may lie this far outside every pulsar's prior.
_MARGIN = 2.0
_SAMPLES, _CHECKED = 2000, 200
_FEW_SAMPLES = 10
# The sampling error, over the posterior's own, at which to warn and at which to refuse.
_DOUBTFUL, _USELESS = 0.3, 1.0
# The share of the pulsars that may have few effective samples, and that a prior may hold back.
_MOST_THIN, _MOST_HELD = 0.2, 0.03

Progress = Callable[[str, int], object]


class Member(NamedTuple):
    """A pulsar, in rad/s and rad/s², with its posterior under each model that is needed."""

    name: str
    omega: float
    spindown: float
    posteriors: Mapping[str, Posterior]


def _spins(members: Sequence[Member]) -> Array:
    return spin_logarithms(*np.transpose([(member.omega, member.spindown) for member in members]))


def _is_noisy(posterior: Posterior) -> bool:
    name = QINF.name if QINF.name in posterior.quantities else AMPLITUDE.name
    if name not in {**posterior.samples, **posterior.derived}:
        return True
    return posterior.marginal(name).verdict in ("measured", "lower limit")


def _groups(quantities: Sequence[str]) -> Iterator[tuple[str, list[str]]]:
    """Each model with some of its quantities, to be fitted together.

    A pulsar's errors in them are correlated. A derived quantity goes alone, since its prior is not
    independent of the others'.
    """
    for model in dict.fromkeys(POPULATION_QUANTITIES[name] for name in quantities):
        own = [name for name in quantities if POPULATION_QUANTITIES[name] == model]
        derived = {parameter.name for parameter in find_model(model).derived}
        if free := [name for name in own if name not in derived]:
            yield model, free
        yield from ((model, [name]) for name in own if name in derived)


class _Hierarchy:
    """Some quantities of one model, as a problem for the sampler: `TERMS` for each in turn."""

    # In the units of `Problem.cost`, which here only sets the size of a batch.
    cost = 40_000

    def __init__(
        self, members: Sequence[Member], model: str, names: list[str], seed: int, tell: Progress
    ) -> None:
        self.members, self.names, self._tell = members, names, tell
        self.posteriors = [member.posteriors[model] for member in members]
        for member, posterior in zip(members, self.posteriors, strict=True):
            if held := [n for n in names if n not in {**posterior.samples, **posterior.derived}]:
                raise InputError(f"The fit of {member.name} held {in_a_list(held)} fixed.")
        self.parameters = [self.posteriors[0].quantities[name] for name in names]
        self.marginals = [[each.marginal(name) for each in self.posteriors] for name in names]
        self.title = in_a_list([parameter.symbol for parameter in self.parameters])
        self.cells = Reweighting(self.posteriors, names)
        spins = _spins(members)
        self.pivot = spins.mean(axis=0)
        self._design = np.column_stack([np.ones(len(spins)), spins - self.pivot])
        self.priors = [
            (Prior.uniform(ends.min() - _MARGIN, ends.max() + _MARGIN), _SLOPE, _SLOPE, _SCATTER)
            for ends in self.cells.ends.transpose(1, 0, 2)
        ]
        self.sampled = tuple(f"{name} {term.name}" for name in names for term in TERMS)
        self.settings = Settings(seed=seed_for(seed, *names))

    def marks(self, k: int) -> Array:
        """What may be drawn of one quantity in each pulsar."""
        found = marks(marginal.to_dict() for marginal in self.marginals[k])
        if is_shape(self.parameters[k]):
            found[[not _is_noisy(posterior) for posterior in self.posteriors]] = np.nan
        return found

    def terms(self, cube: Array) -> Array:
        """Points of the unit cube as (populations, quantities, terms)."""
        priors = (prior for own in self.priors for prior in own)
        values = np.column_stack([p.quantile(x) for p, x in zip(priors, cube.T, strict=True)])
        return values.reshape(len(cube), len(self.names), len(TERMS))

    def gaussians(self, terms: Array) -> tuple[Array, Array]:
        return (terms[..., :3] @ self._design.T).transpose(0, 2, 1), terms[..., 3]

    def log_likelihood(self, cube: Array) -> Array:
        self._tell(self.title, len(cube))
        return self.cells.log_likelihood(*self.gaussians(self.terms(cube)))


def _judge_reweighting(hierarchy: _Hierarchy, sizes: Array, error: float) -> Iterator[Notice]:
    thin = [hierarchy.members[i].name for i in np.argsort(sizes) if sizes[i] < _FEW_SAMPLES]
    few = (
        f"{count(len(thin), 'pulsar')} ({listed(thin)}) with under {_FEW_SAMPLES} effective samples"
    )
    moves = f"other samples of the same pulsars would move the result by {error:.1f} of its error"
    cure = "raise --samples"
    if error > _USELESS or len(thin) > _MOST_THIN * len(sizes):
        cause = moves if error > _USELESS else f"it rests on {few}"
        raise InputError(
            f"The reweighting of {hierarchy.title} cannot be trusted: {cause}; {cure}."
        )
    if thin:
        yield Notice(
            f"The fit of {hierarchy.title} has {few}, so its errors may be too small.", "warning"
        )
    if error > _DOUBTFUL:
        yield Notice(f"In {hierarchy.title}, {moves}; {cure}.", "warning")


def _judge_priors(hierarchy: _Hierarchy, beyond: Array) -> Iterator[Notice]:
    """A likelihood that still climbs at the end of its prior may not be flat beyond it."""
    for k, parameter in enumerate(hierarchy.parameters):
        rails = np.array([marginal.rails for marginal in hierarchy.marginals[k]])
        for side, end in enumerate(("lower", "upper")):
            held = rails == end
            if beyond[held, k, side].sum() > _MOST_HELD * len(rails):
                yield Notice(
                    f"In {count(held.sum(), 'pulsar')}, {parameter.symbol} piles up at the {end} "
                    "end of its prior. They count as lying there or anywhere beyond, so that side "
                    "of the population rests on its Gaussian shape.",
                    "warning",
                )


def _fit_group(hierarchy: _Hierarchy) -> tuple[list[Scaling], list[Notice]]:
    rng, cells = np.random.default_rng([hierarchy.settings.seed, 1]), hierarchy.cells
    terms = hierarchy.terms(draw(hierarchy, _SAMPLES, rng))
    some = hierarchy.gaussians(terms[:_CHECKED])
    sizes = cells.effective_sizes(*some)
    shifts = cells.shifts(*some, terms[:_CHECKED].reshape(_CHECKED, -1), rng)
    notices = [
        *_judge_reweighting(hierarchy, sizes, shifts.max()),
        *_judge_priors(hierarchy, cells.beyond(*some)),
    ]
    scalings = [
        Scaling(
            parameter=parameter,
            pivot=hierarchy.pivot,
            priors=hierarchy.priors[k],
            samples=terms[:, k],
            effective_sizes=sizes,
            sampling_error=float(shifts.reshape(-1, len(TERMS))[k].max()),
            marks=hierarchy.marks(k),
        )
        for k, parameter in enumerate(hierarchy.parameters)
    ]
    return scalings, notices


def _judge_scaling(scaling: Scaling, ridge: bool) -> Iterator[Notice]:
    symbol = scaling.parameter.symbol
    if ridge:
        text = f"The crust's spin does not measure {symbol}: its law follows the survey's priors."
        yield Notice(text, "warning")
    elif scaling.n_measured < FEWEST_PULSARS:
        yield Notice(
            f"{symbol} is measured in {count(scaling.n_measured, 'pulsar')}, so its law rests on "
            "limits and on the Gaussian shape.",
            "warning",
        )
    if not scaling.is_measured:
        text = (
            f"These pulsars do not bound the law of {symbol}: its numbers follow the hyper-priors."
        )
        yield Notice(text, "warning")


def fit_population(
    members: Sequence[Member],
    quantities: Sequence[str] = POPULATION_DEFAULT,
    *,
    seed: int = 0,
    on_progress: Progress = lambda title, n_calls: None,
) -> Population:
    """`on_progress` hears what is being fitted, and how many more populations have been tried."""
    scalings: dict[str, Scaling] = {}
    notices: list[Notice] = []
    for model, names in _groups(quantities):
        hierarchy = _Hierarchy(members, model, names, seed, on_progress)
        found, doubts = _fit_group(hierarchy)
        notices += doubts
        for name, scaling in zip(names, found, strict=True):
            scalings[scaling.parameter.key] = scaling
            notices += _judge_scaling(scaling, hierarchy.posteriors[0].follows_ridge(name))
    return Population(
        names=tuple(member.name for member in members),
        spins=_spins(members),
        left_out=(),
        scalings=scalings,
        notices=tuple(notices),
        seed=seed,
    )
