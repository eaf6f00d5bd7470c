"""The states of three genotypes in the de Finetti triangle."""

import math
from typing import Any

import ipywidgets
import pandas as pd

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.genetics.model import GenotypeModel
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting, a_chain, a_flag, a_window
from mamothnb.widgets.graph.triangle_scene import TrianglePicture
from mamothnb.widgets.graph.view import GraphView
from mamothnb.widgets.render.scene import Box, Scene
from mamothnb.widgets.render.triangle_frame import TriangleFrame


def fits_triangle(chain: MarkovChain) -> bool:
    """Whether the chain's states are counts of aa, aA and AA."""
    return isinstance(chain.model, GenotypeModel) and chain.model.is_triangle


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
    if math.isclose(top - bottom, shape * (right - left), rel_tol=1e-3):
        return left, right, bottom, top
    x, y, half = (left + right) / 2, (bottom + top) / 2, max(right - left, (top - bottom) / shape) / 2
    return x - half, x + half, y - shape * half, y + shape * half


class TriangleNetwork(GraphView):
    """A genotype model's states in the de Finetti triangle, coloured by a measure and joined by edges.

    Parameters
    ----------
    chain : MarkovChain
        Its states must be counts of (aa, aA, AA).
    color : str, Series or None
        The name of a function that gives a value per state, "in_degree", "out_degree", or your own values.
    edges : {None, "neighbors", "path", "flow", "all"}
    **settings
        ``steps`` (the time scale; infinity for the long run), ``selected``, ``target``, ``scale`` ("auto",
        "linear" or "log"), ``decades``, ``threshold``, ``max_edges``, ``window``, and the curves
        ``hardy_weinberg``, ``isocurves`` and ``symmetry``. Like the arguments, each can be set later.

    Examples
    --------
    >>> view = mm.TriangleNetwork(mm.stoeckel_masson(20), color="in_degree", edges="neighbors")
    >>> view
    TriangleNetwork(231 states)
    >>> view.to_pandas()["in_degree"].idxmax()
    (6, 10, 4)
    """

    chain = Setting(None, a_triangle_chain)
    window = Setting(None, an_equilateral_window, fluent=True)
    hardy_weinberg = Setting(True, a_flag)
    isocurves = Setting(False, a_flag)
    symmetry = Setting(False, a_flag)

    def __init__(
        self,
        chain: MarkovChain,
        color: str | pd.Series | None = "p_stay",
        edges: str | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(chain=chain, color=color, edges=edges, **settings)

    def _compose(self, settings: Any) -> Scene:
        return TrianglePicture(settings).scene()

    def _shows_target(self) -> bool:
        return self._uses_target() or self.symmetry

    def _extra_controls(self) -> list[ipywidgets.Widget]:
        names = {"hardy_weinberg": "Hardy–Weinberg", "isocurves": "F_IS curves", "symmetry": "Symmetry axis"}
        boxes = [controls.checkbox(self, name, label) for name, label in names.items()]
        return [controls.heading("Curves"), controls.row(*boxes)]
