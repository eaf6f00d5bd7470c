"""Orders of the states that bring those with much traffic between them together.

The traffic ``W = M + M.T`` has the row sums d. The slowest modes of a random walk along it are
``v / sqrt(d)`` for the leading eigenvectors v of the symmetric ``W / sqrt(d d.T)``.
The first is the Fiedler vector.

Reference: Shi and Malik (2000), IEEE Transactions on Pattern Analysis and Machine Intelligence 22, 888-905.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import SparseMatrix
from mamothnb.solvers.eigenvalues.dense import all_modes
from mamothnb.solvers.eigenvalues.symmetric import leading_vectors

#: Up to this many states the eigenvectors come from the dense matrix.
DENSE_STATES = 1000
#: A dense array with fewer possible transitions than this share is treated as a sparse one.
SPARSE_SHARE = 0.02
#: Lanczos iteration gives up after about this many products.
PRODUCTS = 1200


def spectral_order(chain: MarkovChain) -> Positions:
    """The states sorted by the Fiedler vector of the traffic M + M.T, which puts blocks on the diagonal.

    Parts with no traffic between them come one after the other. A large sparse chain on which the vector
    cannot be found in reasonable time gets the reverse Cuthill–McKee order, which serves the same end.
    """

    def compute() -> Positions:
        matrix = _sparse_if_it_pays(chain)
        try:
            fiedler = np.round(traffic_modes(chain)[:, 0], 9)
        except ConvergenceError:
            if matrix.csc is None:
                raise
            # The search starts at a state with few edges, and a loop would hide the end of a line.
            moves = sparse.triu(matrix.csc + matrix.csc.T, 1, format="csr")
            return csgraph.reverse_cuthill_mckee(moves).astype(np.intp)
        return np.lexsort((fiedler, _parts(matrix)))

    return cached(chain, "spectral order", compute)


def mirror_order(mirror: Positions, key: Floats) -> Positions:
    """The states by rising `key` up to those that are their own twins, then the twins in reverse."""
    ranked = np.argsort(key, kind="stable")
    rank = np.argsort(ranked)
    first = ranked[rank[ranked] < rank[mirror[ranked]]]
    return np.concatenate([first, ranked[mirror[ranked] == ranked], mirror[first][::-1]])


def _sparse_if_it_pays(chain: MarkovChain) -> Matrix:
    matrix = chain.matrix
    if matrix.array is not None and matrix.size > DENSE_STATES and chain.density < SPARSE_SHARE:
        return SparseMatrix(matrix.sparse())
    return matrix


def _parts(matrix: Matrix) -> Positions:
    """For each state, the number of its connected part, where that is cheap to find."""
    if matrix.csc is not None or matrix.size <= DENSE_STATES:
        return csgraph.connected_components(matrix.sparse(), directed=False)[1]
    return np.zeros(matrix.size, np.intp)


def traffic_modes(chain: MarkovChain) -> Floats:
    """The two slowest modes of a random walk along the traffic, as columns."""
    return cached(chain, "slow modes", lambda: _find_modes(_sparse_if_it_pays(chain)))


def _find_modes(matrix: Matrix) -> Floats:
    size = matrix.size
    if size < 3:
        return np.tile(np.arange(size, dtype=float)[:, None], 2)
    parts = _parts(matrix)
    root = np.sqrt(1 + matrix.forward(np.ones(size)))
    volumes = np.bincount(parts, root**2)

    def walk(vector: Floats) -> Floats:
        """One step, less the modes that are constant on each part and so tell nothing."""
        scaled = vector / root
        constant = root * (np.bincount(parts, root * vector) / volumes)[parts]
        return (matrix.forward(scaled) + matrix.backward(scaled)) / root - 2 * constant

    if size <= DENSE_STATES:
        array, outer = matrix.dense(), np.outer(root, root)
        constant = (parts[:, None] == parts) * outer / volumes[parts]
        # The shift makes the largest eigenvalues those of largest modulus.
        lazy_walk = ((array + array.T) / outer - 2 * constant + np.eye(size)) / 2
        vectors = all_modes(lazy_walk, 2, symmetric=True, vectors=True).right[:, :2]
    else:
        require_time(PRODUCTS * matrix.cost.product, f"A spectral order of {size:,} states", "Use another.")
        try:
            vectors = leading_vectors(walk, size, 2, PRODUCTS)
        except ConvergenceError:
            raise ConvergenceError(
                "The spectral order of this chain was not found in reasonable time. Use another order."
            ) from None
    modes = vectors / root[:, None]
    # A vector's sign is arbitrary: keep as close to the given order as may be.
    return modes * np.where((np.arange(size) - (size - 1) / 2) @ modes < 0, -1, 1)
