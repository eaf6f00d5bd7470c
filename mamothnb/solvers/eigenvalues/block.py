"""The transitions within one class, in the form in which their eigenvalues are best found."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.limits import fits, require_memory
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.solvers.accuracy import EPSILON
from mamothnb.solvers.eigenvalues.balancing import balance
from mamothnb.solvers.eigenvalues.modes import Modes, dual_basis
from mamothnb.solvers.eigenvalues.shift_invert import Stored, shifted_inverse
from mamothnb.solvers.elimination import dense_among, sparse_among
from mamothnb.solvers.sparse_lu import is_mostly_filled

#: Balancing a dense array and finding its eigenvalues takes about this many bytes for each entry.
BYTES_PER_ENTRY = 100


class Block:
    """A class whose transitions are known by their products alone."""

    symmetric = False

    def __init__(self, matrix: Matrix, inside: Mask) -> None:
        self.matrix, self.inside, self.size = matrix, inside, int(inside.sum())
        #: The relative error of the products that residuals are taken with.
        self.rounding = matrix.noise.product_error

    @lazy
    def _multiplier(self) -> Matrix:
        """The matrix, or a dense copy where each product would compute all its entries anew."""
        matrix, cost = self.matrix, self.matrix.cost
        computed = matrix.array is None and matrix.csc is None and cost.product >= cost.scan
        return DenseMatrix(matrix.dense()) if computed and fits(16 * matrix.size**2) else matrix

    @property
    def product_seconds(self) -> float:
        """The rough time of `forward` or `backward`."""
        return self._multiplier.cost.product

    def embed(self, vectors: Floats) -> Floats:
        """With a row for every state of the chain."""
        if self.size == self.matrix.size:
            return vectors
        full = np.zeros((self.matrix.size, *vectors.shape[1:]), vectors.dtype)
        full[self.inside] = vectors
        return full

    def forward(self, vector: Floats) -> Floats:
        """The product with a real vector."""
        return self._multiplier.forward(self.embed(vector))[self.inside]

    def backward(self, vector: Floats) -> Floats:
        """The same with the transpose."""
        return self._multiplier.backward(self.embed(vector))[self.inside]

    def images(self, vectors: Floats, *, forward: bool) -> Floats:
        """The products with complex columns, as accurately as they can be had."""
        apply = self.forward if forward else self.backward
        return np.column_stack(
            [apply(x.real) + (1j * apply(x.imag) if x.imag.any() else 0) for x in vectors.T]
        )

    def for_whole_chain(self, modes: Modes) -> Modes:
        """With the vectors of the chain's own matrix."""
        return replace(modes, right=self.embed(modes.right), left=self.embed(modes.left))

    def mend_tails(self, modes: Modes) -> Modes:
        """The same modes, with left vectors that are right even in rare states."""
        return modes

    def assess(self, values: Floats, right: Floats, left: Floats) -> Modes:
        """Improve each eigenvalue by its two-sided Rayleigh quotient, and estimate its error.

        With ``y . x = 1`` and the residual r of x, the eigenvalue is off by ``y . r`` to first order. After
        that correction the error is of the order of both vectors' residuals over the distance to the next
        eigenvalue (Stewart and Sun 1990, Matrix Perturbation Theory, chapter 5).
        """
        right = right / np.linalg.norm(right, axis=0)
        left = right.conj() if self.symmetric else dual_basis(left, right)
        images = self.images(right, forward=True)
        residuals = images - values.astype(np.result_type(images, values)) * right
        improved = values + (left * residuals).sum(axis=0)
        first_order = (np.abs(left) * np.abs(residuals)).sum(axis=0)
        apart = np.abs(values[:, None] - values) + np.diag(np.abs(1 - np.abs(values)))
        left_residuals = np.linalg.norm(self.images(left, forward=False) - values * left, axis=0)
        second_order = np.linalg.norm(residuals, axis=0) * left_residuals * np.linalg.norm(left, axis=0)
        errors = np.minimum(4 * first_order, 100 * second_order / np.maximum(apart.min(axis=0), EPSILON**2))
        errors += self.rounding * (np.abs(left) * np.abs(right)).sum(axis=0)
        matched = np.abs((left * right).sum(axis=0) - 1) < 1e-3
        gaps, errors = (1 - np.abs(improved)).astype(float), np.where(matched, errors, 1).astype(float)
        return Modes(improved.astype(complex), gaps, errors, right, left).ordered()


class StoredBlock(Block):
    """A class whose transitions are held in an array, which is balanced."""

    def __init__(self, matrix: Matrix, inside: Mask) -> None:
        super().__init__(matrix, inside)
        members = np.flatnonzero(inside)
        if matrix.csc is not None:
            whole = sparse_among(matrix.csc, members, ~inside)
        else:
            work = f"Finding the eigenvalues of {self.size:,} states"
            require_memory(BYTES_PER_ENTRY * self.size**2, work, "Use a smaller chain, or mm.sparsify.")
            whole = sparse.csc_array(dense_among(matrix, members, ~inside))
        #: With a last state for all that is outside.
        self.with_outside = whole
        self.original = whole[:-1, :-1]
        self.balance = balance(self.original)
        self.symmetric, self.rounding = self.balance.symmetric, 10 * float(np.finfo(np.longdouble).eps)
        balanced = self.balance.apply(self.original)
        self.array: Stored = balanced.toarray() if is_mostly_filled(balanced) else balanced

    @property
    def product_seconds(self) -> float:
        dense = isinstance(self.array, np.ndarray)
        return (
            self.array.size * (costs.DENSE_PRODUCT_ENTRY if dense else costs.SPARSE_PRODUCT_ENTRY)
            + costs.CALL
        )

    def forward(self, vector: Floats) -> Floats:
        return self.array @ vector

    def backward(self, vector: Floats) -> Floats:
        return self.array.T @ vector

    def images(self, vectors: Floats, *, forward: bool) -> Floats:
        # In extended precision, and with columns that sum to 1 in it, a gap of 1e-12 still has six digits.
        whole = self.with_outside.astype(np.longdouble)
        whole.data /= np.repeat(whole.T @ np.ones(self.size + 1, np.longdouble), np.diff(whole.indptr))
        precise = self.balance.apply(whole[:-1, :-1])
        precise = precise if forward else precise.T
        return precise @ vectors.real.astype(np.longdouble) + 1j * (
            precise @ vectors.imag.astype(np.longdouble)
        )

    def for_whole_chain(self, modes: Modes) -> Modes:
        if not len(modes.right):
            return modes
        scale = np.exp(np.maximum(self.balance.logs, -600))[:, None]
        return super().for_whole_chain(replace(modes, right=modes.right * scale, left=modes.left / scale))

    def mend_tails(self, modes: Modes) -> Modes:
        """Undoing the balance magnifies the left vectors' noise in rare states, so those are solved anew."""
        rare = self.balance.logs < np.log(1e-6)
        if not rare.any():
            return modes
        left, transposed = modes.left[self.inside].astype(complex), sparse.csr_array(self.original.T)
        for vector, value in zip(left.T, modes.values, strict=True):
            balanced = np.abs(vector) * np.exp(np.maximum(self.balance.logs, -600))
            noisy = np.flatnonzero(rare & (balanced < 1e-6 * balanced.max()))
            if len(noisy) and abs(value) > 1e-6:
                vector[noisy] = 0
                among = sparse.csc_array(transposed[noisy][:, noisy])
                inverse = shifted_inverse(
                    among.toarray() if is_mostly_filled(among) else among, complex(value)
                )
                known = transposed[noisy] @ vector
                vector[noisy] = -np.nan_to_num(inverse(known if value.imag else known.real))
        return replace(modes, left=self.embed(left))
