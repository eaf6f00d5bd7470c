"""SuperLU for large sparse chains that are not nearly reducible, checked and refined entry by entry.

``A = I - Q`` is an M-matrix. Factorised without pivoting, only its pivots are differences, so rounding acts
like a change of each state's probability of leaving, d, by a few units u in the last place. That changes
``x = inv(A) b`` by ``u inv(A) (d x)``, which relative to x is u times a number of moves before leaving. One
solve finds that number. Where it is moderate, refinement with residuals in extended precision gets every
entry right. Where it is not, the chain is left to GTH elimination, which is slower.

Reference: Higham (2002), Accuracy and Stability of Numerical Algorithms, chapters 9 and 12.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, splu

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import EPSILON
from mamothnb.solvers.sparse_gth import without_diagonal

#: The relative error that every entry is held to.
LU_ERROR = 5e-9
#: With more moves than this, the residuals are too rough or the refinement too slow.
MOST_MOVES = min(LU_ERROR / (2 * float(np.finfo(np.longdouble).eps)), 1e-4 / EPSILON)
#: A state with more neighbours than this is a hub. Hubs are eliminated last, and separate nothing.
HUB_DEGREE = 1000
#: A graph that is no wider than this is as good as a line.
THIN = 12
NEARLY_REDUCIBLE = "This chain is too nearly reducible for an LU factorisation. Use method='gth'."


class Shape(NamedTuple):
    """What decides the cost of eliminating a sparse chain: the levels of a breadth-first search."""

    size: int
    #: The states in the largest level. They separate the graph, and so end up as a dense matrix.
    width: int
    depth: int
    hubs: int = 0

    @property
    def seconds(self) -> float:
        """The rough time of a sparse LU factorisation. Nested dissection of a grid gives the form."""
        separators = self.width * max(self.width**2, self.size)
        return costs.SPARSE_LU_STATE * self.size + costs.SPARSE_LU_SEPARATOR * separators

    @property
    def bytes(self) -> float:
        """The rough size of its factors."""
        return 200 * (self.size * float(np.log2(self.width + 1)) + min(3 * self.width**2, self.size**2 / 15))


_shapes: WeakKeyDictionary[Matrix, Shape] = WeakKeyDictionary()


def shape_of(matrix: Matrix) -> Shape:
    """The shape of a sparse matrix's graph, which is remembered."""
    if matrix not in _shapes:
        assert matrix.csc is not None
        _shapes[matrix] = graph_shape(matrix.csc)
    return _shapes[matrix]


def graph_shape(array: sparse.csc_array) -> Shape:
    """The shape of the graph of a square array, whose directions are ignored."""
    size = array.shape[0]
    band = int(np.abs(array.indices - np.repeat(np.arange(size), np.diff(array.indptr))).max(initial=0))
    if band <= THIN:
        return Shape(size, band, size // max(band, 1))
    links = without_diagonal(array).astype(bool)
    links = sparse.csr_array(links + links.T)
    degrees = np.diff(links.indptr)
    hubs = degrees > max(HUB_DEGREE, 10 * degrees.mean())
    if hubs.any():
        links = links[~hubs][:, ~hubs]
    parts = (np.ones(links.nnz), links.indices.astype(np.int32), links.indptr.astype(np.int32))
    graph = sparse.csr_array(parts, shape=links.shape)
    count, labels = csgraph.connected_components(graph, connection="strong")
    first = int(np.argmax(labels == np.bincount(labels).argmax()))
    farthest = csgraph.breadth_first_order(graph, first, return_predecessors=False)[-1]
    distances = csgraph.dijkstra(graph, indices=farthest, unweighted=True)
    levels = np.bincount(distances[np.isfinite(distances)].astype(np.intp))
    # A tree has wide levels but no fill, and each further edge adds at most two states to a separator.
    cycles = graph.nnz // 2 - graph.shape[0] + count
    return Shape(
        size, int(min(levels.max(), band, 2 * cycles + 1) + hubs.sum()), len(levels), int(hubs.sum())
    )


def is_mostly_filled(array: sparse.sparray) -> bool:
    """Whether dense arithmetic would be quicker."""
    return bool(array.shape[0] < 100 or array.nnz > array.shape[0] ** 2 / 20)


def factorize(array: sparse.csc_array, pivot_threshold: float = 0.0) -> SuperLU:
    """SuperLU's factors in an order that suits a chain's graph, by default without pivoting."""
    parts = (array.data, array.indices.astype(np.int32), array.indptr.astype(np.int32))
    # Minimum degree takes quadratic time if there are hubs.
    has_hubs = max(np.diff(array.indptr).max(), np.bincount(array.indices).max()) > HUB_DEGREE
    return splu(
        sparse.csc_array(parts, shape=array.shape),
        permc_spec="COLAMD" if has_hubs else "MMD_AT_PLUS_A",
        diag_pivot_thresh=pivot_threshold,
        options={"SymmetricMode": not has_hubs},
    )


class RefinedLU:
    """The factors of I - Q for the states `inside`, which can all leave."""

    def __init__(self, array: sparse.csc_array, inside: Mask) -> None:
        self._array, self._inside = array, inside
        moves = without_diagonal(array)[:, np.flatnonzero(inside)].astype(np.longdouble)
        self._exits, self._moves = (
            moves.T @ np.ones(len(inside), np.longdouble),
            moves[np.flatnonzero(inside)],
        )
        exits = self._exits.astype(float)
        try:
            self._factors = factorize(sparse.csc_array(sparse.diags_array(exits) - self._moves.astype(float)))
        except RuntimeError:  # A pivot has cancelled to nothing.
            raise ConvergenceError(NEARLY_REDUCIBLE) from None
        counts = self._factors.solve(exits, "T")
        self.is_accurate = bool(np.all((counts > 0.5) & (counts < MOST_MOVES)))

    def _solve(self, right_side: Floats, *, forward: bool) -> Floats:
        moves, transposed = (self._moves, "N") if forward else (self._moves.T, "T")
        given = right_side[self._inside]
        solution = self._factors.solve(given, transposed)
        for _ in range(4 if self.is_accurate else 0):
            extended = solution.astype(np.longdouble)
            step = self._factors.solve(
                (given + moves @ extended - self._exits * extended).astype(float), transposed
            )
            solution += step
            if np.all(np.abs(step) <= LU_ERROR * np.abs(solution)):
                break
        values = np.zeros(len(self._inside))
        values[self._inside] = solution
        return values

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""
        return self._solve(arrivals, forward=True)

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""
        return self._solve(rewards, forward=False)

    def arrival(self, targets: Mask) -> Floats:
        """From each state, the probability that the first state outside is a target."""
        return self.expectations(self._array.T @ targets.astype(float))


class SparseLU:
    """The direct solver that is built on those factors. It raises `ConvergenceError` where they are rough."""

    def __init__(self, array: sparse.csc_array) -> None:
        self._array = array

    def factorize(self, inside: Mask) -> RefinedLU:
        """Prepare to solve with the transitions among the states `inside`."""
        factors = RefinedLU(self._array, inside)
        if not factors.is_accurate:
            raise ConvergenceError(NEARLY_REDUCIBLE)
        return factors

    def stationary(self, members: Positions) -> Floats:
        """The visits between two returns to one state, which should be one that is soon reached."""
        weights = np.zeros(self._array.shape[0])
        weights[members] = 1
        for _ in range(20):
            weights = (weights + self._array @ weights) / 2
        for _ in range(2):
            anchor, inside = int(weights.argmax()), np.zeros(len(weights), bool)
            inside[members[members != anchor]] = True
            factors = RefinedLU(self._array, inside)
            # Even rough factors show where the mass lies, and so give a better anchor.
            weights = np.nan_to_num(np.abs(factors.visits(self._array[:, [anchor]].toarray().ravel())))
            if factors.is_accurate:
                weights[anchor] = 1
                return weights / weights.sum()
            del factors
        raise ConvergenceError(NEARLY_REDUCIBLE)
