"""The picture of a window on the matrix."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.chain import MarkovChain, cached
from mamothnb.widgets.base.memory import recent, require_picture
from mamothnb.widgets.heatmap.orders import ORDERS, arranged
from mamothnb.widgets.heatmap.pooling import Pooled, pool
from mamothnb.widgets.render.colors import CLEAR, RED, ColorScale, readable_on
from mamothnb.widgets.render.layout import CHARACTER, COLORBAR_WIDTH
from mamothnb.widgets.render.scene import (
    Axis,
    Box,
    Hit,
    Image,
    Layer,
    Lines,
    Margins,
    Panel,
    Polygons,
    Relief,
    Scene,
    Texts,
    rectangles,
)
from mamothnb.widgets.render.ticks import Ticks, power_of_ten, round_values, state_text

LN10 = math.log(10)
#: The figure's height, and the narrowest cells that get a state label and their own number, in pixels.
HEIGHT, LABEL_SPACING, NUMBER_SPACING = 420, 12, 40
LABEL_CHARACTERS = 16
#: The automatic colour range of the log scales, in powers of ten.
FEWEST_DECADES, MOST_DECADES = 6, 40
#: The read-out looks for a cell's largest entry only where that is quick.
SEARCHED_ENTRIES = 40_000
RELIEF_CELLS = 60


class Stretch:
    """The places from `start` to `end` along one axis, in at most `cells` cells of `run` states each."""

    def __init__(self, states: Positions, start: float, end: float, cells: int) -> None:
        self.start, self.end = start, end
        self.run = math.ceil((end - start) / (cells - 2))
        # Cells begin at multiples of their length, so that they keep their colours during a drag.
        self.first = int(start // self.run) * self.run
        self.count = math.ceil((end - self.first) / self.run)
        self.last = self.first + self.count * self.run
        self.states = states[self.first : self.last]

    def cell(self, place: float) -> tuple[int, Positions]:
        """The first place and the states of the cell at this place."""
        number = min(max(int((place - self.first) // self.run), 0), self.count - 1)
        return self.first + number * self.run, self.states[number * self.run : (number + 1) * self.run]

    def centres(self) -> Floats:
        """The middle of each cell."""
        return self.first + (np.arange(self.count) + 0.5) * self.run


class MatrixPicture:
    """Works out the scene for one snapshot of a `HeatMap`'s settings."""

    def __init__(self, settings: Any, cells: int | None = None) -> None:
        self.settings, self.chain = settings, settings.chain
        self.size = size = len(self.chain)
        require_picture(self.chain)
        self.states, self.places = arranged(self.chain, settings.order)
        window: Box = settings.window or (0, size, size, 0)
        self.left, self.right, self.bottom, self.top = window
        some = self.chain.space.labels(np.linspace(0, size - 1, min(size, 41)).astype(np.intp))
        longest = max(len(state_text(state, LABEL_CHARACTERS)) for state in some)
        # In a few steps, since other margins need a new figure.
        self.margin = 28 + 24 * math.ceil(CHARACTER * max(longest, len(f"{size:,}")) / 24)
        self.side = HEIGHT - self.margin - 8
        self.sources = Stretch(self.states, self.left, self.right, cells or self.side)
        self.targets = Stretch(self.states, self.top, self.bottom, cells or self.side)
        self.is_pooled = self.sources.run * self.targets.run > 1

    @cached_property
    def pooled(self) -> Pooled:
        down, across = self.targets, self.sources
        key = self.settings.order, down.first, down.last, down.run, across.first, across.last, across.run
        return recent(
            self.chain,
            "pooled" if self.settings.window else "pooled whole",
            key,
            lambda: pool(self.chain, down.states, across.states, down.run, across.run),
            kept=5,
        )

    @cached_property
    def values(self) -> Floats:
        """The cells in the units of the colour scale; NaN for zero."""
        logs, transform = np.minimum(self.pooled.logs, 0), self.settings.transform
        with np.errstate(divide="ignore"):
            if transform == "linear":
                values = np.exp(np.maximum(logs, -50))
            else:
                values = (logs - np.log(-np.expm1(logs)) if transform == "logit" else logs) / LN10
        return np.where(np.isneginf(logs), np.nan, values)

    def scale(self) -> ColorScale:
        """It suits the whole matrix, so that colours keep their meaning during a zoom."""
        transform, (decades, ceiling) = self.settings.transform, automatic_range(self.chain)
        decades, ceiling = self.settings.decades or decades, self.settings.ceiling or ceiling
        low, high = {"linear": (0, ceiling), "log": (-decades, 0), "logit": (-decades, min(decades, 6))}[
            transform
        ]
        beyond = bool((self.values < low - 1e-9).any()), bool((self.values > high + 1e-9).any())
        if transform == "linear":
            return ColorScale("probability", low, high, beyond=beyond)
        marks = round_values(low, high, 8, whole=True)
        if transform == "logit":
            return ColorScale("logit: log10 of p / (1 − p)", low, high, beyond=beyond)
        ticks = Ticks(marks, [power_of_ten(mark) for mark in marks])
        return ColorScale("probability (log scale)", low, high, ticks=ticks, beyond=beyond)

    def axis(self, stretch: Stretch, word: str, backwards: bool) -> Axis:
        """With the states' labels if they fit, and otherwise their places."""
        labelled = self.side / (stretch.end - stretch.start) >= LABEL_SPACING
        if labelled:
            states = self.chain.space.labels(stretch.states)
            ticks = Ticks(
                stretch.centres().tolist(), [state_text(state, LABEL_CHARACTERS) for state in states]
            )
        else:
            places = round_values(stretch.start, stretch.end, 5, whole=True)
            ticks = Ticks([place + 0.5 for place in places], [f"{place:,.0f}" for place in places])
        room = self.side / (stretch.end - stretch.start)
        upright = labelled and CHARACTER * max(map(len, ticks.texts)) + 6 > room
        ends = (stretch.end, stretch.start) if backwards else (stretch.start, stretch.end)
        return Axis(*ends, word if labelled else f"{word} (state number)", ticks=ticks, upright=upright)

    def numbers(self, scale: ColorScale) -> Texts:
        """The probabilities of the cells that have room for them."""
        if self.side / max(self.right - self.left, self.bottom - self.top) < NUMBER_SPACING:
            return Texts([], [], [], size=11)
        x, y = np.meshgrid(self.sources.centres(), self.targets.centres())
        whole = (
            (x > self.left + 0.4) & (x < self.right - 0.4) & (y > self.top + 0.2) & (y < self.bottom - 0.2)
        )
        shown = whole & ~np.isnan(self.values)
        texts = [power_of_ten(log / LN10, 2) for log in self.pooled.logs[shown]]
        inks = [readable_on(color) for color in scale.colors(self.values[shown])]
        return Texts(x[shown], y[shown], texts, inks, size=11)

    def probe(self, x: float, y: float) -> Hit:
        """The entry at a place; in a pooled cell, the largest."""
        (left, sources), (top, targets) = self.sources.cell(x), self.targets.cell(y)
        if self.pooled.sampled or len(sources) * len(targets) > SEARCHED_ENTRIES:
            sources, targets = (self.states[[min(int(place), self.size - 1)]] for place in (x, y))
        logs = self.chain.matrix.log_block(targets, sources)
        row, column = np.unravel_index(logs.argmax(), logs.shape)
        pair = np.array([sources[column], targets[row]])
        source, target = self.chain.space.labels(pair)
        chance = power_of_ten(min(logs[row, column], 0) / LN10, 6)
        text = f"from {state_text(source)} to {state_text(target)}: {chance}"
        corners = np.array([[left, top]])
        if self.settings.order == "mirror":
            twins = self.chain.matrix.mirror[pair]
            text += " · twin: {} to {}".format(*map(state_text, self.chain.space.labels(twins)))
            corners = np.array([self.places[pair], self.places[twins]])
        across, down = corners.T
        x_outline, y_outline = rectangles(across, across + self.sources.run, down, down + self.targets.run)
        if len(corners) == 2:
            x_outline = np.r_[x_outline, [np.r_[across + 0.5, [np.nan] * 3]]]
            y_outline = np.r_[y_outline, [np.r_[down + 0.5, [np.nan] * 3]]]
        return Hit(text, source, (x_outline, y_outline))

    def table(self) -> pd.DataFrame:
        """The window's probabilities. Pooled axes say so in their names."""
        values, axes = np.exp(self.pooled.logs), []
        if not self.is_pooled:
            values = self.chain.matrix.block(self.targets.states, self.sources.states)
        for stretch, word in ((self.targets, "to"), (self.sources, "from")):
            how = "sampled from" if self.pooled.sampled else "largest of"
            name = word if stretch.run == 1 else f"{word} ({how} {stretch.run} states, starting at)"
            labels = self.chain.space.labels(stretch.states[:: stretch.run])
            axes.append(pd.Index(labels, name=name, tupleize_cols=False))
        return pd.DataFrame(values, *axes)

    def relief(self) -> Relief:
        """Fewer and wider cells, since columns a pixel wide would show nothing."""
        coarse = MatrixPicture(self.settings, RELIEF_CELLS)
        x, y = np.meshgrid(coarse.sources.centres(), coarse.targets.centres())
        return Relief(x.ravel(), y.ravel(), coarse.values.ravel(), 0.85 * coarse.sources.run)

    def caption(self, has_zeros: bool) -> str:
        order = self.settings.order
        words = ["Each column shows where one state goes next."]
        if order != "given":
            words.append(f"State order: {ORDERS[order]}.")
        cell = f"{self.targets.run:,} × {self.sources.run:,} entries"
        if self.pooled.sampled:
            words.append(f"Sampled: each cell shows the largest of a few of its {cell}. Zoom in to see all.")
        elif self.is_pooled:
            words.append(f"Each cell shows the largest of {cell}.")
        if has_zeros:
            words.append("Hatched grey is zero.")
        return " ".join(words)

    def scene(self) -> Scene:
        scale, zero = self.scale(), np.isnan(self.values)
        codes = np.where(zero, np.uint8(CLEAR), scale.codes(self.values))
        x, y = self.axis(self.sources, "from", False), self.axis(self.targets, "to", True)
        # The hatching lies behind the image, and shows through its clear cells.
        starts = np.arange(-1, 1, 7 / self.side) if zero.any() else np.empty(0)
        hatch_x = self.left + np.c_[starts, starts + 1] * (self.right - self.left)
        chosen = np.array(
            [] if self.settings.selected is None else [self.chain.space.position(self.settings.selected)]
        )
        place = self.places[chosen.astype(np.intp)]
        layers: list[Layer] = [
            Polygons(*rectangles(self.left, self.right, self.bottom, self.top), "#d9d9d9"),
            Lines(hatch_x, [[self.bottom, self.top]], "#999999", 1),
            Image(
                codes,
                scale.palette,
                (self.sources.first, self.sources.last, self.targets.last, self.targets.first),
            ),
            self.numbers(scale),
            Lines(*rectangles(place, place + 1, self.bottom, self.top), RED, 1.5),
        ]
        panel = Panel(
            x,
            y,
            layers,
            size=(self.margin + self.side + COLORBAR_WIDTH, HEIGHT),
            margins=Margins(self.margin, COLORBAR_WIDTH, self.margin, 8),
            frame="box",
            colorbar=scale,
            probe=self.probe,
            home=(0, self.size, self.size, 0),
            narrowest=min(self.size, 3),
            relief=self.relief,
        )
        return Scene([panel], self.table, self.caption(bool(zero.any())))


def automatic_range(chain: MarkovChain) -> tuple[float, float]:
    """The powers of ten that the log scales span, and the top of the linear scale.

    Both follow typical entries, so that a few extreme ones cannot flatten the picture.
    """

    def compute() -> tuple[float, float]:
        size = len(chain)
        sources = np.linspace(0, size - 1, min(size, max(1_000_000 // size, 7), 200)).round().astype(np.intp)
        # The first and last states are often absorbing, and far from typical.
        logs = chain.matrix.log_block(None, sources if len(sources) == size else sources[1:-1]) / LN10
        depths = -logs[np.isfinite(logs)]
        decades = min(depths.max(), np.clip(np.median(depths), FEWEST_DECADES, MOST_DECADES))
        peaks = 10 ** logs.max(axis=0)
        ceiling = peaks.max() if size <= 40 else 2.5 * np.median(peaks)
        return max(math.ceil(decades), 1), min(float(f"{ceiling * 1.05:.2g}"), 1)

    return cached(chain, "colour range", compute)
