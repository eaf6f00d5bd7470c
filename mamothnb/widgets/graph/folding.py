"""A large network folded into its metastable sets, of which one may be unfolded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mamothnb.analysis.occupation import typical_weights
from mamothnb.approximation.lumping import lump
from mamothnb.core.arrays import Floats, Integers, Positions
from mamothnb.core.chain import MarkovChain, assemble, cached
from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError
from mamothnb.core.matrices.stored import DenseMatrix
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.states import LabelledStates
from mamothnb.core.types import State
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent, require_picture
from mamothnb.widgets.budget.running_time import estimated_seconds
from mamothnb.widgets.graph.layout import SPRING_STATES, automatic_layout, circle
from mamothnb.widgets.graph.placement import Places
from mamothnb.widgets.sets import set_of_each

#: The most states of a set that is unfolded, since the chain that is drawn is stored whole.
UNFOLDED_STATES = 2500
#: An unfolded set's states reach this far from the middle, and the other sets lie at a distance of 1.
UNFOLDED_REACH = 0.62


@dataclass(frozen=True)
class FoldedSet:
    """The label of a node that stands for a whole set."""

    number: int
    size: int

    def __str__(self) -> str:
        return f"set {self.number}"


@dataclass(frozen=True)
class Fold:
    """The small chain among the nodes that are drawn."""

    whole: MarkovChain
    chain: MarkovChain
    #: For each state of the whole chain, the position of its node.
    node_of: Integers
    #: The positions of the nodes that are sets.
    sets: Positions
    places: Places

    def node(self, state: State | None) -> State | None:
        """The label of the node that holds this state."""
        return (
            None if state is None else self.chain.space.label(self.node_of[self.whole.space.position(state)])
        )

    def gathered(self, values: Floats, *, adding: bool) -> Floats:
        """Each node's sum of its states' values, or their mean by the time spent in each. NaN is left out."""
        known = ~np.isnan(values)
        weights = known * (1.0 if adding else _weights(self.whole))
        totals = np.bincount(self.node_of, weights)
        sums = np.bincount(self.node_of, weights * np.where(known, values, 0))
        return np.where(totals > 0, sums if adding else sums / np.where(totals > 0, totals, 1), np.nan)


def _weights(chain: MarkovChain) -> Floats:
    # The floor lets the states of a set that is never visited count alike.
    return cached(chain, "typical weights", lambda: np.maximum(typical_weights(chain), 1e-200))


def _may_fold(settings: Snapshot) -> bool:
    """Whether folding was asked for, or was left open while nothing calls for single states."""
    if settings.folded is not None:
        return bool(settings.folded)
    is_plain = settings.chain.model is None and settings.positions is None and settings.edges is None
    return is_plain and len(settings.chain) > SPRING_STATES


def fold_of(settings: Snapshot) -> Fold | None:
    """The fold that a network's settings call for, if any."""
    chain, unfolded = settings.chain, settings.unfolded
    require_picture(chain)
    if not _may_fold(settings) or (
        settings.folded is None and settings.sets is None and not _has_sets(chain)
    ):
        return None
    set_of = set_of_each(chain, settings.sets)
    if unfolded is not None and unfolded not in set_of:
        raise InputError(f"unfolded={unfolded} is not among the sets 0 to {set_of.max()}. Give one, or None.")
    return recent(chain, "fold", (settings.sets, unfolded), lambda: _fold(chain, set_of, unfolded), kept=3)


def _has_sets(chain: MarkovChain) -> bool:
    """Whether the chain plainly moves among a few sets, and they are quickly found."""
    if estimated_seconds(chain, "stationary") > costs.UNASKED_FOLD_WAIT:
        return False

    def find() -> bool:
        try:
            with collecting_warnings() as doubts:
                several = len(chain.matrix.support.closed_classes) == 1 and set_of_each(chain, None).any()
        except (ConvergenceError, InputError):
            return False
        return bool(several and not doubts)

    try:
        return cached(chain, "has sets", find)
    except TooLargeError:
        return False


def _fold(whole: MarkovChain, set_of: Integers, unfolded: int | None) -> Fold:
    sizes, members = np.bincount(set_of), np.flatnonzero(set_of == unfolded)
    if len(members) > UNFOLDED_STATES:
        raise TooLargeError(
            f"Set {unfolded} has {len(members):,} states, and at most {UNFOLDED_STATES:,} can be unfolded. "
            "Ask for more sets, or see all states with folded=False."
        )
    # A set's group is its number, and those of the unfolded states come after all sets.
    groups = set_of.copy()
    groups[members] = len(sizes) + members
    lumped = lump(whole, pd.Series(groups, whole.states))
    node_of, kinds = pd.factorize(groups)
    is_set = kinds < len(sizes)
    labels = [
        FoldedSet(kind, int(sizes[kind])) if kind < len(sizes) else whole.space.label(kind - len(sizes))
        for kind in kinds.tolist()
    ]
    points = circle(len(sizes))[np.where(is_set, kinds, 0)]
    if len(members):
        points[~is_set] = _inner_layout(lumped, np.flatnonzero(~is_set))
    places = dict(zip(labels, map(tuple, points.tolist()), strict=True))
    return Fold(
        whole, assemble(lumped.matrix, LabelledStates(labels)), node_of, np.flatnonzero(is_set), places
    )


def _inner_layout(chain: MarkovChain, members: Positions) -> Floats:
    """Places for these states by the traffic among them alone, within the ring of the sets."""
    array = chain.matrix.block(members, members)
    array[np.diag_indices(len(members))] += np.maximum(1 - array.sum(axis=0), 0)
    points = automatic_layout(assemble(DenseMatrix(array), LabelledStates(range(len(members)))))
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    reach = np.abs(points).max(axis=0)
    return UNFOLDED_REACH * points / np.where(reach > 0, reach, 1)
