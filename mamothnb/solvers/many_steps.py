"""The distribution ``M ** t x`` after very many steps, in a time that does not grow with t.

Interrupt the chain with the probability k in each step. Where it then is has the stochastic matrix ::

    R = k inv(I - (1 - k) M),

which the solvers apply accurately however small k is. With k near 10 / t, the eigenvalues of M that still
matter after t steps are spread over R's largest, and all others are pressed towards 0. So a few dozen steps
of Arnoldi's method on R give ``M ** t x = f(R) x``. A mode that cycles without fading would be pressed
towards 0 too, so a survey of the spectrum first makes sure that there is none.

Reference: Van den Eshof and Hochbruck (2006), SIAM Journal on Scientific Computing 27, 1438-1457.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError, TooLargeError
from mamothnb.core.limits import limits, require_memory
from mamothnb.core.matrices.base import Matrix, Preconditioner
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.power import FEWER, PowerMatrix, raise_to
from mamothnb.core.matrices.stored import SparseMatrix
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy
from mamothnb.solvers.accuracy import EPSILON, TOLERANCE, Estimate, require_accuracy, rounding_error
from mamothnb.solvers.eigenvalues import slowest_gaps
from mamothnb.solvers.eigenvalues.arnoldi import Survey
from mamothnb.solvers.krylov import orthogonalize
from mamothnb.solvers.method import System, ask_system, plan

#: The expected interruptions in t steps, and the most solves that Arnoldi's method may take.
INTERRUPTIONS, MOST_SOLVES = 10, 60
#: A chain with a cycle is looked at only every so many steps.
CYCLES = (1, 2, 12)
SURVEY_STEPS = 40


class InterruptedMatrix(Matrix):
    """A chain that goes to one more, absorbing state with the same probability in every step."""

    def __init__(self, base: Matrix, chance: float) -> None:
        self.base, self.chance, self.size = base, chance, base.size + 1
        self.mirror = None if base.mirror is None else np.append(base.mirror, base.size)

    @property
    def cost(self) -> Cost:
        return self.base.cost

    @property
    def noise(self) -> Noise:
        return self.base.noise

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        rows = np.arange(self.size) if targets is None else targets
        going_on, running = rows < self.base.size, sources < self.base.size
        result = np.zeros((len(rows), len(sources)), order="F")
        if going_on.any() and running.any():
            entries = self.base.block(None if targets is None else rows[going_on], sources[running])
            result[np.ix_(going_on, running)] = (1 - self.chance) * entries
        result[~going_on] = np.where(running, self.chance, 1)
        return result

    def _forward(self, vector: Floats, moved: Floats) -> Floats:
        return np.append((1 - self.chance) * moved, self.chance * vector[:-1].sum() + vector[-1])

    def _backward(self, vector: Floats, moved: Floats) -> Floats:
        return np.append((1 - self.chance) * moved + self.chance * vector[-1], vector[-1])

    def forward(self, vector: Floats) -> Floats:
        return self._forward(vector, self.base.forward(vector[:-1]))

    def backward(self, vector: Floats) -> Floats:
        return self._backward(vector, self.base.backward(vector[:-1]))

    def quick_product(self, vector: Floats, *, forward: bool) -> Floats:
        moved = self.base.quick_product(vector[:-1], forward=forward)
        return (self._forward if forward else self._backward)(vector, moved)

    def sticky(self) -> Positions:
        return self.base.sticky()

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        rough = self.base.preconditioner(active[:-1])
        return rough and Preconditioner(
            lambda vector: np.append(rough.forward(vector[:-1]), 0),
            lambda vector: np.append(rough.backward(vector[:-1]), 0),
        )

    @lazy
    def support(self) -> Support:
        single = self.base.support
        reach = sparse.block_array(
            [[single.reach, np.ones((single.reach.shape[0], 1))], [None, np.ones((1, 1))]]
        )
        return Support(np.append(single.group, single.reach.shape[0]), sparse.csr_array(reach, dtype=bool))


def _interrupted(matrix: Matrix, chance: float) -> Matrix:
    if matrix.csc is None:
        return InterruptedMatrix(matrix, chance)
    parts = [[(1 - chance) * matrix.csc, None], [np.full((1, matrix.size), chance), np.ones((1, 1))]]
    return SparseMatrix(sparse.block_array(parts, format="csc"), prefers_krylov=matrix.cost.prefers_krylov)


def _seconds_by_solves(matrix: Matrix) -> float:
    first = plan(matrix, matrix.size)[0]
    return (
        first.seconds * (MOST_SOLVES / 6 if first.name == "krylov" else 2)
        + 3 * MOST_SOLVES * matrix.cost.product
    )


def _solves_pay(matrix: Matrix, steps: int) -> bool:
    """Plain steps and squaring get tiny probabilities right, which is worth some waiting."""
    plain = PowerMatrix(matrix, steps).cost.product
    wait = costs.EXACT_WAIT if matrix.noise.in_products else costs.ELIMINATION_WAIT / 2
    return (
        steps > 10 * MOST_SOLVES and plain > min(wait, limits.seconds) and plain > _seconds_by_solves(matrix)
    )


def evolve_seconds(matrix: Matrix, steps: int) -> float:
    """The rough time of `distribution_after`."""
    return (
        _seconds_by_solves(matrix) if _solves_pay(matrix, steps) else PowerMatrix(matrix, steps).cost.product
    )


def distribution_after(matrix: Matrix, start: Floats, steps: int) -> Estimate:
    """The distribution after so many steps, by the best method for their number."""
    if not steps:
        return Estimate(start, "products")
    if steps == 1 and np.count_nonzero(start) == 1 and not matrix.noise.in_columns:
        return Estimate(
            matrix.column(int(start.argmax())), "products", relative_error=rounding_error(matrix.size)
        )
    if steps > 1 and (quotient := matrix.quotient(start)):
        return distribution_after(quotient.matrix, np.bincount(quotient.orbit, start), steps).divided_within(
            quotient
        )
    single, exponent = matrix.as_power()
    if _solves_pay(single, steps * exponent):
        with suppress(ConvergenceError, TooLargeError):
            return _by_solves(single, start, steps * exponent)
    values = np.maximum(PowerMatrix(matrix, steps).forward(start), 0)
    noise, error = matrix.noise.level(values), rounding_error(matrix.size + min(steps, 10**6))
    return Estimate(
        values / values.sum(), "products", 0.0, noise, relative_error=error, exact_zeros=not noise
    )


def _by_solves(matrix: Matrix, start: Floats, steps: int) -> Estimate:
    require_memory(8 * matrix.size * (MOST_SOLVES + 20), f"Taking {steps:,} steps", FEWER)
    cycle = _cycle(matrix, steps)
    seen, (rounds, rest) = raise_to(matrix, cycle), divmod(steps, cycle)
    first = PowerMatrix(matrix, rest).forward(start) if rest else start
    chance, inside = INTERRUPTIONS / rounds, np.arange(matrix.size + 1) < matrix.size
    found = ask_system(
        _interrupted(seen, chance), inside, lambda system: _arnoldi(system, first, chance, rounds)
    )
    noise = max(found.noise_level, matrix.noise.level(_without_heaviest(found.values)))
    return replace(found, noise_level=noise, exact_zeros=False)


def _cycle(matrix: Matrix, steps: int) -> int:
    """A number of steps after which every mode that lasts has nearly come round."""
    probe = np.random.default_rng(0).normal(size=matrix.size)
    for cycle in CYCLES:
        survey = Survey(raise_to(matrix, cycle).forward, probe, SURVEY_STEPS)
        if survey.is_slow_only_near_one(EPSILON ** (cycle / steps)):
            return cycle
    # A drift blurs the survey. It is enough, though, if all the modes that fade at all have done so.
    periods = matrix.support.periods
    gaps, errors = slowest_gaps(matrix, min(sum(periods), matrix.size - 1))
    if (gaps[-1] - errors[-1]) * steps < -np.log(EPSILON) or math.lcm(*periods) > steps // (10 * MOST_SOLVES):
        raise ConvergenceError(FEWER)
    return math.lcm(*periods)


def _without_heaviest(values: Floats) -> Floats:
    """A few states may hold nearly all the mass, and what lies in the others is wanted in its own right."""
    return np.sort(np.abs(values))[: -min(4, len(values) - 1)]


def _arnoldi(system: System, start: Floats, chance: float, steps: int) -> Estimate:
    """Add vectors to the basis until the answer stops changing. The last changes estimate its error."""
    basis, hessenberg = np.empty((MOST_SOLVES, len(start))), np.zeros((MOST_SOLVES + 1, MOST_SOLVES))
    vector, length, solve_error = start, float(np.linalg.norm(start)), 0.0
    answers, best, least_changes, best_at = [2 * start, 2 * start], start, np.ones(len(start)), 0
    for done in tracked(range(1, MOST_SOLVES + 1), "Taking many steps at once"):
        basis[done - 1] = vector / length
        visits = system.visits(np.append(basis[done - 1], 0), checked=False)
        vector, hessenberg[:done, done - 1] = orthogonalize(chance * visits.values[:-1], basis[:done])
        hessenberg[done, done - 1] = length = float(np.linalg.norm(vector))
        values = np.linalg.norm(start) * _power_of(hessenberg[:done, :done], chance, steps) @ basis[:done]
        changes = np.abs(values - np.array(answers)).max(axis=0) * (length > EPSILON)
        answers, solve_error = [answers[-1], values], max(solve_error, visits.relative_error)
        if changes.sum() < least_changes.sum() and abs(values.sum() - 1) < TOLERANCE:
            best, least_changes, best_at = values, changes, done
        at_rounding = least_changes.sum() < TOLERANCE / 100 and done > best_at + 2
        if (
            least_changes.sum() <= TOLERANCE / 1e4 * _without_heaviest(best).sum()
            or at_rounding
            or length <= EPSILON
        ):
            break
    require_accuracy(10 * least_changes.sum(), f"Taking {steps:,} steps", FEWER)
    relative = TOLERANCE / 1000 + INTERRUPTIONS * solve_error + abs(best.sum() - 1)
    noise = max(
        (10 * least_changes - relative * best).max(), -best.min(), EPSILON * _without_heaviest(best)[-1]
    )
    values = np.maximum(best, 0)
    return Estimate(values / values.sum(), visits.method, 0.0, float(noise), relative_error=relative)


def _power_of(hessenberg: Floats, chance: float, steps: int) -> Floats:
    """The first column of f(H), where f takes an eigenvalue of R to the power of the one of M."""
    values, vectors = linalg.eig(hessenberg)
    # The small ones stand for modes that have long faded, whatever rounding makes of them.
    lasting = values.real > 0.03
    change = -chance / (1 - chance) * (1 / np.where(lasting, values, 1) - 1)
    # NumPy's log1p of a complex number loses a small real part.
    logs = np.log1p(np.maximum(2 * change.real + np.abs(change) ** 2, EPSILON - 1)) / 2 + 1j * np.angle(
        1 + change
    )
    powers = lasting * np.exp(np.minimum(float(steps) * logs.real, 1) + 1j * float(steps) * logs.imag)
    return (vectors @ (powers * np.linalg.solve(vectors, np.eye(len(values))[0]))).real
