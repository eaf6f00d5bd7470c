"""How a chain's states fall into classes, and whether it runs the same backwards.

The classes and periods come from the graph of possible transitions. A chain is reversible if some positive
weights v satisfy detailed balance, M[i, j] v[j] = M[j, i] v[i] (Kelly 1979). The ratios along a spanning tree
fix the weights, and all other transitions must then agree. This needs no solve, and in logarithms it holds
for weights of any size.

Kelly, F. P. (1979). Reversibility and Stochastic Networks. Wiley.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import BLOCK_ENTRIES, Integers, Positions
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.runtime.lazy import lazy

#: Opposite flows whose logarithms differ by less than this are in balance.
BALANCED = 1e-8


@dataclass(frozen=True, repr=False)
class Classification:
    """What `classify` finds. All states are labels, in the chain's order."""

    #: The sets of states that can all reach each other and cannot be left.
    closed_classes: list[list[Hashable]]
    #: The states that are left for good sooner or later.
    transient: list[Hashable]
    #: The states that are a closed class on their own.
    absorbing: list[Hashable]
    #: Whether every state can reach every other.
    irreducible: bool
    #: The length of the cycle that the long run goes through; 1 if there is none.
    period: int
    #: The period of each closed class; `period` is their least common multiple.
    periods: list[int]
    #: All sets of states that can reach each other, closed or not.
    communicating_classes: list[list[Hashable]]
    #: The sets that each closed class goes through in turn, as many as its period, one class after another.
    cyclic_classes: list[list[Hashable]]
    _matrix: Matrix = field(compare=False)

    @lazy
    def reversible(self) -> bool:
        """Whether no state is transient, and each transition is in the long run as common as its reverse."""
        if self.transient:
            return False
        roots = np.array([members[0] for members in self._matrix.support.closed_classes])
        stored = self._matrix.csc
        return _columns_balance(self._matrix, roots) if stored is None else _edges_balance(stored, roots)

    def __repr__(self) -> str:
        return (
            f"<Classification: closed classes {len(self.closed_classes):,}, transient states "
            f"{len(self.transient):,}, absorbing states {len(self.absorbing):,}, period {self.period}>"
        )


def classify(chain: MarkovChain) -> Classification:
    """The classes of a chain's states, its period, and whether it is reversible.

    A transition counts however improbable it is.

    Parameters
    ----------
    chain : MarkovChain
        Any chain.

    Returns
    -------
    Classification
        It has lists of states: `transient` and `absorbing`. It has lists of such lists:
        `communicating_classes`, `closed_classes`, and `cyclic_classes`, which are the sets that each closed
        class goes through in turn. It also has `irreducible`, `period`, `periods` (one for each closed
        class), and `reversible`: whether no state is transient and detailed balance holds to 8 digits.

    See Also
    --------
    stationary : The long run within the closed classes.
    hitting_probability : Which closed class the chain ends in.

    References
    ----------
    Kelly, F. P. (1979). Reversibility and Stochastic Networks. Wiley.

    Examples
    --------
    >>> found = mm.classify(mm.wright_fisher(2))
    >>> found.absorbing, found.transient, found.irreducible
    ([0, 4], [1, 2, 3], False)
    >>> found.communicating_classes
    [[0], [1, 2, 3], [4]]
    >>> walk = mm.classify(mm.MarkovChain([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]]))
    >>> walk.cyclic_classes, walk.reversible
    ([[0, 2], [1]], True)
    """
    require_chain(chain)
    require_memory(300 * len(chain), f"Listing {len(chain):,} states", "Use a chain with fewer states.")
    support, every = chain.matrix.support, chain.space.labels(np.arange(len(chain)))

    def labels(positions: Positions) -> list[Hashable]:
        return [every[position] for position in positions.tolist()]

    cyclic = [
        members[phase]
        for members, period in zip(support.closed_classes, support.periods, strict=True)
        for phase in (_groups(support.depths[members] % period) if period > 1 else [slice(None)])
    ]
    return Classification(
        closed_classes=list(map(labels, support.closed_classes)),
        transient=labels(np.flatnonzero(~support.recurrent)),
        absorbing=labels(support.absorbing),
        irreducible=len(support.closed_classes[0]) == len(chain),
        period=math.lcm(*support.periods),
        periods=list(support.periods),
        communicating_classes=list(map(labels, sorted(_groups(support.classes), key=lambda part: part[0]))),
        cyclic_classes=list(map(labels, cyclic)),
        _matrix=chain.matrix,
    )


def _groups(numbers: Integers) -> list[Positions]:
    """The positions that share each number, by rising number."""
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1)


def _edges_balance(stored: sparse.csc_array, roots: Positions) -> bool:
    """Detailed balance of a sparse matrix, from one state of each class."""
    there, back = sparse.csc_matrix(stored).sorted_indices(), sparse.csc_matrix(stored.T).sorted_indices()
    if not (np.array_equal(there.indptr, back.indptr) and np.array_equal(there.indices, back.indices)):
        return False
    _, parents, _ = csgraph.dijkstra(
        there, indices=roots, unweighted=True, min_only=True, return_predecessors=True
    )
    parents[roots] = roots
    targets, sources = there.indices, np.repeat(np.arange(len(parents)), np.diff(there.indptr))
    ratios, logs = np.log(there.data) - np.log(back.data), np.zeros(len(parents))
    in_tree = parents[targets] == sources
    logs[targets[in_tree]] = ratios[in_tree]
    # Each round doubles the stretch of the way to the root that has been summed.
    for _ in range(len(parents).bit_length()):
        logs, parents = logs + logs[parents], parents[parents]
    return bool(np.abs(logs[sources] + ratios - logs[targets]).max() < BALANCED)


def _columns_balance(matrix: Matrix, roots: Positions) -> bool:
    """Detailed balance of any matrix, a few columns and rows at a time. Most that lack it show so at once."""
    logs, everything = np.full(matrix.size, np.nan), np.arange(matrix.size)
    logs[roots], waiting, width = 0, roots, max(BLOCK_ENTRIES // matrix.size, 1)
    with progress("Checking detailed balance", matrix.size) as advance:
        while len(waiting):
            sources, waiting = waiting[:width], waiting[width:]
            there, back = matrix.log_block(None, sources), matrix.log_block(sources, everything).T
            if not np.array_equal(possible := np.isfinite(there), np.isfinite(back)):
                return False
            targets, columns = np.nonzero(possible)
            implied = logs[sources[columns]] + there[possible] - back[possible]
            new = np.isnan(logs[targets])
            logs[targets[new]] = implied[new]
            if np.abs(implied - logs[targets]).max() >= BALANCED:
                return False
            waiting = np.append(waiting, np.unique(targets[new]))
            advance(len(sources))
    return True
