"""The drift matrix of three genotypes, whose products take time in proportion to the number of states."""

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.base import Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.genetics.operators.interpolation import InterpolatedProduct
from mamothnb.genetics.operators.multinomial import SIMULATE
from mamothnb.genetics.operators.orbit_matrix import ROUNDING, OrbitMatrix, Product
from mamothnb.genetics.operators.preconditioner import grid_preconditioner

#: Up to this N a product is exact in every entry. Past it, interpolation is much faster.
EXACT_UP_TO = 130
#: From this N on interpolation is worth having as well, for the steps of a solve.
INTERPOLATION_PAYS = 65
#: What the interpolation keeps for each column, and the preconditioner for each source.
TABLE_BYTES, SOURCE_BYTES = 420, 200


class TriangleMatrix(OrbitMatrix):
    """Single columns and entries still come from the exact formula."""

    way_out = SIMULATE

    @property
    def noise(self) -> Noise:
        interpolated = self.total > EXACT_UP_TO
        return Noise(ROUNDING, in_products=interpolated, in_arrivals=interpolated)

    def product_seconds(self, columns: float) -> float:
        return costs.MATRIX_FREE_STATE * self.size

    def product_bytes(self, share: float) -> float:
        sources = share * (TABLE_BYTES * self.expected_columns + SOURCE_BYTES * self.size)
        return sources + (60 + 3 * self.total**0.5) * self.space.size

    @lazy
    def _interpolated(self) -> InterpolatedProduct:
        pi, of_source = self.columns
        corners = self.corners if of_source is None else of_source[self.corners]
        return InterpolatedProduct(self.drift, self.orbits, pi, corners)

    def _product(self, *, quick: bool) -> Product:
        interpolate = self.noise.in_products or (quick and self.total >= INTERPOLATION_PAYS)
        return self._interpolated if interpolate else self._monomials

    def quick_expectations(self, rows: Floats) -> Floats:
        if self.total < INTERPOLATION_PAYS:
            return super().quick_expectations(rows)
        with single_threaded():
            return self.columns.share(self._interpolated.backward(rows).T).T

    def product_with(self, pi: Floats, weights: Floats) -> Product:
        if not self.noise.in_products:
            return super().product_with(pi, weights)
        require_memory(TABLE_BYTES * len(pi), f"A generation from {len(pi):,} states", SIMULATE)
        return InterpolatedProduct(self.drift, self.orbits, pi, np.argpartition(weights, -3)[-3:])

    def preconditioner(self, active: Mask) -> Preconditioner:
        with single_threaded():
            return grid_preconditioner(self.orbits, self.columns.share(self.columns.pi), active)
