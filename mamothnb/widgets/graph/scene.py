"""What the pictures of states and edges have in common, wherever they put the states."""

from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter

from mamothnb.core.arrays import Floats, Integers, Mask, Positions
from mamothnb.core.matrices.base import Edges
from mamothnb.core.runtime.lazy import lazy
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent, require_picture
from mamothnb.widgets.graph.edges.choice import NO_EDGES, chosen_edges
from mamothnb.widgets.graph.edges.flux import current_arrows
from mamothnb.widgets.graph.edges.thinning import EdgeSet, Thinned, subset
from mamothnb.widgets.graph.node_colors import coloring
from mamothnb.widgets.render import arrows
from mamothnb.widgets.render.colors import CLEAR, MUTED, PAPER, RED, UNDEFINED, VIRIDIS, as_css, readable_on
from mamothnb.widgets.render.scene import Hit, Image, Layer, Panel, Points, Relief, Scene
from mamothnb.widgets.render.ticks import state_text
from mamothnb.widgets.render.viewport import Viewport

#: With more nodes in sight than this, they are drawn as an image.
MOST_DISCS = 1500
#: With more edges than this, they are straight and have no heads.
MOST_HEADS = 3000
#: Columns across a figure of heights.
RELIEF_COLUMNS = 60


class GraphPicture(ABC):
    """Works out the scene for one snapshot of a network view's settings."""

    #: Each state's place, the part of the plane in sight, and the nodes' radius in pixels.
    x: Floats
    y: Floats
    viewport: Viewport
    radius: float

    def __init__(self, settings: Snapshot, edge_kind: str) -> None:
        self.settings, self.chain = settings, settings.chain
        size = len(self.chain)
        require_picture(self.chain)
        self.edges = chosen_edges(settings, edge_kind)
        self.colors = coloring(settings, self.edges)
        self.codes = self.colors.codes if self.colors else np.full(size, UNDEFINED, np.uint8)
        self.scale = self.colors.scale if self.colors else None
        self.palette = self.scale.palette if self.scale else VIRIDIS

    @abstractmethod
    def panel(self) -> Panel:
        """The plot."""

    @abstractmethod
    def state_at(self, x: float, y: float) -> int | None:
        """The position of the state that is drawn here."""

    @abstractmethod
    def thin(self, found: EdgeSet) -> Thinned:
        """As many of these edges as can be told apart, or as the user allows."""

    def pixels(self, states: Positions) -> Floats:
        """Where these states are drawn."""
        return self.viewport.pixels(self.x[states], self.y[states])

    def radii(self, states: Positions) -> Floats:
        """How large they are drawn, in pixels."""
        return np.full(len(states), self.radius)

    @lazy
    def in_sight(self) -> Mask:
        return self.viewport.shows(self.x, self.y, self.radius)

    @lazy
    def is_raster(self) -> bool:
        return int(np.count_nonzero(self.in_sight)) > MOST_DISCS

    @lazy
    def _thinned(self) -> Thinned:
        if self.edges.found is None:
            return Thinned(NO_EDGES)
        return Thinned(self.edges.path) if self.edges.is_path else self.thin(self.edges.found)

    @property
    def shown_edges(self) -> Edges:
        """The edges that are drawn."""
        return self._thinned.edges

    def tracks(
        self, edges: Edges, head: float, bend: float, loop: float, directions: Floats | None = None
    ) -> tuple[list[arrows.Tracks], Floats]:
        """The arrows' shapes and their probabilities. Loops point upwards, or in their state's direction."""
        own = edges.sources == edges.targets
        moves, stays = subset(edges, ~own), subset(edges, own)
        towards = np.full(len(stays.sources), 1j) if directions is None else directions[stays.sources]
        radii = np.c_[self.radii(moves.sources), self.radii(moves.targets)]
        shapes = [
            arrows.between(self.pixels(moves.sources), self.pixels(moves.targets), radii, head, bend),
            arrows.loops(self.pixels(stays.sources), towards, self.radius, head, loop),
        ]
        return shapes, np.r_[moves.probabilities, stays.probabilities]

    def flux_arrows(self) -> list[Layer]:
        """Which way the passages move at each place, if that was asked for."""
        if self.edges.flux is None:
            return []
        flux, states = self.edges.flux, np.flatnonzero(self.in_sight)
        # The result holds the arrays, so their ids cannot pass to others.
        current = recent(
            self.chain,
            "current",
            (id(flux), id(self.x)),
            lambda: (flux, self.x, flux.current(np.c_[self.x, self.y])),
        )[2]
        left, right, bottom, top = self.viewport.window
        ways = current[states] @ [
            self.viewport.width / (right - left),
            1j * self.viewport.height / (top - bottom),
        ]
        return self.viewport.placed(current_arrows(self.pixels(states), ways, self.viewport))

    def discs(self, states: Positions, radius: float) -> Points:
        """These states as nodes, with a fine rim in case they have the colour of the page."""
        colors = as_css(self.palette[self.codes[states]])
        return Points(self.x[states], self.y[states], colors, radius, MUTED, 0.5 if radius > 4 else 0.25)

    def inks(self, states: Positions) -> list[str]:
        """The colours in which to write on these nodes."""
        return [readable_on(color) for color in as_css(self.palette[self.codes[states]])]

    def splatted(self, columns: int, rows: int, dot: int = 1) -> Integers:
        """The states in sight as dots in an image. Where they overlap, the highest shows."""
        states, (left, right, bottom, top) = np.flatnonzero(self.in_sight), self.viewport.window
        across = np.clip((self.x[states] - left) * (columns / (right - left)), 0, columns - 1).astype(np.intp)
        down = np.clip((top - self.y[states]) * (rows / (top - bottom)), 0, rows - 1).astype(np.intp)
        # Grey gives way to every colour, and an empty pixel to grey.
        rising = np.r_[CLEAR, UNDEFINED, np.arange(UNDEFINED)].astype(np.uint8)
        ranks = np.zeros(rows * columns, np.uint8)
        np.maximum.at(ranks, down * columns + across, np.argsort(rising).astype(np.uint8)[self.codes[states]])
        return rising[maximum_filter(ranks.reshape(rows, columns), dot)]

    def image(self, codes: Integers | None) -> Image:
        """An image that fills the plot. An empty one holds its place among the layers."""
        if codes is None:
            return Image(np.full((1, 1), CLEAR, np.uint8), VIRIDIS, self.viewport.window, smooth=True)
        return Image(codes, self.palette, self.viewport.window, smooth=True)

    def rings(self) -> list[Layer]:
        """Marks around the selected state, and others that the picture refers to."""
        named = [self.settings.selected, *(self.colors.states if self.colors else ()), *self.edges.ends]
        states = self.chain.space.positions([state for state in named if state is not None])
        x, y, radius = self.x[states], self.y[states], max(self.radius, 3) + 2.5
        return [Points(x, y, "none", radius, PAPER, 4), Points(x, y, "none", radius, RED, 2.2)]

    def circles(self, states: list[int]) -> tuple[Floats, Floats]:
        """Outlines around these states, a row each."""
        rim = np.outer(
            np.maximum(self.radii(np.array(states)), 2) + 2, np.exp(1j * np.linspace(0, 2 * np.pi, 25))
        )
        return self.viewport.units(self.pixels(np.array(states))[:, None] + rim)

    def probe(self, x: float, y: float) -> Hit | None:
        """The state at a place, and its value."""
        position = self.state_at(x, y)
        if position is None:
            return None
        state = self.chain.space.label(position)
        reading = f": {self.colors.reading(position)}" if self.colors else ""
        return Hit(state_text(state) + reading, state, self.circles([position]))

    def table(self) -> pd.DataFrame:
        """Each state's place and value."""
        table = pd.DataFrame({"x": self.x, "y": self.y}, self.chain.states)
        if self.colors is not None:
            name = self.colors.series.name
            table.insert(
                0, "value" if name in (None, "x", "y") else name, self.colors.series.to_numpy(copy=True)
            )
        return table

    def relief(self) -> Relief:
        """A column for each state in sight; or, where they are too many, for the highest in each cell."""
        assert self.colors is not None
        states, (left, right, bottom, _) = np.flatnonzero(self.in_sight), self.viewport.window
        x, y, values = self.x[states], self.y[states], self.colors.values[states]
        if not self.is_raster:
            return Relief(x, y, values, 1.6 * self.radius * (right - left) / self.viewport.width)
        side = (right - left) / RELIEF_COLUMNS
        cells = pd.Series(values).groupby([(x - left) // side, (y - bottom) // side]).max()
        across, up = (cells.index.get_level_values(level).to_numpy() + 0.5 for level in (0, 1))
        return Relief(left + side * across, bottom + side * up, cells.to_numpy(), 0.9 * side)

    def remarks(self) -> list[str]:
        """The sentences under the figure."""
        words = [self.colors.caption if self.colors else "", self.edges.caption]
        shown, count = len(self.shown_edges.sources), self.edges.found.count if self.edges.found else 0
        if self.edges.found and shown < count:
            which = (
                "from a sample of states" if self._thinned.sampled else "the most probable from each state"
            )
            if shown == self.edges.found.out_degree[self.in_sight].sum():
                which = "all from the states"
            where = " in sight" if self.settings.window else ""
            if self._thinned.links and not which.startswith("all"):
                where += f", and {self._thinned.links:,} rarer that connect"
            words.append(f"Showing {shown:,} of {count:,} edges, {which}{where}.")
        return words

    def scene(self) -> Scene:
        """The picture, with its edges among the facts."""
        caption = " ".join(filter(None, self.remarks()))
        facts = {"edges": self.shown_edges, "color_limits": self.colors.limits if self.colors else None}
        return Scene([self.panel()], self.table, caption, facts=facts)
