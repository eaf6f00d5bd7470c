"""The speed of fitting and of intervals: ``python tests/benchmarks/fitting.py [words]``."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from harness import Case, run, within

import mamothnb as mm

NAMES = {"unit": "plot", "time": "year", "state": "cover"}


def surveys(plots):
    """Ten visits of each plot, in ten states with names."""
    cover = np.array([f"class {number}" for number in range(10)], dtype=object)
    states = cover[np.random.default_rng(0).integers(10, size=10 * plots)]
    return pd.DataFrame({"plot": np.arange(plots).repeat(10), "year": [*range(10)] * plots, "cover": states})


def pairs():
    records = surveys(100_000)
    return records.assign(fate=records.cover.shift(-1))[records.year < 9]


def crosstab():
    table = pairs()
    return lambda: pd.crosstab(table.cover, table.fate), None


def fit_pairs():
    return partial(mm.fit, pairs(), source="cover", target="fate"), None


def fit_records(named):
    records, table = surveys(100_000).sample(frac=1, random_state=0), pairs()
    if named:
        records["plot"] = "P" + records["plot"].astype(str)
    expected = pd.crosstab(table.fate, table.cover).to_numpy()
    return partial(mm.fit, records, **NAMES), lambda chain: np.abs(chain.counts.to_numpy() - expected).max()


def draws():
    return partial(mm.uncertainty, mm.fit(surveys(1000), **NAMES), mm.stationary, seed=0), None


CROSSTAB = "pd.crosstab, 900,000 pairs"
CASES = {
    CROSSTAB: Case(crosstab),
    "fit, the same pairs": Case(fit_pairs, within(3, CROSSTAB)),
    "fit, a million shuffled records": Case(partial(fit_records, False), within(3, CROSSTAB)),
    "fit, the same with units named by text": Case(partial(fit_records, True), within(3, CROSSTAB)),
    "uncertainty, 1,000 draws of a long run, 10 states, 1,000 units": Case(draws, within(1)),
}

if __name__ == "__main__":
    sys.exit(run(CASES, sys.argv[1:]))
