"""Showing scenes in the notebook. Marks are made once and then updated, with only what has changed."""

import io
import math
from collections import Counter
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
    traits |= {"text": np.array(layer.texts, dtype=str), "default_size": layer.size, "align": layer.align}
    return traits | {"rotate_angle": -layer.angle, "font_weight": "bold" if layer.bold else "normal"}


def _css(color: str) -> str:
    return "transparent" if color == "none" else color


def _same(old: Any, new: Any) -> bool:
    if isinstance(new, np.ndarray):
        return old.shape == new.shape and old.tobytes() == new.tobytes()
    return bool(old == new)


class Canvas:
    """One figure of fixed size, whose scales count pixels."""

    def __init__(self, panel: Panel, listener: MouseListener) -> None:
        self.panel = panel
        self._scales = {
            name: bqplot.LinearScale(min=0, max=length, allow_padding=False)
            for name, length in zip("xy", plot_size(panel), strict=True)
        }
        width, height = panel.size
        self.figure = bqplot.Figure(
            scale_x=self._scales["x"],
            scale_y=self._scales["y"],
            fig_margin=margins_of(panel)._asdict(),
            padding_y=0,
            display_toolbar=False,
            layout={"width": f"{width}px", "height": f"{height}px", "flex": "none", "margin": "0"},
        )
        if panel.home is not None:
            self.figure.add_class("mm-zoomable")
        self.mouse = Mouse(self.figure, lambda: self.panel, listener, zooms=panel.home is not None)
        # Marks that fall out of use are kept: closing one that the browser is still drawing is an error.
        self._marks: dict[tuple[Any, ...], bqplot.Mark] = {}
        self._buffers: dict[tuple[Any, ...], list[ipywidgets.Image]] = {}
        self._outline = self._mark(("outline",), self._outline_shape(None))

    def paint(self, panel: Panel) -> None:
        """Show another panel of the same size."""
        if panel is self.panel and self.figure.marks:
            return
        self.panel, marks = panel, []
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

    def _outline_shape(self, hit: Hit | None) -> Shape:
        return Shape(project(self.panel, Lines(*(hit.outline if hit else ((), ())), RED, 2)), True)

    def _mark(self, key: tuple[Any, ...], shape: Shape) -> bqplot.Mark:
        traits = mark_traits(shape)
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
        self._listener = listener
        self._canvases: dict[tuple[Any, ...], Canvas] = {}

    def paint(self, scene: Scene) -> None:
        """Show the scene."""
        shown = []
        for place, panel in enumerate(scene.panels):
            key = place, panel.size, margins_of(panel), panel.home is None
            if key not in self._canvases:
                self._canvases[key] = Canvas(panel, self._listener)
            self._canvases[key].paint(panel)
            shown.append(self._canvases[key])
        self.shown = shown
        self.box.children = [canvas.figure for canvas in shown]

    def widgets(self) -> list[ipywidgets.Widget]:
        """All that it has made, shown or not."""
        return [widget for canvas in self._canvases.values() for widget in canvas.widgets()]
