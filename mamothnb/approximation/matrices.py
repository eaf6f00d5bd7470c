"""The two forms of a sparsified matrix: stored, and computed on demand."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor

import numpy as np
from scipy import sparse

from mamothnb.approximation.columns import ColumnSource, Piece, Sparsifier
from mamothnb.approximation.connectivity import entries_to_restore
from mamothnb.approximation.workers import pieces_from
from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.limits import NEGLIGIBLE_BYTES, fits, require_memory
from mamothnb.core.matrices.base import Matrix, Preconditioner
from mamothnb.core.matrices.stored import SparseMatrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import progress, tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded

#: With more entries than this in a column, elimination fills in at once.
KRYLOV_ENTRIES = 30


def stickiest_first(matrix: Matrix) -> list[Positions]:
    """The tiles in the order that shows soonest, and with least memory, that the classes are whole."""
    staying = matrix.diagonal()
    return sorted(matrix.locality.tiles(), key=lambda tile: -staying[tile].max())


def estimated_bytes(sparsifier: Sparsifier) -> float:
    """The size of the stored result, from a sample of columns; or a bound, if even that is negligible."""
    if fits(2 * (bound := 12 * sparsifier.matrix.size**2)) and bound < NEGLIGIBLE_BYTES:
        return bound
    s = np.array([sparsifier.s])
    cuts = (sparsifier.cut(one, s) for one in sparsifier.sample(32)[:, None])
    kept = [np.count_nonzero((falling >= lowest) & (falling > 0)) + 1 for _, falling, lowest in cuts]
    return 12 * float(np.mean(kept)) * sparsifier.matrix.size


def joined(pieces: list[Piece], size: int) -> sparse.csc_array:
    """One array from the pieces, which are used up. A later piece replaces an earlier one's columns."""
    counts, owner = np.zeros(size, np.int64), np.zeros(size, np.intp)
    for number, piece in enumerate(pieces):
        counts[piece.sources], owner[piece.sources] = piece.counts, number
    starts = np.concatenate([[0], np.cumsum(counts)], dtype=np.int32 if counts.sum() < 2**31 else np.int64)
    values, rows = np.empty(starts[-1]), np.empty(starts[-1], starts.dtype)
    while pieces:
        piece, end = pieces.pop(), 0
        for source, count in zip(piece.sources.tolist(), piece.counts.tolist(), strict=True):
            end += count
            if owner[source] == len(pieces):
                place = slice(starts[source], starts[source + 1])
                values[place], rows[place] = piece.values[end - count : end], piece.rows[end - count : end]
    return sparse.csc_array((values, rows, starts), shape=(size, size))


def kept_entries(source: ColumnSource, executor: Executor | None) -> sparse.csc_array:
    """All columns, with the entries restored that the classes and periods need."""
    tiles, pieces = stickiest_first(source.matrix), []
    with progress("Sparsifying", len(tiles)) as advance:
        for piece in pieces_from(executor, source, tiles):
            pieces.append(piece)
            advance()
    restored = entries_to_restore(source, lambda: iter(pieces))
    changed = np.diff(restored.indptr) > 0
    again = [tile[changed[tile]] for tile in tiles if changed[tile].any()]
    pieces += [source.piece(sources, restored) for sources in tracked(again, "Restoring entries")]
    return joined(pieces, source.matrix.size)


class KeptSupport(Support):
    """The original's classes and periods; the graph itself is made only for questions that need it."""

    def __init__(self, original: Support, graph: Callable[[], sparse.csc_array]) -> None:
        self.size, self.group, self._make_graph = original.size, np.arange(original.size), graph
        self._known = original.components, original.periods

    @lazy
    def components(self) -> tuple[Integers, Mask]:
        return self._known[0]

    @lazy
    def periods(self) -> list[int]:
        return self._known[1]

    @lazy
    def reach(self) -> sparse.csr_array:
        return self._make_graph().T


class StoredApproximation(SparseMatrix):
    """A sparse matrix that borrows what the original knows of its shape."""

    def __init__(self, array: sparse.csc_array, original: Matrix) -> None:
        super().__init__(array, prefers_krylov=array.nnz > KRYLOV_ENTRIES * original.size)
        # A stored original is not held on to: the point is to be rid of it.
        self._guide = original if original.portable else None
        self._support = KeptSupport(original.support, self.csc.tocsc)

    @lazy
    def support(self) -> Support:
        return self._support

    def sticky(self) -> Positions:
        return super().sticky() if self._guide is None else self._guide.sticky()

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        return None if self._guide is None else self._guide.preconditioner(active)


class VirtualApproximation(Matrix):
    """Cuts the original's columns again whenever they are needed."""

    def __init__(self, sparsifier: Sparsifier) -> None:
        self.sparsifier, self.original = sparsifier, sparsifier.matrix
        self.size, self.user_function = self.original.size, self.original.user_function
        self.portable = self.original.portable and sparsifier.coordinates is None
        self._seconds = sparsifier.seconds()

    @property
    def cost(self) -> Cost:
        original = self.original.cost
        scan = self._seconds + original.entry * self.size**2 / 4
        # The density is counted in one pass, which may first need another to check the classes.
        return Cost(costs.STORED_ENTRY, scan, self._seconds, scan, 2 * self._seconds, original.prefers_krylov)

    @lazy
    def _reader(self) -> Sparsifier:
        return self.sparsifier.for_pass()

    @lazy
    def _tiles(self) -> list[Positions]:
        return stickiest_first(self.original)

    @lazy
    def _tile_of(self) -> Integers:
        numbers = np.empty(self.size, np.intp)
        numbers[np.concatenate(self._tiles)] = np.repeat(
            np.arange(len(self._tiles)), list(map(len, self._tiles))
        )
        return numbers

    @lazy
    def _restored(self) -> sparse.csc_array:
        reader = self._reader
        with single_threaded():
            return entries_to_restore(
                reader,
                lambda: map(reader.piece, tracked(self._tiles, "Checking the classes")),
            )

    def _pieces(self, sources: Positions) -> Iterator[Piece]:
        """The columns of these distinct states, tile by tile."""
        restored = self._restored if self._restored.nnz else None
        sources = sources[np.argsort(self._tile_of[sources], kind="stable")]
        parts = np.split(sources, np.flatnonzero(np.diff(self._tile_of[sources])) + 1) if len(sources) else []
        for part in tracked(parts, "Sparsifying"):
            with single_threaded():
                piece = self._reader.piece(part, restored)
            yield piece

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        distinct, again = np.unique(sources, return_inverse=True)
        result = np.empty((len(distinct), self.size if targets is None else len(targets)))
        for piece in self._pieces(distinct):
            columns = piece.to_scipy(self.size)
            chosen = columns if targets is None else columns[targets]
            result[distinct.searchsorted(piece.sources)] = chosen.toarray().T
        return result[again].T

    def forward(self, vector: Floats) -> Floats:
        result = np.zeros(self.size)
        for piece in self._pieces(np.flatnonzero(vector)):
            result += piece.to_scipy(self.size) @ vector[piece.sources]
        return result

    def backward(self, vector: Floats) -> Floats:
        result = np.empty(self.size)
        for piece in self._pieces(np.arange(self.size)):
            result[piece.sources] = piece.to_scipy(self.size).T @ vector
        return result

    def sparse(self) -> sparse.csc_array:
        require_memory(2 * estimated_bytes(self.sparsifier), "Storing this sparse matrix", "Use a lower s.")
        return joined(list(self._pieces(np.arange(self.size))), self.size)

    @lazy
    def support(self) -> Support:
        return KeptSupport(self.original.support, self.sparse)

    @lazy
    def _count(self) -> int:
        return sum(len(piece.values) for piece in self._pieces(np.arange(self.size)))

    def density(self) -> float:
        return self._count / self.size**2

    def sticky(self) -> Positions:
        return self.original.sticky()

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        return self.original.preconditioner(active)
