"""The states that a model's symmetries exchange, and the sources that share their column.

A symmetry is a permutation g of the genotypes with ``pi(g x) = g pi(x)``. Then ``M[g y, g x] = M[y, x]``, so
the probability of entering an orbit is the same from all states of another orbit: the chain lumps exactly.

Reference: Kemeny and Snell (1960), Finite Markov Chains, section 6.3.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.runtime.lazy import lazy
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.genotypes import Permutation
from mamothnb.genetics.operators.multinomial import chunks

#: No more of a group than this is listed. Its other elements would only merge a few more columns.
LARGEST_GROUP = 128
#: Offspring probabilities that agree but for so many of their 52 bits count as equal.
ROUNDED_BITS = 10


def images(space: CountSpace, permutation: Permutation) -> Positions:
    """Where each state goes when its genotypes are permuted."""
    result = np.empty(space.size, np.int32 if space.size < 2**31 else np.int64)
    for part in chunks(space.size):
        result[part] = space.rank_by_genotype([space.codes[kind, part] for kind in permutation])
    return result


class Orbits:
    """The orbits of the states under the group of these generators. With none, each state is its own."""

    def __init__(self, space: CountSpace, generators: tuple[Permutation, ...] = ()) -> None:
        self.space, self.generators = space, generators

    @lazy
    def _partition(self) -> tuple[Integers, Positions]:
        maps = [images(self.space, generator) for generator in self.generators]
        states: Integers = np.arange(self.space.size, dtype=np.int32 if self.space.size < 2**31 else np.int64)
        # Each state takes the smallest label among its images, until all of an orbit have its first state's.
        first, before = states.copy(), None
        while (total := first.sum(dtype=np.int64)) != before:
            before = total
            for image in maps:
                np.minimum(first, first[image], out=first)
        is_first = first == states
        return (np.cumsum(is_first, dtype=states.dtype) - 1)[first], np.flatnonzero(is_first)

    @property
    def orbit(self) -> Integers:
        """The number of each state's orbit."""
        return self._partition[0]

    @property
    def representatives(self) -> Positions:
        """The first state of each orbit."""
        return self._partition[1]

    @property
    def size(self) -> int:
        """The number of orbits."""
        return len(self.representatives) if self.generators else self.space.size

    @property
    def codes(self) -> Integers:
        """The counts of the representatives, with a row for each genotype."""
        return self.space.codes[:, self.representatives] if self.generators else self.space.codes

    def fold(self, masses: Floats) -> Floats:
        """The sum over each orbit."""
        return np.bincount(self.orbit, masses, self.size) if self.generators else masses

    def unfold(self, values: Floats) -> Floats:
        """For each state, the value of its orbit."""
        return values.take(self.orbit, axis=-1) if self.generators else values


def group_of(generators: Sequence[Permutation], kinds: int) -> list[Permutation]:
    """The elements of the group, as far as `LARGEST_GROUP`."""
    elements = [tuple(range(kinds))]
    for element in elements:
        for generator in generators:
            product = tuple(element[kind] for kind in generator)
            if product not in elements:
                elements.append(product)
            if len(elements) == LARGEST_GROUP:
                return elements
    return elements


class Columns(NamedTuple):
    """The distinct columns of a matrix, by their offspring probabilities."""

    pi: Floats
    #: For each source the number of its column, or None if each has its own.
    of_source: Integers | None

    def merge(self, masses: Floats) -> Floats:
        """The sum over the sources of each column."""
        return masses if self.of_source is None else np.bincount(self.of_source, masses, len(self.pi))

    def share(self, values: Floats) -> Floats:
        """For each source, the value of its column."""
        return values if self.of_source is None else values[self.of_source]


def distinct_columns(parts: Iterable[Floats], generators: Sequence[Permutation]) -> Columns:
    """Merge the sources whose offspring probabilities are equal to rounding, or are so after a symmetry.

    Under random mating these are all sources with one gamete pool. The probabilities come a chunk at a time,
    and are compared by a hash of 64 bits.
    """
    kept, numbers, hashes, count = [], [], [], 0
    for pi in parts:
        rounded = (np.ascontiguousarray(pi).view(np.uint64) + 2 ** (ROUNDED_BITS - 1)) >> ROUNDED_BITS
        mixed = pd.util.hash_array(rounded.ravel()).reshape(pi.shape)
        factors = np.random.default_rng(0).integers(2**63, size=(pi.shape[1],), dtype=np.uint64) * 2 + 1
        own = np.minimum.reduce(
            [mixed @ factors[list(element)] for element in group_of(generators, len(factors))]
        )
        number, first = _numbered(own)
        kept.append(pi[first])
        hashes.append(own[first])
        numbers.append((number + count).astype(np.int32))
        count += len(first)
    number, first = _numbered(np.concatenate(hashes))
    of_source = number[np.concatenate(numbers)]
    pi = np.concatenate(kept)[first]
    # Merging costs a pass over each vector, which a few chance matches would not repay.
    return Columns(pi, of_source) if 2 * len(first) <= len(of_source) else Columns(pi[of_source], None)


def _numbered(keys: Integers) -> tuple[Integers, Positions]:
    """A number for each key, in the order of first appearance, and the places of these first appearances."""
    number = pd.factorize(keys)[0]
    return number, np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
