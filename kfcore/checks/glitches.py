"""The search for glitches, and their sizes over a posterior."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from kfcore.data import DAY, Array, Notice, Pulsar, Series, Toas
from kfcore.likelihood.glitches.plan import Plan, plan_glitches
from kfcore.likelihood.glitches.site import Site
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.terms.glitches import GlitchTerm
from kfcore.results.glitches import FittedGlitch, FittedRecovery
from kfcore.sampling.importance import integrate
from kfcore.sampling.nested import draw
from kfcore.settings import AUTO, Settings

_STARS, _DRAWS = 256, 2048

Measured = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Found:
    """What a search finds, with rough sizes, and the `settings` that fit it.

    `outliers` and `jumps` are the dates of bad observations, and of those after a step in phase.
    """

    glitches: tuple[FittedGlitch, ...]
    settings: Settings
    outliers: tuple[float, ...]
    jumps: tuple[float, ...]
    recovers: bool
    phase_connected: bool
    notices: tuple[Notice, ...]


def search_glitches(
    pulsar: Pulsar,
    settings: Settings,
    *,
    on_progress: Callable[[float], object] = lambda _: None,
    should_stop: Callable[[], bool] = lambda: False,
) -> Found:
    """Look for glitches anywhere, beside any that the settings or the par file name."""
    wanted = settings.but(glitch=(*settings.glitch, AUTO), glitch_mjd=None)
    plan = plan_glitches(pulsar, wanted, on_progress=on_progress, should_stop=should_stop)
    glitches = _as_searched(plan)
    return Found(
        glitches,
        wanted if glitches else settings.but(glitch=(), recoveries=0, tie_recovery=False),
        plan.outliers,
        plan.jumps,
        plan.recovers,
        not isinstance(plan.data, Toas) or plan.data.phase_connected,
        plan.notices,
    )


def _as_searched(plan: Plan) -> tuple[FittedGlitch, ...]:
    return tuple(
        _described(
            plan.data, plan.sites, site, (site.rough.mjd, site.mjd_error),
            (site.rough.f0, site.f0_error), (site.rough.f1, site.f1_error), (),
        )
        for site in plan.sites
    )  # fmt: skip


def _described(
    data: Series, sites: Sequence[Site], site: Site, mjd: Measured, f0: Measured, f1: Measured,
    recoveries: tuple[FittedRecovery, ...],
) -> FittedGlitch:  # fmt: skip
    line = data.reference
    spin = (line.omega + line.spindown * (mjd[0] - line.epoch_mjd) * DAY) / math.tau
    # A table's line already runs through its glitches; a par file's comes before them.
    earlier = sites[: sites.index(site)] if isinstance(data, Toas) else ()
    spindown = line.spindown / math.tau + sum(other.rough.f1 for other in earlier)
    slope, error = (f1[0] / spindown, f1[1] / abs(spindown)) if spindown else (None, None)
    return FittedGlitch(
        *mjd, f0[0] / spin, f0[1] / spin, slope, error, site.log10_bayes_factor, recoveries,
        site.window, site.phase_free, site.in_par, tuple(alias / spin for alias in site.aliases),
    )  # fmt: skip


def _measured(draws: Array) -> Measured:
    low, median, high = np.quantile(draws, [0.158655, 0.5, 0.841345]).tolist()
    return median, (high - low) / 2


def _amplitudes(problem: Problem, stars: Mapping[str, Array], scores: Array) -> Array:
    """Draws (k, repeats, B) of every term's amplitudes, from unit normal `scores` of that shape."""
    likelihood = problem.likelihood
    mean, width = likelihood.amplitudes(likelihood.linear, stars)
    products = likelihood.products(stars, 0)[1].T
    precision = products[:, :-1, :-1] + np.eye(len(width)) / width.T[:, None] ** 2
    scale = np.einsum("bii->bi", precision)[..., None] ** -0.5
    strengths, vectors = np.linalg.eigh(precision * scale * scale.mT)
    root = scale * vectors / strengths.clip(1e-15)[:, None] ** 0.5
    draws = root @ (root.mT @ products[:, :-1, -1:] + scores.transpose(2, 0, 1))
    return np.asarray(mean[:, None] + draws.transpose(1, 2, 0))


def fitted_glitches(problem: Problem, samples: Mapping[str, Array]) -> tuple[FittedGlitch, ...]:
    """From shuffled, equally weighted samples, so that the errors include the unknown noise."""
    if problem.plan is None or not problem.sites:
        return ()
    if type(problem.data) is not type(problem.plan.data) and not problem.settings.recoveries:
        # Local frequencies keep only a part of what their TOAs said of the steps.
        return _as_searched(problem.plan)
    length = max(map(len, samples.values()), default=1)
    every = problem.batch(samples, length)
    stars = {name: values[:_STARS] for name, values in every.items()}
    rng, count = np.random.default_rng(problem.settings.seed), min(length, _STARS)
    scores = rng.standard_normal((problem.likelihood.n_amplitudes, _DRAWS // count // 2, count))
    draws = _amplitudes(problem, stars, np.concatenate([scores, -scores], axis=1))

    found, rows = [], iter(draws)
    for term in problem.likelihood.linear:
        own = [next(rows) for _ in range(term.n_amplitudes)]
        if not isinstance(term, GlitchTerm):
            continue
        site, phase = term.site, own.pop(0) if term.has_phase else None
        lasting, slope, *decaying = own
        whole = lasting + sum(decaying)
        if term.epoch_parameter:
            epoch = _measured(term.epoch(every))
        else:
            if phase is None or site.phase_free:
                later = site.mjd_error * math.sqrt(3) * rng.uniform(-1, 1, whole.shape)
                epoch = site.rough.mjd, site.mjd_error
            else:
                later = (site.rough.mjd - phase / whole / DAY).clip(*site.window) - site.rough.mjd
                epoch = _measured(site.rough.mjd + later)
            # The steps were fitted at one epoch, and would differ at another.
            fading = zip(decaying, term.time_scales(stars), strict=True)
            decaying = [size * np.exp(-later * DAY / time) for size, time in fading]
            whole = lasting + slope * later * DAY + sum(decaying)
        times = term.time_scales(every)
        recoveries = [
            FittedRecovery(
                *_measured(time / DAY), *_measured(size / whole), k == 0 and bool(term.tied)
            )
            for k, (time, size) in enumerate(zip(times, decaying, strict=True))
        ]
        measured = epoch, _measured(whole), _measured(slope), tuple(sorted(recoveries))
        found.append(_described(problem.plan.data, problem.sites, site, *measured))
    return tuple(sorted(found, key=lambda glitch: glitch.mjd))


def tie_factor(
    problem: Problem, evidence: Measured, should_stop: Callable[[], bool]
) -> Measured | None:
    """log₁₀ B and its error, for recoveries on the star's own coupling time against free ones."""
    if not any(isinstance(term, GlitchTerm) and term.tied for term in problem.likelihood.terms):
        return None
    free = Problem(problem.pulsar, problem.settings.but(tie_recovery=False))
    quick = integrate(free, size=1000, should_stop=should_stop)
    rival = quick if quick.trusted else draw(free, should_stop=should_stop)
    return evidence[0] - rival.log10_evidence, math.hypot(evidence[1], rival.log10_evidence_error)
