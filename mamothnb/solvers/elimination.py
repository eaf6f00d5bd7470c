"""A chain's linear systems by GTH elimination, which gets every entry right however small it is.

This module gathers the transitions of a `Matrix` for `gth` or `sparse_gth`, which do the arithmetic.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.solvers.gth import PANEL, DenseElimination, TrapError, elimination_seconds
from mamothnb.solvers.sparse_gth import SparseElimination

OUT_OF_RANGE = (
    "Parts of this chain are linked by probabilities below 1e-295, or times above 1e308, which floating "
    "point cannot hold. Use weaker selection or a smaller population, or ask about one part at a time."
)


def dense_seconds(matrix: Matrix, size: int) -> float:
    """The rough time to gather the transitions among so many states in a dense array, and eliminate them."""
    return matrix.cost.scan * size / matrix.size + elimination_seconds(size)


def dense_bytes(size: int) -> int:
    """The memory that it takes."""
    return 8 * size * (size + PANEL)


def _eliminate(
    matrix: Matrix, order: Positions, outside: Mask | None
) -> DenseElimination | SparseElimination:
    """Factorise the transitions among `order`, with one more state for all those `outside`, if given."""
    size = len(order) + (outside is not None)

    def permit(seconds: float, needed: float) -> None:
        work = f"GTH elimination of {len(order):,} states"
        alternative = "Use fewer states, or method='krylov' where a function offers it."
        require_memory(needed, work, alternative)
        require_time(seconds, work, alternative)

    with progress("Eliminating states", 1) as advance:
        if matrix.csc is not None:
            return SparseElimination(sparse_among(matrix.csc, order, outside), permit, advance)
        permit(dense_seconds(matrix, size), dense_bytes(size))
        return DenseElimination(dense_among(matrix, order, outside), advance)


def sparse_among(array: sparse.csc_array, order: Positions, outside: Mask | None = None) -> sparse.csc_array:
    """The transitions among these states, and to a last state that stands for all those `outside`."""
    columns = array[:, order]
    if outside is None:
        return columns[order]
    among = sparse.vstack([columns[order], sparse.csc_array((columns.T @ outside)[None])], format="csc")
    among.resize((len(order) + 1,) * 2)
    return among


def dense_among(matrix: Matrix, order: Positions, outside: Mask | None = None) -> Floats:
    """The same as `sparse_among`, as a new array with contiguous columns."""
    if matrix.csc is not None:
        return sparse_among(matrix.csc, order, outside).toarray(order="F")
    array, done = np.zeros((len(order) + (outside is not None),) * 2, order="F"), 0
    everything = np.array_equal(order, np.arange(matrix.size))
    for part, columns in matrix.column_blocks("Building the matrix", order):
        place = slice(done, done + len(part))
        array.T[place, : len(order)] = columns.T if everything else columns.T.take(order, axis=1)
        if outside is not None:
            array[-1, place] = outside @ columns
        done += len(part)
    return array


class EliminationFactors:
    """The factors of I - Q for the states `inside`, which can all leave."""

    def __init__(self, matrix: Matrix, inside: Mask) -> None:
        self._matrix, self._inside = matrix, inside
        try:
            self._factors = _eliminate(matrix, np.flatnonzero(inside), ~inside)
        except TrapError:
            raise ConvergenceError(OUT_OF_RANGE) from None

    def _solve(self, solve: Callable[[Floats], Floats], right_side: Floats) -> Floats:
        values = np.zeros(self._matrix.size)
        with np.errstate(over="ignore", invalid="ignore"):
            values[self._inside] = solve(np.append(right_side[self._inside], 0))[:-1]
        if not np.isfinite(values).all():
            raise ConvergenceError(OUT_OF_RANGE)
        return values + 0.0  # Adding 0 turns -0.0 into 0.0.

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""
        return self._solve(self._factors.visits, arrivals)

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""
        return self._solve(self._factors.expectations, rewards)

    def arrival(self, targets: Mask) -> Floats:
        """From each state, the probability that the first state outside is a target."""
        if not self._matrix.noise.in_products:
            return self.expectations(self._matrix.backward(targets.astype(float)))
        blocks = self._matrix.column_blocks("Summing the matrix")
        return self.expectations(np.concatenate([targets @ columns for _, columns in blocks]))


class Elimination:
    """The direct solver that any matrix has."""

    def __init__(self, matrix: Matrix) -> None:
        self._matrix = matrix

    def factorize(self, inside: Mask) -> EliminationFactors:
        """Prepare to solve with the transitions among the states `inside`."""
        return EliminationFactors(self._matrix, inside)

    def stationary(self, members: Positions) -> Floats:
        """The stationary distribution of one closed class, with an entry for every state of the chain."""
        order = members.copy()
        for _ in range(3):
            try:
                logs = _eliminate(self._matrix, order, None).log_weights()
                break
            except TrapError as trap:
                # The last state is out of reach. A state that holds the chain that well is a better anchor.
                order[[trap.position, -1]] = order[[-1, trap.position]]
        else:
            raise ConvergenceError(OUT_OF_RANGE)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        as_computed, with_underflows = weights / weights.sum(axis=1, keepdims=True)
        if np.abs(as_computed - with_underflows).sum() > 1e-12:
            raise ConvergenceError(OUT_OF_RANGE)
        values = np.zeros(self._matrix.size)
        values[order] = as_computed
        return values
