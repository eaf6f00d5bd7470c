"""The flows that a sparse chain must keep.

With w the time spent in each state, the flux from j to i is ``F[i, j] = M[i, j] w[j]``. Among recurrent
states w is the stationary distribution. Among transient ones it is the expected visits from a start. Any
matrix whose flux has the same row and column sums has the same w.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from mamothnb.analysis.occupation import long_run_from, transient_visits
from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.chain import MarkovChain
from mamothnb.core.matrices.base import Matrix
from mamothnb.solvers.accuracy import Estimate, is_resolved

#: A flow below this is too near underflow to be scaled.
SMALLEST_FLOW = 1e-250
#: A Krylov solve is refined by at most this many products.
REFINEMENTS = 60


@dataclass(frozen=True)
class Flux:
    """The flows out of one kind of state, transient or recurrent, without staying."""

    sources: Mask
    #: The time spent in each source; 0 elsewhere.
    weights: Floats
    #: What flows from the sources into each state; 0 where that is too small to be known.
    inflow: Floats
    #: Weights below this are noise.
    noise_level: float

    def completed(self, moves: sparse.csc_array, exits: Floats) -> "Flux":
        """With the weights that are lost in noise replaced by what these moves carry into their states.

        Those states then balance like all others. Left out, they would leak into the common ones.
        """
        lost = self.sources & ~is_resolved(self.weights, self.noise_level) & (exits > 0)
        if not lost.any():
            return self
        weights, feeding = np.where(lost, 0, self.weights), moves[:, np.flatnonzero(lost)]
        direct = (moves @ weights)[lost]
        for _ in range(REFINEMENTS // 4):
            weights[lost] = (direct + (feeding @ weights[lost])[lost]) / exits[lost]
        inflow = np.where(lost, weights * exits, self.inflow)
        return replace(self, weights=weights, inflow=inflow * (inflow > SMALLEST_FLOW))


def fluxes(chain: MarkovChain, start: Floats) -> list[Flux]:
    """The flux of the long run, and that of the way there from `start` if any state is transient."""
    matrix, recurrent = chain.matrix, chain.matrix.support.recurrent
    # Every closed class gets some weight, whether or not the start leads to it.
    found = [
        _flux(matrix, recurrent, long_run_from(chain, recurrent / recurrent.sum()), np.zeros(matrix.size))
    ]
    if start[~recurrent].any():
        visited = matrix.support.reachable_from(start > 0) & ~recurrent
        found.append(_flux(matrix, visited, transient_visits(chain, start), start * visited))
    return found


def _flux(matrix: Matrix, sources: Mask, solved: Estimate, start: Floats) -> Flux:
    weights, noise = sources * np.maximum(solved.values, 0), solved.noise_level
    if noise and not matrix.noise.in_products:
        weights, noise = _refined(matrix, sources, weights, start), 0.0
    # What leaves a source has either started there or entered it.
    outflow = weights * matrix.exits()
    inflow = np.where(sources, outflow - start, matrix.forward(weights) if start.any() else 0)
    # A state that is seldom left has a small flux, yet it is known as well as the state's weight.
    resolved = is_resolved(np.where(sources, weights, inflow), noise)
    known = resolved & (inflow > np.maximum(SMALLEST_FLOW, 1e-6 * start))
    return Flux(sources, weights, inflow * known, noise)


def _refined(matrix: Matrix, sources: Mask, weights: Floats, start: Floats) -> Floats:
    """Exact products only add, so they carry the accuracy of the common states into the rare ones."""
    for _ in range(REFINEMENTS):
        before, weights = weights, sources * (start + matrix.forward(weights))
        if np.allclose(weights, before, rtol=1e-11, atol=1e-40):
            break
    return weights
