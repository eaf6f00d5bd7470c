"""Genomes on one pedigree, simulated plainly, and sharing no code with the package."""

import numpy as np
import pandas as pd


def offspring(parents, c, selfing, mu, random):
    """The next generation of ``[individual, strand, locus]``."""
    N, _, loci = parents.shape
    mothers = random.integers(N, size=N)
    fathers = np.where(random.random(N) < selfing, mothers, random.integers(N, size=N))
    children, sexual = parents[mothers], random.random(N) >= c
    for strand, givers in enumerate((parents[mothers[sexual]], parents[fathers[sexual]])):
        first = random.integers(2, size=(len(givers), loci), dtype=bool)
        children[sexual, strand] = (givers[:, 0] & first) | (givers[:, 1] & ~first)
    mutants = random.choice(children.size, random.binomial(children.size, mu), replace=False)
    children.reshape(-1)[mutants] ^= True
    return children


def simulated_samples(N, mu, c, n, loci, generations, random, *, selfing=0.0, burn_in=None):
    """Counts of `loci` markers that are polymorphic in the first sample, after a burn-in."""
    pool = 3 * loci
    genomes = random.random((N, 2, pool)) < random.beta(0.25, 0.25, pool)
    for _ in range(15 * N if burn_in is None else burn_in):
        genomes = offspring(genomes, c, selfing, mu, random)
    tables = []
    for generation in range(max(generations) + 1):
        if generation in generations:
            copies = genomes[random.choice(N, n, replace=False)].sum(axis=1)
            counts = {name: (copies == k).sum(axis=0) for k, name in enumerate(("aa", "aA", "AA"))}
            tables.append(pd.DataFrame({"locus": range(pool), "generation": generation, **counts}))
        genomes = offspring(genomes, c, selfing, mu, random)
    chosen = np.flatnonzero(tables[0][["aa", "AA"]].max(axis=1) < n)[:loci]
    return pd.concat([table.iloc[chosen] for table in tables], ignore_index=True)
