"""Simulated pulsars that glitch, for the tests and the benchmarks."""

from dataclasses import replace

import numpy as np

import kfcore
from kfcore.likelihood.simulation import FIRST_MJD, cadence
from kfcore.timing.tempo.connection import connect

SPAN = 1500.0
NOISE = {"A": 1e-10, "gamma": 4.9}


def glitch(mjd, size, slope=0.0, number=1, **others):
    """Parameters for a simulation. `mjd` counts from its start."""
    values = {"mjd": FIRST_MJD + mjd, "dnu_over_nu": size, "dnudot_over_nudot": slope} | others
    return {f"glitch{number}_{name}": value for name, value in values.items()}


def toas(seed, values=(), n=200, error=1e-4, mjd=None):
    mjd = cadence(n, SPAN, seed=seed) if mjd is None else mjd
    return kfcore.simulate_toas(NOISE | dict(values), mjd, error, model="powerlaw", seed=seed)


def at_transit(seed, n=200, minutes=2.0):
    """Dates that are whole sidereal days apart, to within some minutes."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.choice(int(SPAN), n, replace=False)) / 1.00273790935
    return FIRST_MJD + days + rng.normal(0, minutes / 1440, n)


def without_pulse_numbers(data):
    """As the readers leave TOAs whose turns they have had to count."""
    rate = data.reference.omega / (2 * np.pi)
    phase = (data.residual * rate + 0.5) % 1 - 0.5
    found = connect(data.mjd, phase, data.error * rate)
    residual = (phase + found.turns) / rate
    return replace(data, residual=residual, phase_connected=found.lost_mjd is None)
