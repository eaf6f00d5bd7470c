"""Random walks on any matrix, by inverting the cumulative sums of its columns."""

from collections.abc import Callable

import numpy as np

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.progress import tracked

#: The columns that were visited are remembered, up to this many entries in all.
REMEMBERED_ENTRIES = 5_000_000


def random_walks(
    destinations: Callable[[int], tuple[Positions, Floats]],
    starts: Positions,
    steps: int,
    random: np.random.Generator,
) -> Positions:
    """A trajectory in each column. `destinations` gives the positive entries of a state's column."""
    path = np.empty((steps + 1, len(starts)), np.intp)
    path[0] = starts
    known: dict[int, tuple[Positions, Floats]] = {}
    held = 0
    for step in tracked(range(steps), "Simulating"):
        now, draws = path[step], random.random(len(starts))
        for source in set(now.tolist()):
            if source not in known:
                if held > REMEMBERED_ENTRIES:
                    known, held = {}, 0
                targets, probabilities = destinations(source)
                known[source] = targets, np.cumsum(probabilities) / probabilities.sum()
                held += len(targets)
            targets, cumulative = known[source]
            here = now == source
            path[step + 1, here] = targets[cumulative[:-1].searchsorted(draws[here], side="right")]
    return path
