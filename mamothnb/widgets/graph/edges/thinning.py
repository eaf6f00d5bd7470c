"""Cutting a set of edges down to as many as a picture can show, fairly and without cutting it apart."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import TIE, Floats, Integers, Mask, Positions
from mamothnb.core.matrices.base import Edges, Matrix
from mamothnb.widgets.graph.edges.links import links, parts

#: Of a larger set only each source's most probable edges are held, about this many in all.
HELD_EDGES = 300_000
GOLDEN_RATIO = (1 + 5**0.5) / 2


class Thinned(NamedTuple):
    """The edges that are drawn."""

    edges: Edges
    #: How many of them are there only because they connect.
    links: int = 0
    #: Whether some states get none.
    sampled: bool = False


@dataclass(frozen=True)
class EdgeSet:
    """The edges that are held, and the degrees of the whole set."""

    edges: Edges
    #: How many edges from the same source are more probable. Tied edges share a rank.
    ranks: Integers
    in_degree: Integers
    out_degree: Integers
    _links: dict[tuple[int, bool], Mask] = field(default_factory=dict)

    @property
    def count(self) -> int:
        """The number of edges, held or not."""
        return int(self.out_degree.sum())

    def thinned(self, states: Mask, wanted: int, most: int, *, both_ways: bool) -> Thinned:
        """The edges that leave these states: the `wanted` most probable, and their `links`, up to `most`.

        Whole ranks are taken for as long as they fit, so that twin states keep twin edges.
        """
        leaving = np.flatnonzero(states[self.edges.sources])
        ranks = self.ranks[leaving]
        deepest = int(np.searchsorted(np.cumsum(np.bincount(ranks)), wanted, side="right"))
        for depth in range(max(deepest, 1), 0, -1):
            chosen, joining = leaving[ranks < depth], leaving[self._links_of(depth, both_ways)[leaving]]
            if len(chosen) + len(joining) <= most:
                return Thinned(subset(self.edges, np.sort(np.r_[chosen, joining])), len(joining))
        # The least probable links are those that hold the largest parts together.
        joining = joining[np.argsort(self.edges.probabilities[joining], kind="stable")]
        joining = joining[: max(wanted - len(chosen), wanted // 4)]
        count = wanted - len(joining)
        if sampled := len(chosen) > count:
            # These turns spread more evenly than random ones, and stay the same during a zoom.
            turns = chosen * GOLDEN_RATIO
            chosen = chosen[np.argpartition(turns - np.floor(turns), count)[:count]]
        return Thinned(subset(self.edges, np.sort(np.r_[chosen, joining])), len(joining), sampled)

    def _links_of(self, depth: int, both_ways: bool) -> Mask:
        """The links that so many ranks need. They are those of the whole set, and so stay during a zoom."""
        if (depth, both_ways) not in self._links:
            drawn, size = self.ranks < depth, len(self.out_degree)
            found = ~drawn if drawn.all() else links(self.edges, drawn, size, both_ways=both_ways)
            self._links[depth, both_ways] = found
        return self._links[depth, both_ways]


def subset(edges: Edges, chosen: Mask | Positions) -> Edges:
    """The edges at these places, or where the mask is true."""
    return Edges(*(array[chosen] for array in edges))


def joined(sets: list[Edges]) -> Edges:
    """The edges of all these sets."""
    return Edges(*map(np.concatenate, zip(*sets, strict=True)))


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
        passes = _passes(columns, threshold)
        in_degree += passes.sum(axis=1)
        out_degree[part] = passes.sum(axis=0)
        rows = np.flatnonzero(passes.any(axis=1))
        if len(rows) > held:
            rows = rows[np.argpartition(-columns[rows].T, held)[:, :held]]
        targets, places = np.broadcast_arrays(rows, np.arange(len(part))[:, None])
        kept = passes[targets, places]
        found.append(Edges(part[places[kept]], targets[kept], columns[targets[kept], places[kept]]))
    ranked = edge_set(_with_crossings(joined(found), matrix, threshold, out_degree > held), size)
    return EdgeSet(ranked.edges, ranked.ranks, in_degree, out_degree)


def _with_crossings(edges: Edges, matrix: Matrix, threshold: float, incomplete: Mask) -> Edges:
    """While the edges fall into parts, add each state's likeliest edge out of its part, as Borůvka did."""
    while incomplete.any() and (part_of := parts(edges, matrix.size)).any():
        found = [edges]
        for sources, columns in matrix.column_blocks("Finding what connects", np.flatnonzero(incomplete)):
            columns[part_of[:, None] == part_of[sources]] = 0
            best = Edges(sources, columns.argmax(axis=0), columns.max(axis=0))
            incomplete[sources] = _passes(best.probabilities, threshold)
            found.append(subset(best, incomplete[sources]))
        edges = joined(found)
    return edges


def _passes(probabilities: Floats, threshold: float) -> Mask:
    return (probabilities >= (1 - TIE) * threshold) & (probabilities > 0)
