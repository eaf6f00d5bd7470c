"""The picture of any chain as labelled nodes and arrows."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mamothnb.core.arrays import Floats, Positions
from mamothnb.core.matrices.base import Edges
from mamothnb.core.runtime.lazy import lazy
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.graph.edges.choice import fullest_quick_kind
from mamothnb.widgets.graph.edges.flux import weighted_arrows
from mamothnb.widgets.graph.edges.thinning import EdgeSet, Thinned, subset
from mamothnb.widgets.graph.layout import CIRCLE_STATES
from mamothnb.widgets.graph.placement import placement
from mamothnb.widgets.graph.scene import MOST_DISCS, MOST_HEADS, GraphPicture
from mamothnb.widgets.render import arrows
from mamothnb.widgets.render.colors import INK, MUTED, RED
from mamothnb.widgets.render.labels import beside_nodes, beyond, short_labels
from mamothnb.widgets.render.layout import COLORBAR_WIDTH
from mamothnb.widgets.render.scene import Axis, Box, Layer, Lines, Margins, Panel, Polygons, Texts
from mamothnb.widgets.render.ticks import number, share_ticks
from mamothnb.widgets.render.viewport import Figure, Viewport, half_width, tags, uncrowded

NUMBER_SIZE = 11
#: Labels are cut to the first of these lengths at which all find a place.
LABEL_CHARACTERS = 40, 28, 20, 14, 9
#: A figure's font, such as matplotlib's own, may be this much wider than that on screen.
PAPER_WIDER = 1.15
#: Labels and the numbers on arrows are shown while there are at most this many.
MOST_LABELS, MOST_NUMBERS = 80, 30
#: Arrows of at least this share of the highest probability get this width.
WIDTHS = {0.5: 2.8, 0.12: 1.7, 0.0: 0.9}
#: More edges than this are drawn faint, or they would drown the nodes.
FAINT_EDGES = 1000
#: Positions whose ranges differ by more than this factor are taken to have different units.
MOST_STRETCH = 5
#: A circle of states widens by at most this factor, to fill its room.
MOST_OVAL = 1.8
#: Up to this many edges are drawn unasked, if it takes them to show how the states connect.
MOST_CONNECTING = 8000


class NetworkPicture(GraphPicture):
    """Nodes shrink as they crowd, and labels give way; zooming in brings both back."""

    def __init__(self, settings: Snapshot) -> None:
        super().__init__(settings, settings.edges or fullest_quick_kind(settings.chain, settings.steps))
        self.places = placement(self.chain, settings.positions)
        self.x, self.y = self.places.x, self.places.y
        self.margins = (
            Margins(50, COLORBAR_WIDTH, 38, 8) if self.places.axes else Margins(4, COLORBAR_WIDTH, 4, 4)
        )
        left, right, bottom, top = self.margins
        width, height = (
            max(settings.room.width - left - right, 40),
            max(settings.room.height - bottom - top, 40),
        )
        self.home = self._home(width, height)
        self.viewport = Viewport(settings.window or self.home, width, height)
        self.radius = 2.0
        self.nodes = self._uppermost(np.flatnonzero(self.in_sight))
        #: The nodes that get a label.
        self.named = self.nodes[: len(self.nodes) * (len(self.nodes) <= MOST_LABELS)]
        zoom = float(np.clip(min(width, height) / 420, 0.7, 1.6))
        self.label_size = round(max((13 if len(self.named) <= CIRCLE_STATES else 11) * zoom**0.6, 10))
        spacing, needed = self._spacing(), half_width(self.labels(99), self.label_size).max(initial=0) + 1
        self.labels_fit = bool(needed <= min(0.42 * spacing, 22 * zoom))
        self.radius = float(np.clip(max(0.2 * spacing, min(0.36 * spacing, 9)), 3, 19 * zoom))
        if self.labels_fit:
            self.radius = max(self.radius, needed)
        self.loop = float(np.clip(self.radius * (0.95 if self.radius > 12 else 0.65), 3, 17))

    def _home(self, width: int, height: int) -> Box:
        """All states, with room around them for loops and labels."""
        room = (78, 72) if len(self.chain) <= 16 else (46, 40) if len(self.chain) <= MOST_LABELS else (20, 20)
        ranges, plot = np.array([np.ptp(self.x), np.ptp(self.y)]), np.array([width, height])
        per_pixel = ranges / (plot - 2 * np.minimum(room, 0.2 * plot))
        is_own = self.settings.positions is not None
        if ranges.min() == 0 or (is_own and ranges.max() < MOST_STRETCH * ranges.min()):
            per_pixel[:] = per_pixel.max() or 1
        elif not is_own and self.chain.model is None and len(self.chain) <= CIRCLE_STATES:
            per_pixel = np.maximum(per_pixel, per_pixel.max() / MOST_OVAL)
        across, up = per_pixel * [width / 2, height / 2]
        x, y = self.x.min() + ranges[0] / 2, self.y.min() + ranges[1] / 2
        return float(x - across), float(x + across), float(y - up), float(y + up)

    def _uppermost(self, states: Positions) -> Positions:
        """Of states in the same place, the one with the highest value."""
        if self.places.spots is None:
            return states
        values = self.colors.values[states] if self.colors else np.zeros(len(states))
        falling = states[np.argsort(-values, kind="stable")]
        return np.sort(falling[np.unique(self.places.spots[falling], return_index=True)[1]])

    @lazy
    def is_raster(self) -> bool:
        return len(self.nodes) > MOST_DISCS

    def _spacing(self) -> float:
        """The distance in pixels between close neighbours."""
        if self.is_raster or len(self.nodes) < 2:
            return 0.0 if self.is_raster else 200.0
        places = self.pixels(self.nodes)
        points = np.c_[places.real, places.imag]
        return float(np.quantile(KDTree(points).query(points, 2)[0][:, 1], 0.2))

    def labels(self, most: int) -> list[str]:
        """The labels of the named nodes, in at most so many characters."""
        return short_labels(self.chain.space.labels(self.named), most)

    def thin(self, found: EdgeSet) -> Thinned:
        allowed = self.settings.max_edges
        wanted = allowed or int(np.clip(3 * len(self.nodes), 42, 500))
        # A model's axes show how its states hang together, and so it needs no arrow into each.
        if self.chain.model is not None:
            return found.thinned(self.in_sight, wanted, wanted, both_ways=False)
        return found.thinned(self.in_sight, wanted, allowed or MOST_CONNECTING, both_ways=True)

    def state_at(self, x: float, y: float) -> int | None:
        distances = np.abs(self.pixels(self.nodes) - self.viewport.pixels(x, y))
        near = len(distances) and distances.min() <= self.radius + 6
        return int(self.nodes[distances.argmin()]) if near else None

    @lazy
    def outwards(self) -> Floats:
        """For each state, the direction away from the middle, where there is most often room."""
        away = self.pixels(np.arange(len(self.chain)))
        away -= away.mean()
        # Along a row of states, the room is at the side.
        in_a_row = np.ptp(away.imag) < 1 or np.ptp(away.real) < 1
        away = np.full(len(away), 1j if np.ptp(away.imag) < 1 else 1) if in_a_row else away
        return np.exp(1j * np.angle(np.where(np.abs(away) < 1, 1j, away)))

    def arrows(self, edges: Edges, color: str, highest: float, opacity: float) -> list[Figure]:
        """The edges, in three widths."""
        count, layers, upper = len(self.shown_edges.sources), [], np.inf
        thickness, head = np.clip(self.radius / 12, 0.45, 1), np.clip(self.radius, 5, 9)
        for share, width in WIDTHS.items():
            part = subset(edges, (edges.probabilities >= share * highest) & (edges.probabilities < upper))
            upper = share * highest
            shapes, _ = self.tracks(part, head + width * thickness - 1, self.bend, self.loop, self.outwards)
            layers += arrows.drawn(shapes, color, width * thickness, opacity, heads=count <= MOST_HEADS)
        return layers

    @property
    def bend(self) -> float:
        return 0.085 if len(self.shown_edges.sources) <= MOST_HEADS else 0

    def flux_arrows(self) -> list[Layer]:
        sources, targets, shares = self.edges.pathways
        if not len(shares):
            return super().flux_arrows()
        # They bow further than the path's arrows, and so stand beside them.
        ends = self.pixels(sources), self.pixels(targets)
        return self.viewport.placed(
            weighted_arrows(*ends, shares / shares.max(), self.radius, 2.2 * self.bend)
        )

    def numbers(self, marked: Edges, labels: Texts) -> list[Figure]:
        """The probabilities of all arrows if they are few, and otherwise of the marked ones."""
        edges = self.shown_edges if len(self.shown_edges.sources) <= MOST_NUMBERS else marked
        edges = subset(edges, np.arange(len(edges.sources) if self.radius >= 8 else 0)[:MOST_NUMBERS])
        (moves, stays), values = self.tracks(edges, 0, self.bend, self.loop, self.outwards)
        places, texts = np.r_[moves.middles, stays.middles], [_short(value) for value in values]
        order = np.argsort(-values, kind="stable")
        order = order[self.viewport.shows(*self.viewport.units(places[order]), -6)]
        # The states' labels come first.
        taken, count = np.asarray(labels.x) + 1j * np.asarray(labels.y), len(labels.texts)
        free = uncrowded(
            np.r_[taken, places[order]], [*labels.texts, *(texts[at] for at in order)], NUMBER_SIZE
        )
        kept = order[[at - count for at in free if at >= count]]
        patches, words = tags(places[kept], [texts[at] for at in kept], NUMBER_SIZE)
        # A loop is empty inside, and a patch would cut it.
        on_shafts = kept < len(moves.middles)
        return [
            replace(patches, x=np.asarray(patches.x)[on_shafts], y=np.asarray(patches.y)[on_shafts]),
            words,
        ]

    def names(self) -> tuple[Lines, Polygons, Texts]:
        """The states' labels: inside the nodes if all fit, and otherwise beside them, with a line if far."""
        nodes, size = self.pixels(self.named), self.label_size
        if self.labels_fit:
            inside = Texts(nodes.real, nodes.imag, self.labels(99), self.inks(self.named), size)
            return Lines([], [], INK, 0.7), Polygons([], []), inside
        edges, away = self.shown_edges, self.outwards[self.named]
        looped = np.isin(self.named, edges.sources[edges.sources == edges.targets])
        loops = (nodes + away * arrows.loop_reach(self.radius, self.loop))[looped]
        corner, tried = complex(self.viewport.width, self.viewport.height), []
        for most in LABEL_CHARACTERS:
            texts = self.labels(most)
            halves = (
                half_width(texts, size * (PAPER_WIDER if self.settings.room.on_paper else 1)) + 0.62j * size
            )
            # Where the labels would fill much of the plot they would hide the arrows, even if they fitted.
            if (
                most == LABEL_CHARACTERS[-1]
                or 4 * halves.real @ halves.imag < corner.real * corner.imag / 3.5
            ):
                places = beside_nodes(nodes, away, self.radius, halves, loops, corner)
                tried.append((np.flatnonzero(~np.isnan(places)), places, texts, halves))
                if len(tried[-1][0]) == len(nodes):
                    break
        kept, places, texts, halves = max(tried, key=lambda attempt: len(attempt[0]))
        ways = beyond(nodes - places, halves)[kept]
        leaders = nodes[kept, None] - np.c_[ways, self.radius * ways / np.abs(ways)]
        leaders = leaders[np.abs(ways) > self.radius + 7]
        patches, words = tags(places[kept], [texts[at] for at in kept], size)
        return Lines(leaders.real, leaders.imag, INK, 0.7), patches, words

    def remarks(self) -> list[str]:
        words = super().remarks()
        if self.places.spots is not None:
            words.append("Of states in the same place, the highest is shown.")
        return words

    def panel(self) -> Panel:
        edges, view, selected = self.shown_edges, self.viewport, self.settings.selected
        if self.edges.ends:
            marked = self.edges.path
            covered = np.isin(edges.sources + 1j * edges.targets, marked.sources + 1j * marked.targets)
        else:
            covered = edges.sources == (-1 if selected is None else self.chain.space.position(selected))
            marked = subset(edges, covered)
        highest = np.r_[edges.probabilities, marked.probabilities].max(initial=0)
        names, dot = self.names(), 4 if len(self.nodes) < 6000 else 2
        opacity = 0.35 if len(edges.sources) > FAINT_EDGES else 0.55 if covered.any() else 0.9
        layers: list[Layer] = [
            *view.placed(self.arrows(subset(edges, ~covered), MUTED, highest, opacity)),
            self.image(self.splatted(view.width, view.height, dot) if self.is_raster else None),
            *self.flux_arrows(),
            # Beside the flux, a path's rare steps must stand out like its others.
            *view.placed(self.arrows(marked, RED, 0 if self.edges.flux else highest, 1)),
            self.discs(self.nodes[: 0 if self.is_raster else None], self.radius),
            *self.rings(),
            *view.placed([*self.numbers(marked, names[-1]), *names]),
        ]
        (left, right, bottom, top), (across, up) = view.window, self.places.axes or ("", "")
        return Panel(
            Axis(left, right, across, ticks=share_ticks(left, right) if across else None),
            Axis(bottom, top, up, ticks=share_ticks(bottom, top) if up else None),
            layers,
            size=(view.width + sum(self.margins[:2]), view.height + sum(self.margins[2:])),
            margins=self.margins,
            frame="box" if self.places.axes else "none",
            colorbar=self.scale,
            keeps_shape=True,
            probe=self.probe,
            home=self.home,
            narrowest=(self.home[1] - self.home[0]) / max(len(self.chain), 4),
            relief=self.relief,
        )


def _short(probability: float) -> str:
    """Two digits, and more where two would round to a certainty."""
    digits = next((digits for digits in range(2, 7) if number(probability, digits) != "1"), 2)
    return number(probability, digits)
