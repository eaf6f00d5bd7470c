"""How a state's share of the long run answers to a change in each transition.

A change dM of the matrix whose columns sum to 0 changes the share v[k] by (Schweitzer 1968)

    dv[k] = sum over i and j of z[i] dM[i, j] v[j],

where z[i] is the number of extra visits to k that a start in i brings. Up to a constant, z[i] is the expected
number of visits to k before some fixed state is reached, less v[k] times the time that this takes. The
commonest state serves, because it keeps both terms small.

An entry can grow only if others from the same state give way (Caswell 2019, chapter 11). If they do so in
proportion, the derivative is v[j] (z[i] - y), where y is the mean of z over the other destinations of j. If
staying gives way, y is z[j].

Caswell, H. (2019). Sensitivity Analysis: Matrix Methods in Demography and Ecology. Springer.
Schweitzer, P. J. (1968). Perturbation theory and finite Markov chains. Journal of Applied Probability 5,
401-413.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from mamothnb.analysis.stationary import long_run
from mamothnb.core.arguments import one_of
from mamothnb.core.arrays import BLOCK_ENTRIES, Floats, Positions
from mamothnb.core.chain import MarkovChain, cached, require_chain
from mamothnb.core.errors import GuessWarning, InputError, PrecisionWarning, warn
from mamothnb.core.limits import fits, require_memory, require_time
from mamothnb.core.progress import tracked
from mamothnb.core.types import State, States
from mamothnb.solvers.accuracy import RESOLVED, TOLERANCE, Estimate
from mamothnb.solvers.method import System, mask_of, solve_transient

#: A chain with more states than the first number gets a table of the second number of states each way.
MOST_STATES, EXCERPT = 12_000, 1000
#: One minus an entry above this has lost digits, so the other entries are summed instead.
NEARLY_CERTAIN = 0.99
#: The relative error of a solve by elimination.
ROUND_OFF = 1e-15


def sensitivity(
    chain: MarkovChain,
    state: State,
    *,
    compensation: Literal["proportional", "stay"] = "proportional",
    elasticity: bool = False,
    sources: States | None = None,
    targets: States | None = None,
) -> pd.DataFrame:
    """How much a state's share of the long run changes with each transition probability.

    A state's probabilities sum to 1, so when one grows the others compensate: by default they all shrink in
    proportion to their size.

    Parameters
    ----------
    chain : MarkovChain
        A chain with one closed class.
    state : state
        The state whose share is in question.
    compensation : {"proportional", "stay"}
        What gives way: all other transitions from the same state, or only the probability of staying.
    elasticity : bool
        Give the relative change of the share for a relative change of the probability. A transition that
        never happens then has 0, where otherwise it has the effect of opening it.
    sources, targets : state or list of states, optional
        The part of the table that is wanted. Of a chain with over 12,000 states, the default is the 1,000
        states each way that matter most, with a warning.

    Returns
    -------
    pandas.DataFrame
        The derivatives, laid out like `MarkovChain.to_pandas`: a row for each state "to" and a column for
        each state "from". It is NaN where nothing can give way, as for a probability of 1.

    Raises
    ------
    InputError
        If the chain has several closed classes, so that it has no single long run.

    See Also
    --------
    stationary : The shares themselves.

    References
    ----------
    Caswell, H. (2019). Sensitivity Analysis: Matrix Methods in Demography and Ecology. Springer.

    Examples
    --------
    >>> weather = mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"])
    >>> mm.sensitivity(weather, "wet").round(3)
    from    dry    wet
    to...
    dry  -1.389 -0.278
    wet   1.389  0.278
    """
    require_chain(chain)
    rows, columns = (None if part is None else chain.space.positions(part) for part in (targets, sources))
    derivatives = Sensitivity(chain, state, compensation=compensation, elasticity=elasticity)
    everything, size = np.arange(len(chain)), len(chain)
    if rows is None and columns is None and not elasticity and (size > MOST_STATES or not fits(9 * size**2)):
        rows, columns = derivatives.most_influential(EXCERPT)
        warn(
            f"The whole table of {size:,} states is too large, so this is its part for the {len(columns):,} "
            "sources and targets with the strongest effects. Pass sources= and targets= for another part.",
            GuessWarning,
        )
    rows, columns = (everything if part is None else part for part in (rows, columns))
    work, way_out = f"A table of {len(rows):,} by {len(columns):,} transitions", "Pass sources= or targets=."
    require_memory(9 * len(rows) * len(columns), work, way_out)
    require_time(chain.matrix.cost.entry * len(rows) * len(columns), work, way_out)
    values, lost = np.empty((len(rows), len(columns)), order="F"), 0
    width = max(BLOCK_ENTRIES // max(len(rows), 1), 1)
    for start in tracked(range(0, len(columns), width), "Differentiating"):
        values[:, start : start + width], count = derivatives.checked_block(
            rows, columns[start : start + width]
        )
        lost += count
    if lost:
        warn(f"{lost:,} derivatives are differences too fine to resolve, and are NaN.", PrecisionWarning)
    labels = chain.states.to_flat_index()
    table = pd.DataFrame(values, labels[rows].rename("to"), labels[columns].rename("from"), copy=False)
    table.attrs.update(state=state, compensation=compensation, elasticity=elasticity)
    return table


class Sensitivity:
    """The table of `sensitivity`, of which any part can be had after two solves."""

    def __init__(
        self,
        chain: MarkovChain,
        state: State,
        *,
        compensation: str = "proportional",
        elasticity: bool = False,
    ) -> None:
        self.matrix, self.elasticity = chain.matrix, elasticity
        self.by_staying = one_of("compensation", compensation, ("proportional", "stay")) == "stay"
        position = chain.space.position(state)
        chain.matrix.require_products()
        if len(classes := chain.matrix.support.closed_classes) > 1:
            raise InputError(
                f"This chain has {len(classes):,} closed classes (with the states "
                f"{chain.space.describe(np.array([part[0] for part in classes]))}), so its long run depends "
                "on the start, and jumps when a transition joins them. Ask about a chain with one."
            )
        long_term = long_run(chain)
        self.shares, self.share = long_term.values, float(long_term.values[position])
        if elasticity and self.share <= RESOLVED * long_term.noise_level:
            raise InputError(
                f"The long-run share of {state!r} is 0, or too small to resolve, so it has no relative "
                "change. Leave out elasticity=True."
            )
        solved = cached(chain, ("extra visits", position), lambda: self._extra_visits(position))
        self.extra, self.error = solved.values, solved.noise_level + ROUND_OFF * np.abs(solved.values)
        self.next_extra = self.matrix.backward(self.extra)
        #: Errors below this are nothing beside the table's larger entries.
        self.negligible = TOLERANCE * (1 if elasticity else np.ptp(self.extra) * self.shares.max())

    def _extra_visits(self, position: int) -> Estimate:
        inside = ~mask_of(self.matrix.size, [self.shares.argmax()])

        def ask(system: System) -> Estimate:
            times = system.expectations(inside.astype(float))
            extra, noise_level = -self.share * times.values, self.share * times.noise_level
            if inside[position]:
                visits = system.expectations(mask_of(len(inside), [position]).astype(float))
                extra, noise_level = extra + visits.values, noise_level + visits.noise_level
            return replace(times, values=extra, noise_level=noise_level)

        return solve_transient(self.matrix, inside, ask)

    def most_influential(self, count: int) -> tuple[Positions, Positions]:
        """So many targets that best raise or lower the share, and so many sources that can do most."""
        instead = self.extra if self.by_staying else self.next_extra
        reach = self.shares * np.maximum(self.extra.max() - instead, instead - self.extra.min())
        order = np.argsort(self.extra)
        return np.union1d(order[: count // 2], order[-count // 2 :]), np.sort(np.argsort(reach)[-count:])

    def block(self, targets: Positions | None, sources: Positions) -> Floats:
        """The derivatives for the transitions to `targets` (None for all) from `sources`."""
        return self.checked_block(np.arange(self.matrix.size) if targets is None else targets, sources)[0]

    def checked_block(self, targets: Positions, sources: Positions) -> tuple[Floats, int]:
        """`block`, and the number of its entries that are NaN because they cannot be resolved."""
        entries = self.matrix.block(targets, sources)
        if self.by_staying:
            gain = self.extra[targets, None] - self.extra[sources]
            gain[targets[:, None] == sources] = np.nan
        else:
            gain = self.extra[targets, None] - self.next_extra[sources]
            gain /= 1 - np.minimum(entries, NEARLY_CERTAIN)
            for row, column in np.argwhere(entries > NEARLY_CERTAIN):
                gain[row, column] = self._gain_over_others(targets[row], sources[column])
        scale = self.shares[sources] * (entries / self.share if self.elasticity else 1)
        error = self.error[targets, None] + self.error[sources]
        lost = (np.abs(gain) < RESOLVED * error) & (scale * error > self.negligible)
        return np.where(lost, np.nan, scale * gain + 0.0), int(lost.sum())

    def _gain_over_others(self, target: int, source: int) -> float:
        others, probabilities = self.matrix.destinations(source)
        weights = probabilities * (others != target)
        return (
            weights @ (self.extra[target] - self.extra[others]) / weights.sum() if weights.any() else np.nan
        )
