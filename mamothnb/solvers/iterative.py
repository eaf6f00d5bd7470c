"""Krylov solves with I - Q for a set of states that is soon left, and bounds on their errors.

The fundamental matrix ``N = inv(I - Q)`` has no negative entry, and its column sums are the expected stays.
So an approximation to ``y = N.T b`` with the residual r has, state by state, ::

    |error| <= N.T |r| <= max(stay) max|r|.

The last bound says nothing about values far below the largest, such as the probability of a rare event.
Those are refined by weighting: with w a rough answer, ``diag(1/w) (I - Q.T) diag(w)`` is Doob's h-transform
of the system. Solving it makes ``|r| / w`` small in every state, and the middle bound then gives each value a
small relative error. A round reaches about ten powers of ten further down.

Reference: Kemeny and Snell (1960), Finite Markov Chains, chapter 3.
"""

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.solvers import krylov
from mamothnb.solvers.accuracy import TOLERANCE, UNDERFLOW
from mamothnb.solvers.krylov import Solution

#: A solve that only has to give a bound stops at this residual, for a right side of ones.
LOOSE = 0.3
#: So many exact columns test a noisy product, and its error is taken to be this many times what they show.
PROBES, PROBE_MARGIN = 48, 10
MOST_STEPS = 3000


class IterativeSolver:
    """Solves with the transitions among the `active` states. Vectors are 0 in all others."""

    def __init__(self, matrix: Matrix, active: Mask) -> None:
        self.matrix, self.active = matrix, active
        self.preconditioner = matrix.preconditioner(active)
        self._cheap_products = matrix.csc is not None and not matrix.cost.prefers_krylov
        self._most_steps = MOST_STEPS
        if self._cheap_products:
            affordable = min(costs.SOLVE_WAIT / matrix.cost.product, 10 * matrix.size)
            self._most_steps = max(int(affordable), MOST_STEPS)

    def solve(
        self,
        right_side: Floats,
        *,
        forward: bool,
        absolute: float = 0.0,
        weights: Floats | None = None,
        start: Floats | None = None,
    ) -> Solution:
        """Solve with I - Q (`forward`) or its transpose, to rounding or to an `absolute` residual.

        The residual is the sum (forward) or the largest of its entries, each divided by its weight. It
        includes what rounding in the products may hide.
        """
        matrix, order = self.matrix, 1 if forward else np.inf
        scale = 1.0 if weights is None else weights
        mask, rough = self.active / scale, self._rough_inverse(forward)

        def exactly(vector: Floats) -> Floats:
            return vector - mask * (matrix.forward if forward else matrix.backward)(scale * vector)

        def quickly(vector: Floats) -> Floats:
            return vector - mask * matrix.quick_product(scale * vector, forward=forward)

        loose = absolute >= LOOSE
        with progress("Solving") as advance, single_threaded():
            vector, residual = krylov.solve(
                quickly if loose and weights is None else exactly,
                right_side * mask,
                order=order,
                relative=matrix.noise.product_error,
                absolute=absolute,
                start=start,
                precondition=rough and (lambda vector: rough(scale * vector) / scale),
                quickly=quickly if weights is None else None,
                cheap_products=self._cheap_products,
                most_steps=self._most_steps // (5 if loose else 1),
                advance=advance,
            )
        return Solution(
            scale * vector, residual + matrix.noise.product_error * float(np.linalg.norm(vector, order))
        )

    def _rough_inverse(self, forward: bool) -> krylov.Operator | None:
        if self.preconditioner:
            return self.preconditioner.forward if forward else self.preconditioner.backward
        if not self._cheap_products:
            return None
        # This is Jacobi's preconditioner, which takes the waiting out of the chain.
        holding = 1 / np.where(self.active, self.matrix.exits(), 1)
        return lambda vector: holding * vector

    def upper_bound(self, rewards: Floats, weights: Floats | None = None) -> Floats:
        """A bound on ``N.T rewards``, or infinity. The rewards are all 1, or equal to the weights."""
        sums, residual = self.solve(rewards, forward=False, absolute=LOOSE, weights=weights)
        # Now (I - Q.T) sums >= (1 - residual) rewards, and N keeps the order of vectors.
        return np.abs(sums) / (1 - residual) if residual < 0.9 else np.where(self.active, np.inf, 0)

    @lazy
    def stays(self) -> Floats:
        """From each state, a bound on the expected steps until the active states are left."""
        return self.upper_bound(self.active.astype(float))

    def is_left_within(self, steps: float) -> bool:
        """Whether no expected stay is longer. The preconditioner shows a trap without a futile solve."""
        if self.preconditioner and self.preconditioner.backward(self.active.astype(float)).max() > 10 * steps:
            return False
        return bool(self.stays.max() <= steps)

    def heaviest_state(self) -> int:
        """Where the mass gathers that has not yet left."""
        mass, rough = self.active / self.active.sum(), self.preconditioner
        for _ in range(2 if rough else 100):
            mass = rough.forward(mass) if rough else mass + self.active * self.matrix.forward(mass)
            mass /= mass.max()
        return int(mass.argmax())


class ExpectedSum:
    """From each state, the expected sum of the rewards until the active states are left: ``N.T rewards``.

    `values` and their `errors` improve with each call of `refine`.
    """

    def __init__(self, solver: IterativeSolver, rewards: Floats, reward_errors: Floats | float = 0.0) -> None:
        self._solver, active = solver, solver.active
        self._rewards, self._reward_errors = rewards * active, reward_errors * active
        self._refinable = bool(self._rewards.min() >= 0)
        earning = (self._rewards != 0) | (self._reward_errors > 0)
        if not np.array_equal(earning, active):
            earning = solver.matrix.support.leading_to(earning, stop=~active)
        #: All other states have the value 0 exactly.
        self._earning = earning
        start = solver.stays if np.array_equal(self._rewards, active) else None
        values, residual = solver.solve(self._rewards, forward=False, start=start)
        self.values = values * earning
        self.errors = (residual + self._reward_errors.max()) * solver.stays * earning

    def refine(self) -> bool:
        """Take one round of weighting, and tell whether it helped."""
        if not self._refinable or (self.errors <= TOLERANCE / 1000 * self.values).all():
            return False
        solver, earning = self._solver, self._earning
        values = np.maximum(self.values, 0)
        weights = np.where(earning, np.maximum(values + self.errors, UNDERFLOW), 1)
        rounding = 2 * solver.matrix.noise.product_error
        step = solver.solve(self._remainder(values), forward=False, absolute=rounding, weights=weights)
        values = values + earning * step.vector
        residual = np.abs(self._remainder(values) / weights).max() + rounding
        bounds = (residual + self._product_errors(values, weights)) * weights + self._reward_errors
        bounds = np.maximum(bounds, UNDERFLOW)
        errors = solver.upper_bound(earning * bounds, np.where(earning, bounds, 1))
        self._refinable = bool((errors < self.errors / 10).any())
        better = errors < self.errors
        self.values, self.errors = (
            np.where(better, values, self.values),
            np.where(better, errors, self.errors),
        )
        return self._refinable

    def _remainder(self, values: Floats) -> Floats:
        return self._earning * (self._rewards + self._solver.matrix.backward(values) - values)

    def _product_errors(self, values: Floats, weights: Floats) -> Floats | float:
        """The error of an interpolated product in each state, relative to its weight.

        Interpolation is poor where the values fall steeply. So it is tried against exact columns at every
        order of magnitude, and each state takes the worst error that was seen near its own.
        """
        matrix = self._solver.matrix
        if not matrix.noise.in_products:
            return 0.0
        ranked = np.flatnonzero(self._earning)[np.argsort(weights[self._earning])]
        levels = np.log(weights[ranked])
        probes = ranked[np.unique(levels[:-1].searchsorted(np.linspace(levels[0], levels[-1], PROBES)))]
        exact = np.array([values @ column / column.sum() for column in map(matrix.column, probes)])
        seen = np.abs(matrix.backward(values)[probes] - exact) / weights[probes]
        nearby = np.lib.stride_tricks.sliding_window_view(np.pad(seen, 3), 7).max(axis=1)
        return PROBE_MARGIN * np.interp(np.log(weights), np.log(weights[probes]), nearby)
