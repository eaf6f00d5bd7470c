"""A chain across several steps."""

import numpy as np
import pandas as pd

from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, derive, per_state, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError, UnknownStateError
from mamothnb.core.matrices.power import raise_to
from mamothnb.core.matrices.root import fractional_power
from mamothnb.core.runtime.workers import using_workers
from mamothnb.core.types import Start, Workers
from mamothnb.solvers.many_steps import distribution_after


def power(chain: MarkovChain, steps: float, *, nearest: bool | None = None) -> MarkovChain:
    """The chain as it is seen every `steps` steps. Every measure of it then spans that many.

    A fraction gives a shorter step: 0.2 makes a yearly chain of a five-year one. That needs a stochastic
    root, which many chains lack. Where there are several, the principal one is preferred.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. For a fraction, its dense matrix must fit in memory.
    steps : float
        At least 0.
    nearest : bool, optional
        Whether to take the nearest root where there is no exact one, with a warning that gives its error. By
        default it is taken if it reproduces every probability to within 0.05.

    Returns
    -------
    MarkovChain
        The chain with the same states and the new step.

    Raises
    ------
    InputError
        If there is no stochastic root, and the nearest one is not taken.

    See Also
    --------
    compose : One step of each of several chains.
    evolve : One distribution after some steps.

    References
    ----------
    Higham, N. J. and Lin, L. (2011). On pth roots of stochastic matrices. Linear Algebra and its
    Applications 435, 448-463.

    Examples
    --------
    >>> mm.p_stay(mm.power(mm.wright_fisher(1), 3)).round(3).tolist()
    [1.0, 0.125, 1.0]
    >>> mm.p_stay(mm.power(mm.MarkovChain([[0.81, 0.19], [0, 1]]), 0.5)).round(3).tolist()
    [0.9, 1.0]
    """
    require_chain(chain)
    if not is_number(steps) or not 0 <= steps < np.inf:
        raise InputError(f"steps must be a number of at least 0, not {steps!r}.")
    # Arithmetic such as 0.3 / 0.1 misses a whole number by round-off.
    if abs(steps - round(steps)) <= 1e-12 * round(steps):
        return derive(chain, raise_to(chain.matrix, round(steps)), "power", steps=round(steps))
    root = fractional_power(chain.matrix, float(steps), nearest)
    return derive(chain, root, "power", steps=float(steps), **({"nearest": True} if nearest else {}))


def evolve(chain: MarkovChain, start: Start, steps: int, *, executor: Workers = None) -> pd.Series:
    """Find the distribution after a number of steps.

    Parameters
    ----------
    chain : MarkovChain
        The chain to follow.
    start : state, list of states or distribution
        A state, several equally likely ones, or probabilities as a Series, dict or array. Divide counts, such
        as of patches, by their sum, and multiply the result by it.
    steps : int
        How many steps to take. For most chains a billion take little longer than a few thousand.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        As in `stationary`.

    Returns
    -------
    pandas.Series
        A probability for each state, with `attrs` that bound its error as in `stationary`.

    Raises
    ------
    InputError
        If the start is not a distribution.
    TooLargeError
        If the steps would take longer than `limits` allows.

    See Also
    --------
    stationary : The distribution in the long run.
    power : The chain of several steps at once.
    simulate : Single random runs.

    Examples
    --------
    >>> mm.evolve(mm.wright_fisher(1), 1, 2).round(3).tolist()
    [0.375, 0.25, 0.375]
    """
    require_chain(chain)
    steps, matrix = whole_number("steps", steps, 0), chain.matrix
    with using_workers(executor):
        if steps > 1:
            matrix.require_products()
        found = distribution_after(matrix, _shares(chain, start), steps)
    accuracy = {"noise_level": found.noise_level, "relative_error": found.relative_error}
    return per_state(chain, found.values, "probability", **accuracy, exact_zeros=found.exact_zeros)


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
