"""Where a matrix's columns have their mass, so that a search for large entries can skip the other rows."""

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Positions


class Locality:
    """The plain case, in which a column's mass may be anywhere."""

    def __init__(self, size: int) -> None:
        self.size = size

    def tiles(self) -> list[Positions]:
        """All states, in small groups whose columns have their mass in about the same rows."""
        return np.array_split(np.arange(self.size), min(-(-(self.size**2) // BLOCK_ENTRIES), self.size))

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        """Sorted rows, and a bound of at most `level` on these columns' entries in all other rows."""
        return np.arange(self.size), 0.0

    def moments(self, sources: Positions) -> tuple[Floats, Floats] | None:
        """Each column's mean and covariance of the model's coordinates, if a formula gives them."""
        return None


class SparseLocality(Locality):
    """The mass is in the stored entries."""

    def __init__(self, array: sparse.csc_array) -> None:
        self.array, self.size = array, array.shape[0]

    def tiles(self) -> list[Positions]:
        # At worst the columns of a tile share no row, and its block has width ** 2 times a column's entries.
        width = max(int((BLOCK_ENTRIES * self.size / self.array.nnz) ** 0.5), 1)
        return np.array_split(np.arange(self.size), -(-self.size // width))

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        return np.unique(self.array[:, sources].indices).astype(np.intp), 0.0
