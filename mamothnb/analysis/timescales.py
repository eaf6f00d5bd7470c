"""How fast a chain forgets its start.

The *gap* is 1 - |lam| for the eigenvalue lam of largest modulus after the first. A small gap is lost if it is
taken from lam, so it comes from the eigenvalues 1 / (1 - lam) of the inverse of I - M on vectors of sum 0.
A slow mode that cycles with period d is first turned into one near 1, by looking at every d-th step.
"""

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np
from scipy import linalg

from mamothnb.analysis.quasi_stationary import survivors
from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.power import raise_to
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.progress import progress, tracked
from mamothnb.solvers import eigenvalues as eigen
from mamothnb.solvers.accuracy import Estimate
from mamothnb.solvers.method import System, class_distribution, mask_of, solve_transient

#: Up to this many states all eigenvalues are computed.
ALL_EIGENVALUES = 1200
#: A gap above this can be taken from its eigenvalue.
WIDE_GAP = 1e-4
PROBE_STEPS, LONGEST_CYCLE = 100, 12
NOT_FOUND = (
    "The slowest mode of this chain was not found: many are about equally slow. "
    "Compare mm.evolve with mm.stationary to see how fast it settles."
)


def relaxation_time(chain: MarkovChain) -> float:
    """The steps over which the start is forgotten: 1 / (1 - |lam|), for the second largest eigenvalue lam.

    It is infinite if the start is never forgotten: in a periodic chain, or one with several closed classes.

    Examples
    --------
    >>> round(mm.relaxation_time(mm.wright_fisher(20, mu=1e-12)))  # 1 / (2 mu)
    500000000000
    """
    require_chain(chain)
    chain.matrix.require_products()
    if chain.matrix.support.periods != [1]:
        return math.inf
    return cached(chain, "relaxation", lambda: float(1 / _gap(chain.matrix)))


def _gap(matrix: Matrix) -> float:
    """A chain's eigenvalues are those of its classes, each on its own."""
    support = matrix.support
    members, sizes = support.closed_classes[0], np.bincount(support.classes)
    gaps = [1.0 if len(members) == 1 else _closed_gap(matrix, members)]
    if (alone := ~support.recurrent & (sizes[support.classes] == 1)).any():
        gaps.append(matrix.exits()[alone].min())
    for label in tracked(
        np.unique(support.classes[~support.recurrent & ~alone]).tolist(), "Solving each class"
    ):
        gaps.append(survivors(matrix, support.classes == label)[1])
    return min(gaps)


def _closed_gap(matrix: Matrix, members: Positions) -> float:
    weights = class_distribution(matrix, members).values
    if len(members) > ALL_EIGENVALUES:
        slow, cycle = _probe(matrix, members, weights)
        if not slow:
            return _fast_gap(matrix, members, weights)
    else:
        array, weights = matrix.block(members, members), weights[members]
        matrix, members = DenseMatrix(array), np.arange(len(members))
        # This scaling makes a reversible chain symmetric, and most others far better conditioned.
        roots = np.sqrt(np.maximum(weights, 1e-300))
        values = linalg.eigvals(array * roots / roots[:, None])
        if (gap := 1 - np.sort(np.abs(values))[-2]) > WIDE_GAP:
            return float(gap)
        turns = np.angle(values[np.abs(values) >= 1 - WIDE_GAP]) / (2 * np.pi)
        cycle = math.lcm(*(_period(turn, len(members)) for turn in turns))
    if cycle > 10**6:
        raise ConvergenceError(NOT_FOUND)
    gap = _narrow_gap(raise_to(matrix, cycle), members, weights)
    return float(-np.expm1(np.log1p(-gap) / cycle))


def _period(turn: float, longest: int) -> int:
    """The length of the cycle that turns this far in a step; 1 for a slow drift that is no cycle."""
    nearest = Fraction(turn).limit_denominator(longest)
    return nearest.denominator if abs(nearest - turn) < 2 * WIDE_GAP else 1


def _deviation_step(matrix: Matrix, weights: Floats) -> Callable[[Floats], Floats]:
    def step(vector: Floats) -> Floats:
        moved = matrix.forward(vector)
        return moved - weights * moved.sum()

    return step


def _random_deviation(members: Positions, weights: Floats) -> Floats:
    vector = np.zeros(len(weights))
    vector[members] = np.random.default_rng(0).normal(size=len(members)) * np.sqrt(weights[members] + 1e-12)
    return vector - weights * vector.sum()


def _probe(matrix: Matrix, members: Positions, weights: Floats) -> tuple[bool, int]:
    """From what is left of a random deviation: whether it fades slowly, and the length of its cycle."""
    step, vector = _deviation_step(matrix, weights), _random_deviation(members, weights)
    for _ in tracked(range(PROBE_STEPS), "Looking for slow modes"):
        vector = step(vector / (np.linalg.norm(vector) or 1))
    size, later = np.linalg.norm(vector), vector
    for cycle in range(1, LONGEST_CYCLE + 1):
        later = step(later)
        if size > 0.9 and np.linalg.norm(later - vector) < 0.03 * cycle * size:
            # A pair of states that swap for long is too small a part of the whole to show.
            may_swap = matrix.csc is not None and not matrix.cost.prefers_krylov
            return True, math.lcm(cycle, 2 if may_swap and matrix.diagonal().min() < 0.5 else 1)
    return False, 1


def _fast_gap(matrix: Matrix, members: Positions, weights: Floats) -> float:
    step, start = _deviation_step(matrix, weights), _random_deviation(members, weights)
    if np.abs(step(start)).sum() < 1e-13 * np.abs(start).sum():
        return 1.0  # every state leads to the same distribution
    with progress("Finding the slowest mode") as advance:

        def counted(vector: Floats) -> Floats:
            advance()
            return step(vector)

        found = eigen.largest(counted, start, count=4, basis=40, restarts=200)
    if found is None or (gap := 1 - np.abs(found[0]).max()) < 1e-8:
        raise ConvergenceError(NOT_FOUND)
    return float(gap)


def _narrow_gap(matrix: Matrix, members: Positions, weights: Floats) -> float:
    """The gap among the eigenvalues near 1. Solves stop at the heaviest state, which is reached soonest."""
    inside = mask_of(matrix.size, members)
    inside[weights.argmax()] = False
    count, gap = int(inside.sum()), 1.0

    def ask(system: System) -> Estimate:
        nonlocal gap
        with progress("Finding the slowest mode") as advance:

            def inverse(vector: Floats) -> Floats:
                advance()
                spread = np.zeros(matrix.size)
                spread[inside] = vector
                visits = system.visits(spread).values
                return (visits - weights * visits.sum())[inside]

            if count < ALL_EIGENVALUES:
                array = np.column_stack([*map(inverse, np.eye(count))])
                times = linalg.eigvals(array)
            elif found := eigen.largest(
                inverse, inverse(_random_deviation(members, weights)[inside]), basis=6
            ):
                times = found[0]
            else:
                raise ConvergenceError(NOT_FOUND)
        rates = 1 / times[np.abs(times) > 1e-6 * np.abs(times).max()]  # the others are noise
        gap = float(((2 * rates.real - np.abs(rates) ** 2) / (1 + np.abs(1 - rates))).min())
        return Estimate(weights, "gth")

    solve_transient(matrix, inside, ask)
    return gap
