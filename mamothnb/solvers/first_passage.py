"""The equations of first passage to a set of states.

Let Q hold the transitions among the states that lead to the goal, ``N = inv(I - Q)``, and b the probability
of stepping into the goal. With T the time of arrival, and runs that never arrive counting as 0::

    h = N.T b                 the probability of arriving
    g = N.T h                 E[T], so that the time given arrival is t = g / h
    f = N.T g                 E[T (T + 1) / 2], so that its variance is 2 f / h - t - t**2
    x = N a                   the visits to each state, from the start a

Where T is nearly certain that variance cancels. The law of total variance then gives it as a sum of
positive terms: ``h var = N.T w``, with ``w[j] = sum_i M[i, j] h[i] (1 + t[i] - t[j])**2``.

Reference: Kemeny and Snell (1960), Finite Markov Chains, chapter 3.
"""

from dataclasses import replace

import numpy as np

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime import costs
from mamothnb.solvers.accuracy import UNDERFLOW, Estimate, is_accurate
from mamothnb.solvers.method import System, solve_transient


def _outlook(matrix: Matrix, goal: Mask, avoided: Mask) -> tuple[Mask, Mask]:
    """The states from which the goal can be reached, and those from which it cannot be missed."""
    possible = matrix.support.leading_to(goal, stop=avoided)
    return possible, possible if possible.all() else ~matrix.support.leading_to(~possible, stop=goal)


def arrival_probability(matrix: Matrix, goal: Mask, avoided: Mask, method: str = "auto") -> Estimate:
    """From each state, the probability of reaching the goal before any avoided state."""
    if quotient := matrix.quotient(goal, avoided):
        chosen = quotient.representatives
        return arrival_probability(quotient.matrix, goal[chosen], avoided[chosen], method).shared_within(
            quotient
        )
    possible, certain = _outlook(matrix, goal, avoided)
    estimate = solve_transient(matrix, possible & ~certain, lambda system: system.arrival(certain), method)
    return replace(estimate, values=np.where(certain, 1, np.clip(estimate.values, 0, 1)))


def visits_until(matrix: Matrix, initial: Floats, goal: Mask, method: str = "auto") -> Estimate:
    """The expected visits to each state before the goal is reached."""
    if quotient := matrix.quotient(goal, initial):
        masses = np.bincount(quotient.orbit, initial)
        return visits_until(quotient.matrix, masses, goal[quotient.representatives], method).divided_within(
            quotient
        )
    support = matrix.support
    visited = support.reachable_from(initial > 0, stop=goal) & ~goal
    endless = visited & support.recurrent & ~support.leading_to(goal)
    estimate = solve_transient(matrix, visited & ~endless, lambda system: system.visits(initial), method)
    # Noise keeps its size, since a 0 would claim that the state is never visited.
    return estimate.with_values(np.where(endless, np.inf, np.abs(estimate.values)))


def passage_time(
    matrix: Matrix,
    goal: Mask,
    avoided: Mask,
    method: str = "auto",
    *,
    conditional: bool = False,
    spread: bool = False,
) -> Estimate:
    """From each state, the mean time to the goal or, with `spread`, its standard deviation."""
    if quotient := matrix.quotient(goal, avoided):
        sets = goal[quotient.representatives], avoided[quotient.representatives]
        lumped = passage_time(quotient.matrix, *sets, method, conditional=conditional, spread=spread)
        return lumped.shared_within(quotient)
    possible, certain = _outlook(matrix, goal, avoided)
    inside = (possible if conditional else certain) & ~goal

    def ask(system: System) -> Estimate:
        if certain[inside].all():
            chance = Estimate(inside.astype(float), "gth")
        else:
            chance = system.arrival(goal, checked=False)
        first = system.expectations(chance.values, chance.errors)
        mean = _given_arrival(first, chance, inside)
        if not spread:
            return mean
        # The square of a time above 1e154 would overflow, so the variance is found in units of the longest.
        unit = float(mean.values.max())
        second = system.expectations(first.values / unit, first.errors / unit, checked=False)
        moment = _given_arrival(second, chance, inside)
        variance = 2 * moment.values - mean.values / unit * (1 + mean.values)
        errors = 2 * moment.errors + mean.errors / unit * (1 + 2 * mean.values)
        has_entries = matrix.csc is not None or matrix.cost.scan < costs.SOLVE_WAIT
        cancels = ~is_accurate(variance, 100 * errors) & (variance < 0.01 * moment.values)
        if has_entries and cancels.any():
            terms = _step_variances(matrix, inside, chance.values + goal, mean.values) / unit
            total = _given_arrival(system.expectations(terms, checked=False), chance, inside)
            variance, errors = (
                np.where(cancels, total.values, variance),
                np.where(cancels, total.errors, errors),
            )
        root = np.sqrt(np.maximum(variance, 0))
        return mean.with_errors(root * unit**0.5, errors / (root + np.sqrt(errors) + UNDERFLOW) * unit**0.5)

    estimate = solve_transient(matrix, inside, ask, method)
    elsewhere = np.where(goal, 0, np.nan if conditional else np.inf)
    return replace(estimate, values=np.where(inside, estimate.values, elsewhere))


def _given_arrival(total: Estimate, chance: Estimate, inside: Mask) -> Estimate:
    """Divide a sum over the runs that arrive by the probability of arriving."""
    divisor = np.maximum(chance.values, UNDERFLOW)
    values = inside * np.abs(total.values) / divisor
    doubt = np.minimum((chance.errors + UNDERFLOW) / divisor, 1)
    with np.errstate(over="ignore"):
        errors = np.where(doubt < 1, total.errors / divisor + doubt * values, 1 + values)
    return total.with_errors(np.where(doubt < 1, values, 0), inside * np.where(doubt < 1, errors, 1))


def _step_variances(matrix: Matrix, inside: Mask, chance: Floats, times: Floats) -> Floats:
    """The vector w of the module's docstring."""
    if matrix.csc is not None:
        moves = matrix.csc.tocoo()
        terms = moves.data * chance[moves.row] * (1 + times[moves.row] - times[moves.col]) ** 2
        return inside * np.bincount(moves.col, terms, matrix.size)
    result = np.zeros(matrix.size)
    for part, columns in matrix.column_blocks("Summing the matrix", np.flatnonzero(inside)):
        result[part] = chance @ (columns * (1 + times[:, None] - times[part]) ** 2)
    return result
