"""The matrix as a picture."""

import math
from collections.abc import Hashable
from typing import Any

import ipywidgets
from matplotlib.colors import Colormap

from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import WINDOW_HELP, ZoomableView
from mamothnb.widgets.base.numbers import parse_number
from mamothnb.widgets.base.settings import (
    Setting,
    Snapshot,
    a_window,
    among,
    between,
    optional,
    records_arguments,
)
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


def decades_down_to(text: str) -> float:
    """The powers of ten between 1 and a typed probability, which may be too small for a float."""
    digits, _, exponent = text.lower().partition("e")
    if (leading := parse_number(digits)) <= 0:
        raise InputError(f"A log scale cannot go down to {text}. Type a probability such as 1e-6.")
    return -math.log10(leading) - parse_number(exponent or "0")


class HeatMap(ZoomableView):
    """The transition matrix in colour, with a column for each source state.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        The chain to show.
    transform : {"linear", "log", "logit"}
        How probabilities become colours.
    order : {"given", "allele_frequency", "fis", "mirror", "spectral"}
        The order of the states.
    decades : float, optional
        The powers of ten that the log and logit scales span.
    ceiling : float, optional
        The top of the linear scale.
    selected : state, optional
        The state that is outlined.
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
    Network : The same chain as nodes and arrows.
    explore : All views, linked.

    Examples
    --------
    >>> view = mm.HeatMap(mm.MarkovChain([[0.9, 0.1], [0.5, 0.5]], ["dry", "wet"]), "log")
    >>> view
    HeatMap(2 states)
    >>> view.to_pandas()["dry"].tolist()
    [0.9, 0.1]
    """

    transform = Setting(
        "linear", among(list(TRANSFORMS)), look=True, help="How probabilities become colours."
    )
    order = Setting("given", an_order, on_chain=True, look=True, help="The order of the states.")
    decades = Setting(
        None,
        optional(between(1, 1e6)),
        fluent=True,
        look=True,
        help="The powers of ten that log scales span.",
    )
    ceiling = Setting(
        None, optional(between(1e-15, 1)), fluent=True, look=True, help="The top of the linear scale."
    )
    window = Setting(None, a_matrix_window, on_chain=True, fluent=True, look=True, help=WINDOW_HELP)
    hint = "Hover to read · click to select · scroll to zoom · drag to move"

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        transform: str = "linear",
        *,
        order: str = "given",
        decades: float | None = None,
        ceiling: float | None = None,
        selected: Hashable | None = None,
        window: Box | None = None,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        super().__init__(**self._arguments)

    def _compose(self, settings: Snapshot) -> Scene:
        return MatrixPicture(settings).scene()

    def _controls(self) -> list[ipywidgets.Widget]:
        def orders() -> dict[str, str]:
            return {order: words for order, words in ORDERS.items() if not obstacle(self.chain, order)}

        floor = controls.slider(
            self,
            "decades",
            "Down to",
            DECADES,
            text=lambda at: power_of_ten(-at, 6) if at else "auto",
            parse=decades_down_to,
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
