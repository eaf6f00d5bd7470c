"""Betweenness: how many most probable paths pass through each state.

A step of probability p has the length -log p. With sigma(s, t) the number of shortest paths from s to t, and
sigma(s, t | v) that of those through v, the betweenness of v is ``sum sigma(s, t | v) / sigma(s, t)``.
The edges on shortest paths from one source form an acyclic graph A, so the counts solve
``(I - A) sigma = e_s``, and the sum over t is one more solve with the transpose. These are the two sweeps of
Brandes (2001), Journal of Mathematical Sociology 25, 163-177, done here for many sources at once.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from mamothnb.analysis.paths import sparse_lengths
from mamothnb.core.arrays import TIE, Floats, Positions
from mamothnb.core.chain import MarkovChain, cached, per_state, require_chain
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress, tracked
from mamothnb.core.runtime import costs

ALTERNATIVE = (
    "Use a smaller chain (a genotype model with N up to 100), or mm.most_probable_path for one pair."
)


def betweenness(chain: MarkovChain) -> pd.Series:
    """For each state, the number of most probable paths between other states that pass through it.

    Tied paths share their count, and the total is not normalised.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.

    Returns
    -------
    pandas.Series
        A number of paths for each state.

    Raises
    ------
    TooLargeError
        If it would take too long. For a dense chain the time grows with the cube of the states.

    See Also
    --------
    most_probable_path : The path between one pair of states.

    References
    ----------
    Brandes (2001), Journal of Mathematical Sociology 25, 163-177.

    Examples
    --------
    >>> mm.betweenness(mm.MarkovChain([[0, 1, 0], [0.5, 0, 0.5], [0, 1, 0]])).tolist()
    [0.0, 2.0, 0.0]
    """
    require_chain(chain)
    return per_state(chain, cached(chain, "betweenness", lambda: _count(chain.matrix)), "betweenness")


def betweenness_seconds(matrix: Matrix) -> float:
    """A rough running time."""
    if matrix.csc is not None:
        return matrix.size * (costs.SEARCH_EDGE * matrix.csc.nnz + costs.SEARCH_STATE * matrix.size)
    return matrix.cost.scan + costs.RELAXATION * matrix.size**3


def _count(matrix: Matrix) -> Floats:
    size, work = matrix.size, f"Betweenness of {matrix.size:,} states"
    require_time(betweenness_seconds(matrix), work, ALTERNATIVE)
    if matrix.csc is not None:
        lengths, distances = sparse_lengths(matrix.csc), None
    else:
        require_memory(40 * size**2, work, ALTERNATIVE)
        lengths, distances = _useful_edges(matrix)
    tails, heads = np.repeat(np.arange(size), np.diff(lengths.indptr)), lengths.indices.astype(np.intp)
    moves = tails != heads
    tails, heads, reduced = tails[moves], heads[moves], lengths.data[moves] - TIE
    total, batch = np.zeros(size), max(20_000 // size, 1)
    for first in tracked(range(0, size, batch), "Counting paths"):
        sources = np.arange(first, min(first + batch, size))
        away = csgraph.dijkstra(lengths, indices=sources) if distances is None else distances[sources]
        # One graph for the batch: a copy of the states for each source, nearest first, with its tight edges.
        order = np.argsort(away, axis=1, kind="stable")
        node = np.argsort(order, axis=1) + size * np.arange(len(sources))[:, None]
        edges = []
        for row, source in enumerate(sources):
            limit = np.where(np.isfinite(away[row]), away[row] * (1 + 1e-14), -np.inf)
            limit[source] = -np.inf
            tight = np.flatnonzero(away[row].take(tails) + reduced <= limit.take(heads))
            edges.append((node[row, tails[tight]], node[row, heads[tight]]))
        roots = node[np.arange(len(sources)), sources]
        earlier, later = np.concatenate(edges, axis=1)
        through = _paths_through(earlier, later, roots, order.size)
        total += np.bincount(order.ravel(), through, size)
    return total


def _useful_edges(matrix: Matrix) -> tuple[sparse.csr_array, Floats]:
    """The edges that no longer route beats, and all distances, with a row for each source."""
    size = matrix.size
    lengths = np.maximum(-matrix.log_block(None, np.arange(size)).T, 0)
    distances = lengths.copy()
    np.fill_diagonal(distances, 0)
    rows = max(50_000 // size, 1)
    # Floyd and Warshall; SciPy's cannot be interrupted, and would drop the edges of length 0.
    with progress("Finding all distances", size) as advance:
        for pivots in np.array_split(np.arange(size), -(-size // rows)):
            own = pivots[0]
            # The pivots' own rows go first, so that every other strip can take them all while it is in cache.
            for start in (own, *range(0, size, rows)):
                strip = distances[start : start + rows]
                for via in pivots:
                    np.minimum(strip, strip[:, via, None] + distances[via], out=strip)
            advance(len(pivots))
    tails, heads = np.nonzero(np.isfinite(lengths) & (lengths <= distances * (1 + 1e-14) + TIE))
    starts = np.searchsorted(tails, np.arange(size + 1))
    return sparse.csr_array((lengths[tails, heads], heads, starts), shape=lengths.shape), distances


def _paths_through(tails: Positions, heads: Positions, roots: Positions, size: int) -> Floats:
    """For each node, the share of the paths from its root to every other node that pass through it."""
    tails, heads, original = _unroll_cycles(tails, heads, size)
    nodes = len(original)
    step = sparse.csc_array((np.ones(len(tails)), (heads, tails)), shape=(nodes, nodes))
    system = sparse.csc_array(sparse.identity(nodes)) - step
    factors = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
    paths = factors.solve(np.bincount(roots, minlength=nodes).astype(float))
    all_paths = np.bincount(original, paths)[original]
    onward = step.T @ factors.solve(np.divide(1, all_paths, out=np.zeros(nodes), where=paths > 0), trans="T")
    through = np.bincount(original, paths * onward)
    through[roots] = 0
    return through


def _unroll_cycles(tails: Positions, heads: Positions, size: int) -> tuple[Positions, Positions, Positions]:
    """Replace each cycle of certain steps by one open copy per entrance, so that no path repeats a state.

    A state has at most one certain step, so these cycles are simple. Also gives each node's original.
    """
    graph = sparse.csr_array((np.ones(len(tails)), (tails, heads)), shape=(size, size))
    count, cycle = csgraph.connected_components(graph, connection="strong")
    if count == size:
        return tails, heads, np.arange(size)
    around = cycle[tails] == cycle[heads]
    following = dict(zip(tails[around].tolist(), heads[around].tolist(), strict=True))
    original, added = list(range(size)), []
    for entrance in following.keys() & set(heads[~around].tolist()):
        last, state = entrance, following[entrance]
        while state != entrance:
            copy = len(original)
            original.append(state)
            exits = graph.indices[graph.indptr[state] : graph.indptr[state + 1]]
            added += [(last, copy), *((copy, head) for head in exits if cycle[head] != cycle[state])]
            last, state = copy, following[state]
    more_tails, more_heads = np.array(added).T
    return np.append(tails[~around], more_tails), np.append(heads[~around], more_heads), np.array(original)
