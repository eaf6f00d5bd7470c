"""Choosing between elimination and Krylov solves, so that users need not."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from mamothnb.core.arrays import Mask
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.matrices.base import Matrix
from mamothnb.solvers.accuracy import Estimate
from mamothnb.solvers.elimination import EliminationSystem
from mamothnb.solvers.stochastic_complement import CensoredSystem

METHODS = ("auto", "gth", "krylov")
System = EliminationSystem | CensoredSystem
#: Up to this many states elimination is as quick as anything.
ALWAYS_ELIMINATE = 1400
#: Elimination gets every entry right, which is worth waiting this many seconds for.
PATIENCE = 30.0


def choose(
    matrix: Matrix,
    size: int,
    method: str,
    eliminate: Callable[[float], Estimate],
    iterate: Callable[[], Estimate],
) -> Estimate:
    """Solve for `size` states. With "auto", each method steps in where the other fails.

    `eliminate` takes the seconds past which it is to give up.
    """
    if method != "auto":
        return eliminate(np.inf) if method == "gth" else iterate()
    if size <= ALWAYS_ELIMINATE or not matrix.cost.prefers_krylov:
        with suppress(TooLargeError):
            return eliminate(PATIENCE)
    try:
        estimate = iterate()
    except (ConvergenceError, TooLargeError) as failure:
        try:
            return eliminate(np.inf)
        except TooLargeError as refusal:
            # Advice to use the method that has just failed would be no help.
            raise type(failure)(f"{failure} {str(refusal).rpartition('. ')[0]}.") from None
    if estimate.doubtful:
        with suppress(TooLargeError, ConvergenceError):
            return eliminate(10 * PATIENCE)
    return estimate


def solve_transient(
    matrix: Matrix, inside: Mask, ask: Callable[[System], Estimate], method: str = "auto"
) -> Estimate:
    """Put a question to the system of the states `inside`, all of which can leave them."""
    if not inside.any():
        return Estimate(np.zeros(matrix.size), "gth")
    return choose(
        matrix,
        int(inside.sum()),
        method,
        lambda patience: ask(EliminationSystem(matrix, inside, patience)),
        lambda: ask(CensoredSystem(matrix, inside)),
    )


def mask_of(size: int, positions: object) -> Mask:
    """True at these positions."""
    mask = np.zeros(size, bool)
    mask[np.asarray(positions, dtype=np.intp)] = True
    return mask
