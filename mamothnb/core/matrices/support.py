"""Which transitions are possible, whatever their probability: classes, periods and reachability."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.limits import require_memory
from mamothnb.core.runtime.lazy import lazy


class Support:
    """The graph of possible transitions, stored once for all states with the same destinations.

    State j belongs to `group[j]`, and row g of `reach` lists where group g can go. A chain with no zeros
    is one group, so half a million states take half a million edges, not their square. Searches run on the
    two-layer graph state -> group -> state.
    """

    def __init__(self, group: Integers, reach: sparse.csr_array) -> None:
        self.group, self.reach = group, reach
        self.size = len(group)

    @classmethod
    def of_columns(cls, size: int, blocks: Iterable[tuple[Positions, Floats]]) -> "Support":
        """From all of a matrix's columns, a block at a time, each with its sources."""
        patterns: dict[bytes, int] = {}
        group, destinations, count = np.empty(size, np.intp), [], 0
        for part, columns in blocks:
            for source, possible in zip(part, columns.T > 0, strict=True):
                pattern = np.packbits(possible).tobytes()
                if pattern not in patterns:
                    patterns[pattern] = len(patterns)
                    destinations.append(np.flatnonzero(possible).astype(np.int32))
                    count += len(destinations[-1]) + size // 32
                group[source] = patterns[pattern]
            require_memory(8 * count, "The graph of possible transitions", "Use a smaller chain.")
        starts = np.cumsum([0, *map(len, destinations)])
        reach = (np.ones(starts[-1], bool), np.concatenate(destinations), starts)
        return cls(group, sparse.csr_array(reach, shape=(len(patterns), size)))

    @property
    def count(self) -> int:
        """The number of possible transitions."""
        return int(np.diff(self.reach.indptr)[self.group].sum(dtype=np.int64))

    def _graph(self, stop: Mask | None = None) -> sparse.csr_array:
        """The two-layer graph, in which the states of `stop` lead nowhere."""
        moving = np.ones(self.size, bool) if stop is None else ~stop
        nodes, edges = self.size + self.reach.shape[0], int(moving.sum())
        kind = np.int32 if edges + self.reach.nnz < 2**31 else np.int64
        starts = np.concatenate([[0], np.cumsum(moving), edges + self.reach.indptr[1:]], dtype=kind)
        ends = np.concatenate([self.size + self.group[moving], self.reach.indices], dtype=kind)
        # The searches ignore the weights, so these take no memory.
        return sparse.csr_array((np.broadcast_to(1.0, ends.shape), ends, starts), shape=(nodes, nodes))

    def reachable_from(self, starts: Mask, stop: Mask | None = None) -> Mask:
        """The starts, and the states they lead to without going on from a state of `stop`."""
        return self._search(self._graph(stop), starts)

    def leading_to(self, targets: Mask, stop: Mask | None = None) -> Mask:
        """The targets, and the states that lead to them without going on from a state of `stop`."""
        return self._search(self._graph(stop).T.tocsr(), targets)

    def _search(self, graph: sparse.csr_array, starts: Mask) -> Mask:
        # One more node, with an edge to every start, makes this a single search.
        root = graph.shape[0]
        ends = np.concatenate([graph.indices, np.flatnonzero(starts)], dtype=graph.indices.dtype)
        pointers = np.append(graph.indptr, len(ends)).astype(ends.dtype)
        rooted = sparse.csr_array((np.broadcast_to(1.0, ends.shape), ends, pointers), shape=(root + 1,) * 2)
        found = np.zeros(root + 1, bool)
        found[csgraph.breadth_first_order(rooted, root, return_predecessors=False)] = True
        return found[: self.size]

    @lazy
    def components(self) -> tuple[Integers, Mask]:
        """`classes` and `recurrent`, which one search finds together."""
        graph = self._graph()
        count, label = csgraph.connected_components(graph, connection="strong")
        closed = np.ones(count, bool)
        if count > 1:
            # Every node has an edge, so no stretch of reduceat is empty.
            ends, starts = label[graph.indices], graph.indptr[:-1]
            leaves = (np.minimum.reduceat(ends, starts) != label) | (
                np.maximum.reduceat(ends, starts) != label
            )
            closed[label[leaves]] = False
        return label[: self.size], closed[label[: self.size]]

    @property
    def classes(self) -> Integers:
        """A number for each state, shared by those that can reach each other."""
        return self.components[0]

    @property
    def recurrent(self) -> Mask:
        """The states of classes that cannot be left."""
        return self.components[1]

    @lazy
    def closed_classes(self) -> list[Positions]:
        """The classes that cannot be left, in the order of their first states."""
        members = np.flatnonzero(self.recurrent)
        members = members[np.argsort(self.classes[members], kind="stable")]
        parts = np.split(members, np.flatnonzero(np.diff(self.classes[members])) + 1)
        return sorted(parts, key=lambda part: part[0])

    @property
    def absorbing(self) -> Positions:
        """The states that cannot be left."""
        return np.array([part[0] for part in self.closed_classes if len(part) == 1], dtype=np.intp)

    @lazy
    def depths(self) -> Integers:
        """For each recurrent state, the fewest steps to it from the first state of its class."""
        roots = [part[0] for part in self.closed_classes]
        distance = csgraph.dijkstra(self._graph(), indices=roots, unweighted=True, min_only=True)
        return np.where(self.recurrent, distance[: self.size], 0).astype(np.int64) // 2

    @lazy
    def periods(self) -> list[int]:
        """The period of each closed class: the common divisor of how far its edges jump in depth."""
        ends, starts = self.depths[self.reach.indices], self.reach.indptr[:-1]
        first = ends[starts]
        within = np.gcd.reduceat(ends - np.repeat(first, np.diff(self.reach.indptr)), starts)
        jump = np.gcd(self.depths + 1 - first[self.group], within[self.group])
        return [int(np.gcd.reduce(jump[part])) for part in self.closed_classes]
