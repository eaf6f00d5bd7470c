"""The panels of a `Forecast` for states with names: a line and a bar for each."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.types import State
from mamothnb.widgets.forecast.outlook import Interval, Outlook
from mamothnb.widgets.render.charts import (
    EXACT,
    LEGEND_SHARE,
    Part,
    Size,
    chance_text,
    chart,
    percent,
    percent_axis,
    time_axis,
)
from mamothnb.widgets.render.colors import GREEN, GREY, INK, MUTED, ORANGE, PINK, RED, SKY
from mamothnb.widgets.render.labels import short_labels
from mamothnb.widgets.render.layout import CHARACTER, ROW
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Polygons, Texts, band, ghost, rectangles
from mamothnb.widgets.render.ticks import Ticks, state_text

COLORS = (EXACT, ORANGE, GREEN, PINK, RED, SKY, "#8c6bb1", "#999933", "#a0522d", INK)
#: The least distance between bars, in pixels.
BAR_ROW = 13


class Target(NamedTuple):
    """What a click on a bar chooses: the states to reach."""

    states: list[State]


def leading(shares: Floats, most: int) -> Positions:
    """All the states if there is room; or else the largest, in their own order, with room for the rest."""
    return np.sort(np.argsort(-shares, kind="stable")[: most - (len(shares) > most)])


def _legend(states: list[State], size: Size) -> tuple[int, int]:
    """How many entries the legend has room for, and how many characters in each."""
    rows, width = max(int((LEGEND_SHARE * size[1] - 26) / ROW), 1), size[0] - 58
    needed = min(max(len(state_text(state, 99)) for state in states), 12)
    count = min(rows * max(int(width / (28 + CHARACTER * needed)), 1), len(COLORS), len(states))
    return max(count, 2), max(int((width / math.ceil(count / rows) - 28) / CHARACTER), needed)


def colors_of(outlook: Outlook, size: Size) -> dict[int, str]:
    """By position, the colours of the states that ever matter most, for a `shares_part` of this size."""
    peaks = outlook.course("shares").shares.max(axis=0)
    count, _ = _legend(outlook.classes["shares"].index.tolist(), size)
    return dict(zip(leading(peaks, count).tolist(), COLORS, strict=False))


def shares_part(outlook: Outlook, pinned: Outlook | None, interval: Interval | None, size: Size) -> Part:
    """Each state's share through time."""
    times, shares, states = outlook.times, outlook.course("shares").shares, outlook.classes["shares"].index
    colors = colors_of(outlook, size)
    names = short_labels(states.tolist(), _legend(states.tolist(), size)[1])
    layers: list[Layer] = []
    highest = shares.max()
    if interval:
        layers += [band(times, interval.low[:, at], interval.high[:, at], colors[at]) for at in colors]
        highest = max(highest, interval.high.max())
    if pinned:
        earlier = pinned.course("shares").shares
        layers += [ghost(Lines(times, earlier[:, at], colors[at], 2)) for at in colors]
        highest = max(highest, earlier.max())
    layers += [Lines(times, shares[:, at], colors[at], 2, label=names[at] or " ") for at in colors]
    if len(colors) < len(states):
        rest = np.delete(shares, list(colors), axis=1).sum(axis=1)
        layers.append(Lines(times, rest, GREY, 2, label=f"{len(states) - len(colors):,} others"))
        highest = max(highest, rest.max())

    def probe(x: float, y: float) -> Hit:
        row = int(np.abs(times - x).argmin())
        at = min(colors, key=lambda at: abs(shares[row, at] - y))
        words = f"{outlook.unit} {times[row]:,}: {state_text(states[at], 60)} {percent(shares[row, at])}"
        return Hit(words + _between(interval, (row, at)), states.tolist()[at], (times, shares[:, at]))

    def table() -> pd.DataFrame:
        index = pd.Index(times, name=outlook.unit)
        if interval is None:
            return pd.DataFrame(shares, index, states, copy=True)
        parts = {"estimate": shares, **interval._asdict()}
        return pd.concat({name: pd.DataFrame(part, index, states) for name, part in parts.items()}, axis=1)

    titles = [f"Shares from {outlook.start_words(most)}" for most in (80, 30, 14)] + ["Shares"]
    x, y = time_axis(times[-1], outlook.unit, size[0]), percent_axis(highest, "share", size[1] - 70)
    caption = f"Lines: the chance of being in each state, starting from {outlook.start_words(80)}."
    return Part(chart(x, y, layers, size, titles, probe), caption, table)


def long_run_part(
    outlook: Outlook, pinned: Outlook | None, interval: Interval | None, size: Size, colors: dict[int, str]
) -> Part:
    """A labelled bar for each state, as far as there is room."""
    limit = outlook.long_run()
    shares, states = limit.to_numpy(), limit.index.tolist()
    shown = leading(shares, max((size[1] - 66) // BAR_ROW, 2))
    all_names = short_labels(states, int(max(0.42 * size[0] / CHARACTER, 6)))
    names, lengths = [all_names[at] for at in shown], shares[shown]
    paints = [colors.get(at, GREY) if colors else EXACT for at in shown]
    if len(shown) < len(states):
        names, paints = [*names, f"{len(states) - len(shown):,} others"], [*paints, GREY]
        lengths = np.r_[lengths, np.delete(shares, shown).sum()]
    rows, ends = np.arange(len(names)), lengths.copy()
    own = rows[: len(shown)]
    layers: list[Layer] = []
    for paint in dict.fromkeys(paints):
        same = rows[np.equal(paints, paint)]
        layers.append(Polygons(*rectangles(0, lengths[same], same - 0.35, same + 0.35), paint))
    if pinned:
        earlier = pinned.long_run().to_numpy()[shown]
        layers.append(ghost(Polygons(*rectangles(0, earlier, own - 0.42, own + 0.42))))
        ends[own] = np.maximum(ends[own], earlier)
    if interval:
        layers.append(Lines(np.c_[interval.low[shown], interval.high[shown]], own[:, None], MUTED, 2))
        ends[own] = np.fmax(ends[own], interval.high[shown])
    layers.append(Texts(ends, rows, list(map(chance_text, lengths)), INK, 11, "start", offset=(4, 0)))

    def probe(_: float, y: float) -> Hit | None:
        if not 0 <= (row := round(y)) < len(shown):
            return None
        at = shown[row]
        words = f"{state_text(states[at], 60)}: {percent(shares[at])} in the long run{_between(interval, at)}"
        return Hit(words, Target([states[at]]), rectangles(0, shares[at], row - 0.4, row + 0.4))

    left = int(CHARACTER * max(map(len, names))) + 14
    x = percent_axis(ends.max(), "share", size[0] - left - 48)
    y = Axis(len(rows) - 0.4, -0.6, ticks=Ticks(rows.tolist(), names))
    panel = chart(x, y, layers, size, ["In the long run", "Long run"], probe, left=left, right=48)
    cycles = max(outlook.chain.matrix.support.periods) > 1
    caption = "The chain moves in a cycle, so the long run is an average over time." * cycles
    return Part(panel, caption, lambda: limit.to_frame().assign(**(interval._asdict() if interval else {})))


def _between(interval: Interval | None, place: int | tuple[int, int]) -> str:
    return f" ({percent(interval.low[place])} to {percent(interval.high[place])})" if interval else ""
