"""The F_IS panels of a `Tuner`: the long-run distributions, exact and approximate, and their differences."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.widgets.render.colors import GREEN, INK, MUTED, PINK
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points
from mamothnb.widgets.render.ticks import Ticks, number
from mamothnb.widgets.tuner.layout import MARGINS, WIDTH, Part, message

#: The colour and size of the symbols for the lower c and the higher. One must not hide the other.
STYLES = ((GREEN, 1.3), (PINK, 0.85))
#: The powers of ten that the log scales span: of the probabilities, and on each side of no difference.
MOST_DECADES, DIFFERENCE_DECADES = 10, 4


class Pair(NamedTuple):
    """The binned distributions for one c. Either is None until it is known."""

    #: Such as "c = 0.1"; nothing for a model without a c.
    name: str
    exact: pd.Series | None
    approximate: pd.Series | None


def distributions_part(pairs: Sequence[Pair], log: bool, height: int, missing: str) -> Part:
    """Filled symbols are exact, and rings approximate."""
    columns: dict[str, pd.Series] = {}
    styles: dict[str, tuple[str, bool, float]] = {}
    for pair, (color, size) in zip(pairs, STYLES[-len(pairs) :], strict=True):
        for kind, values in (("exact", pair.exact), ("approx.", pair.approximate)):
            if values is not None:
                name = f"{kind}, {pair.name}" if len(pairs) > 1 else kind
                columns[name], styles[name] = values, (color, kind == "exact", size)
    table = pd.DataFrame(columns)
    values = table.to_numpy(float)
    if log:
        lowest = max(math.floor(math.log10(values[values > 0].min(initial=0.1))), -MOST_DECADES)
        y = Axis(10 ** (lowest - 0.3), 1.5, "probability", log=True)
    else:
        top = values.max(initial=0) or 1
        y = Axis(-0.04 * top, 1.08 * top, "probability")
    drawn = table.where(table > 0) if log else table
    layers = [layer for name in table for layer in _symbols(drawn[name], *styles[name])]
    panel = _panel(table, y, layers, height, "Long-run F_IS, given polymorphism", missing)
    return Part(panel, "F_IS is summed in classes 0.05 wide.", table.copy)


def differences_part(pairs: Sequence[Pair], log: bool, height: int, missing: str) -> Part:
    """What c changes, beside what the approximation changes. The first pair has the lower c."""
    low, high = pairs
    subtractions = {
        "exact": (high.exact, low.exact),
        "approx.": (high.approximate, low.approximate),
        f"bias at {low.name}": (low.approximate, low.exact),
        f"bias at {high.name}": (high.approximate, high.exact),
    }
    table = pd.DataFrame(
        {
            name: one - other
            for name, (one, other) in subtractions.items()
            if one is not None and other is not None
        }
    )
    reach = np.abs(table.to_numpy(float)).max(initial=0) or 1
    drawn, y = _signed_log(table, reach) if log else (table, Axis(-1.1 * reach, 1.1 * reach, "difference"))
    layers: list[Layer] = [Lines([-2, 2], 0, MUTED, 1)]
    for name, color in zip(subtractions, (INK, INK, GREEN, PINK), strict=True):
        if name in table and color == INK:
            layers += _symbols(drawn[name], INK, name == "exact", 1)
        elif name in table:
            layers.append(Lines(table.index, drawn[name], color, 1.5, dashed=color == PINK, label=name))
    title = f"The difference that c makes: {high.name} minus {low.name}"
    panel = _panel(table, y, layers, height, title, missing)
    caption = "Where rings lie on dots, the effect of c is kept. Bias is approximate minus exact."
    return Part(panel, caption, table.copy)


def _signed_log(table: pd.DataFrame, reach: float) -> tuple[pd.DataFrame, Axis]:
    """Logarithmic on both sides of 0 and linear near it, since the bias can dwarf the effect of c."""
    top = math.ceil(math.log10(reach))
    unit = 10.0 ** (top - DIFFERENCE_DECADES)
    marks = [0.0, *(sign * 10.0**power for sign in (-1, 1) for power in (top, top - 2))]
    end = 1.06 * math.asinh(10.0**top / unit)
    ticks = Ticks([math.asinh(mark / unit) for mark in marks], list(map(number, marks)))
    return (table / unit).map(math.asinh), Axis(-end, end, "difference (signed log)", ticks=ticks)


def _symbols(values: pd.Series, color: str, filled: bool, size: float) -> list[Layer]:
    x, name = values.index, str(values.name)
    if filled:
        return [Lines(x, values, color, 1, opacity=0.6), Points(x, values, color, 2.4 * size, label=name)]
    return [Points(x, values, "none", 4.2 * size, color, 1.2, label=name)]


def _panel(table: pd.DataFrame, y: Axis, layers: list[Layer], height: int, title: str, missing: str) -> Panel:
    x = Axis(-1.05, 1.05, "F_IS")
    layers = [*layers, message(x, y, missing * table.empty)]
    return Panel(x, y, layers, (WIDTH, height), MARGINS, title, probe=_reader(table, y))


def _reader(table: pd.DataFrame, y: Axis) -> Callable[[float, float], Hit | None]:
    def probe(at: float, _: float) -> Hit | None:
        if table.empty:
            return None
        row = table.iloc[int(np.abs(table.index - at).argmin())]
        figures = " · ".join(f"{name}: {number(value)}" for name, value in row.items())
        return Hit(f"F_IS near {number(row.name)} · {figures}", None, (row.name, [y.start, y.end]))

    return probe
