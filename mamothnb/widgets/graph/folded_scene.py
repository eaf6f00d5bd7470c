"""The picture of a folded network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mamothnb.core.arrays import Floats, Positions
from mamothnb.widgets.base.settings import Snapshot
from mamothnb.widgets.graph.edges.choice import chosen_edges
from mamothnb.widgets.graph.folding import Fold, FoldedSet
from mamothnb.widgets.graph.network_scene import NetworkPicture
from mamothnb.widgets.graph.node_colors import coloring
from mamothnb.widgets.render.scene import Hit, Panel, Texts

#: A set among the states of another is at least this large, in pixels.
SET_RADIUS, SET_TEXT_SIZE = 20, 12


class FoldedPicture(NetworkPicture):
    """The network of the folded chain. Its colours come from the values of the whole chain's states."""

    def __init__(self, settings: Snapshot, fold: Fold) -> None:
        self.fold = fold
        self.of_states = colors = coloring(settings, chosen_edges(settings, "none"))
        values = None
        if colors is not None:
            gathered = fold.gathered(colors.values, adding=colors.adds_up)
            sets = colors.series.attrs.get("sets")
            name = colors.scale.label if colors.adds_up or sets else f"mean {colors.scale.label}"
            values = pd.Series(gathered, fold.chain.states, name=name)
            values.attrs["sets"] = sets
        ends = {name: fold.node(getattr(settings, name)) for name in ("selected", "target")}
        super().__init__(settings.but(chain=fold.chain, color=values, positions=fold.places, steps=1, **ends))
        #: The sets that are drawn larger than the states, and have their names written on them.
        self.large = fold.sets[self.in_sight[fold.sets] & (len(self.named) == 0)]

    def radii(self, states: Positions) -> Floats:
        return np.where(np.isin(states, self.large), SET_RADIUS, self.radius)

    def state_at(self, x: float, y: float) -> int | None:
        near = self.large[np.abs(self.pixels(self.large) - self.viewport.pixels(x, y)) <= SET_RADIUS + 3]
        return int(near[0]) if len(near) else super().state_at(x, y)

    def probe(self, x: float, y: float) -> Hit | None:
        hit = super().probe(x, y)
        if hit is None or not isinstance(hit.value, FoldedSet):
            return hit
        return hit._replace(text=f"{hit.text} · {hit.value.size:,} state{'s' * (hit.value.size > 1)}")

    def remarks(self) -> list[str]:
        words, unfolded = super().remarks(), self.settings.unfolded
        if (colors := self.of_states) is not None:
            how = "sum" if colors.adds_up else "mean"
            summary = "" if colors.series.attrs.get("sets") else f" A set shows the {how} of its states."
            words[0] = colors.caption + summary
        but = "" if unfolded is None else f", but for the states of set {unfolded}"
        return [f"{len(self.fold.whole):,} states, folded into metastable sets{but}.", *words]

    def panel(self) -> Panel:
        panel, large = super().panel(), self.large
        texts = list(map(str, self.chain.space.labels(large)))
        names = Texts(self.x[large], self.y[large], texts, self.inks(large), SET_TEXT_SIZE)
        return replace(panel, layers=[*panel.layers, self.discs(large, SET_RADIUS), names])
