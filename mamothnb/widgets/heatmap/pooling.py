"""Shrinking a part of the matrix to a picture's size, keeping the largest entry of each cell."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.widgets.budget.running_time import estimated_seconds

#: Targets and sources looked at in each cell of a sampled picture.
SAMPLES = 4


class Pooled(NamedTuple):
    """Natural logarithms of the largest entries, with a row for each run of targets."""

    logs: Floats
    #: Whether some entries were not looked at.
    sampled: bool


def pool(chain: MarkovChain, targets: Positions, sources: Positions, down: int, across: int) -> Pooled:
    """Pool cells of `down` consecutive targets by `across` consecutive sources; the last may be smaller."""
    matrix = chain.matrix
    if matrix.csc is not None:
        return Pooled(_pool_sparse(matrix.csc, targets, sources, down, across), False)
    by_column = matrix.cost.whole_columns
    seconds = matrix.cost.entry * len(sources) * (matrix.size if by_column else len(targets))
    if matrix.nbytes or seconds <= costs.EXACT_PICTURE_WAIT:
        return Pooled(_pool_all(matrix, targets, sources, down, across), False)
    rows, columns = (down, 1) if by_column else (min(down, SAMPLES), min(across, SAMPLES))
    logs = _pool_all(matrix, sample(targets, down, rows), sample(sources, across, columns), rows, columns)
    sampled = rows * columns < down * across
    if sampled and estimated_seconds(chain, "most_probable_neighbors") < costs.PEAKS_WAIT:
        logs = np.maximum(logs, _pool_peaks(chain, targets, sources, down, across))
    return Pooled(logs, sampled)


def _pool_peaks(chain: MarkovChain, targets: Positions, sources: Positions, down: int, across: int) -> Floats:
    """Only the largest entry of each column, which a sample would mostly miss."""
    peaks = cached(chain, "modes", chain.matrix.modes)
    row_of, column_of = np.full((2, len(chain)), -1, np.int32)
    row_of[targets], column_of[sources] = np.arange(len(targets)) // down, np.arange(len(sources)) // across
    rows, columns = row_of[peaks.targets], column_of[peaks.sources]
    inside = (rows >= 0) & (columns >= 0)
    largest = np.zeros((row_of.max() + 1, column_of.max() + 1))
    np.maximum.at(largest.ravel(), (rows * largest.shape[1] + columns)[inside], peaks.probabilities[inside])
    with np.errstate(divide="ignore"):
        return np.log(largest)


def sample(positions: Positions, run: int, kept: int) -> Positions:
    """So many of each run. Even steps would fall in with the matrix's patterns and draw false ones."""
    if kept == run:
        return positions
    starts = np.arange(0, len(positions), run)[:, None]
    shares = (np.arange(kept) + np.random.default_rng(0).random((len(starts), kept))) / kept
    places = starts + (shares * np.minimum(run, len(positions) - starts)).astype(np.intp)
    # The ends often hold the absorbing states.
    places[0, 0], places[-1, -1] = 0, len(positions) - 1
    return positions[places.ravel()]


def _pool_all(matrix: Matrix, targets: Positions, sources: Positions, down: int, across: int) -> Floats:
    rows = np.arange(0, len(targets), down)
    width = max(BLOCK_ENTRIES // (len(targets) * across), 1) * across
    # Logarithms cost more than the rest, and only a model knows more than the entries themselves tell.
    read = matrix.block if matrix.nbytes else matrix.log_block
    parts = []
    for start in tracked(range(0, len(sources), width), "Reading the matrix"):
        block = read(targets, sources[start : start + width]).T
        narrow = np.stack([block[at : at + across].max(axis=0) for at in range(0, len(block), across)])
        parts.append(np.maximum.reduceat(narrow, rows, axis=1))
    largest = np.vstack(parts).T
    with np.errstate(divide="ignore"):
        return np.log(largest) if matrix.nbytes else largest


def _pool_sparse(
    array: sparse.csc_array, targets: Positions, sources: Positions, down: int, across: int
) -> Floats:
    # Targets outside the picture go to a spare row.
    rows = -(-len(targets) // down)
    row_of = np.full(array.shape[0], rows)
    row_of[targets] = np.arange(len(targets)) // down
    largest = np.zeros((-(-len(sources) // across), rows + 1))
    bounds, width = array.indptr, 64 * across
    for start in tracked(range(0, len(sources), width), "Reading the matrix"):
        part = sources[start : start + width]
        columns = array[:, part]
        firsts = (start + np.arange(len(part))) // across * (rows + 1)
        cells = np.repeat(firsts, bounds[part + 1] - bounds[part]) + row_of[columns.indices]
        np.maximum.at(largest.ravel(), cells, columns.data)
    with np.errstate(divide="ignore"):
        return np.log(largest[:, :rows].T)
