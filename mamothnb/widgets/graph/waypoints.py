"""The states that a network view uses until the user has selected some."""

import numpy as np

from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.types import State


def usual_start(chain: MarkovChain) -> State:
    """The middle of a model's states, or else the first state that can be left."""

    def compute() -> State:
        if chain.model is None:
            return _first_open(chain)
        places = chain.model.coordinates()
        return chain.space.label(((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin())

    return cached(chain, "usual start", compute)


def usual_goal(chain: MarkovChain) -> State:
    """The last state: in a model, the fixation of A."""
    return chain.space.label(len(chain) - 1)


def path_ends(chain: MarkovChain, source: State | None, target: State | None) -> tuple[State, State]:
    """The ends that are given; for a missing one, the first or the last state that will do."""
    source = _first_open(chain) if source is None else source
    if target is None:
        start = np.arange(len(chain)) == chain.space.position(source)
        others = np.flatnonzero(chain.matrix.support.reachable_from(start) & ~start)
        # A path towards the end that is further away in the order has more to show.
        ends = others[[-1, 0]] if len(others) else np.flatnonzero(start)
        target = chain.space.label(ends[np.abs(ends - start.argmax()).argmax()])
    return source, target


def _first_open(chain: MarkovChain) -> State:
    can_be_left = (at for at in range(min(len(chain), 100)) if np.delete(chain.matrix.column(at), at).any())
    return chain.space.label(next(can_be_left, 0))
