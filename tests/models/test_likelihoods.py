"""Each model against a dense Gaussian, its exact limits, and published values."""

import numpy as np
import pytest

import kfcore
from kfcore.likelihood.problem import Problem
from kfcore.likelihood.simulation import cadence, typical_star
from kfcore.models.one import power_law_amplitude
from kfcore.settings import Settings
from tests import dense

DOMAINS = ["frequency", "toa"]
RANGES = {
    **dict.fromkeys(["r", "r2"], (-2, 2)),
    **dict.fromkeys(["tau", "tau2", "tau_n"], (4, 9)),
    **dict.fromkeys(["Qc", "Qs", "Qs2"], (-27, -20)),
    "period": (6, 8.5), "quality": (0, 2.5), "swing": (-17, -13), "A": (-11.5, -9),
}  # fmt: skip


def observed(model, star, domain, rng, n):
    """At random dates, with a few gaps of seconds and one of years."""
    gaps = rng.exponential(10 ** rng.uniform(0, 1.5), n)
    gaps[rng.choice(n, 4, replace=False)] = (
        *10 ** rng.uniform(-4.5, -1, 3),
        10 ** rng.uniform(2, 3.8),
    )
    mjd, spread = 50000 + np.cumsum(gaps), rng.lognormal(0, 0.5, n)
    if domain == "toa":
        return kfcore.simulate_toas(
            star, mjd, 10 ** rng.uniform(-6, -3) * spread, model=model, seed=rng
        )
    error = 10 ** rng.uniform(-11, -8) * spread
    return kfcore.simulate_frequencies(star, mjd, error, model=model, seed=rng)


def problem_of(data, model):
    domain = "toa" if data.noun == "TOAs" else "frequency"
    return Problem(data, Settings(model=model, domain=domain, start="stationary"))


def height(data, model, star):
    """With the slope of frequencies integrated out, under a flat prior of unit density."""
    problem = problem_of(data, model)
    integral = problem.likelihood.parabolas(
        problem.batch({"efac": 1, "equad": 0} | star)
    ).integral()
    return integral[0] - (data.noun == "TOAs") * np.log(problem.domain.flat_width)


def dense_height(data, model, star):
    return dense.log_likelihood(
        data, dense.spin_covariance(model, star, data) + np.diag(data.error**2)
    )


def random_star(model, rng):
    names = [name for name in typical_star(model) if name in RANGES]
    return typical_star(model) | {name: 10 ** rng.uniform(*RANGES[name]) for name in names}


@pytest.mark.parametrize("domain", DOMAINS)
@pytest.mark.parametrize("model", ["one", "two", "coloured", "three", "periodic"])
def test_a_model_matches_its_dense_gaussian(model, domain):
    for seed in range(8):
        star = random_star(model, rng := np.random.default_rng(seed))
        if seed % 4 == 0:
            star |= {name: star["tau"] * (1 + 1e-9 * seed) for name in star if "tau" in name}
        data = observed(model, star, domain, rng, 24)
        assert height(data, model, star) == pytest.approx(dense_height(data, model, star), abs=1e-3)
        problem = problem_of(data, model)
        assert problem.track(star).log_likelihood == pytest.approx(problem.height(star), abs=1e-3)


@pytest.mark.parametrize("domain", DOMAINS)
def test_the_power_law_matches_its_dense_gaussian(domain):
    for seed, gamma in enumerate(np.linspace(2.2 if domain == "toa" else 3.2, 6.5, 12)):
        star = random_star("powerlaw", rng := np.random.default_rng(seed)) | {"gamma": gamma}
        data = observed("powerlaw", star, domain, rng, 60)
        found, problem = height(data, "powerlaw", star), problem_of(data, "powerlaw")
        assert found == pytest.approx(dense_height(data, "powerlaw", star), abs=0.1)
        assert problem.track(star).log_likelihood == pytest.approx(problem.height(star), abs=1e-3)


def test_stars_of_different_slopes_share_a_batch(twin):
    problem = problem_of(twin, "powerlaw")
    cube = np.random.default_rng(0).random((40, len(problem.sampled)))
    alone = [problem.log_likelihood(point[None])[0] for point in cube]
    np.testing.assert_allclose(problem.log_likelihood(cube), alone, rtol=1e-10)


TWO = {"r": 3.0, "tau": 2e6, "Qc": 1e-24, "Qs": 1e-22}
ONE = {"Qc": 1e-23}
LIMITS = [
    ("powerlaw", {"A": float(power_law_amplitude(1e-23, 49.2766)), "gamma": 4}, "one", ONE),
    ("periodic", ONE | {"period": 3e7, "quality": 5, "swing": 0}, "one", ONE),
    ("two", TWO | ONE | {"r": 1e-12}, "one", ONE),
    ("coloured", TWO | {"tau_n": 1e-2}, "two", TWO),
    ("three", TWO | {"r2": 1e-12, "tau2": 1e7, "Qs2": 1e-22}, "two", TWO),
    # Two like halves of one superfluid, each with twice its noise, as their kicks average.
    ("three", {"r": 1.5, "r2": 1.5, "tau": 3.2e6, "tau2": 3.2e6, "Qc": 1e-24, "Qs": 2e-22,
               "Qs2": 2e-22}, "two", TWO),
    ("one", {"Qc": 0}, "white", {}),
]  # fmt: skip


@pytest.mark.parametrize("simulate", [kfcore.simulate_frequencies, kfcore.simulate_toas])
@pytest.mark.parametrize(("model", "star", "simpler", "its_star"), LIMITS)
def test_an_exact_limit(model, star, simpler, its_star, simulate):
    error = 5e-5 if simulate is kfcore.simulate_toas else 2e-9
    data = simulate(its_star, cadence(150, 1500), error, model=simpler)
    assert height(data, model, star) == pytest.approx(height(data, simpler, its_star), abs=1e-5)


@pytest.mark.parametrize(
    ("model", "star", "expected"),
    [
        ("powerlaw", {"A": 1e-10, "gamma": 2.5}, 3458.273),
        ("powerlaw", {"A": 1e-10, "gamma": 4}, 3555.065),
        ("powerlaw", {"A": 1e-10, "gamma": 6}, 3556.503),
        ("powerlaw", {"A": 1.2e-10, "gamma": 4.9}, 3563.094),
        ("powerlaw", {"A": 5e-11, "gamma": 6.5}, 3527.516),
        ("coloured", {"r": 10, "tau": 1e7, "Qc": 1e-23, "Qs": 1e-22, "tau_n": 2e6}, 3558.942),
        ("three", {"r": 3, "tau": 2e7, "Qc": 1e-24, "Qs": 2e-22, "r2": 0.5, "tau2": 1e6,
                   "Qs2": 1e-23}, 3563.816),
        ("periodic", {"Qc": 2e-24, "period": 4e7, "quality": 3, "swing": 1.5e-15}, 3559.903),
    ],
)  # fmt: skip
def test_likelihoods_of_the_real_toas(real_toas, model, star, expected):
    track = kfcore.track(real_toas, model=model, domain="toa", exclude_mjd=58190.69, priors=star)
    assert track.log_likelihood == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("source", "cuts", "evidence", "gamma", "amplitude"),
    [
        (None, {}, 456.82, (4.62, 6.10), (-10.06, -9.75)),
        ("J1359-6038", {"exclude_mjd": 58190.69}, 1548.16, (4.39, 5.43), (-10.06, -9.79)),
        ("J1048-5832", {}, 671.29, (5.34, 6.28), (-8.87, -8.61)),
    ],
)
def test_evidences_of_the_power_law(shared, pulsar, source, cuts, evidence, gamma, amplitude):
    pulsar = kfcore.load(shared / "utmost" / source) if source else pulsar
    result = kfcore.fit(pulsar, model="powerlaw", domain="toa" if source else "frequency", **cuts)
    assert result.log10_evidence == pytest.approx(evidence, abs=3 * result.log10_evidence_error)
    for key, expected, slack in (("gamma", gamma, 0.08), ("log10_A", amplitude, 0.03)):
        found = result.parameters[key]
        assert (found.q05, found.q95) == pytest.approx(expected, abs=slack)


@pytest.mark.parametrize(
    ("model", "states"),
    [
        ("white", []), ("one", []), ("powerlaw", []), ("two", ["superfluid"]),
        ("coloured", ["superfluid", "torque"]), ("three", ["superfluid", "superfluid2"]),
        ("periodic", ["swing"]),
    ],
)  # fmt: skip
def test_bands_hold_each_simulated_state_as_often_as_they_claim(model, states):
    scores = {name: [] for name in ("crust", *states)}
    for seed in range(25):
        data = kfcore.simulate_toas({}, cadence(60, 2000, seed=seed), 5e-5, model=model, seed=seed)
        track = problem_of(data, model).track(data.truth.parameters)
        assert list(track.hidden) == states
        rows = np.searchsorted(track.mjd, data.mjd[5::12])
        for name, found in scores.items():
            band = track.hidden.get(name, track.crust)
            true = data.truth.hidden.get(name, data.truth.crust)[5::12]
            found.extend((band.mean[rows] - true) / band.sigma[rows])
    for found in scores.values():
        assert np.sqrt(np.mean(np.square(found))) == pytest.approx(1, abs=0.25)


def test_a_spin_needs_a_slope_above_3(pulsar):
    with pytest.raises(kfcore.InputError, match="gamma is above 3"):
        kfcore.fit(pulsar, model="powerlaw", priors={"gamma": 2.5})
    with pytest.raises(kfcore.InputError, match="gamma must lie from 2 to 7"):
        Settings(model="powerlaw", priors={"gamma": (3, 9)})
