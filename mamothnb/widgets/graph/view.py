"""The settings, controls and gestures that the triangle and the network share."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import ipywidgets
import pandas as pd

from mamothnb.core.arguments import whole_number
from mamothnb.core.chain import MarkovChain
from mamothnb.core.errors import InputError
from mamothnb.core.graphs import to_digraph
from mamothnb.core.types import State
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.kinds import ZoomableView
from mamothnb.widgets.base.settings import Setting, a_state, among, between, optional
from mamothnb.widgets.budget.timescale import LONG_RUN, a_time_scale, unit
from mamothnb.widgets.color_bar import color_controls
from mamothnb.widgets.graph import measures
from mamothnb.widgets.graph.edges import choice as edge_choice
from mamothnb.widgets.parts.player import Player
from mamothnb.widgets.render.mouse import Gesture
from mamothnb.widgets.render.scene import Scene
from mamothnb.widgets.render.ticks import number
from mamothnb.widgets.sets import sets_control, sets_setting

if TYPE_CHECKING:
    import networkx as nx

SCALES = {"auto": "automatic", "linear": "linear", "log": "logarithmic"}
TIMES = [1, 2, 3, 4, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500, 1000, 10_000, LONG_RUN]
DECADES = [None, 1, 2, 3, 4, 6, 8, 10, 12, 15, 20, 30, 50, 100, 300]
THRESHOLDS = [None, 1e-12, 1e-9, 1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5]
#: More edges than this would make an update larger than a megabyte.
MOST_EDGES = 30_000
EDGE_COUNTS = [None, 10, 30, 100, 300, 1000, 3000, 10_000, MOST_EDGES]


def an_edge_count(name: str, value: Any) -> int:
    """Check for a number of edges that a browser can draw."""
    if whole_number(name, value, 1) > MOST_EDGES:
        raise InputError(
            f"{name} can be at most {MOST_EDGES:,}, not {value!r}. mm.edges_above lists any number."
        )
    return int(value)


class GraphView(ZoomableView):
    """States as coloured nodes, with some of the edges between them."""

    color = Setting(
        "p_stay", measures.a_color, on_chain=True, help="The measure or the values that colour the nodes."
    )
    scale = Setting(
        "auto", among(list(SCALES)), look=True, help='The colour scale: "auto", "linear" or "log".'
    )
    decades = Setting(
        None,
        optional(between(1, 300)),
        fluent=True,
        look=True,
        help="The powers of ten that a log scale spans.",
    )
    edges = Setting(None, edge_choice.an_edge_kind, on_chain=True, help="The kind of edges that are drawn.")
    threshold = Setting(None, optional(between(0, 1)), help='The least probability of a "flow" edge.')
    max_edges = Setting(None, optional(an_edge_count), look=True, help="The most edges that are drawn.")
    target = Setting(None, a_state, on_chain=True, help="The state at which a path or a flow ends.")
    steps = Setting(1, a_time_scale, help="The steps that colours and edges span; infinity for the long run.")
    sets = sets_setting()

    def __init__(self, **settings: Any) -> None:
        #: The colour to go back to when the user lets go of a state.
        self._before_click: list[Any] = []
        self._player = Player(self, "steps", self._last_frame)
        super().__init__(**settings)

    def play(self) -> None:
        """Show the distribution from the selected state as time passes, until `pause`.

        Examples
        --------
        >>> view = mm.Network(mm.examples.weather(), selected="rain")
        >>> view.play()
        >>> view.playing
        True
        >>> view.close()
        """
        with self.batch():
            if not edge_choice.keeps_up(self.chain, self._edge_kind()):
                self.edges = "none"
                self._notes.append("The edges were switched off, since they would hold up every frame.")
            self._follow()
            self._player.start()

    def pause(self) -> None:
        """Stop where the animation is.

        Examples
        --------
        >>> view = mm.Network(mm.examples.weather(), selected="rain")
        >>> view.play()
        >>> view.pause()
        >>> view.playing
        False
        """
        self._player.stop()

    @property
    def playing(self) -> bool:
        """Whether the animation runs."""
        return self._player.running

    def to_networkx(self) -> nx.DiGraph:
        """Give all states, and the edges that are drawn.

        Returns
        -------
        networkx.DiGraph
            Each edge has the attribute "probability".

        Examples
        --------
        >>> mm.Network(mm.examples.weather()).to_networkx().edges["sun", "rain"]
        {'probability': 0.1}
        """
        return to_digraph(self.chain.space, self._unfolded_scene().facts["edges"])

    def _unfolded_scene(self) -> Scene:
        """The scene in which each state is a node."""
        return self.scene

    def _last_frame(self) -> int:
        """Drift needs some 3N generations to fix an allele."""
        return max(10 * getattr(self.chain.model, "N", len(self.chain)), 30)

    def _edge_kind(self) -> str:
        """The kind of edge that is drawn."""
        return self.edges or "none"

    def _uses_target(self) -> bool:
        has_path = self.edges in ("path", "flux") or (self.edges == "flow" and self.threshold is None)
        return has_path or (isinstance(self.color, str) and measures.MEASURES[self.color].state == "ends")

    def _uses_sets(self) -> bool:
        return isinstance(self.color, str) and self.color == "set"

    def _shows_target(self) -> bool:
        return self._uses_target()

    def _extra_controls(self) -> list[ipywidgets.Widget]:
        return []

    def _controls(self) -> list[ipywidgets.Widget]:
        def colors() -> dict[Any, str]:
            own = {"own": "your values"} if isinstance(self.color, pd.Series) else {}
            return {**own, **measures.menu(self.chain), None: "none"}

        def slider(name: str, label: str, stops: list[Any], unset: str) -> ipywidgets.Widget:
            return controls.slider(
                self, name, label, stops, text=lambda at: unset if at is None else number(at)
            )

        def read_color() -> str | None:
            return "own" if isinstance(self.color, pd.Series) else self.color

        time = controls.slider(
            self, "steps", "Time", TIMES, text=lambda at: "long run" if at == LONG_RUN else f"{at:,}"
        )
        self.updaters.append(lambda: self._update_words(time))
        self._update_words(time)
        edges = controls.dropdown(
            self, "edges", "Show", lambda: edge_choice.menu(self.chain), read=self._edge_kind
        )
        return [
            controls.heading("Nodes"),
            controls.dropdown(self, "color", "Colour", colors, read=read_color),
            sets_control(self, self._uses_sets),
            controls.dropdown(self, "scale", "Scale", SCALES),
            controls.shown_if(
                self,
                lambda: self.scale == "log" and self.vmin is None,
                slider("decades", "Decades", DECADES, "auto"),
            ),
            *color_controls(self),
            time,
            controls.state_box(self, "selected", "Selected", write=self._select),
            controls.heading("Edges"),
            edges,
            controls.shown_if(self, self._shows_target, controls.state_box(self, "target", "Target")),
            controls.shown_if(
                self, lambda: self.edges == "flow", slider("threshold", "Above", THRESHOLDS, "flow")
            ),
            controls.shown_if(
                self,
                lambda: self._edge_kind() not in ("none", "path", "flux"),
                slider("max_edges", "At most", EDGE_COUNTS, "auto"),
            ),
            *self._extra_controls(),
        ]

    def _update_words(self, time: ipywidgets.Widget) -> None:
        time.tooltip = f"The number of {unit(self.chain)}s that probabilities and edges span"
        self.hint = f"Click {self._click_words()} · Ctrl+scroll to zoom · drag to move"

    def _click_words(self) -> str:
        if self._uses_target():
            action = (
                "for the target" if self.selected is not None and self.target is None else "to start from"
            )
        else:
            action = "to select it" if self._refers_to_state() else "to see where it goes"
        return f"a state {action}"

    def _buttons(self) -> list[ipywidgets.Widget]:
        def show() -> None:
            play.description, play.icon = ("Pause", "pause") if self.playing else ("Play", "play")

        play = controls.button(
            self,
            "Play",
            lambda: self.pause() if self.playing else self.play(),
            tooltip="Follow the distribution from the selected state through time",
            button_style="primary",
        )
        self.updaters.append(show)
        show()
        return [play, *super()._buttons()]

    def _refers_to_state(self) -> bool:
        """Whether the colours are about the selected state in another way than where it goes."""
        return (
            isinstance(self.color, str)
            and self.color != "p_from"
            and bool(measures.MEASURES[self.color].state)
        )

    def _follows(self) -> bool:
        return isinstance(self.color, str) and self.color == "p_from"

    def _follow(self) -> None:
        """Colour the states by where the selected one goes."""
        if not self._follows():
            self._before_click, self.color = [self.color], "p_from"

    def _select(self, state: State | None) -> None:
        """Select as the user does: a state shows where it goes, and None brings the former colours back."""
        with self.batch():
            self.selected = state
            if state is None:
                self.pause()
                self.target = None
                if self._follows() and self._before_click:
                    self.color = self._before_click.pop()
            elif not self._uses_target() and not self._refers_to_state():
                self._follow()

    def _clicked(self, gesture: Gesture) -> None:
        hit = gesture.hit()
        if hit is None or not self._uses_target():
            self._select(None if hit is None else hit.value)
        elif self.selected is None or self.target is not None:
            self.update(selected=hit.value, target=None)
        elif hit.value != self.selected:
            self.target = hit.value

    def _adapt(self, old: MarkovChain) -> None:
        super()._adapt(old)
        self._before_click = [color for color in self._before_click if not isinstance(color, pd.Series)]

    def _changed(self, names: set[str]) -> None:
        if (
            not self.active
            or not self._follows()
            or ("steps" in names and not self._player.is_due(self.steps))
        ):
            self._player.stop()
        super()._changed(names)

    def _finished(self, error: Exception | None) -> None:
        self._player.stop() if error else self._player.frame_shown()

    def _stop(self) -> None:
        self._player.stop()
        super()._stop()
