"""States that are counts of N individuals over g genotypes, ranked without listing them.

The order is by falling first count, then falling second count, and so on. If m_k individuals are left after
genotype k, the position of a state is ``sum(C(m_k + g - k - 1, g - k) for k in 1, ..., g - 1)``: the
combinatorial number system.

Reference: Knuth (2011), The Art of Computer Programming, volume 4A, section 7.2.1.3.
"""

import math
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Integers, Positions
from mamothnb.core.errors import UnknownStateError
from mamothnb.core.limits import require_memory
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.states import StateSpace


def number_of_states(total: int, kinds: int) -> int:
    """The ways to spread `total` individuals over `kinds` genotypes."""
    return math.comb(total + kinds - 1, total)


def ranges(starts: Integers, stops: Integers) -> Integers:
    """The integers of all these ranges, one range after another."""
    lengths = stops - starts
    return np.arange(lengths.sum()) + np.repeat(stops - np.cumsum(lengths), lengths)


class CountSpace(StateSpace):
    """All tuples of one count for each name that sum to `total`."""

    def __init__(self, total: int, names: Sequence[str]) -> None:
        self.total, self.names = total, tuple(names)
        self.size = number_of_states(total, len(self.names))

    def __reduce__(self) -> tuple[type, tuple[int, tuple[str, ...]]]:
        return CountSpace, (self.total, self.names)

    @lazy
    def _earlier(self) -> Integers:
        """``[k, m]``: how many states come first because they leave fewer than m after genotype k."""
        shape = len(self.names) - 1, self.total + 1
        require_memory(
            8 * math.prod(shape), f"Numbering the states of N = {self.total:,}", "Use a smaller N."
        )
        table = np.empty(shape, np.int64)
        table[-1] = np.arange(self.total + 1)
        for kind in reversed(range(len(table) - 1)):
            table[kind] = np.cumsum(table[kind + 1])
        return table

    def rank(self, counts: Integers) -> Positions:
        """The positions of states given as counts along the last axis."""
        left = self.total - np.cumsum(counts[..., :-1], axis=-1)
        return self._earlier[np.arange(len(self._earlier)), left].sum(axis=-1)

    def rank_by_genotype(self, counts: Iterable[Integers]) -> Positions:
        """The same for an array for each genotype, which is faster for many states. The arrays broadcast."""
        left, positions = np.full(1, self.total), np.zeros(1, np.int64)
        for earlier, count in zip(self._earlier, counts, strict=False):
            left = left - count
            positions = positions + earlier.take(left, mode="clip")
        return positions

    def unrank(self, positions: Positions) -> Integers:
        """The counts of the states at these positions, a row each."""
        counts = np.empty((len(positions), len(self.names)), np.int64)
        before = np.full(len(positions), self.total)
        for kind, earlier in enumerate(self._earlier):
            left = earlier.searchsorted(positions, side="right") - 1
            counts[:, kind], before, positions = before - left, left, positions - earlier[left]
        counts[:, -1] = before
        return counts

    def _require_list(self, bytes_per_count: int) -> None:
        require_memory(
            self.size * (bytes_per_count * len(self.names) + 40),
            f"Listing {self.size:,} states",
            "mm.simulate and mm.model_size work without the list.",
        )

    @lazy
    def codes(self) -> Integers:
        """The counts of all states, with a row for each genotype, in the smallest type that holds them."""
        kind = np.min_scalar_type(-self.total - 2)
        self._require_list(kind.itemsize)
        codes, before = np.empty((len(self.names), self.size), kind), np.array([self.total])
        for place in range(len(self.names) - 1):
            left = ranges(np.zeros_like(before), before + 1)
            count = (before.repeat(before + 1) - left).astype(kind)
            if place + 2 < len(self.names):
                # Each choice so far stands for all the ways to spread the individuals that are left.
                ways = [number_of_states(m, len(self.names) - place - 1) for m in range(self.total + 1)]
                count = count.repeat(np.take(ways, left))
            codes[place], before = count, left
        codes[-1] = before
        return codes

    @lazy
    def counts(self) -> Integers:
        """The counts of all states, a row each."""
        self._require_list(10)
        return np.ascontiguousarray(self.codes.T, dtype=np.int64)

    @lazy
    def index(self) -> pd.Index:
        # Levels that are ranges give plain ints, where arrays would give numpy's.
        levels = [pd.RangeIndex(self.total + 1)] * len(self.names)
        return pd.MultiIndex(levels, list(self.codes), names=self.names, verify_integrity=False)

    def position(self, state: object) -> int:
        if not isinstance(state, tuple) or len(state) != len(self.names):
            cause = f"a state is a tuple of {len(self.names)} counts, ({', '.join(self.names)})"
        elif not all(is_number(count) and 0 <= count < math.inf and count == int(count) for count in state):
            cause = "counts are whole numbers from 0 up"
        elif sum(state) != self.total:
            cause = f"its counts sum to {sum(state)}, and N is {self.total}"
        else:
            return int(self.rank(np.array(state, dtype=np.int64)))
        raise UnknownStateError(
            f"{state!r} is not a state of this chain: {cause}. One that is: {self.label(self.size // 2)}."
        )

    def labels(self, positions: Positions) -> list[Hashable]:
        return list(map(tuple, self.unrank(positions).tolist()))
