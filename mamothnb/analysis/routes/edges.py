"""The few edges worth drawing, out of all (Reichel et al., section 3.2.1)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mamothnb.core.arguments import probability
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.graphs import require_graph, to_digraph

if TYPE_CHECKING:
    import networkx as nx


def most_probable_neighbors(chain: MarkovChain) -> nx.DiGraph:
    """An edge from each state to its most probable next state, or to each of several that are tied.

    That may be the state itself. The graph's `in_degree` and `out_degree` count these edges.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.

    Returns
    -------
    networkx.DiGraph
        All states, with edges that carry their `probability`.

    Raises
    ------
    TooLargeError
        If the graph would not fit in memory, or finding its edges would take too long.

    See Also
    --------
    edges_above : All transitions above some probability.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> list(mm.most_probable_neighbors(mm.MarkovChain([[0.2, 0.8], [0.5, 0.5]])).edges)
    [(0, 1), (1, 0), (1, 1)]
    """
    require_chain(chain)
    require_graph(len(chain), len(chain))
    return to_digraph(chain.space, cached(chain, "modes", chain.matrix.modes))


def edges_above(chain: MarkovChain, threshold: float) -> nx.DiGraph:
    """The transitions whose probability is at least `threshold`, such as a `flow_threshold`.

    Parameters
    ----------
    chain : MarkovChain
        Any chain. Pass ``mm.power(chain, steps)`` to look across several steps.
    threshold : float
        The least probability of an edge. With 0, every possible transition is one.

    Returns
    -------
    networkx.DiGraph
        All states, with edges that carry their `probability`.

    Raises
    ------
    TooLargeError
        If the graph would not fit in memory, or finding its edges would take too long.

    See Also
    --------
    most_probable_neighbors : One edge from each state.
    flow_threshold : A threshold that keeps a path.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 3.2.

    Examples
    --------
    >>> list(mm.edges_above(mm.MarkovChain([[0.2, 0.8], [0.4, 0.6]]), 0.6).edges)
    [(0, 1), (1, 1)]
    """
    require_chain(chain)
    threshold = probability("threshold", threshold)
    require_graph(len(chain), 0)
    return to_digraph(chain.space, chain.matrix.above(threshold))
