"""Solving a chain through the few nodes that all of its transitions pass.

If ``M = B W``, where W takes a state to a node and B a node to a state, the nodes form a small chain of their
own. With D the diagonal matrix that marks some states, and ``K = W D B``,

    inv(I - D M D) = I + D B inv(I - K) W D,        M ** t = B (W B) ** (t - 1) W,

and the stationary distribution of M is B times that of W B. Neither factor has a negative entry, and GTH
elimination solves the small chain, so nothing is ever subtracted.

References: Kemeny and Snell (1960), Finite Markov Chains, section 6.3, for the lumping of states with equal
columns. Hager (1989), SIAM Review 31, 221-239, for the first identity.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Integers, Mask, Positions
from mamothnb.core.errors import ConvergenceError
from mamothnb.core.limits import fits, require_time
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.solvers.banded_gth import Band, BandedElimination, plan_steps
from mamothnb.solvers.elimination import OUT_OF_RANGE
from mamothnb.solvers.gth import TrapError

#: A node is fit to anchor a stationary distribution if the states give it at least this weight in all.
WELL_FED = 1e-3
#: Distinct columns with up to this many entries in all are kept between solves.
KEEP_COLUMNS = 30_000_000


class Factors(Protocol):
    """The B and W of ``M = B W``."""

    def to_nodes(self, vector: Floats, *, forward: bool) -> Floats:
        """``W @ vector``, or else ``B.T @ vector``."""

    def to_states(self, values: Floats, *, forward: bool) -> Floats:
        """``B @ values``, or else ``W.T @ values``."""

    def reduce(self, inside: Mask) -> Band:
        """The chain of the nodes, in which passing through a state that is not `inside` is leaving."""


class ReducedSystem:
    """Solves with the transitions among the states `inside`."""

    def __init__(self, factors: Factors, inside: Mask) -> None:
        self.factors, self.inside = factors, inside.copy()
        try:
            with single_threaded():
                self._nodes = BandedElimination(factors.reduce(inside))
        except TrapError:
            raise ConvergenceError(OUT_OF_RANGE) from None

    def _after_first_step(self, vector: Floats, *, forward: bool) -> Floats:
        solve = self._nodes.visits if forward else self._nodes.expectations
        with single_threaded(), np.errstate(over="ignore", invalid="ignore"):
            on_nodes = solve(self.factors.to_nodes(vector, forward=forward))
        if not np.isfinite(on_nodes).all():
            raise ConvergenceError(OUT_OF_RANGE)
        return np.where(self.inside, self.factors.to_states(on_nodes, forward=forward), 0)

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""
        arrivals = np.where(self.inside, arrivals, 0)
        return arrivals + self._after_first_step(arrivals, forward=True)

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""
        rewards = np.where(self.inside, rewards, 0)
        return rewards + self._after_first_step(rewards, forward=False)

    def arrival(self, targets: Mask) -> Floats:
        """From each state, the probability that the first state outside is a target."""
        return self._after_first_step(1.0 * (targets & ~self.inside), forward=False)


class Reduction:
    """A `DirectSolver` for so many `states`, whose factors are built only when they are needed.

    The small chain has about `nodes` columns of `height` rows, and going through one of the factors takes
    about `pass_seconds`.
    """

    def __init__(
        self, build: Callable[[], Factors], states: int, *, nodes: int, height: int, pass_seconds: float
    ) -> None:
        self._build, self.states, self.nodes, self.height = build, states, nodes, height
        self.pass_seconds = pass_seconds
        self._latest: ReducedSystem | None = None

    @lazy
    def factors(self) -> Factors:
        """B and W."""
        return self._build()

    @property
    def seconds(self) -> float:
        """The rough time of `factorize` or `stationary`."""
        return 2 * self.pass_seconds + costs.DENSE_MULTIPLY_ADD * self.nodes * self.height**2 / 3

    def _require_time(self, seconds: float) -> None:
        require_time(
            seconds, f"Solving {self.states:,} states through {self.nodes:,} nodes", "Use a smaller N."
        )

    def factorize(self, inside: Mask) -> ReducedSystem:
        """Prepare to solve with the transitions among the states `inside`."""
        system = self._latest
        if system is None or not np.array_equal(system.inside, inside):
            self._require_time(self.seconds)
            self._latest = system = ReducedSystem(self.factors, inside)
        return system

    def stationary(self, members: Positions) -> Floats:
        """The stationary distribution of one closed class, with an entry for every state of the chain."""
        self._require_time(self.seconds)
        inside = np.zeros(self.states, bool)
        inside[members] = True
        band = self._whole if inside.all() else self.factors.reduce(inside)
        candidates = np.flatnonzero(self.factors.to_nodes(1.0 * inside, forward=True) > WELL_FED)
        anchor = candidates[-1]
        for _ in range(4):
            try:
                with single_threaded():
                    logs = BandedElimination(band, anchor).log_weights()
                break
            except TrapError as trap:
                # The anchor is out of reach from there, so a node near the trap is the better one.
                anchor = candidates[max(int(candidates.searchsorted(trap.position, side="right")) - 1, 0)]
        else:
            raise ConvergenceError(OUT_OF_RANGE)
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        plain, generous = weights / weights.sum(axis=1, keepdims=True)
        if np.abs(plain - generous).sum() > 1e-9:
            raise ConvergenceError(OUT_OF_RANGE)
        values = inside * self.factors.to_states(plain, forward=True)
        return values / values.sum()

    @lazy
    def _whole(self) -> Band:
        return self.factors.reduce(np.ones(self.states, bool))

    def follow_seconds(self, steps: Sequence[int]) -> float:
        """The rough time of `follow`."""
        stepping = plan_steps(self.nodes, self.height, _gaps([max(step - 1, 0) for step in steps]))[1]
        return (2 + len(steps)) * self.pass_seconds + stepping

    def follow(self, vector: Floats, steps: Sequence[int], *, forward: bool = True) -> Iterator[Floats]:
        """``M ** t @ vector``, or the same with the transpose, for each of these rising numbers of steps."""
        self._require_time(self.follow_seconds(steps))
        gaps = _gaps([max(step - 1, 0) for step in steps])
        first = self.factors.to_nodes(vector, forward=forward)
        path = self._whole.follow(first, gaps, forward=forward) if any(gaps) else [first] * len(gaps)
        for step, on_nodes in zip(steps, path, strict=True):
            yield self.factors.to_states(on_nodes, forward=forward) if step else vector

    def survival(self, start: Floats, steps: Sequence[int], inside: Mask) -> Floats:
        """The probability of having stayed `inside` from the start up to each of these rising steps."""
        self._require_time(self.follow_seconds(steps) - len(steps) * self.pass_seconds)
        first = self.factors.to_nodes(start * inside, forward=True)
        return np.array(
            [each.sum() for each in self.factors.reduce(inside).follow(first, _gaps(steps), forward=True)]
        )

    def evolve_seconds(self, steps: int) -> float:
        """The rough time of `evolve`."""
        return self.follow_seconds([steps])

    def evolve(self, vector: Floats, steps: int, *, forward: bool = True) -> Floats:
        """``M ** steps @ vector``, or the same with the transpose."""
        (result,) = self.follow(vector, [steps], forward=forward)
        return result


def _gaps(steps: Sequence[int]) -> list[int]:
    return [int(later) - int(earlier) for earlier, later in pairwise([0, *steps])]


class SharedColumns:
    """`Factors` whose nodes are the distinct columns.

    State x has the column number `column[x]`. `read` gives some columns as rows, and computes `entries`
    entries for each.
    """

    def __init__(self, column: Integers, read: Callable[[slice], Floats], entries: int) -> None:
        self._column, self._read = column, read
        self.states, self.nodes = len(column), int(column.max()) + 1
        width = max(BLOCK_ENTRIES // entries, 1)
        self._parts = [slice(start, min(start + width, self.nodes)) for start in range(0, self.nodes, width)]

    @lazy
    def _kept(self) -> list[Floats]:
        entries = self.nodes * self.states
        keep = entries <= KEEP_COLUMNS and fits(32 * entries)
        return [self._read(part) for part in tracked(self._parts, "Building the columns")] if keep else []

    def _blocks(self, work: str) -> Iterator[tuple[slice, Floats]]:
        return zip(tracked(self._parts, work), self._kept or map(self._read, self._parts), strict=True)

    def to_nodes(self, vector: Floats, *, forward: bool) -> Floats:
        """``W @ vector``, or else ``B.T @ vector``."""
        if forward:
            return np.bincount(self._column, vector, self.nodes)
        return np.concatenate([rows @ vector for _, rows in self._blocks("Multiplying")])

    def to_states(self, values: Floats, *, forward: bool) -> Floats:
        """``B @ values``, or else ``W.T @ values``."""
        if not forward:
            return values[self._column]
        return sum((values[part] @ rows for part, rows in self._blocks("Multiplying")), np.zeros(self.states))

    def reduce(self, inside: Mask) -> Band:
        """The chain of the nodes, in which passing through a state that is not `inside` is leaving."""
        band = Band.zeros(np.zeros(self.nodes, int), np.full(self.nodes, self.nodes - 1))
        # States outside are counted under one further node.
        node = np.where(inside, self._column, self.nodes)
        for part, rows in self._blocks("Reducing the chain"):
            block = np.transpose([np.bincount(node, row, self.nodes + 1) for row in rows])
            band.add(slice(0, self.nodes), part, block[:-1])
            band.leak[part] = block[-1]
        return band
