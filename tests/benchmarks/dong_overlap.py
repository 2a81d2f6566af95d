"""Compare a survey's 16–84% intervals with those of Dong et al. (2025).

kfcore survey UTMOST_FOLDER --dong-priors --out DIR
python tests/benchmarks/dong_overlap.py DIR dong2025.csv
"""

import argparse
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from kfcore.campaigns.summary import read_summary
from kfcore.fitting import fit_models
from kfcore.results.comparison import Comparison
from kfcore.results.saved import open_result

KEYS = ("log10_tau", "log10_Qc", "log10_Qs")
DETECTED = 5
TARGET = 0.9


def overlaps(ours, theirs, key):
    """Whether each of our intervals (rows) meets each of theirs (columns)."""
    low, high = f"{key}_q16", f"{key}_q84"
    a, b = ours[[low, high]].to_numpy(), theirs[[low, high]].to_numpy()
    return (a[:, :1] <= b[:, 1]) & (b[:, 0] <= a[:, 1:])


def ln_factor_at_fixed_position(path):
    """ln B over the white model, with nothing but the spin left free in the timing model."""
    result = open_result(path)
    toas = replace(result.pulsar, design=None, design_names=())
    fits = fit_models(toas, result.settings, ("two", "white"))
    return Comparison(fits).factor("two", "white")[0] * math.log(10)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey", type=Path)
    parser.add_argument("reference")
    arguments = parser.parse_args()
    theirs = pd.read_csv(arguments.reference, index_col="pulsar")
    # A pulsar that the survey lacks, or failed on, counts as a miss.
    ours = read_summary(arguments.survey).set_index("name").reindex(theirs.index)
    ln_factor = ours["log10_bayes_factor_white"] * math.log(10)
    detected = theirs["ln_bf_two_vs_white"] >= DETECTED
    print(pd.crosstab(detected.rename("theirs"), (ln_factor >= DETECTED).rename("ln B ≥ 5: ours")))

    ours, theirs = ours[detected], theirs[detected]
    pairs = {key: overlaps(ours, theirs, key) for key in KEYS}
    overlap = pd.DataFrame({key: hits.diagonal() for key, hits in pairs.items()}, ours.index)
    overlap["all three"] = overlap.all(axis=1)
    for key, hits in overlap.items():
        print(f"{key}: {hits.sum()} of {len(hits)} overlap ({hits.mean():.1%})")
    strangers = np.all(list(pairs.values()), axis=0)[~np.eye(len(ours), dtype=bool)]
    print(f"Between different pulsars, all three overlap in {strangers.mean():.1%} of pairs.")
    for key in KEYS:
        gap = (ours[f"{key}_median"] - theirs[f"{key}_median"]).abs().median()
        inside = ours[f"{key}_median"].between(theirs[f"{key}_q16"], theirs[f"{key}_q84"]).sum()
        print(f"{key}: medians differ by {gap:.2f}, and {inside} of ours lie in their interval")
    for name in overlap.index[~overlap["all three"]]:
        a, b = ours.loc[name], theirs.loc[name]
        print(f"\n{name} ({a['status']}), ours against theirs")
        print(f"  TOAs: {a['n_toas']:.0f} against {b['n_toas']:.0f}")
        print(f"  ln B: {ln_factor[name]:.1f} against {b['ln_bf_two_vs_white']:.1f}")
        for key in KEYS:
            spans = (f"{row[f'{key}_q16']:.2f} to {row[f'{key}_q84']:.2f}" for row in (a, b))
            print(f"  {key}: {' against '.join(spans)}{'' if overlap.at[name, key] else ' MISS'}")
        print(f"  {a['warnings']}")

    print("\nln B where only they detect spin noise: theirs, ours, ours at a fixed position")
    for name in ours.index[ln_factor[detected] < DETECTED]:
        fixed = ln_factor_at_fixed_position(arguments.survey / ours.at[name, "file"])
        print(f"{name} {theirs.at[name, 'ln_bf_two_vs_white']} {ln_factor[name]:.1f} {fixed:.1f}")
    return 0 if overlap["all three"].mean() >= TARGET else 1


if __name__ == "__main__":
    raise SystemExit(main())
