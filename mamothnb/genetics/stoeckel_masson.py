"""The chains whose states are genotype counts."""

import sys
from collections.abc import Callable
from typing import Any

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.genetics.genotypes import Genotypes, model_size
from mamothnb.genetics.life_cycle import LifeCycle, checked_fitness
from mamothnb.genetics.model import GenotypeModel
from mamothnb.genetics.operators.multinomial import DriftMatrix
from mamothnb.genetics.operators.three_genotypes import TriangleMatrix
from mamothnb.genetics.own_life_cycle import OwnLifeCycle

MOST_GENOTYPES = 2000


def stoeckel_masson(
    N: int,
    mu: float = 1e-6,
    c: float = 0.0,
    *,
    selfing: float = 0.0,
    fitness: Any = None,
    ploidy: int = 2,
    alleles: Any = 2,
) -> MarkovChain:
    """Genotype counts in a partly clonal population, under mutation, selection and drift.

    A state is a tuple of counts, ``(aa, aA, AA)`` by default. No matrix is built.

    Parameters
    ----------
    N : int
        The number of individuals.
    mu : float
        The probability that an allele copy mutates in a generation.
    c : float
        The probability that an offspring is a clone.
    selfing : float
        The probability that a sexual offspring has a single parent.
    fitness : tuple or dict, optional
        The relative viability of each genotype, in the order of ``chain.states.names`` or by name.
    ploidy : int
        An even number.
    alleles : int or tuple of int
        The number of alleles, or one number for each unlinked locus.

    Examples
    --------
    >>> mm.stoeckel_masson(1000, c=0.1)
    MarkovChain
      states         501,501
      model          stoeckel_masson(N=1000, mu=1e-06, c=0.1)
      storage        virtual, computed on demand
      density        100%
      size if dense  2 TB
    """
    N = whole_number("N", N, 1)
    mu, c, selfing = probability("mu", mu), probability("c", c), probability("selfing", selfing)
    genotypes = checked_genotypes(N, ploidy, alleles)
    if genotypes.ploidy % 2:
        raise InputError(
            f"ploidy must be even, so that a gamete can take half of the copies, not {ploidy!r}."
        )
    fitness = checked_fitness(fitness, genotypes.names)
    parameters = {"N": N, "mu": mu, "c": c, "selfing": selfing, "fitness": fitness, **genotypes.arguments}
    return _chain(
        GenotypeModel("stoeckel_masson", parameters),
        LifeCycle(genotypes, mu, c, selfing, fitness),
        symmetric=set(genotypes.alleles) == {2} and (fitness is None or fitness == fitness[::-1]),
        positive=0 < mu < 1 and (fitness is None or min(fitness) > 0),
    )


def genotype_model(
    N: int, life_cycle: Callable[[Any], Any], *, ploidy: int = 2, alleles: Any = 2
) -> MarkovChain:
    """A chain from your own life cycle, followed by drift. It can do all that `stoeckel_masson` can.

    Parameters
    ----------
    N : int
        The number of individuals.
    life_cycle : function
        Takes the genotype frequencies and returns each genotype's probability among the offspring. Plain
        arithmetic is run on many states at once; a function with ``if`` in it is called state by state.
    ploidy, alleles
        As in `stoeckel_masson`.

    Examples
    --------
    >>> def always_selfing(frequencies):
    ...     aa, aA, AA = frequencies
    ...     return aa + aA / 4, aA / 2, AA + aA / 4
    >>> round(float(mm.p_stay(mm.genotype_model(2, always_selfing))[0, 2, 0]), 6)
    0.25
    """
    N = whole_number("N", N, 1)
    genotypes = checked_genotypes(N, ploidy, alleles)
    model = GenotypeModel("genotype_model", {"N": N, **genotypes.arguments})
    return _chain(model, OwnLifeCycle(life_cycle, model.space))


def checked_genotypes(N: int, ploidy: Any, alleles: Any) -> Genotypes:
    """The genotypes, unless the model is too large even to number its states."""
    genotypes = Genotypes.checked(whole_number("ploidy", ploidy, 2), alleles)
    size = model_size(N, **genotypes.arguments)
    if size.states > sys.maxsize or size.genotypes > MOST_GENOTYPES or genotypes.ploidy > 100:
        raise TooLargeError(
            f"This model has {repr(size).strip('<>')}. The limits are {sys.maxsize:.1e} states, "
            f"{MOST_GENOTYPES:,} genotypes and a ploidy of 100. Use fewer individuals, loci or alleles; "
            "mm.model_size gives the size of any model."
        )
    return genotypes


def _chain(model: GenotypeModel, offspring: Callable[[Floats], Floats], **known: bool) -> MarkovChain:
    kind = TriangleMatrix if model.is_triangle else DriftMatrix
    return assemble(kind(model.space, offspring, **known), model.space, model=model)
