"""A chain's metastable sets, by which the heat map orders states and the networks colour and fold them."""

from collections.abc import Callable

import ipywidgets

from mamothnb.analysis.spectral.metastable_sets import metastable_sets
from mamothnb.core.arguments import whole_number
from mamothnb.core.arrays import Integers
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting
from mamothnb.widgets.base.shell import Shell
from mamothnb.widgets.budget.timescale import require_quick

#: More sets than this could not be told apart by their colours.
MOST_SETS = 20


def a_set_count(name: str, value: object, chain: MarkovChain) -> int:
    """Check for a number of sets that the chain can have."""
    count, most = whole_number(name, value, 1), min(len(chain), MOST_SETS)
    if count > most:
        raise InputError(
            f"{name} can be at most {most} here, not {value!r}. None reads it from the timescales."
        )
    return count


def sets_setting() -> Setting:
    """The trait `sets` of a view."""
    words = "The number of metastable sets; None to read it from the timescales."
    return Setting(None, a_set_count, on_chain=True, look=True, help=words)


def sets_control(view: Shell, is_used: Callable[[], bool]) -> ipywidgets.Widget:
    """A slider for that trait, while it has an effect."""

    def counts() -> list[int | None]:
        return [None, *range(2, min(len(view.chain), 10) + 1)]

    slider = controls.slider(view, "sets", "Sets", counts, text=lambda count: str(count or "auto"))
    return controls.shown_if(view, is_used, slider)


def set_of_each(chain: MarkovChain, count: int | None) -> Integers:
    """For each state, the number of the set that it belongs to most."""
    require_quick(chain, "stationary", 1, "The metastable sets")
    return metastable_sets(chain, count).to_numpy().argmax(axis=1)
