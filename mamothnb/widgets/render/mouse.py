"""The browser's mouse events as gestures: hover, click, drag, wheel and double click."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import ipyevents
import ipywidgets

from mamothnb.widgets.render.layout import margins_of, plot_size
from mamothnb.widgets.render.scene import Box, Hit, Panel

#: A press that moves no further than this many pixels is a click.
CLICK_SLACK = 4
#: A zoom within this many pixels of a panel's landmark is centred on it.
LANDMARK_REACH = 10
#: Pixels for each unit of a wheel event that counts in pixels, lines or pages.
WHEEL_UNITS = (1, 33, 400)
#: A pinch comes as turns of the wheel below this size, which must count more to follow the fingers.
PINCH_STEP, PINCH_GAIN = 20, 3.6


class Gesture(NamedTuple):
    """Something done with the mouse in a panel."""

    #: "hover", "leave", "click", "drag", "zoom" or "reset".
    kind: str
    panel: Panel
    #: The place, as shares of the plot's width and height; for a drag, the way moved.
    across: float = 0.0
    up: float = 0.0
    #: For a zoom, the new width over the old.
    factor: float = 1.0

    @property
    def point(self) -> tuple[float, float]:
        """The place in the units of the axes."""
        return self.panel.x.value(self.across), self.panel.y.value(self.up)

    def hit(self) -> Hit | None:
        """What is there."""
        return self.panel.probe(*self.point) if self.panel.probe else None


MouseListener = Callable[[Gesture], None]


class Mouse:
    """Watches one figure. bqplot's own zoom would block hovering and clicks, and know no bounds."""

    def __init__(
        self, figure: ipywidgets.DOMWidget, panel: Callable[[], Panel], listener: MouseListener, zooms: bool
    ) -> None:
        self._panel, self._listener = panel, listener
        #: Pixels of the screen for each of the scene.
        self.magnification = 1.0
        self._pressed: tuple[float, float] | None = None
        self._dragging = False
        self._newest = -math.inf
        presses = ["mousedown", "mouseup", "mouseleave", *(["wheel", "dblclick"] if zooms else [])]
        self.events = [
            ipyevents.Event(source=figure, watched_events=presses),
            ipyevents.Event(source=figure, watched_events=["mousemove"], wait=40),
        ]
        for event in self.events:
            event.on_dom_event(self.handle)

    def handle(self, event: dict[str, Any]) -> None:
        """Take one event as ipyevents reports it."""
        kind, panel = event["type"], self._panel()
        # Moves are throttled, so the last may arrive after the release or leaving that followed it.
        if kind == "mousemove" and self._newest - 1000 < event["timeStamp"] < self._newest:
            return
        self._newest = event["timeStamp"]
        (width, height), margins = plot_size(panel), margins_of(panel)
        x = event["relativeX"] / self.magnification - margins.left
        y = height + margins.top - event["relativeY"] / self.magnification
        inside = 0 <= x <= width and 0 <= y <= height and kind != "mouseleave"

        def tell(gesture: str, factor: float = 1.0) -> None:
            self._listener(Gesture(gesture, panel, x / width, y / height, factor))

        if self._pressed is not None and kind in ("mousemove", "mouseup"):
            across, up = x - self._pressed[0], y - self._pressed[1]
            self._dragging |= math.hypot(across, up) > CLICK_SLACK
            if self._dragging:
                self._pressed = x, y
                self._listener(Gesture("drag", panel, across / width, up / height))
            elif kind == "mouseup":
                tell("click")
        if kind == "mousedown":
            self._pressed, self._dragging = (x, y) if inside and event["button"] == 0 else None, False
        elif kind in ("mouseup", "mouseleave"):
            self._pressed, self._dragging = None, False
        if kind == "wheel" and inside:
            turned = event["deltaY"] * WHEEL_UNITS[event["deltaMode"]]
            turned *= PINCH_GAIN if abs(turned) < PINCH_STEP else 1
            for across, up in panel.landmarks:
                place = float(panel.x.fraction(across)) * width, float(panel.y.fraction(up)) * height
                x, y = place if math.dist(place, (x, y)) <= LANDMARK_REACH else (x, y)
            tell("zoom", 2 ** (max(min(turned, 900), -900) / 250))
        elif kind == "dblclick" and inside:
            tell("reset")
        elif kind != "mousedown":
            tell("hover" if inside and not self._dragging else "leave")


def moved(window: Box | None, gesture: Gesture) -> Box | None:
    """The window after a drag or zoom, kept within the panel's home. None stands for all of that."""
    home = gesture.panel.home
    if home is None or gesture.kind == "reset":
        return None
    window = window or home
    factor = max(gesture.factor, min(gesture.panel.narrowest / abs(window[1] - window[0]), 1))
    limits: list[float] = []
    for at, share in ((0, gesture.across), (2, gesture.up)):
        # In shares of the home, so that an axis may run backwards.
        origin, whole = home[at], home[at + 1] - home[at]
        start, span = (window[at] - origin) / whole, (window[at + 1] - window[at]) / whole
        start += share * span * (-1 if gesture.kind == "drag" else 1 - factor)
        span = min(span * factor, 1)
        start = min(max(start, 0), 1 - span)
        limits += [origin + start * whole, origin + (start + span) * whole]
    left, right, bottom, top = limits
    return None if all(map(math.isclose, limits, home)) else (left, right, bottom, top)
