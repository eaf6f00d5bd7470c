"""GTH elimination of a sparse chain, which stays sparse for as long as that pays.

Each round eliminates an independent set E: states that have few neighbours and are not each other's. With d
their probabilities of leaving, the kept states K are left with the stochastic complement ::

    M_KK + M_KE diag(1 / d) M_EK.

A path of states shrinks by a third a round, so its cost is linear. What is left at the end goes to the dense
code. See `gth` for the role of the last state.

Reference: Saad (2003), Iterative Methods for Sparse Linear Systems, section 12.5 (multi-elimination).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import UNDERFLOW
from mamothnb.solvers.gth import LOG_UNDERFLOW, DenseElimination, TrapError, elimination_seconds

DENSE_BELOW = 200


class _Round(NamedTuple):
    """The factors of one round, with positions among the states that it began with."""

    eliminated: Positions
    kept: Positions
    pivots: Floats
    #: From each eliminated state to the kept ones, given that it is left.
    leaving: sparse.csc_array
    #: From the kept states to each eliminated one.
    entering: sparse.csr_array


class SparseElimination:
    """The same interface as `DenseElimination`.

    Before each stage `permit` is called with the estimated seconds up to its end and the bytes it needs,
    and may raise to call the work off.
    """

    def __init__(
        self,
        array: sparse.csc_array,
        permit: Callable[[float, float], None] = lambda seconds, size: None,
        advance: Callable[[float], None] = lambda share: None,
    ) -> None:
        size, seconds = array.shape[0], 0.0
        self._rounds: list[_Round] = []
        moves, remaining = without_diagonal(array), np.arange(size)
        random = np.random.default_rng(0)
        while len(remaining) > DENSE_BELOW:
            pivots = moves.sum(axis=0)
            eliminated, fill = _independent_states(moves, pivots >= UNDERFLOW, random)
            cost = costs.SPARSE_GTH_ENTRY * moves.nnz
            if cost >= elimination_seconds(len(remaining)) - elimination_seconds(
                len(remaining) - len(eliminated)
            ):
                break
            seconds += cost
            permit(seconds, 50 * (moves.nnz + fill))
            kept = np.delete(np.arange(len(remaining)), eliminated)
            from_kept, leaving = moves[:, kept], moves[:, eliminated][kept]
            leaving.data /= np.repeat(pivots[eliminated], np.diff(leaving.indptr))
            entering = from_kept[eliminated]
            self._rounds.append(_Round(eliminated, kept, pivots[eliminated], leaving, entering.tocsr()))
            moves, remaining = without_diagonal(from_kept[kept] + leaving @ entering), remaining[kept]
            advance(0.5 * len(eliminated) / size)
        permit(seconds + elimination_seconds(len(remaining)), 9 * len(remaining) ** 2)
        try:
            self._dense = DenseElimination(moves.toarray(order="F"), lambda share: advance(share / 2))
        except TrapError as trap:
            raise TrapError(int(remaining[trap.position])) from None

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""
        direct = []
        for step in self._rounds:
            direct.append(arrivals[step.eliminated])
            arrivals = arrivals[step.kept] + step.leaving @ direct[-1]
        result = self._dense.visits(arrivals)
        for step in reversed(self._rounds):
            result = _merge(step, result, (direct.pop() + step.entering @ result) / step.pivots)
        return result

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""
        direct = []
        for step in self._rounds:
            direct.append(rewards[step.eliminated] / step.pivots)
            rewards = rewards[step.kept] + step.entering.T @ direct[-1]
        result = self._dense.expectations(rewards)
        for step in reversed(self._rounds):
            result = _merge(step, result, direct.pop() + step.leaving.T @ result)
        return result

    def log_weights(self) -> Floats:
        """As `DenseElimination.log_weights`."""
        as_computed, with_underflows = self._dense.log_weights()
        for step in reversed(self._rounds):
            as_computed = _merge(
                step, as_computed, _log_product(step.entering, as_computed) - np.log(step.pivots)
            )
            inflow = _log_product(step.entering, with_underflows)
            inflow[inflow == -np.inf] = LOG_UNDERFLOW + with_underflows.max()
            with_underflows = _merge(step, with_underflows, inflow - np.log(step.pivots))
        return np.array([as_computed, with_underflows])


def without_diagonal(array: sparse.csc_array) -> sparse.csc_array:
    """A copy that holds only the moves from one state to another."""
    result = sparse.csc_array(array, copy=True)
    result.data[result.indices == np.repeat(np.arange(result.shape[1]), np.diff(result.indptr))] = 0
    result.eliminate_zeros()
    return result


def _independent_states(
    moves: sparse.csc_array, allowed: Mask, random: np.random.Generator
) -> tuple[Positions, float]:
    """States that make less fill than all their neighbours, and a bound on that fill."""
    size = moves.shape[0]
    targets, out_degree = moves.indices, np.diff(moves.indptr)
    fill = out_degree * np.bincount(targets, minlength=size).astype(float)
    # Nearly equal costs are ordered at random; in a regular graph no state would win otherwise.
    rank = np.log2(fill + 1) + random.random(size)
    chosen = allowed & (fill <= 2 * np.median(fill))
    chosen[-1] = False
    rank[~chosen] = np.inf
    sources = np.repeat(np.arange(size), out_degree)
    chosen[np.where(rank[sources] > rank[targets], sources, targets)] = False
    return np.flatnonzero(chosen), float(fill[chosen].sum())


def _merge(step: _Round, kept: Floats, eliminated: Floats) -> Floats:
    result = np.empty((len(kept) + len(eliminated), *kept.shape[1:]))
    result[step.kept], result[step.eliminated] = kept, eliminated
    return result


def _log_product(array: sparse.csr_array, logs: Floats) -> Floats:
    """``log(array @ exp(logs))``, without leaving logarithms."""
    result = np.full(array.shape[0], -np.inf)
    filled = np.diff(array.indptr) > 0
    if array.nnz:
        with np.errstate(divide="ignore"):
            terms = np.log(array.data) + logs[array.indices]
        result[filled] = np.logaddexp.reduceat(terms, array.indptr[:-1][filled])
    return result
