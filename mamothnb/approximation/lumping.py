"""The small chain among groups of states.

The probability of a step from group B to group A is the average of its states' probabilities, weighted by
the time w spent in each: ``L[A, B] = sum_j in B w[j] M[A, j] / sum_j in B w[j]``. The groups then keep their
long-run shares and the flows between them. They form a Markov chain of their own only if ``M[A, j]`` is the
same throughout B (Kemeny and Snell 1960, Finite Markov Chains, section 6.3).
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from mamothnb.analysis.occupation import long_run_from, transient_visits
from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain, assemble, require_chain
from mamothnb.core.errors import InputError, PrecisionWarning, warn
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.states import LabelledStates, StateSpace
from mamothnb.core.types import Start, State
from mamothnb.solvers.accuracy import is_resolved

Groups: TypeAlias = Mapping[State, Hashable] | pd.Series | pd.DataFrame | Callable[..., Hashable]
FEWER = "Use fewer groups."


def lump(chain: MarkovChain, groups: Groups, *, start: Start = None) -> MarkovChain:
    """The small chain among groups of states, which keeps their long-run shares.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Its matrix is not built.
    groups : dict, Series or function
        Each state's group. The table of `metastable_sets` puts each state in the set that it belongs to most.
    start : state or distribution, optional
        States that the long run never visits are weighted by their visits from here. By default all states
        are equally likely.

    Returns
    -------
    MarkovChain
        Its states are the groups, in the order of their first members. Its summary and
        ``history[-1]["lumpability_error"]`` tell how far the groups are from exactly lumpable: the largest
        total variation between where a state goes next and where its group does. If that is 0, the small
        chain is exact from any start. ``history[-1]["mean_error"]`` is the long-run mean of the same.

    Warns
    -----
    PrecisionWarning
        If a group is so rare that its states' weights are lost in a solver's noise.

    See Also
    --------
    bias : What the lumped chain gets wrong, such as the relaxation time.
    metastable_sets : Groups that lose little.

    References
    ----------
    Kemeny and Snell (1960), Finite Markov Chains, section 6.3.

    Examples
    --------
    >>> small = mm.lump(mm.examples.weather(), {"sun": "dry", "cloud": "dry", "rain": "wet"})
    >>> mm.stationary(small).round(3).to_dict(), round(small.history[-1]["lumpability_error"], 3)
    ({'dry': 0.739, 'wet': 0.261}, 0.124)
    """
    require_chain(chain)
    chain.matrix.require_products()
    member_of, space = _membership(chain, groups)
    count = space.size
    require_memory(8 * count**2, f"A chain of {count:,} groups", FEWER)
    weights, limit = _weights(chain, member_of, space, start)
    array, distances = np.empty((count, count), order="F"), np.zeros(len(chain))
    for group, chances in enumerate(_chances_of_each_group(chain.matrix, member_of, count)):
        array[group] = np.bincount(member_of, weights * chances, count)
        distances += np.abs(chances - array[group, member_of]) / 2
    array /= array.sum(axis=0)
    distances[distances < 1e-12 + chain.matrix.noise.level(np.ones(1)) * count] = 0
    step = {
        "function": "lump",
        "groups": tuple(member_of.tolist()),
        "lumpability_error": float(distances.max()),
        "mean_error": float(limit @ distances),
    }
    return assemble(DenseMatrix(array), space, history=(*chain.history, step))


def _membership(chain: MarkovChain, groups: Any) -> tuple[Integers, StateSpace]:
    """The number of each state's group, and the groups as states."""
    if isinstance(groups, pd.DataFrame):
        groups = groups.idxmax(axis=1)
    if isinstance(groups, pd.Series) and groups.index.equals(chain.space.index):
        names = groups.tolist()
    elif isinstance(groups, pd.Series | Mapping):
        by_position = {chain.space.position(state): group for state, group in groups.items()}
        if len(by_position) < len(groups):
            raise InputError("groups lists a state twice. Give each state one group.")
        names = [by_position.get(position) for position in range(len(chain))]
    elif callable(groups):
        names = list(map(groups, chain.space.labels(np.arange(len(chain)))))
    else:
        raise InputError(
            f"groups must be a dict, Series or function from state to group, not a {type(groups).__name__}."
        )
    labels = np.fromiter(names, object, len(names))
    if (missing := np.flatnonzero(pd.isna(labels))).size:
        raise InputError(f"groups has nothing for {chain.space.describe(missing)}. Give every state a group.")
    try:
        member_of, distinct = pd.factorize(labels)
    except TypeError:
        raise InputError(
            "A group must be named by text, a number or a tuple. Map each state to its group."
        ) from None
    return member_of, LabelledStates(distinct.tolist())


def _weights(
    chain: MarkovChain, member_of: Integers, space: StateSpace, start: Start
) -> tuple[Floats, Floats]:
    """Each state's share of its group's time, and the long run."""
    limit = long_run_from(chain, start)
    weights, noise = np.maximum(limit.values, 0), np.full(space.size, limit.noise_level)
    unvisited = np.bincount(member_of, weights) == 0
    if unvisited.any():
        visits = transient_visits(chain, start)
        weights = np.where(unvisited[member_of], np.maximum(visits.values, 0), weights)
        noise[unvisited] = visits.noise_level
    totals = np.bincount(member_of, weights)
    if (rough := np.flatnonzero(~is_resolved(totals, noise))).size:
        warn(
            f"The groups {space.describe(rough)} are too rare to resolve at this size, so the steps out of "
            "them are rough. Join them to others.",
            PrecisionWarning,
        )
    # A group that is never visited has no weights of its own, so its states count alike.
    weights = np.where(totals[member_of] > 0, weights, 1.0)
    return weights / np.bincount(member_of, weights)[member_of], limit.values


def _chances_of_each_group(matrix: Matrix, member_of: Integers, count: int) -> Iterator[Floats]:
    """For one group after another, each state's probability of stepping into it."""
    work = f"Lumping {matrix.size:,} states into {count:,} groups"
    by_products = count * (matrix.cost.product + costs.STORED_ENTRY * matrix.size)
    if matrix.csc is not None or by_products < matrix.cost.scan:
        require_time(by_products, work, FEWER)
        for group in tracked(range(count), "Lumping"):
            chances = matrix.backward((member_of == group).astype(float))
            # Noise would make transitions of what is impossible.
            yield np.where(chances > matrix.noise.level(np.ones(1)) / 100, chances, 0)
        return
    require_memory(16 * count * matrix.size, work, FEWER)
    members = sparse.csr_array((np.ones(matrix.size), (member_of, np.arange(matrix.size))))
    yield from np.hstack([members @ columns for _, columns in matrix.column_blocks("Lumping")])


def groups_of(exact: MarkovChain, approximate: MarkovChain) -> Integers | None:
    """Each state's group, if the second chain is what `lump` made of a chain with the first's states."""
    step = next((step for step in reversed(approximate.history) if step["function"] == "lump"), None)
    if step is None or step in exact.history or len(step["groups"]) != len(exact):
        return None
    return np.array(step["groups"])
