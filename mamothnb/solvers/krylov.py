"""Krylov methods for ``A x = b``, restarted and judged by the true residual ``b - A x``.

References
----------
Saad and Schultz (1986), SIAM Journal on Scientific and Statistical Computing 7, 856-869 (GMRES).
Van der Vorst (1992), SIAM Journal on Scientific and Statistical Computing 13, 631-644 (BiCGSTAB).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab

from mamothnb.core.arrays import Floats

Operator = Callable[[Floats], Floats]
BASIS_BYTES = 300e6


class Solution(NamedTuple):
    """What a solve reached. It is for the caller to decide whether that is enough."""

    vector: Floats
    #: The norm of ``right_side - apply(vector)``, computed afresh.
    residual: float


class _CountedOperator(LinearOperator):
    """An operator that counts and reports its products."""

    def __init__(self, size: int, apply: Operator, advance: Callable[[], None]) -> None:
        super().__init__(float, (size, size))
        self.apply, self.advance, self.steps = apply, advance, 0

    def _matvec(self, vector: Floats) -> Floats:
        self.steps += 1
        self.advance()
        return self.apply(vector)


def basis_length(size: int) -> int:
    """How many vectors GMRES keeps before it restarts."""
    return int(min(size, np.clip(BASIS_BYTES / (8 * size), 40, 300)))


def orthogonalize(vector: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """What is left of a vector after its parts along orthonormal rows, and those parts.

    One pass of Gram and Schmidt is not enough where little is left.
    """
    first = (rows @ vector.conj()).conj()
    vector = vector - first @ rows
    second = (rows @ vector.conj()).conj()
    return vector - second @ rows, first + second


def _gmres(apply: Operator, right_side: Floats, reduction: float, steps: int) -> Floats:
    """One cycle. SciPy's would end with a product for a residual, and some products take a minute."""
    basis, hessenberg = np.empty((steps, len(right_side))), np.zeros((steps + 1, steps))
    vector, length = right_side, float(np.linalg.norm(right_side))
    first, null = length, np.eye(1, steps + 1)[0]
    for done in range(1, steps + 1):
        basis[done - 1] = vector / length
        vector, hessenberg[:done, done - 1] = orthogonalize(apply(basis[done - 1]), basis[:done])
        hessenberg[done, done - 1] = length = float(np.linalg.norm(vector))
        if length <= 1e-15 * np.abs(hessenberg[:done, done - 1]).max():
            break
        # The residual has fallen by the length of the vector with ``null @ hessenberg = 0`` and null[0] = 1.
        null[done] = -(null[:done] @ hessenberg[:done, done - 1]) / length
        if reduction * np.linalg.norm(null) >= 1:
            break
    target = first * np.eye(1, done + 1)[0]
    return np.linalg.lstsq(hessenberg[: done + 1, :done], target, rcond=1e-18)[0] @ basis[:done]


def solve(
    apply: Operator,
    right_side: Floats,
    *,
    order: float,
    relative: float,
    absolute: float = 0.0,
    start: Floats | None = None,
    precondition: Operator | None = None,
    quickly: Operator | None = None,
    cheap_products: bool = False,
    most_steps: int = 3000,
    advance: Callable[[], None] = lambda: None,
) -> Solution:
    """Solve until the residual is below ``absolute + relative * norm(solution)``, or stops falling.

    `order` is that of the norm. `precondition` is a rough inverse of `apply`; it acts on the right, which
    leaves the residual that is minimised the true one. `quickly` is a cheaper form of `apply` for the steps;
    each restart corrects what it got wrong. With `cheap_products`, keeping GMRES's basis orthogonal would
    take most of the time, so BiCGSTAB runs for as long as it makes progress.
    """
    size, rough = len(right_side), precondition or (lambda vector: vector)
    operator = _CountedOperator(size, lambda vector: (quickly or apply)(rough(vector)), advance)

    def norm(vector: Floats) -> float:
        return float(np.linalg.norm(vector, order))

    vector, remainder = (np.zeros(size), right_side) if start is None else (start, right_side - apply(start))
    best = Solution(vector, norm(remainder))
    goal = absolute + relative * norm(rough(right_side) if start is None else start)
    while best.residual > goal and operator.steps < most_steps:
        # The squares of a right side near 1e-200 would underflow without this scaling.
        scale, steps_left = norm(remainder), most_steps - operator.steps
        before, reduction = remainder / scale, max(0.2 * goal / scale, 1e-14)
        if cheap_products:
            # Its recurrence drifts from the true residual, so it is not asked for every digit at once.
            with np.errstate(all="ignore"):
                step = bicgstab(operator, before, rtol=max(reduction, 1e-10), maxiter=steps_left // 3 + 1)[0]
            step = np.nan_to_num(step, posinf=0, neginf=0).clip(-1e100, 1e100)
        else:
            step = _gmres(operator.matvec, before, reduction, min(basis_length(size), steps_left))
        trial = vector + scale * rough(step)
        after = right_side - apply(trial)
        # GMRES lowers the 2-norm. Another norm may rise for a while, which is no sign of being stuck.
        stuck = not np.linalg.norm(after / scale) < 0.7 * np.linalg.norm(before)
        if stuck and cheap_products and best.residual > 10 * goal:
            cheap_products = False
            continue
        vector, remainder, goal = trial, after, absolute + relative * norm(trial)
        if norm(remainder) < best.residual or not best.vector.any():
            best = Solution(vector, norm(remainder))
        if stuck:
            break
    return best
