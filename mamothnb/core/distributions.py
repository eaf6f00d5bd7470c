"""Where a chain starts: a state, several states or a distribution."""

from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError, UnknownStateError
from mamothnb.core.limits import require_memory
from mamothnb.core.matrices.virtual import as_distribution


def start_distribution(chain: MarkovChain, start: Any, name: str = "start") -> Floats:
    """A Series, dict or array is a distribution; a list, set or mask is several equally likely states.

    A list with one probability for each state, which is not a list of states, is a distribution too.
    """
    require_memory(32 * len(chain), f"A distribution over {len(chain):,} states", "Use mm.simulate.")
    is_mask = chain.space.is_mask(start)
    if isinstance(start, pd.Series | dict | np.ndarray) and not is_mask:
        return as_distribution(chain.space, start, name)
    if isinstance(start, list) and not is_mask and len(start) == len(chain) and _is_distribution(start):
        try:
            distinct = len(chain.space.positions(start)) == len(start)
        except UnknownStateError:
            distinct = False
        if distinct and len(chain) > 1:
            raise InputError(
                f"{name}={start} could be states or their probabilities. "
                "Give states as a set, or probabilities as a numpy array or a dict."
            )
        if not distinct:
            return as_distribution(chain.space, start, name)
    positions = chain.space.positions(start)
    if not len(positions):
        raise InputError(f"{name} is empty. Give a state, or a distribution as a dict or Series.")
    return np.bincount(positions, minlength=len(chain)) / len(positions)


def _is_distribution(values: list[Any]) -> bool:
    """Whether these are numbers that are meant as probabilities, rightly summed or not."""
    if not all(isinstance(value, int | float | np.number) for value in values):
        return False
    return abs(sum(values) - 1) < 1e-8 or any(0 < value < 1 for value in values)
