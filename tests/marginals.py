"""The small chains that a large genotype model must have as its marginals."""

import numpy as np

import mamothnb as mm
from mamothnb.genetics.counts import CountSpace


def marginal(chain, distribution, locus=0):
    """The distribution of the numbers of diploids with 2, 1 and 0 copies of a locus's first allele."""
    copies, codes = chain.model.genotypes.dosages[locus][:, 0], chain.space.codes
    counts = [codes[copies == number].sum(axis=0, dtype=codes.dtype) for number in (2, 1, 0)]
    return np.bincount(CountSpace(chain.model.N, "xyz").rank_by_genotype(counts), distribution)


def one_against_the_others(N, mu, c, alleles):
    """The three-genotype chain of one neutral allele, which all the others together mutate back to."""
    own, other = [1 - mu, mu], [mu / (alleles - 1), 1 - mu / (alleles - 1)]
    mutation = np.transpose([np.convolve(own, own), np.convolve(own, other), np.convolve(other, other)])

    def life_cycle(frequencies):
        g = mutation @ frequencies
        p, q = g[0] + g[1] / 2, g[2] + g[1] / 2
        return c * g + (1 - c) * np.array([p * p, 2 * p * q, q * q])

    return mm.genotype_model(N, life_cycle)


def tetraploid_moments(N, mu, c):
    """The long-run chances that two allele copies differ: within an individual, and in two individuals."""
    k, b = (1 - 2 * mu) ** 2, 2 * mu * (1 - mu)
    # Two copies from independent draws of a parent are the same copy, of one individual, or of two.
    pool = np.array([3 / (4 * N), 1 - 1 / N])
    # In a sexual offspring, a third of the pairs come in one gamete.
    together = c + (1 - c) / 3
    step = np.array([together * np.array([1, 0]) + (1 - together) * pool, pool])
    return np.linalg.solve(np.eye(2) - k * step, [b, b])


def tetraploid_moments_of(chain, distribution):
    """The same two chances, from a distribution."""
    N, q, within = chain.model.N, chain.model.allele_frequency(), chain.model.heterozygosity()
    between = (2 * q * (1 - q) - 3 / (4 * N) * within) / (1 - 1 / N)
    return np.array([within, between]) @ np.asarray(distribution)
