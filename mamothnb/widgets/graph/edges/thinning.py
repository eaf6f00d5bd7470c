"""Cutting a set of edges down to as many as a picture can show, fairly among the states."""

from dataclasses import dataclass

import numpy as np

from mamothnb.core.arrays import TIE, Integers, Mask
from mamothnb.core.matrices.base import Edges, Matrix

#: Of a larger set only each source's most probable edges are held, about this many in all.
HELD_EDGES = 300_000
GOLDEN_RATIO = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class EdgeSet:
    """The edges that are held, and the degrees of the whole set."""

    edges: Edges
    #: How many edges from the same source are more probable. Tied edges share a rank.
    ranks: Integers
    in_degree: Integers
    out_degree: Integers

    @property
    def count(self) -> int:
        """The number of edges, held or not."""
        return int(self.out_degree.sum())

    def thinned(self, states: Mask, most: int) -> tuple[Edges, bool]:
        """At most so many of the edges that leave these states, and whether some of the states get none.

        Whole ranks are taken for as long as they fit, so that twin states keep twin edges.
        """
        chosen = np.flatnonzero(states[self.edges.sources])
        ranks = self.ranks[chosen]
        whole = int(np.searchsorted(np.cumsum(np.bincount(ranks)), most, side="right"))
        chosen = chosen[ranks < max(whole, 1)]
        sampled = len(chosen) > most
        if sampled:
            # These turns spread more evenly than random ones, and stay the same during a zoom.
            turns = chosen * GOLDEN_RATIO
            chosen = np.sort(chosen[np.argpartition(turns - np.floor(turns), most)[:most]])
        return subset(self.edges, chosen), sampled


def subset(edges: Edges, chosen: Mask) -> Edges:
    """The edges at these places, or where the mask is true."""
    return Edges(*(array[chosen] for array in edges))


def edge_set(edges: Edges, size: int) -> EdgeSet:
    """These edges among `size` states, ranked."""
    edges = subset(edges, np.lexsort((-edges.probabilities, edges.sources)))
    sources, targets, values = edges
    places, first = np.arange(len(sources)), np.diff(sources, prepend=-1) != 0
    lower = first | (values < (1 - TIE) * np.roll(values, 1))
    ranks = np.maximum.accumulate(places * lower) - np.maximum.accumulate(places * first)
    return EdgeSet(edges, ranks, np.bincount(targets, minlength=size), np.bincount(sources, minlength=size))


def edge_set_above(matrix: Matrix, threshold: float) -> EdgeSet:
    """The edges of `Matrix.above`, without ever listing them all."""
    size = matrix.size
    held = max(HELD_EDGES // size, 1)
    if held >= size or matrix.csc is not None:
        return edge_set(matrix.above(threshold), size)
    in_degree, out_degree = np.zeros((2, size), np.int64)
    found = []
    for part, columns in matrix.column_blocks("Finding edges"):
        passes = (columns >= (1 - TIE) * threshold) & (columns > 0)
        in_degree += passes.sum(axis=1)
        out_degree[part] = passes.sum(axis=0)
        rows = np.flatnonzero(passes.any(axis=1))
        if len(rows) > held:
            rows = rows[np.argpartition(-columns[rows].T, held)[:, :held]]
        targets, places = np.broadcast_arrays(rows, np.arange(len(part))[:, None])
        kept = passes[targets, places]
        found.append((part[places[kept]], targets[kept], columns[targets[kept], places[kept]]))
    ranked = edge_set(Edges(*map(np.concatenate, zip(*found, strict=True))), size)
    return EdgeSet(ranked.edges, ranked.ranks, in_degree, out_degree)
