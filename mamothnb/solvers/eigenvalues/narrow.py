"""Eigenvalues very near 1, with a small relative error in their distance from it.

The fundamental matrix ``inv(I - Q)`` has the eigenvalues ``1 / (1 - lam)``, so the nearest to 1 become the
largest, and the solvers apply it accurately however nearly singular I - Q is. For a closed class with the
distribution v its place is taken by the group inverse of I - M: on a vector of sum 0 that gives the visits x
until one chosen state is reached, less ``v sum(x)``. Subspace iteration then finds the eigenvalues.

Reference: Meyer (1975), SIAM Review 17, 443-464.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import EPSILON, Estimate
from mamothnb.solvers.eigenvalues.arnoldi import WORK
from mamothnb.solvers.eigenvalues.modes import Modes
from mamothnb.solvers.method import System, ask_system, class_distribution

#: Modes this close to 1 are refined here.
NEAR = 1e-4
#: Where solves are cheap, so many more vectors hasten convergence.
GUARDS = 3
MOST_ROUNDS = 100


@dataclass(frozen=True, kw_only=True)
class _Times(Estimate):
    """The `values` are those of ``1 / (1 - lam)``, largest first, and have these vectors as columns."""

    vectors: Floats


def refine_near_one(matrix: Matrix, inside: Mask, closed: bool, modes: Modes, doubtful: Mask) -> Modes:
    """The same modes, with better gaps and right vectors for the doubtful ones that lie near 1."""
    distances = np.abs(1 - modes.values)
    if not (doubtful := doubtful & (distances < NEAR)).any():
        return modes
    reach = (distances + 2 * modes.errors)[doubtful].max()
    chosen = np.argsort(distances, kind="stable")[: np.count_nonzero(distances <= min(reach, NEAR))]
    weights, transient = np.zeros(matrix.size), inside.copy()
    if closed:
        weights = class_distribution(matrix, np.flatnonzero(inside)).values
        transient[weights.argmax()] = False  # The heaviest state is the one that is reached soonest.

    def ask(system: System) -> _Times:
        guards = GUARDS if system.is_direct and matrix.cost.product < costs.BRIEF_WAIT else 0
        width = min(len(chosen) + guards, int(transient.sum()))
        start = np.random.default_rng(0).normal(size=(matrix.size, width)) * inside[:, None]
        if len(modes.right):
            known = modes.right[:, chosen]
            start[:, : len(chosen)] = np.where(modes.values[chosen].imag < 0, known.imag, known.real)
        return _iterate(system, weights, start - np.outer(weights, start.sum(axis=0)), len(chosen))

    found = ask_system(matrix, transient, ask)
    rates = 1 / found.values
    gaps = (2 * rates.real - np.abs(rates) ** 2) / (1 + np.abs(1 - rates))
    errors = found.errors * np.abs(rates) * np.abs(rates)
    better = (errors < modes.errors[chosen]) & (errors < np.abs(rates) / 2)
    places = chosen[better]
    values, right = modes.values.astype(complex), modes.right.astype(complex)
    refined = replace(modes, values=values, gaps=modes.gaps.copy(), errors=modes.errors.copy(), right=right)
    values[places], refined.gaps[places], refined.errors[places] = (
        1 - rates[better],
        gaps[better],
        errors[better],
    )
    if len(right):
        right[:, places] = found.vectors[:, better]
    return refined.ordered()


def _iterate(system: System, weights: Floats, block: Floats, count: int) -> _Times:
    before, change = np.zeros(count), np.full(count, np.inf)
    with progress(WORK) as advance:
        for _ in range(MOST_ROUNDS if system.is_direct else MOST_ROUNDS // 5):
            basis = np.linalg.qr(block / np.maximum(np.abs(block).max(axis=0), 1e-300))[0]
            solves = [system.visits(column - weights * column.sum(), checked=False) for column in basis.T]
            block = np.column_stack([each.values - weights * each.values.sum() for each in solves])
            scale = np.abs(block).max()
            times, coefficients = linalg.eig(basis.T @ block / scale)
            order = np.argsort(-np.abs(times), kind="stable")[:count]
            times = scale * np.where(times[order] == 0, EPSILON, times[order])
            # The solves' errors are relative to the longest time, and so drown much shorter ones.
            noise = np.abs(times[0]) * (
                100 * EPSILON if system.is_direct else max(s.relative_error for s in solves)
            )
            earlier, change, before = change, np.abs(np.abs(times) - before), np.abs(times)
            advance()
            if (change <= noise + 1e-13 * before).all():
                break
    # What is left of a geometric series of such changes.
    ratios = np.minimum(change / np.maximum(earlier, 1e-300), 0.99)
    errors = noise + change / (1 - ratios) + solves[0].relative_error * before
    return _Times(
        times, solves[0].method, state_errors=errors, vectors=block @ coefficients[:, order] / scale
    )
