"""The F_IS panels of a `Tuner`: the long-run distributions, exact and approximate, and their differences."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.widgets.render.charts import Part, Probe, Size, chart, fitting, message
from mamothnb.widgets.render.colors import GREEN, INK, MUTED, PINK
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Panel, Points, ghost
from mamothnb.widgets.render.ticks import Ticks, number
from mamothnb.widgets.tuner.layout import LEFT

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


def distributions_part(
    pairs: Sequence[Pair], pinned: Sequence[Pair], log: bool, size: Size, missing: str
) -> Part:
    """Filled symbols are exact, and rings approximate."""
    columns: dict[str, pd.Series] = {}
    styles: dict[str, tuple[str, bool, float]] = {}
    for pair, (color, scale) in zip(pairs, STYLES[-len(pairs) :], strict=True):
        for kind, values in (("exact", pair.exact), ("approx.", pair.approximate)):
            if values is not None:
                name = f"{kind}, {pair.name}" if len(pairs) > 1 else kind
                columns[name], styles[name] = values, (color, kind == "exact", scale)
    table = pd.DataFrame(columns)
    earlier = [pair.approximate for pair in pinned if pair.approximate is not None]
    values = np.concatenate([table.to_numpy(float).ravel(), *earlier])
    if log:
        lowest = max(math.floor(math.log10(values[values > 0].min(initial=0.1))), -MOST_DECADES)
        y = Axis(10 ** (lowest - 0.3), 1.5, "probability", log=True)
    else:
        top = values.max(initial=0) or 1
        y = Axis(-0.04 * top, 1.08 * top, "probability")
    drawn = table.where(table > 0) if log else table
    layers = [layer for name in table for layer in _symbols(drawn[name], *styles[name])]
    layers += [_ghost(each.where(each > 0) if log else each, at == 0) for at, each in enumerate(earlier)]
    panel = _panel(table, y, layers, size, ["Long-run F_IS, given polymorphism", "Long-run F_IS"], missing)
    return Part(panel, "F_IS is summed in classes 0.05 wide.", table.copy)


def differences_part(
    pairs: Sequence[Pair], pinned: Sequence[Pair], log: bool, size: Size, missing: str
) -> Part:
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
    before = [pair.approximate for pair in pinned if pair.approximate is not None]
    drawn = table.assign(pinned=before[1] - before[0]) if len(before) == 2 else table
    reach = np.abs(drawn.to_numpy(float)).max(initial=0) or 1
    drawn, y = _signed_log(drawn, reach) if log else (drawn, Axis(-1.1 * reach, 1.1 * reach, "difference"))
    layers: list[Layer] = [Lines([-2, 2], 0, MUTED, 1)]
    if "pinned" in drawn:
        layers.append(_ghost(drawn["pinned"], True))
    for name, color in zip(subtractions, (INK, INK, GREEN, PINK), strict=True):
        if name in table and color == INK:
            layers += _symbols(drawn[name], INK, name == "exact", 1)
        elif name in table:
            layers.append(Lines(table.index, drawn[name], color, 1.5, label=name))
    title = f"{high.name} minus {low.name}"
    panel = _panel(table, y, layers, size, [f"The difference that c makes: {title}", title], missing)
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


def _ghost(values: pd.Series, labelled: bool) -> Layer:
    return ghost(Lines(values.index, values, INK), "pinned" * labelled)


def _panel(
    table: pd.DataFrame, y: Axis, layers: list[Layer], size: Size, titles: list[str], missing: str
) -> Panel:
    x = Axis(-1.05, 1.05, "F_IS")
    layers = [
        *layers,
        message(x, y, fitting([missing, missing.partition(":")[0]], size[0] - LEFT, 7) * table.empty),
    ]
    return chart(x, y, layers, size, titles, _reader(table, y), left=LEFT)


def _reader(table: pd.DataFrame, y: Axis) -> Probe:
    def probe(at: float, _: float) -> Hit | None:
        if table.empty:
            return None
        row = table.iloc[int(np.abs(table.index - at).argmin())]
        figures = " · ".join(f"{name}: {number(value)}" for name, value in row.items())
        return Hit(f"F_IS near {number(row.name)} · {figures}", None, (row.name, [y.start, y.end]))

    return probe
