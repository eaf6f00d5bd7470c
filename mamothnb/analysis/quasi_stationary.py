"""The quasi-stationary distribution: where a chain is, given that it has long escaped absorption.

With Q the transitions among the surviving states, it solves ``Q v = lam v`` for the largest lam, which is the
share of the survivors that outlast each step. `solvers.eigenvalues.perron` finds it.
"""

import numpy as np
import pandas as pd

from mamothnb.analysis.hitting import absorbing_mask, target_mask
from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError
from mamothnb.core.types import States
from mamothnb.solvers.accuracy import flag_relative_error
from mamothnb.solvers.eigenvalues.perron import survivors
from mamothnb.solvers.method import METHODS, Method


def quasi_stationary(
    chain: MarkovChain, absorbing: States | None = None, *, method: Method = "auto"
) -> pd.Series:
    """Find the long-run distribution among the runs that have not yet been absorbed.

    Where that depends on the start, all states are taken as equally likely.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    absorbing : state, list of states or mask, optional
        The states that end a run. By default a model's fixation states, or else the closed classes.
    method : {"auto", "gth", "krylov"}
        As in `stationary`.

    Returns
    -------
    pandas.Series
        A probability for each state, which is 0 for the absorbing ones. Its `attrs` are as in `stationary`,
        and ``attrs["absorption_rate"]`` is the share of the survivors that is lost in each step.

    Raises
    ------
    InputError
        If no run survives for long, or some are never absorbed.
    ConvergenceError
        If the distribution cannot be found at this size.

    See Also
    --------
    stationary : The long run of all runs.
    sojourn_time : Where one run spends its time before it is absorbed.

    References
    ----------
    .. [1] Darroch and Seneta (1965), Journal of Applied Probability 2, 88-100.

    Examples
    --------
    >>> surviving = mm.quasi_stationary(mm.wright_fisher(10))
    >>> round(surviving.attrs["absorption_rate"], 6)  # 1 / (2N)
    0.05
    """
    one_of("method", method, METHODS)
    ends = absorbing_mask(chain) if absorbing is None else target_mask(chain, absorbing, "absorbing")
    if ends.all():
        raise InputError(
            "No state is left to survive in: each is absorbing or lies in a closed class. Name the states "
            "that end a run with absorbing=, or use mm.stationary."
        )
    if len(trapped := np.flatnonzero(~chain.matrix.support.leading_to(ends))):
        raise InputError(
            f"The states {chain.space.describe(trapped)} never lead to an absorbing state, so runs stay "
            "there for ever. Add them to absorbing=, or use mm.stationary with start=."
        )
    found = cached(
        chain, ("survivors", method, ends.tobytes()), lambda: survivors(chain.matrix, ~ends, method)
    )
    flag_relative_error(found.relative_error, "The survivors' distribution", "its parts hardly communicate")
    series = found.series(chain, "quasi_stationary")
    series.attrs["absorption_rate"] = found.rate
    return series
