"""The few improbable edges without which a thinned network would seem to fall apart."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.matrices.base import Edges

#: The length of an edge that is drawn anyway. All others are at least 1 long.
FREE = 1e-3


def links(edges: Edges, drawn: Mask, size: int, *, both_ways: bool) -> Mask:
    """Which edges to draw as well, so that the drawn ones connect the states that all of them connect.

    They come from a maximum spanning forest. With `both_ways`, states that reach each other still do, through
    trees of probable paths to and from one of them; and a class that can be left keeps its likeliest exit.
    """
    # With so high a power, a path is about as long as its rarest step.
    lengths = 1 + np.log(edges.probabilities) ** 4
    sources, targets, kept = edges.sources, edges.targets, drawn.copy()

    def graph(chosen: Mask) -> sparse.csr_array:
        return _graph(sources[chosen], targets[chosen], np.where(kept, FREE, lengths)[chosen], size)

    def keep(starts: Positions, ends: Positions) -> None:
        kept[np.isin(sources.astype(np.int64) * size + targets, starts.astype(np.int64) * size + ends)] = True

    moves = sources != targets
    if both_ways:
        classes = parts(edges, size, "strong")
        within, roots = classes[sources] == classes[targets], np.unique(classes, return_index=True)[1]
        keep(*_tree(graph(moves & within), roots))
        keep(*_tree(graph(moves & within).T.tocsr(), roots)[::-1])
        exits = np.flatnonzero(~within)
        exits = exits[np.lexsort((lengths[exits], ~kept[exits]))]
        kept[exits[np.unique(classes[sources[exits]], return_index=True)[1]]] = True
    pieces = csgraph.connected_components(graph(kept), directed=False)[1]
    if (crossing := pieces[sources] != pieces[targets]).any():
        forest = csgraph.minimum_spanning_tree(graph(moves & (kept | crossing))).tocoo()
        keep(forest.row, forest.col)
    return kept & ~drawn


def parts(edges: Edges, size: int, connection: str = "weak") -> Integers:
    """For each state, the number of its connected component."""
    graph = _graph(edges.sources, edges.targets, np.ones(len(edges.sources)), size)
    return csgraph.connected_components(graph, connection=connection)[1]


def _tree(graph: sparse.csr_array, roots: Positions) -> tuple[Positions, Positions]:
    """The starts and ends of the edges on the shortest paths from the roots."""
    before = csgraph.dijkstra(graph, indices=roots, min_only=True, return_predecessors=True)[1]
    reached = np.flatnonzero(before >= 0)
    return before[reached], reached


def _graph(sources: Positions, targets: Positions, lengths: Floats, size: int) -> sparse.csr_array:
    # Older versions of csgraph take only 32-bit indices.
    return sparse.csr_array((lengths, (sources.astype(np.int32), targets.astype(np.int32))), (size, size))
