"""The chains whose states are genotype counts."""

import sys

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.types import Alleles, Fitness
from mamothnb.genetics.genotypes import Genotypes, model_size
from mamothnb.genetics.life_cycle import LifeCycle, checked_fitness
from mamothnb.genetics.model import GenotypeModel
from mamothnb.genetics.operators.genotype_counts import GenotypeMatrix
from mamothnb.genetics.operators.multinomial import Multinomial, Offspring
from mamothnb.genetics.operators.orbit_matrix import OrbitMatrix, Structure
from mamothnb.genetics.operators.three_genotypes import TriangleMatrix
from mamothnb.genetics.own_life_cycle import LifeCycleFunction, OwnLifeCycle

MOST_GENOTYPES = 2000


def stoeckel_masson(
    N: int,
    mu: float = 1e-6,
    c: float = 0.0,
    *,
    selfing: float = 0.0,
    fitness: Fitness | None = None,
    ploidy: int = 2,
    alleles: Alleles = 2,
) -> MarkovChain:
    """Genotype counts in a partly clonal population, under mutation, selection and drift.

    A state is a tuple of counts, ``(aa, aA, AA)`` by default. No matrix is built. The states run by
    falling first count, so take a range of a result as in ``values.sort_index().loc[2:4]``.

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
        The number of copies of each locus in an individual, which must be even.
    alleles : int or tuple of int
        The number of alleles, or one number for each unlinked locus.

    Returns
    -------
    MarkovChain
        A virtual chain, whose entries are computed when they are needed.

    Raises
    ------
    InputError
        If a parameter is out of its range.
    TooLargeError
        If the states are too many even to be numbered.

    See Also
    --------
    genotype_model : The same with your own life cycle.
    wright_fisher : Allele counts alone, for far larger populations.
    model_size : The size of a model, without making it.

    References
    ----------
    Stoeckel and Masson (2014), PLoS ONE 9, e85228.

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
    weights = checked_fitness(fitness, genotypes.names)
    parameters = {"N": N, "mu": mu, "c": c, "selfing": selfing, "fitness": weights, **genotypes.arguments}
    life_cycle = LifeCycle(genotypes, mu, c, selfing, weights)
    structure = Structure(
        genotypes,
        symmetries=genotypes.symmetries(weights),
        positive=0 < mu < 1 and (weights is None or min(weights) > 0),
        columns=life_cycle.distinct_columns(N),
    )
    return _chain(GenotypeModel("stoeckel_masson", parameters), life_cycle, structure)


def genotype_model(
    N: int, life_cycle: LifeCycleFunction, *, ploidy: int = 2, alleles: Alleles = 2
) -> MarkovChain:
    """A chain from your own life cycle, followed by drift. It can do all that `stoeckel_masson` can.

    Parameters
    ----------
    N : int
        The number of individuals.
    life_cycle : function
        Takes the genotype frequencies and returns each genotype's probability among the offspring. Plain
        arithmetic is run on many states at once; a function with ``if`` in it is called state by state.
    ploidy : int
        The number of copies of each locus in an individual.
    alleles : int or tuple of int
        The number of alleles, or one number for each locus.

    Returns
    -------
    MarkovChain
        A virtual chain. It keeps the values that the function's outer variables have now.

    Raises
    ------
    InputError
        If the function does not give one probability for each genotype, with a sum of 1.

    See Also
    --------
    stoeckel_masson : Mutation, clonality, selfing and selection, ready made.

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
    return _chain(model, OwnLifeCycle(life_cycle, model.space), Structure(genotypes))


def checked_genotypes(N: int, ploidy: object, alleles: object) -> Genotypes:
    """The genotypes, unless the model is too large even to number its states."""
    genotypes = Genotypes.checked(whole_number("ploidy", ploidy, 2), alleles)
    size = model_size(N, ploidy=genotypes.ploidy, alleles=genotypes.alleles)
    if size.states > sys.maxsize or size.genotypes > MOST_GENOTYPES or genotypes.ploidy > 100:
        raise TooLargeError(
            f"This model has {repr(size).strip('<>')}. The limits are {sys.maxsize:.1e} states, "
            f"{MOST_GENOTYPES:,} genotypes and a ploidy of 100. Use fewer individuals, loci or alleles; "
            "mm.model_size gives the size of any model."
        )
    return genotypes


def _chain(model: GenotypeModel, offspring: Offspring, structure: Structure) -> MarkovChain:
    kind = TriangleMatrix if model.is_triangle else OrbitMatrix
    matrix = GenotypeMatrix(Multinomial(model.space), offspring, structure, kind)
    return assemble(matrix, model.space, model=model)
