"""The genotypes of an organism with some ploidy and some unlinked loci, and the size of its chain."""

import itertools
import math
import string
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Integers
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.lazy import lazy
from mamothnb.core.limits import format_bytes
from mamothnb.genetics.counts import number_of_states


@dataclass(frozen=True)
class Genotypes:
    """At one locus a genotype is a sorted tuple of alleles. With several loci, the last varies fastest."""

    ploidy: int
    #: The number of alleles at each locus.
    alleles: tuple[int, ...]

    @classmethod
    def checked(cls, ploidy: Any, alleles: Any) -> "Genotypes":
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
    def arguments(self) -> dict[str, Any]:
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


def multisets(alleles: int, copies: int) -> list[tuple[int, ...]]:
    """The genotypes, or gametes, with this many copies of one locus."""
    return list(itertools.combinations_with_replacement(range(alleles), copies))


@dataclass(frozen=True)
class ModelSize:
    """What `model_size` finds, as exact integers."""

    genotypes: int
    states: int
    dense_bytes: int

    def __repr__(self) -> str:
        states = f"{self.states:,}" if self.states < 10**30 else f"{Decimal(self.states):.2e}"
        return f"<{self.genotypes:,} genotypes, {states} states, {format_bytes(self.dense_bytes)} if dense>"


def model_size(N: int, *, ploidy: int = 2, alleles: Any = 2) -> ModelSize:
    """The numbers of genotypes and states of a genotype model, and the bytes of its dense matrix.

    Parameters
    ----------
    N : int
        The number of individuals.
    ploidy : int
    alleles : int or tuple of int
        The number of alleles, or one number for each locus.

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
