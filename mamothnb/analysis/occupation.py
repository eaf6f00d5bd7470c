"""How much time a chain spends in each state, for averaging over states in a chain of any kind."""

import numpy as np

from mamothnb.analysis.stationary import long_run
from mamothnb.core.arrays import Floats
from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.types import Start
from mamothnb.solvers.accuracy import Estimate
from mamothnb.solvers.method import solve_transient


def initial_or_uniform(chain: MarkovChain, start: Start) -> Floats:
    """The start as a distribution. Without one, all states are equally likely."""
    chain.matrix.require_products()
    return np.full(len(chain), 1 / len(chain)) if start is None else start_distribution(chain, start)


def long_run_from(chain: MarkovChain, start: Start = None) -> Estimate:
    """The long run, from all states alike if it depends on a start that is not given."""
    initial = initial_or_uniform(chain, start)
    return long_run(chain, initial if len(chain.matrix.support.closed_classes) > 1 else None)


def transient_visits(chain: MarkovChain, start: Start = None) -> Estimate:
    """The expected visits to each transient state; 0 in the others."""
    initial, support = initial_or_uniform(chain, start), chain.matrix.support
    visited = support.reachable_from(initial > 0) & ~support.recurrent
    return solve_transient(chain.matrix, visited, lambda system: system.visits(initial * visited))


def typical_weights(chain: MarkovChain) -> Floats:
    """The long run and, with as much weight in all, the visits to any transient states on the way."""
    parts = [np.maximum(each(chain).values, 0) for each in (long_run_from, transient_visits)]
    return np.mean([part / part.sum() for part in parts if part.any()], axis=0)
