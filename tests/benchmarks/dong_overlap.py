"""Compare a survey's 16–84% intervals with those of Dong et al. (2025).

kfcore survey UTMOST_FOLDER --dong-priors --out DIR
python tests/benchmarks/dong_overlap.py DIR dong2025.csv
"""

import argparse
import math

import pandas as pd

from kfcore.campaigns.summary import read_summary

KEYS = ("log10_tau", "log10_Qc", "log10_Qs")
DETECTED = 5
TARGET = 0.9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("survey")
    parser.add_argument("reference")
    arguments = parser.parse_args()
    theirs = pd.read_csv(arguments.reference, index_col="pulsar")
    # A pulsar that the survey lacks, or failed on, counts as a miss.
    ours = read_summary(arguments.survey).set_index("name").reindex(theirs.index)
    ln_factor = ours["log10_bayes_factor_white"] * math.log(10)
    detected = theirs["ln_bf_two_vs_white"] >= DETECTED
    print(pd.crosstab(detected.rename("theirs"), (ln_factor >= DETECTED).rename("ln B ≥ 5: ours")))

    ours, theirs = ours[detected], theirs[detected]
    overlap = pd.DataFrame(
        {
            key: (ours[f"{key}_q16"] <= theirs[f"{key}_q84"])
            & (theirs[f"{key}_q16"] <= ours[f"{key}_q84"])
            for key in KEYS
        }
    )
    overlap["all three"] = overlap.all(axis=1)
    for key, hits in overlap.items():
        print(f"{key}: {hits.sum()} of {len(hits)} overlap ({hits.mean():.1%})")
    for name in overlap.index[~overlap["all three"]]:
        a, b = ours.loc[name], theirs.loc[name]
        print(f"\n{name} ({a['status']}), ours against theirs")
        print(f"  TOAs: {a['n_toas']:.0f} against {b['n_toas']:.0f}")
        print(f"  ln B: {ln_factor[name]:.1f} against {b['ln_bf_two_vs_white']:.1f}")
        for key in KEYS:
            spans = (f"{row[f'{key}_q16']:.2f} to {row[f'{key}_q84']:.2f}" for row in (a, b))
            print(f"  {key}: {' against '.join(spans)}{'' if overlap.at[name, key] else ' MISS'}")
        print(f"  {a['warnings']}")
    return 0 if overlap["all three"].mean() >= TARGET else 1


if __name__ == "__main__":
    raise SystemExit(main())
