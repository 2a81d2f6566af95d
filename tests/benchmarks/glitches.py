"""The figures of docs/glitches.md: python -m tests.benchmarks.glitches [PART ...] [--stars N]."""

import argparse
import time

import numpy as np

import kfcore
from kfcore.checks.glitches import fitted_glitches, search_glitches
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import FIRST_MJD
from kfcore.sampling.importance import integrate
from kfcore.sampling.nested import draw
from kfcore.sampling.weights import resample
from tests.glitching import SPAN, at_transit, glitch, toas, without_pulse_numbers

PLAIN = kfcore.Settings()


def search(data):
    return search_glitches(data, PLAIN).glitches


def alarms(stars):
    """Red noise with γ from 3 to 6.5, and no glitch."""
    rng, odds = np.random.default_rng(0), []
    for seed in range(2 * stars):
        noise = {"gamma": rng.uniform(3, 6.5), "A": 10 ** rng.uniform(-11, -8.5)}
        odds += [[round(g.log10_bayes_factor, 1) for g in search(toas(seed, noise))]]
    print(f"False alarms: {sum(map(bool, odds))} of {len(odds)} stars", *filter(None, odds))


def detection(stars):
    """The share of glitches that are found within 30 days of their epoch."""
    rng = np.random.default_rng(1)
    for size in (3e-10, 5e-10, 7e-10, 1e-9):
        found = extra = 0
        for seed in range(count := stars // 4):
            day = rng.uniform(0.1, 0.9) * SPAN
            near = [
                abs(g.mjd - FIRST_MJD - day) < 30 for g in search(toas(seed, glitch(day, size)))
            ]
            found, extra = found + any(near), extra + len(near) - any(near)
        print(f"Δν/ν = {size:g}: {found} of {count} found, and {extra} others", flush=True)


def reconnection(stars):
    """Large glitches that recover, in TOAs with no pulse numbers."""
    for name, dates in (("at any hour", lambda seed: None), ("at transit", at_transit)):
        rng, outcomes = np.random.default_rng(2), []
        for seed in range(stars // 3):
            day, size = rng.uniform(0.2, 0.85) * SPAN, 10 ** rng.uniform(-7.5, -5.2)
            truth = glitch(
                day, size, 10 ** rng.uniform(-3, -2), tau=10 ** rng.uniform(6, 7), fraction=0.01
            )
            found = search(without_pulse_numbers(toas(seed, truth, mjd=dates(seed))))
            main = max(found, key=lambda g: g.log10_bayes_factor, default=None)
            sizes = [main.dnu_over_nu, *main.aliases] if main else []
            right = [abs(each / size - 1) < 0.03 for each in sizes]
            placed = main and abs(main.mjd - FIRST_MJD - day) < max(4 * main.mjd_error, 1)
            outcome = (
                "right" if placed and right[0] else "a listed alias" if any(right) else "wrong"
            )
            outcomes.append(outcome + ", with another glitch" * (len(found) > 1))
            if outcomes[-1] != "right":
                print(f"  seed {seed}: {FIRST_MJD + day:.1f}, {size:.3g} gave", *found)
        print(name, dict(zip(*np.unique(outcomes, return_counts=True), strict=True)), flush=True)


def calibration(stars):
    """Errors against the truth, in units of the stated error, for fits of the power law."""
    for recoveries in (0, 1):
        rng, scores = np.random.default_rng(3), []
        settings = PLAIN.but(
            model="powerlaw", domain="toa", glitch="auto", recoveries=recoveries, nlive=100
        )
        for seed in range(stars // (1 + recoveries)):
            day = rng.uniform(0.2, 0.8) * SPAN
            size = 10 ** rng.uniform(*((-7.3, -6.7) if recoveries else (-8.3, -7)))
            days = 10 ** rng.uniform(1.3, 2)
            decay = {"tau": days * 86400, "fraction": rng.uniform(0.1, 0.5)} if recoveries else {}
            truth = glitch(day, size, rng.uniform(0, 2e-3), **decay)
            problem = Problem(toas(seed, truth, n=120), settings)
            if len(problem.sites) != 1:
                print(f"  seed {seed}: {len(problem.sites)} glitches")
                continue
            run = integrate(problem, error=0.1, size=200)
            picks = np.random.default_rng(seed)
            cube = run.cube[resample(run.log_weights, picks)] if run.trusted else draw(problem).cube
            samples = problem.complete(cube, picks)
            (g,) = fitted_glitches(problem, samples)
            scores.append([
                (g.dnu_over_nu - size) / g.dnu_over_nu_error,
                (g.mjd - FIRST_MJD - day) / g.mjd_error,
                *((each.days - days) / each.days_error for each in g.recoveries),
            ])  # fmt: skip
            if np.abs(scores[-1]).max() > 3.5:
                print(f"  seed {seed}: {truth} gave {g}", flush=True)
        for name, z in zip(("size", "epoch", "recovery time"), np.transpose(scores), strict=False):
            inside = [f"{np.mean(np.abs(z) < k):.0%} within {k}σ" for k in (1, 2, 3)]
            print(f"{recoveries} recoveries, {len(z)} stars, {name}:", *inside, flush=True)


def speed(_):
    """CPU time on 500 TOAs, once the filter is compiled."""
    search(toas(0, n=20))
    three = glitch(300, 1e-8) | glitch(700, 3e-8, number=2) | glitch(1200, 1e-7, number=3)
    cases = {
        "no glitch": toas(0, n=500),
        "one glitch": toas(0, glitch(700, 1e-8), n=500),
        "three glitches": toas(0, three, n=500),
        "lost phase": without_pulse_numbers(toas(0, glitch(700, 2e-6, 5e-3), n=500)),
    }
    for name, data in cases.items():
        started = time.process_time()
        count = len(search(data))
        seconds = time.process_time() - started
        print(f"{name}: {count} found in {seconds:.2f} s")
        assert seconds < 5


PARTS = {part.__name__: part for part in (speed, alarms, detection, reconnection, calibration)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--stars", type=int, default=100)
    arguments = parser.parse_args()
    for name in arguments.parts:
        PARTS[name](arguments.stars)
