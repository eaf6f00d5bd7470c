"""The exact distributions of allele frequency, heterozygosity and F_IS, generation by generation.

With p the frequency of A, the expected heterozygosity is the mean of ``2 p (1 - p)`` over all populations.
Drift alone lowers it by the factor ``1 - 1 / (2N)`` in each generation (Wright 1931).

Wright, S. (1931). Evolution in Mendelian populations. Genetics 16, 97-159.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.analysis.time_course import RAREST_CONDITION, Classes
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.limits import require_memory
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.genetics.epochs import first_generation
from mamothnb.genetics.model import GenotypeModel, genotypes_of
from mamothnb.solvers.propagation import distributions_at

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
#: Later epochs, as in `evolve_through`: the first generation of each, rising from 1, and its model.
Changes = Sequence[tuple[int, MarkovChain]]


class AlleleHistory(NamedTuple):
    """Each array has a row for each of the generations."""

    generations: Integers
    #: The number of individuals, N.
    sizes: Integers
    #: The probability of 0, 1, ..., 2N copies of allele A, and zeros up to the largest N.
    copies: Floats
    mean_frequency: Floats
    #: The means of 2 p (1 - p), and of the share of individuals that are heterozygous.
    heterozygosity: Floats
    heterozygotes: Floats
    #: The `QUANTILES` of F_IS given polymorphism, or NaN.
    fis: Floats


def forecast(
    chain: MarkovChain, start: tuple[int, ...], generations: Integers, changes: Changes = ()
) -> AlleleHistory:
    """What becomes of a state of a three-genotype model in these rising generations.

    Examples
    --------
    >>> forecast(mm.stoeckel_masson(1, mu=0), (0, 1, 0), np.arange(3)).copies.round(3).tolist()
    [[0.0, 1.0, 0.0], [0.25, 0.5, 0.25], [0.375, 0.25, 0.375]]
    """
    largest = max([chain, *(later for _, later in changes)], key=len)
    largest.matrix.require_products()
    require_memory(8 * 160 * len(largest), f"Following {len(largest):,} states", "Use a smaller N.")
    first, rows = np.zeros(len(chain)), []
    first[chain.space.position(start)] = 1
    with single_threaded():
        for model, distributions in _epochs(chain, first, generations, changes):
            copies_of_state, mixed = model.counts @ np.arange(3), model.heterozygosity()
            p = np.arange(2 * triangle_model(largest).N + 1) / (2 * model.N)
            for values in distributions:
                copies, fis = (
                    np.bincount(copies_of_state, values, len(p)),
                    quantiles(*model.fis_masses(values)),
                )
                rows.append((model.N, copies, copies @ p, copies @ (2 * p * (1 - p)), values @ mixed, fis))
    return AlleleHistory(generations, *map(np.array, zip(*rows, strict=True)))


def _epochs(
    chain: MarkovChain, first: Floats, generations: Integers, changes: Changes
) -> Iterator[tuple[GenotypeModel, Iterator[Floats]]]:
    """Each model in turn, with its distributions in those of the generations that it has."""
    begin = 0
    for end, later in changes:
        if end > generations[-1]:
            break
        if len(own := generations[(generations >= begin) & (generations < end)]):
            yield triangle_model(chain), distributions_at(chain.matrix, first, own - begin)
        (parents,) = distributions_at(chain.matrix, first, np.array([end - 1 - begin]))
        chain, first, begin = later, first_generation(chain, later, parents), end
    yield (
        triangle_model(chain),
        distributions_at(chain.matrix, first, generations[generations >= begin] - begin),
    )


def triangle_model(chain: MarkovChain) -> GenotypeModel:
    """The model of a chain that is known to count aa, aA and AA."""
    model = genotypes_of(chain)
    assert model is not None and model.is_triangle
    return model


def quantiles(values: Floats, masses: Floats) -> Floats:
    """The `QUANTILES` of these rising values, or NaN where their masses are all but nothing."""
    below = np.cumsum(masses)
    if not below[-1] >= RAREST_CONDITION:
        return np.full(len(QUANTILES), np.nan)
    # A quantile that is reached exactly must not depend on rounding.
    return values[below.searchsorted(np.multiply(QUANTILES, below[-1] * (1 - 1e-9)))]


def allele_frequencies(chain: MarkovChain) -> Floats:
    """The frequency of A in each state of a genetic model."""
    genotypes = genotypes_of(chain)
    return np.linspace(0, 1, len(chain)) if genotypes is None else genotypes.allele_frequency()


def frequency_classes(frequencies: Floats, most: int) -> Classes:
    """Loss and fixation have a class each, and the frequencies between them at most so many."""
    levels, level_of = np.unique(frequencies, return_inverse=True)
    of_level = -(-np.arange(len(levels)) // max(math.ceil((len(levels) - 2) / most), 1))
    of_level[-1] = of_level[-2] + 1
    centres = np.bincount(of_level, levels) / np.bincount(of_level)
    return Classes(of_level[level_of], pd.Index(centres, name="frequency of A"), frequencies)


def middle_state(chain: MarkovChain) -> Hashable:
    """A genetic model's state with all alleles about equally common, and F_IS nearest to 0."""
    genotypes = genotypes_of(chain)
    if genotypes is None:
        return chain.space.label(len(chain) // 2)
    copies = np.hstack([genotypes.counts @ dosage for dosage in genotypes.genotypes.dosages])
    unevenness = (copies**2).sum(axis=1)
    return chain.space.label(np.lexsort((np.nan_to_num(np.abs(genotypes.fis())), unevenness))[0])
