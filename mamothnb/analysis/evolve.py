"""A chain across several steps."""

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, derive, per_state, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError, UnknownStateError
from mamothnb.core.matrices.power import PowerMatrix, raise_to
from mamothnb.core.types import Start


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


def evolve(chain: MarkovChain, start: Start, steps: int) -> pd.Series:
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
    values, noise = _shares(chain, start), 0.0
    if steps == 1 and np.count_nonzero(values) == 1 and not chain.matrix.noise.in_columns:
        values = chain.matrix.column(int(values.argmax()))
    elif steps:
        values = _tidy(PowerMatrix(chain.matrix, steps).forward(values))
        noise = chain.matrix.noise.level(values)
    return per_state(chain, values, "probability", noise_level=noise)


def _shares(chain: MarkovChain, start: Start) -> Floats:
    """The start as a distribution. Counts, such as of patches, are refused with the way to use them."""
    try:
        return start_distribution(chain, start)
    except (InputError, UnknownStateError):
        given = list(start.values()) if isinstance(start, dict) else start
        by_label = isinstance(start, dict | pd.Series)
        if not isinstance(given, list | tuple | np.ndarray | pd.Series) or not all(map(is_number, given)):
            raise
        counts = np.asarray(given, dtype=float)
        fits_states = by_label or len(counts) == len(chain)
        if not (fits_states and np.all(counts >= 0) and 1.5 < counts.sum() < np.inf):
            raise
    total, kind = f"{counts.sum():.10g}", "pd.Series" if by_label else "np.array"
    raise InputError(
        f"start sums to {total}, not 1, so it seems to hold counts, such as of patches or individuals. "
        f"Divide it by its sum, and multiply the result by that sum for the expected counts: "
        f"{total} * mm.evolve(chain, {kind}(start) / {total}, steps)."
    )


def _tidy(values: Floats) -> Floats:
    """Without the negative noise and the drift of the sum that fast products leave."""
    values = np.maximum(values, 0)
    return values / values.sum()
