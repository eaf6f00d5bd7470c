"""The questions of a `Forecast`, each put to the compute package once and only if it can be afforded."""

from collections.abc import Callable, Hashable
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from mamothnb.analysis import time_course
from mamothnb.analysis.quasi_stationary import quasi_stationary
from mamothnb.analysis.stationary import stationary
from mamothnb.analysis.time_course import Arrival, Classes, Course
from mamothnb.core.arguments import is_number
from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import ConvergenceError, InputError, PrecisionWarning, TooLargeError, warn
from mamothnb.core.matrices.base import Matrix
from mamothnb.core.runtime import costs
from mamothnb.core.runtime.lazy import lazy
from mamothnb.core.runtime.notices import collecting_warnings
from mamothnb.genetics.fis import fis_distribution
from mamothnb.genetics.fis_bins import binned, fis_classes
from mamothnb.genetics.forecast import allele_frequencies, frequency_classes, middle_state
from mamothnb.genetics.model import genotypes_of
from mamothnb.inference.uncertainty import uncertainty
from mamothnb.solvers.method import solve_seconds
from mamothnb.solvers.propagation import propagation_seconds
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent, require_picture
from mamothnb.widgets.budget.timescale import require_patience, span, unit
from mamothnb.widgets.render.ticks import state_text

Result = TypeVar("Result")
#: Up to this many states that are numbers are drawn one by one; other labels, up to the second.
FEW_STATES, MOST_CLASSES = 10, 2000
#: The resampled chains behind a fitted one's bands.
DRAWS = 400
#: A genetic model is followed for this many times N generations, by when drift has done most of its work.
GENERATIONS_PER_INDIVIDUAL = 4


class Interval(NamedTuple):
    """The ends of the intervals of some values."""

    low: Floats
    high: Floats


def usual_start(chain: MarkovChain) -> Hashable:
    """A model's most varied state, or else the first that can be left."""
    if chain.model is not None:
        return cached(chain, "middle state", lambda: middle_state(chain))
    stuck = set(chain.matrix.support.absorbing.tolist())
    return chain.space.label(next((at for at in range(len(chain)) if at not in stuck), 0))


def _classes_of(chain: MarkovChain) -> dict[str, Classes]:
    if chain.model is not None:
        classes = {"shares": frequency_classes(allele_frequencies(chain), MOST_CLASSES)}
        if (model := genotypes_of(chain)) and model.genotypes.ploidy > 1:
            # F_IS spreads less in a large population.
            classes["fis"] = fis_classes(model.fis(), 20 if model.N < 100 else 50 if model.N < 400 else 100)
        return classes
    states = chain.states.to_flat_index()
    is_scale = states.dtype.kind in "iuf" and (
        states.is_monotonic_increasing or states.is_monotonic_decreasing
    )
    if len(chain) > (FEW_STATES if is_scale else MOST_CLASSES):
        values = states.to_numpy(float) if is_scale else np.arange(len(chain), dtype=float)
        return {
            "shares": time_course.neighbouring(values, "state" if is_scale else "state number", MOST_CLASSES)
        }
    return {"shares": Classes(np.arange(len(chain)), states.rename("state"))}


class Outlook:
    """The answers for one snapshot of the settings. The chain remembers the latest.

    That for a pinned result takes its times from the `present` one.
    """

    def __init__(self, settings: Snapshot, present: "Outlook | None" = None) -> None:
        self.settings, self.chain, self._present = settings, settings.chain, present
        require_picture(self.chain)
        self.chain.matrix.require_products()
        start = settings.selected if settings.start is None else settings.start
        self.first = start_distribution(self.chain, usual_start(self.chain) if start is None else start)
        self.classes: dict[str, Classes] = cached(self.chain, "classes", lambda: _classes_of(self.chain))
        self.unit = unit(self.chain)
        self._starts = np.flatnonzero(self.first)

    def _remembered(self, topic: str, key: Hashable, compute: Callable[[], Result]) -> Result:
        """The answer for this start, with the warnings that came with it."""

        def answer() -> tuple[Result, list[str]]:
            with collecting_warnings() as warned:
                return compute(), warned

        start = self._starts.tobytes(), self.first[self._starts].tobytes()
        result, warned = recent(self.chain, topic, (start, key), answer)
        for words in warned:
            warn(words, PrecisionWarning)
        return result

    def start_words(self, most: int) -> str:
        """The start, in about so many characters."""
        if len(self._starts) > 1:
            return f"a mix of {len(self._starts):,} states"
        label = self.chain.space.label(self._starts[0])
        return "state " * is_number(label) + state_text(str(label), most)

    @lazy
    def goal(self) -> Mask:
        """The targets. Unless they are chosen: fixation, the absorbing states, or the last other state."""
        chain, goal = self.chain, np.zeros(len(self.chain), bool)
        if self.settings.target is not None:
            goal[chain.space.positions(self.settings.target)] = True
        elif chain.model is not None:
            goal[chain.model.fixation_states()] = True
        elif len(chain.matrix.support.absorbing):
            goal[chain.matrix.support.absorbing] = True
        else:
            goal[len(chain) - 1 - self.first[::-1].argmin()] = True
        return goal

    def goal_words(self, most: int) -> str:
        """The targets, in about so many characters."""
        if self.settings.target is None and self.chain.model is not None:
            return "loss or fixation"
        labels = self.chain.space.labels(np.flatnonzero(self.goal)[:3])
        if len(labels) > 2:
            return f"any of {self.goal.sum():,} states"
        names = " or ".join(state_text(str(label), max(most // len(labels), 6)) for label in labels)
        return "state " * is_number(labels[0]) + names

    def _times(self, matrix: Matrix, usual: Callable[[list[int]], int]) -> Integers:
        last = self.settings.steps or usual(time_course.affordable_horizons(matrix, costs.HORIZON_WAIT))
        return self._afforded(matrix, time_course.times_within(matrix, last, costs.HORIZON_WAIT))

    def _afforded(self, matrix: Matrix, times: Integers) -> Integers:
        work = f"Following {len(self.chain):,} states for {span(self.chain, times[-1])}"
        require_patience(propagation_seconds(matrix, times), work, "Choose a shorter time.")
        return times

    def _require_solve(self, work: str, function: str) -> None:
        seconds = solve_seconds(self.chain.matrix)
        require_patience(seconds, f"{work} of {len(self.chain):,} states", f"Ask mm.{function} for it.")

    @lazy
    def times(self) -> Integers:
        """The times of the shares."""
        if self._present:
            return self._afforded(self.chain.matrix, self._present.times)

        def usual(horizons: list[int]) -> int:
            if self.chain.model is not None and self.unit == "generation":
                drift = GENERATIONS_PER_INDIVIDUAL * self.chain.model.parameters["N"]
                return time_course.horizon_for(drift, horizons)
            try:
                limit = self._limit().to_numpy()
            except (ConvergenceError, TooLargeError):
                return time_course.horizon_for(100, horizons)
            return self._remembered(
                "settling",
                horizons[-1],
                lambda: time_course.settling_time(self.chain.matrix, self.first, limit, horizons),
            )

        return self._times(self.chain.matrix, usual)

    def course(self, name: str) -> Course:
        """The classes of "shares" or of "fis" through time."""
        courses = self._remembered(
            "course",
            self.times.tobytes(),
            lambda: time_course.follow(self.chain.matrix, self.first, self.times, [*self.classes.values()]),
        )
        return courses[list(self.classes).index(name)]

    def _limit(self) -> pd.Series:
        self._require_solve("The long run", "stationary")
        return self._remembered("limit", None, lambda: stationary(self.chain, start=self.first))

    def long_run(self) -> pd.Series:
        """The classes' shares of the time in the long run."""
        classes = self.classes["shares"]
        return pd.Series(classes.shares(self._limit().to_numpy()), classes.index, name="share")

    def long_run_fis(self) -> pd.Series:
        """F_IS given polymorphism. Where that is lost in the end, among the populations that last longest."""

        def compute() -> pd.Series:
            try:
                values, lasting = fis_distribution(self.chain, limit), True
            except (InputError, ConvergenceError):
                values, lasting = fis_distribution(self.chain, quasi_stationary(self.chain)), False
            shares = binned(values, len(self.classes["fis"].index) // 2).rename("share")
            shares.attrs.update(mean=float(values.index.to_numpy() @ values), lasting=lasting)
            return shares

        limit = self._limit()
        return self._remembered("long-run fis", None, compute)

    def arrival(self) -> Arrival:
        """The chance of reaching the targets, and the mean time that it takes."""
        self._require_solve("The time to reach one", "hitting_time")
        key = np.flatnonzero(self.goal).tobytes()
        return self._remembered(
            "arrival", key, lambda: time_course.arrival(self.chain, self.first, self.goal)
        )

    @lazy
    def arrival_times(self) -> Integers:
        """Unless a time is chosen, long enough for most runs to arrive, or only 0 if that is out of reach."""
        wait, matrix = (
            np.nan_to_num(self.arrival().mean),
            time_course.stopped_at(self.chain.matrix, self.goal),
        )
        if self._present:
            return self._afforded(matrix, self._present.arrival_times)
        farthest = time_course.affordable_horizons(matrix, costs.HORIZON_WAIT)[-1]
        if self.settings.steps is None and farthest < min(wait / 10, time_course.HORIZONS[-1]):
            return np.zeros(1, int)
        return self._times(matrix, lambda horizons: time_course.horizon_for(2.5 * wait, horizons))

    def reached(self) -> Floats:
        """The chance of having reached the targets by each of the `arrival_times`."""
        matrix, times = self.chain.matrix, self.arrival_times
        key = np.flatnonzero(self.goal).tobytes(), times.tobytes()
        return self._remembered(
            "reached", key, lambda: time_course.reached_by(matrix, self.first, self.goal, times)
        )

    @property
    def has_intervals(self) -> bool:
        """Whether the chain was fitted to observations, and its intervals are wanted."""
        return self.chain.observations is not None and self.settings.level is not None

    def interval(self, name: str) -> Interval:
        """For a fitted chain's "shares", "long_run" or "arrival".

        The shares of states that are numbers end with their mean. An arrival ends with its chance and time.
        """
        classes, first = self.classes["shares"], self.first

        def question(chain: MarkovChain) -> Floats:
            if name == "long_run":
                return classes.shares(stationary(chain, start=first).to_numpy())
            if name == "shares":
                (course,) = time_course.follow(chain.matrix, first, self.times, [classes])
                return course.shares if classes.values is None else course.mean[:, None]
            reached = time_course.reached_by(chain.matrix, first, self.goal, self.arrival_times)
            return np.r_[reached, time_course.arrival(chain, first, self.goal)]

        def compute() -> Interval:
            table = uncertainty(self.chain, question, level=self.settings.level, draws=DRAWS, seed=0)
            shape = question(self.chain).shape
            return Interval(*(table[end].to_numpy().reshape(shape) for end in Interval._fields))

        key: tuple[Hashable, ...] = (self.settings.level,)
        if name == "shares":
            key += (self.times[-1],)
        elif name == "arrival":
            key += (self.arrival_times[-1], self.goal.tobytes())
        return self._remembered(f"interval of {name}", key, compute)
