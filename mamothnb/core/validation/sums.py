"""How well the rows, or the columns, of a table sum to one common total such as 1 or 100."""

from collections.abc import Iterator
from decimal import Decimal

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.base import BLOCK_ENTRIES
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.validation.table import OTHER_AXIS, Table

#: However few digits were printed, a relative gap above this is a mistake, not rounding.
MOST_ROUNDING = 0.03
#: A gap this small is put down to rounding at some earlier stage, whatever the digits show.
LEAST_ROUNDING = 1e-6
#: Arithmetic in float64, such as a matrix exponential, leaves gaps up to about this.
ROUND_OFF = 1e-9
#: Sums that all fall short by less than this, as three times 0.3333 does, do not suggest mortality.
LEAST_LOSS = 5e-4
DIGIT_SAMPLE = 5000


class Sums:
    """The sums along one axis. Lines of zeros are left out of every judgement."""

    def __init__(self, table: Table, axis: str, total: float | None = None) -> None:
        self.table, self.axis = table, axis
        #: The table with this axis as its rows.
        self.lines = table.values if axis == "rows" else table.values.T
        size = self.lines.shape[0]
        with np.errstate(over="ignore"):
            self.sums: Floats = self.lines @ np.ones(size)
        if not np.isfinite(self.sums).all():
            raise InputError("The entries are too large to add up. Divide them all by a common factor.")
        self.filled: Mask = self.sums > 0
        middle = np.median(self.sums[self.filled]) if self.filled.any() else 1
        self.total = total or 10.0 ** np.clip(np.round(np.log10(middle)), 0, 15)
        self.gaps: Floats = np.where(self.filled, np.abs(self.sums / self.total - 1), 0)
        self.noise = min(table.epsilon * (4 + size**0.5), 5e-3)

    @property
    def exact(self) -> Mask:
        """The lines that miss the total by floating-point round-off at most."""
        return self.gaps <= max(self.noise, ROUND_OFF)

    @lazy
    def explained(self) -> Mask:
        """The lines that miss the total by no more than the rounding of their printed digits."""
        explained = self.exact | (self.gaps <= LEAST_ROUNDING)
        doubtful = np.flatnonzero(~explained & (self.gaps <= MOST_ROUNDING + ROUND_OFF))
        if len(doubtful):
            room = self._rounding_room(doubtful) / self.total
            explained[doubtful] = self.gaps[doubtful] <= room + self.noise + ROUND_OFF
        return explained

    @property
    def fit(self) -> tuple[int, int] | None:
        """None if some sum misses the total; else a rank that is higher for a clearer fit."""
        if self.gaps.max() > MOST_ROUNDING + ROUND_OFF or not self.explained.all():
            return None
        # In a chain that hardly moves, a gap of 1e-12 is as large as the moves, and so is no round-off.
        moves = (self.sums - self.lines.diagonal()) / self.total
        sharp = (self.gaps <= np.maximum(self.noise, 1e-3 * moves)).all()
        return int(self.filled.sum()), int(self.exact.all()) * (1 + int(sharp))

    @property
    def spread(self) -> float:
        """How much the sums differ among themselves, relative to their size."""
        sums = self.sums[self.filled] / self.sums.max()
        return float(sums.std() / sums.mean())

    @property
    def worst(self) -> int:
        """The line furthest from the total, of those that rounding does not explain if there are any."""
        return int(np.argmax(self.gaps if self.explained.all() else self.gaps * ~self.explained))

    @property
    def may_be_losses(self) -> bool:
        """Whether gaps that rounding could explain look more like deaths, which only ever lower a sum."""
        short = np.flatnonzero(self.gaps > LEAST_LOSS)
        if not len(short) or (self.sums[~self.exact] > self.total).any():
            return False
        needs_zeros = self.gaps[short] > self._rounding_room(short, zeros_too=False) / self.total + ROUND_OFF
        return bool(needs_zeros.any() or 2 * len(short) > self.filled.sum())

    def _rounding_room(self, chosen: Floats, *, zeros_too: bool = True) -> Floats:
        """The most by which rounding can have moved each chosen line's sum in the direction of its gap."""
        decimals, digits = printed_digits(self.table)
        unit, size = 10.0**-decimals, self.lines.shape[0]
        room = []
        step = len(chosen) if sparse.issparse(self.lines) else max(BLOCK_ENTRIES // size, 1)
        for start in range(0, len(chosen), step):
            part = chosen[start : start + step]
            errors = sparse.csr_array(self.lines[part])
            errors.eliminate_zeros()
            # The table was printed to a number of decimals or of significant digits; allow for either.
            errors.data = 0.5 * np.maximum(unit, 10 ** (np.ceil(np.log10(errors.data)) - max(digits, 2)))
            zeros = (size - np.diff(errors.indptr)) * (self.sums[part] < self.total)
            room.append(errors @ np.ones(size) + 0.49 * unit * zeros * zeros_too)
        return np.concatenate(room)


def sums_fit(table: Table) -> bool:
    """Whether the rows or the columns hold probabilities, percentages or the like."""
    return any((sums := Sums(table, axis)).filled.any() and sums.fit is not None for axis in OTHER_AXIS)


def entry_blocks(table: Table) -> Iterator[Floats]:
    """The stored entries, a cache-sized piece at a time."""
    entries = table.values.data if sparse.issparse(table.values) else table.values.ravel(order="K")
    return (entries[start : start + BLOCK_ENTRIES] for start in range(0, len(entries), BLOCK_ENTRIES))


def holds_counts(table: Table) -> bool:
    """Whether the entries are counts, which may have any sum."""
    if table.counts is not None:
        return table.counts
    return all((block == np.floor(block)).all() for block in entry_blocks(table))


def printed_digits(table: Table) -> tuple[int, int]:
    """The most decimals, and the most significant digits, in a sample of the entries."""
    sample: set[float] = set()
    for block in entry_blocks(table):
        distinct = np.unique(block[block > 0])
        sample.update(distinct[:: len(distinct) // DIGIT_SAMPLE + 1].tolist())
        if len(sample) > DIGIT_SAMPLE:
            break
    reliable = min(int(-np.log10(table.epsilon)), 12)
    numbers = [Decimal(f"{value:.{reliable}g}").normalize().as_tuple() for value in sample]
    decimals = max(0, *(-int(number.exponent) for number in numbers))
    zeros = max(table.decimals - decimals, 0)
    return decimals + zeros, max(len(number.digits) for number in numbers) + zeros
