"""Which states reach which, from edges that arrive a few at a time and are too many to keep."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import Mask, Positions


class Links:
    """States that reach each other merge into one *part*; only the edges between parts are remembered."""

    def __init__(self, size: int) -> None:
        #: Each state's part, and the edges between parts with a row for each source. Valid after `merge`.
        self.part = np.arange(size, dtype=np.int32)
        self.graph = sparse.csr_array((size, size), dtype=bool)
        self._waiting: list[tuple[Positions, Positions]] = []

    def add(self, sources: Positions, targets: Positions) -> None:
        """Take more edges."""
        tails, heads = self.part[sources], self.part[targets]
        new = tails != heads
        new[1:] &= (tails[1:] != tails[:-1]) | (heads[1:] != heads[:-1])  # most repeat the one before
        self._waiting.append((tails[new], heads[new]))

    @property
    def worth_merging(self) -> bool:
        """Whether enough edges wait to pay for a search of the whole graph."""
        return sum(len(tails) for tails, _ in self._waiting) > self.graph.nnz + len(self.part)

    def merge(self) -> None:
        """Bring `part` and `graph` up to date."""
        known = self.graph.tocoo()
        tails, heads = np.concatenate([(known.row, known.col), *self._waiting], axis=1)
        count, merged = csgraph.connected_components(
            _graph(tails, heads, known.shape[0]), connection="strong"
        )
        tails, heads = merged[tails], merged[heads]
        self.part, self._waiting = merged[self.part], []
        self.graph = _graph(tails[tails != heads], heads[tails != heads], count)

    def edges(self) -> tuple[Positions, Positions]:
        """The edges between parts, each part given as its first state."""
        first, graph = np.unique(self.part, return_index=True)[1], self.graph.tocoo()
        return first[graph.row], first[graph.col]

    def connected(self, roots: Positions, groups: Positions, *, forward: bool) -> Mask:
        """The states that the roots reach, or that reach the roots, without leaving their group."""
        tails, heads = self.edges()
        inside = groups[tails] == groups[heads]
        graph = _graph(self.part[tails[inside]], self.part[heads[inside]], self.graph.shape[0])
        steps = csgraph.dijkstra(graph if forward else graph.T, indices=self.part[roots], min_only=True)
        return np.isfinite(steps)[self.part]

    def linked(self, sources: Positions, targets: Positions) -> Mask:
        """``[target, source]``: whether their parts are one, or have an edge."""
        tails, heads = self.part[sources], self.part[targets]
        return self.graph[tails][:, heads].toarray().T | (heads[:, None] == tails)


def _graph(tails: Positions, heads: Positions, size: int) -> sparse.csr_array:
    ends = tails.astype(np.int32), heads.astype(np.int32)
    return sparse.csr_array((np.ones(len(tails), bool), ends), shape=(size, size))
