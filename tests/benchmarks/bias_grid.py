"""Where the moments method helps and where it does not: ``python tests/benchmarks/bias_grid.py``."""

from functools import cache

import mamothnb as mm

GRID = {"N": [20, 50, 100], "mu": [1e-6, 1e-3, 1e-2], "c": [0, 0.1, 0.9, 1], "s": [0.5, 0.9, 0.99, 0.999]}
FIGURES = {
    "polymorphic_error": "P(polymorphic)",
    "mean_fis_error": "mean F_IS",
    "polymorphic_total_variation": "total variation given polymorphism",
}
model = cache(mm.stoeckel_masson)


def compare(N, mu, c, s):
    """The moments method's density over the threshold method's, and how many times smaller its errors are."""
    chain = model(N, mu, c)
    old, new = (
        mm.bias(chain, mm.sparsify(chain, s, method=method), times=False)
        for method in ("threshold", "moments")
    )
    return {"density": new.density / old.density} | {name: old[name] / new[name] for name in FIGURES}


def main():
    table = mm.sweep(compare, GRID)
    print(f"| | density | {' | '.join(FIGURES.values())} |\n|---|{'--:|' * (len(FIGURES) + 1)}")
    for parameter in GRID:
        for value, rows in table.groupby(parameter):
            gains = (f"{rows[name].median():,.0f} ({(rows[name] < 1).sum()})" for name in FIGURES)
            print(f"| {parameter} = {value:g} | {rows['density'].median():.2f} | {' | '.join(gains)} |")
    print(table[(table[list(FIGURES)] < 1).any(axis=1) | table["error"].notna()].to_string())


if __name__ == "__main__":
    main()
