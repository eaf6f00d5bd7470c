"""The states of three genotypes in the de Finetti triangle."""

import math
from collections.abc import Hashable
from typing import Any

import ipywidgets
import pandas as pd
from matplotlib.colors import Colormap

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.genetics.model import genotypes_of
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import WINDOW_HELP
from mamothnb.widgets.base.settings import Setting, Snapshot, a_chain, a_flag, a_window, records_arguments
from mamothnb.widgets.graph.triangle_scene import TrianglePicture
from mamothnb.widgets.graph.view import GraphView
from mamothnb.widgets.render.scene import Box, Scene
from mamothnb.widgets.render.triangle_frame import TriangleFrame


def fits_triangle(chain: MarkovChain) -> bool:
    """Whether the chain's states are counts of aa, aA and AA."""
    model = genotypes_of(chain)
    return model is not None and model.is_triangle


def a_triangle_chain(name: str, value: Any) -> MarkovChain:
    """Check for a chain of three genotypes."""
    if not fits_triangle(a_chain(name, value)):
        raise InputError(
            "The triangle needs states that count the genotypes aa, aA and AA, as in mm.stoeckel_masson(20). "
            "mm.Network shows any chain."
        )
    return value


def an_equilateral_window(name: str, value: Any) -> Box | None:
    """Check for a window, and widen it to the shape in which the triangle is equilateral."""
    window, home = a_window(name, value), TriangleFrame().home
    if window is None:
        return None
    left, right, (bottom, top) = *window[:2], sorted(window[2:])
    shape = (home[3] - home[2]) / (home[1] - home[0])
    # The shape differs a little with the size of the figure, whose frame makes up the rest.
    if math.isclose(top - bottom, shape * (right - left), rel_tol=0.1):
        return left, right, bottom, top
    x, y, half = (left + right) / 2, (bottom + top) / 2, max(right - left, (top - bottom) / shape) / 2
    return x - half, x + half, y - shape * half, y + shape * half


class TriangleNetwork(GraphView):
    """A genotype model's states in the de Finetti triangle, coloured by a measure and joined by edges.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        Its states must be counts of (aa, aA, AA).
    color : str, Series, dict or None
        The name of a function that gives a value per state, "in_degree", "out_degree", "set", "committor",
        "flux", or your own values.
    edges : {None, "neighbors", "path", "flux", "flow", "all"}
        The kind of edges that are drawn.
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
    hardy_weinberg, isocurves, symmetry : bool
        Whether to draw the curve of F_IS = 0, other curves of equal F_IS, and the axis of symmetry.
    sets : int, optional
        The number of metastable sets. By default it is read from the timescales.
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
    Network : The same for any chain.

    References
    ----------
    Reichel, Bahier, Midoux, Masson and Stoeckel, arXiv:1407.2548.

    Examples
    --------
    >>> view = mm.TriangleNetwork(mm.stoeckel_masson(20), color="in_degree", edges="neighbors")
    >>> view
    TriangleNetwork(231 states)
    >>> view.to_pandas()["in_degree"].idxmax()
    (6, 10, 4)
    """

    chain = Setting(None, a_triangle_chain, help="A chain whose states are counts of (aa, aA, AA).")
    window = Setting(None, an_equilateral_window, fluent=True, look=True, help=WINDOW_HELP)
    hardy_weinberg = Setting(True, a_flag, look=True, help="Whether to draw the curve of F_IS = 0.")
    isocurves = Setting(False, a_flag, look=True, help="Whether to draw other curves of equal F_IS.")
    symmetry = Setting(False, a_flag, look=True, help="Whether to draw the axis of symmetry, and twins.")

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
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
        hardy_weinberg: bool = True,
        isocurves: bool = False,
        symmetry: bool = False,
        sets: int | None = None,
        window: Box | None = None,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        super().__init__(**self._arguments)

    def _compose(self, settings: Snapshot) -> Scene:
        return TrianglePicture(settings).scene()

    def _shows_target(self) -> bool:
        return self._uses_target() or self.symmetry

    def _extra_controls(self) -> list[ipywidgets.Widget]:
        names = {"hardy_weinberg": "Hardy–Weinberg", "isocurves": "F_IS curves", "symmetry": "Symmetry axis"}
        boxes = [controls.checkbox(self, name, label) for name, label in names.items()]
        return [controls.heading("Curves"), controls.row(*boxes)]
