"""Matrices whose entries are held in memory or in a mapped file. Both trust their input to be stochastic."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import TIE, Floats, Mask, Positions
from mamothnb.core.matrices.base import Edges, Matrix
from mamothnb.core.matrices.locality import Locality, SparseLocality
from mamothnb.core.matrices.support import Support
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy, read_only


class DenseMatrix(Matrix):
    """A float64 array, which may be memory-mapped. It is never written to."""

    storage = "dense"
    array: Floats

    def __init__(self, array: Floats) -> None:
        self.array = read_only(array)
        self.size, self.nbytes = len(array), array.nbytes

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        if targets is None:
            return np.asarray(self.array.T[sources]).T
        return np.asarray(self.array.T[np.ix_(sources, targets)]).T

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return np.asarray(self.array[targets, sources])

    @property
    def cost(self) -> Cost:
        return replace(super().cost, product=costs.DENSE_PRODUCT_ENTRY * self.size**2)

    def forward(self, vector: Floats) -> Floats:
        return np.asarray(self.array @ vector)

    def backward(self, vector: Floats) -> Floats:
        return np.asarray(vector @ self.array)


class SparseMatrix(Matrix):
    """A compressed-column array. It takes the array over and removes stored zeros from it."""

    storage = "sparse"
    csc: sparse.csc_array

    def __init__(self, array: sparse.csc_array, *, prefers_krylov: bool = False) -> None:
        if not all(part.flags.writeable for part in (array.data, array.indices, array.indptr)):
            array = array.copy()
        array.sum_duplicates()
        array.eliminate_zeros()
        read_only((array.data, array.indices, array.indptr))
        self.csc = array
        self._prefers_krylov = prefers_krylov
        self.size = array.shape[0]
        self.nbytes = array.data.nbytes + array.indices.nbytes + array.indptr.nbytes

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        columns = self.csc[:, sources]
        return (columns if targets is None else columns[targets]).toarray(order="F")

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        return np.asarray(self.csc[targets, sources]).ravel() if len(sources) else np.empty(0)

    @property
    def cost(self) -> Cost:
        product = costs.SPARSE_PRODUCT_ENTRY * self.csc.nnz + costs.CALL
        diagonal = costs.SPARSE_SCAN_PRODUCTS * product
        return replace(
            super().cost, product=product, diagonal=diagonal, density=0.0, prefers_krylov=self._prefers_krylov
        )

    @property
    def locality(self) -> Locality:
        return SparseLocality(self.csc)

    def sparse(self) -> sparse.csc_array:
        return self.csc.copy()

    def forward(self, vector: Floats) -> Floats:
        return self.csc @ vector

    def backward(self, vector: Floats) -> Floats:
        return self.csc.T @ vector

    def _per_entry(self, values: Floats) -> Floats:
        """A value per column, repeated for each of its entries."""
        return np.repeat(values, np.diff(self.csc.indptr))

    @lazy
    def _margins(self) -> tuple[Floats, Floats, Floats]:
        rows, ones = self.csc.indices, np.ones(self.size)
        values = self.csc.data * (rows != self._per_entry(np.arange(self.size, dtype=rows.dtype)))
        moves = type(self.csc)((values, rows, self.csc.indptr), shape=self.csc.shape)
        return self.csc.diagonal(), moves.T @ ones, moves @ ones

    def _edges(self, chosen: Mask) -> Edges:
        sources = self._per_entry(np.arange(self.size))[chosen]
        return Edges(sources, self.csc.indices[chosen].astype(np.intp), self.csc.data[chosen])

    def modes(self) -> Edges:
        largest = np.maximum.reduceat(self.csc.data, self.csc.indptr[:-1])
        return self._edges(self.csc.data >= (1 - TIE) * self._per_entry(largest))

    def above(self, threshold: float) -> Edges:
        return self._edges(self.csc.data >= (1 - TIE) * threshold)

    @lazy
    def support(self) -> Support:
        return Support(np.arange(self.size), self.csc.T)

    def destinations(self, source: int) -> tuple[Positions, Floats]:
        stretch = slice(*self.csc.indptr[source : source + 2])
        return self.csc.indices[stretch], self.csc.data[stretch]
