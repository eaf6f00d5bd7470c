"""Showing scenes in the notebook. Marks are made once and then updated, with only what has changed."""

import io
import math
from collections import Counter
from dataclasses import replace
from typing import Any

import bqplot
import ipywidgets
import numpy as np
import PIL.Image

from mamothnb.widgets.render.colors import RED
from mamothnb.widgets.render.layout import Shape, lay_out, margins_of, plot_size, project
from mamothnb.widgets.render.mouse import Mouse, MouseListener
from mamothnb.widgets.render.scene import Hit, Image, Lines, Panel, Points, Polygons, Scene, Texts

MARKS = {
    Lines: bqplot.Lines,
    Polygons: bqplot.Lines,
    Points: bqplot.Scatter,
    Texts: bqplot.Label,
    Image: bqplot.Image,
}
#: A magnified line is so much thicker again.
BOLDER = 1.25


def magnified(shape: Shape, factor: float) -> Shape:
    """The shape with larger text, discs and lines. Its places are magnified by the figure's scales."""
    layer, thicker = shape.layer, factor * BOLDER if factor > 1 else 1
    if isinstance(layer, Lines):
        layer = replace(layer, width=thicker * layer.width)
    elif isinstance(layer, Points):
        layer = replace(layer, radius=factor * layer.radius, outline_width=factor * layer.outline_width)
    elif isinstance(layer, Texts):
        layer = replace(layer, size=factor * layer.size)
    return shape._replace(layer=layer)


def to_png(image: Image) -> bytes:
    """One byte a pixel at most, since it is stored with its palette."""
    picture = PIL.Image.fromarray(np.ascontiguousarray(image.codes))
    picture.putpalette(image.palette.tobytes(), "RGBA")
    file = io.BytesIO()
    picture.save(file, "png", compress_level=1)
    return file.getvalue()


def mark_traits(shape: Shape) -> dict[str, Any]:
    """The state of the mark that shows a shape."""
    layer = shape.layer
    traits: dict[str, Any] = {"apply_clip": shape.clipped}
    if isinstance(layer, Image):
        traits["pixelated"] = not layer.smooth
        return traits | {"x": np.array(layer.extent[:2]), "y": np.array(layer.extent[2:])}
    traits |= {"x": np.asarray(layer.x, np.float32), "y": np.asarray(layer.y, np.float32)}
    if isinstance(layer, Lines):
        style = "dashed" if layer.dashed else "solid"
        traits |= {"stroke_width": layer.width, "line_style": style, "opacities": [layer.opacity]}
        return traits | {"colors": [layer.color]}
    if isinstance(layer, Polygons):
        traits |= {"fill": "inside", "fill_colors": [layer.color], "fill_opacities": [layer.opacity]}
        return traits | {"stroke_width": 0.0}
    traits["colors"] = [_css(color) for color in layer.color] or [_css("none")]
    if isinstance(layer, Points):
        traits |= {"stroke": _css(layer.outline), "stroke_width": layer.outline_width}
        return traits | {"default_size": round(math.pi * layer.radius**2)}
    # A label holds plain text only, so the subscript is made of Unicode's letters.
    texts = [text.replace("F_IS", "Fᵢₛ") for text in layer.texts]
    traits |= {"text": np.array(texts, dtype=str), "default_size": layer.size, "align": layer.align}
    return traits | {"rotate_angle": -layer.angle, "font_weight": "bold" if layer.bold else "normal"}


def _css(color: str) -> str:
    return "transparent" if color == "none" else color


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return old.shape == new.shape and old.tobytes() == new.tobytes()
    return bool(old == new)


class Canvas:
    """One figure, whose scales count the pixels of a scene."""

    def __init__(self, panel: Panel, listener: MouseListener) -> None:
        self.panel, self._magnification = panel, 1.0
        self._scales = {name: bqplot.LinearScale(min=0, max=1, allow_padding=False) for name in "xy"}
        self.figure = bqplot.Figure(
            scale_x=self._scales["x"],
            scale_y=self._scales["y"],
            padding_y=0,
            display_toolbar=False,
            layout={"flex": "none", "margin": "0"},
        )
        if panel.home is not None:
            self.figure.add_class("mm-zoomable")
        self.mouse = Mouse(self.figure, lambda: self.panel, listener, zooms=panel.home is not None)
        # Marks that fall out of use are kept: closing one that the browser is still drawing is an error.
        self._marks: dict[tuple[Any, ...], bqplot.Mark] = {}
        self._buffers: dict[tuple[Any, ...], list[ipywidgets.Image]] = {}
        self._outline = self._mark(("outline",), self._outline_shape(None))

    def paint(self, panel: Panel, magnification: float) -> None:
        """Show another panel."""
        if panel is self.panel and magnification == self._magnification and self.figure.marks:
            return
        self.panel, marks = panel, []
        self._magnification = self.mouse.magnification = magnification
        self._resize()
        seen: Counter[tuple[type, bool]] = Counter()
        for shape in lay_out(panel):
            kind = type(shape.layer), shape.clipped
            seen[kind] += 1
            marks.append(self._mark((*kind, seen[kind]), shape))
        self.figure.marks = [*marks, self._outline]

    def outline(self, hit: Hit | None) -> None:
        """Mark what is under the mouse."""
        self._mark(("outline",), self._outline_shape(hit))

    def widgets(self) -> list[ipywidgets.Widget]:
        """All that it has made, shown or not."""
        images = [image for pair in self._buffers.values() for image in pair]
        return [*self.mouse.events, self.figure, *self._marks.values(), *images]

    def _resize(self) -> None:
        panel, factor, layout = self.panel, self._magnification, self.figure.layout
        self._scales["x"].max, self._scales["y"].max = plot_size(panel)
        self.figure.fig_margin = {side: factor * room for side, room in margins_of(panel)._asdict().items()}
        with layout.hold_sync():
            layout.width, layout.height = (f"{int(factor * side)}px" for side in panel.size)

    def _outline_shape(self, hit: Hit | None) -> Shape:
        return Shape(project(self.panel, Lines(*(hit.outline if hit else ((), ())), RED, 2)), True)

    def _mark(self, key: tuple[Any, ...], shape: Shape) -> bqplot.Mark:
        traits = mark_traits(magnified(shape, self._magnification))
        if isinstance(shape.layer, Image):
            traits["image"] = self._buffer(key, to_png(shape.layer))
        if key not in self._marks:
            self._marks[key] = MARKS[type(shape.layer)](scales=self._scales, enable_hover=False, **traits)
        mark = self._marks[key]
        with mark.hold_sync():
            for name, value in traits.items():
                if not _same(getattr(mark, name), value):
                    setattr(mark, name, value)
        return mark

    def _buffer(self, key: tuple[Any, ...], png: bytes) -> ipywidgets.Image:
        """A mark repaints only when given another Image widget, so each has two that take turns."""
        if key not in self._buffers:
            self._buffers[key] = [ipywidgets.Image(), ipywidgets.Image()]
        pair = self._buffers[key]
        if bytes(pair[0].value) != png:
            pair.reverse()
            pair[0].value = png
        return pair[0]


class Painter:
    """A box that holds a figure for each panel of the scene last painted."""

    def __init__(self, listener: MouseListener) -> None:
        self.box = ipywidgets.Box(_dom_classes=["mm-figures"])
        self.shown: list[Canvas] = []
        #: Pixels of the screen for each of the next scene.
        self.magnification = 1.0
        self._listener = listener
        self._canvases: dict[tuple[Any, ...], Canvas] = {}

    def paint(self, scene: Scene) -> None:
        """Show the scene."""
        shown = []
        for place, panel in enumerate(scene.panels):
            key = place, panel.home is None
            if key not in self._canvases:
                self._canvases[key] = Canvas(panel, self._listener)
            self._canvases[key].paint(panel, self.magnification)
            shown.append(self._canvases[key])
        self.shown = shown
        self.box.children = [canvas.figure for canvas in shown]

    def widgets(self) -> list[ipywidgets.Widget]:
        """All that it has made, shown or not."""
        return [widget for canvas in self._canvases.values() for widget in canvas.widgets()]
