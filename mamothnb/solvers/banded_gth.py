"""GTH elimination and powers of a chain whose transitions stay near the diagonal.

The matrix is held as strips of `WIDTH` columns, each with only the rows in which it has entries. A strip's
states I are eliminated together. With ``F = inv(I - Q[I, I])``, which `DenseElimination` finds without
subtracting, the later states R take ``Q[R, R] += Q[R, I] F Q[I, R]``. Nothing fills in outside the band, and
every result has a small relative error.

Reference: Grassmann, Taksar and Heyman (1985), Operations Research 33, 1107-1116.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.limits import fits, require_memory
from mamothnb.core.progress import progress, tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.solvers.gth import DenseElimination, TrapError
from mamothnb.solvers.subnormals import LIFT, lift_for, lowered

WIDTH = 64
#: A band of up to this many states keeps its powers.
KEEP_SQUARES = 2000
#: More visits than this to one strip would leave the later arithmetic no room below overflow.
MOST_VISITS = 1e295


class Strip(NamedTuple):
    """Some columns of a matrix. Their rows include the diagonal, and start and end where strips do."""

    rows: slice
    columns: slice
    entries: Floats

    def part(self, start: int, stop: int) -> Floats:
        """A view of the entries in these rows of the matrix."""
        return self.entries[start - self.rows.start : stop - self.rows.start]


class Band:
    """Transitions among some states. `leak` is each state's probability of going anywhere else."""

    def __init__(self, strips: list[Strip]) -> None:
        self.strips, self.size = strips, strips[-1].columns.stop
        self.leak = np.zeros(self.size)

    @classmethod
    def zeros(cls, first_rows: Integers, last_rows: Integers) -> "Band":
        """An empty band with room for these rows of each column."""
        size, shapes = len(first_rows), []
        for start in range(0, size, WIDTH):
            columns = slice(start, min(start + WIDTH, size))
            low, high = min(first_rows[columns].min(), start), max(last_rows[columns].max(), start)
            shapes.append((_whole_strips(low, high, size), columns))
        needed = sum(8 * WIDTH * (rows.stop - rows.start) for rows, _ in shapes)
        require_memory(3 * needed, f"The reduced chain of {size:,} states", "Use a smaller N.")
        return cls([Strip(*shape, np.zeros([part.stop - part.start for part in shape])) for shape in shapes])

    def add(self, rows: slice, columns: slice, block: Floats) -> None:
        """Add a block, for which there must be room."""
        for strip in self.strips[columns.start // WIDTH : (columns.stop - 1) // WIDTH + 1]:
            low, high = max(columns.start, strip.columns.start), min(columns.stop, strip.columns.stop)
            own = slice(low - strip.columns.start, high - strip.columns.start)
            strip.part(rows.start, rows.stop)[:, own] += block[:, low - columns.start : high - columns.start]

    def multiply(self, vector: Floats, *, forward: bool) -> Floats:
        """The product of the matrix, or else of its transpose, with a vector."""
        vector = vector * (lift := lift_for(vector))
        if not forward:
            return lowered(np.concatenate([vector[rows] @ entries for rows, _, entries in self.strips]), lift)
        result = np.zeros(self.size)
        for rows, columns, entries in self.strips:
            result[rows] += entries @ vector[columns]
        return lowered(result, lift)

    def squared(self) -> "Band":
        """Two steps at once. Small squares are kept, to serve later calls too."""
        return self._kept_square if self.size <= KEEP_SQUARES else self._square()

    @lazy
    def _kept_square(self) -> "Band":
        return self._square()

    def _square(self) -> "Band":
        strips, leak = [], self.leak + self.multiply(self.leak, forward=False)
        for strip in tracked(self.strips, "Squaring the matrix"):
            columns = np.zeros((self.size, strip.entries.shape[1]))
            vias = self.strips[strip.rows.start // WIDTH : (strip.rows.stop - 1) // WIDTH + 1]
            for via in vias:
                columns[via.rows] += via.entries @ (LIFT * strip.part(via.columns.start, via.columns.stop))
            lowered(columns[min(via.rows.start for via in vias) : max(via.rows.stop for via in vias)])
            filled = np.append(np.flatnonzero(columns.any(axis=1)), strip.columns.start)
            rows = _whole_strips(filled.min(), filled.max(), self.size)
            # Each squaring would otherwise double the rounding error of the sums.
            sums = columns[rows].sum(axis=0) + leak[strip.columns]
            leak[strip.columns] /= sums
            strips.append(Strip(rows, strip.columns, columns[rows] / sums))
        square = Band(strips)
        square.leak = leak
        return square

    def follow(self, vector: Floats, gaps: Sequence[int], *, forward: bool) -> Iterator[Floats]:
        """The vector after each further number of steps. The band is squared as often as that saves time."""
        height = float(np.mean([len(strip.entries) for strip in self.strips]))
        top = plan_steps(self.size, height, gaps)[0]
        band, lower = self, []
        for digit in range(top):
            if len(gaps) > 1:
                lower.append(band)
            elif gaps[0] >> digit & 1:
                # A single stretch takes its odd steps at once, so that the lower powers need not be kept.
                vector = band.multiply(vector, forward=forward)
            band = band.squared()
        with progress("Stepping", sum(gap >> top for gap in gaps)) as advance:
            for gap in gaps:
                for digit, power in enumerate(lower):
                    if gap >> digit & 1:
                        vector = power.multiply(vector, forward=forward)
                for _ in range(gap >> top):
                    vector = band.multiply(vector, forward=forward)
                    advance()
                yield vector


def plan_steps(size: int, height: float, gaps: Sequence[int]) -> tuple[int, float]:
    """The best number of squarings of a band of this many rows for these steps, and the seconds in all."""
    plans, spent, held = [], 0.0, 0.0
    for squarings in range(max(gaps).bit_length() + 1):
        step = costs.DENSE_PRODUCT_ENTRY * size * height + costs.CALL * size / WIDTH
        plans.append((spent + step * sum(gap >> squarings for gap in gaps), squarings, held))
        spent += costs.DENSE_MULTIPLY_ADD * size * height**2 + step * (10 + len(gaps))
        # Twice the steps spread a diffusion over the square root of two times the distance.
        height = min(height * 2**0.5, size)
        held = held + 8 * size * height if len(gaps) > 1 else 16 * size * height
    return next((squarings, seconds) for seconds, squarings, held in sorted(plans) if not held or fits(held))


def _whole_strips(first: int, last: int, size: int) -> slice:
    return slice(int(first) // WIDTH * WIDTH, min((int(last) // WIDTH + 1) * WIDTH, size))


class BandedElimination:
    """Factorises I - Q. Arriving in the state `anchor`, if there is one, counts as leaving too.

    A `TrapError` names the first state of a strip that cannot be left within the range of floats.
    """

    def __init__(self, band: Band, anchor: int | None = None) -> None:
        self._strips = strips = [strip._replace(entries=strip.entries.copy()) for strip in band.strips]
        leak = band.leak.copy()
        self._from_anchor = np.zeros(band.size)
        if anchor is not None:
            self._from_anchor[anchor] = 1
            for strip in strips:
                if strip.rows.start <= anchor < strip.rows.stop:
                    leak[strip.columns] += strip.part(anchor, anchor + 1)[0]
                    strip.part(anchor, anchor + 1)[:] = 0
        for number in tracked(range(len(strips)), "Eliminating states"):
            strip = strips[number]
            own, start, stop = strip.columns, strip.columns.start, strip.columns.stop
            onward = strip.part(stop, strip.rows.stop)
            visits = strip.part(start, stop)
            visits[:] = _fundamental_matrix(visits, onward.sum(axis=0) + leak[own], start)
            for later in range(number + 1, len(strips)):
                if strips[later].rows.start <= start:
                    strips[later] = other = _extended(strips[later], strip.rows.stop)
                    entering = other.part(start, stop)
                    entering[:] = visits @ entering
                    other.part(stop, strip.rows.stop)[:] += onward @ entering
                    leak[other.columns] += leak[own] @ entering

    def _pieces(self, *, reverse: bool = False) -> Iterator[tuple[slice, slice, slice, list[Floats]]]:
        """For each strip, the earlier, own and later states, and the factors' entries in those rows."""
        for strip in reversed(self._strips) if reverse else self._strips:
            own = strip.columns
            spans = slice(strip.rows.start, own.start), own, slice(own.stop, strip.rows.stop)
            yield *spans, [strip.part(span.start, span.stop) for span in spans]

    def _first_visits(self, arrivals: Floats) -> Floats:
        """The visits to each strip's states before any later state is visited."""
        result = np.array(arrivals, dtype=float)
        for _, own, later, (_, visits, onward) in self._pieces():
            result[own] = visits @ result[own]
            result[later] += onward @ result[own]
        return result

    def visits(self, arrivals: Floats) -> Floats:
        """Solve ``(I - Q) x = arrivals``."""
        result = self._first_visits(arrivals)
        for earlier, own, _, (back, _, _) in self._pieces(reverse=True):
            result[earlier] += back @ result[own]
        return result

    def expectations(self, rewards: Floats) -> Floats:
        """Solve ``(I - Q.T) y = rewards``."""
        result = np.array(rewards, dtype=float)
        for earlier, own, _, (back, _, _) in self._pieces():
            result[own] += result[earlier] @ back
        for _, own, later, (_, visits, onward) in self._pieces(reverse=True):
            result[own] = (result[own] + result[later] @ onward) @ visits
        return result

    def log_weights(self) -> Floats:
        """Two rows of logarithms of the visits between two stays in the anchor, up to a constant.

        The weights may span far more than a float does, and a valley may hide a second peak. So the second
        row takes what underflowed to be as large as it could be. Where the rows differ in a state that
        matters, floats cannot give the answer.
        """
        with np.errstate(divide="ignore"):
            logs = np.log([self._first_visits(self._from_anchor)] * 2)
            for earlier, own, _, (back, _, _) in self._pieces(reverse=True):
                # Logarithms near 0 are the most precise, so the largest weight so far is kept there.
                logs -= np.maximum(logs[:, own].max(axis=1, keepdims=True), 0)
                top = np.maximum(logs[:, own].max(axis=1, keepdims=True), -1e300)
                inflow = np.log(np.exp(logs[:, own] - top) @ back.T) + top
                logs[:, earlier] = np.logaddexp(logs[:, earlier], inflow)
                before = slice(max(own.start - WIDTH, 0), own.start)
                logs[1, before] = np.maximum(logs[1, before], top[1] + np.log(np.finfo(float).tiny))
        return logs


def _fundamental_matrix(among: Floats, exits: Floats, start: int) -> Floats:
    """``inv(I - among)``, where `exits` is what each column of `among` lacks to sum to 1."""
    count = len(among)
    array = np.zeros((count + 1, count + 1), order="F")
    array[:count, :count], array[count, :count] = among, exits
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            visits = DenseElimination(array).visits(np.eye(count + 1, count))[:count]
    except TrapError:
        raise TrapError(start) from None
    if not (visits < MOST_VISITS).all():
        raise TrapError(start)
    return visits


def _extended(strip: Strip, stop: int) -> Strip:
    """The strip, with room for the rows up to `stop`."""
    if stop <= strip.rows.stop:
        return strip
    entries = np.pad(strip.entries, ((0, stop - strip.rows.stop), (0, 0)))
    return Strip(slice(strip.rows.start, stop), strip.columns, entries)
