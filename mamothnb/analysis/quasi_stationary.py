"""The quasi-stationary distribution: where a chain is, given that it has long escaped absorption.

With Q the transitions among the surviving states, it solves ``Q v = lam v`` for the largest lam. It is found
from ``Q + Q**2 + ...``, whose eigenvalue ``lam / (1 - lam)`` stands well clear of the others and gives both
lam and 1 - lam accurately.
"""

from typing import Any

import numpy as np
import pandas as pd

from mamothnb.analysis.hitting import target_mask
from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import Floats, Mask
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.errors import ConvergenceError, InputError
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.progress import progress
from mamothnb.solvers import eigenvalues as eigen
from mamothnb.solvers.accuracy import TOLERANCE, Estimate, relative_size
from mamothnb.solvers.method import METHODS, System, mask_of, solve_transient

SQUARE_UP_TO = 400


def quasi_stationary(chain: MarkovChain, absorbing: Any = None, *, method: str = "auto") -> pd.Series:
    """The long-run distribution among the runs that have not yet reached an `absorbing` state.

    By default these are a model's fixation states, or else the closed classes. They get probability 0.
    ``attrs["absorption_rate"]`` is the share of survivors lost in each step. Where the result depends on the
    start, all states are taken as equally likely. `method` is as in `stationary`.

    Examples
    --------
    >>> surviving = mm.quasi_stationary(mm.wright_fisher(10))
    >>> round(surviving.attrs["absorption_rate"], 6)  # 1 / (2N)
    0.05
    """
    require_chain(chain)
    one_of("method", method, METHODS)
    chain.matrix.require_products()
    support = chain.matrix.support
    if absorbing is not None:
        ends = target_mask(chain, absorbing, "absorbing")
    elif chain.model is None:
        ends = support.recurrent
    else:
        ends = mask_of(len(chain), chain.model.fixation_states())
        ends |= support.recurrent & ~support.leading_to(ends)
    if ends.all():
        raise InputError(
            "No state is left to survive in: each is absorbing or lies in a closed class. Name the states "
            "that end a run with absorbing=, or use mm.stationary."
        )
    if len(trapped := np.flatnonzero(~support.leading_to(ends))):
        raise InputError(
            f"The states {chain.space.describe(trapped)} never lead to an absorbing state, so runs stay "
            "there for ever. Add them to absorbing=, or use mm.stationary with start=."
        )
    key = "survivors", method, ends.tobytes()
    estimate, rate = cached(chain, key, lambda: survivors(chain.matrix, ~ends, method))
    series = estimate.series(chain, "quasi_stationary")
    series.attrs["absorption_rate"] = rate
    return series


def survivors(matrix: Matrix, inside: Mask, method: str = "auto") -> tuple[Estimate, float]:
    """The quasi-stationary distribution of the states `inside`, all of which can leave; and 1 - lam."""
    classes = matrix.support.classes[inside]
    if np.bincount(classes).max() == 1 and not matrix.diagonal()[inside].any():
        raise InputError(
            "No run survives for long: no state outside the absorbing ones can be visited twice. "
            "Use mm.evolve for the distribution after a given number of steps."
        )
    rate = 1.0

    def ask(system: System) -> Estimate:
        nonlocal rate
        vector = _dominant(matrix, inside, system)
        visits = system.visits(vector)
        rate = float(1 / visits.values.sum())
        onward = inside * matrix.forward(vector)
        residual = max(
            relative_size(rate * visits.values - vector, vector, 1),
            relative_size(onward - onward.sum() * vector, onward, 1),
        )
        if not residual <= TOLERANCE or not onward.any():
            raise ConvergenceError(
                "No quasi-stationary distribution was found: the survivors do not settle on one. "
                "Use mm.evolve for the distribution after a given number of steps."
            )
        noise = 0.0 if visits.method == "gth" else max(rate * visits.noise_level, residual * vector.max())
        return Estimate(vector, visits.method, residual, noise)

    return solve_transient(matrix, inside, ask, method), rate


def _dominant(matrix: Matrix, inside: Mask, system: System) -> Floats:
    count, exact = int(inside.sum()), False
    with progress("Finding the survivors' distribution") as advance:

        def later_visits(vector: Floats) -> Floats:
            nonlocal exact
            advance()
            spread = np.zeros(matrix.size)
            spread[inside] = vector
            visits = system.visits(inside * matrix.forward(spread))
            exact = visits.method == "gth"
            return visits.values[inside]

        vector = later_visits(np.full(count, 1 / count))
        if not vector.any():
            vector = np.ones(count)  # the caller's check refuses it
        elif count <= (SQUARE_UP_TO if exact else 10):
            vector = eigen.perron_vector(np.maximum(np.column_stack([*map(later_visits, np.eye(count))]), 0))
        else:
            scale = vector.sum()
            found = eigen.largest(lambda vector: later_visits(vector) / scale, vector / scale)
            vector = vector if found is None else np.abs(found[1][:, 0])
            # Steps that only add mend the tails, which Arnoldi's method leaves as noise.
            for _ in range(200 if exact else 0):
                before, vector = vector, later_visits(vector)
                vector /= vector.sum()
                if np.allclose(vector, before, 1e-12, 1e-100):
                    break
    values = np.zeros(matrix.size)
    values[inside] = vector / vector.sum()
    return values
