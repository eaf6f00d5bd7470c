"""Two ways to multiply by the three-genotype drift matrix without having it. `mixture` has the notation."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import comb

from mamothnb.core.arrays import Floats
from mamothnb.core.progress import tracked
from mamothnb.genetics.operators.binomial_mixture import Mixture, angles

#: Panels are this many column widths across, and hold this many Chebyshev nodes.
PANEL_WIDTH, NODES = 4.5, 24


class FactoredProduct:
    """For small N: adds only positive terms, so every entry above 1e-100 is accurate. Costs N ** 4.

    With b the larger and s the smaller of pi_aA and pi_AA, and k the count of the rarer of the two, an entry
    is ``C(N, t) C(t, k) * pi_aa ** (N - t) b ** t * (s / b) ** k``: a sum over sources is a matrix product.
    """

    def __init__(self, total: int, pi: Floats) -> None:
        t, count = np.tril_indices(total + 1)
        self._ways = comb(total, t) * comb(t, count)
        self._side, self._halves = total + 1, []
        flipped = pi[:, 2] > pi[:, 1]
        for sources, rarer in ((np.flatnonzero(~flipped), count), (np.flatnonzero(flipped), t - count)):
            larger, smaller = pi[sources, 1:].max(axis=1), pi[sources, 1:].min(axis=1)
            by_t = _powers(pi[sources, 0], total)[::-1] * _powers(larger, total)
            by_count = _powers(np.divide(smaller, larger, out=smaller, where=larger > 0), total)
            self._halves.append((sources, by_t, by_count, t * self._side + rarer))
        # Only k <= t is wanted, which saves a third of the work when the rows are taken in parts.
        bounds = np.linspace(0, self._side, 4).astype(int)
        self._parts = list(pairwise(bounds))

    def forward(self, vector: Floats) -> Floats:
        """``M @ vector``."""
        result, square = np.zeros(len(vector)), np.empty((self._side, self._side))
        for sources, by_t, by_count, cells in self._halves:
            weights = vector[sources]
            for low, high in self._parts:
                np.matmul(by_t[low:high] * weights, by_count[:high].T, out=square[low:high, :high])
            result += square.take(cells)
        return result * self._ways

    def backward(self, vector: Floats) -> Floats:
        """``M.T @ vector``."""
        result, square = np.zeros(len(vector)), np.zeros((self._side, self._side))
        for sources, by_t, by_count, cells in self._halves:
            square.put(cells, vector * self._ways)
            for low, high in self._parts:
                result[sources] += np.einsum(
                    "ts,ts->s", square[low:high, :high] @ by_count[:high], by_t[low:high]
                )
        return result


def _powers(bases: Floats, highest: int) -> Floats:
    """``[exponent, base]``, with 0 for what would make products underflow, which is slow."""
    table = np.ones((highest + 1, len(bases)))
    for exponent in range(highest):
        row = np.multiply(table[exponent], bases, out=table[exponent + 1])
        row[row < 1e-170] = 0
    return table


class InterpolatedProduct:
    """For large N: each column is interpolated, to about 1e-12, from those at Chebyshev nodes of its angles.

    The error is absolute and local: entries far below the mass around them are noise, and may be negative.
    """

    def __init__(self, total: int, pi: Floats) -> None:
        panels = int(np.ceil(np.pi * np.sqrt(total) / PANEL_WIDTH))
        phases = (2 * np.arange(NODES) + 1) * np.pi / (2 * NODES)
        self._nodes, self._barycentric = (1 - np.cos(phases)) / 2, (-1.0) ** np.arange(NODES) * np.sin(phases)
        scaled = np.array(angles(pi)) * (panels / np.pi)
        panel = np.minimum(scaled.astype(np.intp), panels - 1)
        pair = panel[0] * panels + panel[1]
        self._order = np.argsort(pair, kind="stable")
        within = (scaled - panel)[:, self._order]
        pairs, starts = np.unique(pair[self._order], return_index=True)
        ends = np.append(starts[1:], len(pair))
        used = np.zeros((panels * NODES,) * 2, bool)
        self._cells: list[tuple[Any, ...]] = []
        for place in tracked(range(len(pairs)), "Preparing the operator"):
            u, r = (slice(NODES * k, NODES * (k + 1)) for k in divmod(pairs[place], panels))
            used[u, r] = True
            for start in range(starts[place], ends[place], 1500):  # so that the scratch stays in cache
                sources = slice(start, min(start + 1500, ends[place]))
                self._cells.append((sources, (u, r), *map(self._weights, within[:, sources])))
        nodes = (np.arange(panels)[:, None] + self._nodes).ravel() * (np.pi / panels)
        self._mixture = Mixture(total, nodes, used)

    def _weights(self, points: Floats) -> Floats:
        """``[node, point]``: Lagrange's weights, by the barycentric formula."""
        gaps = points - self._nodes[:, None]
        gaps[gaps == 0] = 1e-100
        weights = np.divide(self._barycentric[:, None], gaps, out=gaps)
        weights *= 1 / weights.sum(axis=0)
        return weights

    def forward(self, vector: Floats) -> Floats:
        """``M @ vector``."""
        values, grid = vector.take(self._order), np.zeros(self._mixture.shape)
        for sources, cell, along_u, along_r in self._cells:
            grid[cell] += (along_u * values[sources]) @ along_r.T
        return self._mixture.forward(grid)

    def backward(self, vector: Floats) -> Floats:
        """``M.T @ vector``."""
        grid, (values, result) = self._mixture.backward(vector), np.empty((2, len(vector)))
        for sources, cell, along_u, along_r in self._cells:
            np.einsum("ns,ns->s", grid[cell] @ along_r, along_u, out=values[sources])
        result[self._order] = values
        return result
