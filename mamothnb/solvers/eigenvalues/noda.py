"""Noda's iteration for the Perron vector x of a non-negative matrix Q, in a form that never subtracts.

Each step solves ``(s I - Q) x' = x``, and lowers the shift s to the bound ``max(Q x' / x')``. It converges
quadratically, and from any start. Scaled by x, the system is that of the expected times t to
absorption in a chain with the rates ``Q[i, j] x[j] / x[i]`` from i to j and the *leaks* ``(s I - Q) x / x``.
GTH elimination solves it. Then ``x' = t x``, and the new leaks are ``1 / t - 1 / max(t)``. As x is only ever
held as logarithms, it may span any range.

References
----------
Noda (1971), Numerische Mathematik 17, 382-386.
Alfa, Xue and Ye (2002), Mathematics of Computation 71, 217-236.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.progress import progress
from mamothnb.solvers.accuracy import EPSILON, UNDERFLOW
from mamothnb.solvers.elimination import Elimination
from mamothnb.solvers.sparse_gth import without_diagonal
from mamothnb.solvers.sparse_lu import is_mostly_filled

WORK = "Finding the survivors' distribution"
#: An iteration has settled when no entry changes by more than this share of itself.
SETTLED = 1e-12
MOST_STEPS = 300
UNSETTLED = (
    "The survivors of this chain approach their distribution too slowly for it to be found at this size. "
    "Use mm.evolve for the distribution after a given number of steps."
)


class _Iterate(NamedTuple):
    """The logarithms of x, and the rates and leaks that go with it."""

    logs: Floats
    rates: Floats
    leaks: Floats

    def distribution(self) -> Floats:
        return np.exp(self.logs - np.logaddexp.reduce(self.logs))


def perron_vector(whole: sparse.csc_array, logs: Floats, leaks: Floats | None) -> tuple[Floats, float]:
    """The vector with sum 1, and the relative error of its entries.

    `whole` is Q with a last state for all that is outside. `logs` are those of a start, and `leaks` are its
    leaks for the shift 1, if they are known and positive.
    """
    moves = without_diagonal(whole[:-1, :-1]).tocoo()
    half = np.exp((logs[moves.col] - logs[moves.row]) / 2)
    rates = moves.data * half * half
    if leaks is None:
        inflow, staying = np.bincount(moves.row, rates, len(logs)), whole.diagonal()[:-1]
        # The two forms differ by a constant, which the shift takes up. The smaller has the smaller error.
        diagonal = -staying if staying.max() < 0.5 else without_diagonal(whole).sum(axis=0)[:-1]
        leaks, doubts = diagonal - inflow, 4 * EPSILON * (np.abs(diagonal) + inflow)
        leaks = leaks - leaks.min() + doubts.max() + UNDERFLOW
    else:
        doubts = 4 * EPSILON * leaks
    found = _converge(moves, _Iterate(logs, rates, leaks))
    # Going on with leaks that are changed by their rounding error shows how much that error matters.
    changed = found.leaks + doubts * np.random.default_rng(0).random(len(logs))
    values, moved = found.distribution(), _converge(moves, found._replace(leaks=changed)).distribution()
    error = (np.abs(moved - values) / np.maximum(values, UNDERFLOW)).max()
    return values, 100 * float(error + SETTLED) + 10 * EPSILON * float(np.ptp(found.logs))


def _converge(moves: sparse.coo_array, start: _Iterate) -> _Iterate:
    (logs, rates, leaks), size = start, len(start.logs)
    ends = np.append(moves.col, np.full(size, size)), np.append(moves.row, np.arange(size))
    inside = np.arange(size + 1) < size
    with progress(WORK) as advance:
        for _ in range(MOST_STEPS):
            array = sparse.coo_array((np.append(rates, leaks), ends), (size + 1, size + 1))
            reversal = (
                DenseMatrix(array.toarray(order="F"))
                if is_mostly_filled(array)
                else SparseMatrix(array.tocsc())
            )
            times = Elimination(reversal).factorize(inside).expectations(1.0 * inside)[:-1]
            steps = np.log(times / times.max())
            logs, rates = logs + steps - (logs + steps).max(), rates * (times[moves.col] / times[moves.row])
            # The shift stops a little short, so that every state leaks, and for good before that underflows.
            leaks = 1 / times - (1 - 1e-6) / times.max() * (times.max() < 1e200)
            advance()
            if np.ptp(steps[logs > np.log(UNDERFLOW)]) < SETTLED:
                return _Iterate(logs, rates, leaks)
    raise ConvergenceError(UNSETTLED)
