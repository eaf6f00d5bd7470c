"""A chain with one transition changed.

When the probability of going from j to i changes from p to q, the other transitions from j are multiplied by
(1 - q) / (1 - p), and so keep their proportions. This is the proportional compensation of Caswell (2001),
Matrix Population Models, second edition.
"""

from mamothnb.core import arguments
from mamothnb.core.chain import MarkovChain, assemble
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.types import State


def with_transition(chain: MarkovChain, source: State, target: State, probability: float) -> MarkovChain:
    """The chain in which `source` goes to `target` with this probability.

    Where the transition was certain there are no proportions to keep, and staying takes what it gives up.
    The result is a plain matrix, since it no longer follows from a model or from observations.
    """
    probability = arguments.probability("probability", probability)
    j, i = chain.space.position(source), chain.space.position(target)
    array = chain.matrix.dense()
    column = array[:, j]
    if column[i] == probability:
        return chain
    column[i] = 0
    if not column.any():
        if i == j:
            raise InputError(
                f"{source!r} is never left, so nothing tells where it would go instead. "
                "Raise its probability of going to another state."
            )
        column[j] = 1
    # The sum of the others stands for 1 - p, which would lose their digits where p is close to 1.
    column /= column.sum()
    column *= 1 - probability
    column[i] = probability
    return assemble(DenseMatrix(array), chain.space, orientation=chain.orientation)
