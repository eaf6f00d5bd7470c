"""A chain across several steps."""

from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, derive, per_state, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.matrices.power import PowerMatrix, raise_to


def power(chain: MarkovChain, steps: int) -> MarkovChain:
    """The chain as it is seen every `steps` steps. Every measure of it then spans that many.

    Examples
    --------
    >>> mm.p_stay(mm.power(mm.wright_fisher(1), 3)).round(3).tolist()
    [1.0, 0.125, 1.0]
    """
    require_chain(chain)
    steps = whole_number("steps", steps, 0)
    return derive(chain, raise_to(chain.matrix, steps), "power", steps=steps)


def evolve(chain: MarkovChain, start: Any, steps: int) -> pd.Series:
    """The distribution after `steps` steps.

    `start` is a state, a list of equally likely states, or a distribution (Series, dict or array).

    Examples
    --------
    >>> mm.evolve(mm.wright_fisher(1), 1, 2).round(3).tolist()
    [0.375, 0.25, 0.375]
    """
    require_chain(chain)
    steps = whole_number("steps", steps, 0)
    if steps > 1:
        chain.matrix.require_products()
    values, noise = start_distribution(chain, start), 0.0
    if steps == 1 and np.count_nonzero(values) == 1 and not chain.matrix.noise.in_columns:
        values = chain.matrix.column(int(values.argmax()))
    elif steps:
        values = _tidy(PowerMatrix(chain.matrix, steps).forward(values))
        noise = chain.matrix.noise.level(values)
    return per_state(chain, values, "probability", noise_level=noise)


def _tidy(values: Floats) -> Floats:
    """Without the negative noise and the drift of the sum that fast products leave."""
    values = np.maximum(values, 0)
    return values / values.sum()
