"""The power law beside enterprise's, on the same TOAs, timing model and priors.

python -m tests.benchmarks.against_enterprise FOLDER

FOLDER holds the par and tim of J1359-6038. It needs Debian's libsuitesparse-dev, and then
`pip install enterprise-pulsar six`.
"""

import argparse
import os
import time
from types import SimpleNamespace

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import dynesty
import numpy as np
from enterprise.signals import gp_signals, parameter, signal_base, utils, white_signals

import kfcore
from kfcore.data import DAY
from kfcore.likelihood.problem import Problem
from tests.benchmarks.stopwatch import HEADING, fastest, papers_toas, show

BATCH = 2048


def enterprise_likelihood(problem, n_frequencies, spans=1):
    """ln L of a star, up to a constant. The lowest frequency is one cycle in so many spans."""
    toas, anything = problem.data, parameter.Uniform(-99, 99)
    seconds = toas.mjd * DAY
    pulsar = SimpleNamespace(
        name="J", toas=seconds, residuals=toas.residual, toaerrs=toas.error, flags={},
        Mmat=problem.domain.columns, freqs=np.full(len(toas), 835.0), pos=np.eye(3)[0],
    )  # fmt: skip
    spectrum = utils.powerlaw(log10_A=anything, gamma=anything)
    model = (
        gp_signals.TimingModel()
        + white_signals.MeasurementNoise(efac=anything)
        + white_signals.TNEquadNoise(log10_tnequad=anything)
        + gp_signals.FourierBasisGP(
            spectrum, components=n_frequencies, Tspan=spans * np.ptp(seconds)
        )
    )
    array = signal_base.PTA([model(pulsar)])

    def log_likelihood(star):
        return array.get_lnlikelihood({
            "J_efac": star["efac"], "J_log10_tnequad": np.log10(star["equad"]),
            "J_red_noise_log10_A": np.log10(star["A"]), "J_red_noise_gamma": star["gamma"],
        })  # fmt: skip

    return log_likelihood


def check_agreement(problem, stars):
    """A Fourier basis tends to the exact likelihood as it reaches further at both ends."""
    exact = np.array([problem.height(star) for star in stars])
    for n_frequencies, spans in ((30, 1), (100, 1), (1600, 8)):
        theirs = enterprise_likelihood(problem, n_frequencies, spans)
        spread = np.std([theirs(star) for star in stars] - exact)
        print(f"{n_frequencies} frequencies from 1/({spans} T): ln L differs by {spread:.3f} rms")
    assert spread < 0.05


def stock_fit(problem, log_likelihood):
    priors = [problem.priors[name] for name in problem.sampled]
    sampler = dynesty.NestedSampler(
        lambda values: log_likelihood(dict(zip(problem.sampled, values, strict=True))),
        lambda cube: np.array([prior.quantile(x) for prior, x in zip(priors, cube, strict=True)]),
        len(priors),
        nlive=problem.settings.nlive,
        rstate=np.random.default_rng(0),
    )
    sampler.run_nested(dlogz=problem.settings.dlogz, print_progress=False)
    return dict(zip(problem.sampled, sampler.results.samples_equal().T, strict=True)), sampler.ncall


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    pulsar, settings = papers_toas(parser.parse_args().folder)
    problem = Problem(pulsar, settings := settings.but(model="powerlaw"))
    result = kfcore.fit(pulsar, settings)
    stars = [result.posterior.row(index) for index in range(20)]
    check_agreement(problem, stars[:8])

    print(f"\nCPU time, summed over threads.\n\n{HEADING}")
    batch = problem.batch({n: x[:BATCH] for n, x in result.posterior.samples.items()}, BATCH)
    met = []
    for n_frequencies, target in ((30, 30), (100, None)):
        theirs = enterprise_likelihood(problem, n_frequencies)
        works = lambda f=theirs: [f(star) for star in stars], lambda: problem.marginal(batch)
        times = fastest(*works, clock=time.process_time) / [len(stars), BATCH]
        met.append(show(f"One likelihood, against {n_frequencies} frequencies", *times, target))

    found = []
    works = (
        lambda: found.extend(stock_fit(problem, enterprise_likelihood(problem, 30))),
        lambda: kfcore.fit(pulsar, settings),
    )
    times = fastest(*works, rounds=1)
    met.append(show("A whole fit (wall time), against 30 and stock dynesty", *times, 50))
    theirs, ours = (np.quantile(s["gamma"], [0.05, 0.95]) for s in (found[0], result.samples))
    print(f"\nγ is {theirs.round(2)} after {found[1]:,} calls, and ours is {ours.round(2)}.")
    assert theirs[0] < ours[1] and ours[0] < theirs[1]
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
