"""What becomes of a start as time passes: the shares of classes of states, and the arrival at targets.

The shares at time t are sums over ``x(t) = M ** t x(0)``. The chance of having reached a target by then is
the targets' share in the chain that is stopped there (Kemeny and Snell 1976, chapter 3).

Kemeny, J. G. and Snell, J. L. (1976). Finite Markov Chains. Springer.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.analysis.hitting import hitting_probability, hitting_time
from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.solvers.propagation import distributions_at, propagation_seconds

#: The lengths of time from which one is chosen for a picture.
HORIZONS = [digit * 10**power for power in range(1, 12) for digit in (1, 2, 5)]
#: The numbers of strides into which such a length is divided, the best first.
STRIDES = (200, 100, 50, 20, 10)
#: A distribution within this total variation of the long run has settled, as far as the eye can tell.
SETTLED = 0.01
#: Nothing is said of a distribution given an event that is less probable than this.
RAREST_CONDITION = 1e-4


class Classes(NamedTuple):
    """States gathered by a quantity, such as their allele frequency."""

    #: Each state's class, or -1 where the quantity is undefined.
    of_state: Integers
    #: The label of each class, such as the value at its centre.
    index: pd.Index
    #: Each state's own value, where the quantity is a number.
    values: Floats | None = None

    def shares(self, distribution: Floats) -> Floats:
        """The probability of each class, given that the quantity is defined."""
        masses = np.bincount(self.of_state + 1, distribution, len(self.index) + 1)[1:]
        return masses / masses.sum() if masses.sum() >= RAREST_CONDITION else masses * np.nan

    def mean(self, distribution: Floats) -> float:
        """The mean of the quantity, given that it is defined."""
        weights = distribution * (self.of_state >= 0)
        if self.values is None or weights.sum() < RAREST_CONDITION:
            return math.nan
        return float(weights @ self.values / weights.sum())


class Course(NamedTuple):
    """The shares of some classes, with a row for each time, and the mean of their quantity."""

    shares: Floats
    mean: Floats


class Arrival(NamedTuple):
    """The chance of ever reaching the targets, and the mean time of the runs that do."""

    chance: float
    mean: float


def neighbouring(values: Floats, name: str, most: int) -> Classes:
    """States in their own order, in at most so many classes of equal size."""
    of_state = np.arange(len(values)) // math.ceil(len(values) / most)
    centres = np.bincount(of_state, values) / np.bincount(of_state)
    return Classes(of_state, pd.Index(centres, name=name), values)


def even_times(last: int, most: int) -> Integers:
    """From 0 to `last`, in at most so many strides of one length, of which the last may be shorter."""
    return np.r_[0 : last : math.ceil(last / most), last]


def times_within(matrix: Matrix, last: int, seconds: float) -> Integers:
    """The most `even_times` that take about so long, or hardly longer than the fewest do."""
    choices = [even_times(last, most) for most in STRIDES]
    allowed = max(seconds, 1.2 * propagation_seconds(matrix, choices[-1]))
    return next(times for times in choices if propagation_seconds(matrix, times) <= allowed)


def follow(matrix: Matrix, first: Floats, times: Integers, classes: Sequence[Classes]) -> list[Course]:
    """The course of each set of classes, from one pass through time."""
    courses = [Course(np.empty((len(times), len(each.index))), np.empty(len(times))) for each in classes]
    for row, distribution in enumerate(distributions_at(matrix, first, times)):
        for each, course in zip(classes, courses, strict=True):
            course.shares[row], course.mean[row] = each.shares(distribution), each.mean(distribution)
    return courses


def affordable_horizons(matrix: Matrix, seconds: float) -> list[int]:
    """Those of the `HORIZONS` that take about so long, or not much longer than the first does."""
    needed = [propagation_seconds(matrix, even_times(last, STRIDES[-1])) for last in HORIZONS]
    allowed = max(seconds, 1.6 * needed[0])
    return [last for last, each in zip(HORIZONS, needed, strict=True) if each <= allowed]


def horizon_for(time: float, horizons: Iterable[int]) -> int:
    """The first of the horizons that covers this time, or else the last."""
    horizons = list(horizons)
    return next((last for last in horizons if last >= time), horizons[-1])


def settling_time(matrix: Matrix, first: Floats, limit: Floats, horizons: Sequence[int]) -> int:
    """The first of the horizons by which the long run is reached, or else the last.

    A periodic chain never settles, so its distributions are averaged over one period.
    """
    period = math.lcm(*matrix.support.periods)
    if period > 1000:
        return horizon_for(2 * max(matrix.support.periods), horizons)
    now, distribution = 0, first
    for last in horizons:
        cycle = distributions_at(matrix, distribution, last - now + np.arange(period))
        now, distribution = last, next(cycle)
        mean = sum(cycle, distribution) / period
        if last >= 2 * period and np.abs(mean - limit).sum() / 2 <= SETTLED:
            break
    return now


def arrival(chain: MarkovChain, first: Floats, goal: Mask) -> Arrival:
    """For a start that is a distribution. The time is NaN if the goal cannot be reached."""
    starts, targets = first > 0, pd.Series(goal, chain.states)
    if not chain.matrix.support.leading_to(goal)[starts].any():
        return Arrival(0.0, math.nan)
    # The solves warn of any state whose answer is unresolved, and only those of the start matter here.
    with collecting_warnings():
        weights, times = first[starts], hitting_time(chain, targets).to_numpy()[starts]
        if np.isinf(times).any():
            weights = weights * hitting_probability(chain, targets).to_numpy()[starts]
            times = hitting_time(chain, targets, conditional=True).to_numpy()[starts]
    chance = float(weights.sum())
    mean = float(weights[weights > 0] @ times[weights > 0] / chance) if chance > 0 else math.nan
    if math.isnan(mean):
        raise ConvergenceError("Reaching the target is too rare to resolve at this size. Choose another.")
    return Arrival(min(chance, 1.0), mean)


def stopped_at(matrix: Matrix, goal: Mask) -> Matrix:
    """The matrix that `reached_by` follows: one that never leaves the goal, or that can count survivors."""
    stays = goal[matrix.support.absorbing].sum() == goal.sum()
    return matrix if stays or matrix.direct_solver() else StoppedMatrix(matrix, goal)


def reached_by(matrix: Matrix, first: Floats, goal: Mask, times: Integers) -> Floats:
    """The chance of having been in the goal by each of the times."""
    if solver := matrix.direct_solver():
        return np.clip(1 - solver.survival(first, times.tolist(), ~goal), 0, 1)
    distributions = distributions_at(stopped_at(matrix, goal), first, times)
    return np.minimum([distribution[goal].sum() for distribution in distributions], 1)


class StoppedMatrix(Matrix):
    """A matrix in which the states of a goal are never left."""

    def __init__(self, base: Matrix, goal: Mask) -> None:
        self.base, self.goal, self.size = base, goal, base.size

    @property
    def cost(self) -> Cost:
        return self.base.cost

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        entries, stopped = self.base.block(targets, sources), self.goal[sources]
        rows = np.arange(self.size) if targets is None else targets
        entries[:, stopped] = rows[:, None] == sources[stopped]
        return entries

    def forward(self, vector: Floats) -> Floats:
        return self.base.forward(vector * ~self.goal) + vector * self.goal
