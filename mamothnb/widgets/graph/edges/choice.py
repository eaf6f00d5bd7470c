"""From a view's settings to the edges that it may draw."""

import math
from collections.abc import Hashable
from dataclasses import astuple, dataclass, replace
from typing import Any

import numpy as np

from mamothnb.analysis.paths import Path, most_probable_path
from mamothnb.analysis.routes.reactive_flux import ReactiveFlux
from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import limits
from mamothnb.core.matrices.base import Edges
from mamothnb.core.runtime import costs
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.budget.running_time import estimated_seconds
from mamothnb.widgets.budget.timescale import LONG_RUN, require_quick, seen_every, span, unit
from mamothnb.widgets.graph.edges.flux import flux_between, pathways_between
from mamothnb.widgets.graph.edges.thinning import EdgeSet, edge_set, edge_set_above
from mamothnb.widgets.graph.waypoints import path_ends
from mamothnb.widgets.render.ticks import number, power_of_ten, state_text

#: Each kind's words in the menu, and the public function that costs as much.
KINDS = {
    "none": ("none", None),
    "neighbors": ("most probable neighbours", "most_probable_neighbors"),
    "path": ("most probable path", "most_probable_path"),
    "flux": ("flux beside the path", "stationary"),
    "flow": ("above a threshold", "edges_above"),
    "all": ("all", "edges_above"),
}
#: Larger chains open with the most probable neighbours. A model's axes show how its states hang together.
ALL_EDGES_STATES, ALL_EDGES_MODEL_STATES = 2500, 250
#: More counts of an allele lie so close on their curve that arrows would only smear it.
ALLELE_EDGES_STATES = 14_000
NO_EDGES = Edges(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True)
class ChosenEdges:
    """A set of edges, and a path to draw over them."""

    #: Tells this choice from the chain's others.
    key: Hashable
    steps: int
    found: EdgeSet | None = None
    caption: str = ""
    path: Edges = NO_EDGES
    #: The states at the ends of the path.
    ends: tuple[Hashable, ...] = ()
    #: Whether the set is no more than the path.
    is_path: bool = False
    flux: ReactiveFlux | None = None
    #: The routes that stand for the flux. Without any, its current is drawn.
    pathways: Edges = NO_EDGES


def require_affordable(chain: MarkovChain, kind: str, steps: int = 1) -> None:
    """Refuse a kind of edge that is too costly at this size."""
    if function := KINDS[kind][1]:
        require_quick(chain, function, steps, "A path search" if kind == "path" else "Finding these edges")


def an_edge_kind(name: str, value: Any, chain: MarkovChain) -> str | None:
    """Check for None, which leaves the choice to the view, or a kind of edge."""
    if value is not None:
        require_affordable(chain, one_of(name, value, list(KINDS)))
    return value


def menu(chain: MarkovChain) -> dict[str, str]:
    """The kinds of edge by name; those that are disabled say so."""

    def entry(kind: str) -> str:
        try:
            require_affordable(chain, kind)
        except TooLargeError:
            return f"⊘ {KINDS[kind][0]} (too slow at this size)"
        return KINDS[kind][0]

    return cached(chain, ("edge menu", astuple(limits)), lambda: {kind: entry(kind) for kind in KINDS})


def fullest_quick_kind(chain: MarkovChain, steps: float) -> str:
    """The kind with the most edges that can be had at once, and drawn for most states."""
    if chain.model is not None and genotypes_of(chain) is None and len(chain) > ALLELE_EDGES_STATES:
        return "none"
    kind = (
        "all" if len(chain) <= (ALL_EDGES_MODEL_STATES if chain.model else ALL_EDGES_STATES) else "neighbors"
    )
    seconds = estimated_seconds(seen_every(chain, _finite(steps)), str(KINDS[kind][1]))
    return kind if seconds < costs.UNASKED_EDGES_WAIT else "none"


def keeps_up(chain: MarkovChain, kind: str) -> bool:
    """Whether edges of this kind can be found anew for each frame of an animation."""
    function = KINDS[kind][1]
    return function is None or estimated_seconds(seen_every(chain, 10), function) < costs.UNASKED_EDGES_WAIT


def neighbors(chain: MarkovChain, steps: int) -> EdgeSet:
    """The edges to the most probable neighbours."""
    require_affordable(chain, "neighbors", steps)
    seen = seen_every(chain, steps)
    return cached(seen, "ranked modes", lambda: edge_set(seen.matrix.modes(), len(seen)))


def chosen_edges(settings: Snapshot, kind: str) -> ChosenEdges:
    """The edges of this kind for a snapshot of a network's settings."""
    chain, steps, threshold = settings.chain, _finite(settings.steps), settings.threshold
    if kind == "none":
        return ChosenEdges((kind, steps), steps)
    require_affordable(chain, kind, steps)
    seen, arrows = (
        seen_every(chain, steps),
        "Arrows" if settings.steps == 1 else f"Arrows, {span(chain, steps)} each,",
    )
    if kind == "neighbors":
        caption = f"{arrows} lead to the most probable next state."
        return ChosenEdges((kind, steps), steps, neighbors(chain, steps), caption)
    if kind == "all" or (kind == "flow" and threshold is not None):
        level = 0.0 if kind == "all" else threshold
        which = f"the transitions of probability {number(level)} or more" if level else "the transitions"
        caption = f"{arrows} show {which}."
        return ChosenEdges(("above", steps, level), steps, _above(seen, level), caption)
    if kind == "flux":
        return _flux(settings, seen, steps)
    require_affordable(chain, "path", steps)
    ends = path_ends(seen, settings.selected, settings.target)
    path = recent(seen, "path", ends, lambda: most_probable_path(seen, *ends), kept=8)
    along, route = _along(seen, path), "the most probable path from {} to {}".format(*map(state_text, ends))
    if kind == "path":
        chance = power_of_ten(path.log_probability / math.log(10))
        caption = f"{arrows} follow {route}, which has the probability {chance}."
        return ChosenEdges(
            (kind, steps, ends), steps, edge_set(along, len(chain)), caption, along, ends, True
        )
    if not path.probabilities:
        raise InputError(f"A flow threshold needs a path, and {route} has no steps. Choose other states.")
    level = min(path.probabilities)
    caption = f"{arrows} are at least as probable as the rarest step, {number(level)}, on {route}."
    return ChosenEdges(("above", steps, level), steps, _above(seen, level), caption, along, ends)


def _flux(settings: Snapshot, seen: MarkovChain, steps: int) -> ChosenEdges:
    """The flux, with the most probable path where that can be had."""
    ends = path_ends(seen, settings.selected, settings.target)
    flux = flux_between(seen, ends)
    try:
        path = chosen_edges(settings, "path")
    except TooLargeError:
        path = ChosenEdges(("flux", steps, ends), steps, ends=ends)
    # A model's states lie by their meaning, so that there the current has a direction.
    routes = NO_EDGES if seen.model else pathways_between(seen, ends)
    carried = routes.probabilities[routes.sources == seen.space.position(ends[0])].sum()
    which = f"the strongest routes, {number(100 * carried)}% of the flux" if carried else "the net flux"
    (start, end), wait = map(state_text, ends), f"{number(steps / flux.rate)} {unit(settings.chain)}s"
    caption = f"Plain arrows show {which} from {start} to {end}: one passage in {wait}."
    caption += " Red is the most probable path." * path.is_path
    return replace(path, caption=caption, flux=flux, pathways=routes)


def _finite(steps: float) -> int:
    """In the long run all states lead to the same place, so edges keep to single steps."""
    return 1 if steps == LONG_RUN else int(steps)


def _above(chain: MarkovChain, level: float) -> EdgeSet:
    return recent(chain, "edges above", level, lambda: edge_set_above(chain.matrix, level), kept=4)


def _along(chain: MarkovChain, path: Path) -> Edges:
    places = np.array([chain.space.position(state) for state in path.states])
    return Edges(places[:-1], places[1:], np.array(path.probabilities))
