"""Eigenvalues with their gaps, errors and vectors."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.solvers.accuracy import is_accurate

#: Gaps below this cannot be put in order from their eigenvalues, so all of them are kept until refined.
INDISTINCT = 1e-12
NOT_FOUND = (
    "The slowest modes of this chain were not found: many are about equally slow, or rounding moves them too "
    "far. Compare mm.evolve with mm.stationary to see how fast it settles."
)


@dataclass(frozen=True)
class Modes:
    """Eigenvalues in falling order of modulus. A complex pair counts as two."""

    values: Floats
    #: ``1 - abs(values)``, which may be known far better than that subtraction would give it.
    gaps: Floats
    #: The estimated error of each gap.
    errors: Floats
    #: Columns with ``M r = value r`` and ``M.T l = value l``, so that ``left.T @ right`` is the identity.
    #: They have no rows where vectors were not asked for.
    right: Floats
    left: Floats

    def take(self, chosen: Positions | Mask | slice) -> Self:
        """Some of the modes."""
        parts = self.values, self.gaps, self.errors, self.right, self.left
        return type(self)(*(part[..., chosen] for part in parts))

    def ordered(self) -> Self:
        """The slowest first."""
        return self.take(np.argsort(self.gaps, kind="stable"))

    def in_doubt(self, count: int, margin: float = 1.0) -> Mask:
        """Those that are, or may be, among the `count` slowest, and are not accurate with this margin."""
        last = min(count, len(self.gaps)) - 1
        matters = self.gaps - self.errors <= self.gaps[last]
        matters &= (np.arange(len(self.gaps)) <= last) | (self.gaps < INDISTINCT)
        return matters & ~is_accurate(self.gaps, margin * self.errors)


def dual_basis(left: Floats, right: Floats) -> Floats:
    """The combinations of the columns of `left` whose products with `right` form the identity."""
    left = left / np.maximum(np.abs(left).max(axis=0), 1e-300)
    return left @ np.linalg.pinv(right.T @ left, rcond=1e-30)
