"""The classic Wright-Fisher chain of allele counts."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mamothnb.core.arguments import probability, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory
from mamothnb.core.states import LabelledStates
from mamothnb.genetics.counts import CountSpace
from mamothnb.genetics.genotypes import Genotypes
from mamothnb.genetics.life_cycle import checked_fitness, select
from mamothnb.genetics.model import AlleleModel
from mamothnb.genetics.operators.multinomial import DriftMatrix

DIPLOID = Genotypes(2, (2,))


@dataclass(frozen=True)
class GametePool:
    """Mutation, then selection among the zygotes of random union: from frequencies of (a, A) to the next."""

    to_A: float
    to_a: float
    fitness: tuple[float, ...] | None

    def __call__(self, frequencies: Floats) -> Floats:
        p, q = (frequencies @ [[1 - self.to_A, self.to_A], [self.to_a, 1 - self.to_a]]).T
        return select(np.column_stack([p * p, 2 * p * q, q * q]), self.fitness) @ (DIPLOID.dosages[0] / 2)


def wright_fisher(N: int, mu: Any = 0.0, *, fitness: Any = None) -> MarkovChain:
    """The number of copies of allele A, from 0 to 2N, among N randomly mating diploids.

    Parameters
    ----------
    N : int
        The number of individuals.
    mu : float or pair of floats
        The mutation rate, or the rates from a to A and from A to a.
    fitness : tuple or dict, optional
        The relative viabilities of (aa, aA, AA).

    Examples
    --------
    >>> favoured = mm.wright_fisher(50, fitness=(1, 1.05, 1.1))
    >>> round(float(mm.hitting_probability(favoured, 100)[1]), 2)
    0.09
    """
    N = whole_number("N", N, 1)
    require_memory(8 * (2 * N + 1), f"Numbering the states of N = {N:,}", "Use a smaller N.")
    pair = isinstance(mu, tuple | list | np.ndarray)
    rates = tuple(probability("mu", rate) for rate in (mu if pair else (mu, mu)))
    if len(rates) != 2:
        raise InputError(f"mu must be one rate, or the two rates (a to A, A to a), not {mu!r}.")
    fitness = checked_fitness(fitness, DIPLOID.names)
    matrix = DriftMatrix(
        CountSpace(2 * N, ("a", "A")),
        GametePool(rates[0], rates[1], fitness),
        symmetric=rates[0] == rates[1] and (fitness is None or fitness == fitness[::-1]),
    )
    model = AlleleModel("wright_fisher", {"N": N, "mu": rates if pair else rates[0], "fitness": fitness})
    return assemble(matrix, LabelledStates(range(2 * N + 1)), model=model)
