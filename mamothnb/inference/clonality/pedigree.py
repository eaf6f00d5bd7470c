"""Whole genomes, simulated on one pedigree.

Each offspring is a clone of one parent, or has two gametes from one or two parents, and that holds for all
its loci at once. The loci are unlinked, and each alone follows the Stoeckel-Masson chain. A genome is two
strands of bits, 64 loci to a word, so that a gamete is a blend of the strands under a random mask.

The loci start independently from the exact long run. The burn-in therefore need not reach mutation-drift
balance; it only has to build the kinship that loci share. A locus that loses an allele meanwhile gets a new
mutation at once, which leaves the long run given polymorphism as it is, and wastes no work on fixed loci.

Reference for this return process: Ewens (2004), Mathematical Population Genetics I, chapter 2.
"""

from collections.abc import Sequence

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.progress import tracked
from mamothnb.genetics.counts import CountSpace

#: The number of pedigrees, and of words of loci on each.
PEDIGREES, WORDS = 200, 8
LOCI = 64 * WORDS
#: At most this many individuals are simulated at once.
MOST_INDIVIDUALS = 25_000


def simulate_samples(
    space: CountSpace,
    long_run: Floats,
    rates: dict[str, float],
    generations: Sequence[int],
    sizes: Sequence[int],
    replace: bool,
    random: np.random.Generator,
) -> Integers:
    """``[pedigree, locus, date, genotype]``: the counts of samples. `rates` holds mu, c and selfing."""
    # Kinship lasts until outcrossing, mutation or the coalescence of whole clones has erased it.
    outcrossing = (1 - rates["c"]) * (1 - rates["selfing"])
    memory = 3 + int(min(4 / (outcrossing + rates["mu"]), 3 * space.total))
    weights = np.where((space.counts[:, [0, 2]] < space.total).all(axis=1), long_run, 0)
    batches = np.array_split(
        np.arange(PEDIGREES), min(-(-PEDIGREES * space.total // MOST_INDIVIDUALS), PEDIGREES)
    )
    results = []
    for batch in batches:
        states = random.choice(space.size, len(batch) * LOCI, p=weights / weights.sum())
        populations = Populations(space.counts[states], rates, random)
        for _ in tracked(range(memory), "Simulating genomes"):
            populations.breed()
            populations.restart_fixed_loci()
        samples = [populations.sample(sizes[0], replace)]
        for gap, size in zip(np.diff(generations).tolist(), sizes[1:], strict=True):
            for _ in tracked(range(min(gap, memory)), "Simulating genomes"):
                populations.breed()
            samples.append(populations.sample(size, replace))
        results.append(np.stack(samples, axis=2))
    return np.concatenate(results)


class Populations:
    """Several populations of equal size, whose `strands` are ``[strand, individual, population, word]``."""

    def __init__(self, counts: Integers, rates: dict[str, float], random: np.random.Generator) -> None:
        """`counts` has a row of aa, aA and AA for each locus of each population."""
        self.rates, self.random = rates, random
        self.size, self.count = int(counts[0].sum()), len(counts) // LOCI
        draws = random.integers(self.size, size=(self.size, len(counts)), dtype=np.int16)
        with_A = [draws >= counts[:, :kinds].sum(axis=1).astype(np.int16) for kinds in (1, 2)]
        words = np.packbits(with_A, axis=2).view(np.uint64)
        self.strands: Integers = words.reshape(2, self.size, self.count, WORDS)

    def breed(self) -> None:
        """Replace every population by its offspring."""
        random, everyone = self.random, self.size * self.count
        parents: Integers = self.strands.reshape(2, everyone, WORDS)
        mothers, fathers = (
            random.integers(self.size, size=(2, self.size, self.count)) * self.count + np.arange(self.count)
        ).reshape(2, everyone)
        fathers = np.where(random.random(everyone) < self.rates["selfing"], mothers, fathers)
        offspring: Integers = parents.take(mothers, axis=1)
        sexual = np.flatnonzero(random.random(everyone) >= self.rates["c"])
        for strand, givers in enumerate((mothers, fathers)):
            one, other = parents.take(givers[sexual], axis=1)
            offspring[strand, sexual] = one ^ ((one ^ other) & random.bit_generator.random_raw(one.shape))
        self.strands = offspring.reshape(self.strands.shape)
        # With this many flips on average, a bit ends up changed with probability mu.
        bits = 64 * self.strands.size
        self._flip(random.integers(bits, size=random.poisson(-bits * np.log1p(-2 * self.rates["mu"]) / 2)))

    def restart_fixed_loci(self) -> None:
        """Give one copy of the other allele to each locus that has lost it."""
        copies = self.strands.reshape(2 * self.size, -1)
        fixed = ~np.bitwise_or.reduce(copies) | np.bitwise_and.reduce(copies)
        loci = np.flatnonzero(np.unpackbits(fixed.view(np.uint8), bitorder="little"))
        self._flip(self.random.integers(len(copies), size=len(loci)) * (self.count * LOCI) + loci)

    def sample(self, n: int, replace: bool) -> Integers:
        """``[population, locus, genotype]``: the counts among the same n individuals at every locus."""
        # Offspring are born in random order, so the first n are a random sample.
        chosen = self.random.integers(self.size, size=(n, self.count)) if replace else np.arange(n)[:, None]
        one, other = self.strands[:, chosen, np.arange(self.count)]
        aA, AA = (
            np.unpackbits(np.ascontiguousarray(words).view(np.uint8), axis=2).sum(axis=0, dtype=np.int16)
            for words in (one ^ other, one & other)
        )
        return np.stack([n - aA - AA, aA, AA], axis=2)

    def _flip(self, bits: Integers) -> None:
        octets = self.strands.reshape(-1).view(np.uint8)
        np.bitwise_xor.at(octets, bits >> 3, (1 << (bits & 7)).astype(np.uint8))
