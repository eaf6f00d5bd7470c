"""From a view's settings to a colour for each state."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import Colormap, ListedColormap

from mamothnb.core.arrays import Floats, Integers
from mamothnb.core.errors import InputError
from mamothnb.core.types import State
from mamothnb.solvers.accuracy import RESOLVED, lost_in_noise
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.budget.timescale import span, unit
from mamothnb.widgets.color_bar import colored, limits_of
from mamothnb.widgets.graph.edges.choice import ChosenEdges, neighbors
from mamothnb.widgets.graph.measures import MEASURES, Question, end_of, on_time_scale, require_affordable
from mamothnb.widgets.graph.waypoints import path_ends, usual_goal, usual_start
from mamothnb.widgets.render.colors import (
    BLUE,
    DIVERGING,
    GREEN,
    ORANGE,
    PINK,
    RED,
    SKY,
    VIRIDIS,
    ColorScale,
    palette_of,
)
from mamothnb.widgets.render.ticks import Ticks, number, round_values, state_text

#: An automatic log scale ends this many powers of ten below the high values.
DECADES = 8
#: Up to this many states, a distribution is best read on a linear scale.
FEW_STATES = 50
SET_COLORS = [BLUE, ORANGE, GREEN, PINK, SKY, RED]


@dataclass(frozen=True)
class Coloring:
    """A value for each state, and how it is shown."""

    series: pd.Series
    #: The values that get a colour; NaN for the others.
    values: Floats
    scale: ColorScale
    codes: Integers
    caption: str
    #: The states that the values refer to.
    states: tuple[State, ...] = ()
    #: Whether the value of several states together is the sum of theirs.
    adds_up: bool = False

    @property
    def limits(self) -> tuple[float, float] | None:
        """The ends of the scale, as `vmin` and `vmax` could give them. Sets have none."""
        if self.series.attrs.get("sets"):
            return None
        low, high = self.scale.low, self.scale.high
        return (low, high) if low < high else (min(low, 0), max(high, 0)) if high else (0, 1)

    def reading(self, position: int) -> str:
        """One state's value in words."""
        value = self.series.iloc[position]
        is_noise = np.isnan(self.values[position]) and np.isfinite(value)
        words = f"below {_resolution(self.series)}" if is_noise else number(value, 6)
        return f"{self.scale.label} {words}"


def coloring(settings: Snapshot, edges: ChosenEdges) -> Coloring | None:
    """The colours for a snapshot of a network's settings, or None for plain nodes."""
    chain, color = settings.chain, settings.color
    if color is None:
        return None
    style = (
        settings.scale,
        settings.decades,
        settings.vmin,
        settings.vmax,
        palette_of(settings.cmap).tobytes(),
    )
    if isinstance(color, pd.Series):
        label = "your values" if color.name is None else state_text(color.name, 40)
        # The result holds the Series, so its id cannot pass to another.
        return recent(
            chain,
            "own colours",
            (id(color), style),
            lambda: _shown(settings, color, label, f"Colour shows {label}.", may_be_log=True),
        )
    name, steps = on_time_scale(color, settings.steps)
    require_affordable(chain, name, steps)
    asked = Question(chain, steps, _states_of(settings, name), settings.sets)
    key = name, asked[1:], style, edges.key if MEASURES[name].compute is None else None
    return recent(chain, "colours", key, lambda: _measured(settings, name, asked, edges), kept=8)


def _states_of(settings: Snapshot, name: str) -> tuple[State, ...]:
    chain, selected, role = settings.chain, settings.selected, MEASURES[name].state
    if name in ("stationary", "p_in_limit"):
        chain.matrix.require_products()
        role = "start" if len(chain.matrix.support.closed_classes) > 1 else None
    if role is None:
        return ()
    if role == "ends":
        return path_ends(chain, selected, settings.target)
    return ((usual_start if role == "start" else usual_goal)(chain) if selected is None else selected,)


def _measured(settings: Snapshot, name: str, asked: Question, edges: ChosenEdges) -> Coloring:
    chain, measure = settings.chain, MEASURES[name]
    words = {"span": span(chain, asked.steps), "unit": unit(chain), "end": end_of(chain)}
    words |= zip(("state", "target"), map(state_text, asked.states), strict=False)
    if measure.compute is not None:
        series = measure.compute(asked).rename(name)
    else:
        counted = edges.found or neighbors(chain, edges.steps)
        words["edges"] = "of these edges" if edges.found else "edges to most probable neighbours"
        series = pd.Series(getattr(counted, name), chain.states, name=name)
    caption = measure.meaning.format(**words)
    if asked.states and measure.state is None:
        caption += f" That depends on the start, here {words['state']}."
    label = measure.label.format(**words)
    shown = _shown(settings, series, label, caption, may_be_log=measure.may_be_log, moving=name == "p_from")
    return replace(shown, states=asked.states, adds_up=measure.adds_up)


def _shown(
    settings: Snapshot, series: pd.Series, label: str, caption: str, *, may_be_log: bool, moving: bool = False
) -> Coloring:
    """A `moving` distribution has one range for all times, so that an animation's colours compare."""
    values = series.to_numpy(float)
    if count := series.attrs.get("sets"):
        scale = _set_scale(label, count, settings.cmap)
        return Coloring(series, values, scale, scale.codes(values), caption)
    greys = {
        "undefined": np.isnan(values),
        "infinite": np.isinf(values),
        f"below {_resolution(series)}, which the solver cannot resolve": lost_in_noise(series),
    }
    if reasons := [reason for reason, states in greys.items() if states.any()]:
        caption += f" Grey is {' or '.join(reasons)}."
        values = np.where(np.logical_or.reduce(list(greys.values())), np.nan, values)
    known = values[~np.isnan(values)]
    log = _is_log(settings, len(values) > FEW_STATES if moving else may_be_log and _spans_decades(known))
    if log and moving:
        usual = 10.0 ** -(settings.decades or math.ceil(math.log10(len(values))) + 2), 1.0
    elif log:
        usual = _log_range(label, known, settings.decades, settings.vmax)
    else:
        usual = (0.0, 1.0) if moving and settings.scale == "auto" else _linear_range(known)
    low, high = limits_of(settings, *usual, log=log)
    scale = ColorScale(label, low, high, log, palette=DIVERGING if low == -high != 0 else VIRIDIS)
    if series.dtype.kind == "i" and not log:
        marks = round_values(low, high, 7, whole=True)
        scale = replace(scale, ticks=Ticks(marks, [number(mark) for mark in marks]))
    return Coloring(series, values, colored(scale, settings, known), scale.codes(values), caption)


def _set_scale(label: str, count: int, cmap: str | Colormap | None) -> ColorScale:
    """A bar with one step for each set."""
    usual = ListedColormap(SET_COLORS[:count]) if count <= len(SET_COLORS) else "tab20"
    steps = colormaps.get_cmap(usual if cmap is None else cmap).resampled(count)
    ticks = Ticks(range(count), [str(each) for each in range(count)])
    return ColorScale(label, -0.5, count - 0.5, ticks=ticks, palette=palette_of(steps))


def _is_log(settings: Snapshot, suits_values: bool) -> bool:
    """Where both limits are given they alone decide, so that two views with the same have one scale."""
    if settings.scale != "auto":
        return settings.scale == "log"
    if settings.vmin is not None and (settings.vmin <= 0 or settings.vmax is not None):
        return bool(settings.vmin > 0 and settings.vmax >= 100 * settings.vmin)
    return suits_values


def _resolution(series: pd.Series) -> str:
    """The smallest value that stands clear of the solver's noise."""
    return number(RESOLVED * series.attrs.get("noise_level", 0), 1)


def _spans_decades(known: Floats) -> bool:
    """Whether a linear scale would give most states the same colour."""
    positive = known[known > 0]
    return bool(len(positive) and known.min() >= 0 and np.median(positive) < 0.03 * positive.max())


def _linear_range(known: Floats) -> tuple[float, float]:
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    if low < 0 < high:
        return -max(-low, high), max(-low, high)
    if math.isclose(low, high, rel_tol=1e-9):  # Only rounding tells the values apart.
        return high, high
    return 0.0 if 0 < low < 0.3 * high else low, high


def _log_range(label: str, known: Floats, decades: float | None, top: float | None) -> tuple[float, float]:
    positive = known[known > 0]
    if not len(positive) or known.min() < 0:
        raise InputError(f"A log scale needs positive values, unlike those of {label}. Use the linear scale.")
    high = float(positive.max())
    if (rounded := 10.0 ** math.ceil(math.log10(high))) < 1.2 * high:  # The top then has a tick.
        high = rounded
    if decades:
        low = (top or high) * 10.0**-decades
    else:
        low = max(float(positive.min()), float(np.quantile(positive, 0.95)) * 10.0**-DECADES)
    if math.isclose(low, high, rel_tol=1e-9):
        low = high / 10
    return max(low, min(1e-300, high)), high
