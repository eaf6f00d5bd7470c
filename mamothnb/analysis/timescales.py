"""How fast a chain forgets its start.

The distribution after t steps differs from the long run by a sum of modes, each of which fades like
``|lam| ** t`` for an eigenvalue lam. Its time scale is ``1 / (1 - |lam|)``.
"""

import pandas as pd

from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.solvers.accuracy import flag_times
from mamothnb.solvers.eigenvalues import slowest_gaps


def relaxation_time(chain: MarkovChain) -> float:
    """Find the number of steps over which the start is forgotten.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.

    Returns
    -------
    float
        ``1 / (1 - |lam|)``, for the eigenvalue lam of largest modulus after the first. It is infinite if the
        start is never forgotten: in a periodic chain, or one with several closed classes. It has about six
        good digits unless a `PrecisionWarning` says otherwise.

    Raises
    ------
    ConvergenceError
        If the slowest mode cannot be found.

    See Also
    --------
    timescales : The next slowest as well, with their errors.
    stationary : What is left when the start is forgotten.

    References
    ----------
    .. [1] Levin and Peres (2017), Markov Chains and Mixing Times, section 12.2.

    Examples
    --------
    >>> round(mm.relaxation_time(mm.wright_fisher(20, mu=1e-12)))  # 1 / (2 mu)
    500000000000
    """
    times = timescales(chain, 1)
    return float(times.iloc[0]) if len(times) else 1.0


def timescales(chain: MarkovChain, count: int = 5) -> pd.Series:
    """Find the time scales on which the chain's slowest modes fade.

    A wide gap after the k-th means that the chain lingers in k + 1 sets of states.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    count : int
        How many are wanted. A chain of n states has n - 1.

    Returns
    -------
    pandas.Series
        ``1 / (1 - |lam|)`` in steps for the eigenvalues lam after the first, slowest first and numbered from
        1. The first is the `relaxation_time`. A mode that never fades has infinity, and one that oscillates
        counts twice. ``attrs["relative_error"]`` estimates the largest error; a `PrecisionWarning` names any
        above 1e-6.

    Raises
    ------
    ConvergenceError
        If the modes cannot be found.

    See Also
    --------
    relaxation_time : The slowest alone.
    metastable_sets : The sets in which the chain lingers.

    Notes
    -----
    The *implied* time scales of other tools, ``-1 / log|lam|``, are about half a step shorter.

    References
    ----------
    .. [1] Levin and Peres (2017), Markov Chains and Mixing Times, chapter 12.

    Examples
    --------
    >>> mm.timescales(mm.wright_fisher(10), 3).round(2).tolist()  # Two ends, and then 2N.
    [inf, 20.0, 6.9]
    """
    require_chain(chain)
    count = min(whole_number("count", count, 1), len(chain) - 1)
    chain.matrix.require_products()
    gaps, errors = cached(chain, ("timescales", count), lambda: slowest_gaps(chain.matrix, count))
    times, relative_error = flag_times(gaps, errors)
    result = pd.Series(times, index=pd.RangeIndex(1, count + 1, name="mode"), name="timescale")
    result.attrs["relative_error"] = relative_error
    return result
