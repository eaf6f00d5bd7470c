"""A chain's linear systems from products with its matrix alone, by stochastic complementation.

A few states S that hold the chain for very long make the systems nearly singular. Partition the states into
S and the others, R. The chain as it is seen only while in S has the *stochastic complement* as its matrix::

    C = M_SS + M_SR N M_RS,    N = inv(I - M_RR).

R is soon left, so Krylov solves apply N well (see `iterative`). C is tiny, and GTH elimination solves it
however small its entries are. The answer is then extended to R in one of two ways:

- distributions by the *excursions* ``N M_RS``, the visits to R for each step spent in a state of S;
- expectations by the *entrance probabilities* ``M_SR N``, of being next seen in each state of S.

Either gives C. The entrance probabilities can be refined until even a rare passage has a small relative
error. If R hides a trap, its heaviest state joins S.

Reference: Meyer (1989), SIAM Review 31, 240-272.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.solvers.accuracy import Estimate, is_accurate, is_resolved, relative_size, require_accuracy
from mamothnb.solvers.gth import DenseElimination
from mamothnb.solvers.iterative import ExpectedSum, IterativeSolver

MOST_TRAPS = 4
#: Stands in for a probability that came out as nothing, but may be positive.
TINY = 1e-200
#: Rounds of refinement go on until the errors are this many times smaller than they have to be.
MARGIN = 10
WORK = "The Krylov solve"
ADVICE = (
    "Some events in this chain are too rare for it, as under strong selection or frequent mutation. "
    "GTH elimination resolves them in a chain whose dense matrix fits in memory."
)


class Bounded(NamedTuple):
    """An array, and a bound on the error of each entry."""

    values: Floats
    errors: Floats


class StochasticComplement:
    """The system of the states `inside`, which can all leave or, with `closed`, are a closed class."""

    is_direct = False

    def __init__(self, matrix: Matrix, inside: Mask, *, closed: bool = False) -> None:
        self.matrix, self.inside, self.closed = matrix, inside, closed
        self._sticky = subset = _sticky_states(matrix, inside)
        for trap in range(MOST_TRAPS + 1):
            others = inside.copy()
            others[subset] = False
            solver = IterativeSolver(matrix, others)
            # Without its heaviest state, a trap is left within about as many steps as it has states.
            acceptable = 10 * matrix.size + 1000 if trap < MOST_TRAPS else 1e12
            if (len(subset) or not closed) and solver.is_left_within(acceptable):
                self.subset, self.others, self._solver = subset, others, solver
                return
            subset = np.append(subset, solver.heaviest_state())
        raise ConvergenceError(f"{WORK} did not converge. {ADVICE}")

    @lazy
    def _columns(self) -> Floats:
        """The transitions from S, without staying."""
        columns = self.matrix.block(None, self.subset)
        columns[self.subset, np.arange(len(self.subset))] = 0
        return columns

    @lazy
    def _rows(self) -> Bounded:
        """The transitions to S and, in a last row unless the class is closed, to all that is outside."""
        rows = self.matrix.block(self.subset, np.arange(self.matrix.size))
        rows[np.arange(len(self.subset)), self.subset] = 0
        if self.closed or not len(self.subset):
            return Bounded(rows, np.zeros(len(rows)))
        leaving, noise = self._step_into(~self.inside)
        return Bounded(np.vstack([rows, leaving]), np.append(np.zeros(len(rows)), noise))

    def _step_into(self, targets: Mask) -> tuple[Floats, float]:
        """Each state's probability of stepping to a target, and the noise in it."""
        matrix, few = self.matrix, np.flatnonzero(targets)
        if matrix.noise.in_products and len(few) * matrix.cost.scan / matrix.size < costs.EXACT_WAIT:
            rows = (matrix.block(few[k : k + 4], np.arange(matrix.size)) for k in range(0, len(few), 4))
            return sum((row.sum(axis=0) for row in rows), np.zeros(matrix.size)), 0.0
        flow = np.maximum(matrix.backward(targets.astype(float)), 0)
        flow[self.subset] = targets @ self._columns
        return flow, matrix.noise.level(np.ones(1))

    @lazy
    def _excursions(self) -> tuple[Floats, Floats]:
        """``N M_RS``, and the residual of each column. A mirror image needs no solve of its own."""
        visits, residuals = np.zeros_like(self._columns), np.zeros(len(self.subset))
        mirror, subset = self.matrix.mirror, self.subset.tolist()
        symmetric = mirror is not None and np.array_equal(self.others[mirror], self.others)
        for place, state in enumerate(subset):
            if mirror is not None and symmetric and mirror[state] in subset[:place]:
                twin = subset.index(mirror[state])
                visits[:, place], residuals[place] = visits[mirror, twin], residuals[twin]
            else:
                visits[:, place], residuals[place] = self._solver.solve(self._columns[:, place], forward=True)
        return visits, residuals

    @lazy
    def _entrances(self) -> list[ExpectedSum]:
        """The rows of ``M_SR N``, and last the probability of being outside before being in S."""
        return [ExpectedSum(self._solver, row, noise) for row, noise in zip(*self._rows, strict=True)]

    def _complement_by_excursions(self) -> Bounded:
        (rows, noise), (visits, residuals) = self._rows, self._excursions
        errors = residuals + noise[:, None] * np.abs(visits).sum(axis=0)
        return Bounded(rows[:, self.subset] + rows @ visits, errors)

    def _complement_by_entrances(self) -> Bounded:
        values, errors = self._from_subset(self._entrances)
        return Bounded(self._rows.values[:, self.subset] + values, errors)

    def _from_subset(self, sums: Sequence[ExpectedSum]) -> Bounded:
        """For each sum a row: what an excursion from each state of S adds to it."""
        shape = len(sums), len(self.subset)
        values = np.reshape([each.values @ self._columns for each in sums], shape)
        return Bounded(values, np.reshape([each.errors @ self._columns for each in sums], shape))

    def _refinements(self, sums: Sequence[ExpectedSum]) -> Iterator[None]:
        """Yield at once, and again after each round in which any of the sums has improved."""
        seconds = 2 * costs.SOLVE_PRODUCTS * self.matrix.cost.product * max(len(sums), 1)
        yield
        for _ in range(int(np.clip(costs.SOLVE_WAIT / seconds, 4, 30))):
            if not sum(each.refine() for each in sums):
                return
            yield

    def _solve_complement(self, complement: Bounded, solve: Callable[[DenseElimination], Floats]) -> Bounded:
        """A value for each state of S, with the error from moving each entry of C as far as it may be off."""
        count = len(self.subset)
        if not count:
            return Bounded(np.zeros(0), np.zeros(0))

        def answer(entries: Floats) -> Floats:
            array = np.zeros((len(entries),) * 2, order="F")
            array[:, :count] = np.maximum(entries, TINY)
            return solve(DenseElimination(array))[:count]

        values, errors = answer(complement.values), np.zeros(count)
        for (target, source), error in np.ndenumerate(complement.errors):
            if target != source:
                change = np.zeros_like(complement.values)
                change[target, source] = error
                moved = [answer(complement.values + change), answer(complement.values - change)]
                errors += np.abs(np.subtract(moved, values)).max(axis=0)
        return Bounded(values, errors)

    def _weights(self, solve: Callable[[Bounded], Bounded]) -> Bounded:
        """The visits to S, from the complement that is at hand if that is accurate enough."""
        weights = solve(self._complement_by_excursions())
        if not is_accurate(weights.values, MARGIN * weights.errors).all():
            for _ in self._refinements(self._entrances):
                weights = solve(self._complement_by_entrances())
                if is_accurate(weights.values, MARGIN * weights.errors).all():
                    break
        return weights

    def _extend(self, weights: Bounded, direct: Floats, residual: float) -> tuple[Floats, float, float]:
        """All visits, from those to S and those before S is met; and their noise and relative error."""
        visits, residuals = self._excursions
        values = direct + visits @ weights.values
        values[self.subset] = weights.values
        misplaced = residual + residuals @ np.abs(weights.values)
        error = misplaced * self._solver.stays.max() + weights.errors @ (1 + np.abs(visits).sum(axis=0))
        relative = float(error / (np.abs(values).sum() or 1))
        require_accuracy(relative, WORK, ADVICE)
        # A rough weight makes noise of all that its excursions add.
        accurate = is_accurate(*weights)
        noise = max(
            misplaced, weights.errors[~accurate].max(initial=0), self.matrix.noise.level(values[self.others])
        )
        known = accurate & (weights.values != 0)
        return (
            values,
            float(noise),
            np.abs(weights.errors[known] / weights.values[known]).max(initial=relative),
        )

    def visits(self, arrivals: Floats, *, checked: bool = True) -> Estimate:
        """The expected visits to each state before leaving, for a start distributed as `arrivals`."""
        direct, residual = self._solver.solve(arrivals, forward=True)
        entering = np.append(arrivals[self.subset] + self._rows.values[: len(self.subset)] @ direct, 0)
        doubt = np.append(np.full(len(self.subset), residual), 0)
        values, noise, relative = self._extend(self._visits_to_subset(entering, doubt), direct, residual)
        remainder = self.inside * (arrivals + self.matrix.forward(values) - values) if checked else values * 0
        return Estimate(values, "krylov", relative_size(remainder, values, 1), noise, relative_error=relative)

    def _visits_to_subset(self, entering: Floats, doubt: Floats) -> Bounded:
        def solve(complement: Bounded) -> Bounded:
            values, errors = self._solve_complement(complement, lambda factors: factors.visits(entering))
            return Bounded(
                values, errors + self._solve_complement(complement, lambda f: f.visits(doubt)).values
            )

        return self._weights(solve)

    def expectations(
        self, rewards: Floats, reward_errors: Floats | float = 0.0, *, checked: bool = True
    ) -> Estimate:
        """From each state, the expected sum of the rewards of the states visited before leaving."""
        own = ExpectedSum(self._solver, rewards, reward_errors)
        own_errors = (reward_errors * self.inside)[self.subset]
        for _ in self._refinements([own, *self._entrances]):
            values, errors = self._expectations_from(own, Bounded(rewards[self.subset], own_errors))
            if is_accurate(values, MARGIN * errors).all():
                break
        require_accuracy(errors.max() / (np.abs(values).max() or 1), WORK, ADVICE)
        remainder = self.inside * (rewards + self.matrix.backward(values) - values) if checked else values * 0
        return Estimate(values, "krylov", relative_size(remainder, values, np.inf)).with_errors(
            values, errors
        )

    def _expectations_from(self, own: ExpectedSum, in_subset: Bounded) -> Bounded:
        """Add to the sum until S is met what is earned from there on."""
        complement, excursion = self._complement_by_entrances(), self._from_subset([own])
        per_step = np.append(in_subset.values + excursion.values[0], 0)
        doubt = np.append(in_subset.errors + excursion.errors[0], 0)
        onward = self._solve_complement(complement, lambda factors: factors.expectations(per_step))
        onward_errors = (
            onward.errors + self._solve_complement(complement, lambda f: f.expectations(doubt)).values
        )
        values, errors = own.values.copy(), own.errors.copy()
        for entrance, value, error in zip(self._entrances, onward.values, onward_errors, strict=False):
            values += value * entrance.values
            errors += abs(value) * entrance.errors + error * np.abs(entrance.values)
        values[self.subset], errors[self.subset] = onward.values, onward_errors
        return Bounded(values, errors)

    def arrival(self, targets: Mask, *, checked: bool = True) -> Estimate:
        """From each state, the probability that the first state outside is a target."""
        return self.expectations(*self._step_into(targets), checked=checked)

    def stationary(self) -> Estimate:
        """The stationary distribution of a closed class."""
        matrix, steps_per_visit = self.matrix, 1 + self._excursions[0].sum(axis=0)

        def weigh(factors: DenseElimination) -> Floats:
            logs = factors.log_weights()[0]
            weights = np.exp(logs - logs.max())
            return weights / (weights @ steps_per_visit)

        weights = self._weights(lambda complement: self._solve_complement(complement, weigh))
        values, noise, relative = self._extend(weights, np.zeros(matrix.size), 0.0)
        # Noise keeps its size, since a 0 would claim that the state is never visited.
        values = np.abs(values)
        onward = matrix.forward(values)
        residual = relative_size(onward - values, values, 1)
        if not matrix.noise.in_products:
            # An exact step refills the far tails from the well-known bulk, and never raises the residual.
            values = onward
        values /= values.sum()
        # Users look at the sticky states. They expect far tails to be noise only in a dense chain.
        doubtful = not is_accurate(*weights)[: len(self._sticky)].all() or not (
            matrix.cost.prefers_krylov or matrix.csc is None or is_resolved(values[self.inside], noise).all()
        )
        return Estimate(values, "krylov", residual, noise, doubtful, relative)


def _sticky_states(matrix: Matrix, inside: Mask) -> Positions:
    sticky = matrix.sticky()
    if matrix.csc is not None and not matrix.cost.prefers_krylov:
        # Each costs a solve, and Jacobi's preconditioner copes with states that are merely lazy.
        sticky = sticky[matrix.exits()[sticky] < 1e-3 * np.median(matrix.exits())]
    return sticky[inside[sticky]]
