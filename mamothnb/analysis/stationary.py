"""Where a chain spends its time in the long run: the distribution v with ``M v = v``.

Each closed class has one such distribution. Where there are several, each is weighted by the probability
of ending in its class.

Reference: Stewart (1994), Introduction to the Numerical Solution of Markov Chains.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime.workers import using_workers
from mamothnb.core.types import Start, Workers
from mamothnb.solvers.accuracy import Estimate, flag_distribution, is_accurate, relative_size, rounding_error
from mamothnb.solvers.gth import SMALL, small_stationary
from mamothnb.solvers.method import METHODS, Method, System, class_distribution, solve_transient

#: The flow into at most so many states is taken from exact rows, where products are noisy.
FEW_ENDS = 16


def stationary(
    chain: MarkovChain, *, start: Start | None = None, method: Method = "auto", executor: Workers = None
) -> pd.Series:
    """Find the limiting distribution: the share of time spent in each state in the long run.

    Parameters
    ----------
    chain : MarkovChain
        The chain to ask.
    start : state, list of states or distribution, optional
        Needed only if the chain has several closed classes, so that the long run depends on the start.
    method : {"auto", "gth", "krylov"}
        GTH elimination gets every entry right; a Krylov solve needs no stored matrix.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Spreads the products of a model with more than three genotypes over these workers.

    Returns
    -------
    pandas.Series
        A probability for each state. Its `attrs` hold the `method` and the `residual`, and bound the error of
        each entry by ``noise_level + relative_error * entry``.

    Raises
    ------
    InputError
        If the long run depends on the start, and none is given.
    ConvergenceError
        If the answer depends on events too rare for any method that fits.

    See Also
    --------
    evolve : The distribution after a given number of steps.
    relaxation_time : How soon the long run is reached.
    quasi_stationary : The long run of those that escape absorption.

    Notes
    -----
    Genotype states are in falling order of `aa`, so a range is sliced with ``.sort_index().loc[2:4]``.

    References
    ----------
    .. [1] Grassmann, Taksar and Heyman (1985), Operations Research 33, 1107-1116.

    Examples
    --------
    >>> weather = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> mm.stationary(weather).round(3).to_dict()
    {'dry': 0.833, 'wet': 0.167}
    """
    with using_workers(executor):
        return long_run(chain, start, method).series(chain, "stationary")


def long_run(chain: MarkovChain, start: Start | None = None, method: str = "auto") -> Estimate:
    """`stationary` as an estimate, whose values must not be changed."""
    require_chain(chain)
    one_of("method", method, METHODS)
    matrix = chain.matrix
    if start is None and method != "krylov" and matrix.array is not None and matrix.size <= SMALL:
        # Resampling asks this of thousands of small chains, where finding the classes takes most of the time.
        values = small_stationary(matrix.array)
        if values is not None:
            residual = float(np.abs(matrix.array @ values - values).sum())
            return Estimate(values, "gth", residual, relative_error=rounding_error(matrix.size))
    matrix.require_products()
    initial = None if start is None else start_distribution(chain, start)
    # Without cycles, looking less often changes nothing.
    single, steps = matrix.as_power()
    if steps > 1 and set(single.support.periods) == {1}:
        matrix = single
    classes = matrix.support.closed_classes
    if len(classes) == 1:
        estimate = cached(
            chain, ("stationary", method), lambda: class_distribution(matrix, classes[0], method)
        )
    elif initial is None:
        firsts = chain.space.describe(np.array([part[0] for part in classes]))
        raise InputError(
            f"This chain has no single limiting distribution: it has {len(classes):,} closed classes (with "
            f"the states {firsts}), so the long run depends on the start. Pass start= to mm.stationary."
        )
    else:
        estimate = _mixture(matrix, initial, method)
    return flag_distribution(estimate)


def _mixture(matrix: Matrix, initial: Floats, method: str) -> Estimate:
    """Each closed class's distribution, weighted by the probability of ending in it."""
    if quotient := matrix.quotient(initial):
        return _mixture(quotient.matrix, np.bincount(quotient.orbit, initial), method).divided_within(
            quotient
        )
    support = matrix.support
    reached = support.reachable_from(initial > 0)
    ends = np.flatnonzero(reached & support.recurrent)

    def entries(system: System) -> Estimate:
        visits, flow = system.visits(initial, checked=False), np.zeros(matrix.size)
        if matrix.noise.in_products and len(ends) <= FEW_ENDS:
            flow[ends] = matrix.block(ends, np.arange(matrix.size)) @ visits.values
            noise = visits.noise_level
        else:
            flow = matrix.forward(visits.values)
            noise = visits.noise_level + matrix.noise.level(flow)
        per_class = np.bincount(support.classes[ends], flow[ends] + initial[ends])[support.classes[ends]]
        return replace(
            visits, values=np.abs(flow), noise_level=noise, doubtful=not is_accurate(per_class, noise).all()
        )

    entered = solve_transient(matrix, reached & ~support.recurrent, entries, method)
    values, parts = (initial + entered.values) * (reached & support.recurrent), [entered]
    larger = [members for members in support.closed_classes if len(members) > 1 and reached[members[0]]]
    for members in tracked(larger, "Solving each class"):
        part = class_distribution(matrix, members, method)
        values[members] = values[members].sum() * part.values[members]
        parts.append(part.with_values(np.empty(0)))
    values /= values.sum()
    roughest = max(parts, key=lambda part: (part.method == "krylov", part.relative_error))
    return Estimate(
        values,
        roughest.method,
        relative_size(matrix.forward(values) - values, values, 1),
        max(part.noise_level for part in parts),
        any(part.doubtful for part in parts),
        2 * max(part.relative_error for part in parts),
    )
