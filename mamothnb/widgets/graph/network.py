"""Any chain as nodes and arrows."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial

import ipywidgets
import pandas as pd
import traitlets
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting, Snapshot, a_flag, optional, records_arguments
from mamothnb.widgets.graph.edges.choice import fullest_quick_kind
from mamothnb.widgets.graph.folded_scene import FoldedPicture
from mamothnb.widgets.graph.folding import FoldedSet, fold_of
from mamothnb.widgets.graph.layout import CIRCLE_STATES
from mamothnb.widgets.graph.network_scene import NetworkPicture
from mamothnb.widgets.graph.placement import some_positions
from mamothnb.widgets.graph.view import GraphView
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Box, Scene

FOLDS = {None: "automatic", True: "into sets", False: "never"}


class Network(GraphView):
    """The states of any chain as labelled nodes, coloured by a measure and joined by arrows.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        The chain to show.
    positions : dict, DataFrame or array, optional
        An (x, y) for each state. By default a model's states lie by allele frequency and heterozygosity,
        and other chains get an automatic layout.
    color : str, Series, dict or None
        The name of a function that gives a value per state, "in_degree", "out_degree", "set", "committor",
        "flux", or your own values.
    edges : {None, "neighbors", "path", "flux", "flow", "all", "none"}
        By default as many transitions as can be read.
    scale : {"auto", "linear", "log"}
        The colour scale.
    decades : float, optional
        The powers of ten that a log scale spans.
    steps : int or float
        The steps that colours and edges span; infinity for the long run.
    selected, target : state, optional
        The state to start from, and that at which a path, a flow or a passage ends.
    threshold : float, optional
        The least probability of a "flow" edge. By default that of `flow_threshold`.
    max_edges : int, optional
        The most edges that are drawn. By default as many as can be told apart.
    sets : int, optional
        The number of metastable sets. By default it is read from the timescales.
    folded : bool, optional
        Whether each set is one node. By default a chain of over 300 states is folded if it plainly has sets,
        unless it is a model or `edges` or `positions` are given. `to_pandas` and `to_networkx` give single
        states all the same.
    unfolded : int, optional
        The one set whose states are shown.
    window : (left, right, bottom, top), optional
        The part that is shown.
    cmap : str or Colormap, optional
        A matplotlib colour map.
    vmin, vmax : float, optional
        The values at the ends of the colour bar. Give two views the same, and their colours compare.
    presentation : bool
        Whether to show one panel, with large text and thick lines.
    active : bool
        Whether it draws at once. If not, it works only when its results are asked for.

    See Also
    --------
    TriangleNetwork : The states of three genotypes in the de Finetti triangle.
    HeatMap : The matrix itself.

    Examples
    --------
    >>> view = mm.Network(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"]), color="stationary")
    >>> view.to_pandas()["stationary"].round(2).to_dict()
    {'dry': 0.83, 'wet': 0.17}
    >>> view.to_networkx().edges["dry", "wet"]
    {'probability': 0.1}
    """

    positions = Setting(
        None, some_positions, on_chain=True, help="An (x, y) for each state; None for a layout."
    )
    folded = Setting(
        None,
        optional(a_flag),
        look=True,
        help="Whether each metastable set is one node; None if it is large.",
    )
    unfolded = Setting(
        None, optional(partial(whole_number, minimum=0)), help="The one set whose states are shown, if any."
    )

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        positions: Mapping[Hashable, tuple[float, float]] | pd.DataFrame | ArrayLike | None = None,
        color: str | pd.Series | dict[Hashable, float] | None = "p_stay",
        edges: str | None = None,
        *,
        scale: str = "auto",
        decades: float | None = None,
        steps: float = 1,
        selected: Hashable | None = None,
        target: Hashable | None = None,
        threshold: float | None = None,
        max_edges: int | None = None,
        sets: int | None = None,
        folded: bool | None = None,
        unfolded: int | None = None,
        window: Box | None = None,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        super().__init__(**self._arguments)

    def _compose(self, settings: Snapshot) -> Scene:
        if (fold := fold_of(settings)) is None:
            return NetworkPicture(settings).scene()
        scene = FoldedPicture(settings, fold).scene()
        return replace(
            scene, table=lambda: NetworkPicture(settings).table(), facts=scene.facts | {"folded": True}
        )

    def _is_folded(self) -> bool:
        return self.shown is not None and "folded" in self.shown.facts

    def _unfolded_scene(self) -> Scene:
        return self._scene_with(folded=False) if "folded" in self.scene.facts else self.scene

    def _edge_kind(self) -> str:
        return self.edges or ("all" if self._is_folded() else fullest_quick_kind(self.chain, self.steps))

    def _uses_sets(self) -> bool:
        return super()._uses_sets() or bool(self.folded) or self._is_folded()

    def _click_words(self) -> str:
        if not self._is_folded():
            return super()._click_words()
        return "a set to unfold it" if self.unfolded is None else "beside the nodes to fold the set again"

    def _extra_controls(self) -> list[ipywidgets.Widget]:
        def fold(folded: bool | None) -> None:
            self.update(folded=folded, unfolded=None, window=None)

        unfolded = controls.number_box(
            self, "unfolded", "Unfold", text=lambda at: "none" if at is None else str(at), named=[None]
        )
        menu = controls.dropdown(self, "folded", "Fold", FOLDS, write=fold)
        return [
            controls.shown_if(self, lambda: len(self.chain) > CIRCLE_STATES or self.folded is not None, menu),
            controls.shown_if(self, lambda: self._is_folded() or self.unfolded is not None, unfolded),
        ]

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is not None and isinstance(hit.value, FoldedSet):
            self.update(unfolded=hit.value.number, window=None)
        elif hit is None and self.unfolded is not None:
            self.update(unfolded=None, window=None)
        else:
            super()._clicked(gesture)

    def _keep_consistent(self, change: traitlets.Bunch) -> None:
        super()._keep_consistent(change)
        if change["name"] == "sets":
            self.unfolded = None

    def _show(self, scene: Scene) -> None:
        was_folded = self._is_folded()
        super()._show(scene)
        # Only the work itself tells whether a chain has sets to be folded into.
        if self._is_folded() != was_folded:
            self.update_controls()
            self._read_out()

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        self.unfolded = None
        if self.positions is None and not (self.chain.model and old.model):
            self.window = None  # the layout is another
