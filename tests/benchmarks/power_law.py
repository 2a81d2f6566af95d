"""The power law against its dense covariance, and against published fits.

python -m tests.benchmarks.power_law likelihoods
python -m tests.benchmarks.power_law injections OUT
python -m tests.benchmarks.power_law published UTMOST_FOLDER LOWER_CSV
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import gamma as gamma_function

import kfcore
from kfcore.campaigns.calibration import ks_p_value
from kfcore.campaigns.figure import injection_figure
from kfcore.campaigns.injections import run_injections
from kfcore.campaigns.presets import Experiment, find_experiment
from kfcore.data import DAY, YEAR
from kfcore.likelihood.problem import Problem
from kfcore.results.preview import preview
from tests.models.test_likelihoods import dense_height, height, observed, random_star


class DenseDraws(Experiment):
    """Residuals from the exact generalised covariance, which owes nothing to kfcore's modes."""

    def observe(self, star, rng):
        toas = super().observe(star, rng)
        time = (toas.mjd - toas.mjd.mean()).astype(np.longdouble) * DAY / YEAR
        gamma, apart = star["gamma"], 2 * np.pi * np.abs(time[:, None] - time)
        size = (star["A"] * YEAR) ** 2 / (24 * np.pi * gamma_function(gamma))
        covariance = size / np.cos(np.pi * gamma / 2) * apart ** np.longdouble(gamma - 1)
        covariance += np.diag((star["efac"] * toas.error) ** 2 + star["equad"] ** 2)
        # Most of the covariance is a parabola, which must go before it is rounded.
        trend, z = np.split(np.linalg.qr(np.vander(time.astype(float), 3), "complete")[0], [3], 1)
        for _ in range(2):
            covariance = (covariance - trend @ (trend.T @ covariance)).T
        root = np.linalg.cholesky(z.T @ covariance.astype(float) @ z)
        residual = z @ root @ rng.standard_normal(len(root))
        return replace(toas, residual=residual, truth=None)


def likelihoods():
    for model in ("two", "coloured", "three", "periodic", "powerlaw"):
        for domain, flattest in (("frequency", 3.2), ("toa", 2.2)):
            gaps = []
            for seed in range(30):
                rng = np.random.default_rng([1, seed])
                star = random_star(model, rng) | {"gamma": rng.uniform(flattest, 6.5)}
                data = observed(model, star, domain, rng, 150 if model == "powerlaw" else 40)
                gaps.append(abs(height(data, model, star) - dense_height(data, model, star)))
            print(
                f"{model}, {domain}: median {np.median(gaps):.1g}, worst {max(gaps):.1g}",
                flush=True,
            )


def injections(out):
    experiment = DenseDraws(**vars(find_experiment("powerlaw")))
    found = list(run_injections(experiment, 200, out))
    injection_figure(experiment, found).savefig(Path(out) / "injections.png", dpi=80)
    for name in experiment.parameters:
        truth, low, _, high, ranks = np.transpose([one.parameters[name] for one in found])
        covered = np.mean((low <= truth) & (truth <= high))
        print(f"{name}: KS p = {ks_p_value(ranks):.2g}, {covered:.0%} in the 90% interval")


def published(folder, table):
    """Our 90% intervals against their 68% ones, where they give any. Their γ may reach 20."""
    found = []
    for row in pd.read_csv(table).dropna().itertuples():
        pulsar = kfcore.load(Path(folder) / row.pulsar)
        settings = kfcore.Settings(model="powerlaw", domain="toa", fit_f2="F2" in row.model)
        posterior = preview(Problem(pulsar, settings)).posterior
        samples = (posterior or kfcore.fit(pulsar, settings).posterior).samples
        ours = np.quantile([np.log10(samples["A"]), samples["gamma"]], [0.05, 0.5, 0.95], axis=1)
        lows, highs = (row.log10_A_q16, row.gamma_q16), (row.log10_A_q84, row.gamma_q84)
        overlaps = (ours[0] <= highs).all() and (ours[2] >= lows).all()
        found.append((row.pulsar, overlaps, ours[1, 1], row.gamma_median))
    frame = pd.DataFrame(found, columns=["pulsar", "overlaps", "ours", "theirs"])
    for rule in ("ours < 6.5", "theirs < 6.5", "ours < 6.5 and theirs < 7"):
        chosen = frame.query(rule)
        print(
            f"Median γ, {rule}: {chosen.overlaps.sum()} of {len(chosen)} overlap in both A and γ."
        )
    print(frame[~frame.overlaps].to_string(index=False))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["likelihoods", "injections", "published"])
    parser.add_argument("paths", nargs="*")
    arguments = parser.parse_args()
    globals()[arguments.part](*arguments.paths)


if __name__ == "__main__":
    # Workers find the experiment's class by its module's real name.
    from tests.benchmarks.power_law import main

    main()
