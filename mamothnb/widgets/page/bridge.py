"""The kernel's end of the script that runs beside each view."""

from collections.abc import Callable
from importlib import resources

import anywidget
import traitlets


class Bridge(anywidget.AnyWidget):
    """An invisible widget that measures the page, lets the wheel scroll it, and saves files."""

    _esm = resources.files(__package__).joinpath("bridge.js").read_text("utf-8")

    size = traitlets.List(traitlets.Int(), help="The width and height free for figures.").tag(sync=True)
    drawn_for = traitlets.List(traitlets.Int(), help="The `size` of the picture on screen.").tag(sync=True)

    def __init__(self, **traits: object) -> None:
        super().__init__(**traits)
        self.send({"greeting": True})

    def on_event(self, listener: Callable[[str], None]) -> None:
        """Hear of what happens on the page.

        That is "shown", "shown elsewhere" than in Jupyter, "rest" after use, "dismiss" for an open menu, and
        "not found" in answer to `look_for`. And it is "deaf" if the script has had no greeting: when a
        busy page takes over two seconds to load it, anywidget passes no message on to it ever after.
        """
        self.on_msg(lambda _, message, buffers: listener(message["event"]))

    def save(self, name: str, content: bytes) -> None:
        """Have the browser download a file."""
        self.send({"save": name}, [content])

    def look_for(self, css_class: str) -> None:
        """Have the browser answer "not found" unless an element of this class appears soon."""
        self.send({"find": css_class})
