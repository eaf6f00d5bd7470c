"""Settings that are a start or a set of states, and the boxes in which they are typed."""

from collections.abc import Callable, Mapping

import ipywidgets
import numpy as np
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.distributions import start_distribution
from mamothnb.core.errors import InputError
from mamothnb.core.types import Start, State, States
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell

#: A start that is spread over more states than this is kept as a Series, and not spelled out in the code.
MOST_SPELLED_OUT = 50


def a_start(name: str, value: Start, chain: MarkovChain) -> State | Mapping[State, float] | pd.Series:
    """Check for None, a state or a distribution. That is kept by label, so that it suits an edited chain."""
    if value is None:
        return None
    weights = start_distribution(chain, value, name)
    places = np.flatnonzero(weights)
    if len(places) > MOST_SPELLED_OUT:
        return pd.Series(weights, chain.states)
    labels = chain.space.labels(places)
    return labels[0] if len(labels) == 1 else dict(zip(labels, weights[places].tolist(), strict=True))


def some_states(name: str, value: States, chain: MarkovChain) -> State | list[State]:
    """Check for None, a state or several."""
    if value is None:
        return None
    labels = chain.space.labels(chain.space.positions(value))
    if not labels:
        raise InputError(f"{name} is empty. Give a state, a list of states, or None.")
    return labels[0] if len(labels) == 1 else labels


def is_one_state(value: Start) -> bool:
    """Whether the value of such a setting is a single state or None."""
    return not isinstance(value, list | dict | pd.Series)


def states_box(
    view: Shell,
    name: str,
    label: str,
    usual: Callable[[], str | None],
    read: Callable[[], Start] | None = None,
    write: Callable[[State], None] | None = None,
) -> ipywidgets.Combobox:
    """A `state_box` for such a setting. Unless that is one state, faint words say what is in force.

    `usual` gives the words for None.
    """

    def value() -> Start:
        return read() if read else getattr(view, name)

    def describe() -> None:
        if is_one_state(value()):
            box.placeholder = usual() or "click or type"
        else:
            several = value()
            box.placeholder = f"{len(several):,} states" if isinstance(several, list) else "a mix of states"

    box = controls.state_box(
        view, name, label, read=lambda: value() if is_one_state(value()) else None, write=write
    )
    view.updaters.append(describe)
    describe()
    return box
