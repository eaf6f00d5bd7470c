"""The chain of a genotype model's orbits, with products that never form its matrix.

With R the matrix that sums over each orbit, and pi_o the offspring probabilities of the first state of orbit
o, column o is ``R Multinomial(N, pi_o)``. Without a symmetry every state is an orbit, and this is the model's
own matrix.

Reference: Kemeny and Snell (1960), Finite Markov Chains, section 6.3.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Mask, Positions
from mamothnb.core.errors import TooLargeError
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix, Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.shortcuts import DirectSolver
from mamothnb.core.matrices.support import Support
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.genetics.genotypes import Genotypes, Permutation
from mamothnb.genetics.operators.monomials import Layout, MonomialProduct, product_bytes, product_seconds
from mamothnb.genetics.operators.multinomial import (
    SIMULATE,
    Multinomial,
    Offspring,
    breed,
    chunks,
    exponentiate,
)
from mamothnb.genetics.operators.orbits import Columns, Orbits, distinct_columns
from mamothnb.genetics.operators.preconditioner import gamete_preconditioner
from mamothnb.genetics.operators.reduction import Reduction, SharedColumns

#: A product with more entries than this skips its lightest sources, while their share of all weight stays
#: below `WEIGHTLESS`. It then states the larger error, which lets a solve stop in half the steps.
SKIP_FROM_ENTRIES, WEIGHTLESS, SKIPPING_ERROR = 4e11, 3e-12, 5e-11
#: The error that rounding leaves in a product.
ROUNDING = 4e-15


class Product(Protocol):
    """Products with some columns, whose rows are summed over each orbit."""

    def forward(self, weights: Floats) -> Floats:
        """The weighted sum of the columns."""

    def backward(self, values: Floats) -> Floats:
        """Each column's expectation of the values."""


@dataclass(frozen=True)
class Structure:
    """What is known of a life cycle without running it on all states."""

    genotypes: Genotypes
    #: Permutations of the genotypes that leave it unchanged.
    symmetries: tuple[Permutation, ...] = ()
    #: Whether every genotype can always be born.
    positive: bool = False
    #: A bound on the number of distinct columns, or None if only comparing them can tell.
    columns: float | None = None


class OrbitMatrix(Matrix):
    """The chain of some `Orbits`. Its columns are those of their representatives."""

    portable = thread_safe = True
    way_out = "Spread the work over a Dask cluster with executor=, or raise mm.limits.seconds. " + SIMULATE

    def __init__(
        self, drift: Multinomial, offspring: Offspring, structure: Structure, orbits: Orbits
    ) -> None:
        self.drift, self.offspring, self.structure, self.orbits = drift, offspring, structure, orbits
        self.space, self.size, self.total = drift.space, orbits.size, drift.space.total

    @property
    def expected_columns(self) -> float:
        """About how many columns are distinct, which is known at once."""
        bound = self.structure.columns
        return self.size if bound is None else min(self.size, bound * self.size / self.space.size)

    @property
    def cost(self) -> Cost:
        entry = self.drift.entry_seconds * self.space.size / self.size
        return replace(
            Cost.by_entries(self.size, entry),
            product=self.product_seconds(self.expected_columns),
            diagonal=costs.LIFE_CYCLE_GENOTYPE * self.space.size * len(self.space.names),
            prefers_krylov=True,
        )

    @property
    def noise(self) -> Noise:
        return Noise(SKIPPING_ERROR, in_products=True, in_arrivals=True) if self._skips else Noise(ROUNDING)

    @property
    def _skips(self) -> bool:
        return self.expected_columns * self.space.size > SKIP_FROM_ENTRIES

    def product_seconds(self, columns: float) -> float:
        """The rough time of a product with so many distinct columns."""
        return product_seconds(self.space, columns)

    def product_bytes(self, share: float) -> float:
        """The memory that the tables of products take, for this share of the sources."""
        kinds = len(self.space.names)
        if self.total * math.log10(kinds) > 250:
            raise TooLargeError(
                f"With {kinds} genotypes and N = {self.total:,}, products overflow a float. {SIMULATE}"
            )
        return product_bytes(self.space) + kinds * (2 * self.space.size + 40 * share * self.expected_columns)

    def require_tables(self, share: float = 1) -> None:
        """Refuse if the tables for this share of the sources would not fit."""
        work = f"The matrix-free operator for N = {self.total:,} ({self.space.size:,} states)"
        require_memory(self.product_bytes(share), work, SIMULATE)

    @lazy
    def columns(self) -> Columns:
        """The distinct columns."""
        self.require_tables()
        parts = breed(self.offspring, self.orbits.codes, self.total)
        if self.structure.columns == math.inf:
            return Columns(np.concatenate(list(parts)), None)
        return distinct_columns(parts, self.orbits.generators)

    def _pi_of(self, sources: Positions) -> Floats:
        pi, of_source = self.columns
        return pi[sources if of_source is None else of_source[sources]]

    @lazy
    def _monomials(self) -> MonomialProduct:
        local, skipped = len(self.space.names) == 3, WEIGHTLESS if self._skips else 0
        return MonomialProduct(Layout(self.orbits), self.columns.pi, local=local, skipped=skipped)

    def _product(self, *, quick: bool) -> Product:
        return self._monomials

    def product_with(self, pi: Floats, weights: Floats) -> Product:
        """Products with other columns than its own, which will be given about these weights."""
        work = f"A generation from {len(pi):,} states to {self.size:,}"
        require_time(self.product_seconds(len(pi)), work, self.way_out)
        return MonomialProduct(Layout(self.orbits), pi)

    def _multiply(self, vector: Floats, *, forward: bool, quick: bool = False) -> Floats:
        require_time(
            self.cost.product, f"A product with the matrix of {self.space.size:,} states", self.way_out
        )
        with single_threaded():
            product = self._product(quick=quick)
            if forward:
                return product.forward(self.columns.merge(vector))
            return self.columns.share(product.backward(vector))

    def forward(self, vector: Floats) -> Floats:
        return self._multiply(vector, forward=True)

    def backward(self, vector: Floats) -> Floats:
        return self._multiply(vector, forward=False)

    def quick_product(self, vector: Floats, *, forward: bool) -> Floats:
        return self._multiply(vector, forward=forward, quick=True)

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        if targets is None:
            return _folded_columns(self.drift, self.orbits, self._pi_of(sources), slice(None)).T
        if not len(targets):
            return np.empty((0, len(sources)))
        distinct, place = np.unique(targets, return_inverse=True)
        members = np.flatnonzero(np.isin(self.orbits.orbit, distinct))
        rows = distinct.searchsorted(self.orbits.orbit[members])
        fold = sparse.csr_array((np.ones(len(members)), (rows, np.arange(len(members)))))
        result, width = np.empty((len(distinct), len(sources))), max(BLOCK_ENTRIES // len(members), 1)
        for start in range(0, len(sources), width):
            part = slice(start, start + width)
            result[:, part] = fold @ exponentiate(self.drift.logs(members, self._pi_of(sources[part]))).T
        return result[place]

    @lazy
    def corners(self) -> Positions:
        """The orbits of the states of a single genotype."""
        states = self.space.rank(self.total * np.eye(len(self.space.names), dtype=np.int64))
        return np.unique(self.orbits.orbit[states]) if self.orbits.generators else states

    def sticky(self) -> Positions:
        return self.corners[self.block(self.corners, self.corners).diagonal() > 0.5]

    @lazy
    def _diagonal(self) -> Floats:
        # Each state is entered from the representative of its orbit. A merged column would not do here.
        orbit, codes, own = self.orbits.orbit, self.space.codes, self.orbits.codes
        parts = [
            self.drift.paired_logs(codes[:, part], self.offspring(own[:, orbit[part]].T / self.total))
            for part in chunks(self.space.size)
        ]
        return self.orbits.fold(exponentiate(np.concatenate(parts)))

    def diagonal(self) -> Floats:
        return self._diagonal

    def exits(self) -> Floats:
        exits, sticky = 1 - self._diagonal, np.flatnonzero(self._diagonal > 0.5)
        columns = self.block(None, sticky)
        columns[sticky, np.arange(len(sticky))] = 0
        exits[sticky] = columns.sum(axis=0)
        return exits

    @lazy
    def support(self) -> Support:
        return self.drift.support(self.columns.share(self.columns.pi > 0), self.orbits.orbit)

    @lazy
    def _reduction(self) -> Reduction | None:
        nodes = math.ceil(self.expected_columns) if self.structure.columns else len(self.columns.pi)
        if 2 * nodes > self.size:
            return None
        build = partial(_shared_columns, self.drift, self.offspring, self.orbits)
        seconds = self.drift.entry_seconds * nodes * self.space.size
        return Reduction(build, self.size, nodes=nodes, height=nodes, pass_seconds=seconds)

    def direct_solver(self) -> DirectSolver | None:
        try:
            return self._reduction
        except TooLargeError:
            return None

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        return gamete_preconditioner(self.drift, self.structure.genotypes, self.orbits, self.columns, active)


def _shared_columns(drift: Multinomial, offspring: Offspring, orbits: Orbits) -> SharedColumns:
    columns = distinct_columns(breed(offspring, orbits.codes, drift.space.total), orbits.generators)
    read = partial(_folded_columns, drift, orbits, columns.pi)
    return SharedColumns(columns.share(np.arange(len(columns.pi))), read, drift.space.size)


def _folded_columns(drift: Multinomial, orbits: Orbits, pi: Floats, part: slice) -> Floats:
    """Some columns as rows, summed over each orbit."""
    if not orbits.generators:
        return exponentiate(drift.logs(None, pi[part]))
    pi, width = pi[part], max(BLOCK_ENTRIES // drift.space.size, 1)
    result = np.empty((len(pi), orbits.size))
    for start in range(0, len(pi), width):
        for place, row in enumerate(exponentiate(drift.logs(None, pi[start : start + width])), start):
            result[place] = orbits.fold(row)
    return result
