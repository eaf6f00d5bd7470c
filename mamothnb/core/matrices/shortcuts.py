"""What a matrix can offer the solvers when it knows its own structure."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from mamothnb.core.arrays import Floats, Integers, Mask, Positions

if TYPE_CHECKING:
    from mamothnb.core.matrices.base import Matrix


class TransientFactors(Protocol):
    """Solves with I - Q, where Q holds the transitions among some states that can all be left.

    Vectors have an entry for every state of the chain. Those of the other states are ignored in an argument,
    and are 0 in a result.
    """

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""

    def arrival(self, targets: Mask) -> Floats:
        """From each state, the probability that the first state outside is a target."""


class DirectSolver(Protocol):
    """An exact reduction to a small chain, which takes the place of eliminating the whole matrix.

    Like GTH elimination it never subtracts, so every entry of a result has a small relative error. Each
    method refuses work that is past `mm.limits`, and shows its progress.
    """

    @property
    def seconds(self) -> float:
        """The rough time of `factorize` or `stationary`."""

    def factorize(self, inside: Mask) -> TransientFactors:
        """Prepare to solve with the transitions among the states `inside`."""

    def stationary(self, members: Positions) -> Floats:
        """The stationary distribution of one closed class, with an entry for every state of the chain."""

    def evolve_seconds(self, steps: int) -> float:
        """The rough time of `evolve`."""

    def evolve(self, vector: Floats, steps: int, *, forward: bool = True) -> Floats:
        """``M ** steps @ vector``, or the same with the transpose. There is at least one step."""

    def follow_seconds(self, steps: Sequence[int]) -> float:
        """The rough time of `follow`."""

    def follow(self, vector: Floats, steps: Sequence[int]) -> Iterator[Floats]:
        """``M ** t @ vector`` for each of these rising numbers of steps."""

    def survival(self, start: Floats, steps: Sequence[int], inside: Mask) -> Floats:
        """The probability of having stayed `inside` from the start up to each of these rising steps."""


class Quotient(NamedTuple):
    """The chain of the orbits of a group of symmetries, to which a chain lumps exactly.

    A value that is the same throughout each orbit, such as a hitting time, is ``values[orbit]``. A
    distribution that is even within each orbit is ``(masses / sizes)[orbit]``.
    """

    matrix: Matrix
    #: For each state, the number of its orbit.
    orbit: Integers
    #: For each orbit, one of its states and the number of its states.
    representatives: Positions
    sizes: Integers
