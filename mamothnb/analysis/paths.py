"""Most probable paths: shortest paths when a transition of probability p has the length -log p."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from mamothnb.core.arrays import TIE, Positions
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.core.types import State


@dataclass(frozen=True)
class Path:
    """A sequence of states, with both its ends."""

    states: list[Hashable]
    #: The natural logarithm of the probability of taking exactly these steps.
    log_probability: float
    #: The probability of each step.
    probabilities: list[float]


def most_probable_path(chain: MarkovChain, source: State, target: State) -> Path:
    """The most probable sequence of steps from one state to another; one of them, if several are tied.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.
    source, target : state
        The ends of the path.

    Returns
    -------
    Path
        With the `states` along it, its `log_probability`, and the `probabilities` of its steps.

    Raises
    ------
    InputError
        If no path leads from the source to the target.

    See Also
    --------
    reactive_flux : All the routes that the chain really takes.
    flow_threshold : The path's least probable step.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> mm.most_probable_path(mm.wright_fisher(3, 1e-6), 0, 6).states
    [0, 1, 3, 5, 6]
    """
    require_chain(chain)
    first, last = chain.space.position(source), chain.space.position(target)
    matrix = chain.matrix
    if matrix.csc is not None:
        previous = csgraph.dijkstra(sparse_lengths(matrix.csc), indices=first, return_predecessors=True)[1]
    else:
        previous = _search_columns(matrix, first, last)
    route = [last]
    while route[-1] != first:
        if previous[route[-1]] < 0:
            raise InputError(
                f"No path leads from {source!r} to {target!r}. mm.classify shows which states cannot be left."
            )
        route.append(previous[route[-1]])
    path = np.array(route[::-1])
    matrix = matrix.for_reading(len(path))
    if matrix.csc is not None:
        logs = np.log(matrix.entries(path[1:], path[:-1]))
    else:
        logs = np.array([matrix.log_block(path[[k + 1]], path[[k]]).item() for k in range(len(path) - 1)])
    return Path(chain.space.labels(path), float(logs.sum()), np.exp(logs).tolist())


def flow_threshold(chain: MarkovChain, source: State, target: State) -> float:
    """The probability of the least probable step on the most probable path.

    `edges_above` it keeps that path and drops all rarer transitions.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.
    source, target : state
        The ends of the path.

    Returns
    -------
    float
        A probability.

    Raises
    ------
    InputError
        If no path leads from the source to the target.

    See Also
    --------
    most_probable_path : The path itself.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> round(mm.flow_threshold(mm.wright_fisher(3, 1e-6), 0, 6), 9)
    6e-06
    """
    steps = most_probable_path(chain, source, target).probabilities
    if not steps:
        raise InputError(f"The path from {source!r} to itself has no steps. Choose two different states.")
    return min(steps)


def sparse_lengths(array: sparse.csc_array) -> sparse.csr_array:
    """Lengths with a row for each source. Certain steps stay as stored zeros, which csgraph keeps."""
    # Older releases of csgraph take only 32-bit indices that can be written to.
    kind = np.int32 if array.nnz < 2**31 else np.int64
    lengths = np.maximum(-np.log(array.data), 0)
    return sparse.csr_array((lengths, array.indices.astype(kind), array.indptr.astype(kind)), array.shape)


def path_seconds(matrix: Matrix) -> float:
    """A rough time for one search."""
    return (
        2 * costs.SPARSE_SCAN_PRODUCTS * matrix.cost.product
        if matrix.csc is not None
        else 2 * matrix.cost.scan
    )


def _search_columns(matrix: Matrix, first: int, last: int) -> Positions:
    """Dijkstra's search, computing each column when its state is settled, so that none is stored."""
    require_time(
        path_seconds(matrix),
        f"The most probable path among {matrix.size:,} states",
        "Use a smaller population; the path's shape changes little with its size.",
    )
    matrix = matrix.for_reading(matrix.size)
    bound, waiting = np.full((2, matrix.size), np.inf)
    previous = np.full(matrix.size, -1)
    waiting[first] = 0
    with progress("Searching for the path", matrix.size) as advance, single_threaded():
        while (state := int(waiting.argmin())) != last and waiting[state] < np.inf:
            through = waiting[state] - matrix.log_block(None, np.array([state]))[:, 0]
            waiting[state], bound[state] = np.inf, -np.inf
            better = np.flatnonzero(through < bound)
            # Of tied routes the first found stays, so that rounding does not choose.
            waiting[better], bound[better], previous[better] = through[better], through[better] - TIE, state
            advance()
    return previous
