"""A sparse chain in place of a dense one.

Reference: Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 4.
"""

from mamothnb.analysis.occupation import initial_or_uniform
from mamothnb.approximation.balanced.method import balanced
from mamothnb.approximation.columns import Sparsifier
from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.matrices import (
    StoredApproximation,
    VirtualApproximation,
    estimated_bytes,
    kept_entries,
)
from mamothnb.approximation.threshold import METHODS
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain, derive, require_chain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import format_bytes, require_memory
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.core.types import Coordinates, Start, Workers
from mamothnb.parallel.executors import as_executor


def sparsify(
    chain: MarkovChain,
    s: float = 0.99,
    *,
    method: str = "threshold",
    coordinates: Coordinates | None = None,
    store: bool = True,
    executor: Workers = None,
    start: Start = None,
) -> MarkovChain:
    """A sparse chain with the original's states, model, classes and period. No dense matrix is built.

    Parameters
    ----------
    chain : MarkovChain
        The chain to approximate.
    s : float
        The probability that the kept transitions from each state have together. Higher keeps more.
    method : {"threshold", "moments", "balanced"}
        The published "threshold" method keeps each state's most probable transitions and rescales them.
        "moments" keeps at least 64, and reweights them so that the next state's mean and covariance stay as
        they were. "balanced" keeps about as many in all as "threshold", also those that feed rare states,
        and scales them so that the long run stays exactly as it was.
    coordinates : array, dict, DataFrame or function of a state, optional
        Where each state lies, for "moments". Models supply their own.
    store : bool
        With False nothing is stored, and columns are cut again whenever needed. Not for "balanced".
    executor : concurrent.futures executor or Dask Client, optional
        Shares out the columns of a stored result.
    start : state or distribution, optional
        For "balanced" on a chain with transient states: the visits from this start, and where it ends, stay
        as they were. By default all states are equally likely.

    Returns
    -------
    MarkovChain
        The approximation.

    Raises
    ------
    TooLargeError
        If the result would not fit in memory.

    See Also
    --------
    bias : What the approximation gets wrong.
    sparsest_within : The lowest s for a given bias.
    density_profile : The size of the result, without making it.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 4.

    Examples
    --------
    >>> round(mm.sparsify(mm.stoeckel_masson(20), 0.99).density, 3)
    0.302
    """
    require_chain(chain)
    s, method = probability("s", s), one_of("method", method, METHODS)
    pool, points = as_executor(executor), checked_coordinates(chain, coordinates, method)
    is_balanced = method == "balanced"
    if is_balanced and not store:
        raise InputError(
            "method='balanced' scales all its entries together, so it must store them. Leave out store."
        )
    if start is not None and not is_balanced:
        raise InputError(f"method={method!r} treats every start alike. Leave out start, or use 'balanced'.")
    sparsifier = Sparsifier(chain.matrix, s, "threshold" if is_balanced else method, chain.model, points)
    if not store:
        return derive(chain, VirtualApproximation(sparsifier), "sparsify", s=s, method=method, store=False)
    sparsifier = sparsifier.for_pass()
    with single_threaded():
        size = estimated_bytes(sparsifier)
        require_memory(
            2 * size,
            f"The sparse matrix would take about {format_bytes(size)}, and building it",
            "Use a lower s, or store=False. mm.stationary solves a genotype model exactly with no matrix.",
        )
        if not is_balanced:
            matrix = StoredApproximation(kept_entries(sparsifier, pool), chain.matrix)
            return derive(chain, matrix, "sparsify", s=s, method=method)
    initial = initial_or_uniform(chain, start)
    return derive(chain, balanced(chain, sparsifier, initial, pool), "sparsify", s=s, method=method)
