"""Orders and places for the states that bring those with much traffic between them together."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress

#: Up to these numbers of states: a circle, a layout by springs, and eigenvectors of the dense matrix.
CIRCLE_STATES, SPRING_STATES, DENSE_STATES = 12, 300, 1000
#: Lanczos iteration gives up after about this many products.
PRODUCTS = 1200


def spectral_order(chain: MarkovChain) -> Positions:
    """The states sorted by the Fiedler vector of the traffic M + Mᵀ, which puts blocks on the diagonal.

    Parts with no traffic between them come one after the other. A large sparse chain on which the vector
    cannot be found in reasonable time gets the reverse Cuthill–McKee order, which serves the same end.
    """

    def compute() -> Positions:
        try:
            fiedler = np.round(traffic_modes(chain)[:, 0], 9)
        except ConvergenceError:
            if chain.matrix.csc is None:
                raise
            # The search starts at a state with few edges, and a loop would hide the end of a line.
            moves = sparse.triu(chain.matrix.csc + chain.matrix.csc.T, 1, format="csr")
            return csgraph.reverse_cuthill_mckee(moves).astype(np.intp)
        return np.lexsort((fiedler, _parts(chain.matrix)))

    return cached(chain, "spectral order", compute)


def mirror_order(mirror: Positions, key: Floats) -> Positions:
    """The states by rising `key` up to those that are their own twins, then the twins in reverse."""
    ranked = np.argsort(key, kind="stable")
    rank = np.argsort(ranked)
    first = ranked[rank[ranked] < rank[mirror[ranked]]]
    return np.concatenate([first, ranked[mirror[ranked] == ranked], mirror[first][::-1]])


def automatic_layout(chain: MarkovChain) -> Floats:
    """An x and a y for each state, always the same for the same chain."""

    def compute() -> Floats:
        size = len(chain)
        if size <= CIRCLE_STATES:
            angles = 2 * np.pi * (np.arange(size) - 0.5 * (size % 2 == 0)) / size
            return np.c_[np.sin(angles), np.cos(angles)] * (size > 1)
        if size <= SPRING_STATES:
            return _springs(chain.matrix.dense())
        try:
            # Ranks, since the vectors themselves crowd most states on a few spots.
            return np.argsort(np.argsort(traffic_modes(chain), axis=0, kind="stable"), axis=0) / size
        except ConvergenceError:
            # Back and forth in rows, so that neighbours in the order stay neighbours.
            side = int(np.ceil(size**0.5))
            row, place = np.divmod(np.argsort(spectral_order(chain)), side)
            return np.c_[np.where(row % 2, side - 1 - place, place), -row].astype(float)

    return cached(chain, "layout", compute)


def _springs(array: Floats) -> Floats:
    """Kamada and Kawai's layout, where a step is the longer the less probable it is."""
    import networkx as nx

    traffic = np.maximum(array, array.T)
    lengths = np.where(traffic > 0, 1 - np.log10(np.maximum(traffic, 1e-6)), 0)
    distances = csgraph.shortest_path(sparse.csr_array(lengths))
    apart = np.isinf(distances)
    distances[apart] = 1.2 * distances[~apart].max() + 1
    nodes = range(len(array))
    known = {node: dict(enumerate(distances[node])) for node in nodes}
    # Classical scaling gives a start that is free of the twists in which springs get stuck.
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = linalg.eigh(-centred / 2, subset_by_index=[len(array) - 2, len(array) - 1])
    start = (vectors * np.sqrt(np.abs(values)))[:, ::-1] + np.random.default_rng(0).normal(
        0, 0.1, (len(array), 2)
    )
    places = nx.kamada_kawai_layout(nx.empty_graph(nodes), dist=known, pos=dict(enumerate(start)))
    return np.array([places[node] for node in nodes])


def _parts(matrix: Matrix) -> Positions:
    """For each state, the number of its connected part, where that is cheap to find."""
    if matrix.csc is not None or matrix.size <= DENSE_STATES:
        return csgraph.connected_components(matrix.sparse(), directed=False)[1]
    return np.zeros(matrix.size, np.intp)


def traffic_modes(chain: MarkovChain) -> Floats:
    """The two slowest modes of a random walk along the traffic, as columns."""
    return cached(chain, "slow modes", lambda: _find_modes(chain.matrix))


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
        vectors = linalg.eigh((array + array.T) / outer - 2 * constant, subset_by_index=[size - 2, size - 1])[
            1
        ]
    else:
        require_time(PRODUCTS * matrix.cost.product, f"A spectral order of {size:,} states", "Use another.")
        with progress("Arranging the states") as advance:

            def step(vector: Floats) -> Floats:
                advance()
                return walk(vector.ravel())

            start = np.random.default_rng(0).random(size)
            operator = LinearOperator((size, size), step, dtype=float)
            try:
                vectors = eigsh(operator, 2, which="LA", v0=start, ncv=30, maxiter=PRODUCTS // 60, tol=1e-8)[
                    1
                ]
            except ArpackNoConvergence:
                raise ConvergenceError(
                    "The spectral order of this chain was not found in reasonable time. Use another order."
                ) from None
    modes = vectors[:, ::-1] / root[:, None]
    # A vector's sign is arbitrary: keep as close to the given order as may be.
    return modes * np.where((np.arange(size) - (size - 1) / 2) @ modes < 0, -1, 1)
