"""Where a multinomial column has its mass: within a few standard deviations of its mean."""

import numpy as np
from scipy.special import gammaln, xlogy

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.matrices.locality import Locality
from mamothnb.genetics.counts import CountSpace, number_of_states


class MultinomialLocality(Locality):
    """`pi` holds the offspring probabilities of every state."""

    def __init__(self, space: CountSpace, pi: Floats) -> None:
        self.space, self.pi, self.size, self.total = space, pi, space.size, space.total

    def _states_from(self, count: int) -> int:
        """The number of states whose first count is at least this."""
        return number_of_states(self.total - count, len(self.space.names)) if count <= self.total else 0

    def tiles(self) -> list[Positions]:
        # In these angles a column is about 1 / sqrt(N) wide everywhere.
        cells = np.floor(2 * np.arcsin(np.sqrt(self.pi)) * np.sqrt(self.total) / 2).astype(np.int64)
        order = np.lexsort([*np.round(self.pi, 9).T[:1], *cells.T[:2]])
        cuts = np.flatnonzero(np.diff(cells[order, :2], axis=0).any(axis=1)) + 1
        width = int(np.clip(2e7 // self.size, 1, 128)) if len(self.space.names) > 3 else 128
        return [
            np.sort(tile)
            for cell in np.split(order, cuts)
            for tile in np.array_split(cell, -(-len(cell) // width))
        ]

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        if level <= 0:
            return super().window(sources, level)
        # No entry is larger than the binomial probability of any one of its counts.
        total, pi = self.total, self.pi[sources]
        count = np.arange(total + 1)[:, None]
        nearest = np.clip(count / total, pi.min(axis=0), pi.max(axis=0))
        # The difference is not exact, so it is rounded up to keep the bound.
        others = 1 - nearest + 1e-15
        logs = gammaln(total + 1) - gammaln(count + 1) - gammaln(total - count + 1)
        likely = logs + xlogy(count, nearest) + xlogy(total - count, others) >= np.log(level)
        # States are sorted by their first count, so its range is a slice.
        first = np.flatnonzero(likely[:, 0])
        if not len(first):
            return first, level
        low, high = (self._states_from(int(count)) for count in (first[-1] + 1, first[0]))
        counts = self.space.counts[low:high]
        inside = np.logical_and.reduce([likely[counts[:, kind], kind] for kind in range(1, pi.shape[1])])
        return low + np.flatnonzero(inside), level

    def moments(self, sources: Positions) -> tuple[Floats, Floats]:
        """Of the counts of all genotypes but the first."""
        pi = self.pi[sources, 1:]
        covariance = pi[:, :, None] * (np.eye(pi.shape[1]) - pi[:, None, :])
        return self.total * pi, self.total * covariance
