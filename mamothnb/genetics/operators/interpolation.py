"""Multiplying by the three-genotype drift matrix through a grid of interpolation nodes.

A column depends on its source only through two angles (see `binomial_mixture`), and does so smoothly. Each
angle is cut into panels with Chebyshev nodes, and a column is interpolated from those at its panel's nodes:

    M[y, x] = sum over i, j of  l_i(u(x)) l_j(r(x)) column(u_i, r_j)[y],

where l are Lagrange's polynomials. The error is about 1e-12 of a column. It is absolute and local: entries
far below the mass around them are noise, and may be negative.

Reference: Berrut and Trefethen (2004), SIAM Review 46, 501-517.
"""

from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.progress import tracked
from mamothnb.genetics.operators.binomial_mixture import Mixture, angles
from mamothnb.genetics.operators.multinomial import Multinomial, exponentiate
from mamothnb.genetics.operators.orbits import Orbits

#: Panels are this many column widths across, and hold this many Chebyshev nodes.
PANEL_WIDTH, NODES = 4.5, 24
#: So many sources are taken at a time, so that the scratch stays in the processor's cache.
CELL_SOURCES = 1500
#: A source this much lighter than another in the same panels is lost in that one's rounding, and is skipped.
LIGHT = 1e-20


class Cell(NamedTuple):
    """Sources whose angles lie in the same pair of panels."""

    sources: slice
    nodes: tuple[slice, slice]
    #: Lagrange's weights, with a row for each node.
    along_u: Floats
    along_r: Floats


class InterpolatedProduct:
    """Products with the columns that have the offspring probabilities `pi`, summed over each orbit.

    Nearly all the mass may sit in the corners, where its noise would drown the rest. So the columns with the
    numbers `exact` are not interpolated.
    """

    def __init__(self, drift: Multinomial, orbits: Orbits, pi: Floats, exact: Positions) -> None:
        total, self._orbits, self._exact = drift.space.total, orbits, np.unique(exact)
        self._exact_columns = np.array(
            [orbits.fold(row) for row in exponentiate(drift.logs(None, pi[self._exact]))]
        )
        panels = int(np.ceil(np.pi * np.sqrt(total) / PANEL_WIDTH))
        phases = (2 * np.arange(NODES) + 1) * np.pi / (2 * NODES)
        self._nodes, self._barycentric = (1 - np.cos(phases)) / 2, (-1.0) ** np.arange(NODES) * np.sin(phases)
        scaled = np.array(angles(pi)) * (panels / np.pi)
        panel = np.minimum(scaled.astype(np.intp), panels - 1)
        pair = (panel[0] * panels + panel[1]).astype(np.min_scalar_type(panels**2))
        # Sex keeps the mass in a band of F_IS. Sorted across that band, the weighty sources are neighbours.
        excess = pi[:, 1] ** 2 - 4 * pi[:, 0] * pi[:, 2]
        steps = (255 * (excess - excess.min()) / max(np.ptp(excess), 1e-300)).astype(np.uint8)
        self._order = np.lexsort([steps, pair])
        within = (scaled - panel).take(self._order, axis=1)
        counts = np.bincount(pair)
        self._counts = counts[counts > 0]
        ends, used = np.cumsum(counts), np.zeros((panels * NODES,) * 2, bool)
        self._cells: list[Cell] = []
        # One large array gets large pages of memory, which are much quicker to set up and to read.
        tables = np.empty((len(pi), 2 * NODES))
        for place in tracked(np.flatnonzero(counts).tolist(), "Preparing the operator"):
            u, r = (slice(NODES * k, NODES * (k + 1)) for k in divmod(place, panels))
            used[u, r] = True
            for start in range(ends[place] - counts[place], ends[place], CELL_SOURCES):
                sources = slice(start, min(start + CELL_SOURCES, ends[place]))
                along = self._weights(within[:, None, sources], tables[sources].reshape(2, NODES, -1))
                self._cells.append(Cell(sources, (u, r), *along))
        nodes = (np.arange(panels)[:, None] + self._nodes).ravel() * (np.pi / panels)
        self._mixture = Mixture(total, nodes, used)

    def _weights(self, points: Floats, out: Floats) -> Floats:
        """``[angle, node, point]``: Lagrange's weights, by the barycentric formula."""
        gaps = np.subtract(points, self._nodes[:, None], out=out)
        gaps[gaps == 0] = 1e-100
        weights = np.divide(self._barycentric[:, None], gaps, out=gaps)
        weights *= 1 / weights.sum(axis=1, keepdims=True)
        return weights

    def forward(self, weights: Floats) -> Floats:
        """The weighted sum of the columns."""
        others, grid = weights.copy(), np.zeros(self._mixture.shape)
        others[self._exact] = 0
        values = others.take(self._order)
        sizes = np.abs(values)
        heaviest = np.maximum.reduceat(sizes, np.cumsum(self._counts) - self._counts)
        matters = ~(sizes <= (LIGHT * heaviest).repeat(self._counts))
        for sources, nodes, along_u, along_r in self._cells:
            if (own := matters[sources]).any():
                span = slice(own.argmax(), len(own) - own[::-1].argmax())
                grid[nodes] += (along_u[:, span] * values[sources][span]) @ along_r[:, span].T
        result = self._orbits.fold(self._mixture.forward(grid))
        if weights[self._exact].any():
            result += weights[self._exact] @ self._exact_columns
        return result

    def backward(self, values: Floats) -> Floats:
        """Each column's expectation of the values, or of each row of them."""
        grid = self._mixture.backward(self._orbits.unfold(values))
        in_order, result = (np.empty((*values.shape[:-1], len(self._order))) for _ in range(2))
        for sources, (u, r), along_u, along_r in self._cells:
            np.einsum("...ns,ns->...s", grid[..., u, r] @ along_r, along_u, out=in_order[..., sources])
        result[..., self._order] = in_order
        result[..., self._exact] = values @ self._exact_columns.T
        return result
