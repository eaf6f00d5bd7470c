"""Where the balanced method wins and where it loses: ``python tests/benchmarks/balanced_grid.py``."""

import numpy as np
import pandas as pd

import mamothnb as mm

METHODS, LEVELS, FIGURES = (
    ("threshold", "moments", "balanced"),
    (0.5, 0.9, 0.99, 0.999),
    ("relaxation", "hitting"),
)


def crash(K, r):
    chain = mm.examples.population_size(K, r)
    return chain, np.arange(len(chain)), K, range(K * 7 // 10)


def extinction(patches):
    chain = mm.examples.metapopulation(patches)
    return chain, None, chain.states[-1], chain.states[0]


def fixation(N, mu, c):
    return mm.stoeckel_masson(N, mu, c), None, (N // 4, N // 2, N // 4), None


#: Each chain, its coordinates, and the start and the targets of its event.
CHAINS = {
    **{
        f"K = {K}, r = {r}": crash(K, r)
        for K, r in [(400, 0.3), (100, 0.1), (100, 0.3), (100, 1.2), (200, 0.5)]
    },
    **{f"{patches} patches": extinction(patches) for patches in (11, 7, 9)},
    **{
        f"N = {N}, mu = {mu}, c = {c}": fixation(N, mu, c)
        for N, mu, c in [
            (60, 1e-6, 0.1),
            (20, 1e-6, 0),
            (40, 1e-3, 0),
            (40, 1e-6, 0.9),
            (40, 1e-2, 0.5),
            (40, 1e-3, 1),
        ]
    },
}


def errors(name, s, method):
    chain, coordinates, start, targets = CHAINS[name]
    if method == "moments" and coordinates is None and chain.model is None:
        return {}
    approximate = mm.sparsify(chain, s, method=method, coordinates=coordinates)
    report = mm.bias(chain, approximate, start=start, targets=targets, rare=targets)
    return {"density": report.density} | {each: report[f"{each}_error"] for each in ("rare", *FIGURES)}


def main():
    table = mm.sweep(errors, {"name": list(CHAINS), "s": LEVELS, "method": METHODS})
    print(table[table["error"].notna()].to_string())
    table = table.drop(columns="error").set_index(["name", "s", "method"]).dropna(how="all")
    with pd.option_context("display.float_format", "{:.2g}".format):
        print(table.xs(0.99, level="s").to_string())
        ours, rows = table.xs("balanced", level="method"), {}
        for method in METHODS[:2]:
            theirs = table.xs(method, level="method")
            ratios = (ours / theirs).dropna(how="all")[["density", *FIGURES]]
            rows[method] = ratios.groupby("s").agg(["median", lambda ratio: (ratio > 1).sum(), "count"])
            print(f"\nWorse than {method}:\n{ours.loc[ratios.index[ratios[list(FIGURES)].max(axis=1) > 1]]}")
        print(pd.concat(rows).to_string(), ours.groupby("s").agg(["median", "max"]).to_string(), sep="\n")


if __name__ == "__main__":
    main()
