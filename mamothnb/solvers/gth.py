"""Grassmann-Taksar-Heyman elimination of a dense chain, in blocks.

Eliminating state k leaves the chain as it is seen when k is skipped:
``M[i, j] += M[i, k] M[k, j] / (1 - M[k, k])``. GTH takes that divisor as the sum of the column's other
entries. Nothing is then ever subtracted, so every result has a small relative error, however nearly
reducible the chain is. The diagonal is never read.

The last state is never eliminated. It is either the anchor of a stationary distribution, or stands for
everything outside a set of transient states, whose matrix Q is then factorised as ``I - Q = L U``.

Reference: Grassmann, Taksar and Heyman (1985), Operations Research 33, 1107-1116.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import lapack, solve_triangular

from mamothnb.core.arrays import Floats
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import UNDERFLOW

#: States are eliminated in panels of this many, which are halved until they are no larger than a leaf.
PANEL, LEAF = 384, 12
#: Up to this many states, the plain algorithm is quicker than the blocked one.
SMALL = 64
LOG_UNDERFLOW = float(np.log(np.finfo(float).tiny))


class TrapError(ArithmeticError):
    """The probability of getting from a state to the last one underflows."""

    def __init__(self, position: int) -> None:
        super().__init__(position)
        self.position = position


def elimination_seconds(size: int) -> float:
    """A rough running time."""
    return costs.GTH_CUBE * size**3 + costs.GTH_STATE * size


def small_stationary(array: Floats) -> Floats | None:
    """The stationary distribution by the textbook's loop, with as few calls as may be.

    It is None unless every state leads to the last one and nothing underflows.
    """
    rows, size = array.T.copy(), len(array)
    pivots = np.ones(size)
    for state in range(size - 1):
        later = state + 1
        onward = rows[state, later:]
        pivots[state] = pivot = np.add.reduce(onward)
        if pivot < UNDERFLOW:
            return None
        rows[later:, later:] += rows[later:, state:later] * (onward / pivot)
    np.negative(rows, out=rows)
    rows.flat[:: size + 1] = pivots
    weights = lapack.dtrtrs(rows.T, np.eye(1, size, size - 1)[0])[0]
    total = np.add.reduce(weights)
    # A weight of 0 is that of a transient state only if no path is improbable enough to underflow.
    if total < 1e280 and ((weights * pivots).min() > 1e-280 or array[array > 0].min() ** size > 1e-280):
        return weights / total + 0.0
    return None


class DenseElimination:
    """Factorises a left-stochastic array in place; its columns must be contiguous.

    `advance` is called with each further share of the work that is done.
    """

    def __init__(self, array: Floats, advance: Callable[[float], None] = lambda share: None) -> None:
        size = len(array)
        self._rows = rows = array.T  # Row j holds the transitions from j.
        self._pivots = np.ones(size)
        # Crout's order: each panel takes all earlier updates at once, and needs only panel-sized scratch.
        for low in range(0, size - 1, PANEL):
            high = min(low + PANEL, size - 1)
            if low:
                rows[low:high, low:] += rows[low:high, :low] @ rows[:low, low:]
                rows[high:, low:high] += rows[high:, :low] @ rows[:low, low:high]
            rows[high:, low:high] = rows[high:, low:high] @ self._eliminate(low, high)
            advance(_share_done(high / size) - _share_done(low / size))
        self._factors = np.negative(array, out=array)
        np.fill_diagonal(array, self._pivots)

    def _eliminate(self, low: int, high: int) -> Floats:
        """Eliminate within these rows, and return the inverse of their unit triangular factor.

        Its entries are the probabilities that one of these states leads to a later one. With it, the rows
        below are updated by a product of positive terms instead of a triangular solve.
        """
        rows, inverse = self._rows, np.eye(high - low)
        if high - low <= LEAF:
            for done, state in enumerate(range(low, high)):
                row = rows[state]
                if done:
                    row[low:state] = row[low:state] @ inverse[:done, :done]
                    row[state:] += row[low:state] @ rows[low:state, state:]
                    inverse[:done, done] = inverse[:done, :done] @ rows[low:state, state]
                self._pivots[state] = pivot = row[state + 1 :].sum()
                if pivot < UNDERFLOW:
                    raise TrapError(state)
                row[state + 1 :] /= pivot
            return inverse
        middle = (low + high) // 2
        half = middle - low
        inverse[:half, :half] = first = self._eliminate(low, middle)
        rows[middle:high, low:middle] = entered = rows[middle:high, low:middle] @ first
        rows[middle:high, middle:] += entered @ rows[low:middle, middle:]
        inverse[half:, half:] = second = self._eliminate(middle, high)
        inverse[:half, half:] = first @ rows[low:middle, middle:high] @ second
        return inverse

    def _solve(self, vector: Floats, *, lower: bool, trans: int) -> Floats:
        return solve_triangular(
            self._factors, vector, trans=trans, lower=lower, unit_diagonal=lower, check_finite=False
        )

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``. Vectors include the last state, where they are 0."""
        halfway = self._solve(arrivals, lower=True, trans=0)
        halfway[-1] = 0
        return self._solve(halfway, lower=False, trans=0)

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``. Vectors include the last state, where they are 0."""
        halfway = self._solve(rewards, lower=False, trans=1)
        halfway[-1] = 0
        return self._solve(halfway, lower=True, trans=1)

    def log_weights(self) -> Floats:
        """Two rows of logarithms proportional to the stationary distribution.

        The second takes each inflow that underflowed to be as large as it could be. Where the rows differ
        in a state that matters, floats cannot give the answer.
        """
        size = len(self._pivots)
        weights = self._solve(np.eye(1, size, size - 1)[0], lower=False, trans=0)
        if np.all((weights * self._pivots > 1e-290) & (weights < 1e290)):
            return np.log([weights, weights])
        # The weights span more than a float does, and a valley may hide a second peak.
        logs = np.zeros((2, size))
        for state in reversed(range(size - 1)):
            with np.errstate(divide="ignore"):
                terms = np.log(-self._factors[state, state + 1 :]) + logs[:, state + 1 :]
                top = np.maximum(terms.max(axis=1), -1e300)
                inflow = top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
            if inflow[1] == -np.inf:
                inflow[1] = LOG_UNDERFLOW + logs[1, state + 1 :].max()
            logs[:, state] = inflow - np.log(self._pivots[state])
        return logs


def _share_done(eliminated: float) -> float:
    """The share of the arithmetic that Crout's order has done after this share of the states."""
    return eliminated**2 * (3 - 2 * eliminated)
