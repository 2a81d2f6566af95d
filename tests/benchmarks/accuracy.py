"""Evidences against quadrature, the preview's success, and the Ωs band's coverage, in Markdown.

python -m tests.benchmarks.accuracy [FOLDER] [--only evidences|landscapes|previews|bands]

FOLDER holds the par and tim of J1359-6038. With it, the TOA fits are checked too, on fewer seeds.
"""

import argparse
import math
import time

import numpy as np
from scipy import stats

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence
from kfcore.results.preview import preview
from kfcore.sampling.nested import draw
from tests.sampling import landscapes as known

SEEDS, TOA_SEEDS, LANDSCAPE_SEEDS, STARS = 20, 10, 40, 150
PREVIEWS, COMPARED = 40, 6
TOA_ERRORS = (1e-7, 1e-6, 1e-4)
DEFAULT_PRIOR = {
    "r": (1e-2, 1e2), "tau": (1e5, 1e8), "Qc": (1e-30, 1e-16), "Qs": (1e-30, 1e-16),
    "efac": (0.1, 10), "equad": (1e-8, 1e-2),
}  # fmt: skip
TOLERANCE = 0.03
# The likelihood of the TOAs is negligible outside these.
TOA_BOX = {"Qc": (1e-30, 1e-22), "Qs": (1e-24, 1e-16), "efac": (0.7, 1.3), "equad": (1e-8, 5e-5)}
LOW_QC = 10**-26.1
POPULATION = {"r": (0.1, 10), "tau": (1e6, 3e7), "Qc": (1e-25, 1e-23), "Qs": (1e-23, 1e-21)}


def quadrature(problem, box, size):
    """log₁₀ Z, and Qc with its weights, from Sobol points that follow the prior inside a box."""
    box = {name: bounds for name, bounds in box.items() if name in problem.priors}
    volume = math.prod(np.ptp(problem.priors[name].cdf(np.array(b))) for name, b in box.items())
    inside = Problem(problem.pulsar, problem.settings.but(priors=box))
    cube = stats.qmc.Sobol(len(inside.sampled), rng=0).random(size)
    heights = inside.log_likelihood(cube)
    weights = np.exp(heights - heights.max())
    qc = inside.priors["Qc"].quantile(cube[:, inside.sampled.index("Qc")])
    return (math.log(weights.mean() * volume) + heights.max()) / math.log(10), qc, weights


def show(title, exact, results):
    """Print a row, and say whether the mean and the scatter are as they should be."""
    found = np.array([result.log10_evidence for result in results])
    checks = np.array([result.check[0] for result in results])
    error = np.mean([result.log10_evidence_error for result in results])
    low, high = stats.chi2.interval(0.99, len(found) - 1)
    met = abs(found.mean() - exact) < TOLERANCE
    met &= low < np.sum((found - found.mean()) ** 2) / error**2 < high
    cells = (exact, found.mean(), found.std(ddof=1), error, checks.mean(), checks.std(ddof=1))
    numbers = " | ".join(f"{cell:.3f}" for cell in cells)
    print(f"| {title}{'' if met else ' (missed)'} | {len(found)} | {numbers} |", flush=True)
    return met


def star_from(prior, rng):
    return {name: np.exp(rng.uniform(*np.log(bounds))) for name, bounds in prior.items()}


def preview_row(error, rng):
    """Print how often the preview is shown for stars with such TOAs, and how near dynesty it is."""
    shown, seconds, misses = 0, [], []
    for _ in range(PREVIEWS):
        errors = error * rng.lognormal(0, 0.4, 428)
        mjd = cadence(428, 1300, seed=rng)
        data = kfcore.simulate_toas(star_from(DEFAULT_PRIOR, rng), mjd, errors, seed=rng)
        problem = Problem(data, kfcore.Settings(domain="toa"))
        started = time.process_time()
        found = preview(problem)
        seconds.append(time.process_time() - started)
        shown += found.posterior is not None
        if found.posterior is not None and len(misses) < COMPARED:
            run = draw(Problem(data, problem.settings.but(seed=int(rng.integers(2**31)))))
            sigma = math.hypot(found.log10_evidence_error, run.log10_evidence_error)
            misses.append((found.log10_evidence - run.log10_evidence, sigma))
    miss, sigma = np.transpose(misses)
    met = shown >= 0.95 * PREVIEWS and (abs(miss) < 3.5 * sigma).all()
    cells = (np.sqrt(np.mean(miss**2)), abs(miss).max(), sigma.mean())
    print(
        f"| {1e6 * error:g} µs{'' if met else ' (missed)'} | {shown} of {PREVIEWS} "
        f"| {1e3 * np.median(seconds):.0f} ms | {' | '.join(f'{x:.3f}' for x in cells)} |",
        flush=True,
    )
    return met


def coverage(domain, simulate, error):
    """Print how often the band over the posterior holds the Ωs of stars drawn from the prior."""
    priors = POPULATION | {"efac": 1, "equad": 0}
    settings = kfcore.Settings(
        domain=domain, start="stationary", priors=priors, nlive=100, walks=20
    )
    rng, inside = np.random.default_rng(0), []
    for _ in range(STARS):
        star = star_from(POPULATION, rng)
        data = simulate(star, cadence(60, 1200, seed=rng), error, seed=rng)
        band, truth = kfcore.fit(data, settings).envelope, data.truth.superfluid
        edges = [np.interp(data.mjd, band.mjd, edge) for edge in band.superfluid]
        inside.append([np.mean((edges[2 - k] < truth) & (truth < edges[2 + k])) for k in (1, 2)])
    rates, errors = np.mean(inside, axis=0), stats.sem(inside)
    met = (abs(rates - [0.683, 0.954]) < 3 * errors).all()
    cells = " | ".join(
        f"{100 * x:.1f} ± {100 * dx:.1f}%" for x, dx in zip(rates, errors, strict=True)
    )
    print(f"| `{domain}`{'' if met else ' (missed)'} | {STARS} | {cells} |", flush=True)
    return met


def evidences(folder):
    cases = [("Frequencies", kfcore.load("J1359-6038"), kfcore.Settings(), {}, SEEDS)]
    if folder:
        settings = kfcore.Settings(domain="toa", exclude_mjd=(58190.69,))
        cases.append(("TOAs", kfcore.load(folder), settings, TOA_BOX, TOA_SEEDS))

    print("| Fit | Seeds | Quadrature | Mean | Scatter | Stated error | Preview | Its scatter |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    met = []
    for title, pulsar, settings, box, n_seeds in cases:
        for model, size in (("one", 2**18), ("two", 2**22)):
            exact, qc, weights = quadrature(Problem(pulsar, settings.but(model=model)), box, size)
            results = [kfcore.fit(pulsar, settings, model=model, seed=s) for s in range(n_seeds)]
            met.append(show(f"{title}, `{model}`", exact, results))
    if folder:
        q05 = np.log10(np.quantile(qc, 0.05, weights=weights, method="inverted_cdf"))
        sampled = [result.parameters["log10_Qc"].q05 for result in results]
        print(
            f"\nTOAs: quadrature puts {np.average(qc < LOW_QC, weights=weights):.1%} of Qc below "
            f"{LOW_QC:.1e}, and the 5% point of log₁₀ Qc at {q05:.1f}. "
            f"The fits put it from {min(sampled):.1f} to {max(sampled):.1f}."
        )
    return met


def landscapes(_):
    print("| Landscape | Axes | Mean log₁₀ Z | Scatter | Stated error |\n|---|--:|--:|--:|--:|")
    met = []
    for name, (function, n_dim) in known.LANDSCAPES.items():
        runs = [draw(known.problem(function, n_dim, seed=s)) for s in range(LANDSCAPE_SEEDS)]
        found = np.array([run.log10_evidence for run in runs])
        error = np.mean([run.log10_evidence_error for run in runs])
        met.append(abs(found.mean()) < error)
        print(
            f"| {name}{'' if met[-1] else ' (missed)'} | {n_dim} | {found.mean():.3f} ± "
            f"{stats.sem(found):.3f} | {found.std(ddof=1):.3f} | {error:.3f} |",
            flush=True,
        )
    return met


def previews(_):
    print("| TOA errors | Shown | Median CPU time | Less dynesty: rms | Largest | Expected rms |")
    print("|--:|--:|--:|--:|--:|--:|")
    rng = np.random.default_rng(0)
    return [preview_row(error, rng) for error in TOA_ERRORS]


def bands(_):
    print("| Domain | Stars | Ωs within 1σ (68.3%) | Within 2σ (95.4%) |\n|---|--:|--:|--:|")
    return [
        coverage("frequency", kfcore.simulate_frequencies, 2e-9),
        coverage("toa", kfcore.simulate_toas, 5e-5),
    ]


def main():
    parts = {part.__name__: part for part in (evidences, landscapes, previews, bands)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--only", choices=parts)
    arguments, met = parser.parse_args(), []
    for name in [arguments.only] if arguments.only else parts:
        met += parts[name](arguments.folder)
        print()
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
