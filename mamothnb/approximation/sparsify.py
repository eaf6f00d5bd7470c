"""A sparse chain in place of a dense one.

Reference: Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548, section 4.
"""

from typing import Any

import numpy as np

from mamothnb.approximation.columns import Sparsifier
from mamothnb.approximation.connectivity import entries_to_restore
from mamothnb.approximation.coordinates import checked_coordinates
from mamothnb.approximation.matrices import (
    StoredApproximation,
    VirtualApproximation,
    estimated_bytes,
    joined,
    stickiest_first,
)
from mamothnb.approximation.threshold import METHODS
from mamothnb.approximation.workers import pieces_from
from mamothnb.core.arguments import one_of, probability
from mamothnb.core.chain import MarkovChain, derive, require_chain
from mamothnb.core.limits import format_bytes, require_memory
from mamothnb.core.progress import progress, tracked
from mamothnb.core.threads import single_threaded
from mamothnb.parallel.executors import as_executor


def sparsify(
    chain: MarkovChain,
    s: float = 0.99,
    *,
    method: str = "threshold",
    coordinates: Any = None,
    store: bool = True,
    executor: Any = None,
) -> MarkovChain:
    """Keep, from each state, the most probable transitions that together have the probability `s`.

    The result has the original's states, model, classes and period. The dense matrix is never built.

    Parameters
    ----------
    chain : MarkovChain
    s : float
        Between 0 and 1; higher keeps more.
    method : {"threshold", "moments"}
        The published method rescales what it keeps. "moments" keeps at least 64 entries and reweights them
        so that the next state's mean and covariance stay as they were, which leaves far less bias.
    coordinates : array, dict, DataFrame or function of a state, optional
        Where each state lies, for "moments". Models supply their own.
    store : bool
        With False nothing is stored, and columns are cut again whenever they are needed.
    executor : concurrent.futures executor or Dask Client, optional
        Shares out the columns of a stored result.

    Examples
    --------
    >>> sparse = mm.sparsify(mm.stoeckel_masson(20), 0.99)
    >>> round(sparse.density, 3)
    0.302
    """
    require_chain(chain)
    s, method = probability("s", s), one_of("method", method, METHODS)
    executor = as_executor(executor)
    sparsifier = Sparsifier(
        chain.matrix, s, method, chain.model, checked_coordinates(chain, coordinates, method)
    )
    if not store:
        return derive(chain, VirtualApproximation(sparsifier), "sparsify", s=s, method=method, store=False)
    return derive(chain, _stored(sparsifier, executor), "sparsify", s=s, method=method)


def _stored(sparsifier: Sparsifier, executor: Any) -> StoredApproximation:
    matrix, sparsifier = sparsifier.matrix, sparsifier.for_pass()
    with single_threaded():
        size = estimated_bytes(sparsifier)
        require_memory(
            2 * size,
            f"The sparse matrix would take about {format_bytes(size)}, and building it",
            "Use a lower s, or store=False. mm.stationary solves a genotype model exactly with no matrix.",
        )
        tiles, pieces = stickiest_first(sparsifier.matrix), []
        with progress("Sparsifying", len(tiles)) as advance:
            for piece in pieces_from(executor, sparsifier, tiles):
                pieces.append(piece)
                advance()
        restored = entries_to_restore(sparsifier, lambda: iter(pieces))
        changed = np.diff(restored.indptr) > 0
        again = [tile[changed[tile]] for tile in tiles if changed[tile].any()]
        pieces += [sparsifier.piece(sources, restored) for sources in tracked(again, "Restoring entries")]
    return StoredApproximation(joined(pieces, matrix.size), matrix)
