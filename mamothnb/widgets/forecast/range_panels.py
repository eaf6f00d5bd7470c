"""The panels of a `Forecast` for a quantity, such as F_IS: its distribution through time, and in the end."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Integers
from mamothnb.genetics.forecast import quantiles
from mamothnb.widgets.forecast.outlook import Interval, Outlook
from mamothnb.widgets.forecast.state_panels import Target
from mamothnb.widgets.render.charts import (
    EXACT,
    Part,
    Size,
    Strips,
    chance_text,
    chart,
    message,
    percent,
    percent_axis,
    shading,
    time_axis,
)
from mamothnb.widgets.render.colors import INK, MUTED, ORANGE
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Polygons, Texts, band, ghost, rectangles
from mamothnb.widgets.render.ticks import Ticks, number

#: The most rows of a shaded picture, and the most bars.
MOST_ROWS, MOST_BARS = 150, 50
#: Classes at the ends that never have more than this share of the fullest are left out of a picture.
NEGLIGIBLE = 1e-4


class Stretch(NamedTuple):
    """Neighbouring classes, merged into a few rows."""

    #: The first class of each row, and then the class after the last.
    bounds: Integers
    #: The values at which the rows begin, and that at which the last ends.
    edges: Floats

    @classmethod
    def covering(cls, centres: Floats, needed: Floats, most: int, rim: int = 0) -> "Stretch":
        """All the classes whose `needed` share can be seen, without the `rim` outermost at each end."""
        inner = np.nan_to_num(needed[rim : len(needed) - rim])
        seen = rim + np.flatnonzero(inner >= NEGLIGIBLE * inner.max())
        first, end = max(seen[0] - 2, rim), min(seen[-1] + 3, len(needed) - rim)
        count = math.ceil((end - first) / math.ceil((end - first) / most))
        bounds = np.linspace(first, end, count + 1).round().astype(int)
        middles = (centres[1:] + centres[:-1]) / 2
        return cls(bounds, np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]][bounds])

    def merged(self, shares: Floats) -> Floats:
        """The rows' shares, along the last axis."""
        return np.add.reduceat(shares[..., : self.bounds[-1]], self.bounds[:-1], axis=-1)


def _quantity(outlook: Outlook, name: str) -> str:
    return "F_IS" if name == "fis" else str(outlook.classes[name].index.name)


def _spread(outlook: Outlook, name: str) -> Floats:
    """The 5% and 95% quantiles through time, as two rows."""
    centres, shares = outlook.classes[name].index.to_numpy(), outlook.course(name).shares
    order = np.argsort(centres)
    return np.array([quantiles(centres[order], row[order])[[0, -1]] for row in shares]).T


def course_part(
    name: str, outlook: Outlook, pinned: Outlook | None, interval: Interval | None, size: Size
) -> Part:
    """The distribution of "shares" or "fis" through time, with its mean and its middle 90%."""
    times, (shares, mean), index = outlook.times, outlook.course(name), outlook.classes[name].index
    quantity, centres = _quantity(outlook, name), index.to_numpy()
    has_strips = name == "shares" and outlook.chain.model is not None and len(centres) > 2
    stretch = Stretch.covering(centres, np.nan_to_num(shares).max(axis=0), MOST_ROWS, int(has_strips))
    rows, spread = np.nan_to_num(stretch.merged(shares)), _spread(outlook, name)
    # Early distributions are narrow and high, and would leave the later ones pale.
    darkest = min(3 * float(np.quantile(rows[1:].max(axis=1), 0.8)), 1) or 1
    layers = shading(
        times, times[1] - times[0], rows, stretch.edges[0], stretch.edges[-1], max(darkest, 1e-3)
    )
    lines = [mean, *spread]
    if pinned:
        earlier = [pinned.course(name).mean, *_spread(pinned, name)]
        layers += [ghost(Lines(times, earlier[0], INK, 2)), ghost(Lines([times], earlier[1:], INK, 1))]
        lines += earlier
    if interval:
        layers.append(band(times, interval.low[:, 0], interval.high[:, 0], ORANGE, opacity=0.5))
    layers += [Lines(times, mean, INK, 2, label="mean"), Lines([times], spread, INK, 1, label="middle 90%")]
    low, high = np.nanmin(np.r_[stretch.edges, *lines]), np.nanmax(np.r_[stretch.edges, *lines])
    x, y = time_axis(times[-1], outlook.unit, size[0]), Axis(low, high, quantity)
    if has_strips:
        strips = Strips() if high - low > 0.5 else Strips(low, high)
        y = strips.axis()
        layers += strips.layers(times[-1], times, shares[:, 0], shares[:, -1])
        if pinned:
            ends = pinned.course(name).shares[:, [0, -1]].T
            layers.append(ghost(Lines([times], strips.heights(*ends), INK)))
    layers.append(message(x, y, "undefined: no variation" * bool(np.isnan(mean).all())))

    def probe(at_x: float, _: float) -> Hit:
        row = int(np.abs(times - at_x).argmin())
        words = f"mean {number(mean[row])}, 90% in {number(spread[0, row])} to {number(spread[1, row])}"
        if has_strips:
            words += ", lost {}, fixed {}".format(*map(chance_text, shares[row, [0, -1]].round(9)))
        words = "hardly any population still varies" if np.isnan(mean[row]) else words
        return Hit(f"{outlook.unit} {times[row]:,}: {words}", None, (times[row], [y.start, y.end]))

    heading = quantity[0].upper() + quantity[1:]
    titles = [f"{heading} through time, from {outlook.start_words(30)}", f"{heading} through time", heading]
    caption = f"The stronger the blue, the likelier the value, starting from {outlook.start_words(80)}."
    steps = pd.Index(times, name=outlook.unit)
    panel = chart(x, y, layers, size, titles, probe, left=58 if high - low > 0.05 else 76)
    return Part(panel, caption, lambda: pd.DataFrame(shares, steps, index, copy=True))


def long_run_part(
    name: str, outlook: Outlook, pinned: Outlook | None, interval: Interval | None, size: Size
) -> Part:
    """The long run of "shares" or "fis" as bars, of which the longest are labelled."""
    limit, bars, stretch = _bars(name, outlook)
    edges, middles = stretch.edges, (stretch.edges[1:] + stretch.edges[:-1]) / 2
    low, high, longest = edges.min(), edges.max(), bars.max()
    layers: list[Layer] = [Polygons(*rectangles(0, bars, edges[:-1], edges[1:]), EXACT)]
    if pinned:
        _, earlier, (_, borders) = _bars(name, pinned)
        layers.append(ghost(Polygons(np.r_[0, np.repeat(earlier, 2), 0], np.repeat(borders, 2))))
        low, high, longest = min(low, borders.min()), max(high, borders.max()), max(longest, earlier.max())
    if interval and len(bars) == stretch.bounds[-1] - stretch.bounds[0]:
        ends = np.c_[interval.low, interval.high][stretch.bounds[:-1]]
        layers.append(Lines(ends, middles[:, None], MUTED, 1.5))
        longest = max(longest, ends.max())
    labelled = _peaks(bars, middles, 14 * (high - low) / max(size[1] - 66, 14))
    texts = [chance_text(bars[at]) for at in labelled]
    layers.append(Texts(bars[labelled], middles[labelled], texts, INK, 11, "start", offset=(4, 0)))

    def probe(_: float, y: float) -> Hit:
        at = int(np.abs(middles - y).argmin())
        first, last = limit.index[[stretch.bounds[at], stretch.bounds[at + 1] - 1]]
        values = number(first, 6) if first == last else f"{number(first, 6)} to {number(last, 6)}"
        inside = np.isin(outlook.classes[name].of_state, np.arange(*stretch.bounds[at : at + 2]))
        states = outlook.chain.space.labels(np.flatnonzero(inside)) if 0 < inside.sum() <= 20 else None
        target = Target(states) if states and name == "shares" else None
        words = f"{_quantity(outlook, name)} {values}: {percent(bars[at])} in the long run"
        return Hit(words, target, rectangles(0, bars[at], edges[at], edges[at + 1]))

    pad = 0.03 * (high - low)
    x, y = (
        percent_axis(longest, "share", size[0] - 106),
        Axis(low - pad, high + pad, _quantity(outlook, name)),
    )
    if name == "shares" and outlook.chain.model is not None:
        ticks = Ticks([middles[0], middles[-1], 0.5, 0.25, 0.75], ["lost", "fixed", "0.5", "0.25", "0.75"])
        y = replace(y, ticks=ticks)
    titles, caption = ["In the long run", "Long run"], ""
    if name == "fis":
        mean = number(limit.attrs["mean"])
        titles = [f"F_IS in the long run: mean {mean}", f"Long run: mean {mean}", *titles]
        caption = "F_IS is that of the populations that still vary"
        caption += "." if limit.attrs["lasting"] else ", which in the end are hardly any."
    panel = chart(x, y, layers, size, titles, probe, right=48)
    return Part(panel, caption, lambda: limit.to_frame().assign(**(interval._asdict() if interval else {})))


def _bars(name: str, outlook: Outlook) -> tuple[pd.Series, Floats, Stretch]:
    """Loss and fixation each have a bar to themselves, beyond the frequencies between them."""
    limit = outlook.long_run_fis() if name == "fis" else outlook.long_run()
    centres, shares = limit.index.to_numpy(), limit.to_numpy()
    if name == "fis" or outlook.chain.model is None:
        stretch = Stretch.covering(centres, shares, MOST_BARS)
    else:
        bounds, edges = Stretch.covering(centres, np.ones(len(centres)), MOST_BARS, rim=1)
        width = edges[1] - edges[0]
        stretch = Stretch(np.r_[0, bounds, len(centres)], np.r_[edges[0] - width, edges, edges[-1] + width])
    return limit, stretch.merged(shares), stretch


def _peaks(bars: Floats, places: Floats, apart: float) -> list[int]:
    """The bars whose labels, which need so much room, touch neither a longer bar nor each other."""
    near = np.abs(places[:, None] - places) < apart
    kept: list[int] = []
    for at in np.argsort(-bars, kind="stable").tolist():
        if bars[at] >= max(bars[near[at]].max(), 0.05 * bars.max()) and not near[at, kept].any():
            kept.append(at)
    return kept
