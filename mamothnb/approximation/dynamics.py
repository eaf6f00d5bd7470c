"""The measures of bias that no method gets for free: times, and the probability of a rare set."""

import math
from collections.abc import Callable

import numpy as np

from mamothnb.analysis.hitting import hitting_time, target_mask
from mamothnb.analysis.occupation import long_run_from
from mamothnb.analysis.timescales import relaxation_time
from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import ConvergenceError, InputError, TooLargeError
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.core.types import Start, States
from mamothnb.solvers.accuracy import is_resolved
from mamothnb.solvers.method import mask_of

#: The default rare set is the least probable states that together have at most this probability.
RARE = 1e-6


class Dynamics:
    """Compares two chains. `member_of` gives the approximate chain's state for each of the exact one's."""

    def __init__(
        self, exact: MarkovChain, approximate: MarkovChain, member_of: Integers, start: Start
    ) -> None:
        self.exact, self.approximate, self.member_of, self.start = exact, approximate, member_of, start
        self.limit = long_run_from(exact, start)
        self.notes: list[str] = []

    def gathered(self, values: Floats) -> Floats:
        """Values of the exact chain's states, summed for the approximate one's."""
        return np.bincount(self.member_of, values, len(self.approximate))

    def rare_set(self, rare: States, found: Floats) -> dict[str, float]:
        """The long-run probability of a rare set, given the approximate long run."""
        states = self._rarest() if rare is None else self._chosen(rare, "rare")
        right = self.gathered(self.limit.values)[states].sum()
        if rare is None and states.any():
            self.notes.append(
                f"The rare set is the least probable {_count(states)}; choose another with rare=."
            )
        if not (right and is_resolved(right, self.limit.noise_level * states.sum() ** 0.5)):
            return _figures("rare", math.nan, math.nan)
        return _figures("rare", right, found[states].sum())

    def relaxation(self) -> dict[str, float]:
        """The relaxation time."""
        return self._measured(
            "relaxation",
            *(lambda chain=chain: relaxation_time(chain) for chain in (self.exact, self.approximate)),
        )

    def hitting(self, targets: States) -> dict[str, float]:
        """The mean time from the start to the targets."""
        goal = self._default_targets() if targets is None else self._chosen(targets, "targets")
        outside = ~goal[self.member_of]
        if goal.all() or not goal.any():
            return _figures("hitting", math.nan, math.nan)
        if self.start is None:
            initial = outside * np.maximum(self.limit.values, 0)
            source = "the long run outside them" if initial.any() else "all other states alike"
            initial = initial if initial.any() else outside * 1.0
            self.notes.append(f"The time to reach the targets is from {source}; choose with start=.")
        else:
            initial = start_distribution(self.exact, self.start)
        initial = initial / initial.sum()
        return self._measured(
            "hitting",
            lambda: _mean_time(self.exact, ~outside, initial),
            lambda: _mean_time(self.approximate, goal, self.gathered(initial)),
        )

    def _default_targets(self) -> Mask:
        exact, support = self.exact, self.exact.matrix.support
        if exact.model is not None:
            ends, words = mask_of(len(exact), exact.model.fixation_states()), "fixation states"
        else:
            ends, words = support.recurrent, "closed classes"
        goal = self.gathered(~ends * 1.0) == 0
        if goal.all() or not goal.any():
            goal = self._rarest()
            words = f"least probable {_count(goal)}"
        self.notes.append(f"The targets are the {words}; choose others with targets=.")
        return goal

    def _rarest(self) -> Mask:
        """Those that make up `RARE`, and at least one; none if the long run is in absorbing states."""
        support, limit = self.exact.matrix.support, self.gathered(np.maximum(self.limit.values, 0))
        if len(support.absorbing) == support.recurrent.sum():
            return np.zeros(len(limit), bool)
        visited = self.gathered(support.recurrent * 1.0) > 0
        ranked = np.sort(limit[visited])
        last = max(int(np.searchsorted(np.cumsum(ranked), RARE)) - 1, 0)
        return visited & (limit <= ranked[last] * (1 + 1e-9))

    def _chosen(self, states: States, name: str) -> Mask:
        chosen = target_mask(self.exact, states, name)
        groups = self.gathered(chosen * 1.0) > 0
        if (groups[self.member_of] != chosen).any():
            raise InputError(f"{name} splits a group, which the lumped chain cannot do. Give whole groups.")
        return groups

    def _measured(
        self, name: str, right: Callable[[], float], found: Callable[[], float]
    ) -> dict[str, float]:
        """One measure that cannot be had is no reason to withhold the others."""
        values = [math.nan, math.nan]
        with collecting_warnings() as messages:
            try:
                values[0] = right()
                values[1] = found()
            except (ConvergenceError, TooLargeError) as refusal:
                messages.append(str(refusal))
        self.notes += [f"On the {name} time: {message}" for message in messages[:1]]
        return _figures(name, *values)


def _mean_time(chain: MarkovChain, goal: Mask, initial: Floats) -> float:
    targets = chain.space.labels(np.flatnonzero(goal))
    times = cached(chain, ("hitting times", goal.tobytes()), lambda: hitting_time(chain, targets).to_numpy())
    return float(times[initial > 0] @ initial[initial > 0])


def _count(states: Mask) -> str:
    return "state" if states.sum() == 1 else f"{states.sum():,} states"


def _figures(name: str, right: float, found: float) -> dict[str, float]:
    error = abs(found / right - 1) if 0 < right < math.inf else math.nan
    return {f"{name}_exact": float(right), f"{name}_approximate": float(found), f"{name}_error": float(error)}
