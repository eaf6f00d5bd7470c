"""The values per state that can colour a network, and the words that explain them."""

from collections.abc import Callable, Hashable
from dataclasses import astuple, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from mamothnb.analysis.hitting import (
    end_states,
    fixation_time,
    hitting_probability,
    hitting_time,
    sojourn_time,
)
from mamothnb.analysis.one_step import p_in, p_in_limit, p_out, p_stay
from mamothnb.analysis.quasi_stationary import quasi_stationary
from mamothnb.analysis.routes.betweenness import betweenness
from mamothnb.analysis.stationary import stationary
from mamothnb.core.arguments import one_of
from mamothnb.core.chain import MarkovChain, cached, per_state
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import limits
from mamothnb.core.types import State
from mamothnb.genetics.fis import fis
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.budget.timescale import LONG_RUN, distribution_after, require_quick, seen_every
from mamothnb.widgets.graph.edges.flux import flux_between
from mamothnb.widgets.sets import set_of_each

NO_END = "Choose the time to reach a state instead."


class Question(NamedTuple):
    """All that a measure's values may depend on."""

    chain: MarkovChain
    steps: int = 1
    #: The start or the goal, or the two ends of a passage.
    states: tuple[State, ...] = ()
    sets: int | None = None

    @property
    def state(self) -> State | None:
        """The first of the states, if there is any."""
        return self.states[0] if self.states else None


@dataclass(frozen=True)
class Measure:
    """In its texts, {span}, {unit}, {state}, {target}, {end} and {edges} are filled in."""

    menu: str
    #: The words on the colour bar.
    label: str
    meaning: str
    #: The degrees have none: they come with the edges.
    compute: Callable[[Question], pd.Series] | None
    #: The public function that costs as much, if the cost is worth a thought.
    costs_like: str | None = "stationary"
    #: Whether it depends on the time scale, and the measure that it tends to in the long run.
    timed: bool = False
    limit: str | None = None
    #: What the selected state is to it.
    state: Literal["start", "goal", "ends"] | None = None
    #: Whether its values can span many powers of ten.
    may_be_log: bool = True
    #: Whether the value of several states together is the sum of theirs.
    adds_up: bool = False


def _across(function: Callable[[MarkovChain], pd.Series]) -> Callable[[Question], pd.Series]:
    return lambda asked: function(seen_every(asked.chain, asked.steps))


def _reaching(asked: Question) -> pd.Series:
    """With mutation every state is reached in the end, so for a model the race stops at fixation."""
    chain, state = asked.chain, asked.state
    fixed = chain.space.labels(chain.model.fixation_states()) if chain.model else []
    return hitting_probability(chain, [state], avoid=[other for other in fixed if other != state])


def _sojourn(asked: Question) -> pd.Series:
    return sojourn_time(asked.chain, asked.state, asked.chain.space.labels(end_states(asked.chain, NO_END)))


def _sets(asked: Question) -> pd.Series:
    numbers = set_of_each(asked.chain, asked.sets)
    return per_state(asked.chain, numbers, "set", sets=int(numbers.max()) + 1)


def _visits_of_a_passage(asked: Question) -> pd.Series:
    flux = flux_between(asked.chain, asked.states)
    return flux.through / flux.rate


MEASURES = {
    "p_stay": Measure(
        "probability to stay",
        "probability to stay",
        "The probability of being in the same state again after {span}.",
        _across(p_stay),
        "p_stay",
        timed=True,
        limit="stationary",
    ),
    "p_out": Measure(
        "probability to leave",
        "probability to leave",
        "The probability of being in another state after {span}.",
        _across(p_out),
        "p_out",
        timed=True,
        limit="p_in_limit",
    ),
    "p_in": Measure(
        "probability to arrive",
        "probability to arrive",
        "The probability of arriving after {span}, from another state picked at random.",
        _across(p_in),
        "p_in",
        timed=True,
        limit="p_in_limit",
    ),
    "p_from": Measure(
        "where it goes next",
        "probability after {span}",
        "The probability of being in each state {span} after {state}.",
        lambda asked: distribution_after(asked.chain, asked.state, asked.steps),
        None,
        timed=True,
        limit="stationary",
        state="start",
        adds_up=True,
    ),
    "stationary": Measure(
        "long-run distribution",
        "long-run probability",
        "The share of time spent in each state in the long run.",
        lambda asked: stationary(asked.chain, start=asked.state),
        adds_up=True,
    ),
    "quasi_stationary": Measure(
        "long run before {end}",
        "probability before {end}",
        "The long-run distribution among the runs that have not yet reached {end}.",
        lambda asked: quasi_stationary(asked.chain),
        adds_up=True,
    ),
    "p_in_limit": Measure(
        "long-run arrivals",
        "long-run probability to arrive",
        "How often each state is entered from another, and so left, per {unit} in the long run.",
        lambda asked: p_in_limit(asked.chain, start=asked.state),
        "p_in_limit",
    ),
    "fixation_time": Measure(
        "time to {end}",
        "{unit}s to {end}",
        "The expected number of {unit}s from each state until {end}.",
        lambda asked: fixation_time(asked.chain),
    ),
    "sojourn_time": Measure(
        "time spent before {end}",
        "{unit}s spent",
        "The expected number of {unit}s spent in each state, from {state} until {end}.",
        _sojourn,
        state="start",
        adds_up=True,
    ),
    "hitting_probability": Measure(
        "chance to reach a state",
        "probability to reach",
        "The probability of reaching {state} from each state, before {end} elsewhere.",
        _reaching,
        state="goal",
        may_be_log=False,
    ),
    "hitting_time": Measure(
        "time to reach a state",
        "{unit}s to reach",
        "The expected number of {unit}s from each state until {state} is reached.",
        lambda asked: hitting_time(asked.chain, [asked.state]),
        state="goal",
    ),
    "set": Measure(
        "metastable set",
        "metastable set",
        "The sets of states in which the chain lingers.",
        _sets,
        may_be_log=False,
    ),
    "committor": Measure(
        "committor",
        "committor",
        "The probability of reaching {target} before {state}, from each state.",
        lambda asked: hitting_probability(asked.chain, [asked.states[1]], avoid=[asked.state]),
        state="ends",
        may_be_log=False,
    ),
    "flux": Measure(
        "reactive flux",
        "stays per passage",
        "How often a passage from {state} to {target} leads through each state, on average.",
        _visits_of_a_passage,
        state="ends",
        adds_up=True,
    ),
    "betweenness": Measure(
        "betweenness",
        "paths through the state",
        "How many most probable paths, in jumps of {span}, pass through each state.",
        _across(betweenness),
        "betweenness",
        timed=True,
        may_be_log=False,
    ),
    "in_degree": Measure(
        "in-degree", "in-degree", "How many {edges} arrive in each state.", None, None, may_be_log=False
    ),
    "out_degree": Measure(
        "out-degree", "out-degree", "How many {edges} leave each state.", None, None, may_be_log=False
    ),
    "fis": Measure(
        "F_IS",
        "F_IS",
        "F_IS, the share of heterozygotes that is missing compared with Hardy–Weinberg.",
        lambda asked: fis(asked.chain),
        None,
        may_be_log=False,
    ),
}


def on_time_scale(name: str, steps: float) -> tuple[str, int]:
    """The measure that stands for this one on a time scale, and the steps that it then spans."""
    measure = MEASURES[name]
    if steps == LONG_RUN:
        return measure.limit or name, 1
    return name, int(steps) if measure.timed else 1


def suits(chain: MarkovChain, name: str) -> bool:
    """Whether the measure means anything for this kind of chain."""
    return name != "fis" or genotypes_of(chain) is not None


def require_affordable(chain: MarkovChain, name: str, steps: int = 1) -> None:
    """Refuse a measure that is too costly at this size."""
    if function := MEASURES[name].costs_like:
        way_out = ", or compute the values in a cell and pass them as color=" if steps == 1 else ""
        require_quick(chain, function, steps, name, way_out)


def menu(chain: MarkovChain) -> dict[str | None, str]:
    """The measures of this chain by name; those that are disabled say so."""

    def entry(name: str) -> str:
        words = MEASURES[name].menu.format(end=end_of(chain))
        try:
            require_affordable(chain, name)
        except TooLargeError:
            return f"⊘ {words} (too slow at this size)"
        return words

    return cached(
        chain,
        ("menu", astuple(limits)),
        lambda: {name: entry(name) for name in MEASURES if suits(chain, name)},
    )


def end_of(chain: MarkovChain) -> str:
    """What the end of a run is called."""
    return "fixation" if chain.model else "absorption"


def a_color(name: str, value: Any, chain: MarkovChain) -> str | pd.Series | None:
    """Check for None, the name of a measure, or values by state, which are kept in the chain's order."""
    if isinstance(value, pd.Series | dict):
        return _in_order(name, value, chain)
    if value is None:
        return None
    if not isinstance(value, str):
        raise InputError(
            f"{name} must be a measure's name or a Series indexed by state, not a {type(value).__name__}. "
            "For an array, use pd.Series(values, chain.states)."
        )
    value = one_of(name, "p_from" if value == "evolve" else value, list(MEASURES))
    if not suits(chain, value):
        raise InputError(f"{name}={value!r} needs a genotype model, such as mm.stoeckel_masson(20).")
    if value != "p_stay":  # the default, which must not keep a view from opening
        require_affordable(chain, value)
    return value


def _in_order(name: str, given: pd.Series | dict[Hashable, Any], chain: MarkovChain) -> pd.Series:
    """States that are not named get NaN."""
    series = pd.Series(list(given.values())) if isinstance(given, dict) else given
    if not pd.api.types.is_numeric_dtype(series) or pd.api.types.is_complex_dtype(series):
        raise InputError(f"{name} must hold a real number for each state, not values of type {series.dtype}.")
    values = series.to_numpy(float, copy=True, na_value=np.nan)
    if isinstance(given, dict) or not series.index.equals(chain.space.index):
        places = [chain.space.position(state) for state, _ in given.items()]
        if len(set(places)) < len(places):
            raise InputError(f"{name} names a state twice. Give one value for each.")
        named, values = values, np.full(len(chain), np.nan)
        values[places] = named
    result = pd.Series(values, chain.states, name=series.name)
    result.attrs.update(series.attrs)
    return result
