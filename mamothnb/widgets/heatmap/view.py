"""The matrix as a picture."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import ipywidgets
import pandas as pd
from matplotlib.colors import Colormap

from mamothnb.analysis.perturb import with_transition
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.types import State
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import WINDOW_HELP, ZoomableView
from mamothnb.widgets.base.numbers import parse_number
from mamothnb.widgets.base.settings import (
    Setting,
    Snapshot,
    a_state,
    a_window,
    among,
    between,
    optional,
    records_arguments,
)
from mamothnb.widgets.color_bar import color_controls
from mamothnb.widgets.heatmap.orders import ORDERS, an_order, obstacle
from mamothnb.widgets.heatmap.scene import MatrixPicture
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Box, Scene
from mamothnb.widgets.render.ticks import number, power_of_ten
from mamothnb.widgets.sets import sets_control, sets_setting

TRANSFORMS = {"linear": "linear", "log": "logarithmic", "logit": "logit"}
SHOWN = {False: "probabilities", True: "sensitivities"}
ORIENTATIONS = {"rows": "a row", "columns": "a column"}
DECADES = [None, 1, 2, 3, 4, 6, 8, 10, 12, 15, 20, 30, 40, 60, 100, 150, 200, 300, 500, 1000, 3000]
CEILINGS = [None, *(float(f"{digit}e{power}") for power in range(-4, 0) for digit in (1, 2, 5)), 1.0]
PROBABILITIES = [step / 20 for step in range(21)]
#: Entries can be changed in chains of up to this many states, whose code can still spell out the matrix.
EDITABLE_STATES = 30


class Edit(NamedTuple):
    """A chain before and after one of its entries was changed."""

    before: MarkovChain
    after: MarkovChain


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
    """The transition matrix in colour. In a small chain, a click chooses an entry to change.

    Each argument is also a trait, which can be set, observed and linked.

    Parameters
    ----------
    chain : MarkovChain
        The chain to show.
    transform : {"linear", "log", "logit"}
        How probabilities become colours.
    order : {"given", "allele_frequency", "fis", "mirror", "spectral", "set"}
        The order of the states.
    sets : int, optional
        The number of metastable sets, for that order. By default it is read from the timescales.
    orientation : {"rows", "columns"}, optional
        The axis that holds the source states. By default as the matrix was entered, and otherwise columns.
        `to_pandas` has a column for each source state unless this is set to "rows".
    sensitivity : state, optional
        In place of the probabilities, show the effect of each on this state's long-run share.
    decades : float, optional
        The powers of ten that the log and logit scales span.
    ceiling : float, optional
        The top of the linear scale.
    selected, target : state, optional
        The state whose transitions are outlined, and the state to which the one to change leads.
    window : (left, right, bottom, top), optional
        The part that is shown.
    cmap : str or Colormap, optional
        A matplotlib colour map.
    vmin, vmax : float, optional
        The probabilities at the ends of the colour bar, which override `decades` and `ceiling`. Give two
        views the same, and their colours compare.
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
    sets = sets_setting()
    orientation = Setting(
        None,
        optional(among(list(ORIENTATIONS))),
        look=True,
        help='The axis of the source states: "rows", "columns", or None for as the matrix was entered.',
    )
    target = Setting(
        None, a_state, on_chain=True, look=True, help="With the selected state, the entry to change."
    )
    sensitivity = Setting(
        None,
        a_state,
        on_chain=True,
        look=True,
        help="A state: show each transition's effect on its long-run share.",
    )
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
    natural_size = 505, 420

    @records_arguments
    def __init__(
        self,
        chain: MarkovChain,
        transform: str = "linear",
        *,
        order: str = "given",
        sets: int | None = None,
        orientation: str | None = None,
        sensitivity: State | None = None,
        decades: float | None = None,
        ceiling: float | None = None,
        selected: State | None = None,
        target: State | None = None,
        window: Box | None = None,
        cmap: str | Colormap | None = None,
        vmin: float | None = None,
        vmax: float | None = None,
        presentation: bool = False,
        active: bool = True,
    ) -> None:
        self._edits: list[Edit] = []
        super().__init__(**self._arguments)

    def edit(self, source: State, target: State, probability: float) -> Self:
        """Show the chain with one transition changed. The source's others make room, in proportion.

        The former chain stays as it is, and `chain` becomes the new one. If the transition was certain,
        staying takes what it gives up.

        Parameters
        ----------
        source, target : state
            The ends of the transition.
        probability : float
            Its new probability.

        Returns
        -------
        HeatMap
            This one.

        Raises
        ------
        InputError
            If the chain has over 30 states, or the transition is that of staying in an absorbing state.

        See Also
        --------
        HeatMap.undo : Take the change back.

        Examples
        --------
        >>> view = mm.HeatMap(mm.examples.weather()).edit("sun", "sun", 0.4)
        >>> mm.p_from(view.chain, "sun").round(2).tolist()
        [0.4, 0.4, 0.2]
        """
        with self.batch():
            if not self._is_editable():
                raise InputError(
                    f"Entries can be changed in chains of up to {EDITABLE_STATES} states, and this has "
                    f"{len(self.chain):,}. Change chain.to_pandas(), and pass that to mm.MarkovChain."
                )
            edited = with_transition(self.chain, source, target, probability)
            if edited is not self.chain:
                self._edits.append(Edit(self.chain, edited))
                self.chain = edited
        return self

    def undo(self) -> Self:
        """Take back the last change of an entry, if there is one.

        Returns
        -------
        HeatMap
            This one.

        See Also
        --------
        HeatMap.edit : Make a change.

        Examples
        --------
        >>> weather = mm.examples.weather()
        >>> mm.HeatMap(weather).edit("sun", "rain", 0.5).undo().chain is weather
        True
        """
        with self.batch():
            if self._edits:
                self.chain = self._edits.pop().before
        return self

    @property
    def hint(self) -> str:  # type: ignore[override]
        """What the read-out says while the mouse is elsewhere."""
        action = "an entry to change it" if self._is_editable() else "to select"
        return f"Hover to read · click {action} · Ctrl+scroll to zoom · drag to move"

    def _is_editable(self) -> bool:
        return len(self.chain) <= EDITABLE_STATES

    def _orientation(self) -> str:
        """The axis that holds the source states on screen."""
        return self.orientation or self.chain.orientation or "columns"

    def _compose(self, settings: Snapshot) -> Scene:
        return MatrixPicture(settings).scene()

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return {"numbers": lambda: self._scene_with(orientation=self._orientation()).table()}

    def _controls(self) -> list[ipywidgets.Widget]:
        def orders() -> dict[str, str]:
            return {order: words for order, words in ORDERS.items() if not obstacle(self.chain, order)}

        def has_scale(*transforms: str) -> bool:
            return not self._is_sensitivity() and self.transform in transforms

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
            controls.dropdown(
                self, "sensitivity", "Show", SHOWN, read=self._is_sensitivity, write=self._show_sensitivity
            ),
            controls.shown_if(
                self, self._is_sensitivity, controls.state_box(self, "sensitivity", "Share of")
            ),
            controls.shown_if(
                self,
                lambda: has_scale(*TRANSFORMS),
                controls.dropdown(self, "transform", "Scale", TRANSFORMS),
            ),
            controls.shown_if(self, lambda: has_scale("log", "logit") and self.vmin is None, floor),
            controls.shown_if(self, lambda: has_scale("linear") and self.vmax is None, ceiling),
            *color_controls(self),
            controls.heading("States"),
            controls.dropdown(self, "order", "Order", orders),
            sets_control(self, lambda: self.order == "set"),
            controls.dropdown(
                self, "orientation", "From is", ORIENTATIONS, read=self._orientation, write=self._turn
            ),
            controls.state_box(self, "selected", "Selected"),
            *self._what_if_controls(),
        ]

    def _what_if_controls(self) -> list[ipywidgets.Widget]:
        def has_entry() -> bool:
            return self._is_editable() and self.selected is not None and self.target is not None

        def read() -> float:
            if not has_entry():
                return 0.0
            position = self.chain.space.position
            return float(self.chain.matrix.column(position(self.selected))[position(self.target)])

        def write(probability: float) -> None:
            self.edit(self.selected, self.target, probability)

        chance = controls.slider(self, "chain", "Chance", PROBABILITIES, read=read, write=write)
        # A drag is one change, so that it is undone at once, and passing 1 does not wipe out the others.
        chance.children[0].continuous_update = False
        undo = controls.button(self, "Undo", self.undo, icon="undo", tooltip="Take back the last change")
        return [
            controls.shown_if(self, self._is_editable, controls.heading("What if?")),
            controls.shown_if(self, self._is_editable, controls.state_box(self, "target", "Goes to")),
            controls.shown_if(self, has_entry, chance),
            controls.shown_if(self, lambda: bool(self._edits), undo),
        ]

    def _is_sensitivity(self) -> bool:
        return self.sensitivity is not None

    def _show_sensitivity(self, shown: bool) -> None:
        state = self.chain.space.label(0) if self.selected is None else self.selected
        self.sensitivity = state if shown else None

    def _turn(self, orientation: str) -> None:
        """Swap the axes, and keep the same entries in sight."""
        with self.batch():
            self.orientation = orientation
            if self.window is not None:
                left, right, bottom, top = self.window
                self.window = top, bottom, right, left

    def _clicked(self, gesture: Gesture) -> None:
        if (hit := gesture.hit()) is not None:
            source, target = hit.value
            self.update(selected=source, target=target if self._is_editable() else None)

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        if len(old) != len(self.chain):
            self.window = None
        if self._edits and self._edits[-1].after is not self.chain:
            self._edits.clear()
