"""Keeping products of tiny probabilities clear of subnormal numbers.

Below 2e-308 floats lose digits, and Intel's processors take about a hundred times as long over them. The far
tails of two columns multiply to such numbers all the time. So one factor is first lifted by a power of two,
which changes no digit, and the result is lowered again.
"""

import numpy as np

from mamothnb.core.arrays import Floats

#: Probabilities that are multiplied by this can still be summed without overflow.
LIFT = 2.0**1000


def lift_for(vector: Floats) -> float:
    """The power of two, up to `LIFT`, by which a vector can be lifted if its entries may exceed 1."""
    return float(np.ldexp(LIFT, -max(np.frexp(np.abs(vector).sum())[1], 0)))


def lowered(values: Floats, lift: float = LIFT) -> Floats:
    """Undo the lift, in place. What would be subnormal becomes 0."""
    least = lift * np.finfo(float).tiny
    np.copyto(values, 0, where=(values < least) & (values > -least))
    values *= 1 / lift
    return values
