"""The column panel of a `Tuner`: one state's transitions by rank, and which rule keeps each."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.widgets.render.charts import Part, Size, chart
from mamothnb.widgets.render.colors import BLUE, GREEN, GREY, INK, MUTED, ORANGE, PINK, RED, SKY
from mamothnb.widgets.render.labels import short_labels
from mamothnb.widgets.render.layout import CHARACTER
from mamothnb.widgets.render.scene import Axis, Hit, Layer, Lines, Points, Polygons, Texts, ghost, rectangles
from mamothnb.widgets.render.ticks import Ticks, number, round_values, state_text
from mamothnb.widgets.tuner.layout import LEFT

#: Each rule's colour, its name in the legend, and what the read-out says.
RULES = {
    "mass": (BLUE, "to reach s", "kept to reach s"),
    "minimum": (SKY, "minimum", "kept as one of the largest few"),
    "tie": (GREEN, "tie", "kept as a tie"),
    "flux": (BLUE, "kept", "kept for the flow that it carries"),
    "diagonal": (ORANGE, "diagonal", "kept as the diagonal"),
    "neighbor": (PINK, "neighbour", "kept as the diagonal's neighbour"),
    "restored": (RED, "restored", "restored to keep the classes whole"),
    "dropped": (GREY, "dropped", "dropped"),
    "undecided": (GREY, "undecided", "not decided yet"),
}
#: The rules that keep all entries down to a rank, and those that keep single ones wherever they rank.
BY_RANK, BY_PLACE = ("mass", "minimum", "tie"), ("diagonal", "neighbor", "restored")
MOST_BARS, MOST_NAMED, MOST_DECADES = 150, 12, 14
#: What a running sum may lack of 1 by rounding alone.
NO_REST = 1e-13
#: The pixels right of the plot, for the axis of the running sum.
RIGHT = 70


class ColumnPlot:
    """Shows what `explain_column` gives: the ranks around the cut, then any kept entry of a far rank."""

    def __init__(self, column: pd.DataFrame, state: Hashable, s: float, size: Size) -> None:
        self.column, self.state, self.s, self.size = column, state, s, size
        self.width = max(size[0] - LEFT - RIGHT, 60)
        self.kept = np.flatnonzero(~column["rule"].isin(("dropped", "undecided")))
        #: The rank down to which all entries are kept; 0 for a method that does not cut by rank.
        self.cut = int(column["rule"].isin(BY_RANK).sum())
        by_flux = column["rank"][column["rule"] == "flux"].to_numpy().max(initial=0)
        reach = max(self.cut, by_flux) or int(column["running_sum"].searchsorted(s))
        self.leading = min(max(round(1.6 * reach), MOST_NAMED), len(column))
        strays = self.kept[self.kept >= self.leading]
        self.rows = column.iloc[np.r_[: self.leading, strays]]
        # Far ranks stand apart, with room for their numbers.
        self.spacing = self.leading * min(0.1, 0.4 / max(len(strays), 1))
        self.places = np.r_[
            1 : self.leading + 1, self.leading + self.spacing * np.arange(1.3, len(strays) + 1)
        ]
        self.values = self.rows["probability"].to_numpy()
        top = math.ceil(math.log10(self.values[0]) - 1e-9)
        lowest = math.floor(math.log10(self.values[self.leading - 1]) - 0.3)
        self.y = Axis(10.0 ** max(lowest, top - MOST_DECADES), 10.0**top, "probability", log=True)
        self.x = Axis(
            0.3,
            self.places[-1] + max(0.7, self.spacing / 2),
            "to" if len(column) <= MOST_NAMED else "rank",
            ticks=self._ranks(),
        )
        sums = self.rows["running_sum"].to_numpy()[: self.leading]
        # The sum of all entries is 1, which has no place on that scale and is drawn one step above the rest.
        self.whole = bool(sums[-1] > 1 - NO_REST)
        rest = 1 - max(value for value in (0.0, s, *sums[sums <= 1 - NO_REST][-1:]) if value < 1)
        self.decades = max(math.ceil(-math.log10(rest) - 1e-9), 1) + self.whole

    def _ranks(self) -> Ticks:
        ranks = self.rows["rank"].tolist()
        if len(self.column) <= MOST_NAMED:
            room = int(self.width / len(ranks) / CHARACTER) - 1
            return Ticks(ranks, short_labels(self.rows.index.tolist(), min(max(room, 3), 24)))
        near = round_values(1, self.leading * 0.97, int(self.width / 60), whole=True)
        pixels_apart = self.width * self.spacing / (self.places[-1] + self.spacing / 2)
        far = slice(self.leading, None, math.ceil((CHARACTER * len(f"{ranks[-1]:,}") + 4) / pixels_apart))
        return Ticks([*near, *self.places[far]], [f"{rank:,.0f}" for rank in [*near, *ranks[far]]])

    def _on_right_axis(self, sums: Floats) -> list[float]:
        """The running sum has the scale of s: each step up is a factor of ten in what it lacks of 1."""
        decades = -np.log10(np.maximum(1 - sums, 1e-16))
        return [self.y.value(share) for share in np.minimum(decades / self.decades, 1)]

    def _bars(self, rule: str) -> Polygons:
        """Bars too narrow to see are merged."""
        own = np.flatnonzero(self.rows["rule"] == rule)
        stride, (color, label, _) = math.ceil(self.leading / MOST_BARS), RULES[rule]
        if stride == 1 or rule in BY_PLACE or not self.cut:
            # Where kept and dropped entries alternate, a sample of the ranks stands for all.
            own = own if rule in BY_PLACE else own[own % stride == 0]
            half = max(0.4 * stride, self.leading / self.width * (rule in BY_PLACE))
            x, y = rectangles(self.places[own] - half, self.places[own] + half, 0, self.values[own])
        else:
            corners = np.r_[own[::stride], own[-1:]]
            x = np.r_[self.places[own[:1]] - 0.5, self.places[corners] - 0.5, self.places[own[-1:]] + 0.5]
            x, y = (
                np.r_[x, x[-1:]],
                np.r_[own[:1] * 0, self.values[corners], self.values[own[-1:]], own[:1] * 0],
            )
        return Polygons(x, y, color, 0.6 if rule == "dropped" else 1, label=label * bool(len(own)))

    def _markers(self) -> Points:
        """Entries kept for their place may be far too small for a bar."""
        own = self.rows["rule"].isin(BY_PLACE).to_numpy()
        colors = [RULES[rule][0] for rule in self.rows["rule"][own]]
        return Points(self.places[own], np.maximum(self.values[own], self.y.value(0.03)), colors, 4)

    def _running_sum(self) -> list[Layer]:
        shown = np.unique(np.r_[0 : self.leading : math.ceil(self.leading / MOST_BARS), self.leading - 1])
        sums = self._on_right_axis(self.rows["running_sum"].to_numpy()[shown])
        marks = range(self.decades, -1, -math.ceil(self.decades / min(max((self.size[1] - 100) // 18, 1), 5)))
        texts = [
            f"1−1e−{decades}" if decades > 4 else ("0." + "9" * decades).rstrip(".") for decades in marks
        ]
        if self.whole:
            texts[0] = "1"
        (level,), y = self._on_right_axis(np.array([self.s])), self.y
        cut = self.cut + 0.5 if self.cut else np.nan
        gap = [self.leading + 0.65 * self.spacing] * (len(self.rows) > self.leading)
        return [
            Lines(np.c_[gap, gap], [[y.start, y.end]], MUTED, 1),
            Lines(
                [cut, cut, self.x.end], [y.start, level, level], MUTED, 1.2, label="cut at s" * bool(self.cut)
            ),
            Lines(self.places[shown], sums, INK, 2, label="running sum"),
            Texts(
                self.x.end,
                [y.value(at / self.decades) for at in marks],
                texts,
                MUTED,
                11,
                "start",
                offset=(5, 0),
            ),
            Texts(self.x.end, y.value(0.5), ["running sum"], angle=90, offset=(RIGHT - 8, 0)),
        ]

    def probe(self, x: float, y: float) -> Hit:
        place = int(np.abs(self.places - x).argmin())
        (target, rank, chance, total, rule), *_ = self.rows.iloc[[place]].itertuples()
        figures = f"{number(chance, 4)} · rank {rank:,} · sum {number(total, min(self.decades + 2, 14))}"
        at, top = self.places[place], max(chance, self.y.value(0.06))
        outline = rectangles(at - 0.45, at + 0.45, self.y.start, top)
        return Hit(f"to {state_text(str(target), 30)}: {figures} · {RULES[rule][2]}", target, outline)

    def part(self, states: int, pinned: pd.DataFrame | None) -> Part:
        """`pinned` is another such column, of which the outline of the kept ranks is drawn."""
        layers = [*map(self._bars, RULES), *self._running_sum(), self._markers()]
        if pinned is not None:
            reach = min(int(pinned["rule"].isin(BY_RANK).sum()) or len(pinned), self.leading + 1)
            ranks = np.unique(np.linspace(1, reach, MOST_BARS).astype(int))
            heights = pinned["probability"].to_numpy()[ranks - 1]
            outline = Lines(np.r_[ranks - 0.5, reach + 0.5, reach + 0.5], np.r_[heights, heights[-1], 0], INK)
            layers.append(ghost(outline, "pinned"))
        is_known = (self.column["rule"] != "undecided").all()
        counts = f": {len(self.kept):,} of {states:,}" * bool(is_known)
        titles = [
            f"From {state_text(str(self.state), most)}{counts}{ending * bool(is_known)}"
            for most, ending in ((60, " entries kept"), (24, " entries kept"), (12, " kept"))
        ]
        panel = chart(self.x, self.y, layers, self.size, titles, self.probe, left=LEFT, right=RIGHT)
        return Part(panel, "Bars: where one state goes next, and why each is kept.", self.column.copy)
