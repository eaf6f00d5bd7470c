"""Where a chain spends its time in the long run: the distribution v with ``M v = v``."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError, PrecisionWarning, warn
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.power import PowerMatrix
from mamothnb.core.progress import tracked
from mamothnb.solvers.accuracy import RESOLVED, TOLERANCE, Estimate, relative_size
from mamothnb.solvers.elimination import stationary_by_elimination
from mamothnb.solvers.method import METHODS, System, choose, mask_of, solve_transient
from mamothnb.solvers.stochastic_complement import CensoredSystem


def stationary(chain: MarkovChain, *, start: Any = None, method: str = "auto") -> pd.Series:
    """The limiting distribution: the share of time spent in each state in the long run.

    Parameters
    ----------
    chain : MarkovChain
    start : state or distribution, optional
        Needed only if the chain has several closed classes, so that the long run depends on the start.
    method : {"auto", "gth", "krylov"}
        GTH elimination gets every entry right; a Krylov solve needs no stored matrix.

    Returns
    -------
    pandas.Series
        Its `attrs` hold the `method`, the `residual`, and the `noise_level` below which entries mean nothing.

    Examples
    --------
    >>> weather = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> mm.stationary(weather).round(3).to_dict()
    {'dry': 0.833, 'wet': 0.167}
    """
    return long_run(chain, start, method).series(chain, "stationary")


def long_run(chain: MarkovChain, start: Any = None, method: str = "auto") -> Estimate:
    """`stationary` as an estimate, whose values must not be changed."""
    require_chain(chain)
    one_of("method", method, METHODS)
    matrix = chain.matrix
    matrix.require_products()
    initial = None if start is None else start_distribution(chain, start)
    while isinstance(matrix, PowerMatrix) and set(matrix.base.support.periods) == {1}:
        matrix = matrix.base  # without cycles, looking less often changes nothing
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
    return _without_noise(estimate) if estimate.doubtful else estimate


def class_distribution(matrix: Matrix, members: Positions, method: str = "auto") -> Estimate:
    """The stationary distribution of one closed class."""
    inside = mask_of(matrix.size, members)
    if len(members) == 1:
        return Estimate(inside.astype(float), "gth")
    return choose(
        matrix,
        len(members),
        method,
        lambda patience: stationary_by_elimination(matrix, members, patience),
        lambda: CensoredSystem(matrix, inside, closed=True).stationary(),
    )


def _mixture(matrix: Matrix, initial: Floats, method: str) -> Estimate:
    """Each closed class's distribution, weighted by the probability of ending in it."""
    support = matrix.support
    reached = support.reachable_from(initial > 0)
    ends = np.flatnonzero(reached & support.recurrent)

    def entries(system: System) -> Estimate:
        visits = system.visits(initial)
        if matrix.noise.in_products and len(ends) <= 16:
            flow = np.zeros(matrix.size)
            flow[ends] = matrix.block(ends, np.arange(matrix.size)) @ visits.values
        else:
            flow = matrix.forward(visits.values)
        per_class = np.bincount(support.classes[ends], flow[ends] + initial[ends])[support.classes[ends]]
        doubtful = bool(visits.noise_level > TOLERANCE * per_class.min())
        return replace(visits, values=np.maximum(flow, 0), doubtful=doubtful)

    entered = solve_transient(matrix, reached & ~support.recurrent, entries, method)
    values, parts = (initial + entered.values) * support.recurrent, [entered]
    larger = [members for members in support.closed_classes if len(members) > 1 and reached[members[0]]]
    for members in tracked(larger, "Solving each class"):
        part = class_distribution(matrix, members, method)
        values[members] = values[members].sum() * part.values[members]
        parts.append(part.with_values(np.empty(0)))
    values /= values.sum()
    return Estimate(
        values,
        "krylov" if any(part.method == "krylov" for part in parts) else "gth",
        relative_size(matrix.forward(values) - values, values, 1),
        max(part.noise_level for part in parts),
        any(part.doubtful for part in parts),
    )


def _without_noise(estimate: Estimate) -> Estimate:
    """Say that a state which users look at, such as a fixation state, may be lost in the noise."""
    warn(
        f"Probabilities below {estimate.noise_level:.0e} cannot be resolved by a Krylov solve and are given "
        f"as 0; those below {RESOLVED * estimate.noise_level:.0e} are rough. GTH elimination resolves them "
        "in a chain whose dense matrix fits in memory.",
        PrecisionWarning,
    )
    values = np.where(estimate.values < estimate.noise_level, 0, estimate.values)
    return estimate.with_values(values / values.sum())
