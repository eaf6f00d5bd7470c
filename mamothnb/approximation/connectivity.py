"""Putting back the most probable dropped entries, until the classes and periods are the original's.

Cutting can split a class, close one that had an exit, or lengthen a period. Each fault is mended with the
largest entries that help, one for each part of a class in each round.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from mamothnb.approximation.columns import ColumnSource, Piece
from mamothnb.approximation.condensation import Links
from mamothnb.approximation.threshold import protected_rows
from mamothnb.core.arrays import BLOCK_ENTRIES, Integers, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked

#: Takes sources and targets, and tells for each ``[target, source]`` whether that entry would help.
Helps = Callable[[Positions, Positions], Mask]


def entries_to_restore(sparsifier: ColumnSource, pieces: Callable[[], Iterator[Piece]]) -> sparse.csc_array:
    """The places of the entries to keep after all. `pieces` goes through the columns as they were cut."""
    repair = _Repair(sparsifier.matrix)
    if not repair.gather(sparsifier.method, pieces()):
        repair.join_classes(forward=False)
        repair.join_classes(forward=True)
        repair.open_exits()
    repair.shorten_periods(pieces)
    return repair.restored()


class _Repair:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix, self.support, self.links = matrix, matrix.support, Links(matrix.size)
        self.classes = np.unique(self.support.classes, return_inverse=True)[1]
        self._found = [np.empty((2, 0), np.intp)]

    def restored(self) -> sparse.csc_array:
        sources, targets = np.concatenate(self._found, axis=1)
        return sparse.csc_array((np.ones(len(sources), bool), (targets, sources)), (self.matrix.size,) * 2)

    def gather(self, method: str, pieces: Iterator[Piece]) -> bool:
        """Look at the kept entries; True as soon as they show that the classes are whole."""
        size = self.matrix.size
        targets = protected_rows(np.arange(size), size, method)
        sources, targets = np.repeat(np.arange(size), targets.shape[1]), targets.ravel()
        positive = self.matrix.entries(targets, sources) > 0
        self.links.add(sources[positive], targets[positive])
        if self._is_whole():
            return True
        for done, piece in enumerate(pieces, start=1):
            self.links.add(np.repeat(piece.sources, piece.counts), piece.rows)
            if (self.links.worth_merging or done % 64 == 0) and self._is_whole():
                return True
        return self._is_whole()

    def _is_whole(self) -> bool:
        self.links.merge()
        return self.links.graph.shape[0] == self.classes.max() + 1 and not self._shut_in().any()

    def _shut_in(self) -> Mask:
        """The states of transient classes that have lost every exit."""
        tails, heads = (self.classes[ends] for ends in self.links.edges())
        return ~self.support.recurrent & ~np.isin(self.classes, tails[tails != heads])

    def _same_class(self, sources: Positions, targets: Positions) -> Mask:
        return self.classes[targets, None] == self.classes[sources]

    def join_classes(self, *, forward: bool) -> None:
        """Make the largest part of each class reach all the others, or else be reached by them."""
        links = self.links
        order = np.lexsort([-np.bincount(links.part)[links.part], self.classes])
        roots = order[np.unique(self.classes[order], return_index=True)[1]]

        def new_link(sources: Positions, targets: Positions) -> Mask:
            return self._same_class(sources, targets) & ~links.linked(sources, targets)

        while not (joined := links.connected(roots, self.classes, forward=forward)).all():
            tails, heads = (joined, ~joined) if forward else (~joined, joined)
            found = self._best(tails, heads, self._same_class, links.part, by_target=forward)
            # Parts with no direct way take any new one, or a long path would need a round for each step.
            remote = ~joined & ~np.isin(links.part, links.part[found[int(forward)]])
            tails, heads = (~joined, remote) if forward else (remote, ~joined)
            more = self._best(tails, heads, new_link, links.part, by_target=forward)
            self._restore(np.hstack([found, more]))

    def open_exits(self) -> None:
        """Give each transient class a way out."""
        if (shut_in := self._shut_in()).any():
            everywhere = np.ones_like(shut_in)
            self._restore(
                self._best(shut_in, everywhere, lambda *ends: ~self._same_class(*ends), self.classes)
            )

    def shorten_periods(self, pieces: Callable[[], Iterator[Piece]]) -> None:
        """The diagonal is always kept, so only classes in which no state can stay are at risk."""
        size, staying = self.matrix.size, self.matrix.diagonal() > 0
        if np.isin(self.classes[self.support.recurrent], self.classes[staying]).all():
            return
        kept = [(piece.rows, np.repeat(piece.sources, piece.counts)) for piece in pieces()]
        targets, sources = np.concatenate(kept, axis=1)
        pattern = sparse.csc_array((np.ones(len(sources), bool), (targets, sources)), (size, size))
        while (
            now := Support(np.arange(size), (pattern + self.restored()).T)
        ).periods != self.support.periods:
            cycle = np.ones(size, np.int64)
            for members, period, right in zip(
                now.closed_classes, now.periods, self.support.periods, strict=True
            ):
                cycle[members] = period if period != right else 1

            def out_of_step(
                sources: Positions, targets: Positions, now: Support = now, cycle: Integers = cycle
            ) -> Mask:
                return (now.depths[sources] + 1 - now.depths[targets, None]) % cycle[sources] != 0

            self._restore(self._best(cycle > 1, cycle > 1, out_of_step, self.classes))

    def _restore(self, found: Positions) -> None:
        if not found.size:
            raise ConvergenceError(
                "The transitions that hold this chain together are too improbable for a float, so no sparse "
                "matrix can keep its classes. Work with the chain as it is."
            )
        self._found.append(found)
        self.links.add(*found)
        self.links.merge()

    def _best(
        self, sources: Mask, targets: Mask, helps: Helps, groups: Integers, *, by_target: bool = False
    ) -> Positions:
        """For each group of sources (or of targets), its largest entry that helps: sources over targets."""
        if not sources.any() or not targets.any():
            return np.empty((2, 0), np.intp)
        best, partner = np.full(self.matrix.size, -np.inf), np.zeros(self.matrix.size, np.intp)
        for columns in tracked(self._batches(sources, int(targets.sum())), "Keeping the classes whole"):
            rows = self.matrix.locality.window(columns, 0)[0]
            rows = rows[targets[rows]]
            if not len(rows):
                continue
            logs = np.where(helps(columns, rows), self.matrix.log_block(rows, columns), -np.inf)
            own, others, logs = (rows, columns, logs) if by_target else (columns, rows, logs.T)
            largest = logs.max(axis=1)
            better = np.flatnonzero(largest > best[own])
            best[own[better]], partner[own[better]] = largest[better], others[logs[better].argmax(axis=1)]
        order = np.argsort(-best, kind="stable")[: np.isfinite(best).sum()]
        chosen = order[np.unique(groups[order], return_index=True)[1]]
        return np.array([partner[chosen], chosen] if by_target else [chosen, partner[chosen]])

    def _batches(self, sources: Mask, rows: int) -> list[Positions]:
        if self.matrix.csc is not None:
            return [tile[sources[tile]] for tile in self.matrix.locality.tiles() if sources[tile].any()]
        chosen = np.flatnonzero(sources)
        width = int(np.clip(4 * BLOCK_ENTRIES // rows, 16, 256))
        return np.array_split(chosen, -(-len(chosen) // width))
