"""The picture of a window on the matrix."""

from typing import TypeVar

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import require_picture
from mamothnb.widgets.heatmap.axes import LABEL_SPACING, Stretch, margins_for, state_axis
from mamothnb.widgets.heatmap.entries import Entries, Probabilities
from mamothnb.widgets.heatmap.orders import ORDERS, arranged
from mamothnb.widgets.heatmap.sensitivities import Sensitivities
from mamothnb.widgets.render.colors import CLEAR, RED, readable_on
from mamothnb.widgets.render.scene import (
    Box,
    Hit,
    Image,
    Layer,
    Lines,
    Panel,
    Polygons,
    Relief,
    Scene,
    Texts,
    rectangles,
)
from mamothnb.widgets.render.ticks import state_text
from mamothnb.widgets.sets import set_of_each

#: The narrowest and the lowest cell that has its number written in it, in pixels.
NUMBER_WIDTH, NUMBER_HEIGHT = 38, 16
#: The read-out looks for a cell's largest entry only where that is quick.
SEARCHED_ENTRIES = 40_000
#: The most cells along an axis. More would only be slower, and a figure of heights needs far fewer.
MOST_CELLS, RELIEF_CELLS = 450, 60
#: The matrix is at most this many times as high as wide, unless its labels need more.
MOST_STRETCH = 1.25

Thing = TypeVar("Thing")


class MatrixPicture:
    """Works out the scene for one snapshot of a `HeatMap`'s settings."""

    def __init__(self, settings: Snapshot, most_cells: int = MOST_CELLS) -> None:
        self.settings, self.chain = settings, settings.chain
        self.size = size = len(self.chain)
        require_picture(self.chain)
        self.by_rows = (settings.orientation or self.chain.orientation) == "rows"
        self.states, self.places = arranged(self.chain, settings.order, settings.sets)
        window: Box = settings.window or (0, size, size, 0)
        self.left, self.right, self.bottom, self.top = window
        self.margins = margins = margins_for(self.chain, settings.room)
        self.width = max(settings.room.width - margins.left - margins.right, 20)
        tallest = max(round(MOST_STRETCH * self.width), LABEL_SPACING * min(size, 50))
        self.height = max(min(settings.room.height - margins.bottom - margins.top, tallest), 20)
        cells = min(self.width, self.height, most_cells)
        self.across = Stretch(self.states, self.left, self.right, cells)
        self.down = Stretch(self.states, self.top, self.bottom, cells)
        self.sources, self.targets = self.swapped(self.across, self.down)
        kind = Probabilities if settings.sensitivity is None else Sensitivities
        self.entries: Entries = kind(settings, self.targets, self.sources)

    def swapped(self, one: Thing, other: Thing) -> tuple[Thing, Thing]:
        """What belongs to the source and the target as what runs across and down, or the reverse."""
        return (other, one) if self.by_rows else (one, other)

    def centres(self) -> tuple[Floats, Floats]:
        """The x and y of each cell of the entries."""
        return self.swapped(*np.meshgrid(self.sources.centres(), self.targets.centres()))

    def numbers(self) -> Texts:
        """The values of the cells that have room for them."""
        width, height = self.width / (self.right - self.left), self.height / (self.bottom - self.top)
        if width < NUMBER_WIDTH or height < NUMBER_HEIGHT:
            return Texts([], [], [], size=11)
        (x, y), values = self.centres(), self.entries.values
        whole = (
            (x > self.left + 0.4) & (x < self.right - 0.4) & (y > self.top + 0.2) & (y < self.bottom - 0.2)
        )
        shown = whole & ~np.isnan(values)
        inks = [readable_on(color) for color in self.entries.scale.colors(values[shown])]
        size = int(np.clip(min(width / 6, height / 3), 11, 16))
        return Texts(x[shown], y[shown], self.entries.texts(shown), inks, size=size)

    def probe(self, x: float, y: float) -> Hit:
        """The entry at a place; in a pooled cell, the largest. Its value is the source and the target."""
        across, down = self.across.cell(x), self.down.cell(y)
        if self.entries.sampled or len(across) * len(down) > SEARCHED_ENTRIES:
            across, down = (self.states[[min(int(place), self.size - 1)]] for place in (x, y))
        sources, targets = self.swapped(across, down)
        target, source, reading = self.entries.largest(targets, sources)
        pairs = np.array([[source, target]])
        entry = self.chain.space.labels(pairs[0])
        text = "from {} to {}: {}".format(*map(state_text, entry), reading)
        if self.settings.order == "mirror":
            pairs = np.r_[pairs, self.chain.matrix.mirror[pairs]]
            text += " · twin: {} to {}".format(*map(state_text, self.chain.space.labels(pairs[1])))
        left, top = self.swapped(*self.places[pairs.T])
        left, top = left - left % self.across.run, top - top % self.down.run
        x_outline, y_outline = rectangles(left, left + self.across.run, top, top + self.down.run)
        if len(pairs) == 2:
            x_outline = np.r_[x_outline, [np.r_[left + 0.5, [np.nan] * 3]]]
            y_outline = np.r_[y_outline, [np.r_[top + 0.5, [np.nan] * 3]]]
        return Hit(text, tuple(entry), (x_outline, y_outline))

    def table(self) -> pd.DataFrame:
        """The window's numbers, with rows for sources only if that was asked for. Pooled axes say so."""
        axes = []
        for stretch, word in ((self.targets, "to"), (self.sources, "from")):
            how = "sampled from" if self.entries.sampled else "largest of"
            name = word if stretch.run == 1 else f"{word} ({how} {stretch.run} states, starting at)"
            labels = self.chain.space.labels(stretch.states[:: stretch.run])
            axes.append(pd.Index(labels, name=name, tupleize_cols=False))
        table = pd.DataFrame(self.entries.numbers(), *axes)
        return table.T if self.settings.orientation == "rows" else table

    def relief(self) -> Relief:
        """Fewer and wider cells, since columns a pixel wide would show nothing."""
        coarse = MatrixPicture(self.settings, RELIEF_CELLS)
        x, y = coarse.centres()
        return Relief(x.ravel(), y.ravel(), coarse.entries.values.ravel(), 0.85 * coarse.across.run)

    def caption(self, has_zeros: bool) -> str:
        order = self.settings.order
        words = [self.entries.meaning("row" if self.by_rows else "column")]
        if order != "given":
            words.append(f"State order: {ORDERS[order]}.")
        cell = f"{self.down.run:,} × {self.across.run:,} entries"
        if self.entries.sampled:
            words.append(f"Sampled: each cell shows the largest of a few of its {cell}.")
            words += [] if self.settings.room.on_paper else ["Zoom in to see all."]
        elif self.down.run * self.across.run > 1:
            words.append(f"Each cell shows the largest of {cell}.")
        if has_zeros:
            words.append(f"Hatched grey is {self.entries.hatched}.")
        return " ".join(words)

    def set_outlines(self) -> list[Layer]:
        """In the order by sets, a square around the transitions within each."""
        if self.settings.order != "set":
            return []
        ends = np.r_[0, np.bincount(set_of_each(self.chain, self.settings.sets)).cumsum()]
        squares = rectangles(ends[:-1], ends[1:], ends[:-1], ends[1:])
        return [Lines(*squares, "#000000", 3, opacity=0.6), Lines(*squares, "#ffffff", 1.2)]

    def selection(self) -> list[Layer]:
        """Outlines of the selected state's transitions, and of that to the target."""
        source, target = (
            self.places[self.chain.space.positions([] if state is None else [state])]
            for state in (self.settings.selected, self.settings.target)
        )
        across, down = self.swapped((source, source + 1), (0, self.size))
        left, top = self.swapped(source[: len(target)], target[: len(source)])
        return [
            Lines(*rectangles(*across, *down), RED, 1.5),
            Lines(*rectangles(left, left + 1, top, top + 1), RED, 3.5),
        ]

    def scene(self) -> Scene:
        values, scale = self.entries.values, self.entries.scale
        zero = np.isnan(values)
        codes = np.where(zero, np.uint8(CLEAR), scale.codes(values))
        # The hatching lies behind the image, and shows through its clear cells.
        slant = self.height / self.width
        starts = np.arange(-slant, 1, 7 / self.width) if zero.any() else np.empty(0)
        hatch_x = self.left + np.c_[starts, starts + slant] * (self.right - self.left)
        extent = self.across.first, self.across.last, self.down.last, self.down.first
        layers: list[Layer] = [
            Polygons(*rectangles(self.left, self.right, self.bottom, self.top), "#d9d9d9"),
            Lines(hatch_x, [[self.bottom, self.top]], "#999999", 1),
            Image(codes.T if self.by_rows else codes, scale.palette, extent),
            self.numbers(),
            *self.set_outlines(),
            *self.selection(),
        ]
        (across, down), (left, right, bottom, top) = self.swapped("from", "to"), self.margins
        panel = Panel(
            state_axis(self.chain, self.across, across, self.width, bottom, downwards=False),
            state_axis(self.chain, self.down, down, self.height, left, downwards=True),
            layers,
            size=(left + self.width + right, bottom + self.height + top),
            margins=self.margins,
            frame="box",
            colorbar=scale,
            probe=self.probe,
            home=(0, self.size, self.size, 0),
            narrowest=min(self.size, 3),
            relief=self.relief,
        )
        facts = {"color_limits": self.entries.limits}
        return Scene([panel], self.table, self.caption(bool(zero.any())), facts=facts)
