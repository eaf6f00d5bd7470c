"""Edges as the networkx graphs that users get."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Edges
from mamothnb.core.progress import tracked
from mamothnb.core.states import StateSpace

if TYPE_CHECKING:
    import networkx as nx

NODE_BYTES, EDGE_BYTES = 700, 350


def require_graph(nodes: int, edges: int) -> None:
    """Refuse a graph that would not fit."""
    require_memory(
        NODE_BYTES * nodes + EDGE_BYTES * edges,
        f"A networkx graph of {nodes:,} states and {edges:,} edges",
        "Take fewer edges: mm.most_probable_neighbors, or mm.edges_above with a higher threshold.",
    )


def to_digraph(space: StateSpace, edges: Edges) -> nx.DiGraph:
    """A graph of all states, with these edges."""
    import networkx as nx  # slow to import, and most work never needs it

    require_graph(space.size, len(edges.sources))
    labels = space.labels(np.arange(space.size))
    graph = nx.DiGraph()
    graph.add_nodes_from(labels)
    for start in tracked(range(0, len(edges.sources), 20_000), "Building the graph"):
        part = zip(*(array[start : start + 20_000].tolist() for array in edges), strict=True)
        graph.add_edges_from((labels[j], labels[i], {"probability": p}) for j, i, p in part)
    return graph
