"""Random stars and observations of them, across and beyond the default priors."""

from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from kfcore.likelihood.simulation import simulate_frequencies, simulate_toas, typical_star


def decades(low, high):
    """Log-uniform in steps of a tenth, as hypothesis's floats would crowd near zero."""
    return st.integers(10 * low, 10 * high).map(lambda tenths: 10 ** (tenths / 10))


def stars(equad):
    return st.fixed_dictionaries(
        {
            "r": decades(-4, 4),
            "tau": decades(2, 10),
            "Qc": decades(-30, -14),
            "Qs": decades(-30, -14),
            "lag": st.sampled_from([0.0, -3e-6, 1e-7]),
            "spindown": st.just(typical_star()["spindown"]),
            "efac": decades(-1, 1),
            "equad": st.just(0.0) | equad,
        }
    )


def _dates(draw, n_long, shortest):
    """Some gaps of days to years, shuffled among a few of any length from none at all."""
    gaps = draw(st.lists(decades(5, 8), min_size=n_long, max_size=n_long))
    gaps += draw(st.lists(st.just(0.0) | decades(shortest, 8), min_size=1, max_size=4))
    return 57000 + np.cumsum([0, *draw(st.permutations(gaps))]) / 86400


def _errors(draw, rng, n, low, high):
    return draw(decades(low, high)) * rng.lognormal(0, 1, n)


@st.composite
def frequency_cases(draw):
    """(data, the parameters that made them, start)."""
    values, start = draw(stars(decades(-15, -8))), draw(st.sampled_from(["paper", "stationary"]))
    rng, mjd = np.random.default_rng(draw(st.integers(0, 999))), _dates(draw, 3, 0)
    data = simulate_frequencies(
        values,
        mjd,
        _errors(draw, rng, len(mjd), -15, -7),
        start=start,
        superfluid_error=draw(st.none() | decades(-13, -6)),
        seed=rng,
    )
    return data, values, start


@st.composite
def toa_cases(draw):
    """(TOAs with up to two further timing parameters, the parameters that made them)."""
    values = draw(stars(decades(-8, -2)))
    rng, mjd = np.random.default_rng(draw(st.integers(0, 999))), _dates(draw, 6, 0)
    error = _errors(draw, rng, len(mjd), -7, -2)
    data = simulate_toas(values, mjd, error, omega=draw(decades(0, 3)), seed=rng)
    if n_extra := draw(st.integers(0, 2)):
        design = rng.standard_normal((len(mjd), n_extra)) * draw(decades(-9, 9))
        data = replace(data, design=design, design_names=("RAJ", "DECJ")[:n_extra])
    return data, values
