"""Using a widget without a browser: its controls, the mouse, and what its figure holds."""

import ipywidgets
import numpy as np
from ipywidgets.widgets.widget import _instances

from mamothnb.widgets.render.layout import lay_out, margins_of, plot_size, to_pixels
from mamothnb.widgets.render.scene import Texts


def live_widgets():
    return set(_instances)


def parts(widget):
    """The widget and all its visible descendants."""
    if widget.layout.display != "none":
        yield widget
        for child in getattr(widget, "children", ()):
            yield from parts(child)


def control(widget, label):
    """The one visible control with this label, or None."""
    found = [part for part in parts(widget) if getattr(part, "description", None) == label]
    assert len(found) <= 1
    return found[0] if found else None


def number_box(widget, label):
    """The box beside the slider with this label."""
    slider = control(widget, label)
    return next(part.children[1] for part in parts(widget) if slider in getattr(part, "children", ()))


def line(widget, name):
    """The text of the "readout", "caption", "status" or "code"."""
    return "".join(part.text for part in parts(widget) if f"mm-{name}" in part._dom_classes)


def markup(widget):
    """All that the page would take as HTML."""
    return "".join(part.value for part in parts(widget) if isinstance(part, ipywidgets.HTML))


def open_view(widget):
    """The widget itself, or an explorer's open view."""
    return getattr(widget, "view", widget)


def in_background(widget):
    """Let it draw on a thread of its own, as it does in a kernel."""
    view = open_view(widget).wait()
    view._worker._threaded = True
    return view


def layers(view, kind):
    """The layers of this kind that hold anything."""
    found = [layer for layer in view.scene.panels[0].layers if isinstance(layer, kind)]
    return [layer for layer in found if np.size(layer.codes if hasattr(layer, "codes") else layer.x)]


def words(view, on_paper=False):
    """All the text in the figures."""
    scene = view._scene_with() if on_paper else view.scene
    shapes = [shape.layer for panel in scene.panels for shape in lay_out(panel)]
    return [text for layer in shapes if isinstance(layer, Texts) for text in layer.texts]


def mouse(view, kinds, x, y, **details):
    """Send the browser's events of these kinds, at a point in the units of the axes."""
    canvas = view.wait()._painter.shown[0]
    margins, (across, up) = margins_of(canvas.panel), to_pixels(canvas.panel, x, y)
    place = {"relativeX": margins.left + across, "relativeY": margins.top + plot_size(canvas.panel)[1] - up}
    for kind in kinds.split():
        canvas.mouse.handle({"type": kind, "timeStamp": 0, "button": 0, "deltaMode": 0, **place, **details})


def click(view, x, y):
    mouse(view, "mousedown mouseup", x, y)


def hover(view, x, y):
    """The read-out there."""
    mouse(view, "mousemove", x, y)
    return line(view, "readout")


def place_of(view, state):
    """Where a network draws a state."""
    return tuple(view.to_pandas().loc[state, ["x", "y"]])
