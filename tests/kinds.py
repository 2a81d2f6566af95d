"""Stars of known kinds, whose noise owes nothing to kfcore's filters or models.

Spins are integrated directly in steps of an hour, and a power law is a sum of sinusoids. Each
function takes a cadence (TOAs whose residuals are ignored) and returns new TOAs.
"""

from dataclasses import replace

import numpy as np
from scipy.signal import lfilter

from kfcore.data import SpinLine, Toas

DAY, YEAR, STEP = 86400.0, 365.25 * 86400, 3600.0
BANDS_MHZ = np.array([700.0, 1400.0, 3000.0])


def plain_cadence(n=120, days=1500.0, error=1e-4, seed=0):
    mjd = 57000 + np.sort(np.random.default_rng(seed).uniform(0, days, n))
    line = SpinLine(57000 + days / 2, 25.0, -2e-13)
    return Toas(name="star", mjd=mjd, residual=0 * mjd, error=0 * mjd + error, reference=line)


def _seconds(toas):
    return (toas.mjd - toas.mjd[0]) * DAY


def _steps(toas):
    return int(_seconds(toas)[-1] / STEP) + 2


def _integral(toas, spin):
    return np.interp(_seconds(toas), STEP * np.arange(len(spin)), np.cumsum(spin) * STEP)


def _sized(toas, signal, times_error):
    """Scaled so that what a parabola leaves of it has this rms, in typical errors."""
    time = _seconds(toas) / _seconds(toas)[-1]
    left = signal - np.polyval(np.polyfit(time, signal, 2), time)
    return left * times_error * np.median(toas.error) / left.std()


def _observed(toas, signal, rng):
    return replace(toas, residual=signal + toas.error * rng.standard_normal(len(toas)))


def _loguniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _in_bands(toas):
    """One observation at each epoch, in three bands, with the mean DM fitted."""
    first = toas.take(np.diff(toas.observation, prepend=-1) > 0)
    many = first.take(np.repeat(np.arange(len(first)), len(BANDS_MHZ)))
    radio = np.tile(BANDS_MHZ, len(first))
    design = np.column_stack([*([] if many.design is None else [many.design]), radio**-2])
    return replace(
        many, frequency_mhz=radio, design=design, design_names=(*many.design_names, "DM")
    )


def power_law_signal(toas, gamma, rng):
    """Residuals with the one-sided spectrum (f / 1 Hz)^−γ s²/Hz, from 1/(30 T) to 1/(2 days)."""
    time = _seconds(toas)
    slow = np.geomspace(1 / 30, 4, 60, endpoint=False) / time[-1]
    edges = np.append(slow, np.arange(4 / time[-1], 0.5 / DAY, 0.25 / time[-1]))
    variance = -np.diff(edges ** (1 - gamma)) / (gamma - 1)
    phase = 2 * np.pi * np.outer(time, np.sqrt(edges[1:] * edges[:-1]))
    cosines, sines = np.sqrt(variance) * rng.standard_normal((2, len(variance)))
    return np.cos(phase) @ cosines + np.sin(phase) @ sines


def two_component_signal(toas, r, tau, qc, qs, rng):
    """Residuals in seconds, from the whole star's spin and the crust's lead over the superfluid."""
    n, settle = _steps(toas), int(10 * tau / STEP)
    crust, fluid = np.sqrt(np.array([[qc], [qs]]) * STEP) * rng.standard_normal((2, n + settle))
    whole = np.cumsum(crust + r * fluid) / (1 + r)
    lead = lfilter([1], [1, -np.exp(-STEP / tau)], crust - fluid)
    return -_integral(toas, (whole + r / (1 + r) * lead)[settle:]) / toas.reference.omega


def white(toas, rng):
    return _observed(toas, 0.0, rng)


def f2(toas, rng):
    size = rng.choice([-1, 1]) * _loguniform(rng, 3, 100)
    return _observed(toas, _sized(toas, _seconds(toas) ** 3, size), rng)


def glitch(toas, rng):
    epoch = np.quantile(_seconds(toas), rng.uniform(0.25, 0.75))
    ramp = -np.maximum(_seconds(toas) - epoch, 0)
    return _observed(toas, _sized(toas, ramp, _loguniform(rng, 10, 100)), rng)


def jitter(toas, rng):
    toas = _in_bands(toas)
    size = _loguniform(rng, 1, 5) * np.median(toas.error)
    return _observed(toas, size * rng.standard_normal(len(toas))[toas.observation], rng)


def dm_noise(toas, rng):
    toas = _in_bands(toas)
    walk = np.cumsum(rng.standard_normal(_steps(toas)))[(_seconds(toas) / STEP).astype(int)]
    delay = _sized(toas, walk, _loguniform(rng, 3, 20)) * (BANDS_MHZ[0] / toas.frequency_mhz) ** 2
    return _observed(toas, delay, rng)


def random_walk(toas, rng):
    signal = _integral(toas, np.cumsum(rng.standard_normal(_steps(toas))))
    return _observed(toas, _sized(toas, signal, _loguniform(rng, 5, 100)), rng)


def steep(toas, rng):
    signal = power_law_signal(toas, rng.uniform(5.5, 6.5), rng)
    return _observed(toas, _sized(toas, signal, _loguniform(rng, 300, 3000)), rng)


def periodic(toas, rng):
    """A steady swing of 5 to 15 cycles, over a weak random walk."""
    cycles = rng.uniform(5, 15) * _seconds(toas) / _seconds(toas)[-1] + rng.random()
    swing = _sized(toas, np.sin(2 * np.pi * cycles), _loguniform(rng, 3, 10))
    walk = _integral(toas, np.cumsum(rng.standard_normal(_steps(toas))))
    return _observed(toas, swing + _sized(toas, walk, 2), rng)


def knee(toas, rng):
    """τ of 6 to 12 days, with a quiet crust, and noise far above the errors at the knee."""
    signal = two_component_signal(toas, 3, _loguniform(rng, 6, 12) * DAY, 1e-5, 1, rng)
    return _observed(toas, _sized(toas, signal, _loguniform(rng, 1e4, 3e4)), rng)


# For each kind: how to make it, its finding, and the term that must be taken in.
KINDS = {
    "white": (white, "no spin noise", None),
    "F2 only": (f2, "no spin noise", "F2"),
    "a glitch only": (glitch, "no spin noise", "glitch"),
    "jitter only": (jitter, "no spin noise", "jitter"),
    "DM noise only": (dm_noise, "no spin noise", "dm_noise"),
    "random walk": (random_walk, "random walk", None),
    "steep power law": (steep, "red noise", None),
    "periodic": (periodic, "periodic", None),
    "two components with a knee": (knee, "time-scale", None),
}
