"""The picture of three genotypes' states in the de Finetti triangle."""

import numpy as np

from mamothnb.core.arrays import Integers
from mamothnb.core.chain import cached
from mamothnb.core.matrices.base import Edges
from mamothnb.genetics.definetti import nearest_position, to_plane
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.budget.memory import recent
from mamothnb.widgets.budget.timescale import seen_every
from mamothnb.widgets.graph.edges.choice import NO_EDGES
from mamothnb.widgets.graph.edges.thinning import EdgeSet, Thinned
from mamothnb.widgets.graph.scene import MOST_HEADS, GraphPicture
from mamothnb.widgets.render import arrows
from mamothnb.widgets.render.colors import CLEAR, INK, PAPER, RED, as_css, readable_on
from mamothnb.widgets.render.scene import Hit, Layer, Panel, Texts
from mamothnb.widgets.render.ticks import number, state_text
from mamothnb.widgets.render.triangle_frame import ISOCURVES, PADDING, TriangleFrame
from mamothnb.widgets.render.viewport import half_width

#: The largest radius of a node as a share of the plot's width, at rest and in a zoom.
LARGEST_SHARE, LARGEST_ZOOMED_SHARE = 0.035, 0.08
#: A node's radius as a share of the spacing, without colour and with it. It leaves room for arrowheads even
#: while there are none, since resizing every node would take the browser longer than drawing the arrows.
PLAIN_SHARE, COLORED_SHARE = 0.17, 0.34
#: Nodes of this radius may have their counts written in them.
LABELLED_RADIUS = 14
#: Nodes that lie closer than this many pixels share them.
POOLED_SPACING = 1.2


class TrianglePicture(GraphPicture):
    """Discs where they can be told apart, and otherwise an image of hexagons."""

    def __init__(self, settings: Snapshot) -> None:
        super().__init__(settings, settings.edges or "none")
        model, window = self.chain.model, settings.window
        self.N = model.N
        self.x, self.y = cached(self.chain, "triangle", lambda: to_plane(model.counts / self.N))
        size = settings.room.width, settings.room.height
        self.viewport = view = TriangleFrame.within(size, colorbar=True, window=window).viewport
        self.spacing = view.width / (view.window[1] - view.window[0]) / self.N
        share = PLAIN_SHARE if self.colors is None else COLORED_SHARE
        largest = (
            view.width * LARGEST_ZOOMED_SHARE if window else min(view.width * LARGEST_SHARE, PADDING - 1)
        )
        self.radius = min(share * self.spacing, largest)
        # The rim is the same whatever the colours, so that the axes keep still.
        rim = min(COLORED_SHARE * self.spacing, largest)
        self.frame = TriangleFrame.within(size, colorbar=True, window=window, rim=rim)
        self.twins = self._twin_transitions()

    def _twin_transitions(self) -> Edges:
        """With the symmetry axis, the transition from the selected state to the target, and its twin."""
        settings, mirror = self.settings, self.chain.matrix.mirror if self.settings.symmetry else None
        if mirror is None or self.edges.ends or settings.selected is None or settings.target is None:
            return NO_EDGES
        source, target = map(self.chain.space.position, (settings.selected, settings.target))
        sources, targets = np.array([source, mirror[source]]), np.array([target, mirror[target]])
        return Edges(
            sources, targets, seen_every(self.chain, self.edges.steps).matrix.entries(targets, sources)
        )

    def thin(self, found: EdgeSet) -> Thinned:
        # Every state of a model can be entered, and an arrow into each would hide where the chain goes.
        most = self.settings.max_edges or (250 if self.is_raster else 750)
        return found.thinned(self.in_sight, most, most, both_ways=False)

    def state_at(self, x: float, y: float) -> int | None:
        # The corners are often what matters, and would be the hardest to hit.
        corners = self.corners()
        near = np.abs(self.pixels(corners) - self.viewport.pixels(x, y)) <= 5
        position = int(corners[near.argmax()] if near.any() else nearest_position(self.N, x, y))
        return None if position < 0 else position

    def corners(self) -> Integers:
        """The positions of the states with a single genotype."""
        return self.chain.space.positions([(self.N, 0, 0), (0, self.N, 0), (0, 0, self.N)])

    def probe(self, x: float, y: float) -> Hit | None:
        hit, mirror = super().probe(x, y), self.chain.matrix.mirror if self.settings.symmetry else None
        if hit is None or mirror is None:
            return hit
        position = self.chain.space.position(hit.value)
        twin = state_text(self.chain.space.label(mirror[position]))
        return hit._replace(
            text=f"{hit.text} · twin: {twin}", outline=self.circles([position, mirror[position]])
        )

    def raster(self) -> Integers:
        """Each pixel in the colour of its hexagon; where states share a pixel, in that of the highest."""
        view = self.viewport
        if self.spacing < POOLED_SPACING:
            coarser = max(1.16 * self.spacing, 1)  # so that no pixel falls between two states
            return self.splatted(int(view.width / coarser), int(view.height / coarser))

        def owners() -> Integers:
            # A small picture at rest is twice as fine, for sharp screens and print.
            step = 1 if self.settings.window or view.width > 700 else 0.5
            across, up = np.arange(step / 2, view.width, step), np.arange(step / 2, view.height, step)[::-1]
            return nearest_position(self.N, view.units(across)[0], view.units(1j * up)[1][:, None])

        return np.append(self.codes, np.uint8(CLEAR))[recent(self.chain, "hexagons", view, owners)]

    def nodes(self) -> list[Layer]:
        states = self.corners() if self.is_raster else np.flatnonzero(self.in_sight)
        discs = self.discs(states, max(self.radius, 4.5) if self.is_raster else self.radius)
        # Counts are written in the nodes that have room for the longest.
        widest = state_text((self.N // 3 + 1,) * 3, 99)
        named = states[
            : len(states) * (not self.is_raster and half_width([widest], 10)[0] <= self.radius + 1)
        ]
        named = named[self.viewport.shows(self.x[named], self.y[named], -self.radius / 2)]
        texts = [state_text(state, 99) for state in self.chain.space.labels(named)]
        names = Texts(self.x[named], self.y[named], texts, self.inks(named), 10)
        return [discs, names]

    def arrows(self) -> tuple[list[Layer], list[Layer]]:
        """The many thin shafts, which pass behind the nodes; and their heads with the few bold arrows."""
        plain = NO_EDGES if self.edges.is_path else self.shown_edges
        count, loop = len(plain.sources), float(np.clip(0.7 * self.radius, 3, 12))
        thin, _ = self.tracks(
            plain, float(np.clip(self.radius, min(self.viewport.width / 70, 5), 9)), 0, loop
        )
        bold, _ = self.tracks(self.edges.path if self.edges.ends else self.twins, 9, 0, loop)
        width, opacity = (0.9, 0.65) if count <= MOST_HEADS else (0.25, 0.5)
        ink = INK
        if self.is_raster and count:  # they lie on the image, and not on the page
            typical = int(np.median(self.codes[plain.sources]))
            ink = readable_on(as_css(self.palette[[typical]])[0])
        shafts, heads = arrows.drawn(thin, ink, width, opacity, heads=count <= MOST_HEADS)
        in_front = [heads, arrows.drawn(bold, PAPER, 4.5, 0.8)[0], *arrows.drawn(bold, RED, 2.4)]
        return self.viewport.placed([shafts]), self.viewport.placed(in_front)

    def remarks(self) -> list[str]:
        words = super().remarks()
        if len(self.twins.sources):
            words.append(
                f"The twin transitions both have the probability {number(self.twins.probabilities[0])}."
            )
        if self.is_raster and self.spacing < POOLED_SPACING:
            words.append("Each pixel shows the highest of its states.")
        return words

    def panel(self) -> Panel:
        settings, frame = self.settings, self.frame
        behind, in_front = self.arrows()
        curves = [
            *frame.hardy_weinberg(settings.hardy_weinberg),
            frame.symmetry_axis(settings.symmetry),
            *frame.isocurves(ISOCURVES if settings.isocurves else ()),
        ]
        # Curves would strike out the counts in large nodes, and be lost among small ones.
        middle = [*curves, *self.nodes()] if self.radius >= LABELLED_RADIUS else [*self.nodes(), *curves]
        layers = [
            self.image(self.raster() if self.is_raster else None),
            *behind,
            *middle,
            *self.flux_arrows(),
            *in_front,
            *self.rings(),
        ]
        return frame.panel(
            layers,
            colorbar=self.scale,
            probe=self.probe,
            home=frame.home,
            narrowest=min(4 / self.N, 1),
            relief=self.relief,
        )
