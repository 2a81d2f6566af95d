"""kfcore's speed beside other ways of doing the same work, as a Markdown table.

python tests/benchmarks/speed.py [FOLDER]

FOLDER holds the par and tim of J1359-6038. Without it, the TOAs are those of the simulated twin.
"""

import argparse
import os
import subprocess
import sys
import time

# The ratios are for one core. This must be set before numpy loads.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["MKL_NUM_THREADS"] = "1"

import dynesty
import numba
import numpy as np
from scipy import linalg
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import kfcore
from kfcore.data import DAY
from kfcore.likelihood.problem import Problem
from kfcore.sampling.nested import fit
from kfcore.sampling.preview import preview
from kfcore.statespace import frequency_filter
from kfcore.statespace.model import ORDER

STAR = {"r": 10, "tau": 1e7, "Qc": 1e-24, "Qs": 1e-22, "spindown": -2.4475e-12}
ROUNDS, FIT_ROUNDS = 40, 3


def statsmodels_likelihood(data):
    """The paper's filter on (Ωc, Ωs), in nrad/s."""
    scale, dt = 1e9, np.diff(data.mjd) * DAY
    model = KalmanFilter(k_endog=1, k_states=2, design=[[1.0, 0.0]], selection=np.eye(2))
    model.bind(data.residual * scale)
    variance = (data.error * scale) ** 2
    # A first point of no weight, and no term for it, leaves the start as it is given.
    model["obs_cov"] = np.append(1e300, variance[1:])[None, None]
    model.initialize_known(np.full(2, data.residual[0] * scale), variance[0] * np.eye(2))
    model.loglikelihood_burn = 1
    dt = np.append(dt, 0.0)

    def log_likelihood(r, tau, Qc, Qs, spindown):
        a, b, qc, qs = r / (1 + r), 1 / (1 + r), Qc * scale**2, Qs * scale**2
        e = np.exp(-dt / tau)
        whole = (qc * b * b + qs * a * a) * dt
        cross = (qc * b - qs * a) * tau * (1 - e)
        lag = (qc + qs) * tau / 2 * (1 - e * e)
        shared = whole + (a - b) * cross - a * b * lag
        model["transition"] = np.array([[b + a * e, a - a * e], [b - b * e, a + b * e]])
        model["state_cov"] = np.array(
            [
                [whole + 2 * a * cross + a * a * lag, shared],
                [shared, whole - 2 * b * cross + b * b * lag],
            ]
        )
        model["state_intercept"] = np.tile(
            (spindown - data.reference.spindown) * scale * dt, (2, 1)
        )
        return model.loglike() + (len(data) - 1) * np.log(scale)

    return log_likelihood


def dense_likelihood(toas):
    """The density of Zᵀx from the generalised covariance, with Z and the gaps found once."""
    seconds = (toas.mjd - toas.mjd.mean()) * DAY
    design = np.vander(seconds, 3)
    if toas.design is not None:
        design = np.column_stack([design, toas.design])
    z = linalg.null_space((design / np.linalg.norm(design, axis=0)).T)
    gap, projected = abs(seconds[:, None] - seconds), z.T @ toas.residual
    cubed = gap**3 / 12

    def log_likelihood(r, tau, Qc, Qs, efac, equad, **_):
        long_term, x = (Qc + r * r * Qs) / (1 + r) ** 2, gap / tau
        covariance = long_term * cubed - (Qc - long_term) * tau**3 / 2 * (np.expm1(-x) + x)
        covariance /= toas.reference.omega**2
        covariance[np.diag_indices(len(toas))] += (efac * toas.error) ** 2 + equad**2
        root = linalg.cholesky(z.T @ covariance @ z, lower=True, check_finite=False)
        white = linalg.solve_triangular(root, projected, lower=True, check_finite=False)
        return -np.log(np.diag(root)).sum() - (white @ white + len(white) * np.log(2 * np.pi)) / 2

    return log_likelihood


def stock_fit(problem):
    """log₁₀ Z from dynesty's own random walk, in all six dimensions, on the compiled likelihood."""
    theta, places = problem.theta({}), np.array([ORDER.index(name) for name in problem.free])
    priors = [problem.priors[name] for name in problem.free]
    start, width = np.transpose([prior.flat_range for prior in priors])
    is_log, likelihood = np.array([prior.is_log for prior in priors]), problem.likelihood

    def transform(cube):
        flat = start + width * cube
        return np.exp(flat, out=flat, where=is_log)

    def log_likelihood(values):
        theta[places] = values
        return likelihood(theta)

    sampler = dynesty.NestedSampler(
        log_likelihood,
        transform,
        len(places),
        nlive=problem.settings.nlive,
        sample="rwalk",
        walks=problem.settings.walks,
        rstate=np.random.default_rng(0),
    )
    sampler.run_nested(dlogz=problem.settings.dlogz, print_progress=False)
    return sampler.results.logz[-1] / np.log(10)


@numba.njit
def one_by_one(table, thetas):
    return np.array([frequency_filter.log_likelihood(table, False, 0.0, row) for row in thetas])


def fastest(*works, rounds=ROUNDS, clock=time.perf_counter):
    """Seconds per call for each (function, calls): the best of rounds that take turns."""
    best = np.full(len(works), np.inf)
    for _ in range(rounds):
        for k, (function, calls) in enumerate(works):
            started = clock()
            for _ in range(calls):
                function()
            best[k] = min(best[k], (clock() - started) / calls)
    return best


def show(work, baseline, ours, target):
    """Print a row. Any target is a ratio, or seconds where there is no baseline."""

    def pretty(seconds):
        unit, size = next(u for u in (("s", 1), ("ms", 1e-3), ("µs", 0)) if seconds >= u[1])
        return f"{seconds / (size or 1e-6):.3g} {unit}"

    if baseline is None:
        cells = "", pretty(ours), "", pretty(target) if target else ""
        met = ours <= (target or np.inf)
    else:
        ratio = baseline / ours
        cells = pretty(baseline), pretty(ours), f"{ratio:.3g}×", f"{target}×" if target else ""
        met = ratio >= (target or 0)
    print(f"| {work} | {' | '.join(cells)}{'' if met else ' (missed)'} |", flush=True)
    return met


def one_call(work, problem, baseline, values, calls, target):
    theta, likelihood = problem.theta(values), problem.likelihood
    np.testing.assert_allclose(baseline(**values), likelihood(theta), rtol=0, atol=1e-3)
    times = fastest((lambda: baseline(**values), calls), (lambda: likelihood(theta), calls * 100))
    return show(work, *times, target)


def batch(problem):
    data, count = problem.data, 1024
    table = np.column_stack([(data.mjd - data.mjd[0]) * DAY, data.residual, data.error**2])
    thetas = problem.thetas(np.random.default_rng(0).random((count, len(problem.sampled))))
    thetas[:, ORDER.index("spindown")] = 0.0
    ways = (
        lambda: one_by_one(table, thetas),
        lambda: frequency_filter.parabolas(table, False, thetas)[:, 0],
    )
    np.testing.assert_allclose(*(way() for way in ways), rtol=1e-9)
    times = fastest(*((way, 1) for way in ways)) / count
    return show("One likelihood of a batch, against the scalar kernel", *times, 2.5)


def whole_fit(problem):
    evidences = []
    works = (
        (lambda: evidences.append(stock_fit(problem)), 1),
        (lambda: evidences.append(kfcore.fit(problem.pulsar).log10_evidence), 1),
    )
    kfcore.fit(problem.pulsar, nlive=50)
    times = fastest(*works, rounds=FIT_ROUNDS, clock=time.process_time)
    np.testing.assert_allclose(evidences, evidences[0], rtol=0, atol=0.2)
    return show("Whole fit (CPU time), against stock `rwalk`", *times, 6)


def longest_wait(problem):
    """The longest that a fit goes without asking whether to stop, or ending."""
    asked = [time.perf_counter()]
    fit(problem, should_stop=lambda: asked.append(time.perf_counter()))
    return np.diff(sorted([*asked, time.perf_counter()])).max()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?")
    folder = parser.parse_args().folder
    freq = Problem(kfcore.load("J1359-6038"), kfcore.Settings())
    settings = kfcore.Settings(domain="toa", exclude_mjd=(58190.69,) if folder else ())
    toa = Problem(kfcore.load(folder or "J1359-6038-simulated"), settings)
    toa_star = STAR | toa.domain.held_values()
    help_command = [sys.executable, "-m", "kfcore", "--help"]

    print("| Work | Baseline | kfcore | Ratio | Target |\n|---|--:|--:|--:|--:|")
    work = f"One likelihood, {len(freq.data)} frequencies, against statsmodels"
    met = [
        one_call(work, freq, lambda **x: statsmodels_likelihood(freq.data)(**x), STAR, 5, 100),
        one_call(
            "The same, with its model object kept",
            freq,
            statsmodels_likelihood(freq.data),
            STAR,
            5,
            None,
        ),
        batch(freq),
    ]
    work = f"One likelihood, {len(toa.data)} TOAs, against dense Cholesky"
    met += [one_call(work, toa, dense_likelihood(toa.data), toa_star, 1, 200), whole_fit(freq)]
    for work, function, rounds, target in (
        ("Whole fit of the frequencies", lambda: fit(freq), 3, 2.0),
        ("Whole fit of the TOAs", lambda: fit(toa), 1, None),
        ("Preview of the frequencies", lambda: preview(freq), 7, 0.25),
        ("Preview of the TOAs", lambda: preview(toa), 7, None),
        ("`kfcore --help`", lambda: subprocess.check_output(help_command), 7, 0.5),
    ):
        met.append(show(work, None, *fastest((function, 1), rounds=rounds), target))
    met.append(show("Longest wait for a stop", None, max(map(longest_wait, (freq, toa))), 1.0))
    return 0 if all(met) else 1


if __name__ == "__main__":
    raise SystemExit(main())
