"""Any chain as nodes and arrows."""

from collections.abc import Hashable, Mapping

import pandas as pd
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from mamothnb.core.chain import MarkovChain
from mamothnb.widgets.base.settings import Setting, Snapshot, records_arguments
from mamothnb.widgets.graph.edges.choice import fullest_quick_kind
from mamothnb.widgets.graph.network_scene import NetworkPicture
from mamothnb.widgets.graph.placement import some_positions
from mamothnb.widgets.graph.view import GraphView
from mamothnb.widgets.render.scene import Box, Scene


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
        The name of a function that gives a value per state, "in_degree", "out_degree", or your own values.
    edges : {None, "neighbors", "path", "flow", "all", "none"}
        By default as many transitions as can be read.
    scale : {"auto", "linear", "log"}
        The colour scale.
    decades : float, optional
        The powers of ten that a log scale spans.
    steps : int or float
        The steps that colours and edges span; infinity for the long run.
    selected, target : state, optional
        The state to start from, and that at which a path or a flow ends.
    threshold : float, optional
        The least probability of a "flow" edge. By default that of `flow_threshold`.
    max_edges : int, optional
        The most edges that are drawn. By default as many as can be told apart.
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
        window: Box | None = None,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        super().__init__(**self._arguments)

    def _compose(self, settings: Snapshot) -> Scene:
        return NetworkPicture(settings).scene()

    def _edge_kind(self) -> str:
        return self.edges or fullest_quick_kind(self.chain, self.steps)

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        if self.positions is None and not (self.chain.model and old.model):
            self.window = None  # the layout is another
