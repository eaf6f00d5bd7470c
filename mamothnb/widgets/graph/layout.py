"""Places for the states of any chain, which bring those with much traffic between them together.

Middling chains are laid out by springs, after Kamada and Kawai (1989), An algorithm for drawing general
undirected graphs, Information Processing Letters 31. Large ones lie along their two slowest modes.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from mamothnb.analysis.spectral.spectral_order import spectral_order, traffic_modes
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import ConvergenceError, TooLargeError

#: Up to these numbers of states, they lie on a circle and are laid out by springs.
CIRCLE_STATES, SPRING_STATES = 12, 300
#: Rarer steps are no longer than one of this probability, or they would squeeze the rest into dots.
RAREST_STEP = 1e-3


def automatic_layout(chain: MarkovChain) -> Floats:
    """An x and a y for each state, always the same for the same chain."""
    size = len(chain)
    if size <= CIRCLE_STATES:
        return circle(size)
    if size <= SPRING_STATES:
        return _springs(chain.matrix.dense())
    try:
        # The vectors themselves crowd most states on a few spots, and so their ranks are used.
        return np.argsort(np.argsort(traffic_modes(chain), axis=0, kind="stable"), axis=0) / size
    except (ConvergenceError, TooLargeError):
        return _rows(chain)


def _rows(chain: MarkovChain) -> Floats:
    """Back and forth in rows, so that neighbours in the spectral order, or else the given one, stay so."""
    try:
        order = spectral_order(chain)
    except (ConvergenceError, TooLargeError):
        order = np.arange(len(chain))
    side = int(np.ceil(len(chain) ** 0.5))
    row, place = np.divmod(np.argsort(order), side)
    return np.c_[np.where(row % 2, side - 1 - place, place), -row].astype(float)


def circle(count: int) -> Floats:
    """So many places, clockwise from the top of the unit circle. A single one lies in its middle."""
    angles = 2 * np.pi * (np.arange(count) - 0.5 * (count % 2 == 0)) / count
    return np.c_[np.sin(angles), np.cos(angles)] * (count > 1)


def _springs(array: Floats) -> Floats:
    """A step is the longer the less probable it is."""
    import networkx as nx

    size, traffic = len(array), np.maximum(array, array.T)
    lengths = np.where(traffic > 0, 1 - np.log10(np.maximum(traffic, RAREST_STEP)), 0)
    distances = csgraph.shortest_path(sparse.csr_array(lengths))
    apart = np.isinf(distances)
    distances[apart] = 1.2 * distances[~apart].max() + 1
    known = {node: dict(enumerate(distances[node])) for node in range(size)}
    # Classical scaling gives a start that is free of the twists in which springs get stuck.
    squares = distances**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = linalg.eigh(-centred / 2, subset_by_index=[size - 2, size - 1])
    start = (vectors * np.sqrt(np.abs(values)))[:, ::-1] + np.random.default_rng(0).normal(0, 0.1, (size, 2))
    places = nx.kamada_kawai_layout(nx.empty_graph(size), dist=known, pos=dict(enumerate(start)))
    return np.array([places[node] for node in range(size)])
