"""The one-step probabilities of each state (Reichel et al., section 3.2.2)."""

import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.chain import MarkovChain, cached, per_state, require_chain
from mamothnb.core.types import Start, State


def p_stay(chain: MarkovChain) -> pd.Series:
    """The probability of staying in each state for one step.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.

    Returns
    -------
    pandas.Series
        A probability for each state.

    See Also
    --------
    p_out : Its complement.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> mm.p_stay(mm.wright_fisher(1)).round(2).tolist()
    [1.0, 0.5, 1.0]
    """
    require_chain(chain)
    return per_state(chain, chain.matrix.diagonal(), "p_stay", noise_level=0.0)


def p_out(chain: MarkovChain) -> pd.Series:
    """The probability of leaving each state in one step, accurate even where it is tiny.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.

    Returns
    -------
    pandas.Series
        A probability for each state.

    See Also
    --------
    p_stay : Its complement.
    p_in : The probability of arriving.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> mm.p_out(mm.MarkovChain([[1, 1e-30], [0.5, 0.5]])).tolist()
    [1e-30, 0.5]
    """
    require_chain(chain)
    return per_state(chain, chain.matrix.exits(), "p_out", noise_level=0.0)


def p_in(chain: MarkovChain) -> pd.Series:
    """The probability of arriving in each state in one step, from another state picked at random.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.

    Returns
    -------
    pandas.Series
        A probability for each state. Values below ``attrs["noise_level"]`` mean nothing.

    See Also
    --------
    p_in_limit : The same, with the other states weighted by the long run.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> mm.p_in(mm.wright_fisher(1)).round(3).tolist()
    [0.125, 0.0, 0.125]
    """
    require_chain(chain)
    values = cached(chain, "arrivals", chain.matrix.arrivals) / max(len(chain) - 1, 1)
    noise = chain.matrix.noise.level(values) if chain.matrix.noise.in_arrivals else 0.0
    return per_state(chain, values, "p_in", noise_level=noise)


def p_in_limit(chain: MarkovChain, *, start: Start = None) -> pd.Series:
    """The probability that a step of the long run arrives in each state from another.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.
    start : state or distribution, optional
        Needed only if the long run depends on it, as in `stationary`.

    Returns
    -------
    pandas.Series
        A probability for each state, with the `attrs` of `stationary`.

    See Also
    --------
    p_in : The same, with all other states equally likely.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> mm.p_in_limit(mm.MarkovChain([[0.9, 0.1], [0.4, 0.6]])).round(3).tolist()
    [0.08, 0.08]
    """
    require_chain(chain)
    chain.matrix.require_products()
    exits, limit = chain.matrix.exits(), long_run(chain, start)
    # In the long run a state is entered as often as it is left.
    return limit.with_values(limit.values * exits).series(chain, "p_in_limit")


def p_from(chain: MarkovChain, state: State) -> pd.Series:
    """The probability of each state one step after `state`.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.
    state : state
        Where the step begins.

    Returns
    -------
    pandas.Series
        A distribution over the states.

    Raises
    ------
    UnknownStateError
        If the chain has no such state.

    See Also
    --------
    evolve : The distribution after any number of steps.

    Examples
    --------
    >>> mm.p_from(mm.wright_fisher(1), 1).round(2).tolist()
    [0.25, 0.5, 0.25]
    """
    require_chain(chain)
    column = chain.matrix.column(chain.space.position(state))
    noise = chain.matrix.noise.level(column) if chain.matrix.noise.in_columns else 0.0
    return per_state(chain, column, "p_from", noise_level=noise)
