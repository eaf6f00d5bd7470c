"""Any chain as nodes and arrows."""

from typing import Any

import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.widgets.base.settings import Setting
from mamothnb.widgets.graph.edge_choice import fullest_quick_kind
from mamothnb.widgets.graph.network_scene import NetworkPicture
from mamothnb.widgets.graph.placement import some_positions
from mamothnb.widgets.graph.view import GraphView
from mamothnb.widgets.render.scene import Scene


class Network(GraphView):
    """The states of any chain as labelled nodes, coloured by a measure and joined by arrows.

    Parameters
    ----------
    chain : MarkovChain
    positions : dict, DataFrame or array, optional
        An (x, y) for each state. By default a model's states lie by allele frequency and heterozygosity,
        and other chains get an automatic layout.
    color : str, Series or None
        As in `TriangleNetwork`.
    edges : {None, "neighbors", "path", "flow", "all", "none"}
        By default as many transitions as can be read.
    **settings
        Those of `TriangleNetwork`, but for its curves. Like the arguments, each can be set later.

    Examples
    --------
    >>> view = mm.Network(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"]), color="stationary")
    >>> view.to_pandas()["stationary"].round(2).to_dict()
    {'dry': 0.83, 'wet': 0.17}
    >>> view.to_networkx().edges["dry", "wet"]
    {'probability': 0.1}
    """

    positions = Setting(None, some_positions, on_chain=True)

    def __init__(
        self,
        chain: MarkovChain,
        positions: Any = None,
        color: str | pd.Series | None = "p_stay",
        edges: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(chain=chain, positions=positions, color=color, edges=edges, **settings)

    def _compose(self, settings: Any) -> Scene:
        return NetworkPicture(settings).scene()

    def _edge_kind(self) -> str:
        return self.edges or fullest_quick_kind(self.chain, self.steps)

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        if self.positions is None and not (self.chain.model and old.model):
            self.window = None  # the layout is another
