"""A Stoeckel-Masson generation up to drift: from genotype frequencies to offspring probabilities.

With f the frequencies, g those after mutation, c the share of clones, s that of selfing and w the fitnesses,

    pi = w * (c g + (1 - c) ((1 - s) outcross(g) + s self_fertilize(g))),  scaled to sum to 1.

Each step is a function of frequencies with a row for each state. None subtracts, so probabilities near 0
and near 1 keep their precision.

Reference: Stoeckel and Masson (2014), PLoS ONE 9, e85228.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError
from mamothnb.genetics.counts import number_of_states
from mamothnb.genetics.genotypes import Genotypes, multisets


@dataclass(frozen=True)
class LifeCycle:
    """Mutation, then reproduction, then selection."""

    genotypes: Genotypes
    mu: float
    c: float
    selfing: float
    fitness: tuple[float, ...] | None

    def __call__(self, frequencies: Floats) -> Floats:
        parents = mutate(frequencies, self.genotypes, self.mu)
        sexual = (1 - self.selfing) * outcross(parents, self.genotypes)
        if self.selfing:
            sexual += self.selfing * self_fertilize(parents, self.genotypes)
        return select(self.c * parents + (1 - self.c) * sexual, self.fitness)

    def distinct_columns(self, total: int) -> float:
        """A bound on the number of different results for `total` individuals.

        Under random mating only the gamete pool matters, and it is a count of whole shares of gametes.
        """
        if self.c or self.selfing:
            return math.inf
        half, loci = self.genotypes.ploidy // 2, self.genotypes.alleles
        gametes = math.prod(number_of_states(half, alleles) for alleles in loci)
        shares = total * math.comb(2 * half, half) ** len(loci)
        return min(number_of_states(shares, gametes), 10**30)


def mutate(frequencies: Floats, genotypes: Genotypes, mu: float) -> Floats:
    """Each allele copy changes with probability mu, to each other allele equally."""
    return frequencies @ _mutation_table(genotypes, mu)


def outcross(frequencies: Floats, genotypes: Genotypes) -> Floats:
    """Two gametes from the whole population's pool unite."""
    return _unite(frequencies @ _gamete_table(genotypes), genotypes)


def self_fertilize(frequencies: Floats, genotypes: Genotypes) -> Floats:
    """Two gametes of one parent unite."""
    return frequencies @ _unite(_gamete_table(genotypes), genotypes)


def select(frequencies: Floats, fitness: Sequence[float] | None) -> Floats:
    """Weigh by fitness. Where every offspring has fitness 0 none has an advantage, and N is kept."""
    if fitness is not None:
        weighted = frequencies * (np.asarray(fitness) / max(fitness))
        frequencies = np.where(weighted.any(axis=1, keepdims=True), weighted, frequencies)
    return frequencies / (frequencies @ np.ones(frequencies.shape[1]))[:, None]


def checked_fitness(fitness: object, names: Sequence[str]) -> tuple[float, ...] | None:
    """A user's fitnesses, in the order of the names or by name; names left out of a dict get 1."""
    if fitness is None:
        return None
    wanted = f"one number for each of {', '.join(names)}"
    if isinstance(fitness, pd.Series):
        fitness = fitness.tolist() if isinstance(fitness.index, pd.RangeIndex) else fitness.to_dict()
    if isinstance(fitness, Mapping):
        if unknown := [name for name in fitness if name not in names]:
            raise InputError(
                f"fitness names the genotype {unknown[0]!r}, which does not exist. Give {wanted}."
            )
        fitness = [fitness.get(name, 1.0) for name in names]
    values = fitness.tolist() if isinstance(fitness, np.ndarray) else fitness
    if not isinstance(values, tuple | list) or len(values) != len(names):
        raise InputError(f"fitness must be {wanted}, not {fitness!r}.")
    if not all(is_number(value) and 0 <= value < np.inf for value in values) or not any(values):
        raise InputError(f"Fitnesses must be finite, not negative and not all 0, unlike {fitness!r}.")
    return tuple(map(float, values))


def _across_loci(genotypes: Genotypes, one_locus: Callable[[int], Floats]) -> Floats:
    """Unlinked loci are independent, so their tables combine as a Kronecker product."""
    return reduce(np.kron, map(one_locus, genotypes.alleles))


@lru_cache(maxsize=8)
def _mutation_table(genotypes: Genotypes, mu: float) -> Floats:
    def one_locus(alleles: int) -> Floats:
        change = np.where(np.eye(alleles, dtype=bool), 1 - mu, mu / (alleles - 1))
        table = np.ones((1, 1))
        # The table grows by one allele copy at a time.
        for copies in range(1, genotypes.ploidy + 1):
            shorter = {kind: place for place, kind in enumerate(multisets(alleles, copies - 1))}
            longer = {kind: place for place, kind in enumerate(multisets(alleles, copies))}
            before = table[[shorter[kind[:-1]] for kind in longer]]
            table = np.zeros((len(longer), len(longer)))
            for allele in range(alleles):
                results = [longer[tuple(sorted((*kind, allele)))] for kind in shorter]
                table[:, results] += before * change[[kind[-1] for kind in longer], allele, None]
        return table

    return _across_loci(genotypes, one_locus)


@cache
def _gamete_table(genotypes: Genotypes) -> Floats:
    """A gamete takes half of the copies, without replacement."""

    def one_locus(alleles: int) -> Floats:
        gametes = multisets(alleles, genotypes.ploidy // 2)
        ways = [
            [
                math.prod(math.comb(parent.count(k), gamete.count(k)) for k in set(gamete))
                for gamete in gametes
            ]
            for parent in multisets(alleles, genotypes.ploidy)
        ]
        return np.array(ways, dtype=float) / math.comb(genotypes.ploidy, genotypes.ploidy // 2)

    return _across_loci(genotypes, one_locus)


@cache
def _zygote_table(genotypes: Genotypes) -> Integers:
    """The genotype that each pair of gametes makes."""
    table = np.zeros((1, 1), np.intp)
    for alleles in genotypes.alleles:
        place = {kind: place for place, kind in enumerate(multisets(alleles, genotypes.ploidy))}
        gametes = multisets(alleles, genotypes.ploidy // 2)
        locus = np.array([[place[tuple(sorted(egg + sperm))] for sperm in gametes] for egg in gametes])
        table = np.kron(table * len(place), np.ones_like(locus)) + np.kron(np.ones_like(table), locus)
    return table


def _unite(pool: Floats, genotypes: Genotypes) -> Floats:
    offspring = np.zeros((genotypes.count, len(pool)))
    for gamete, zygotes in enumerate(_zygote_table(genotypes)):
        offspring[zygotes] += pool[:, gamete] * pool.T
    return offspring.T
