"""Whether, when and by way of which states a chain reaches its targets.

The graph of possible transitions settles every answer that is 0, 1 or infinite, and `solvers.first_passage`
finds the others.
"""

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Mask, Positions
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError
from mamothnb.core.runtime.workers import using_workers
from mamothnb.core.types import Start, States, Workers
from mamothnb.solvers.accuracy import flag_values
from mamothnb.solvers.first_passage import arrival_probability, passage_time, visits_until
from mamothnb.solvers.method import METHODS, Method, mask_of


def hitting_probability(
    chain: MarkovChain,
    targets: States,
    *,
    avoid: States = (),
    method: Method = "auto",
    executor: Workers = None,
) -> pd.Series:
    """Find, from each state, the probability of ever reaching a target.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    targets : state, list of states or mask
        The states to reach.
    avoid : state, list of states or mask, optional
        A run that meets one of these first has failed. The result is then the committor.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        As in `stationary`.

    Returns
    -------
    pandas.Series
        A probability for each state, with `attrs` as in `stationary`. One that is too small to resolve is
        NaN, with a `PrecisionWarning`.

    Raises
    ------
    InputError
        If there is no target, or a state is both a target and to be avoided.

    See Also
    --------
    hitting_time : How long it takes.

    References
    ----------
    .. [1] Norris (1997), Markov Chains, section 1.3.

    Examples
    --------
    >>> mm.hitting_probability(mm.wright_fisher(2), 4).round(2).tolist()
    [0.0, 0.25, 0.5, 0.75, 1.0]
    """
    with using_workers(executor):
        goal, avoided = goal_and_avoided(chain, targets, avoid)
        estimate = arrival_probability(chain.matrix, goal, avoided, one_of("method", method, METHODS))
    return flag_values(estimate).series(chain, "hitting_probability")


def hitting_time(
    chain: MarkovChain,
    targets: States,
    *,
    avoid: States = (),
    conditional: bool = False,
    method: Method = "auto",
    executor: Workers = None,
) -> pd.Series:
    """Find, from each state, the expected number of steps until a target is reached.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    targets : state, list of states or mask
        The states to reach.
    avoid : state, list of states or mask, optional
        A run that meets one of these first never arrives. Use it with `conditional`, as for the time to
        fixation of an allele that is not lost first.
    conditional : bool
        Count only the runs that do arrive.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        As in `stationary`.

    Returns
    -------
    pandas.Series
        The mean first passage time from each state, with `attrs` as in `stationary`. It is 0 at a target, and
        infinite where the targets can be missed. With `conditional` it is NaN where no run arrives.

    Raises
    ------
    InputError
        If there is no target, or a state is both a target and to be avoided.

    See Also
    --------
    hitting_time_sd : The spread of that time.
    hitting_probability : The share of the runs that arrive.
    sojourn_time : Where the time is spent.

    References
    ----------
    .. [1] Kemeny and Snell (1960), Finite Markov Chains, chapter 3.

    Examples
    --------
    >>> mm.hitting_time(mm.wright_fisher(1), 2).tolist()
    [inf, inf, 0.0]
    >>> mm.hitting_time(mm.wright_fisher(1, mu=0.01), 2, avoid=0, conditional=True).round(6).tolist()
    [nan, 2.0, 0.0]
    """
    with using_workers(executor):
        goal, avoided = goal_and_avoided(chain, targets, avoid)
        one_of("method", method, METHODS)
        estimate = passage_time(chain.matrix, goal, avoided, method, conditional=conditional)
    return flag_values(estimate).series(chain, "hitting_time")


def hitting_time_sd(
    chain: MarkovChain,
    targets: States,
    *,
    avoid: States = (),
    conditional: bool = False,
    method: Method = "auto",
    executor: Workers = None,
) -> pd.Series:
    """Find, from each state, the standard deviation of the number of steps until a target is reached.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    targets : state, list of states or mask
        The states to reach.
    avoid : state, list of states or mask, optional
        A run that meets one of these first never arrives.
    conditional : bool
        Count only the runs that do arrive.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        As in `stationary`.

    Returns
    -------
    pandas.Series
        The spread among runs, not an error of the mean. It is 0, infinite or NaN where `hitting_time` is.

    Raises
    ------
    InputError
        If there is no target, or a state is both a target and to be avoided.

    See Also
    --------
    hitting_time : The mean.
    passage_distribution : The whole distribution.

    References
    ----------
    .. [1] Kemeny and Snell (1960), Finite Markov Chains, chapter 3.

    Examples
    --------
    >>> mm.hitting_time_sd(mm.wright_fisher(1), [0, 2]).round(3).tolist()
    [0.0, 1.414, 0.0]
    """
    with using_workers(executor):
        goal, avoided = goal_and_avoided(chain, targets, avoid)
        one_of("method", method, METHODS)
        estimate = passage_time(chain.matrix, goal, avoided, method, conditional=conditional, spread=True)
    return flag_values(estimate).series(chain, "hitting_time_sd")


def fixation_time(chain: MarkovChain, *, method: Method = "auto", executor: Workers = None) -> pd.Series:
    """Find, from each state, the expected number of steps until no variation is left.

    Parameters
    ----------
    chain : MarkovChain
        The targets are a model's fixation states, and any other chain's absorbing states.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        As in `stationary`.

    Returns
    -------
    pandas.Series
        A time for each state, as from `hitting_time`.

    Raises
    ------
    InputError
        If the chain has neither kind of state.

    See Also
    --------
    hitting_time : The time to any states, or to one allele's fixation.

    References
    ----------
    .. [1] Ewens (2004), Mathematical Population Genetics, chapter 3.

    Examples
    --------
    >>> mm.fixation_time(mm.wright_fisher(1)).round(6).tolist()
    [0.0, 2.0, 0.0]
    """
    require_chain(chain)
    one_of("method", method, METHODS)
    with using_workers(executor):
        ends = end_states(chain, "Name the states to reach with mm.hitting_time(chain, targets).")
        goal = mask_of(len(chain), ends)
        estimate = cached(
            chain, ("fixation", method), lambda: passage_time(chain.matrix, goal, np.zeros_like(goal), method)
        )
    return flag_values(estimate).series(chain, "fixation_time")


def sojourn_time(
    chain: MarkovChain, start: Start, targets: States | None = None, *, method: Method = "auto"
) -> pd.Series:
    """Find the expected number of steps spent in each state, from a start until a target is reached.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    start : state, list of states or distribution
        Where the runs begin.
    targets : state, list of states or mask, optional
        Where they end. By default they last until absorption: in a model's fixation states, or in any
        closed class.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.

    Returns
    -------
    pandas.Series
        A column of the fundamental matrix, with `attrs` as in `stationary`. The start counts, so the sum is
        the hitting time. States where the chain can end up for ever, short of the targets, get infinity.

    Raises
    ------
    InputError
        If no targets are given, and the chain is never absorbed.

    See Also
    --------
    hitting_time : The total, from every start.

    References
    ----------
    .. [1] Kemeny and Snell (1960), Finite Markov Chains, chapter 3.

    Examples
    --------
    >>> mm.sojourn_time(mm.wright_fisher(1), 1).round(6).tolist()
    [0.0, 2.0, 0.0]
    """
    if targets is not None:
        goal = target_mask(chain, targets)
    elif (goal := absorbing_mask(chain)).all():
        raise InputError(
            "This chain is never absorbed: every state lies in a closed class. Name the states that end a "
            "run with targets=, or use mm.stationary for the share of time in each state."
        )
    initial = start_distribution(chain, start)
    return visits_until(chain.matrix, initial, goal, one_of("method", method, METHODS)).series(
        chain, "sojourn_time"
    )


def target_mask(chain: MarkovChain, targets: States, name: str = "targets") -> Mask:
    """The states that a user names, of which there must be one."""
    require_chain(chain)
    positions = chain.space.positions(targets)
    if not len(positions):
        raise InputError(f"{name} is empty. Give a state or a list of states.")
    chain.matrix.require_products()
    return mask_of(len(chain), positions)


def goal_and_avoided(chain: MarkovChain, targets: States, avoid: States) -> tuple[Mask, Mask]:
    """The targets, and the states to avoid, which may be none."""
    goal = target_mask(chain, targets)
    nothing = avoid is None or (isinstance(avoid, tuple) and not avoid)
    avoided = mask_of(len(chain), [] if nothing else chain.space.positions(avoid))
    if (goal & avoided).any():
        both = chain.space.describe(np.flatnonzero(goal & avoided))
        raise InputError(f"{both} is both a target and to be avoided. Leave it out of one of the two.")
    return goal, avoided


def end_states(chain: MarkovChain, way_out: str) -> Positions:
    """A model's fixation states, or else the absorbing ones."""
    chain.matrix.require_products()
    ends = chain.matrix.support.absorbing if chain.model is None else chain.model.fixation_states()
    if not len(ends):
        raise InputError(f"This chain has no absorbing state and no model with fixation states. {way_out}")
    return ends


def absorbing_mask(chain: MarkovChain) -> Mask:
    """Where runs end by default: a model's fixation states, and each closed class that holds none."""
    require_chain(chain)
    chain.matrix.require_products()
    support = chain.matrix.support
    if chain.model is None:
        return support.recurrent
    fixed = mask_of(len(chain), chain.model.fixation_states())
    return fixed | (support.recurrent & ~support.leading_to(fixed))
