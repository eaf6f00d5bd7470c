"""A coarse chain that has the slow modes of a three-genotype model, as a preconditioner.

Move each state's offspring probabilities at random to the four nearest nodes of a coarse grid, keeping their
mean (the matrix R), and sample from there (the matrix B). That only adds a little drift, so Q is near B R,
and ``inv(I - B R) = I + B inv(I - R B) R`` needs just the small matrix R B. With it the number of GMRES steps
hardly grows with N. It affects the speed of a solve, never its answer.
"""

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.matrices.base import Preconditioner
from mamothnb.genetics.operators.binomial_mixture import Mixture, angles
from mamothnb.solvers.gth import DenseElimination

#: The grid's spacing in column widths, and its most nodes along an angle.
SPACING, MOST_NODES = 2.0, 52
#: Where sex keeps the offspring near one curve, a grid twice as fine uses no more nodes than this.
FEW_NODES = 250


def coarse_preconditioner(total: int, pi: Floats, active: Mask) -> Preconditioner:
    """For the transitions among the active states. Vectors must be 0 elsewhere, and stay so."""
    sides = {int(np.clip(np.pi * np.sqrt(total) / gap + 1, 4, MOST_NODES)) for gap in (SPACING / 2, SPACING)}
    for side in sorted(sides, reverse=True):
        nodes = np.linspace(0, np.pi, side)
        cells, weights = _nearest_nodes(pi, nodes)
        is_used = np.bincount(cells[active].ravel(), minlength=side**2) > 0
        if is_used.sum() <= FEW_NODES:
            break
    used = np.flatnonzero(is_used)
    # Inactive states go to one last node, the outside.
    places = np.where(active[:, None], (np.cumsum(is_used) - 1)[cells], len(used)).astype(np.int32)
    starts = np.arange(0, places.size + 1, 4, dtype=np.int32)
    rounding = sparse.csc_array((weights.ravel(), places.ravel(), starts), shape=(len(used) + 1, len(pi)))
    mixture = Mixture(total, np.clip(nodes, 1e-6, np.pi - 1e-6), is_used.reshape(side, side), negligible=1e-9)
    coarse = np.zeros((len(used) + 1,) * 2, order="F")
    coarse[:, :-1] = _coarse_matrix(mixture, places, weights, len(used) + 1)[:, used]
    coarse[-1] += 1e-13  # keeps the inverse finite even if the active states hold a trap
    factors = DenseElimination(coarse)

    def forward(vector: Floats) -> Floats:
        grid = np.zeros(side**2)
        grid[used] = factors.visits(rounding @ vector)[:-1]
        return vector + active * mixture.forward(grid.reshape(side, side))

    def backward(vector: Floats) -> Floats:
        return vector + rounding.T @ factors.expectations(np.append(mixture.backward(vector).take(used), 0))

    return Preconditioner(forward, backward)


def _nearest_nodes(pi: Floats, nodes: Floats) -> tuple[Integers, Floats]:
    """Each state's four nodes and their weights. pi is bilinear in u and r, so these keep its mean."""
    levels = np.sin(nodes / 2) ** 2
    both = np.array(angles(pi))
    below = np.minimum((both / nodes[1]).astype(np.intp), len(nodes) - 2)
    up_u, up_r = np.clip((np.sin(both / 2) ** 2 - levels[below]) / np.diff(levels)[below], 0, 1)
    cells = (below[0] * len(nodes) + below[1])[:, None] + [0, 1, len(nodes), len(nodes) + 1]
    return cells, np.column_stack(
        [(1 - up_u) * (1 - up_r), (1 - up_u) * up_r, up_u * (1 - up_r), up_u * up_r]
    )


def _coarse_matrix(mixture: Mixture, places: Integers, weights: Floats, count: int) -> Floats:
    """R B, with a column for every node of the grid, summed band by band."""
    result = np.zeros((count, *mixture.shape))
    for band in mixture.bands:
        rows, columns = np.nonzero(band.filled)
        is_met = np.bincount(places[band.states].ravel(), minlength=count) > 0
        met, local = np.flatnonzero(is_met), (np.cumsum(is_met) - 1)[places[band.states]]
        values = weights[band.states] * band.by_state[:, None]
        height = len(band.filled)
        spread = sparse.coo_array(
            (values.ravel(), ((local * height + rows[:, None]).ravel(), np.repeat(columns, 4))),
            shape=(len(met) * height, len(band.second)),
        )
        by_row = (spread @ band.second).reshape(len(met), *band.by_node.shape) * band.by_node
        result[met, band.u, band.r] += band.first.T @ by_row
    return result.reshape(count, -1)
