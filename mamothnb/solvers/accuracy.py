"""A solver's answer, with what is known of its accuracy."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, per_state
from mamothnb.core.matrices.base import Matrix

#: The largest estimated error, relative to the whole result, that a solve may return.
TOLERANCE = 1e-6
#: A value is resolved if it is this many times the noise level.
RESOLVED = 100
#: This many exact columns test a product that is noisy.
PROBES = 32


@dataclass(frozen=True)
class Estimate:
    """A value for every state."""

    values: Floats
    method: str
    #: How far the values are from satisfying their equation, relative to their size.
    residual: float = 0.0
    #: Values below this are noise. Elimination has none.
    noise_level: float = 0.0
    #: Whether a value that the user is likely to want has fewer than six good digits.
    doubtful: bool = False

    def with_values(self, values: Floats) -> "Estimate":
        """The same accuracy, for values derived from these."""
        return replace(self, values=values)

    def series(self, chain: MarkovChain, name: str) -> pd.Series:
        """The result as users get it."""
        accuracy = {"residual": float(self.residual), "noise_level": float(self.noise_level)}
        return per_state(chain, self.values, name, method=self.method, **accuracy)


def relative_size(remainder: Floats, values: Floats, order: float) -> float:
    """One norm over another, and 0 for nothing over nothing."""
    return float(np.linalg.norm(remainder, order) / (np.linalg.norm(values, order) or 1))


def weighed_error(matrix: Matrix, visits: Floats, remainder: Floats, worth: Floats) -> float:
    """How much a solve's remainder, and the error of its products, can change a sum over its visits.

    `worth` is what a run that starts in each state adds to that sum.
    """
    stakes = np.cumsum(np.abs(visits * worth))
    relative = 10 * matrix.noise.product_error
    if matrix.noise.in_products and stakes[-1]:
        # Interpolation is poor where the worth falls steeply, so it is tried on the columns that matter.
        probes = stakes.searchsorted(stakes[-1] * (np.arange(PROBES) + 0.5) / PROBES)
        exact = np.array([worth @ matrix.column(probe) for probe in probes])
        relative += 10 * np.mean(np.abs((matrix.backward(worth)[probes] - exact) / worth[probes]))
    return float(np.abs(worth) @ np.abs(remainder) + relative * stakes[-1])
