"""What every transition matrix can do, whether it is stored or computed.

``M[i, j]`` is the probability of going to `i` from `j`. A subclass must supply `block`; every other method
has a plain version built on it, which the subclass replaces where it knows a faster way.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import TIE, Floats, Mask, Positions
from mamothnb.core.limits import format_bytes, require_memory, require_time
from mamothnb.core.matrices.support import Support
from mamothnb.core.progress import tracked

#: Blocks of about this many entries stay in the processor's cache.
BLOCK_ENTRIES = 250_000
#: Where products are noisy, the noise in an entry relative to the largest ones.
PRODUCT_NOISE = 1e-11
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
    #: Rough cost of one entry, for refusing work that would take hours.
    entry_seconds = 3e-9
    #: Whether a product costs far less than eliminating, so that Krylov solves come first.
    prefers_krylov = False
    #: The error of a product, summed over its entries, for a vector that sums to 1.
    product_error = 1e-15
    #: Whether a product's tiny entries are noise, as opposed to accurate however small.
    noisy_products = False
    #: Whether `block` and `arrivals` are accurate in every entry even if products are noisy.
    exact_columns = exact_arrivals = True
    #: Rough time of `diagonal` and `exits`, where they need no pass.
    shortcut_seconds = float("inf")
    #: Whether it pickles to a few parameters, and so can be sent to another process whole.
    portable = False
    #: Whether several threads may read its columns at once.
    thread_safe = False
    #: A permutation of the states that leaves the matrix unchanged, if one is known.
    mirror: Positions | None = None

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

    @property
    def pass_seconds(self) -> float:
        """Rough time to look at every entry once."""
        return self.entry_seconds * self.size**2

    @property
    def product_seconds(self) -> float:
        """Rough time of `forward` or `backward`."""
        return self.pass_seconds

    def noise_in(self, product: Floats) -> float:
        """The level below which the entries of a product's result are noise."""
        return PRODUCT_NOISE * float(np.abs(product).max(initial=0)) if self.noisy_products else 0.0

    def prepare_pass(self, columns: int | None = None) -> object:
        """Called before many columns (None for all) are read a few at a time."""
        return None

    def column_blocks(
        self, work: str, sources: Positions | None = None
    ) -> Iterator[tuple[Positions, Floats]]:
        """Go through columns a few at a time, with progress; refuse at once if that would take too long."""
        count = self.size if sources is None else len(sources)
        require_time(self.pass_seconds * count / self.size, f"{work} for {self.size:,} states", SMALLER)
        self.prepare_pass(count)
        chosen = np.arange(self.size) if sources is None else sources
        width = max(BLOCK_ENTRIES // self.size, 1)
        parts = (chosen[start : start + width] for start in tracked(range(0, count, width), work))
        return ((part, self.block(None, part)) for part in parts)

    def require_dense(self, copies: float = 1) -> None:
        """Refuse if this many dense copies would not fit."""
        require_memory(
            int(copies * 8 * self.size**2),
            f"The dense matrix of {self.size:,} states",
            "mm.stationary and most other functions work without it; chain.operator multiplies by it, "
            "and mm.sparsify gives a sparse approximation.",
        )

    def require_products(self) -> None:
        """Refuse at once a chain that no solver could take, before its states are even listed."""
        dense = format_bytes(8 * self.size**2)
        work = f"One pass over the matrix of {self.size:,} states ({dense} if dense)"
        require_time(
            self.product_seconds, work, "Use a smaller chain, or mm.simulate, which works at any size."
        )

    def dense(self) -> Floats:
        """A new array of all entries, with contiguous columns."""
        self.require_dense()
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

    @cached_property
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

    @cached_property
    def support(self) -> Support:
        """Which transitions are possible."""
        blocks = self.column_blocks("Finding the possible transitions")
        patterns: dict[bytes, int] = {}
        group, destinations, count = np.empty(self.size, np.intp), [], 0
        for part, columns in blocks:
            for source, possible in zip(part, columns.T > 0, strict=True):
                pattern = np.packbits(possible).tobytes()
                if pattern not in patterns:
                    patterns[pattern] = len(patterns)
                    destinations.append(np.flatnonzero(possible).astype(np.int32))
                    count += len(destinations[-1]) + self.size // 32
                group[source] = patterns[pattern]
            require_memory(8 * count, "The graph of possible transitions", SMALLER)
        starts = np.cumsum([0, *map(len, destinations)])
        reach = (np.ones(starts[-1], bool), np.concatenate(destinations), starts)
        return Support(group, sparse.csr_array(reach, shape=(len(patterns), self.size)))

    def density(self) -> float:
        """The share of transitions that are possible."""
        return self.support.count / self.size**2

    @property
    def density_is_cheap(self) -> bool:
        """Whether a summary can ask for the density without making the user wait."""
        return "support" in self.__dict__ or self.pass_seconds < 0.5

    def walk(self, starts: Positions, steps: int, random: np.random.Generator) -> Positions:
        """Random trajectories, one a column, with the starts in the first row."""
        path = np.empty((steps + 1, len(starts)), np.intp)
        path[0] = starts
        known: dict[int, tuple[Positions, Floats]] = {}
        held = 0
        for step in tracked(range(steps), "Simulating"):
            now, draws = path[step], random.random(len(starts))
            for source in set(now.tolist()):
                if source not in known:
                    if held > 5_000_000:
                        known, held = {}, 0
                    targets, probabilities = self.destinations(source)
                    known[source] = targets, np.cumsum(probabilities) / probabilities.sum()
                    held += len(targets)
                targets, cumulative = known[source]
                here = now == source
                path[step + 1, here] = targets[cumulative[:-1].searchsorted(draws[here], side="right")]
        return path

    def destinations(self, source: int) -> tuple[Positions, Floats]:
        """The positive entries of one column."""
        column = self.column(source)
        targets = np.flatnonzero(column)
        return targets, column[targets]

    def tiles(self) -> list[Positions]:
        """All states in small groups whose columns have their mass in about the same rows."""
        return np.array_split(np.arange(self.size), min(-(-(self.size**2) // BLOCK_ENTRIES), self.size))

    def window(self, sources: Positions, level: float) -> tuple[Positions, float]:
        """Sorted rows outside which these columns have no entry above a bound; and the bound, <= `level`."""
        return np.arange(self.size), 0.0

    def moments(self, sources: Positions) -> tuple[Floats, Floats] | None:
        """Each column's mean and covariance of the model's coordinates, if a formula gives them."""
        return None

    def __getstate__(self) -> dict[str, Any]:
        # Cached tables can be a thousand times the size of the parameters they come from.
        cached = {name for name in self.__dict__ if isinstance(getattr(type(self), name, 0), cached_property)}
        return {name: value for name, value in self.__dict__.items() if name not in cached}
