"""From a view's settings to a colour for each state."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers, Mask
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.widgets.base.memory import recent
from mamothnb.widgets.base.timescale import span, unit
from mamothnb.widgets.graph.edges.choice import ChosenEdges, neighbors
from mamothnb.widgets.graph.measures import MEASURES, end_of, on_time_scale, require_affordable
from mamothnb.widgets.graph.waypoints import usual_goal, usual_start
from mamothnb.widgets.render.colors import DIVERGING, ColorScale
from mamothnb.widgets.render.ticks import Ticks, number, round_values, state_text

#: An automatic log scale ends this many powers of ten below the high values.
DECADES = 8
#: Up to this many states, a distribution is best read on a linear scale.
FEW_STATES = 50


@dataclass(frozen=True)
class Coloring:
    """A value for each state, and how it is shown."""

    series: pd.Series
    #: The values that get a colour; NaN for the others.
    values: Floats
    scale: ColorScale
    codes: Integers
    caption: str
    #: The state that the values refer to, if any.
    state: Any = None

    def reading(self, position: int) -> str:
        """One state's value in words."""
        value, noise = self.series.iloc[position], self.series.attrs.get("noise_level", 0)
        is_noise = np.isnan(self.values[position]) and np.isfinite(value)
        words = f"below {number(noise, 1)}" if is_noise else number(value, 6)
        return f"{self.scale.label} {words}"


def coloring(settings: Any, edges: ChosenEdges) -> Coloring | None:
    """The colours for a snapshot of a network's settings, or None for plain nodes."""
    chain, color, style = settings.chain, settings.color, (settings.scale, settings.decades)
    if color is None:
        return None
    if isinstance(color, pd.Series):
        label = "your values" if color.name is None else state_text(color.name, 40)
        # The result holds the Series, so its id cannot pass to another.
        return recent(
            chain,
            "own colours",
            (id(color), style),
            lambda: _shown(chain, color, label, f"Colour shows {label}.", *style, may_be_log=True),
        )
    name, steps = on_time_scale(color, settings.steps)
    require_affordable(chain, name, steps)
    state = _state_of(chain, name, settings.selected)
    key = name, steps, state, style, edges.key if MEASURES[name].compute is None else None
    return recent(chain, "colours", key, lambda: _measured(chain, name, steps, state, edges, *style), kept=8)


def _state_of(chain: MarkovChain, name: str, selected: Any) -> Any:
    role = MEASURES[name].state
    if name in ("stationary", "p_in_limit"):
        chain.matrix.require_products()
        role = "start" if len(chain.matrix.support.closed_classes) > 1 else None
    if role is None:
        return None
    return (usual_start if role == "start" else usual_goal)(chain) if selected is None else selected


def _measured(
    chain: MarkovChain,
    name: str,
    steps: int,
    state: Any,
    edges: ChosenEdges,
    kind: str,
    decades: float | None,
) -> Coloring:
    measure = MEASURES[name]
    words = {
        "span": span(chain, steps),
        "unit": unit(chain),
        "state": state_text(state),
        "end": end_of(chain),
    }
    if measure.compute is not None:
        series = measure.compute(chain, steps, state).rename(name)
    else:
        counted = edges.found or neighbors(chain, edges.steps)
        words["edges"] = "of these edges" if edges.found else "edges to most probable neighbours"
        series = pd.Series(getattr(counted, name), chain.states, name=name)
    caption = measure.meaning.format(**words)
    if state is not None and measure.state is None:
        caption += f" That depends on the start, here {words['state']}."
    label, limits = measure.label.format(**words), None
    if name == "p_from":
        # One range for all times, so that colours keep their meaning during an animation.
        few = len(chain) <= FEW_STATES
        if kind == "auto" and few:
            kind, limits = "linear", (0.0, 1.0)
        elif kind != "linear":
            kind, limits = "log", (10.0 ** -(decades or math.ceil(math.log10(len(chain))) + 2), 1.0)
    return replace(
        _shown(chain, series, label, caption, kind, decades, measure.may_be_log, limits), state=state
    )


def _shown(
    chain: MarkovChain,
    series: pd.Series,
    label: str,
    caption: str,
    kind: str,
    decades: float | None,
    may_be_log: bool,
    limits: tuple[float, float] | None = None,
) -> Coloring:
    values, noise = series.to_numpy(float), series.attrs.get("noise_level", 0)
    greys = {
        "undefined": np.isnan(values),
        "infinite": np.isinf(values),
        f"below the solver's noise of {number(noise, 1)}": _is_noise(chain, series),
    }
    if reasons := [reason for reason, states in greys.items() if states.any()]:
        caption += f" Grey is {' or '.join(reasons)}."
        values = np.where(np.logical_or.reduce(list(greys.values())), np.nan, values)
    known = values[~np.isnan(values)]
    log = kind == "log" or (kind == "auto" and may_be_log and _spans_decades(known))
    scale = _log_scale(label, known, decades, limits) if log else _linear_scale(label, known, limits)
    if series.dtype.kind == "i" and not log:
        marks = round_values(scale.low, scale.high, 7, whole=True)
        scale = replace(scale, ticks=Ticks(marks, [number(mark) for mark in marks]))
    return Coloring(series, values, scale, scale.codes(values), caption)


def _is_noise(chain: MarkovChain, series: pd.Series) -> Mask:
    """The values below the solver's noise level, but for the zeros that need no solver."""
    small = np.abs(series.to_numpy(float)) < series.attrs.get("noise_level", 0)
    if series.name in ("fixation_time", "hitting_time", "hitting_probability"):
        small[:] = False  # these give NaN for what they cannot resolve
    elif series.name in ("sojourn_time", "quasi_stationary") and chain.model is not None:
        small[chain.model.fixation_states()] = False
    return small


def _spans_decades(known: Floats) -> bool:
    """Whether a linear scale would give most states the same colour."""
    positive = known[known > 0]
    return bool(len(positive) and known.min() >= 0 and np.median(positive) < 0.03 * positive.max())


def _linear_scale(label: str, known: Floats, limits: tuple[float, float] | None) -> ColorScale:
    low, high = limits or ((float(known.min()), float(known.max())) if len(known) else (0.0, 1.0))
    if low < 0 < high:
        return ColorScale(label, -max(-low, high), max(-low, high), palette=DIVERGING)
    if math.isclose(low, high, rel_tol=1e-9):  # only rounding tells the values apart
        return ColorScale(label, high, high)
    return ColorScale(label, 0.0 if 0 < low < 0.3 * high else low, high)


def _log_scale(
    label: str, known: Floats, decades: float | None, limits: tuple[float, float] | None
) -> ColorScale:
    positive = known[known > 0]
    if not len(positive) or known.min() < 0:
        raise InputError(f"A log scale needs positive values, unlike those of {label}. Use the linear scale.")
    high = float(positive.max())
    if (rounded := 10.0 ** math.ceil(math.log10(high))) < 1.2 * high:  # so that the top has a tick
        high = rounded
    if decades:
        low = high * 10.0**-decades
    else:
        low = max(float(positive.min()), float(np.quantile(positive, 0.95)) * 10.0**-DECADES)
    low, high = limits or (low, high)
    if math.isclose(low, high, rel_tol=1e-9):
        low = high / 10
    low = max(low, min(1e-300, high))
    return ColorScale(label, low, high, log=True, beyond=(bool(known.min() < low), False))
