"""Which entries of a column stay (Reichel et al., section 4, steps 1 to 5).

Arrays here have a row for each column of the matrix.
"""

import numpy as np

from mamothnb.core.arrays import TIE, Floats, Positions

METHODS = ("threshold", "moments", "balanced")
#: The fewest entries that each method keeps. Short columns are cut deepest, and are cheap to keep.
FEWEST = {"threshold": 2, "moments": 64}
#: How far from the diagonal an entry is kept whatever its size.
PROTECTED = {"threshold": (-1, 0, 1), "moments": (0,), "balanced": (0,)}
#: 0.6 + 0.3 must count as reaching 0.9.
ROUNDING = 1e-14


def ranks_needed(running_sum: Floats, s: Floats) -> Positions:
    """For each s, how many of one column's ranked entries sum to it; one too many if all do not."""
    return running_sum.searchsorted(np.where(s < 1, s - ROUNDING, np.inf)) + 1


def lowest_kept(ranked: Floats, s: Floats, method: str) -> Floats:
    """``[column, s]``: the value from which entries are kept, ties included; 0 if all are."""
    ranks = np.array([ranks_needed(running_sum, s) for running_sum in np.cumsum(ranked, axis=1)])
    ranks = np.maximum(ranks, FEWEST[method])
    values = np.take_along_axis(ranked, np.minimum(ranks, ranked.shape[1]) - 1, axis=1)
    return np.where(ranks <= ranked.shape[1], (1 - TIE) * values, 0)


def ranked(values: Floats) -> Floats:
    """Each column's entries, falling."""
    return np.sort(values, axis=1)[:, ::-1]


def protected_rows(sources: Positions, size: int, method: str) -> Positions:
    """``[column, k]``: the distinct rows that stay because of their place."""
    return (sources[:, None] + np.unique(np.array(PROTECTED[method]) % size)) % size
