"""The drift matrix of three genotypes, whose products take time in proportion to the number of states."""

import itertools
from dataclasses import replace

import numpy as np

from mamothnb.core import costs
from mamothnb.core.arrays import TIE, Floats, Mask
from mamothnb.core.costs import Cost
from mamothnb.core.lazy import lazy
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Edges, Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.threads import single_threaded
from mamothnb.genetics.operators.multinomial import KEEP_DENSE, DriftMatrix
from mamothnb.genetics.operators.preconditioner import coarse_preconditioner
from mamothnb.genetics.operators.products import FactoredProduct, InterpolatedProduct

#: Up to this N a product is exact in every entry; past it, interpolation is much faster.
EXACT_UP_TO = 130
#: From this N on it is worth having as well, for the steps of a solve.
INTERPOLATION_PAYS = 65
Product = FactoredProduct | InterpolatedProduct


class TriangleMatrix(DriftMatrix):
    """Single columns and entries still come from the exact formula."""

    @property
    def noise(self) -> Noise:
        interpolated = self.total > EXACT_UP_TO
        return Noise(4e-15, in_products=interpolated, in_arrivals=interpolated)

    @property
    def cost(self) -> Cost:
        plain = super().cost
        product = plain.product if self.size <= KEEP_DENSE else costs.MATRIX_FREE_STATE * self.size
        return replace(plain, product=product, prefers_krylov=True)

    def require_products(self) -> None:
        """Refuse if the tables of the fast product would not fit."""
        _ = self._granted_bytes

    @lazy
    def _granted_bytes(self) -> float:
        # Memory is asked for once. Later the tables themselves take up what was free.
        needed = self.size * (700 + 10 * self.total**0.5)
        require_memory(
            needed,
            f"The matrix-free operator for N = {self.total:,} ({self.size:,} states)",
            "Use a smaller N, or mm.simulate, which works at any size.",
        )
        return needed

    @lazy
    def _interpolated(self) -> InterpolatedProduct:
        self.require_products()
        return InterpolatedProduct(self.total, self.pi)

    @lazy
    def _product(self) -> Product:
        return self._interpolated if self.noise.in_products else FactoredProduct(self.total, self.pi)

    @lazy
    def _corner_columns(self) -> Floats:
        return self.block(None, self.corners)

    def forward(self, vector: Floats) -> Floats:
        return super().forward(vector) if self.size <= KEEP_DENSE else self._forward(self._product, vector)

    def backward(self, vector: Floats) -> Floats:
        return super().backward(vector) if self.size <= KEEP_DENSE else self._backward(self._product, vector)

    def quick_product(self, vector: Floats, *, forward: bool) -> Floats:
        if self.total < INTERPOLATION_PAYS:
            return super().quick_product(vector, forward=forward)
        return (self._forward if forward else self._backward)(self._interpolated, vector)

    def _forward(self, product: Product, vector: Floats) -> Floats:
        # Nearly all the mass may sit in the corners, where its noise would drown the rest.
        others = vector.copy()
        others[self.corners] = 0
        with single_threaded():
            result = product.forward(others)
            if vector[self.corners].any():
                result += self._corner_columns @ vector[self.corners]
        return result

    def _backward(self, product: Product, vector: Floats) -> Floats:
        with single_threaded():
            result = product.backward(vector)
            result[self.corners] = vector @ self._corner_columns
        return result

    def arrivals(self) -> Floats:
        if not self.noise.in_arrivals:
            return super().arrivals()
        self.require_products()
        return np.maximum(self.forward(np.ones(self.size)) - self.diagonal(), 0)

    def preconditioner(self, active: Mask) -> Preconditioner:
        with single_threaded():
            return coarse_preconditioner(self.total, self.pi, active)

    def modes(self) -> Edges:
        # No count of a multinomial's mode is below floor(N pi), which leaves at most three to place.
        floor = np.floor(self.total * self.pi * (1 - 1e-9)).astype(np.int64)
        spare = self.total - floor.sum(axis=1)
        candidates = []
        for extra in itertools.product(range(4), repeat=3):
            sources = np.flatnonzero(spare == sum(extra))
            candidates.append((sources, self.space.rank(floor[sources] + extra)))
        sources, targets = np.concatenate(candidates, axis=1)
        probabilities = self.entries(targets, sources)
        largest = np.zeros(self.size)
        np.maximum.at(largest, sources, probabilities)
        best = np.flatnonzero(probabilities >= (1 - TIE) * largest[sources])
        best = best[np.lexsort([targets[best], sources[best]])]
        return Edges(sources[best], targets[best], probabilities[best])
