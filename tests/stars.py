"""Simulated pulsars and quick settings that several tests share."""

import numpy as np

import kfcore
from kfcore.likelihood.simulation import cadence, typical_star

QUICK = kfcore.Settings(nlive=200, walks=25)
QUICK_TOA = QUICK.but(domain="toa")

STAR = typical_star()
# As priors, these hold the noise at its true values.
KNOWN_NOISE = {name: STAR[name] for name in ("r", "tau", "Qc", "Qs", "efac", "equad")}


def frequencies(seed, n=100, error=2e-9, **changes):
    mjd = cadence(n, 1200, seed=seed)
    return kfcore.simulate_frequencies(STAR | changes, mjd, error, seed=seed)


def toas(seed, n=150, error=5e-5, **changes):
    return kfcore.simulate_toas(STAR | changes, cadence(n, 1200, seed=seed), error, seed=seed)


def sharp(seed):
    """The paper's ideal case: 1000 frequencies with errors of 1e-15 rad/s."""
    return frequencies(seed, n=1000, error=1e-15, tau=1e6, Qc=2.5e-23, Qs=1e-21)


def interval(result, key):
    return result.parameters[key].q05, result.parameters[key].q95


def warnings(source):
    return " ".join(notice.text for notice in source.notices if notice.level == "warning")


def assert_unit_gaussian(scores):
    """For independent scores, to 3.5σ in their mean and in their scatter."""
    n = len(scores)
    assert abs(np.mean(scores)) < 3.5 / np.sqrt(n)
    assert abs(np.std(scores) - 1) < 3.5 / np.sqrt(2 * n)
