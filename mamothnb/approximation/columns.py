"""Sparsifying a few columns at a time, looking only at the rows that hold their mass."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from mamothnb.approximation.moments import column_moments, tilt
from mamothnb.approximation.threshold import lowest_kept, protected_rows, ranked
from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import SMALLER, Matrix
from mamothnb.core.model import Model
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy

#: A kept entry is never less, so that underflow cannot undo the classes.
SMALLEST = 1e-305


class Window(NamedTuple):
    """Some rows of some columns: ``values[column, row]``. `protected` are the places that stay anyhow."""

    sources: Positions
    rows: Positions
    values: Floats
    protected: tuple[Positions, Positions]


class Piece(NamedTuple):
    """Finished sparse columns, one after another."""

    sources: Positions
    counts: Integers
    rows: Positions
    values: Floats

    def to_scipy(self, size: int) -> sparse.csc_array:
        """The columns side by side."""
        starts = np.concatenate([[0], np.cumsum(self.counts)], dtype=self.rows.dtype)
        return sparse.csc_array((self.values, self.rows, starts), shape=(size, len(self.sources)))


class ColumnSource(Protocol):
    """Whatever gives a matrix's sparse columns a few at a time."""

    @property
    def matrix(self) -> Matrix: ...

    @property
    def method(self) -> str: ...

    def piece(self, sources: Positions, restored: sparse.csc_array | None = None) -> Piece: ...


@dataclass(frozen=True)
class Sparsifier:
    """One method and one s, applied to a matrix."""

    matrix: Matrix
    s: float
    method: str
    model: Model | None = None
    #: The user's coordinates, in place of the model's.
    coordinates: Floats | None = None

    @lazy
    def points(self) -> Floats | None:
        """The coordinates whose moments are kept, if any are."""
        if self.method != "moments" or self.model is None or self.coordinates is not None:
            return self.coordinates
        return self.model.coordinates()

    def known_moments(self, sources: Positions) -> tuple[Floats, Floats] | None:
        """The moments to keep, where a formula gives them."""
        return (
            self.matrix.locality.moments(sources)
            if self.method == "moments" and self.coordinates is None
            else None
        )

    def _first_level(self, sources: Positions) -> float:
        """A guess at the smallest kept entry; 0 if whole columns are needed."""
        whole = self.method == "moments" and self.known_moments(sources) is None
        return 0.0 if whole else (1 - self.s) / (4 * self.matrix.size**0.5)

    def sample(self, count: int) -> Positions:
        """Columns that stand for all."""
        size = self.matrix.size
        return np.sort(np.random.default_rng(0).choice(size, min(count, size), replace=False))

    def seconds(self) -> float:
        """A rough time for all columns; refuses at once a matrix whose states cannot even be listed."""
        matrix = self.matrix
        matrix.require_products()
        rows = [
            len(matrix.locality.window(one, self._first_level(one))[0]) for one in self.sample(8)[:, None]
        ]
        each = matrix.cost.scan / matrix.size**2 + costs.RANKED_ENTRY * (2 if self.method == "moments" else 1)
        return float(np.mean(rows)) * matrix.size * each

    def for_pass(self) -> "Sparsifier":
        """The same, ready to read all columns. Refuses a pass that would take too long."""
        require_time(self.seconds(), f"Sparsifying {self.matrix.size:,} states", SMALLER)
        return replace(self, matrix=self.matrix.for_reading(self.matrix.size))

    def fetch(
        self, sources: Positions, level: float, restored: sparse.csc_array | None = None
    ) -> tuple[Window, float]:
        """The rows with entries above `level` or that are protected, and a bound on all other entries."""
        size = self.matrix.size
        rows, bound = self.matrix.locality.window(sources, level)
        always = protected_rows(sources, size, self.method)
        columns, always = np.repeat(np.arange(len(sources)), always.shape[1]), always.ravel()
        if restored is not None:
            extra = restored[:, sources].tocoo()
            columns, always = np.append(columns, extra.col), np.append(always, extra.row)
        if len(rows) < size:
            # Several times faster than np.union1d, which does not know that the rows are sorted.
            rows = np.sort(np.concatenate([rows, always]), kind="stable")
            rows = rows[np.diff(rows, prepend=-1) > 0]
        values = self.matrix.block(rows if len(rows) < size else None, sources).T
        if restored is not None:
            places = extra.col, rows.searchsorted(extra.row)
            values[places] = np.maximum(values[places], SMALLEST)
        return Window(sources, rows, values, (columns, rows.searchsorted(always))), bound

    def cut(
        self, sources: Positions, s: Floats, restored: sparse.csc_array | None = None
    ) -> tuple[Window, Floats, Floats]:
        """A window that is wide enough for every s, its ranked entries, and `lowest_kept` for them."""
        level = self._first_level(sources)
        while True:
            window, bound = self.fetch(sources, level, restored)
            falling = ranked(window.values)
            lowest = lowest_kept(falling, s, self.method)
            if bound <= lowest.min() or len(window.rows) == self.matrix.size:
                return window, falling, lowest
            # More rows can only raise a cut, so one that was found is a safe level.
            level = lowest.min() if lowest.min() > level**3 else level**3

    def piece(self, sources: Positions, restored: sparse.csc_array | None = None) -> Piece:
        """These columns of the sparse matrix."""
        window, _, lowest = self.cut(sources, np.array([self.s]), restored)
        points = None if self.points is None else self.points[window.rows]
        return finish(window, lowest, points, self.known_moments(sources))


def finish(
    window: Window, lowest: Floats, points: Floats | None, moments: tuple[Floats, Floats] | None
) -> Piece:
    """Drop the entries below the cut, then rescale the rest, or tilt them if their rows have `points`."""
    keep = window.values >= np.maximum(lowest, 5e-324)
    keep[window.protected] = window.values[window.protected] > 0
    counts, values = np.count_nonzero(keep, axis=1), window.values[keep]
    places = np.broadcast_to(np.arange(len(window.rows), dtype=np.int32), keep.shape)[keep]
    if points is not None:
        values = tilt(values, places, counts, points, *(moments or column_moments(window.values, points)))
        values = np.maximum(values, SMALLEST)
    values /= np.repeat(np.add.reduceat(values, np.cumsum(counts) - counts), counts)
    return Piece(window.sources, counts, window.rows.astype(np.int32)[places], values)
