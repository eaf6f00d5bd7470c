"""The largest models, against their exact marginals: ``python tests/benchmarks/large.py``.

It needs an otherwise idle machine with 10 GB of memory. Words on the command line choose cases by name. Two
loci with clonality take minutes, and run only for the word "clonal".
"""

import sys
from functools import partial

import numpy as np
import scipy.sparse
import scipy.sparse.linalg
from harness import GB, MB, Case, run, twins, within
from scipy.special import gammaln

import mamothnb as mm

# The harness has put the tests' own modules on the path.
import marginals  # isort: skip

MU = 1e-6


def worst(found, expected):
    return np.abs(np.divide(found, expected) - 1).max()


def neutral_error(result):
    probabilities = np.asarray(result[0])
    return worst(probabilities[1:], np.linspace(0, 1, len(probabilities))[1:])


def sparse_lu(N):
    """The method of WFES: build the matrix without its entries below 1e-20, and take its sparse LU."""

    def work():
        n, blocks = 2 * N, []
        copies, reach = np.arange(1, n), int(5 * np.sqrt(n)) + 40
        log_ways = gammaln(n + 1) - gammaln(copies + 1) - gammaln(n - copies + 1)
        for part in np.array_split(copies, n // 200):
            near, q = slice(max(part[0] - reach, 0), part[-1] + reach), part[:, None] / n
            logs = log_ways[near] + copies[near] * np.log(q) + (n - copies[near]) * np.log1p(-q)
            rows, columns = np.nonzero(logs >= np.log(1e-20))
            entries = np.exp(logs[rows, columns]), (rows, near.start + columns)
            blocks.append(scipy.sparse.csr_array(entries, shape=(len(part), n - 1)))
        system = (scipy.sparse.eye_array(n - 1) - scipy.sparse.vstack(blocks)).T.tocsc()
        factors = scipy.sparse.linalg.splu(system, permc_spec="NATURAL")
        fixed, time = (factors.solve(side, "T") for side in ((copies / n) ** n, np.ones(n - 1)))
        return np.concatenate([[0], fixed, [1]]), time

    return work, neutral_error


def fixation(N):
    def work():
        chain = mm.wright_fisher(N)
        return mm.hitting_probability(chain, 2 * N), mm.fixation_time(chain)

    return work, neutral_error


def heterozygosity(distribution):
    q = np.linspace(0, 1, len(distribution))
    return distribution.to_numpy() @ (q * (1 - q))


def allele_counts(N):
    exact = twins.long_run_moments(N, MU, 0)[0]
    return lambda: mm.stationary(mm.wright_fisher(N, MU)), lambda found: worst(heterozygosity(found), exact)


def generations(N, steps):
    exact = 0.09 * (1 - 1 / (2 * N)) ** steps
    return lambda: mm.evolve(mm.wright_fisher(N), N // 5, steps), lambda found: worst(
        heterozygosity(found), exact
    )


def long_run(N, c, **genotypes):
    def work():
        mm.limits.seconds = 7200
        chain = mm.stoeckel_masson(N, MU, c, **genotypes)
        return chain, mm.stationary(chain)

    return work


def three_genotypes(N, c):
    return long_run(N, c), lambda result: worst(twins.moments_of(result[1]), twins.long_run_moments(N, MU, c))


def tetraploid(N, c):
    exact = marginals.tetraploid_moments(N, MU, c)
    return long_run(N, c, ploidy=4), lambda result: worst(marginals.tetraploid_moments_of(*result), exact)


def diploid(N, c, alleles):
    def error(result):
        exact = mm.stationary(marginals.one_against_the_others(N, MU, c, np.max(alleles)), method="gth")
        return worst(marginals.marginal(*result)[exact > 1e-12], exact[exact > 1e-12])

    return long_run(N, c, alleles=alleles), error


PEER = "sparse LU, N = 10,000"
CASES = {
    PEER: Case(partial(sparse_lu, 10_000)),
    "Wright-Fisher fixation, N = 10,000": Case(partial(fixation, 10_000), within(1 / 20, PEER)),
    **{
        f"Wright-Fisher {name}, N = {N:,}": Case(partial(prepare, N), within(factor), memory)
        for N, factor, memory in ((100_000, 1, 450 * MB), (1_000_000, 8, 1.8 * GB))
        for name, prepare in (("fixation", fixation), ("stationary", allele_counts))
    },
    "Wright-Fisher, 10,000 generations, N = 100,000": Case(partial(generations, 100_000, 10_000), within(5)),
    "tetraploid, N = 20, c = 0.1": Case(partial(tetraploid, 20, 0.1), within(0.4), 200 * MB),
    "three alleles, N = 20, c = 0.1": Case(partial(diploid, 20, 0.1, 3), within(1)),
    "tetraploid, N = 50, c = 0.1": Case(partial(tetraploid, 50, 0.1), within(100)),
    "two loci, N = 20, c = 0": Case(partial(diploid, 20, 0, (2, 2)), within(25), 2 * GB),
    "four alleles, N = 20, c = 0": Case(partial(diploid, 20, 0, 4), within(25), 2 * GB),
    "three genotypes, N = 1000, c = 0.1": Case(partial(three_genotypes, 1000, 0.1), within(0.8), 450 * MB),
    "three genotypes, N = 1000, c = 1": Case(partial(three_genotypes, 1000, 1), within(3)),
    "three genotypes, N = 5000, c = 0.1": Case(partial(three_genotypes, 5000, 0.1), within(40), 10 * GB),
}
CLONAL = {"two clonal loci, N = 20, c = 0.1": Case(partial(diploid, 20, 0.1, (2, 2)), within(1800))}

if __name__ == "__main__":
    sys.exit(int(run(CASES | (CLONAL if "clonal" in sys.argv else {}), sys.argv[1:])))
