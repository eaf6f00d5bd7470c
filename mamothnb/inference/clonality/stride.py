"""Taking many functions of the state some generations back, in the quickest of three ways."""

from collections.abc import Callable, Collection
from functools import cache

import numpy as np

from mamothnb.core.arrays import Floats
from mamothnb.core.limits import fits
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.noise import INTERPOLATION_ERROR
from mamothnb.core.matrices.power import raise_to
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy

#: Rows are taken back together up to so many entries, which still leaves their work in the processor's cache.
ROW_ENTRIES = 40_000


class Stride:
    """``rows @ M ** steps``: row by row, with the dense matrix again and again, or with its dense power."""

    def __init__(
        self, matrix: Matrix, steps: int, rows: int, quick: bool, dense: Callable[[], Floats] | None
    ) -> None:
        """`rows` counts all that will be taken back. `dense` gives the dense matrix, if there is room."""
        self._matrix, self._steps, self._quick, self._dense = matrix, steps, quick, dense
        self._power = raise_to(matrix, steps) if steps else matrix
        build = matrix.cost.scan if dense else np.inf
        per_row = 2 * matrix.size**2 * costs.DENSE_MULTIPLY_ADD
        ways = {
            "rows": rows * self._power.cost.product * bool(steps),
            "dense": build + steps * (rows * per_row + costs.CALL),
            "power": build + (rows + steps.bit_length() * matrix.size) * per_row,
        }
        self._way = min(ways, key=ways.__getitem__)
        self.seconds = ways[self._way]

    @classmethod
    def for_each(cls, matrix: Matrix, gaps: Collection[int], rows: int, quick: bool) -> dict[int, "Stride"]:
        """A stride for each number of steps. They share the dense matrix."""
        dense = cache(matrix.dense) if fits(8 * (len(gaps) + 3) * matrix.size**2) else None
        return {steps: cls(matrix, steps, rows, quick, dense) for steps in gaps}

    @lazy
    def _dense_power(self) -> Floats:
        return self._power.dense()

    def back(self, values: Floats) -> tuple[Floats, Floats]:
        """The rows so many generations earlier, and the absolute error of each. `values` is used up."""
        noisy = bool(self._steps) and self._power.noise.in_columns
        if self._way == "power":
            values = values @ self._dense_power
        elif self._way == "dense" and self._dense is not None:
            for _ in tracked(range(self._steps), "Stepping back"):
                values = values @ self._dense()
            noisy = self._matrix.noise.in_columns
        elif self._steps:
            count = max(ROW_ENTRIES // self._matrix.size, 1)
            for low in tracked(range(0, len(values), count), "Stepping back"):
                values[low : low + count] = self._few_rows(values[low : low + count])
            noisy = self._quick or self._power.noise.in_products
        return np.maximum(values, 0, out=values), noisy * INTERPOLATION_ERROR * values.max(axis=1)

    def _few_rows(self, rows: Floats) -> Floats:
        if not self._quick:
            return np.array([self._power.backward(row) for row in rows])
        for _ in tracked(range(self._steps), "Stepping"):
            rows = self._matrix.quick_expectations(rows)
        return rows
