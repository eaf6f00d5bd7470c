"""Whether, when and by way of which states a chain reaches its targets.

The graph of possible transitions settles every answer that is 0, 1 or infinite. Only the states left over
go to a solver, whose system is then never singular.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Mask, Positions
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError, PrecisionWarning, warn
from mamothnb.core.matrices.base import Matrix
from mamothnb.solvers.accuracy import RESOLVED, TOLERANCE, Estimate
from mamothnb.solvers.method import METHODS, System, mask_of, solve_transient

#: Below this, even elimination has lost digits to underflow.
UNDERFLOW = 1e-295


def hitting_probability(
    chain: MarkovChain, targets: Any, *, avoid: Any = (), method: str = "auto"
) -> pd.Series:
    """From each state, the probability of ever reaching a target, and before any state in `avoid`.

    With `avoid` this is the committor. `method` is as in `stationary`. A probability too small to resolve
    is NaN, with a warning.

    Examples
    --------
    >>> mm.hitting_probability(mm.wright_fisher(2), 4).round(2).tolist()
    [0.0, 0.25, 0.5, 0.75, 1.0]
    """
    goal = target_mask(chain, targets)
    avoided = np.zeros_like(goal)
    if not (isinstance(avoid, tuple) and len(avoid) == 0) and avoid is not None:
        avoided[chain.space.positions(avoid)] = True
    if (goal & avoided).any():
        both = chain.space.describe(np.flatnonzero(goal & avoided))
        raise InputError(f"{both} is both a target and to be avoided. Leave it out of one of the two.")
    possible, certain = _outlook(chain.matrix, goal, avoided)
    uncertain = possible & ~certain
    estimate = solve_transient(
        chain.matrix, uncertain, lambda system: system.arrival(certain), one_of("method", method, METHODS)
    )
    values = np.where(certain, 1, np.clip(estimate.values, 0, 1))
    values[_unresolved(uncertain & (values < RESOLVED * estimate.noise_level), estimate.noise_level)] = np.nan
    return estimate.with_values(values).series(chain, "hitting_probability")


def hitting_time(
    chain: MarkovChain, targets: Any, *, conditional: bool = False, method: str = "auto"
) -> pd.Series:
    """From each state, the expected number of steps until a target is reached.

    It is 0 at a target, and infinite where the targets can be missed. With `conditional`, only the runs
    that do arrive count, and it is NaN where none does. `method` is as in `stationary`.

    Examples
    --------
    >>> mm.hitting_time(mm.wright_fisher(1), 2).tolist()
    [inf, inf, 0.0]
    >>> mm.hitting_time(mm.wright_fisher(1), 2, conditional=True).round(6).tolist()
    [nan, 2.0, 0.0]
    """
    goal = target_mask(chain, targets)
    find = _conditional_time if conditional else _time
    return find(chain.matrix, goal, one_of("method", method, METHODS)).series(chain, "hitting_time")


def fixation_time(chain: MarkovChain, *, method: str = "auto") -> pd.Series:
    """From each state, the expected number of steps until no variation is left.

    The targets are a model's fixation states, and any other chain's absorbing states.

    Examples
    --------
    >>> mm.fixation_time(mm.wright_fisher(1)).round(6).tolist()
    [0.0, 2.0, 0.0]
    """
    require_chain(chain)
    one_of("method", method, METHODS)
    ends = end_states(chain, "Name the states to reach with mm.hitting_time(chain, targets).")
    estimate = cached(
        chain, ("fixation", method), lambda: _time(chain.matrix, mask_of(len(chain), ends), method)
    )
    return estimate.series(chain, "fixation_time")


def sojourn_time(chain: MarkovChain, start: Any, targets: Any, *, method: str = "auto") -> pd.Series:
    """The expected number of steps spent in each state, from `start` until a target is reached.

    The start counts, so the sum is the hitting time. States where the chain can end up for ever get infinity.

    Examples
    --------
    >>> mm.sojourn_time(mm.wright_fisher(1), 1, [0, 2]).round(6).tolist()
    [0.0, 2.0, 0.0]
    """
    goal, support = target_mask(chain, targets), chain.matrix.support
    initial = start_distribution(chain, start)
    visited = support.reachable_from(initial > 0, stop=goal) & ~goal
    endless = visited & support.recurrent & ~support.leading_to(goal)
    estimate = solve_transient(
        chain.matrix,
        visited & ~endless,
        lambda system: system.visits(initial),
        one_of("method", method, METHODS),
    )
    values = np.where(endless, np.inf, np.maximum(estimate.values, 0))
    return estimate.with_values(values).series(chain, "sojourn_time")


def target_mask(chain: MarkovChain, targets: Any, name: str = "targets") -> Mask:
    """The states that a user names, of which there must be one."""
    require_chain(chain)
    positions = chain.space.positions(targets)
    if not len(positions):
        raise InputError(f"{name} is empty. Give a state or a list of states.")
    chain.matrix.require_products()
    return mask_of(len(chain), positions)


def end_states(chain: MarkovChain, way_out: str) -> Positions:
    """A model's fixation states, or else the absorbing ones."""
    chain.matrix.require_products()
    ends = chain.matrix.support.absorbing if chain.model is None else chain.model.fixation_states()
    if not len(ends):
        raise InputError(f"This chain has no absorbing state and no model with fixation states. {way_out}")
    return ends


def _outlook(matrix: Matrix, goal: Mask, avoided: Mask) -> tuple[Mask, Mask]:
    """The states from which the goal can be reached, and those from which it cannot be missed."""
    possible = matrix.support.leading_to(goal, stop=avoided)
    return possible, possible if possible.all() else ~matrix.support.leading_to(~possible, stop=goal)


def _time(matrix: Matrix, goal: Mask, method: str) -> Estimate:
    _, certain = _outlook(matrix, goal, np.zeros_like(goal))
    inside = certain & ~goal
    estimate = solve_transient(
        matrix, inside, lambda system: system.expectations(inside.astype(float)), method
    )
    values = np.where(certain, estimate.values, np.inf)
    values[_unresolved(inside & (values < RESOLVED * estimate.noise_level), estimate.noise_level)] = np.nan
    return estimate.with_values(values)


def _conditional_time(matrix: Matrix, goal: Mask, method: str) -> Estimate:
    """With h the probability of arriving, the expected sum of h along the way is h times the wanted time."""
    inside = matrix.support.leading_to(goal) & ~goal
    floor = 0.0

    def ask(system: System) -> Estimate:
        nonlocal floor
        chance = system.arrival(goal)
        weighted = system.expectations(chance.values)
        floor = max(chance.noise_level, UNDERFLOW)
        resolved = (
            inside & (chance.values > RESOLVED * floor) & (weighted.values > RESOLVED * weighted.noise_level)
        )
        values = np.divide(weighted.values, chance.values, out=np.full(matrix.size, np.nan), where=resolved)
        doubtful = chance.noise_level > TOLERANCE * chance.values[inside].min()
        return replace(weighted, values=values, noise_level=0.0, doubtful=bool(doubtful))

    estimate = solve_transient(matrix, inside, ask, method)
    _unresolved(inside & np.isnan(estimate.values), floor)
    return estimate.with_values(np.where(goal, 0, np.where(inside, estimate.values, np.nan)))


def _unresolved(states: Mask, noise_level: float) -> Mask:
    """Warn if there are any such states, and hand them back."""
    if states.any():
        warn(
            f"The results for {states.sum():,} states rest on values below {RESOLVED * noise_level:.0e}, "
            "which cannot be resolved at this size, and are NaN. GTH elimination resolves values down to "
            "1e-290 in a chain whose dense matrix fits in memory.",
            PrecisionWarning,
        )
    return states
