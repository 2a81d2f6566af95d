"""How often the population's intervals hold the truth, from simulated TOAs onwards.

    python tests/benchmarks/population_coverage.py [POPULATIONS [PULSARS]]

Q∞ is fitted twice: in all the stars, and in only those whose noise is measured.
"""

import sys
import time
from collections import defaultdict

import numpy as np

from kfcore.campaigns.population import Member, fit_population
from kfcore.errors import InputError
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, simulate_toas
from kfcore.models.two import long_term_noise
from kfcore.results.posterior import Posterior
from kfcore.sampling.importance import integrate
from kfcore.sampling.weights import resample
from kfcore.settings import Settings

# The mean at log10 Ω = 1.2 and log10 |dΩ/dt| = -13.2, the two slopes, and the scatter.
PIVOT = np.array([1.2, -13.2])
LAWS = {
    "log10_A": (-10.4, -1.2, 0.8, 0.6),
    "gamma": (4.8, 0.0, 0.3, 0.8),
    "log10_Qinf": (-24.2, -0.4, 1.6, 1.2),
}
SETTINGS = Settings(domain="toa", priors={"efac": 1.0, "equad": 0.0})


def two_components(log10_whole, rng):
    """A star from the default prior, given its Q∞. One that is below the prior is scaled down."""
    r, qc, qs = 10 ** rng.uniform([-2, -30, -30], [2, -16, -16], (3000, 3)).T
    whole = long_term_noise(r, qc, qs)
    i = np.argmin(np.abs(np.log10(whole) - log10_whole))
    scale = 10**log10_whole / whole[i]
    return {"r": r[i], "tau": 10 ** rng.uniform(5, 8), "Qc": qc[i] * scale, "Qs": qs[i] * scale}


def member(name, model, rng):
    spins = PIVOT + rng.multivariate_normal([0, 0], [[0.16, 0.2], [0.2, 1.2]])
    true = {
        key: rng.normal(level + (spins - PIVOT) @ (a, b), sigma)
        for key, (level, a, b, sigma) in LAWS.items()
    }
    if model == "two":
        star = two_components(true["log10_Qinf"], rng)
    else:
        star = {"A": 10 ** true["log10_A"], "gamma": np.clip(true["gamma"], 2, 6.9)}
    omega, spindown, seed = 10 ** spins[0], -(10 ** spins[1]), int(rng.integers(2**31))
    dates, error = cadence(50, 1300, seed=seed), 10 ** rng.uniform(-3.8, -2.6)
    toas = simulate_toas(star, dates, error, model=model, omega=omega, seed=seed)
    problem = Problem(toas, SETTINGS.but(model=model, seed=seed))
    found = integrate(problem, size=800)
    samples = problem.complete(found.cube[resample(found.log_weights, rng, most=1000)], rng)
    return Member(name, omega, spindown, {model: Posterior.of(problem, samples)})


def ranks(members, quantities):
    for key, scaling in fit_population(members, quantities).scalings.items():
        level, a, b, sigma = LAWS[key]
        truths = level - PIVOT @ (a, b), a, b, sigma
        for (term, samples), truth in zip(scaling.columns.items(), truths, strict=True):
            yield (key, term), (np.mean(samples < truth), np.median(samples) - truth)


def main(n_populations=30, n_pulsars=50):
    found, quiet, refused = {"all": defaultdict(list), "measured": defaultdict(list)}, [], 0
    for index in range(n_populations):
        rng = np.random.default_rng(index)
        for model, quantities in (("powerlaw", ("A", "gamma")), ("two", ("Qinf",))):
            members = [member(str(i), model, rng) for i in range(n_pulsars)]
            verdicts = [m.posteriors[model].marginal(quantities[0]).verdict for m in members]
            loud = [m for m, v in zip(members, verdicts, strict=True) if v == "measured"]
            quiet.append(1 - len(loud) / n_pulsars)
            samples = {"all": members} | ({"measured": loud} if model == "two" else {})
            for sample, chosen in samples.items():
                try:
                    for label, pair in ranks(chosen, quantities):
                        found[sample][label].append(pair)
                except InputError as error:
                    refused += 1
                    print(index, sample, error)
        print(f"\nAfter {index + 1} populations and {time.process_time():.0f} s of CPU time")
        report(found, quiet, refused)


def report(found, quiet, refused):
    print(f"{np.mean(quiet):.0%} of the stars show no noise; {refused} fits were refused")
    for sample, table in found.items():
        print(f"\n{sample}: in the 68% interval, in the 90% interval, mean error of the median")
        rows = {" ".join(label): np.array(pairs) for label, pairs in table.items()}
        for label, pairs in (rows | {"together": np.concatenate([*rows.values()])}).items():
            off, errors = np.abs(pairs[:, 0] - 0.5), pairs[:, 1]
            bias = f"{errors.mean():+.2f} ± {errors.std() / np.sqrt(len(errors)):.2f}"
            print(
                f"{label:18}{np.mean(off < 0.34):5.0%}{np.mean(off < 0.45):5.0%}  {bias}",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
