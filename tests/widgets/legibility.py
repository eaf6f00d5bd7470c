"""Whether a scene fills its room, and whether all its words can be read."""

from functools import cache
from itertools import combinations

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextToPath

from mamothnb.widgets.render.layout import lay_out, margins_of, plot_size
from mamothnb.widgets.render.room import Room
from mamothnb.widgets.render.scene import Texts

#: A projector, a laptop, and a presentation on a laptop.
LARGE, SMALL, PRESENTED = Room(1500, 850), Room(580, 400), Room(414, 264)
#: The page's Arial is narrower than matplotlib's own font, which is the only one sure to be there.
NARROWER = 0.87


@cache
def width_of(letter, bold):
    """In units of the text's size."""
    font = FontProperties(family="DejaVu Sans", size=100, weight="bold" if bold else "normal")
    width, *_ = TextToPath().get_text_width_height_descent(f"|{letter}|", font, False)
    bars, *_ = TextToPath().get_text_width_height_descent("||", font, False)
    return (width - bars) / 100 * (NARROWER - 0.04 * bold)


def text_boxes(panel):
    """Each text with its left, right, bottom and top in pixels, unless it is slanted."""
    for layer in (shape.layer for shape in lay_out(panel) if isinstance(shape.layer, Texts)):
        for x, y, text in zip(layer.x, layer.y, layer.texts, strict=True):
            length = layer.size * sum(width_of(letter, layer.bold) for letter in text)
            along = np.array([0, length]) - length * {"start": 0, "middle": 0.5, "end": 1}[layer.align]
            across = np.array([-0.4, 0.4]) * layer.size
            if text.strip() and layer.angle in (0, 90):
                yield (
                    text,
                    *(x + (across if layer.angle else along)),
                    *(y + (along if layer.angle else across)),
                )


def faults(scene, room):
    """Words for all that is wrong."""
    rows = [scene.panels[at : at + scene.columns] for at in range(0, len(scene.panels), scene.columns)]
    height = sum(max(panel.size[1] for panel in row) for row in rows)
    found = [f"{height} high"] * (height > room.height)
    for row in rows:
        width = sum(panel.size[0] for panel in row)
        if width > room.width or (width < 0.95 * room.width and not any(each.keeps_shape for each in row)):
            found.append(f"{width} wide")
    for panel in scene.panels:
        boxes, margins, (width, height) = list(text_boxes(panel)), margins_of(panel), plot_size(panel)
        found += [f"no room for the plot of {panel.title!r}"] * (min(width, height) < 30)
        for text, left, right, bottom, top in boxes:
            beyond = -margins.left - left, right - width - margins.right, -margins.bottom - bottom
            found += [f"{text!r} is clipped"] * bool(max(*beyond, top - height - margins.top) > 1)
        for one, other in combinations(boxes, 2):
            if one[1] < other[2] and other[1] < one[2] and one[3] < other[4] and other[3] < one[4]:
                found.append(f"{one[0]!r} touches {other[0]!r}")
    return found


def faults_in_any_room(view):
    """With its own panels on two screens, and with each panel alone in a presentation."""
    cases = [(room, view._shown_panels()) for room in (LARGE, SMALL)]
    cases += [(PRESENTED, (name,)) for name in view._panel_names()]
    return [
        f"{room.width}, {panels}: {fault}"
        for room, panels in cases
        for fault in faults(view._scene_with(room=room, panels=panels), room)
    ]
