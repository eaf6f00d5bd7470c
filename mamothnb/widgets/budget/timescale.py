"""A chain on a chosen time scale, and what a view can afford to ask of it."""

import math
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.analysis.evolve import evolve, power
from mamothnb.core.arguments import is_number, whole_number
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.core.errors import InputError, TooLargeError
from mamothnb.core.limits import format_seconds, limits
from mamothnb.core.runtime import costs
from mamothnb.core.types import State
from mamothnb.solvers.many_steps import evolve_seconds
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.budget.running_time import estimated_seconds

LONG_RUN = math.inf


def a_time_scale(name: str, value: Any) -> float:
    """Check for a number of steps, or infinity for the long run."""
    if is_number(value) and value == LONG_RUN:
        return LONG_RUN
    try:
        return whole_number(name, value, 1)
    except InputError as error:
        raise InputError(f'{error} For the long run, give float("inf").') from None


def unit(chain: MarkovChain) -> str:
    """What one step of the chain is called."""
    plain = chain.model is None or any(step["function"] in ("power", "compose") for step in chain.history)
    return "step" if plain else "generation"


def span(chain: MarkovChain, steps: float) -> str:
    """A number of steps in words."""
    return f"one {unit(chain)}" if steps == 1 else f"{steps:,} {unit(chain)}s"


def seen_every(chain: MarkovChain, steps: int) -> MarkovChain:
    """The chain's power. Only the last is kept, since it may hold a dense matrix."""
    return chain if steps == 1 else recent(chain, "power", steps, lambda: power(chain, steps), kept=1)


def require_patience(seconds: float, work: str, way_out: str) -> None:
    """Refuse what would keep the user waiting. `work` starts a sentence; `way_out` is one."""
    if seconds > min(costs.VIEW_WAIT, limits.seconds):
        cost = "more memory than there is" if math.isinf(seconds) else f"about {format_seconds(seconds)}"
        raise TooLargeError(f"{work} would take {cost} here. {way_out}")


def require_quick(chain: MarkovChain, function: str, steps: int, work: str, way_out: str = "") -> None:
    """`require_patience` for the public function of this name, across so many steps."""
    across = "" if steps == 1 else f" across {span(chain, steps)}"
    require_patience(
        estimated_seconds(seen_every(chain, steps), function),
        f"{work} of {len(chain):,} states{across}",
        f"Use {'a smaller chain' if steps == 1 else 'fewer steps'}{way_out}.",
    )


def distribution_after(chain: MarkovChain, state: State, steps: int) -> pd.Series:
    """`evolve`, going on from the last answer where it can, as an animation needs."""
    last: dict[str, Any] = cached(chain, "last distribution", dict)
    earlier, done, values = last.get("answer", (None, 0, None))
    goes_on = earlier == state and 0 < done < steps
    start, left = (np.asarray(values), steps - done) if goes_on else (state, steps)
    if left > 1:
        seconds = evolve_seconds(chain.matrix, left)
        require_patience(seconds, f"Following {span(chain, steps)}", "Use fewer, or the long run.")
    result = evolve(chain, start, left)
    last["answer"] = state, steps, result
    return result
