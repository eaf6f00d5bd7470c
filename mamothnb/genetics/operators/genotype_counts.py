"""The drift matrix of a genotype model, which leaves its products and solves to the chains of its orbits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.limits import format_bytes, require_time
from mamothnb.core.matrices.base import Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.shortcuts import DirectSolver, Quotient
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.genetics.genotypes import Permutation
from mamothnb.genetics.operators.multinomial import (
    KEEP_DENSE,
    DriftMatrix,
    Multinomial,
    Offspring,
    chunks,
)
from mamothnb.genetics.operators.orbit_matrix import OrbitMatrix, Structure
from mamothnb.genetics.operators.orbits import Orbits, distinct_columns, group_of, images

#: Up to this many states a chain is solved as it is, without looking for its orbits.
UNLUMPED_STATES = 1400
#: So few columns are quicker to compute one by one than to build the tables of a product for.
FEW_COLUMNS = 16


class GenotypeMatrix(DriftMatrix):
    """The matrix of all states. Its products are those of the orbits of no symmetry at all."""

    def __init__(
        self, drift: Multinomial, offspring: Offspring, structure: Structure, kind: type[OrbitMatrix]
    ) -> None:
        mirrored = tuple(reversed(range(len(drift.space.names)))) in structure.symmetries
        super().__init__(drift, offspring, symmetric=mirrored, positive=structure.positive)
        self.structure, self.way_out = structure, kind.way_out
        self._lump: Callable[[Orbits], OrbitMatrix] = partial(kind, drift, offspring, structure)
        self._unlumped = self._lump(Orbits(self.space))

    @property
    def cost(self) -> Cost:
        plain = super().cost
        product = plain.product if self.size <= KEEP_DENSE else self._unlumped.cost.product
        return replace(plain, product=product, prefers_krylov=True)

    @property
    def noise(self) -> Noise:
        return self._unlumped.noise

    @lazy
    def _least_share(self) -> float:
        """The share of the sources that is left if all symmetries hold."""
        return 1 / len(group_of(self.structure.symmetries, len(self.space.names)))

    @lazy
    def _granted(self) -> None:
        # Memory is asked for once, since later the tables themselves take up what was free.
        self._unlumped.require_tables(self._least_share)

    def require_products(self) -> None:
        """Refuse what could not be done even with all symmetries, before the states are listed."""
        if self.size <= KEEP_DENSE:
            return
        seconds = self._unlumped.product_seconds(self._least_share * self._unlumped.expected_columns)
        work = f"One pass over the matrix of {self.size:,} states ({format_bytes(8 * self.size**2)} if dense)"
        require_time(seconds, work, self.way_out)
        _ = self._granted

    def forward(self, vector: Floats) -> Floats:
        return super().forward(vector) if self.size <= KEEP_DENSE else self._unlumped.forward(vector)

    def backward(self, vector: Floats) -> Floats:
        return super().backward(vector) if self.size <= KEEP_DENSE else self._unlumped.backward(vector)

    def quick_product(self, vector: Floats, *, forward: bool) -> Floats:
        if self.size <= KEEP_DENSE:
            return super().quick_product(vector, forward=forward)
        return self._unlumped.quick_product(vector, forward=forward)

    def quick_expectations(self, rows: Floats) -> Floats:
        if self.size <= KEEP_DENSE:
            return super().quick_expectations(rows)
        return self._unlumped.quick_expectations(rows)

    def mixture(self, pi: Floats, weights: Floats) -> Floats:
        columns = distinct_columns((pi[part] for part in chunks(len(pi))), ())
        merged = columns.merge(weights)
        if len(merged) <= FEW_COLUMNS:
            return super().mixture(columns.pi, merged)
        with single_threaded():
            return self._unlumped.product_with(columns.pi, merged).forward(merged)

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        return self._unlumped.preconditioner(active)

    def direct_solver(self) -> DirectSolver | None:
        return None if self.size <= KEEP_DENSE else self._unlumped.direct_solver()

    @lazy
    def _quotients(self) -> dict[tuple[Permutation, ...], Quotient]:
        return {}

    def quotient(self, *invariants: Floats) -> Quotient | None:
        if self.size <= UNLUMPED_STATES:
            return None
        varying = [values for values in invariants if (values != values[0]).any()]
        generators = tuple(each for each in self.structure.symmetries if self._keeps(each, varying))
        if generators and generators not in self._quotients:
            orbits = Orbits(self.space, generators)
            sizes = np.bincount(orbits.orbit)
            self._quotients[generators] = Quotient(
                self._lump(orbits), orbits.orbit, orbits.representatives, sizes
            )
        return self._quotients.get(generators)

    def _keeps(self, symmetry: Permutation, arrays: list[Floats]) -> bool:
        if not arrays:
            return True
        image = images(self.space, symmetry)
        return all(np.array_equal(values[image], values) for values in arrays)
