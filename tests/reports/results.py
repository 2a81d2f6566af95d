"""Small fits of every shape, made once."""

from dataclasses import replace
from functools import cache

import numpy as np

import kfcore
from kfcore.data import Notice

AWKWARD = r'=1+1 <script>alert("x")</script> $\bad{ 50% a_b & c'
TRUTH = {"r": 3.0, "tau": 1e6, "Qc": 1e-24, "Qs": 1e-23}

_MJD = 57000 + 20.0 * np.arange(40)
_FIXED = {"Qc": 1e-23, "spindown": -2.4473e-12}
_CASES = {
    "real": lambda: (kfcore.load("J1359-6038"), {"nlive": 400}),
    "white": lambda: (kfcore.load("J1359-6038"), {"model": "white"}),
    "fixed": lambda: (kfcore.load("J1359-6038"), {"model": "one", "priors": _FIXED}),
    "toas": lambda: (
        kfcore.simulate_toas(TRUTH, _MJD, 1e-5),
        {"model": "one", "domain": "toa", "fit_f2": True, "priors": {"equad": 0}},
    ),
    "both spins": lambda: (
        kfcore.simulate_frequencies(TRUTH, _MJD, 1e-10, superfluid_error=1e-10),
        {"start": "stationary", "priors": {"Qc": 1e-24, "Qs": 1e-23}},
    ),
}


@cache
def fitted(case):
    pulsar, settings = _CASES[case]()
    return kfcore.fit(pulsar, **{"nlive": 50, "walks": 15} | settings)


def awkward():
    """A result whose name, file and notices would all be markup, if they were not escaped."""
    result = fitted("white")
    return replace(
        result,
        pulsar=replace(result.pulsar, origin=(f"/data/{AWKWARD}.csv",)),
        data=replace(result.data, name=AWKWARD + "\n\0"),
        notices=(Notice(f"One\n\\input{{x}} {AWKWARD}"), Notice(f"Two {AWKWARD}", "warning")),
    )
