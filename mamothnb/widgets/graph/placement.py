"""Where a network puts its states: as the user says, by their meaning in a model, or automatically."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError
from mamothnb.genetics.definetti import HEIGHT, isocurve
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.graph.layout import automatic_layout

Places = dict[Hashable, tuple[float, float]]


@dataclass(frozen=True)
class Placement:
    """An x and a y for each state."""

    x: Floats
    y: Floats
    #: What x and y mean, if they are shares of something.
    axes: tuple[str, str] | None
    #: If some states share a place, a number for each state's.
    spots: Integers | None


def some_positions(name: str, value: Any, chain: MarkovChain) -> Places | None:
    """Check for None, or an x and a y for each state: by label in a dict or table, or else in order."""
    if value is None:
        return None
    labelled = isinstance(value, Mapping | pd.DataFrame | pd.Series)
    try:
        by_label = dict(zip(value.index, value.to_numpy(), strict=True)) if hasattr(value, "iloc") else value
        points = np.array(list(by_label.values()) if labelled else value, dtype=float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError(f"{name} must give two finite numbers for each state, as in {{state: (x, y), ...}}.")
    if labelled:
        places = np.array([chain.space.position(state) for state in by_label])
        if len(missing := np.setdiff1d(np.arange(len(chain)), places)):
            raise InputError(f"{name} lacks {chain.space.describe(missing)}. Give an (x, y) for every state.")
        points = points[np.argsort(places)]
    if len(points) != len(chain):
        raise InputError(f"{name} has {len(points):,} points for {len(chain):,} states. Give one for each.")
    return {state: (x, y) for state, (x, y) in zip(chain.states.tolist(), points.tolist(), strict=True)}


def placement(chain: MarkovChain, positions: Places | None) -> Placement:
    """The user's positions, in the order of the states, or else the chain's own."""
    if positions is None:
        return cached(chain, "placement", lambda: _automatic(chain))

    def compute() -> tuple[Places, Placement]:
        # Holding the positions keeps their id from passing to others.
        return positions, _placed(*np.array(list(positions.values())).T)

    return recent(chain, "placement", id(positions), compute)[1]


def _automatic(chain: MarkovChain) -> Placement:
    if model := genotypes_of(chain):
        return _placed(
            model.allele_frequency(), model.heterozygosity(), ("allele frequency", "heterozygosity")
        )
    if chain.model is not None:  # It counts alleles.
        x, y = isocurve(0, len(chain))
        return _placed(x, y / HEIGHT, ("frequency of allele A", "expected heterozygosity"))
    return _placed(*automatic_layout(chain).round(12).T)


def _placed(x: Floats, y: Floats, axes: tuple[str, str] | None = None) -> Placement:
    spots, distinct = pd.factorize(np.round(x + 1j * y, 12) if axes else x + 1j * y)
    return Placement(x, y, axes, spots if len(distinct) < len(x) else None)
