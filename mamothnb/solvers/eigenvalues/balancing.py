"""A diagonal similarity ``A = inv(D) M D`` that makes a chain's matrix as nearly normal as it can.

A drift makes M far from normal: the rounding errors of any eigenvalue method then move its eigenvalues by
far more than their own size. With ``D = diag(exp(u))``, the sum of the entries off the diagonal, ::

    F(u) = sum M[i, j] exp(u[j] - u[i]),

is convex, and at its minimum each row of A has the same sum as its column. LAPACK's balancing stops long
before that on a chain like a biased walk. Newton's method does not, since F's Hessian is the Laplacian of
``A + A.T``. For a reversible chain the minimum is known, and A is symmetric.

References
----------
Osborne (1960), Journal of the ACM 7, 338-345.
Trefethen and Embree (2005), Spectra and Pseudospectra.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import cg

from mamothnb.core.arrays import Floats
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.solvers.sparse_gth import without_diagonal
from mamothnb.solvers.sparse_lu import factorize, graph_shape, is_mostly_filled

NEWTON_STEPS, OSBORNE_SWEEPS = 25, 8


class Balance(NamedTuple):
    """The logarithms u, whose largest is 0, and whether they make the matrix symmetric."""

    logs: Floats
    symmetric: bool

    def apply(self, array: sparse.csc_array) -> sparse.csc_array:
        """``inv(D) array D``, in the array's own precision."""
        if self.symmetric:
            return sparse.csc_array(array.sqrt().multiply(array.sqrt().T))
        entries = array.tocoo()
        logs = self.logs.astype(array.dtype)
        # Half is applied at a time, since a tiny entry can have a factor that would overflow.
        half = np.exp(np.minimum(logs[entries.col] - logs[entries.row], 1400) / 2)
        return sparse.csc_array((entries.data * half * half, (entries.row, entries.col)), shape=array.shape)


def balance(array: sparse.csc_array) -> Balance:
    """Balance the transitions among states that can all reach each other."""
    moves = without_diagonal(array)
    moves.sort_indices()
    logs = _symmetrizer(moves)
    if logs is not None:
        return Balance(logs - logs.max(), True)
    logs = _minimize(moves)
    return Balance(logs - logs.max(), False)


def _symmetrizer(moves: sparse.csc_array) -> Floats | None:
    """If detailed balance holds, the u that it gives along a spanning tree."""
    back, size = sparse.csc_array(moves.T), moves.shape[0]
    back.sort_indices()
    if not (np.array_equal(moves.indptr, back.indptr) and np.array_equal(moves.indices, back.indices)):
        return None
    targets, sources = moves.indices, np.repeat(np.arange(size), np.diff(moves.indptr))
    rises = (np.log(moves.data) - np.log(back.data)) / 2
    graph = sparse.csr_array(
        (moves.data, targets.astype(np.int32), moves.indptr.astype(np.int32)), moves.shape
    )
    parents = np.maximum(csgraph.breadth_first_order(graph, 0)[1], 0)
    logs, in_tree = np.zeros(size), (parents[targets] == sources) & (targets != 0)
    logs[targets[in_tree]] = rises[in_tree]
    # Each pass doubles the stretch of the way to the root that has been summed.
    while parents.any():
        logs, parents = logs + logs[parents], parents[parents]
    mismatch = np.abs(logs[targets] - logs[sources] - rises).max(initial=0)
    return logs if mismatch <= 1e-13 * (1 + np.abs(logs).max()) else None


def _minimize(moves: sparse.csc_array) -> Floats:
    size, entries = moves.shape[0], moves.tocoo()
    targets, sources, log_entries = entries.row, entries.col, np.log(entries.data)

    def scaled(logs: Floats) -> Floats:
        return np.exp(np.clip(log_entries + logs[sources] - logs[targets], -700, 600))

    def sums(values: Floats) -> tuple[Floats, Floats]:
        return np.bincount(targets, values, size) + 1e-300, np.bincount(sources, values, size) + 1e-300

    # Newton's steps are short where a single state is far out of balance, and these sweeps mend that first.
    logs = np.zeros(size)
    for _ in range(OSBORNE_SWEEPS):
        rows, columns = sums(scaled(logs))
        logs += (np.log(rows) - np.log(columns)) / 3
    dense = is_mostly_filled(moves)
    direct = dense or graph_shape(moves).seconds < costs.SPARSE_WAIT
    for _ in tracked(range(NEWTON_STEPS), "Balancing the matrix"):
        values = scaled(logs)
        rows, columns = sums(values)
        # Scaled to a unit diagonal, and shifted a little because a Laplacian is singular.
        root = np.sqrt(rows + columns)
        links = sparse.csc_array((values / root[targets] / root[sources], (targets, sources)), moves.shape)
        hessian = sparse.csc_array(sparse.identity(size) * (1 + 1e-13) - links - links.T)
        slope = (rows - columns) / root
        if dense:
            step = linalg.lu_solve(linalg.lu_factor(hessian.toarray(), overwrite_a=True), slope) / root
        else:
            step = (
                factorize(hessian).solve(slope) if direct else cg(hessian, slope, rtol=1e-4, maxiter=500)[0]
            ) / root
        before = values.sum()
        totals = {length: scaled(logs + length * step).sum() for length in (1.0, 0.25, 4.0)}
        length = min(totals, key=totals.__getitem__)
        if totals[length] >= before * (1 - 1e-14):
            break
        logs += length * step
        if np.ptp(step) < 0.5:
            break
    return logs
