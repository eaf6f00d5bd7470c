"""How often, and through which states, a chain passes from one set to another: transition path theory.

A *passage* is the piece of a long run from its last visit to the source set A to its next visit to the
target set B. With v the stationary distribution, q the probability of reaching B before A (the committor),
and p the probability of having come from A rather than B (the backward committor), the step from j to i is
part of a passage at the rate ``f[i, j] = v[j] p[j] M[i, j] q[i]``. The product ``v p`` counts the visits that
follow a step out of A, so two linear solves give everything, and the time-reversed chain is never formed.

Reference: Metzner, Schütte and Vanden-Eijnden (2009), Multiscale Modeling and Simulation 7, 1192-1219.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from mamothnb.analysis.hitting import target_mask
from mamothnb.analysis.stationary import class_distribution, long_run
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Floats, Mask, Positions
from mamothnb.core.chain import MarkovChain, per_state
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.core.matrices.base import Edges
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.types import States
from mamothnb.solvers.accuracy import is_resolved
from mamothnb.solvers.method import solve_transient

if TYPE_CHECKING:
    import networkx as nx

#: In a dense chain, edges are sought among this many of the states that passages visit most.
BUSIEST_STATES = 2500
#: The most edges that `ReactiveFlux.edges` holds.
MOST_EDGES = 50_000


class ReactiveFlux:
    """What `reactive_flux` finds.

    Attributes
    ----------
    rate : float
        Passages per step, in the long run.
    duration : float
        The mean number of steps of a passage.
    through : pandas.Series
        For each state, how often per step a passage moves on from it; for a target, how often one ends
        there. Over `rate`, that is the mean number of separate stays in one passage.
    committor : pandas.Series
        The probability of reaching the target before the source.
    edges : networkx.DiGraph
        The net `flux` from state to state, after cancelling what goes back, with each step's `probability`.
        Of a large chain it holds the strongest edges, and ``edges.graph["complete"]`` is False.
    """

    def __init__(
        self, chain: MarkovChain, source: Mask, target: Mask, committor: Floats, since: Floats
    ) -> None:
        # `since` is v p: the probability of being in a state, and of having come from the source.
        matrix = chain.matrix
        self._chain, self._committor, self._since = chain, committor, since
        self._onward = np.maximum(matrix.backward(committor), 0)
        self.rate = float(since[source] @ self._onward[source])
        self.duration = 1 + float(since @ committor) / self.rate
        leaving = since * np.where(source, self._onward, committor * matrix.exits())
        self._through = np.where(target, np.maximum(matrix.forward(since), 0), leaving)

    def __repr__(self) -> str:
        return f"<ReactiveFlux: one passage in {1 / self.rate:.4g} steps, lasting {self.duration:.4g} steps>"

    @property
    def through(self) -> pd.Series:
        return per_state(self._chain, self._through, "reactive_flux")

    @property
    def committor(self) -> pd.Series:
        return per_state(self._chain, self._committor, "committor")

    @property
    def edges(self) -> nx.DiGraph:
        import networkx as nx

        (sources, targets, fluxes), complete = self._net
        labels, steps = self._chain.space.labels, self._chain.matrix.entries(targets, sources)
        graph = nx.DiGraph(complete=complete)
        ends = zip(labels(sources), labels(targets), fluxes.tolist(), steps.tolist(), strict=True)
        graph.add_edges_from((j, i, {"flux": flux, "probability": p}) for j, i, flux, p in ends)
        return graph

    def strongest(self, count: int) -> Edges:
        """So many of the edges, as arrays of positions and net fluxes, the strongest first."""
        return Edges(*(part[: whole_number("count", count, 0)] for part in self._net[0]))

    def current(self, places: ArrayLike) -> Floats:
        """The passages' net movement per step at each state, given a row of coordinates for each.

        It is the mean of what enters and what leaves, so steps that are taken back cancel. This is the field
        whose streamlines show the route, and it needs no list of edges.
        """
        matrix, points = self._chain.matrix, np.asarray(places, dtype=float).reshape(len(self._chain), -1)
        arriving, parts = matrix.forward(self._since), []
        for axis in points.T:
            leaving = self._since * (matrix.backward(self._committor * axis) - axis * self._onward)
            entering = self._committor * (axis * arriving - matrix.forward(self._since * axis))
            parts.append((leaving + entering) / 2)
        return np.column_stack(parts)

    @lazy
    def _net(self) -> tuple[Edges, bool]:
        matrix = self._chain.matrix
        states: Positions = np.flatnonzero(self._through)
        complete = matrix.csc is not None or len(states) <= BUSIEST_STATES
        if matrix.csc is None:
            states = np.sort(states[np.argsort(-self._through[states], kind="stable")[:BUSIEST_STATES]])
            among = matrix.block(states, states)
        else:
            among = matrix.csc[states][:, states]
        gross = self._committor[states, None] * among * self._since[states]
        # What is left of two flows that cancel is rounding.
        net = sparse.coo_array((gross - gross.T) * (gross > gross.T * (1 + 1e-12)))
        order = np.argsort(-net.data, kind="stable")[: min(np.count_nonzero(net.data), MOST_EDGES)]
        edges = Edges(states[net.col[order]], states[net.row[order]], net.data[order])
        return edges, bool(complete and net.nnz <= MOST_EDGES)


def reactive_flux(chain: MarkovChain, source: States, target: States) -> ReactiveFlux:
    """How often, and through which states, the chain passes from one set of states to another.

    Unlike the most probable path, which is one of countless routes, this counts every passage.

    Parameters
    ----------
    chain : MarkovChain
        Any chain that goes back and forth between the two sets. Its matrix is not built.
    source, target : state, list of states or mask
        Where passages begin and end.

    Returns
    -------
    ReactiveFlux
        With the `rate` of passages per step in the long run, their mean `duration`, the flux `through` each
        state, the `committor`, and the net flux along the `edges`.

    Raises
    ------
    InputError
        If the sets overlap, or the chain cannot keep passing between them.

    See Also
    --------
    most_probable_path : The single most probable route.
    hitting_probability : The committor alone, also in an absorbing chain.
    metastable_sets : Sets between which passages are rare.

    References
    ----------
    Metzner, Schütte and Vanden-Eijnden (2009), Multiscale Modeling and Simulation 7, 1192-1219.

    Examples
    --------
    >>> flux = mm.reactive_flux(mm.examples.weather(), "sun", "rain")
    >>> round(flux.rate, 4), round(flux.edges["sun"]["cloud"]["flux"], 4)
    (0.0913, 0.0457)
    """
    first, last = target_mask(chain, source, "source"), target_mask(chain, target, "target")
    if (first & last).any():
        both = chain.space.describe(np.flatnonzero(first & last))
        raise InputError(f"{both} is in both the source and the target. Leave it out of one of the two.")
    matrix, support = chain.matrix, chain.matrix.support
    shared = [part for part in support.closed_classes if first[part].any() and last[part].any()]
    if len(shared) != 1:
        raise InputError(
            f"{'Several closed classes hold' if shared else 'No closed class holds'} both a source and a "
            "target, so passages have no single rate in the long run. Choose states within one class that "
            "mm.classify lists, or ask mm.hitting_probability and mm.sojourn_time about a single run."
        )
    limit = long_run(chain) if len(support.closed_classes) == 1 else class_distribution(matrix, shared[0])
    between = support.leading_to(last, stop=first) & ~first & ~last
    ahead = solve_transient(matrix, between, lambda system: system.arrival(last))
    at_source = first * limit.values
    reached = support.reachable_from(at_source > 0, stop=last) & ~first & ~last
    # Scaled, so that a solve's noise is small against a rare source too.
    arrivals = reached * matrix.forward(at_source / (at_source.sum() or 1))
    behind = solve_transient(matrix, reached, lambda system: system.visits(arrivals))
    committor = np.where(last, 1, np.clip(ahead.values, 0, 1))
    # The rate is the source's probability times the chance that a step from it begins a passage.
    escape = at_source @ matrix.backward(committor) / (at_source.sum() or 1)
    if not (
        escape > 0
        and is_resolved(escape, ahead.noise_level * arrivals.sum())
        and is_resolved(at_source.sum(), limit.noise_level)
    ):
        raise ConvergenceError(
            "Passages between these states are too rare to be resolved at this size. Choose larger or nearer "
            "sets, or a smaller chain."
        )
    return ReactiveFlux(
        chain, first, last, committor, at_source + at_source.sum() * np.maximum(behind.values, 0)
    )
