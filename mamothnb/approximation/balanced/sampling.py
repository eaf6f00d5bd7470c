"""Choosing the entries to keep, by their importance to the source, to the target and to the slow modes.

The *importance* of ``M[i, j]`` is the largest of its shares in

- the flow out of j, which is all that the threshold method asks about;
- the flow into i, so that a rare state keeps what feeds it;
- the mean squared change of the slow modes in a step from j, so that bottlenecks keep their traffic.

It is raised for the sources on which the slowest eigenvalues depend most.

Entries whose importance reaches a level t are kept as they are. Dropping all the others would narrow every
column, and so slow the chain down. So each is kept with the probability ``importance / t`` and divided by
it, which leaves any sum over entries unbiased (Horvitz and Thompson 1952, Journal of the American
Statistical Association 47, 663-685). The draws come from a fixed lattice, not from a random generator: they
spread evenly along rows and columns, and on one machine a chain always gives the same result.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.optimize import brentq

from mamothnb.approximation.columns import SMALLEST, Piece, Sparsifier
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Positions
from mamothnb.core.matrices.base import Matrix

#: No entry is raised by more than this factor. Less important ones are always dropped.
LARGEST_RAISE = 1e4
#: With a higher level, or fewer entries for each state, too few are left to be balanced.
HIGHEST_LEVEL, FEWEST_ENTRIES = 0.3, 24
#: The level is set on this many columns.
SAMPLED_COLUMNS = 200
#: The lattice's steps along a column and a row: powers of the plastic number, in units of 2 ** -32.
LATTICE = np.uint32(3242174889), np.uint32(2447445413)


@dataclass(frozen=True)
class FluxSampler:
    """Gives the sparse columns of a matrix at one `level`, before they are balanced."""

    matrix: Matrix
    #: For each kind of flux, the weight of each source and 1 over the inflow of each target.
    weights: Floats
    per_inflow: Floats
    #: The slow modes as functions of the state, a column each, between -1 and 1.
    modes: Floats
    #: A factor of at least 1 on the importances of each source.
    emphasis: Floats
    level: float = 0.0
    method = "balanced"

    def importances(self, sources: Positions, level: float) -> tuple[Positions, Floats, Floats]:
        """The rows that can matter at this level; and entries and importances, as ``[source, row]``."""
        matrix, weights = self.matrix, self.weights[:, sources]
        exits = np.maximum(matrix.exits()[sources], SMALLEST)
        leverage = max(1 / exits.min(), (weights.max(axis=1) * self.per_inflow.max(axis=1)).max())
        rows = matrix.locality.window(
            sources, level / LARGEST_RAISE / leverage / self.emphasis[sources].max()
        )[0]
        rows = np.union1d(rows, sources) if len(rows) < matrix.size else rows
        values = matrix.block(rows if len(rows) < matrix.size else None, sources).T
        shares = weights.T @ self.per_inflow[:, rows]
        np.maximum(shares, 1 / exits[:, None], out=shares)
        if self.modes.size:
            np.maximum(shares, self._changes(sources, rows, values), out=shares)
        shares *= values
        shares *= self.emphasis[sources, None]
        shares[np.arange(len(sources)), rows.searchsorted(sources)] = np.inf
        return rows, values, shares

    def _changes(self, sources: Positions, rows: Positions, values: Floats) -> Floats:
        """Each step's squared change of a mode over its column's mean, averaged over the modes."""
        here, there = self.modes[sources], self.modes[rows]
        powers = np.hstack([np.ones((len(rows), 1)), there, there**2])
        total, first, second = np.split(values @ powers, [1, 1 + here.shape[1]], axis=1)
        # Expanding the square makes all this two small products, and costs accuracy only for changes so rare
        # that their mean square is below 1e-13 of the mode's own.
        scale = (
            1
            / np.maximum(second - 2 * here * first + here**2 * total, 1e-13 * second + 1e-100)
            / here.shape[1]
        )
        constant = (scale * here**2).sum(axis=1, keepdims=True)
        return np.hstack([constant, -2 * scale * here, scale]) @ powers.T

    def as_dense_as(self, threshold: Sparsifier) -> "FluxSampler":
        """The same, at the level that keeps about as many entries as that sparsifier does."""
        size, s = self.matrix.size, np.array([threshold.s])
        spread = threshold.sample(SAMPLED_COLUMNS)
        wanted, found = 0, []
        # In a large matrix, columns that lie far apart share no rows, and are best read one by one.
        for some in spread[None] if size * len(spread) <= BLOCK_ENTRIES else spread[:, None]:
            window, _, lowest = threshold.cut(some, s)
            keep = window.values >= lowest
            keep[window.protected] = True
            wanted += int(np.count_nonzero(keep & (window.values > 0)))
            _, values, shares = self.importances(some, (1 - threshold.s) / size**0.5)
            found.append(shares[(values > 0) & (shares > 0)])
        shares, wanted = np.concatenate(found), max(wanted, FEWEST_ENTRIES * len(spread))
        if threshold.s == 1 or len(shares) <= wanted:
            return replace(self, level=0.0)
        # The level cannot be below the importance of the last entry that a plain cut would keep.
        last = float(np.partition(shares, -wanted - 1)[-wanted - 1])
        shares = shares[shares > last / LARGEST_RAISE]

        def surplus(log_level: float) -> float:
            return float(np.minimum(shares / np.exp(log_level), 1).sum() - wanted)

        bounds = np.log([min(last, HIGHEST_LEVEL), HIGHEST_LEVEL])
        return replace(
            self, level=np.exp(bounds[1] if surplus(bounds[1]) >= 0 else brentq(surplus, *bounds, xtol=1e-3))
        )

    def piece(self, sources: Positions, restored: sparse.csc_array | None = None) -> Piece:
        """These columns of the sparse matrix, with the `restored` entries as well."""
        rows, values, shares = self.importances(sources, 0 if restored is not None else self.level)
        draws = (rows.astype(np.uint32) * LATTICE[0]) + (sources.astype(np.uint32) * LATTICE[1])[:, None]
        np.maximum(draws, np.uint32(2**32 / LARGEST_RAISE), out=draws)
        keep = (shares >= draws * (self.level / 2**32)) & (values > 0)
        if restored is not None:
            extra = restored[:, sources].tocoo()
            cells = extra.col, rows.searchsorted(extra.row)
            keep[cells], shares[cells], values[cells] = True, np.inf, np.maximum(values[cells], SMALLEST)
        kept = np.flatnonzero(keep)
        entries = values.ravel()[kept]
        counts, places = np.count_nonzero(keep, axis=1), kept % len(rows)
        if self.level:
            entries *= np.maximum(self.level / shares.ravel()[kept], 1)
        return Piece(sources, counts, rows.astype(np.int32)[places], entries)
