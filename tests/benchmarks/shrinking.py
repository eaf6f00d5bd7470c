"""The balanced method, and reading a chain by its sets: ``python tests/benchmarks/shrinking.py``."""

import sys
from functools import partial

import numpy as np
from harness import Case, run, within

import mamothnb as mm


def on_model(function, N):
    return lambda: function(mm.stoeckel_masson(N, 1e-6, 0.1)), None


def by_allele_count(chain):
    return mm.lump(chain, lambda state: (state[1] + 2 * state[2]) // 30)


def crossing(chain):
    return mm.reactive_flux(chain, chain.states[0], chain.states[-1]).edges


def sets_beside_deeptime():
    """The largest difference in a membership, on ten seeded reversible chains of two to six blocks."""
    from deeptime.markov import pcca

    chains = []
    for seed in range(10):
        count, random = 2 + seed % 5, np.random.default_rng(seed)
        weights = np.kron(np.eye(count) + 0.01, np.ones((30, 30))) * random.random((30 * count,) * 2) ** 3
        chains.append((mm.MarkovChain(weights + weights.T, orientation="rows", normalize=True), count))

    def error(found):
        theirs = [pcca(chain.to_numpy("rows"), count).memberships for chain, count in chains]
        ordered = [each[:, np.argsort(each.argmax(axis=0))] for each in theirs]
        return max(np.abs(ours.to_numpy() - each).max() for ours, each in zip(found, ordered, strict=True))

    return lambda: [mm.metastable_sets(mm.MarkovChain(chain.to_pandas())) for chain, _ in chains], error


CASES = {}
for N in (100, 300):
    moments = f"sparsify by moments, N = {N}"
    CASES[moments] = Case(partial(on_model, partial(mm.sparsify, method="moments"), N))
    CASES[f"sparsify by balanced flux, N = {N}"] = Case(
        partial(on_model, partial(mm.sparsify, method="balanced"), N), within(3, moments)
    )
for name, function in {
    "metastable sets": mm.metastable_sets,
    "lump": by_allele_count,
    "reactive flux": crossing,
}.items():
    CASES[f"{name}, N = 300"] = Case(partial(on_model, function, 300), within(10))
CASES["metastable sets of ten chains, against deeptime"] = Case(sets_beside_deeptime)

if __name__ == "__main__":
    sys.exit(run(CASES, sys.argv[1:]))
