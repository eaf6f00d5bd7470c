"""Random runs of a chain."""

import numpy as np
import pandas as pd

from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain, require_chain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.runtime import costs
from mamothnb.core.states import SEVERAL
from mamothnb.core.types import Seed, Start


def simulate(
    chain: MarkovChain, start: Start, steps: int, *, runs: int = 1, seed: Seed = None
) -> pd.DataFrame:
    """Random runs of a chain. A genetic model is simulated at any size, without listing its states.

    Parameters
    ----------
    chain : MarkovChain
        Any chain.
    start : state or distribution
        Where each run begins.
    steps : int
        The length of each run.
    runs : int
        The number of independent runs.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same runs.

    Returns
    -------
    pandas.DataFrame
        The states, with the rows 0 to `steps` and a column for each run.

    See Also
    --------
    evolve : The exact distribution of all possible runs.

    Examples
    --------
    >>> mm.simulate(mm.MarkovChain([[0, 1], [1, 0]], ["day", "night"]), "day", 3)[0].tolist()
    ['day', 'night', 'day', 'night']
    """
    require_chain(chain)
    steps, runs = whole_number("steps", steps, 0), whole_number("runs", runs, 1)
    work, alternative = f"Simulating {runs:,} runs of {steps:,} steps", "Take fewer, or use mm.evolve."
    require_memory(60 * (steps + 1) * runs, work, alternative)
    require_time(steps * (costs.CALL + costs.SIMULATION_RUN * runs), work, alternative)
    try:
        random = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed must be a whole number from 0 up, a Generator or None, not {seed!r}."
        ) from None
    if isinstance(start, (*SEVERAL, dict)):
        starts = random.choice(len(chain), size=runs, p=start_distribution(chain, start))
    else:  # A single state is not made a distribution, which would list all states.
        starts = np.full(runs, chain.space.position(start))
    path = chain.matrix.walk(starts, steps, random)
    visited, which = np.unique(path.ravel(), return_inverse=True)
    labels = chain.space.labels(visited)
    values = np.fromiter(labels, dtype=object, count=len(labels))[which].reshape(path.shape)
    table = pd.DataFrame(values, pd.RangeIndex(steps + 1, name="step"), pd.RangeIndex(runs, name="run"))
    return table.infer_objects()
