"""The reactive flux as a few arrows."""

import numpy as np

from mamothnb.analysis.routes.pathways import dominant_pathways
from mamothnb.analysis.routes.reactive_flux import MOST_EDGES, ReactiveFlux, reactive_flux
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain
from mamothnb.core.matrices.base import Edges
from mamothnb.core.types import State
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.render import arrows
from mamothnb.widgets.render.colors import INK, PAPER
from mamothnb.widgets.render.viewport import Figure, Viewport

#: The most pathways that are drawn.
PATHWAYS = 12
#: The plot's height holds about this many arrows.
ARROWS_DOWN = 13
#: An arrow that would carry less than this share of the strongest one's flux is left out.
FAINTEST = 0.04
#: Arrows with at least this share of the strongest one's flux get this width.
WIDTHS = {0.5: 2.8, 0.2: 1.8, 0.0: 1.1}


def flux_between(chain: MarkovChain, ends: tuple[State, ...]) -> ReactiveFlux:
    """The flux from one state to another, which colours and arrows share."""
    return recent(chain, "flux", ends, lambda: reactive_flux(chain, [ends[0]], [ends[1]]))


def pathways_between(chain: MarkovChain, ends: tuple[State, ...]) -> Edges:
    """The strongest routes of that flux. Each edge has its share of all passages."""

    def compute() -> Edges:
        flux, (source, target) = flux_between(chain, ends), map(chain.space.position, ends)
        routes = dominant_pathways(flux.strongest(MOST_EDGES), source, target, PATHWAYS)
        return routes._replace(probabilities=routes.probabilities / flux.rate)

    return recent(chain, "pathways", ends, compute)


def current_arrows(places: Floats, currents: Floats, view: Viewport) -> list[Figure]:
    """An arrow for the summed current of each square of the plot. Both are pixels, as complex numbers."""
    side = max(view.height / ARROWS_DOWN, 18)
    squares = np.unique(np.round(places / side), return_inverse=True)[1]

    def summed(values: Floats) -> Floats:
        return np.bincount(squares, values.real) + 1j * np.bincount(squares, values.imag)

    totals = summed(currents)
    shares = np.abs(totals) / (np.abs(totals).max(initial=0) or 1)
    kept = shares >= FAINTEST
    centres = summed(places * np.abs(currents))[kept] / summed(np.abs(currents))[kept]
    halves = totals[kept] / np.abs(totals[kept]) * side * (0.2 + 0.3 * np.sqrt(shares[kept]))
    return weighted_arrows(centres - halves, centres + halves, shares[kept], radius=0, bend=0)


def weighted_arrows(starts: Floats, ends: Floats, shares: Floats, radius: float, bend: float) -> list[Figure]:
    """Arrows that are the wider the larger their share, with a rim that sets them off from any colour."""
    rims = arrows.drawn([arrows.between(starts, ends, radius, 7, bend)], PAPER, 4.5, 0.6, heads=False)
    layers, upper = rims[:1], np.inf
    for least, width in WIDTHS.items():
        part, upper = (shares >= least) & (shares < upper), least
        layers += arrows.drawn(
            [arrows.between(starts[part], ends[part], radius, 4 + 2 * width, bend)], INK, width
        )
    return layers
