"""Coarse chains that have the slow modes of a genotype model, as preconditioners.

Take each state to a few nodes (the matrix R), and sample the next state from there (the matrix B). If that
changes the offspring probabilities little and keeps their mean, Q is near B R, and

    inv(I - B R) = I + B inv(I - R B) R

needs just the small matrix R B. With it the number of GMRES steps hardly grows with N. A preconditioner
affects the speed of a solve, never its answer.

Reference: Stewart (1994), Introduction to the Numerical Solution of Markov Chains, chapter 6, on aggregation.
"""

from functools import partial

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.limits import fits
from mamothnb.core.matrices.base import Preconditioner
from mamothnb.core.runtime.workers import in_threads
from mamothnb.genetics.genotypes import Genotypes
from mamothnb.genetics.life_cycle import outcross
from mamothnb.genetics.operators.binomial_mixture import Mixture, angles
from mamothnb.genetics.operators.monomials import Layout, MonomialProduct
from mamothnb.genetics.operators.multinomial import Multinomial, breed, chunks
from mamothnb.genetics.operators.orbits import Columns, Orbits, distinct_columns
from mamothnb.solvers.gth import DenseElimination

#: The grid's spacing in column widths, and its most nodes along an angle if all of them may be used.
SPACING, MOST_NODES = 2.0, 52
#: Where sex keeps the offspring near one curve, few nodes are used. The grid may then be twice as fine if it
#: uses no more than the first number, and may pass `MOST_NODES` if it uses no more than the second.
FEW_NODES, AFFORDABLE_NODES = 250, 1400
#: Gamete pools serve as nodes if there are at most so many, and so many times fewer than distinct columns.
MOST_POOLS, COLUMNS_PER_POOL = 6500, 12
#: The coarse matrix is summed in blocks of so many nodes by so many states.
BLOCK_NODES, BLOCK_STATES = 32, 4096


def _factorized(coarse: Floats) -> DenseElimination:
    """The factors of a coarse chain whose last node is the outside."""
    # This keeps the inverse finite even if the active states hold a trap.
    coarse[-1] += 1e-13
    return DenseElimination(coarse)


def gamete_preconditioner(
    drift: Multinomial, genotypes: Genotypes, orbits: Orbits, columns: Columns, active: Mask
) -> Preconditioner | None:
    """For any genotypes. A node is a gamete pool or, if those are too many, a set of allele frequencies.

    Its column is that of its most typical state. Vectors must be 0 where they are not `active`, and stay so.
    """
    for summary in (outcross, _allele_products)[genotypes.ploidy % 2 :]:
        parts = breed(partial(summary, genotypes=genotypes), orbits.codes, drift.space.total)
        node = distinct_columns(parts, orbits.generators).of_source
        count = 0 if node is None else int(node.max()) + 1
        if 0 < count <= min(MOST_POOLS, len(columns.pi) / COLUMNS_PER_POOL) and fits(24 * count**2):
            break
    else:
        return None
    assert node is not None
    # The most typical state is the one that its own offspring are most likely to repeat.
    codes, pi = orbits.codes, columns.share(columns.pi)
    logs = np.concatenate([drift.paired_logs(codes[:, part], pi[part]) for part in chunks(orbits.size)])
    order = np.lexsort([-logs, ~active, node])
    pi = pi[order[np.flatnonzero(np.diff(node[order], prepend=-1))]]
    node = np.where(active, node, count)
    factors = _factorized(_summed_columns(drift, pi, orbits.unfold(node)))
    product = MonomialProduct(Layout(orbits), pi, local=True)

    def forward(vector: Floats) -> Floats:
        return vector + active * product.forward(factors.visits(np.bincount(node, vector, count + 1))[:-1])

    def backward(vector: Floats) -> Floats:
        return vector + factors.expectations(np.append(product.backward(vector), 0))[node]

    return Preconditioner(forward, backward)


def _allele_products(frequencies: Floats, genotypes: Genotypes) -> Floats:
    """For each genotype the product of its alleles' frequencies, which depends on nothing else."""
    result = np.ones_like(frequencies)
    for dosage in genotypes.dosages:
        for frequency, copies in zip((frequencies @ dosage).T, dosage.T, strict=True):
            result *= (frequency[:, None] ** np.arange(genotypes.ploidy + 1))[:, copies]
    return result


def _summed_columns(drift: Multinomial, pi: Floats, node: Integers) -> Floats:
    """R B, where `node` holds the node of each state. Single precision is enough, and twice as fast."""
    order, count = np.argsort(node, kind="stable"), len(pi)
    sources = np.column_stack([np.log(np.maximum(pi, 1e-30)), np.ones(count)]).astype(np.float32)

    def summed(start: int) -> tuple[Integers, Floats]:
        states = order[start : start + BLOCK_STATES]
        targets = drift.target_terms(drift.space.codes[:, states]).astype(np.float32)
        firsts = np.flatnonzero(np.diff(node[states], prepend=-1))
        sums = np.empty((count, len(firsts)), np.float32)
        for low in range(0, count, BLOCK_NODES):
            logs = sources[low : low + BLOCK_NODES] @ targets
            np.exp(np.maximum(logs, -80, out=logs), out=logs)
            sums[low : low + BLOCK_NODES] = np.add.reduceat(logs, firsts, axis=1)
        return node[states[firsts]], sums

    coarse = np.zeros((count + 1, count + 1), order="F")
    for nodes, sums in in_threads(summed, range(0, len(order), BLOCK_STATES), "Preparing the solve"):
        coarse[nodes, :-1] += sums.T
    return coarse


def grid_preconditioner(orbits: Orbits, pi: Floats, active: Mask) -> Preconditioner:
    """For three genotypes. Each state moves at random to the four nearest nodes of a grid of angles.

    That only adds a little drift. Vectors must be 0 where they are not `active`, and stay so.
    """
    total = orbits.space.total
    usual, fine = (max(int(np.pi * np.sqrt(total) / gap + 1), 4) for gap in (SPACING, SPACING / 2))
    sides = {usual, min(fine, MOST_NODES)}
    for side in sorted(sides, reverse=True):
        nodes = np.linspace(0, np.pi, side)
        cells, weights = _nearest_nodes(pi, nodes)
        is_used = np.bincount(cells[active].ravel(), minlength=side**2) > 0
        if is_used.sum() <= (FEW_NODES if side <= MOST_NODES else AFFORDABLE_NODES):
            break
    used = np.flatnonzero(is_used)
    # Inactive states go to one last node, the outside.
    places = np.where(active[:, None], (np.cumsum(is_used) - 1)[cells], len(used)).astype(np.int32)
    starts = np.arange(0, places.size + 1, 4, dtype=np.int32)
    rounding = sparse.csc_array((weights.ravel(), places.ravel(), starts), shape=(len(used) + 1, len(pi)))
    mixture = Mixture(total, np.clip(nodes, 1e-6, np.pi - 1e-6), is_used.reshape(side, side), negligible=1e-9)
    coarse = np.zeros((len(used) + 1,) * 2, order="F")
    coarse[:, :-1] = _coarse_matrix(mixture, orbits, places, weights, len(used) + 1)[:, used]
    factors = _factorized(coarse)

    def forward(vector: Floats) -> Floats:
        grid = np.zeros(side**2)
        grid[used] = factors.visits(rounding @ vector)[:-1]
        return vector + active * orbits.fold(mixture.forward(grid.reshape(side, side)))

    def backward(vector: Floats) -> Floats:
        on_nodes = mixture.backward(orbits.unfold(vector)).take(used)
        return vector + rounding.T @ factors.expectations(np.append(on_nodes, 0))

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


def _coarse_matrix(mixture: Mixture, orbits: Orbits, places: Integers, weights: Floats, count: int) -> Floats:
    """R B, with a column for every node of the grid, summed band by band."""
    result = np.zeros((count, *mixture.shape))
    for band in mixture.bands:
        rows, columns = np.nonzero(band.filled)
        own = orbits.orbit[band.states] if orbits.generators else band.states
        is_met = np.bincount(places[own].ravel(), minlength=count) > 0
        met, local = np.flatnonzero(is_met), (np.cumsum(is_met) - 1)[places[own]]
        values = weights[own] * band.by_state[:, None]
        height = len(band.filled)
        spread = sparse.coo_array(
            (values.ravel(), ((local * height + rows[:, None]).ravel(), np.repeat(columns, 4))),
            shape=(len(met) * height, len(band.second)),
        )
        by_row = (spread @ band.second).reshape(len(met), *band.by_node.shape) * band.by_node
        result[met, band.u, band.r] += band.first.T @ by_row
    return result.reshape(count, -1)
