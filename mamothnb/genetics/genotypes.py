"""The genotypes of an organism with some ploidy and some unlinked loci, and the size of its chain."""

import itertools
import math
import string
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias

import numpy as np

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Integers
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import format_bytes
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.types import Alleles
from mamothnb.genetics.counts import number_of_states

#: For each genotype, the number of the one that it becomes.
Permutation: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class Genotypes:
    """At one locus a genotype is a sorted tuple of alleles. With several loci, the last varies fastest."""

    ploidy: int
    #: The number of alleles at each locus.
    alleles: tuple[int, ...]

    @classmethod
    def checked(cls, ploidy: object, alleles: object) -> "Genotypes":
        """From a user's arguments; `alleles` is a number, or one for each locus."""
        loci = list(alleles) if isinstance(alleles, tuple | list | np.ndarray) else [alleles]
        if not loci:
            raise InputError("alleles is empty. Give a number, or one for each locus, such as (2, 2).")
        return cls(whole_number("ploidy", ploidy, 1), tuple(whole_number("alleles", n, 2) for n in loci))

    @property
    def count(self) -> int:
        """The number of genotypes."""
        return math.prod(number_of_states(self.ploidy, alleles) for alleles in self.alleles)

    @property
    def arguments(self) -> dict[str, int | tuple[int, ...]]:
        """`ploidy` and `alleles`, as a user would pass them."""
        return {"ploidy": self.ploidy, "alleles": self.alleles if len(self.alleles) > 1 else self.alleles[0]}

    @lazy
    def names(self) -> tuple[str, ...]:
        """Such as "aA", "aAAA", "aA bb", or "A1A3" where a locus has more than two alleles."""
        per_locus = []
        for letter, alleles in zip(itertools.cycle(string.ascii_lowercase), self.alleles):
            symbols = (
                [letter, letter.upper()]
                if alleles == 2
                else [f"{letter.upper()}{k + 1}" for k in range(alleles)]
            )
            per_locus.append(
                ["".join(symbols[k] for k in copies) for copies in multisets(alleles, self.ploidy)]
            )
        return tuple(map(" ".join, itertools.product(*per_locus)))

    @lazy
    def dosages(self) -> list[Integers]:
        """For each locus, the copies of each allele (columns) in each genotype (rows)."""
        own = [
            np.array([np.bincount(copies, minlength=alleles) for copies in multisets(alleles, self.ploidy)])
            for alleles in self.alleles
        ]
        which = np.unravel_index(np.arange(self.count), [len(table) for table in own])
        return [table[rows] for table, rows in zip(own, which, strict=True)]

    def symmetries(self, fitness: tuple[float, ...] | None) -> tuple[Permutation, ...]:
        """Relabellings of alleles and of like loci that leave these fitnesses as they are.

        They generate a group. Some are redundant, so that a question which singles out one allele still
        leaves enough of them to exchange the others.
        """
        weights = np.ones(self.count) if fitness is None else np.array(fitness)
        numbers = np.arange(self.count).reshape([number_of_states(self.ploidy, n) for n in self.alleles])

        def holds(image: Integers) -> bool:
            return np.array_equal(weights[image.ravel()], weights)

        # The reversal exchanges the two alleles of all loci at once, which may hold where no one swap does.
        found = [np.flip(numbers)] if set(self.alleles) == {2} and holds(np.flip(numbers)) else []
        for locus, alleles in enumerate(self.alleles):
            for first in range(alleles):
                swaps = (self._swap(alleles, first, second) for second in range(first + 1, alleles))
                found += itertools.islice(
                    filter(holds, (numbers.take(swap, axis=locus) for swap in swaps)), 2
                )
            for other in range(locus):
                if self.alleles[other] == alleles:
                    exchanged = numbers.swapaxes(locus, other)
                    # The favoured allele of one locus may be the second of one and the first of the other.
                    crossed = [np.flip(exchanged, (locus, other))] if alleles == 2 else []
                    found += itertools.islice(filter(holds, [exchanged, *crossed]), 1)
        return tuple(dict.fromkeys(tuple(image.ravel().tolist()) for image in found))

    def _swap(self, alleles: int, first: int, second: int) -> list[int]:
        """What each genotype of one locus becomes when two alleles change names."""
        place = {copies: place for place, copies in enumerate(multisets(alleles, self.ploidy))}
        names = {first: second, second: first}
        return [place[tuple(sorted(names.get(allele, allele) for allele in copies))] for copies in place]


def multisets(alleles: int, copies: int) -> list[tuple[int, ...]]:
    """The genotypes, or gametes, with this many copies of one locus."""
    return list(itertools.combinations_with_replacement(range(alleles), copies))


@dataclass(frozen=True)
class ModelSize:
    """What `model_size` finds, as exact integers.

    Attributes
    ----------
    genotypes : int
        The number of genotypes.
    states : int
        The number of ways to spread the individuals over them.
    dense_bytes : int
        The size of the transition matrix, at 8 bytes an entry.
    """

    genotypes: int
    states: int
    dense_bytes: int

    def __repr__(self) -> str:
        states = f"{self.states:,}" if self.states < 10**30 else f"{Decimal(self.states):.2e}"
        return f"<{self.genotypes:,} genotypes, {states} states, {format_bytes(self.dense_bytes)} if dense>"


def model_size(N: int, *, ploidy: int = 2, alleles: Alleles = 2) -> ModelSize:
    """The numbers of genotypes and states of a genotype model, and the bytes of its dense matrix.

    Parameters
    ----------
    N : int
        The number of individuals.
    ploidy : int
        The number of copies of each locus in an individual.
    alleles : int or tuple of int
        The number of alleles, or one number for each locus.

    Returns
    -------
    ModelSize
        Its `genotypes`, `states` and `dense_bytes` are exact integers.

    Raises
    ------
    TooLargeError
        If the number of states has too many digits to write out.

    See Also
    --------
    stoeckel_masson : The model itself.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, table 1.

    Examples
    --------
    >>> mm.model_size(1000)
    <3 genotypes, 501,501 states, 2 TB if dense>
    >>> mm.model_size(20, alleles=(2, 2)).states
    3108105
    """
    N, genotypes = whole_number("N", N, 1), Genotypes.checked(ploidy, alleles).count
    digits = min(N, genotypes) * math.log10(3 * (N + genotypes) // min(N, genotypes))
    if digits > 50_000:
        raise TooLargeError(
            f"The number of states of this model has about {Decimal(digits):.0e} digits, too many to write "
            "out. Use fewer individuals, loci or alleles."
        )
    states = number_of_states(N, genotypes)
    return ModelSize(genotypes, states, 8 * states**2)
