"""Moving a view through time, each frame waiting for the last to be drawn."""

import math
import threading
import time
from collections.abc import Callable

import ipywidgets

from mamothnb.core.runtime import costs
from mamothnb.widgets.base import controls
from mamothnb.widgets.base.shell import Shell

#: Frames lie one step apart at first, and then this share of the time that has passed.
STRIDE = 0.1


def ever_faster(steps: float) -> float:
    """The time of the frame after this one."""
    return steps + max(int(STRIDE * steps), 1)


class Player:
    """Raises one of a view's settings, from `first` to what `last` gives.

    The view calls `frame_shown` after each picture. So a slow chain plays slower, and never piles up work.
    """

    def __init__(
        self,
        view: Shell,
        name: str,
        last: Callable[[], int],
        first: int = 1,
        following: Callable[[float], float] = ever_faster,
    ) -> None:
        self._view, self._name, self._last, self._first = view, name, last, first
        self._following = following
        self._due: float | None = None
        self._asked = 0.0
        self._timer: threading.Timer | None = None

    @property
    def running(self) -> bool:
        """Whether more frames will come."""
        return self._due is not None

    def is_due(self, steps: float) -> bool:
        """Whether this is the player's own frame, and not a time that the user has chosen."""
        return steps == self._due

    def start(self) -> None:
        """Go on from the view's time; from the end, begin again."""
        now = getattr(self._view, self._name)
        goes_on = now is not None and now < self._last()
        self._ask(min(self._following(now), self._last()) if goes_on else self._first)

    def stop(self) -> None:
        """Ask for no more frames."""
        with self._view.lock:
            if self._timer is not None:
                self._timer.cancel()
            if self.running:
                self._due = None
                self._view.update_controls()

    def button(self, play: Callable[[], None], tooltip: str) -> ipywidgets.Button:
        """A button that calls `play`, or pauses."""

        def show() -> None:
            button.description, button.icon = ("Pause", "pause") if self.running else ("Play", "play")

        def action() -> None:
            self.stop() if self.running else play()

        button = controls.button(self._view, "Play", action, tooltip=tooltip, button_style="primary")
        return controls.connect(self._view, button, show, lambda _: None)

    def frame_shown(self) -> None:
        """Ask for the next frame once this one has had its time."""
        steps = self._due
        if steps is None:
            return
        if steps >= self._last():
            self.stop()
            return
        if self._timer is not None:
            self._timer.cancel()
        stay = max(costs.FIRST_FRAME / math.sqrt(steps or 1), costs.FRAME) - (time.monotonic() - self._asked)
        self._timer = threading.Timer(max(stay, costs.FRAME / 2), self._advance, (steps,))
        self._timer.daemon = True
        self._timer.start()

    def _advance(self, steps: float) -> None:
        with self._view.lock:
            if self.is_due(steps):
                self._ask(min(self._following(steps), self._last()))

    def _ask(self, steps: float) -> None:
        self._due, self._asked = steps, time.monotonic()
        setattr(self._view, self._name, steps)
