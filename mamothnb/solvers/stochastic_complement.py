"""A chain's linear systems by Krylov solves, which need only products with the matrix.

The few states that hold the chain for very long make these systems nearly singular, so they are set aside
with their exact columns. From each, GMRES finds the visits to the other states, the *rest*, until a
set-aside state is met again. That gives the tiny *censored* chain among the set-aside states, which GTH
solves.

The error of a solve on the rest is at most its residual times the longest expected stay there. A loose
solve bounds that stay first. If it is long, the rest hides a trap, whose heaviest state is set aside too.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.lazy import lazy
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.threads import single_threaded
from mamothnb.solvers import krylov
from mamothnb.solvers.accuracy import TOLERANCE, Estimate, relative_size, weighed_error
from mamothnb.solvers.gth import DenseElimination, TrapError

MOST_TRAPS = 4
#: A relative error above this is worth a closer look.
SHARP = 1e-8
ADVICE = (
    "Some events in this chain are too rare for it, as under strong selection or frequent mutation. "
    "GTH elimination resolves them in a chain whose dense matrix fits in memory."
)


def _require_accuracy(error: float) -> None:
    if not error <= TOLERANCE:
        raise ConvergenceError(
            f"The Krylov solve has an estimated relative error of {error:.1g}, and {TOLERANCE:g} is allowed. "
            + ADVICE
        )


class CensoredSystem:
    """The same interface as `EliminationSystem`; with `closed`, the states `inside` are a closed class."""

    def __init__(self, matrix: Matrix, inside: Mask, *, closed: bool = False) -> None:
        self.matrix, self.inside, self.closed = matrix, inside, closed
        work, alternative = f"A Krylov solve on {matrix.size:,} states", "Use a chain with fewer states."
        require_time(100 * matrix.cost.product, work, alternative)
        require_memory(8 * matrix.size * 50, work, alternative)
        sticky = matrix.sticky()
        self._set_aside(sticky[inside[sticky]])
        self._sticky_count = len(self.aside)
        for trap in range(MOST_TRAPS + 1):
            # With its heaviest state set aside, a trap is left within about as many steps as it has states.
            acceptable = 10 * matrix.size + 1000 if trap < MOST_TRAPS else 1e12
            self.longest_stay = np.inf if closed and not len(self.aside) else self._bound_stay(acceptable)
            if self.longest_stay <= acceptable:
                return
            if trap < MOST_TRAPS:
                self._set_aside(np.append(self.aside, self._heaviest_state()))
        raise ConvergenceError("The Krylov solve did not converge. " + ADVICE)

    def _set_aside(self, positions: Positions) -> None:
        self.aside, self.rest = positions, self.inside.copy()
        self.rest[positions] = False
        self._rough = self.matrix.preconditioner(self.rest)

    def _solve(
        self, right_side: Floats, *, forward: bool, absolute: float = 0.0, most_steps: int = 3000
    ) -> tuple[Floats, float]:
        """Solve on the rest. Also gives the residual, raised by what rounding in the products may hide."""
        product = self.matrix.forward if forward else self.matrix.backward
        order = 1 if forward else np.inf

        def exactly(vector: Floats) -> Floats:
            return vector - self.rest * product(vector)

        def quickly(vector: Floats) -> Floats:
            return vector - self.rest * self.matrix.quick_product(vector, forward=forward)

        with progress("Solving") as advance, single_threaded():
            vector, residual = krylov.solve(
                quickly if absolute else exactly,  # a rough answer needs no exact check
                right_side * self.rest,
                order=order,
                relative=self.matrix.noise.product_error,
                absolute=absolute,
                precondition=self._rough and (self._rough.forward if forward else self._rough.backward),
                quickly=quickly,
                most_steps=most_steps,
                advance=advance,
            )
        return vector, residual + self.matrix.noise.product_error * float(np.linalg.norm(vector, order))

    def _bound_stay(self, acceptable: float) -> float:
        """An upper bound on the expected steps in the rest from any state, or infinity."""
        ones = self.rest.astype(float)
        if self._rough and self._rough.backward(ones).max() > 10 * acceptable:
            return np.inf
        stays, residual = self._solve(ones, forward=False, absolute=0.3, most_steps=600)
        # (I - Q.T) stays >= 1 - residual, and the inverse of I - Q.T has no negative entry.
        return float(stays.max()) / (1 - residual) if residual < 0.9 else np.inf

    def _heaviest_state(self) -> int:
        """Where the mass gathers that has not left the rest."""
        mass = self.rest / self.rest.sum()
        for _ in range(2 if self._rough else 100):
            mass = self._rough.forward(mass) if self._rough else mass + self.rest * self.matrix.forward(mass)
            mass /= mass.max()
        return int(mass.argmax())

    @lazy
    def _rows(self) -> Floats:
        """The transitions to the set-aside states."""
        return self.matrix.block(self.aside, np.arange(self.matrix.size))

    @lazy
    def _columns(self) -> Floats:
        """The transitions from the set-aside states, without staying."""
        columns = self.matrix.block(None, self.aside)
        columns[self.aside, np.arange(len(self.aside))] = 0
        return columns

    @lazy
    def _excursions(self) -> tuple[Floats, Floats]:
        """The visits to the rest per step spent in each set-aside state, and the residual of each."""
        visits, residuals = np.zeros_like(self._columns), np.zeros(len(self.aside))
        mirror, aside = self.matrix.mirror, self.aside.tolist()
        symmetric = mirror is not None and np.array_equal(self.rest[mirror], self.rest)
        for place, state in enumerate(aside):
            if mirror is not None and symmetric and mirror[state] in aside[:place]:
                twin = aside.index(mirror[state])
                visits[:, place], residuals[place] = visits[mirror, twin], residuals[twin]
            else:
                visits[:, place], residuals[place] = self._solve(self._columns[:, place], forward=True)
        return visits, residuals

    def _flow_into(self, targets: Mask) -> tuple[Floats, float]:
        """Each state's probability of stepping to a target, and the noise in it."""
        matrix, few = self.matrix, np.flatnonzero(targets)
        if matrix.noise.in_products and len(few) * matrix.cost.scan / matrix.size < 5:
            rows = (matrix.block(few[k : k + 4], np.arange(matrix.size)) for k in range(0, len(few), 4))
            return sum((row.sum(axis=0) for row in rows), np.zeros(matrix.size)), 0.0
        flow = np.maximum(matrix.backward(targets.astype(float)), 0)
        flow[self.aside] = targets @ self._columns
        return flow, matrix.noise.level(np.ones(1))

    @lazy
    def _leak(self) -> tuple[Floats, float]:
        return self._flow_into(~self.inside)

    @lazy
    def _censored(self) -> Floats:
        """The chain among the set-aside states, and a last state for all that is outside."""
        visits, count = self._excursions[0], len(self.aside)
        rates = np.zeros((count + 1, count + 1), order="F")
        rates[:count, :count] = self._columns[self.aside] + self._rows @ visits
        if count and not self.closed:
            leak = self._leak[0]
            rates[count, :count] = leak[self.aside] + leak @ visits
        return np.maximum(rates, 0)

    def _gathering_errors(self, gathered: Floats, worth: Floats, residual: float) -> Floats:
        """How wrong the rewards that each excursion gathers may be. `worth` is their sum from each state.

        A misplaced visit costs at most the highest worth. For a rare reward that bound is far too wide, so
        each is weighed by the worth where it lies.
        """
        visits, residuals = self._excursions
        errors = residuals * np.abs(worth).max()
        for source in np.flatnonzero(errors > SHARP * gathered):
            own = visits[:, source]
            remainder = self.rest * (self._columns[:, source] + self.matrix.forward(own) - own)
            weighed = weighed_error(self.matrix, own, remainder, worth)
            errors[source] = min(errors[source], weighed + residuals[source] * residual * self.longest_stay)
        return errors

    @lazy
    def _rate_errors(self) -> Floats:
        """How wrong each entry of the censored chain may be."""
        rates, residuals = self._censored, self._excursions[1]
        errors = np.tile(residuals, (len(rates), 1))
        for target in range(len(rates) - self.closed):
            others = np.where(np.arange(len(residuals)) == target, np.inf, rates[target, :-1])
            if (residuals > SHARP * others).any():
                flow, noise = (self._rows[target], 0.0) if target < len(self.aside) else self._leak
                chance, residual = self._solve(flow, forward=False)
                errors[target] = self._gathering_errors(others, chance, residual + noise)
        return errors

    def _perturbed(self, rates: Floats) -> Iterator[Floats]:
        """The rates, with one after another raised by as much as it may be wrong."""
        for (target, source), error in np.ndenumerate(self._rate_errors[: len(rates)]):
            if target != source:
                changed = rates.copy(order="F")
                changed[target, source] += error
                yield changed

    def _solve_censored(
        self, rates: Floats, solve: Callable[[DenseElimination], Floats]
    ) -> tuple[Floats, Floats]:
        """A value for each set-aside state, and its error."""
        try:
            values = solve(DenseElimination(rates.copy(order="F")))
            changes = [
                np.abs(solve(DenseElimination(changed)) - values) for changed in self._perturbed(rates)
            ]
        except TrapError:
            raise ConvergenceError("The Krylov solve found no way out of some states. " + ADVICE) from None
        count = len(self.aside)
        return values[:count], sum(changes, np.zeros(len(values)))[:count]

    def _spread(
        self, weights: Floats, errors: Floats, direct: Floats, residual: float
    ) -> tuple[Floats, float]:
        """All states' visits from those of the set-aside ones, and the noise level; checks the accuracy."""
        visits, residuals = self._excursions
        values = direct + visits @ weights
        values[self.aside] = weights
        misplaced = residual + residuals @ weights
        error = misplaced * self.longest_stay + errors @ (1 + np.abs(visits).sum(axis=0))
        _require_accuracy(error / (np.abs(values).sum() or 1))
        # A set-aside weight with no good digit makes noise of all that its excursions add.
        unresolved = errors[errors > 0.01 * weights].max(initial=0)
        rounding = self.matrix.noise.level(values[self.rest])
        return values, float(max(misplaced, unresolved, rounding))

    def visits(self, arrivals: Floats) -> Estimate:
        """The expected visits to each state before leaving, for a start distributed as `arrivals`."""
        direct, residual = self._solve(arrivals, forward=True)
        entering = np.append(arrivals[self.aside] + self._rows @ direct, 0)
        slack = np.append(np.full(len(self.aside), residual), 0)
        weights, errors = self._solve_censored(self._censored, lambda factors: factors.visits(entering))
        errors += DenseElimination(self._censored.copy(order="F")).visits(slack)[:-1]
        values, noise = self._spread(weights, errors, direct, residual)
        remainder = self.inside * (arrivals + self.matrix.forward(values) - values)
        return Estimate(values, "krylov", relative_size(remainder, values, 1), noise)

    def expectations(self, rewards: Floats, reward_noise: float = 0.0) -> Estimate:
        """From each state, the expected sum of the rewards of the states visited before leaving."""
        visits = self._excursions[0]
        gathered = np.append(rewards[self.aside] + rewards @ visits, 0)
        direct, residual = self._solve(rewards, forward=False)
        slack = self._gathering_errors(gathered[:-1], direct, residual)
        slack = np.append(slack + reward_noise * np.abs(visits).sum(axis=0), 0)
        held, errors = self._solve_censored(self._censored, lambda factors: factors.expectations(gathered))
        errors += DenseElimination(self._censored.copy(order="F")).expectations(slack)[:-1]
        onward, onward_residual = self._solve(held @ self._rows, forward=False)
        values = direct + onward
        values[self.aside] = held
        noise = self.longest_stay * (residual + onward_residual + reward_noise) + errors.max(initial=0)
        _require_accuracy(noise / (np.abs(values).max() or 1))
        remainder = self.inside * (rewards + self.matrix.backward(values) - values)
        doubtful = bool(noise > TOLERANCE * np.abs(values[self.inside]).min())
        return Estimate(values, "krylov", relative_size(remainder, values, np.inf), noise, doubtful)

    def arrival(self, targets: Mask) -> Estimate:
        """From each state, the probability that the first state outside is a target."""
        return self.expectations(*self._flow_into(targets))

    def stationary(self) -> Estimate:
        """The stationary distribution of a closed class."""
        time_per_step = 1 + self._excursions[0].sum(axis=0)

        def weigh(factors: DenseElimination) -> Floats:
            logs = factors.log_weights()[0]
            weights = np.exp(logs - logs.max())
            return weights / (weights @ time_per_step)

        # A rate that came out as nothing is still positive; its error is accounted for with the others.
        weights, errors = self._solve_censored(np.maximum(self._censored[:-1, :-1], 1e-200), weigh)
        values, noise = self._spread(weights, errors, np.zeros(self.matrix.size), 0.0)
        values = np.maximum(values, 0)
        if not self.matrix.noise.in_products:
            # An exact step refills the far tails from the well-known bulk.
            values = self.matrix.forward(values)
        values /= values.sum()
        residual = relative_size(self.matrix.forward(values) - values, values, 1)
        doubtful = bool((errors > TOLERANCE * weights)[: self._sticky_count].any())
        return Estimate(values, "krylov", residual, noise, doubtful)
