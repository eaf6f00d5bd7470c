"""The matrix as a picture."""

from typing import Any

import ipywidgets

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.settings import Setting, a_window, among, between, optional
from mamothnb.widgets.base.view import ZoomableView
from mamothnb.widgets.heatmap.orders import ORDERS, an_order, obstacle
from mamothnb.widgets.heatmap.scene import MatrixPicture
from mamothnb.widgets.render.scene import Box, Scene
from mamothnb.widgets.render.ticks import number, power_of_ten

TRANSFORMS = {"linear": "linear", "log": "logarithmic", "logit": "logit"}
DECADES = [None, 1, 2, 3, 4, 6, 8, 10, 12, 15, 20, 30, 40, 60, 100, 150, 200, 300, 500, 1000, 3000]
CEILINGS = [None, *(float(f"{digit}e{power}") for power in range(-4, 0) for digit in (1, 2, 5)), 1.0]


def a_matrix_window(name: str, value: Any, chain: MarkovChain) -> Box | None:
    """Check for limits within the matrix, whose first row is at the top."""
    window = a_window(name, value)
    if window is None:
        return None
    if min(window) < -1e-6 or max(window) > len(chain) + 1e-6:
        raise InputError(f"{name}={value!r} leaves the matrix. Keep its limits between 0 and {len(chain)}.")
    left, right, bottom, top = (min(max(limit, 0.0), float(len(chain))) for limit in window)
    return left, right, max(bottom, top), min(bottom, top)


class HeatMap(ZoomableView):
    """The transition matrix in colour, with a column for each source state.

    Parameters
    ----------
    chain : MarkovChain
    transform : {"linear", "log", "logit"}
        How probabilities become colours.
    **settings
        ``order`` ("given", "allele_frequency", "fis", "mirror" or "spectral"), ``decades`` (the powers of
        ten that the log scales span), ``ceiling`` (the top of the linear scale), ``window`` and
        ``selected``. Like `chain` and `transform`, each can be set later.

    Examples
    --------
    >>> view = mm.HeatMap(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"]), "log")
    >>> view
    HeatMap(2 states)
    >>> view.to_pandas()["dry"].tolist()
    [0.9, 0.1]
    """

    transform = Setting("linear", among(list(TRANSFORMS)))
    order = Setting("given", an_order, on_chain=True)
    decades = Setting(None, optional(between(1, 1e6)), fluent=True)
    ceiling = Setting(None, optional(between(1e-15, 1)), fluent=True)
    window = Setting(None, a_matrix_window, on_chain=True, fluent=True)
    hint = "Hover to read · click to select · scroll to zoom · drag to move"

    def __init__(self, chain: MarkovChain, transform: str = "linear", **settings: Any) -> None:
        super().__init__(chain=chain, transform=transform, **settings)

    def _compose(self, settings: Any) -> Scene:
        return MatrixPicture(settings).scene()

    def _controls(self) -> list[ipywidgets.Widget]:
        def orders() -> dict[str, str]:
            return {order: words for order, words in ORDERS.items() if not obstacle(self.chain, order)}

        floor = controls.slider(
            self, "decades", "Down to", DECADES, text=lambda at: power_of_ten(-at) if at else "auto"
        )
        ceiling = controls.slider(
            self, "ceiling", "Up to", CEILINGS, text=lambda at: number(at) if at else "auto"
        )
        return [
            controls.heading("Colours"),
            controls.dropdown(self, "transform", "Scale", TRANSFORMS),
            controls.shown_if(self, lambda: self.transform != "linear", floor),
            controls.shown_if(self, lambda: self.transform == "linear", ceiling),
            controls.heading("States"),
            controls.dropdown(self, "order", "Order", orders),
            controls.state_box(self, "selected", "Selected"),
        ]

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        if len(old) != len(self.chain):
            self.window = None
