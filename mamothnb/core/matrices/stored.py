"""Matrices whose entries are held in memory or in a mapped file. Both trust their input to be stochastic."""

from functools import cached_property

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import TIE, Floats, Mask, Positions
from mamothnb.core.matrices.base import BLOCK_ENTRIES, Edges, Matrix
from mamothnb.core.matrices.support import Support


class DenseMatrix(Matrix):
    """A float64 array, which may be memory-mapped. It is never written to."""

    storage = "dense"

    def __init__(self, array: Floats) -> None:
        self.array = array
        self.size, self.nbytes = len(array), array.nbytes

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        if targets is None:
            return np.asarray(self.array.T[sources]).T
        return np.asarray(self.array.T[np.ix_(sources, targets)]).T

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return np.asarray(self.array[targets, sources])

    @property
    def product_seconds(self) -> float:
        return 5e-10 * self.size**2

    def forward(self, vector: Floats) -> Floats:
        return np.asarray(self.array @ vector)

    def backward(self, vector: Floats) -> Floats:
        return np.asarray(vector @ self.array)


class SparseMatrix(Matrix):
    """A compressed-column array. It takes the array over and removes stored zeros from it."""

    storage = "sparse"
    density_is_cheap = True

    def __init__(self, array: sparse.csc_array, *, prefers_krylov: bool = False) -> None:
        array.sum_duplicates()
        array.eliminate_zeros()
        self.array, self.prefers_krylov = array, prefers_krylov
        self.size = array.shape[0]
        self.nbytes = array.data.nbytes + array.indices.nbytes + array.indptr.nbytes

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        columns = self.array[:, sources]
        return (columns if targets is None else columns[targets]).toarray(order="F")

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return np.asarray(self.array[targets, sources]).ravel() if len(sources) else np.empty(0)

    @property
    def product_seconds(self) -> float:
        return 2e-9 * self.array.nnz + 1e-5

    def sparse(self) -> sparse.csc_array:
        return self.array.copy()

    def forward(self, vector: Floats) -> Floats:
        return self.array @ vector

    def backward(self, vector: Floats) -> Floats:
        return self.array.T @ vector

    def _per_entry(self, values: Floats) -> Floats:
        """A value per column, repeated for each of its entries."""
        return np.repeat(values, np.diff(self.array.indptr))

    @cached_property
    def _margins(self) -> tuple[Floats, Floats, Floats]:
        rows, ones = self.array.indices, np.ones(self.size)
        values = self.array.data * (rows != self._per_entry(np.arange(self.size, dtype=rows.dtype)))
        moves = type(self.array)((values, rows, self.array.indptr), shape=self.array.shape)
        return self.array.diagonal(), moves.T @ ones, moves @ ones

    def _edges(self, chosen: Mask) -> Edges:
        sources = self._per_entry(np.arange(self.size))[chosen]
        return Edges(sources, self.array.indices[chosen].astype(np.intp), self.array.data[chosen])

    def modes(self) -> Edges:
        largest = np.maximum.reduceat(self.array.data, self.array.indptr[:-1])
        return self._edges(self.array.data >= (1 - TIE) * self._per_entry(largest))

    def above(self, threshold: float) -> Edges:
        return self._edges(self.array.data >= (1 - TIE) * threshold)

    @cached_property
    def support(self) -> Support:
        return Support(np.arange(self.size), self.array.T)

    def destinations(self, source: int) -> tuple[Positions, Floats]:
        stretch = slice(*self.array.indptr[source : source + 2])
        return self.array.indices[stretch], self.array.data[stretch]

    def tiles(self) -> list[Positions]:
        # At worst the columns of a tile share no row.
        width = max(int((BLOCK_ENTRIES * self.size / self.array.nnz) ** 0.5), 1)
        return np.array_split(np.arange(self.size), -(-self.size // width))

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        return np.unique(self.array[:, sources].indices).astype(np.intp), 0.0
