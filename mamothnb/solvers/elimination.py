"""A chain's linear systems by GTH elimination, which gets every entry right however small it is."""

from typing import Any

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.solvers.accuracy import Estimate, relative_size
from mamothnb.solvers.gth import PANEL, DenseElimination, TrapError, elimination_seconds
from mamothnb.solvers.sparse_gth import SparseElimination

OUT_OF_RANGE = (
    "Parts of this chain are linked by probabilities below 1e-295, or times above 1e308, which floating "
    "point cannot hold. Use weaker selection or a smaller population, or ask about one part at a time."
)


def _eliminate(
    matrix: Matrix, order: Positions, outside: Mask | None, patience: float
) -> DenseElimination | SparseElimination:
    """Factorise the transitions among `order`, with one more state for all those `outside`, if given."""
    size = len(order) + (outside is not None)

    def permit(seconds: float, needed: float) -> None:
        work = f"GTH elimination of {len(order):,} states"
        alternative = "Use fewer states, or method='krylov' where a function offers it."
        require_memory(needed, work, alternative)
        require_time(seconds, work, alternative)
        if seconds > patience:
            raise TooLargeError(f"{work} is slow, so a Krylov solve goes first.")

    with progress("Eliminating states", 1) as advance:
        if matrix.csc is not None:
            columns = matrix.csc[:, order]
            among: Any = columns[order]
            if outside is not None:
                among = sparse.vstack([among, sparse.csc_array((columns.T @ outside)[None])], format="csc")
                among.resize((size, size))
            return SparseElimination(among, permit, advance)
        permit(matrix.cost.scan * size / matrix.size + elimination_seconds(size), 8 * size * (size + PANEL))
        array, done = np.zeros((size, size), order="F"), 0
        everything = np.array_equal(order, np.arange(matrix.size))
        for part, columns in matrix.column_blocks("Building the matrix", order):
            place = slice(done, done + len(part))
            array.T[place, : len(order)] = columns.T if everything else columns.T.take(order, axis=1)
            if outside is not None:
                array[-1, place] = outside @ columns
            done += len(part)
        return DenseElimination(array, advance)


class EliminationSystem:
    """Solves with I - Q, where Q holds the transitions among the states `inside`, which can all leave."""

    def __init__(self, matrix: Matrix, inside: Mask, patience: float = np.inf) -> None:
        self.matrix, self.inside = matrix, inside
        try:
            self._factors = _eliminate(matrix, np.flatnonzero(inside), ~inside, patience)
        except TrapError:
            raise ConvergenceError(OUT_OF_RANGE) from None

    def _solve(self, solve: Any, product: Any, right_side: Floats, order: float) -> Estimate:
        values = np.zeros(self.matrix.size)
        with np.errstate(over="ignore", invalid="ignore"):
            values[self.inside] = solve(np.append(right_side[self.inside], 0))[:-1]
        if not np.isfinite(values).all():
            raise ConvergenceError(OUT_OF_RANGE)
        remainder = (right_side + product(values) - values)[self.inside]
        return Estimate(values + 0.0, "gth", relative_size(remainder, values, order))  # + 0.0 mends -0.0

    def visits(self, arrivals: Floats) -> Estimate:
        """The expected visits to each state before leaving, for a start distributed as `arrivals`."""
        return self._solve(self._factors.visits, self.matrix.forward, arrivals, 1)

    def expectations(self, rewards: Floats) -> Estimate:
        """From each state, the expected sum of the rewards of the states visited before leaving."""
        return self._solve(self._factors.expectations, self.matrix.backward, rewards, np.inf)

    def arrival(self, targets: Mask) -> Estimate:
        """From each state, the probability that the first state outside is a target."""
        if not self.matrix.noise.in_products:
            return self.expectations(self.matrix.backward(targets.astype(float)))
        blocks = self.matrix.column_blocks("Summing the matrix")
        return self.expectations(np.concatenate([targets @ columns for _, columns in blocks]))


def stationary_by_elimination(matrix: Matrix, members: Positions, patience: float = np.inf) -> Estimate:
    """The stationary distribution of one closed class."""
    order = members.copy()
    for _ in range(3):
        try:
            logs = _eliminate(matrix, order, None, patience).log_weights()
            break
        except TrapError as trap:
            # The last state is out of reach; a state that holds the chain that well is the better anchor.
            order[[trap.position, -1]] = order[[-1, trap.position]]
    else:
        raise ConvergenceError(OUT_OF_RANGE)
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    plain, generous = weights / weights.sum(axis=1, keepdims=True)
    if np.abs(plain - generous).sum() > 1e-12:
        raise ConvergenceError(OUT_OF_RANGE)
    values = np.zeros(matrix.size)
    values[order] = plain
    return Estimate(values, "gth", relative_size(matrix.forward(values) - values, values, 1))
