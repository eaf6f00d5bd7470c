"""The one place that picks a method for a linear system, and estimates what it costs.

A *direct* method gets every entry right: GTH elimination, a matrix's own exact reduction, or a checked sparse
LU. A Krylov solve needs only products. With ``method="auto"`` a direct method goes first unless it would be
slow, and each method steps in where the one before it fails or leaves a wanted value in doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.limits import fits, limits, require_memory, require_time
from mamothnb.core.matrices.base import Matrix, Preconditioner
from mamothnb.core.matrices.shortcuts import TransientFactors
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import Estimate, relative_size, rounding_error
from mamothnb.solvers.elimination import Elimination, dense_bytes, dense_seconds
from mamothnb.solvers.gth import elimination_seconds
from mamothnb.solvers.sparse_lu import LU_ERROR, THIN, SparseLU, shape_of
from mamothnb.solvers.stochastic_complement import MOST_TRAPS, StochasticComplement

Method: TypeAlias = Literal["auto", "gth", "krylov"]
METHODS = ("auto", "gth", "krylov")
#: Up to this many states elimination is as quick as anything.
ALWAYS_ELIMINATE = 1400
#: A Krylov solve keeps about this many vectors, besides its basis.
KRYLOV_VECTORS = 50
Result = TypeVar("Result", bound=Estimate)


class System(Protocol):
    """Solves with I - Q, where Q holds the transitions among some states that can all be left.

    A solve that is not `checked` saves the product that its `residual` takes, and leaves that at 0.
    """

    #: Whether it has been factorised, so that further solves are cheap and right in every entry.
    is_direct: bool

    def visits(self, arrivals: Floats, *, checked: bool = True) -> Estimate:
        """The expected visits to each state before leaving, for a start distributed as `arrivals`."""

    def expectations(
        self, rewards: Floats, reward_errors: Floats | float = 0.0, *, checked: bool = True
    ) -> Estimate:
        """From each state, the expected sum of the rewards of the states visited before leaving."""

    def arrival(self, targets: Mask, *, checked: bool = True) -> Estimate:
        """From each state, the probability that the first state outside is a target."""


class Factorizer(Protocol):
    """What the direct methods have in common."""

    def factorize(self, inside: Mask) -> TransientFactors: ...

    def stationary(self, members: Positions) -> Floats: ...


@dataclass(frozen=True)
class Direct:
    """A direct method, as applied to one matrix."""

    matrix: Matrix
    solver: Factorizer
    seconds: float
    name: str = "gth"
    needs_bytes: float = 0

    def estimate(self, values: Floats, residual: float) -> Estimate:
        """Its answer, with the relative error that it keeps to."""
        error = LU_ERROR if self.name == "lu" else rounding_error(self.matrix.size)
        return Estimate(values, self.name, residual, relative_error=error)

    def system(self, inside: Mask) -> System:
        """The system of the states `inside`."""
        return DirectSystem(self, inside)

    def stationary(self, members: Positions) -> Estimate:
        """The stationary distribution of a closed class."""
        values = self.solver.stationary(members)
        return self.estimate(values, relative_size(self.matrix.forward(values) - values, values, 1))


class DirectSystem:
    """A `System` from a direct method's factors."""

    is_direct = True

    def __init__(self, method: Direct, inside: Mask) -> None:
        self._method, self._matrix, self._inside = method, method.matrix, inside
        self._factors = method.solver.factorize(inside)

    def _estimate(self, values: Floats, remainder: Floats | None, order: float) -> Estimate:
        residual = 0.0 if remainder is None else relative_size(remainder[self._inside], values, order)
        return self._method.estimate(values, residual)

    def visits(self, arrivals: Floats, *, checked: bool = True) -> Estimate:
        values = self._factors.visits(arrivals)
        return self._estimate(
            values, arrivals + self._matrix.forward(values) - values if checked else None, 1
        )

    def expectations(
        self, rewards: Floats, reward_errors: Floats | float = 0.0, *, checked: bool = True
    ) -> Estimate:
        # Rewards from an earlier direct solve have errors far below the stated ones, so they are not added.
        values = self._factors.expectations(rewards)
        return self._estimate(
            values, rewards + self._matrix.backward(values) - values if checked else None, np.inf
        )

    def arrival(self, targets: Mask, *, checked: bool = True) -> Estimate:
        values = self._factors.arrival(targets)
        return self._estimate(
            values, self._matrix.backward(values + targets) - values if checked else None, np.inf
        )


@dataclass(frozen=True)
class Krylov:
    """Krylov solves with a stochastic complement, as applied to one matrix."""

    matrix: Matrix
    seconds: float
    name: str = "krylov"

    def system(self, inside: Mask, *, closed: bool = False) -> StochasticComplement:
        """The system of the states `inside`."""
        work = f"A Krylov solve on {self.matrix.size:,} states"
        require_time(costs.SOLVE_PRODUCTS * self.matrix.cost.product, work, self.matrix.way_out)
        require_memory(8 * self.matrix.size * KRYLOV_VECTORS, work, "Use a chain with fewer states.")
        return StochasticComplement(self.matrix, inside, closed=closed)

    def stationary(self, members: Positions) -> Estimate:
        """The stationary distribution of a closed class."""
        return self.system(mask_of(self.matrix.size, members), closed=True).stationary()


def direct_methods(matrix: Matrix, size: int) -> list[Direct]:
    """The direct methods for so many of the matrix's states, quickest first. The last never subtracts."""
    if matrix.csc is None:
        whole = Direct(
            matrix, Elimination(matrix), dense_seconds(matrix, size), needs_bytes=dense_bytes(size)
        )
        own = matrix.direct_solver()
        if own is None or (whole.seconds < own.seconds and fits(whole.needs_bytes)):
            return [whole]
        return [Direct(matrix, own, own.seconds)]
    as_dense = elimination_seconds(size)
    if size <= ALWAYS_ELIMINATE or matrix.cost.prefers_krylov:
        return [Direct(matrix, Elimination(matrix), as_dense)]
    shape = shape_of(matrix)
    if shape.width <= THIN:
        return [Direct(matrix, Elimination(matrix), shape.seconds)]
    gth = Direct(matrix, Elimination(matrix), min(as_dense, costs.SPARSE_GTH_SLOWDOWN * shape.seconds))
    # SuperLU cannot be interrupted, so it gets no long work.
    if (
        gth.seconds < costs.BRIEF_WAIT
        or shape.seconds > min(as_dense, costs.SOLVE_WAIT)
        or not fits(shape.bytes)
    ):
        return [gth]
    return [Direct(matrix, SparseLU(matrix.csc), shape.seconds, "lu"), gth]


def plan(matrix: Matrix, size: int, method: str = "auto") -> list[Direct | Krylov]:
    """The methods for a system of so many states, in the order in which they are tried."""
    products = 3 * costs.SOLVE_PRODUCTS
    if matrix.csc is not None and not matrix.cost.prefers_krylov and size > ALWAYS_ELIMINATE:
        products += 20 * shape_of(matrix).depth  # A product carries news only one step further.
    krylov = Krylov(matrix, products * matrix.cost.product)
    if method == "krylov":
        return [krylov]
    direct = direct_methods(matrix, size)
    if method == "gth":
        return [direct[-1]]
    if matrix.cost.prefers_krylov:
        worth_waiting = max(costs.BRIEF_WAIT if matrix.direct_solver() else 0, krylov.seconds / 4)
    else:
        # Elimination gets every entry right, which is worth some waiting.
        worth_waiting = max(
            costs.ELIMINATION_WAIT if matrix.csc is None else costs.SPARSE_WAIT, krylov.seconds
        )
    quick = size <= ALWAYS_ELIMINATE or direct[0].seconds <= worth_waiting
    if quick and direct[0].seconds <= limits.seconds and fits(direct[0].needs_bytes):
        return [*direct, krylov]
    return [krylov, *direct]


def solve_seconds(matrix: Matrix) -> float:
    """The rough time of a question such as `stationary`, by the method that would be tried first."""
    return plan(matrix, matrix.size)[0].seconds


def _first_to_succeed(methods: list[Direct | Krylov], run: Callable[[Direct | Krylov], Result]) -> Result:
    doubtful: Result | None = None
    failures: list[ConvergenceError | TooLargeError] = []
    for method in methods:
        if doubtful is not None and method.seconds > 10 * costs.ELIMINATION_WAIT:
            continue
        try:
            result = run(method)
        except (ConvergenceError, TooLargeError) as failure:
            if method.name == "gth" and doubtful is None and isinstance(failure, ConvergenceError):
                raise  # No other method has a wider range.
            if method.name != "lu":
                failures.append(failure)
            continue
        if not result.doubtful or method.name != "krylov":
            return result
        doubtful = result
    if doubtful is not None:
        return doubtful
    if len(failures) == 1:
        raise failures[0]
    # The refusal of elimination ends in advice to use a Krylov solve, which has failed too.
    krylov, elimination = failures if methods[0].name == "krylov" else failures[::-1]
    raise type(krylov)(f"{krylov} {str(elimination).rpartition('. ')[0]}.")


def solve_transient(
    matrix: Matrix, inside: Mask, ask: Callable[[System], Result], method: str = "auto"
) -> Result | Estimate:
    """Put a question to the system of the states `inside`, all of which can leave them."""
    if not inside.any():
        return Estimate(np.zeros(matrix.size), "gth")
    return ask_system(matrix, inside, ask, method)


def ask_system(matrix: Matrix, inside: Mask, ask: Callable[[System], Result], method: str = "auto") -> Result:
    """`solve_transient` where some state is inside, so that the answer is always that of `ask`."""
    return _first_to_succeed(plan(matrix, int(inside.sum()), method), lambda way: ask(way.system(inside)))


def class_distribution(matrix: Matrix, members: Positions, method: str = "auto") -> Estimate:
    """The stationary distribution of one closed class."""
    inside = mask_of(matrix.size, members)
    if len(members) == 1:
        return Estimate(inside.astype(float), "gth")
    if quotient := matrix.quotient(inside):
        orbits = np.flatnonzero(inside[quotient.representatives])
        return class_distribution(quotient.matrix, orbits, method).divided_within(quotient)
    return _first_to_succeed(plan(matrix, len(members), method), lambda way: way.stationary(members))


def rough_inverse(matrix: Matrix, inside: Mask, *, closed: bool) -> tuple[Positions, Preconditioner] | None:
    """A few states that hold the chain long, and a cheap inverse of I - Q for the others, if there is one."""
    own, sticky = matrix.direct_solver(), matrix.sticky()
    if matrix.cost.prefers_krylov:
        own = None  # Its preconditioner costs less than an exact solve.
    set_aside = sticky[inside[sticky]]
    if own and closed and not len(set_aside):
        set_aside = np.array([own.stationary(np.flatnonzero(inside)).argmax()])
    while True:
        others = inside & ~mask_of(matrix.size, set_aside)
        factors = own and own.factorize(others)
        rough = (
            Preconditioner(factors.visits, factors.expectations) if factors else matrix.preconditioner(others)
        )
        if rough is None:
            return None
        visits = rough.forward(others / others.sum())
        if visits.sum() < 100 * matrix.size or len(set_aside) > len(sticky) + MOST_TRAPS:
            return set_aside, rough
        set_aside = np.append(set_aside, rough.forward(visits / visits.max()).argmax())


def mask_of(size: int, positions: ArrayLike) -> Mask:
    """True at these positions."""
    mask = np.zeros(size, bool)
    mask[np.asarray(positions, dtype=np.intp)] = True
    return mask
