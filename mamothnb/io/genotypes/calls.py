"""One individual's genotype at one locus, and the table of individuals that every format becomes."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mamothnb.core.errors import InputError

UNKNOWN = "."
#: What stands for a missing value in any table, in lower case.
NO_VALUE = frozenset({"", ".", "-", "--", "?", "??", "*", "na", "n/a", "#n/a", "nan", "<na>", "null", "none"})
#: And what does so among genotypes or numbers, but may elsewhere be a name, such as North Dakota's.
BLANKS = NO_VALUE | {"nd", "nc", "nocall", "no call"}


class Call(str):
    """A genotype such as "165/168", with "." for an unknown allele. Its type marks a column as a locus."""

    __slots__ = ()


@lru_cache(maxsize=100_000)
def call_of(alleles: tuple[str, ...]) -> Call | None:
    """The alleles in order, numbers without their leading zeros. None if all are unknown."""
    if all(allele == UNKNOWN for allele in alleles):
        return None
    return Call("/".join(sorted(map(unpadded, alleles), key=allele_order)))


def unpadded(allele: str) -> str:
    """A number without its leading zeros."""
    return (allele.lstrip("0") or "0") if allele.isdigit() else allele


def allele_order(allele: str) -> tuple[bool, int, str]:
    """Numbers by size, then letters with a before A, then the unknown."""
    return allele == UNKNOWN, len(allele), allele.swapcase()


def without_padding(alleles: Sequence[str]) -> tuple[str, ...]:
    """Where a locus has more than two columns, those that an individual of lower ploidy leaves empty go."""
    known = tuple(allele for allele in alleles if allele != UNKNOWN)
    return known if len(known) >= 2 else (*known, UNKNOWN, UNKNOWN)[:2]


@dataclass
class Found:
    """What a format's reader finds."""

    format: str
    #: Each other column's name and its cells.
    details: list[tuple[str, Sequence[object]]]
    loci: list[str]
    #: For each locus, an array of calls and None.
    calls: Sequence[NDArray[np.object_]]
    guesses: list[str] = field(default_factory=list)


def as_objects(calls: Iterable[Call | None]) -> NDArray[np.object_]:
    """The calls as an array that keeps their type."""
    return np.fromiter(calls, object)


def typed(cells: Sequence[str]) -> Sequence[object]:
    """A column that is no locus: numbers if all its cells are, and otherwise text."""
    column = pd.Series([None if cell.lower() in BLANKS else cell for cell in cells], dtype=object)
    numbers, filled = pd.to_numeric(column, errors="coerce"), column.dropna()
    # Codes such as 007 or 1E5 are names.
    if numbers.count() < max(len(filled), 1) or any(re.match(r"0[0-9]|.*E", cell) for cell in filled):
        return [None if cell.lower() in NO_VALUE else cell for cell in cells]
    return numbers.tolist()


def distinct_names(names: Iterable[str]) -> list[str]:
    """The names, with " (2)", " (3)" and so on after one that is repeated."""
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result


def some(names: Sequence[object]) -> str:
    """The first few names, for a message."""
    return ", ".join(repr(name)[:40] for name in names[:4]) + f" and {len(names) - 4:,} more" * (
        len(names) > 4
    )


def not_codominant(loci: Sequence[str], values: Iterable[str]) -> InputError:
    """The error for markers with one value an individual."""
    kind = "haploid, with one allele an individual"
    if {value for value in values if value.lower() not in BLANKS} <= {"0", "1", "-1", "-9"}:
        kind = "dominant (bands present or absent, as from AFLP), or haploid with the alleles 0 and 1"
    return InputError(
        f"The markers {some(loci)} are {kind}. They show no heterozygotes, and so have no F_IS. Codominant "
        "markers of a diploid are needed, such as microsatellites or SNPs."
    )
