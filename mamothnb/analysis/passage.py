"""When a chain first reaches its targets: the whole distribution, of which `hitting_time` is the mean.

With Q the transitions among the other states and r their probabilities of stepping to a target, a start x
first arrives at step t with the probability r' Q^(t - 1) x. This is a discrete phase-type distribution (Neuts
1981). It takes one product a step, and no stored matrix.

Neuts, M. F. (1981). Matrix-Geometric Solutions in Stochastic Models. Johns Hopkins University Press.
"""

import numpy as np
import pandas as pd

from mamothnb.analysis.hitting import goal_and_avoided
from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.limits import require_memory, require_time
from mamothnb.core.progress import tracked
from mamothnb.core.runtime import costs
from mamothnb.core.types import Start, States

#: Smaller probabilities are dropped, since arithmetic on subnormal numbers is many times slower.
UNDERFLOW = 1e-300


def passage_distribution(
    chain: MarkovChain, start: Start, targets: States, steps: int, *, avoid: States = ()
) -> pd.Series:
    """The probability of first reaching a target at exactly each step.

    Parameters
    ----------
    chain : MarkovChain
        Any chain.
    start : state, list of states or distribution
        Where the chain is at step 0. A start among the targets arrives at step 0.
    targets : state or list of states
        The states to reach.
    steps : int
        The last step to report.
    avoid : state or list of states, optional
        Runs that come to one of these first never arrive.

    Returns
    -------
    pandas.Series
        Over the steps 0 to `steps`. What its sum lacks of 1 arrives later or never, and ``1 - cumsum()`` is
        a survival curve. Where a large model's products are interpolated, values below the `noise_level` in
        its `attrs` mean nothing.

    See Also
    --------
    hitting_time : The mean of this distribution.
    hitting_time_sd : Its standard deviation.
    hitting_probability : Its sum over all steps.

    Examples
    --------
    >>> mm.passage_distribution(mm.wright_fisher(1), 1, [0, 2], 3).round(3).tolist()
    [0.0, 0.5, 0.25, 0.125]
    """
    goal, avoided = goal_and_avoided(chain, targets, avoid)
    arrived, steps = np.flatnonzero(goal), whole_number("steps", steps, 0)
    work, way_out = f"Taking {steps:,} steps on {len(chain):,} states", "Take fewer, or ask mm.hitting_time."
    require_memory(16 * steps, work, way_out)
    under_way, matrix = start_distribution(chain, start), chain.matrix.for_reading(steps)
    require_time(steps * (matrix.cost.product + costs.CALL), work, way_out)
    # Mass that can no longer arrive is dropped, so that it does not set the noise level of the rest.
    going_on = chain.matrix.support.leading_to(goal, stop=avoided) & ~goal & ~avoided
    probabilities, noise_level = np.zeros(steps + 1), 0.0
    probabilities[0] = under_way[arrived].sum()
    for step in tracked(range(1, steps + 1), "Stepping"):
        under_way = under_way * (going_on & (np.abs(under_way) > UNDERFLOW))
        if not under_way.any():
            break
        under_way = matrix.forward(under_way)
        probabilities[step] = max(under_way[arrived].sum(), 0)
        noise_level = max(noise_level, matrix.noise.level(under_way) * len(arrived))
    series = pd.Series(probabilities, pd.RangeIndex(steps + 1, name="step"), name="passage_distribution")
    series.attrs["noise_level"] = noise_level
    return series
