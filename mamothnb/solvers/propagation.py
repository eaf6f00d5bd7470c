"""The distributions ``x(t) = M ** t x(0)`` at many times.

Small and sparse matrices are simply multiplied, or squared where the times lie far apart. A model that
reduces exactly to a small chain takes its steps there.

Where products are costly, Arnoldi's method saves most of them (Saad 2003, section 6.3). A chain that moves
slowly keeps hundreds of successive distributions almost within a space of a few dozen vectors V. With
``M V = V H + r e'`` they are ``x(t) = V H ** t e1``. Each step misses by ``r`` times the last coefficient.
A stochastic matrix never enlarges the 1-norm of an error, so the sum of these misses bounds the error. Where
the bound reaches the tolerance, the method starts again from there.

Saad, Y. (2003). Iterative Methods for Sparse Linear Systems, 2nd edition. SIAM.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.limits import fits
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.power import PowerMatrix
from mamothnb.core.progress import progress, tracked
from mamothnb.core.runtime import costs

#: The summed error of all states' probabilities that each start of Arnoldi's method may add.
TOLERANCE = 1e-10
#: The size of its basis, how often the error is checked, and the steps whose coefficients are held at once.
MOST_VECTORS, CHECK_EVERY, MOST_STEPS = 120, 8, 20_000
WORK = "Following the chain"
Method = Callable[[Matrix, Floats, Integers], Iterator[Floats]]


def distributions_at(matrix: Matrix, first: Floats, steps: Integers) -> Iterator[Floats]:
    """The distribution after each of these rising numbers of steps."""
    matrix.require_products()
    seconds = _seconds(matrix, steps)
    method = (
        by_powers
        if seconds[by_powers] <= costs.PLAIN_PRODUCTS_WAIT
        else min(seconds, key=seconds.__getitem__)
    )
    return method(matrix, first, steps)


def propagation_seconds(matrix: Matrix, steps: Integers) -> float:
    """Roughly how long `distributions_at` takes."""
    return min(_seconds(matrix, steps).values())


def _seconds(matrix: Matrix, steps: Integers) -> dict[Method, float]:
    seconds: dict[Method, float] = {
        by_powers: _seconds_by_powers(matrix, steps),
        by_arnoldi: _seconds_by_arnoldi(matrix, steps),
    }
    if solver := matrix.direct_solver():
        seconds[by_reduction] = solver.follow_seconds(steps.tolist())
    return seconds


def _gaps(steps: Integers) -> dict[int, int]:
    """How often each distance between successive times occurs."""
    gaps, counts = np.unique(np.diff(steps, prepend=0), return_counts=True)
    return {gap: count for gap, count in zip(gaps.tolist(), counts.tolist(), strict=True) if gap}


def _seconds_by_powers(matrix: Matrix, steps: Integers) -> float:
    seconds = 0.0
    for gap, count in _gaps(steps).items():
        cost = PowerMatrix(matrix, gap).cost
        seconds += min(count * cost.product, cost.scan + count * matrix.size**2 * costs.DENSE_PRODUCT_ENTRY)
    return seconds


def _seconds_by_arnoldi(matrix: Matrix, steps: Integers) -> float:
    if not fits(8 * matrix.size * (MOST_VECTORS + 40)):
        return math.inf
    # A polynomial of degree about 5 sqrt(t) stands in for the power t where the eigenvalues are real.
    last = int(steps[-1])
    orthogonalising = 2 * MOST_VECTORS * matrix.size * costs.DENSE_PRODUCT_ENTRY / 4
    products = min(last, 5 * math.sqrt(last * math.ceil(last / MOST_STEPS)))
    return products * (matrix.cost.product + orthogonalising) + last * costs.CALL


def by_powers(matrix: Matrix, first: Floats, steps: Integers) -> Iterator[Floats]:
    """`distributions_at`, by one power of the matrix for each distance between the times."""
    powers = {
        gap: matrix if gap == 1 else PowerMatrix(matrix, gap).for_reading(count)
        for gap, count in _gaps(steps).items()
    }
    values = first
    for gap in tracked(np.diff(steps, prepend=0).tolist(), WORK):
        if gap:
            values = powers[gap].forward(values)
        yield np.maximum(values, 0)


def by_reduction(matrix: Matrix, first: Floats, steps: Integers) -> Iterator[Floats]:
    """`distributions_at`, for a matrix that has a direct solver."""
    solver = matrix.direct_solver()
    assert solver is not None
    return solver.follow(first, steps.tolist())


def by_arnoldi(matrix: Matrix, first: Floats, steps: Integers) -> Iterator[Floats]:
    """`distributions_at`, to within `TOLERANCE` for each start."""
    now = done = 0
    while done < len(steps):
        basis, path = _reduced(matrix, first, min(int(steps[-1]) - now, MOST_STEPS))
        reached = int(steps.searchsorted(now + len(path)))
        with progress(WORK, len(steps)) as advance:
            advance(done)
            for at in range(done, reached, 16):
                yield from np.maximum(path[steps[at : min(at + 16, reached)] - now] @ basis, 0)
                advance(16)
        first, now, done = path[-1] @ basis, now + len(path) - 1, reached
        del basis  # Two bases need not fit in memory at once.


def _reduced(matrix: Matrix, first: Floats, steps: int) -> tuple[Floats, Floats]:
    """Orthonormal rows, and their coefficients at steps 0, 1, ... for as long as the tolerance holds."""
    basis, hessenberg = np.empty((MOST_VECTORS, matrix.size)), np.zeros((MOST_VECTORS + 1, MOST_VECTORS))
    scale = length = float(np.linalg.norm(first))
    residual = first
    with progress(WORK) as advance:
        for size in range(1, MOST_VECTORS + 1):
            basis[size - 1] = residual / length
            residual = matrix.quick_product(basis[size - 1], forward=True)
            # One pass of Gram and Schmidt does not keep the basis orthogonal.
            for _ in range(2):
                shares = basis[:size] @ residual
                residual = residual - shares @ basis[:size]
                hessenberg[:size, size - 1] += shares
            hessenberg[size, size - 1] = length = float(np.linalg.norm(residual))
            exhausted = length < 1e-14
            if exhausted or size % CHECK_EVERY == 0 or size == MOST_VECTORS:
                path = _path(hessenberg[:size, :size], scale, float(np.abs(residual).sum()), steps)
                if exhausted or len(path) > steps:
                    break
            advance()
    return basis[:size], path


def _path(hessenberg: Floats, scale: float, miss: float, steps: int) -> Floats:
    path, error = [scale * np.eye(len(hessenberg))[0]], 0.0
    for _ in range(steps):
        error += miss * abs(path[-1][-1])
        if error > TOLERANCE:
            break
        path.append(hessenberg @ path[-1])
    return np.array(path)
