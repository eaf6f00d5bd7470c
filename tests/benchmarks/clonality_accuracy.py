"""The bias and error of estimates of c, and how often their intervals hold it, on simulated genomes.

    python tests/benchmarks/clonality_accuracy.py [data sets a row]

The genomes come from tests/genomes.py, which shares no code with the package. To keep this to a few minutes,
the data sets of a row share one pass over the grid and one calibration, and the maximum is read off the
spline. The last column is the largest difference from `mm.estimate` itself, on the row's first data set.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import xlogy

import mamothnb as mm
from mamothnb.genetics.sampling import GENOTYPES
from mamothnb.inference.clonality.calibration import Calibration, Design
from mamothnb.inference.clonality.curve import Curve, Scale
from mamothnb.inference.clonality.problem import Problem
from mamothnb.inference.clonality.samples import as_loci

sys.path.insert(0, str(Path(__file__).parents[1]))
from genomes import simulated_samples

os.environ["MAMOTHNB_PROGRESS"] = "0"
N, MU, SAMPLE, LOCI = 60, 1e-3, 30, 100
RATES, GAPS = (0, 0.3, 0.6, 0.9, 0.99), (1, 2, 5)
KNOWN = {"N": N, "mu": MU, "c": 0.0, "selfing": 0.0, "s": 0.0, "dominance": 0.5}


def shortcut(counts, gap):
    """The most likely c if the first sample were the population, and nothing drifted until the second."""
    rates, expected = np.linspace(0, 1, 101), counts[:, 0] / SAMPLE
    a, A = np.array([1 - MU, MU]), np.array([MU, 1 - MU])
    mutation = np.array([np.convolve(a, a), np.convolve(a, A), np.convolve(A, A)])
    for _ in range(gap):
        parents = expected @ mutation
        p = parents[..., 0] + parents[..., 1] / 2
        sexual = np.stack([p * p, 2 * p * (1 - p), (1 - p) ** 2], axis=-1)
        expected = rates[:, None, None] * parents + (1 - rates[:, None, None]) * sexual
    return rates[xlogy(counts[:, 1], expected).sum(axis=(1, 2)).argmax()]


def estimates(tables, gap):
    """A row for each data set."""
    tables = [table[table.generation.isin([0, gap])] for table in tables]
    together = pd.concat([table.assign(locus=table.locus + 10**6 * k) for k, table in enumerate(tables)])
    (loci,) = as_loci(together, GENOTYPES)
    problem, scale = Problem([loci], "c", KNOWN, None, False), Scale.of_rate(MU)
    models = map(problem.hidden, scale.grid)
    logs = np.array([each.log_probabilities(loci)[0] - each.log_first_alleles(loci) for each in models])
    design = Design.like([loci], N)
    calibration = Calibration(problem.hidden, "c", KNOWN, scale, design, np.random.default_rng(gap))
    rows = []
    for k, table in enumerate(tables):
        own = np.array(loci.names) // 10**6 == k
        spline = scale.spline(np.array(scale.grid), logs[:, own].sum(axis=1))
        curve = Curve(lambda c, spline=spline: np.interp(c, *spline), scale, 0.95)
        curve.compute(scale.grid)
        curve.refine(ends=False)
        firsts = loci.counts[own, 0]
        interval = calibration.interval(curve.best, curve.interval(), firsts, 0.95)
        misfit = calibration.misfit(interval, firsts) != 0
        difference = np.nan
        if k % (len(tables) // len(RATES)) == 0:
            public = mm.estimate(table, "c", N=N, mu=MU, seed=gap, other_N=[])
            difference = np.abs(np.subtract([public.value, *public.interval], [curve.best, *interval])).max()
        rows.append(
            (curve.best, *interval, *curve.interval(), shortcut(loci.counts[own], gap), misfit, difference)
        )
    names = ["value", "low", "high", "plain_low", "plain_high", "shortcut", "misfit", "difference"]
    return pd.DataFrame(rows, columns=names)


def main(count):
    random, truth = np.random.default_rng(2026), np.repeat(RATES, count)
    tables = [simulated_samples(N, MU, c, SAMPLE, LOCI, (0, *GAPS), random, burn_in=10 * N) for c in truth]
    print(
        "| gap | true c | bias | error | shortcut's bias | shortcut's error | coverage | mean width ", end=""
    )
    print("| coverage if not calibrated | called misfits | difference |\n" + "|--:" * 11 + "|")
    missed = False
    for gap in GAPS:
        for c, row in estimates(tables, gap).groupby(truth):
            errors = [row.value - c, row.shortcut - c]
            held = ((row.low <= c) & (c <= row.high)).mean()
            plain = ((row.plain_low <= c) & (c <= row.plain_high)).mean()
            miss = held < 0.9 or (gap == 1 and c >= 0.3 and abs(errors[0].mean()) >= 0.05)
            missed |= miss
            figures = " | ".join(f"{each.mean():+.3f} | {np.sqrt((each**2).mean()):.3f}" for each in errors)
            print(
                f"| {gap} | {c:g} | {figures} | {held:.0%} | {(row.high - row.low).mean():.2f} | {plain:.0%} "
                f"| {row.misfit.sum()} | {row.difference.max():.3f}{' **missed**' * int(miss)} |",
                flush=True,
            )
    return missed


if __name__ == "__main__":
    sys.exit(int(main(int(sys.argv[1]) if sys.argv[1:] else 100)))
