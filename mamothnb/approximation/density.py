"""What sparsifying would keep, without doing it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.approximation.balanced.sampling import FEWEST_ENTRIES
from mamothnb.approximation.columns import Sparsifier
from mamothnb.approximation.sparsify import sparsify
from mamothnb.approximation.threshold import FEWEST, METHODS, lowest_kept, protected_rows, ranks_needed
from mamothnb.core.arguments import is_number, one_of, probability
from mamothnb.core.chain import MarkovChain, require_chain, require_same_states
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_time
from mamothnb.core.matrices.base import SMALLER
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.threads import single_threaded
from mamothnb.core.types import State

#: Sampled columns are ranked one at a time, which costs more than the estimate, so their number is capped.
FEWEST_SAMPLED, MOST_SAMPLED = 100, 1000
#: Why an entry stays, in the order in which the rules are tried.
RULES = ("mass", "minimum", "tie", "diagonal", "neighbor", "restored", "dropped")


def density_profile(chain: MarkovChain, s: Iterable[float], *, method: str = "threshold") -> pd.DataFrame:
    """The size that `sparsify` would give for each s, without making the sparse chains.

    The few entries that `sparsify` restores to keep the classes whole are not counted.

    Parameters
    ----------
    chain : MarkovChain
        The chain to approximate.
    s : float or list of floats
        The values to try. Each column is ranked once for all of them.
    method : {"threshold", "moments", "balanced"}
        As in `sparsify`. For "balanced" the figures are those that it aims at.

    Returns
    -------
    pandas.DataFrame
        The `entries`, `density` and `nbytes` for each s. For a large chain, and for "balanced", they are
        estimates, and ``attrs["sampled"]`` is True.

    See Also
    --------
    explain_column : What is kept of one column.

    Examples
    --------
    >>> mm.density_profile(mm.stoeckel_masson(20), [0.9, 0.99])["entries"].tolist()
    [8883, 16097]
    """
    require_chain(chain)
    given: Any = [s] if is_number(s) or not isinstance(s, Iterable) else s
    levels = np.array([probability("s", level) for level in given])
    if not len(levels):
        raise InputError("s is empty. Give one value or several, such as [0.9, 0.99].")
    size, method = len(chain), one_of("method", method, METHODS)
    sparsifier = Sparsifier(chain.matrix, levels.max(), "threshold" if method == "balanced" else method)
    seconds = sparsifier.seconds()
    affordable = max(int(size * costs.PROFILE_WAIT / seconds), FEWEST_SAMPLED)
    count = size if affordable >= size else min(affordable, MOST_SAMPLED)
    require_time(seconds * count / size, f"Ranking columns of {size:,} states", SMALLER)
    sparsifier = replace(sparsifier, matrix=chain.matrix.for_reading(count))
    entries, possible = np.zeros(len(levels)), 0
    with single_threaded():
        for tile in tracked(
            chain.matrix.locality.tiles() if count == size else list(sparsifier.sample(count)[:, None]),
            "Ranking",
        ):
            window, falling, lowest = sparsifier.cut(tile, levels)
            lowest = np.maximum(lowest, 5e-324)
            possible += int(np.count_nonzero(falling))
            for column, cuts in zip(falling, lowest, strict=True):
                entries += len(column) - column[::-1].searchsorted(cuts)
            protected = window.values[window.protected][:, None]
            entries += ((protected > 0) & (protected < lowest[window.protected[0]])).sum(axis=0)
    if method == "balanced":
        entries = np.maximum(entries, min(FEWEST_ENTRIES * count, possible))
    entries = np.rint(entries * size / count).astype(np.int64)
    index_bytes = np.where(entries < 2**31, 4, 8)
    table = pd.DataFrame(
        {
            "entries": entries,
            "density": entries / size**2,
            "nbytes": 8 * entries + index_bytes * (entries + size + 1),
        },
        index=pd.Index(levels, name="s"),
    )
    table.attrs["sampled"] = count < size or method == "balanced"
    return table


def explain_column(
    chain: MarkovChain,
    state: State,
    s: float = 0.99,
    *,
    method: str = "threshold",
    approximate: MarkovChain | None = None,
) -> pd.DataFrame:
    """The transitions from one state, and the rule by which `sparsify` keeps or drops each.

    Parameters
    ----------
    chain : MarkovChain
        The chain to approximate.
    state : state
        Where the transitions start.
    s : float
        As in `sparsify`.
    method : {"threshold", "moments", "balanced"}
        As in `sparsify`.
    approximate : MarkovChain, optional
        What `sparsify` made. With it, entries that were put back to keep the classes whole are "restored".
        "balanced" decides on all columns together, so it makes this chain if it is not given.

    Returns
    -------
    pandas.DataFrame
        The `rank`, falling `probability`, `running_sum` and `rule` of each. The rules are "mass" (needed to
        reach s), "minimum" (among the fewest kept), "tie", "diagonal", "neighbor" (of the diagonal) and
        "dropped". For "balanced" they are "flux", "diagonal" and "dropped".

    See Also
    --------
    density_profile : How much is kept of all columns.

    Examples
    --------
    >>> column = mm.explain_column(mm.stoeckel_masson(20), (0, 6, 14), 0.99)
    >>> int((column["rule"] != "dropped").sum())
    33
    """
    require_chain(chain)
    levels, method = np.array([probability("s", s)]), one_of("method", method, METHODS)
    source = chain.space.position(state)
    column = chain.matrix.column(source)
    rows = np.argsort(-column, kind="stable")[: np.count_nonzero(column)]
    falling, rank = column[rows], np.arange(1, len(rows) + 1)
    running_sum = np.cumsum(falling)
    stored = np.zeros(len(rows), bool)
    if approximate is None and method == "balanced":
        approximate = sparsify(chain, s, method=method)
    if approximate is not None:
        require_same_states(chain, approximate)
        stored = approximate.matrix.column(source)[rows] > 0
    if method == "balanced":
        reasons = {"diagonal": rows == source, "flux": stored}
    else:
        reasons = {
            "mass": rank <= ranks_needed(running_sum, levels),
            "minimum": rank <= FEWEST[method],
            "tie": falling >= lowest_kept(falling[None], levels, method)[0],
            "diagonal": rows == source,
            "neighbor": np.isin(rows, protected_rows(np.array([source]), len(chain), method)),
            "restored": stored,
        }
    # The first rule that applies is named.
    codes = np.select(list(reasons.values()), range(len(reasons)), len(reasons))
    rule = pd.Categorical.from_codes(codes, [*reasons, "dropped"])
    columns = {"rank": rank, "probability": falling, "running_sum": running_sum, "rule": rule}
    return pd.DataFrame(columns, index=chain.space.index[rows])
