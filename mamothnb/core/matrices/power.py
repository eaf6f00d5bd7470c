"""The matrix of several steps at once, by repeated products with a vector or by repeated squaring.

Each squaring doubles the rounding error of the columns' sums, which 60 of them would turn into nonsense. So
every product is scaled back to sums of 1.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import TooLargeError
from mamothnb.core.limits import fits, require_memory, require_time
from mamothnb.core.matrices.base import Matrix, Preconditioner, require_dense
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy

Array = TypeVar("Array", Floats, sparse.sparray)
FEWER = "Take fewer steps, or ask mm.stationary for the long run."


def raise_to(matrix: Matrix, steps: int) -> Matrix:
    """The power: sparse while a sparse matrix fills in little, and otherwise computed when needed."""
    if steps == 0:
        return SparseMatrix(sparse.csc_array(sparse.identity(matrix.size)))
    if steps == 1:
        return matrix
    if matrix.csc is not None and matrix.size > 1000:
        try:
            return SparseMatrix(_by_squaring(matrix.csc, steps, _sparse_stochastic_product))
        except TooLargeError:
            pass
    return PowerMatrix(matrix, steps)


def stochastic_power(array: Floats, steps: int) -> Floats:
    """A power of a dense left-stochastic array, whose entries all keep a small relative error."""
    return _by_squaring(array, steps, _stochastic_product)


def _by_squaring(array: Array, steps: int, multiply: Callable[[Array, Array], Array]) -> Array:
    result = array
    for digit in tracked(bin(steps)[3:], "Squaring the matrix"):
        result = multiply(result, result)
        if digit == "1":
            result = multiply(result, array)
    return result


def _work(left: sparse.sparray, right: sparse.sparray) -> float:
    """The number of multiplications in a sparse product."""
    return float(np.diff(left.tocsc().indptr).astype(float) @ np.diff(right.tocsr().indptr))


def cheap_product(left: sparse.csc_array, right: sparse.csc_array) -> sparse.csc_array:
    """The sparse product, or `TooLargeError` if it fills in."""
    work = _work(left, right)
    if work > 5e7 or not fits(12 * work):
        raise TooLargeError("The product fills in.")
    return left @ right


def _sparse_stochastic_product(left: sparse.csc_array, right: sparse.csc_array) -> sparse.csc_array:
    product = sparse.csc_array(cheap_product(left, right))
    product.data /= np.repeat(product.sum(axis=0), np.diff(product.indptr))
    return product


def _stochastic_product(left: Floats, right: Floats) -> Floats:
    product = (right.T @ left.T).T
    product /= product.sum(axis=0)
    return product


def possible_product(left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
    """The product of two patterns of possible transitions."""
    work, cells = _work(left, right), left.shape[0] * right.shape[1]
    require_memory(20 * min(work, cells), "The graph of possible transitions", FEWER)
    require_time(
        min(work * costs.SPARSE_MULTIPLY_ADD, cells * left.shape[1] * costs.DENSE_MULTIPLY_ADD),
        "Finding the possible transitions",
        FEWER,
    )
    if work < cells * max(left.shape[1] / 250, 1):
        return left @ right
    return sparse.csr_array(left.astype(np.float32).toarray() @ right.astype(np.float32).toarray() > 0)


class PowerMatrix(Matrix):
    """``base ** steps``, by repeated products or, where that is cheaper, by squaring the dense matrix."""

    def __init__(self, base: Matrix, steps: int) -> None:
        self.base, self.steps, self.size = base, steps, base.size
        self.mirror, self.portable, self.user_function = base.mirror, base.portable, base.user_function
        self._stepping_seconds = min(steps, 1e300) * base.cost.product
        # A matrix's own solver may take many steps at once.
        own = base.direct_solver() if steps > 1 else None
        self._uses_own_solver = own is not None and own.evolve_seconds(steps) < self._stepping_seconds
        if own is not None and self._uses_own_solver:
            self._stepping_seconds = own.evolve_seconds(steps)
        self._squaring_seconds = (
            base.cost.scan + 1.5 * steps.bit_length() * self.size**3 * costs.DENSE_MULTIPLY_ADD
        )

    @property
    def noise(self) -> Noise:
        # Its columns and row sums are themselves products.
        single = self.base.noise
        noisy = single.in_products
        return Noise(single.product_error * min(self.steps, 100), noisy, noisy, noisy)

    @property
    def cost(self) -> Cost:
        scan = self._seconds(self.size)[0]
        stepping_pays = self.base.cost.prefers_krylov and 50 * self._stepping_seconds < self._squaring_seconds
        return Cost(costs.STORED_ENTRY, scan, self._seconds(1)[0], scan, scan, stepping_pays)

    @lazy
    def _squared(self) -> DenseMatrix:
        require_dense(self.size, copies=3)
        require_time(self._squaring_seconds, f"The matrix of {self.steps:,} steps", FEWER)
        return DenseMatrix(stochastic_power(self.base.dense(), self.steps))

    def _seconds(self, products: int) -> tuple[float, bool]:
        """The time that this many products take, and whether the way is to square."""
        stepping = products * self._stepping_seconds
        if self._squaring_seconds < max(stepping, 0.2) and fits(24 * self.size**2):
            return self._squaring_seconds, True
        return stepping, False

    def _step(self, vector: Floats, *, forward: bool) -> Floats:
        self.require_products()
        require_time(self._stepping_seconds, f"Taking {self.steps:,} steps on {self.size:,} states", FEWER)
        if self._uses_own_solver and (own := self.base.direct_solver()):
            return own.evolve(vector, self.steps, forward=forward)
        for _ in tracked(range(self.steps), "Stepping"):
            vector = self.base.forward(vector) if forward else self.base.backward(vector)
        return vector

    def forward(self, vector: Floats) -> Floats:
        if self._seconds(1)[1]:
            return self._squared.forward(vector)
        return self._step(vector, forward=True)

    def backward(self, vector: Floats) -> Floats:
        if self._seconds(1)[1]:
            return self._squared.backward(vector)
        return self._step(vector, forward=False)

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        rows = np.arange(self.size) if targets is None else targets
        seconds, squaring = self._seconds(min(len(rows), len(sources)))
        if squaring:
            return self._squared.block(targets, sources)
        require_time(seconds, f"This part of the matrix of {self.steps:,} steps", FEWER)
        result = np.empty((len(rows), len(sources)), order="F")
        if len(rows) < len(sources):
            for place in tracked(range(len(rows)), "Computing rows"):
                result[place] = self.backward(np.eye(1, self.size, rows[place])[0])[sources]
        else:
            for place in tracked(range(len(sources)), "Computing columns"):
                result[:, place] = self.forward(np.eye(1, self.size, sources[place])[0])[rows]
        return np.maximum(result, 0, out=result)

    def for_reading(self, columns: int) -> Matrix:
        # Squaring may pay over a whole pass, though no single block of it would find so.
        return self._squared if self._seconds(columns)[1] else self

    def as_power(self) -> tuple[Matrix, int]:
        single, steps = self.base.as_power()
        return single, steps * self.steps

    def require_products(self) -> None:
        self.base.require_products()

    def sticky(self) -> Positions:
        return self.base.sticky()

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        single = self.base.preconditioner(active)
        if single is None:
            return None
        # The slow modes, which are the ones that need help, decay `steps` times as fast.
        return Preconditioner(
            lambda vector: vector + (single.forward(vector) - vector) / self.steps,
            lambda vector: vector + (single.backward(vector) - vector) / self.steps,
        )

    @lazy
    def support(self) -> Support:
        single = self.base.support
        reach = single.reach.astype(bool)
        members = (np.ones(self.size, bool), single.group, np.arange(self.size + 1))
        between = reach @ sparse.csr_array(members, shape=reach.shape[::-1])
        all_but_last = _by_squaring(between, self.steps - 1, possible_product)
        return Support(single.group, possible_product(all_but_last, reach))

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        if (
            self._seconds(steps * len(starts))[1]
            and self._squaring_seconds < 2.5 * costs.SIMULATION_STEP * steps * self.steps
        ):
            return self._squared.walk(starts, steps, random)
        require_time(
            costs.SIMULATION_STEP * steps * self.steps,
            f"Simulating {steps * self.steps:,} single steps",
            FEWER,
        )
        path = [starts]
        for _ in tracked(range(steps), "Simulating"):
            path.append(self.base.walk(path[-1], self.steps, random)[-1])
        return np.array(path)
