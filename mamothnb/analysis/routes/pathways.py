"""The few routes that carry most of a flux.

The dominant pathway is that whose weakest edge is strongest. It carries the flux of that edge, which is taken
off all its edges before the next is sought (Noé, Schütte, Vanden-Eijnden, Reich and Weikl 2009, PNAS 106,
19011-19016). Flux that only goes round in circles lies on no pathway.
"""

from bisect import bisect_left

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.matrices.base import Edges

#: What is left of an edge is rounding, if it is less than this share of the edge's flux.
USED_UP = 1e-9


def dominant_pathways(fluxes: Edges, source: int, target: int, count: int) -> Edges:
    """The edges of at most so many pathways, each with the flux that those pathways send along it."""
    left = fluxes.probabilities.copy()
    for _ in range(count):
        if not len(route := _widest_route(fluxes, left, source, target)):
            break
        left[route] -= left[route].min()
        left[left < USED_UP * fluxes.probabilities] = 0
    used = left < fluxes.probabilities
    return Edges(fluxes.sources[used], fluxes.targets[used], (fluxes.probabilities - left)[used])


def _widest_route(edges: Edges, widths: Floats, source: int, target: int) -> Positions:
    """The places of its edges, or none. Bisection finds how many of the widest edges it takes."""
    order = np.argsort(-widths, kind="stable")[: np.count_nonzero(widths)]
    size = max(edges.sources.max(initial=source), edges.targets.max(initial=target), source, target) + 1

    def search(count: int) -> tuple[sparse.csr_array, Positions]:
        chosen = order[:count]
        # An entry holds its edge's place plus 1. Older versions of csgraph take only 32-bit indices.
        ends = edges.sources[chosen].astype(np.int32), edges.targets[chosen].astype(np.int32)
        graph = sparse.csr_array((chosen + 1.0, ends), (size, size))
        return graph, csgraph.breadth_first_order(graph, source)[1]

    graph, before = search(
        bisect_left(range(len(order)), True, key=lambda count: search(count)[1][target] >= 0)
    )
    route, state = [], target
    while before[state] >= 0:
        route.append(graph[before[state], state] - 1)
        state = before[state]
    return np.array(route, np.intp)
