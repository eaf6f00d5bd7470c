"""The de Finetti triangle: aa at (0, 0), AA at (1, 0) and aA at the top, so x is the frequency of A.

With q that frequency, the states of one F_IS lie on the parabola ``aA = 2 q (1 - q) (1 - F_IS)``.

Reference: Cannings and Edwards (1968), Annals of Human Genetics 31, 421-428.
"""

import numpy as np
from numpy.typing import ArrayLike

from mamothnb.core.arrays import Floats, Positions

HEIGHT = float(np.sqrt(3) / 2)


def to_plane(frequencies: ArrayLike) -> tuple[Floats, Floats]:
    """x and y for frequencies of (aa, aA, AA) along the last axis."""
    values = np.asarray(frequencies, dtype=float)
    return values[..., 2] + values[..., 1] / 2, values[..., 1] * HEIGHT


def from_plane(x: ArrayLike, y: ArrayLike) -> Floats:
    """The frequencies of (aa, aA, AA) along a new last axis; one is negative outside the triangle."""
    frequency, mixed = np.broadcast_arrays(np.asarray(x, dtype=float), np.asarray(y, dtype=float) / HEIGHT)
    return np.stack([1 - frequency - mixed / 2, mixed, frequency - mixed / 2], axis=-1)


def nearest_position(N: int, x: ArrayLike, y: ArrayLike) -> Positions:
    """The state whose hexagon holds each point, or -1 if none does."""
    exact = np.moveaxis(N * from_plane(x, y), -1, 0)
    counts = np.rint(exact)
    # Rounding each count may miss N by one; the count that was rounded furthest gives way.
    errors = np.abs(counts - exact)
    worst = errors.argmax(axis=0)
    first, second, third = (counts[k] + (worst == k) * (N - counts.sum(axis=0)) for k in range(3))
    others = N - first
    inside = (first >= 0) & (second >= 0) & (third >= 0)
    return np.where(inside, others * (others + 1) / 2 + third, -1).astype(np.intp)


def isocurve(fis: float, points: int = 101) -> tuple[Floats, Floats]:
    """The curve of one F_IS between -1 and 1, as far as it lies in the triangle; 0 is Hardy-Weinberg."""
    rarest = max(-fis / (1 - fis), 0) if fis < 1 else 0
    frequency = np.linspace(rarest, 1 - rarest, points)
    return frequency, 2 * frequency * (1 - frequency) * (1 - fis) * HEIGHT
