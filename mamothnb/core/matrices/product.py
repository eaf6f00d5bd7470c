"""The matrix of one step of each of several chains in turn."""

from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import TooLargeError
from mamothnb.core.limits import fits, require_time
from mamothnb.core.matrices.base import Matrix, Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.power import cheap_product, possible_product
from mamothnb.core.matrices.stored import DenseMatrix, SparseMatrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy


def multiply(factors: Sequence[Matrix]) -> Matrix:
    """The product, whose first factor acts first: sparse while it fills in little, and else on demand."""
    arrays = [factor.csc for factor in factors if factor.csc is not None]
    if len(arrays) == len(factors):
        try:
            return SparseMatrix(reduce(lambda product, array: cheap_product(array, product), arrays))
        except TooLargeError:
            pass
    return ProductMatrix(factors)


class ProductMatrix(Matrix):
    """The factors applied in turn or, where that is cheaper, multiplied out."""

    def __init__(self, factors: Sequence[Matrix]) -> None:
        self.factors, self.size = tuple(factors), factors[0].size
        self._stepping_seconds = sum(factor.cost.product for factor in factors)
        self._dense_seconds = sum(
            factor.cost.scan + self.size**3 * costs.DENSE_MULTIPLY_ADD for factor in factors
        )

    @property
    def noise(self) -> Noise:
        # Its columns and row sums are themselves products.
        noisy = any(factor.noise.in_products for factor in self.factors)
        return Noise(sum(factor.noise.product_error for factor in self.factors), noisy, noisy, noisy)

    @property
    def cost(self) -> Cost:
        scan = self._dense_seconds if self._pays(self.size) else self.size * self._stepping_seconds
        product = costs.DENSE_PRODUCT_ENTRY * self.size**2 if self._pays(1) else self._stepping_seconds
        krylov = any(factor.cost.prefers_krylov for factor in self.factors)
        return Cost(scan / self.size**2, scan, product, scan, scan, krylov)

    def _pays(self, products: int) -> bool:
        """Whether multiplying out is quicker than so many products with a vector."""
        quicker = self._dense_seconds < max(products * self._stepping_seconds, costs.MULTIPLYING_WAIT)
        return quicker and fits(24 * self.size**2)

    @lazy
    def _dense(self) -> DenseMatrix:
        require_time(
            self._dense_seconds, f"Multiplying matrices of {self.size:,} states", "Use fewer states."
        )
        product = self.factors[0].dense()
        for factor in tracked(self.factors[1:], "Multiplying the matrices"):
            product = (product.T @ factor.dense().T).T
        return DenseMatrix(product)

    def for_reading(self, columns: int) -> Matrix:
        return self._dense if self._pays(columns) else self

    def forward(self, vector: Floats) -> Floats:
        if self._pays(1):
            return self._dense.forward(vector)
        return reduce(lambda result, factor: factor.forward(result), self.factors, vector)

    def backward(self, vector: Floats) -> Floats:
        if self._pays(1):
            return self._dense.backward(vector)
        return reduce(lambda result, factor: factor.backward(result), reversed(self.factors), vector)

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        rows = np.arange(self.size) if targets is None else targets
        products = min(len(rows), len(sources))
        if self._pays(products):
            return self._dense.block(targets, sources)
        require_time(products * self._stepping_seconds, "This part of the product", "Ask for fewer states.")

        def lines(product: Callable[[Floats], Floats], of: Positions, at: Positions) -> Floats:
            result = np.empty((len(of), len(at)))
            for place in tracked(range(len(of)), "Multiplying"):
                result[place] = product(np.eye(1, self.size, of[place])[0])[at]
            return np.maximum(result, 0, out=result)

        by_rows = len(rows) < len(sources)
        return lines(self.backward, rows, sources) if by_rows else lines(self.forward, sources, rows).T

    def require_products(self) -> None:
        for factor in self.factors:
            factor.require_products()

    def sticky(self) -> Positions:
        return reduce(np.union1d, (factor.sticky() for factor in self.factors))

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        single, count = self.factors[0].preconditioner(active), len(self.factors)
        if single is None:
            return None
        # The slow modes of a model change little with its parameters, and each factor makes them decay.
        return Preconditioner(
            lambda vector: vector + (single.forward(vector) - vector) / count,
            lambda vector: vector + (single.backward(vector) - vector) / count,
        )

    @lazy
    def support(self) -> Support:
        first = self.factors[0].support
        reach = first.reach.astype(bool)
        for later in (factor.support for factor in self.factors[1:]):
            members = (np.ones(self.size, bool), later.group, np.arange(self.size + 1))
            groups = reach @ sparse.csr_array(members, shape=later.reach.shape[::-1])
            reach = possible_product(groups, later.reach.astype(bool))
        return Support(first.group, reach)

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        if self._pays(1):
            return self._dense.walk(starts, steps, random)
        path = [starts]
        for _ in tracked(range(steps), "Simulating"):
            path.append(reduce(lambda now, factor: factor.walk(now, 1, random)[-1], self.factors, path[-1]))
        return np.array(path)
