"""States that are counts of N individuals over g genotypes, ranked without listing them.

The order is by falling first count, then falling second count, and so on. A state's position is then a sum
of binomial coefficients: the combinatorial number system.
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Integers, Positions
from mamothnb.core.errors import UnknownStateError
from mamothnb.core.lazy import lazy
from mamothnb.core.limits import require_memory
from mamothnb.core.states import StateSpace


def number_of_states(total: int, kinds: int) -> int:
    """The ways to spread `total` individuals over `kinds` genotypes."""
    return math.comb(total + kinds - 1, total)


class CountSpace(StateSpace):
    """All tuples of one count for each name that sum to `total`."""

    def __init__(self, total: int, names: Sequence[str]) -> None:
        self.total, self.names = total, tuple(names)
        self.size = number_of_states(total, len(self.names))

    def __reduce__(self) -> tuple[Any, ...]:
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

    def unrank(self, positions: Positions) -> Integers:
        """The counts of the states at these positions, a row each."""
        counts = np.empty((len(positions), len(self.names)), np.int64)
        before = np.full(len(positions), self.total)
        for kind, earlier in enumerate(self._earlier):
            left = earlier.searchsorted(positions, side="right") - 1
            counts[:, kind], before, positions = before - left, left, positions - earlier[left]
        counts[:, -1] = before
        return counts

    @lazy
    def counts(self) -> Integers:
        """The counts of all states, read-only."""
        require_memory(
            8 * self.size * (2 * len(self.names) + 5),
            f"Listing {self.size:,} states",
            "mm.simulate and mm.model_size work without the list.",
        )
        counts = self.unrank(np.arange(self.size))
        counts.flags.writeable = False
        return counts

    @lazy
    def index(self) -> pd.Index:
        # Levels that are ranges give plain ints, where arrays would give numpy's.
        levels = [pd.RangeIndex(self.total + 1)] * len(self.names)
        return pd.MultiIndex(levels, list(self.counts.T), names=self.names, verify_integrity=False)

    def position(self, state: Any) -> int:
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
