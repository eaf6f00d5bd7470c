"""The algebra of a transition matrix, whether it is stored or computed.

``M[i, j]`` is the probability of going to `i` from `j`. A subclass must supply `block`. Every other method
has a plain version built on it, which the subclass replaces where it knows a faster way. What the methods
cost, how accurate they are and where the mass lies are told by three small objects: `cost`, `noise` and
`locality`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import BLOCK_ENTRIES, TIE, Floats, Mask, Positions
from mamothnb.core.limits import format_bytes, require_memory, require_time
from mamothnb.core.matrices.locality import Locality
from mamothnb.core.matrices.noise import Noise
from mamothnb.core.matrices.sampling import random_walks
from mamothnb.core.matrices.shortcuts import DirectSolver, Quotient
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.costs import Cost
from mamothnb.core.runtime.lazy import lazy

SMALLER = "Use a smaller chain, or a question that needs no pass over the whole matrix."


class Edges(NamedTuple):
    """Transitions as three arrays of equal length."""

    sources: Positions
    targets: Positions
    probabilities: Floats


class Preconditioner(NamedTuple):
    """Cheap, rough inverses of I - Q and of its transpose."""

    forward: Callable[[Floats], Floats]
    backward: Callable[[Floats], Floats]


class Matrix(ABC):
    """A left-stochastic matrix."""

    size: int
    storage = "virtual"
    #: Bytes of stored entries.
    nbytes = 0
    #: The entries, where they are stored as a dense or as a sparse array. Neither can be written to.
    array: Floats | None = None
    csc: sparse.csc_array | None = None
    #: The function of the user's that defines it, if one does.
    user_function: Callable[..., object] | None = None
    #: The advice that ends the refusal of a solve that would take too long.
    way_out = "Use a chain with fewer states."
    #: Whether it pickles to a few parameters, and so can be sent to another process whole.
    portable = False
    #: Whether several threads may read its columns at once.
    thread_safe = False
    #: A permutation of the states that leaves the matrix unchanged, if one is known.
    mirror: Positions | None = None

    @property
    def cost(self) -> Cost:
        """How long its operations take."""
        return Cost.by_entries(self.size, costs.STORED_ENTRY)

    @property
    def noise(self) -> Noise:
        """How accurate they are."""
        return Noise()

    @property
    def locality(self) -> Locality:
        """Where its columns have their mass."""
        return Locality(self.size)

    @abstractmethod
    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        """A new array of the entries to `targets` (None for all) from `sources`, one column a source."""

    def log_block(self, targets: Positions | None, sources: Positions) -> Floats:
        """Natural logarithms of `block`. Models give finite values where the entries underflow."""
        with np.errstate(divide="ignore"):
            return np.log(self.block(targets, sources))

    def column(self, source: int) -> Floats:
        """Where one state goes next."""
        return self.block(None, np.array([source]))[:, 0]

    def entries(self, targets: Positions, sources: Positions) -> Floats:
        """The entry of each pair ``targets[k], sources[k]``."""
        values = np.empty(len(sources))
        order = np.argsort(sources, kind="stable")
        distinct, starts = np.unique(sources[order], return_index=True)
        bounds, done = np.append(starts, len(order)), 0
        for part, columns in self.column_blocks("Reading entries", distinct):
            pairs = order[bounds[done] : bounds[done + len(part)]]
            values[pairs] = columns[targets[pairs], np.searchsorted(part, sources[pairs])]
            done += len(part)
        return values

    def for_reading(self, columns: int) -> "Matrix":
        """The same matrix, in the form from which so many columns are best read a few at a time."""
        return self

    def column_blocks(
        self, work: str, sources: Positions | None = None
    ) -> Iterator[tuple[Positions, Floats]]:
        """Go through columns a few at a time, with progress; refuse at once if that would take too long."""
        count = self.size if sources is None else len(sources)
        require_time(self.cost.scan * count / self.size, f"{work} for {self.size:,} states", SMALLER)
        source = self.for_reading(count)
        chosen = np.arange(self.size) if sources is None else sources
        width = max(BLOCK_ENTRIES // self.size, 1)
        parts = (chosen[start : start + width] for start in tracked(range(0, count, width), work))
        return ((part, source.block(None, part)) for part in parts)

    def require_products(self) -> None:
        """Refuse at once a chain that no solver could take, before its states are even listed."""
        dense = format_bytes(8 * self.size**2)
        work = f"One pass over the matrix of {self.size:,} states ({dense} if dense)"
        require_time(self.cost.product, work, "Use a smaller chain, or mm.simulate, which works at any size.")

    def dense(self) -> Floats:
        """A new array of all entries, with contiguous columns."""
        require_dense(self.size)
        array = np.empty((self.size, self.size), order="F")
        for part, columns in self.column_blocks("Building the matrix"):
            array[:, part[0] : part[-1] + 1] = columns
        return array

    def sparse(self) -> sparse.csc_array:
        """A new sparse array of all entries that are not zero."""
        sample = np.linspace(0, self.size - 1, min(self.size, 8)).astype(np.intp)
        filled = np.count_nonzero(self.block(None, sample)) / len(sample)
        require_memory(
            24 * filled * self.size,
            f"A sparse copy of this matrix of {self.size:,} states",
            "mm.sparsify gives a far smaller approximation.",
        )
        parts = [sparse.csc_array(columns) for _, columns in self.column_blocks("Building the matrix")]
        return sparse.hstack(parts, format="csc")

    def forward(self, vector: Floats) -> Floats:
        """``M @ vector``: a distribution one step later."""
        result = np.zeros(self.size)
        for part, columns in self.column_blocks("Multiplying", np.flatnonzero(vector)):
            result += columns @ vector[part]
        return result

    def backward(self, vector: Floats) -> Floats:
        """``M.T @ vector``: each state's expectation of the vector one step later."""
        return np.concatenate([vector @ columns for _, columns in self.column_blocks("Multiplying")])

    def quick_product(self, vector: Floats, *, forward: bool) -> Floats:
        """`forward` or `backward`, perhaps with an absolute error near 1e-12 where that makes it faster."""
        return self.forward(vector) if forward else self.backward(vector)

    def quick_expectations(self, rows: Floats) -> Floats:
        """The backward `quick_product` of each row."""
        return np.array([self.quick_product(row, forward=False) for row in rows])

    @lazy
    def _margins(self) -> tuple[Floats, Floats, Floats]:
        blocks = self.column_blocks("Summing the matrix")
        diagonal, exits, arrivals = np.zeros((3, self.size))
        for part, columns in blocks:
            own = part, np.arange(len(part))
            diagonal[part] = columns[own]
            columns[own] = 0
            exits[part] = columns.sum(axis=0)
            arrivals += columns.sum(axis=1)
        return diagonal, exits, arrivals

    def diagonal(self) -> Floats:
        """The probability of staying in each state."""
        return self._margins[0]

    def exits(self) -> Floats:
        """Column sums without the diagonal. Never 1 minus the diagonal, which loses small values."""
        return self._margins[1]

    def arrivals(self) -> Floats:
        """Row sums without the diagonal."""
        return self._margins[2]

    def sticky(self) -> Positions:
        """The few states that hold the chain longest, which Krylov solves set aside."""
        exits = self.exits()
        stickiest = np.argsort(exits, kind="stable")[:6]
        return stickiest[exits[stickiest] < 0.5 * np.median(exits)]

    def preconditioner(self, active: Mask) -> Preconditioner | None:
        """Help for Krylov solves with the transitions among the active states."""
        return None

    def as_power(self) -> tuple["Matrix", int]:
        """The matrix of which this one is known to be a power, and the exponent."""
        return self, 1

    def direct_solver(self) -> DirectSolver | None:
        """An exact reduction that takes the place of eliminating the whole matrix, if one is known."""
        return None

    def quotient(self, *invariants: Floats) -> Quotient | None:
        """The chain lumped by those of its symmetries that also leave these arrays unchanged, if any."""
        return None

    def modes(self) -> Edges:
        """The largest entries of each column, ties included."""
        return self._select("Finding neighbours", lambda block: block >= (1 - TIE) * block.max(axis=0))

    def above(self, threshold: float) -> Edges:
        """The entries that are positive and at least the threshold."""
        return self._select("Finding edges", lambda block: (block >= (1 - TIE) * threshold) & (block > 0))

    def _select(self, work: str, choose: Callable[[Floats], Mask]) -> Edges:
        found, count = [], 0
        for part, columns in self.column_blocks(work):
            sources, targets = np.nonzero(choose(columns).T)
            found.append((part[sources], targets, columns[targets, sources]))
            count += len(sources)
            require_memory(48 * count, f"A list of over {count:,} edges", "Ask for a higher threshold.")
        return Edges(*map(np.concatenate, zip(*found, strict=True)))

    @lazy
    def support(self) -> Support:
        """Which transitions are possible."""
        return Support.of_columns(self.size, self.column_blocks("Finding the possible transitions"))

    def density(self) -> float:
        """The share of transitions that are possible."""
        return self.support.count / self.size**2

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        """Random trajectories, one a column, with the starts in the first row."""
        return random_walks(self.destinations, starts, steps, random)

    def destinations(self, source: int) -> tuple[Positions, Floats]:
        """The positive entries of one column."""
        column = self.column(source)
        targets = np.flatnonzero(column)
        return targets, column[targets]


def require_dense(size: int, copies: float = 1) -> None:
    """Refuse if so many dense matrices of this size would not fit."""
    require_memory(
        int(copies * 8 * size**2),
        f"The dense matrix of {size:,} states",
        "mm.stationary and most other functions work without it; chain.operator multiplies by it, "
        "and mm.sparsify gives a sparse approximation.",
    )
