"""The classic Wright-Fisher chain of allele counts.

With q the frequency of A, p = 1 - q, and the mutation rates u from a to A and v back,

    mutation:   q -> q (1 - v) + p u,
    selection:  q -> (w_aA p q + w_AA q**2) / (w_aa p**2 + 2 w_aA p q + w_AA q**2),

and the next state is Binomial(2N, q) with the q that both steps leave.

References: Ewens (2004), Mathematical Population Genetics I, second edition, chapter 3. Krukov, de Sanctis
and de Koning (2017), Bioinformatics 33, 1416-1417, for WFES, which selects first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.states import LabelledStates
from mamothnb.core.types import Fitness
from mamothnb.genetics.genotypes import Genotypes
from mamothnb.genetics.life_cycle import checked_fitness, select
from mamothnb.genetics.model import AlleleModel
from mamothnb.genetics.operators.allele_counts import AlleleCountMatrix

DIPLOID = Genotypes(2, (2,))


@dataclass(frozen=True)
class GametePool:
    """Mutation, and selection among the zygotes of random union: from frequencies of (a, A) to the next."""

    to_A: float
    to_a: float
    fitness: tuple[float, ...] | None
    selection_first: bool

    def _mutate(self, frequencies: Floats) -> Floats:
        return frequencies @ np.array([[1 - self.to_A, self.to_A], [self.to_a, 1 - self.to_a]])

    def _select(self, frequencies: Floats) -> Floats:
        p, q = frequencies.T
        return select(np.column_stack([p * p, 2 * p * q, q * q]), self.fitness) @ (DIPLOID.dosages[0] / 2)

    def __call__(self, frequencies: Floats) -> Floats:
        if self.selection_first:
            return self._mutate(self._select(frequencies))
        return self._select(self._mutate(frequencies))


def wright_fisher(
    N: int,
    mu: float | Sequence[float] = 0.0,
    *,
    fitness: Fitness | None = None,
    selection_first: bool = False,
) -> MarkovChain:
    """The number of copies of allele A, from 0 to 2N, among N randomly mating diploids.

    No matrix is built, and no tail is cut off. Questions are answered exactly for a million individuals.

    Parameters
    ----------
    N : int
        The number of individuals.
    mu : float or pair of floats
        The mutation rate, or the rates from a to A and from A to a.
    fitness : tuple or dict, optional
        The relative viabilities of (aa, aA, AA).
    selection_first : bool
        Select and then mutate, as the program WFES2 does. By default mutation comes first.

    Returns
    -------
    MarkovChain
        A virtual chain, whose entries are computed when they are needed.

    Raises
    ------
    InputError
        If a parameter is out of its range.

    See Also
    --------
    stoeckel_masson : Counts of genotypes, with clonality and selfing.
    evolve_through : A population whose size or selection changes.

    References
    ----------
    Ewens (2004), Mathematical Population Genetics I, second edition, chapter 3.

    Krukov, de Sanctis and de Koning (2017), Bioinformatics 33, 1416-1417.

    Examples
    --------
    >>> favoured = mm.wright_fisher(50, fitness=(1, 1.05, 1.1))
    >>> round(float(mm.hitting_probability(favoured, 100)[1]), 2)
    0.09
    """
    N = whole_number("N", N, 1)
    require_memory(8 * (2 * N + 1), f"Numbering the states of N = {N:,}", "Use a smaller N.")
    given = mu.tolist() if isinstance(mu, np.ndarray) else mu
    pair = isinstance(given, tuple | list)
    rates = tuple(
        probability("mu", rate) for rate in (given if isinstance(given, tuple | list) else (given, given))
    )
    if len(rates) != 2:
        raise InputError(f"mu must be one rate, or the two rates (a to A, A to a), not {mu!r}.")
    if not isinstance(selection_first, bool | np.bool_):
        raise InputError(f"selection_first must be True or False, not {selection_first!r}.")
    weights = checked_fitness(fitness, DIPLOID.names)
    parameters = {"N": N, "mu": rates if pair else rates[0], "fitness": weights}
    # The default is left out, so that the model's saved form is the same as where the argument is unknown.
    model = AlleleModel("wright_fisher", parameters | ({"selection_first": True} if selection_first else {}))
    matrix = AlleleCountMatrix(
        model.space,
        GametePool(rates[0], rates[1], weights, bool(selection_first)),
        symmetric=rates[0] == rates[1] and (weights is None or weights == weights[::-1]),
        positive=all(0 < rate < 1 for rate in rates) and (weights is None or min(weights) > 0),
    )
    return assemble(matrix, LabelledStates(range(2 * N + 1)), model=model)
