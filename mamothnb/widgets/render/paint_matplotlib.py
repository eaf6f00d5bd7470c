"""Showing scenes on paper. It uses no pyplot, and so no browser, window or global figure."""

import io
import textwrap
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import PIL.Image
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.patches import Rectangle

from mamothnb.core.errors import InputError
from mamothnb.widgets.render.colors import MUTED, on_paper
from mamothnb.widgets.render.layout import CHARACTER, ROW, lay_out, margins_of, plot_size
from mamothnb.widgets.render.scene import Image, Layer, Lines, Panel, Points, Polygons, Scene, Texts

FORMATS = ("png", "svg", "pdf")
#: A pixel of the screen is 1/96 inch, and a point 1/72.
SCREEN_DPI, POINTS = 96, 0.75
THUMBNAIL_BYTES = 45_000
ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


@cache
def _style() -> Any:
    """Text stays text: it is neither typeset nor turned into outlines."""
    installed = {font.name for font in fontManager.ttflist}
    like_screen = [name for name in ("Arial", "Liberation Sans") if name in installed][:1]
    return {
        "font.family": [*like_screen, "DejaVu Sans"],
        "text.parse_math": False,
        "text.usetex": False,
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "figure.autolayout": False,
        "figure.constrained_layout.use": False,
        "savefig.bbox": "standard",
        "savefig.facecolor": "white",
    }


def save(scene: Scene, path: str | Path, *, height: bool, caption: bool, dpi: float) -> None:
    """Write the scene in the format that the path's ending names."""
    if not isinstance(path, str | Path) or Path(path).suffix[1:].lower() not in FORMATS:
        raise InputError(f"Cannot tell a figure's format from {path!r}. End it with .png, .svg or .pdf.")
    with matplotlib.rc_context(_style()):
        figure = _relief_figure(scene) if height else _flat_figure(scene, caption)
        figure.savefig(Path(path).expanduser(), dpi=dpi)


def thumbnail(scene: Scene) -> bytes:
    """A PNG small enough to store in a notebook."""
    file = io.BytesIO()
    with matplotlib.rc_context(_style()), warnings.catch_warnings():
        # The browser has fonts for every label; a box in their place here is no cause for alarm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        _flat_figure(scene, caption=True).savefig(file, format="png", dpi=SCREEN_DPI)
    picture = PIL.Image.open(file).convert("RGB")
    while True:
        file = io.BytesIO()
        picture.quantize(128, PIL.Image.Quantize.FASTOCTREE).save(file, "png", optimize=True)
        if file.tell() <= THUMBNAIL_BYTES:
            return file.getvalue()
        picture.thumbnail((0.85 * picture.width, picture.height), PIL.Image.Resampling.LANCZOS)


def _flat_figure(scene: Scene, caption: bool) -> Figure:
    rows = [scene.panels[at : at + scene.columns] for at in range(0, len(scene.panels), scene.columns)]
    width = max(sum(panel.size[0] for panel in row) for row in rows)
    heights = [max(panel.size[1] for panel in row) for row in rows]
    lines = textwrap.wrap(scene.caption, int(width / CHARACTER)) if caption else []
    top = height = sum(heights) + ROW * len(lines) + 4
    figure = Figure((width / SCREEN_DPI, height / SCREEN_DPI), facecolor="white")
    for row, row_height in zip(rows, heights, strict=True):
        left = 0
        for panel in row:
            across, up = panel.size
            place = (left / width, (top - up) / height, across / width, up / height)
            _paint_panel(figure.add_axes(place), panel)
            left += across
        top -= row_height
    for number, line in enumerate(lines, start=1):
        figure.text(8 / width, (top + 2 - ROW * number) / height, line, size=8.5, color=on_paper(MUTED))
    return figure


def _paint_panel(axes: Axes, panel: Panel) -> None:
    (width, height), margins = plot_size(panel), margins_of(panel)
    plot = Rectangle((0, 0), width, height, transform=axes.transData)
    for depth, (layer, clipped) in enumerate(lay_out(panel)):
        for artist in _artists(axes, layer):
            artist.set_zorder(depth)
            if clipped:
                artist.set_clip_path(plot)
    axes.set(xlim=(-margins.left, width + margins.right), ylim=(-margins.bottom, height + margins.top))
    axes.set_axis_off()


def _artists(axes: Axes, layer: Layer) -> list[Any]:
    if isinstance(layer, Image):
        pixels = layer.palette[layer.codes]
        return [
            axes.imshow(
                pixels,
                extent=layer.extent,
                origin="upper",
                aspect="auto",
                interpolation="hanning" if layer.smooth else "none",
            )
        ]
    x, y = np.asarray(layer.x), np.asarray(layer.y)
    if isinstance(layer, Lines):
        style: dict[str, Any] = {"linewidth": POINTS * layer.width, "alpha": layer.opacity}
        return axes.plot(x, y, "--" if layer.dashed else "-", color=on_paper(layer.color), **style)
    if isinstance(layer, Polygons):
        parts = [part[~np.isnan(part[:, 1])] for part in np.split(np.c_[x, y], np.flatnonzero(np.isnan(y)))]
        style = {"facecolor": on_paper(layer.color), "alpha": layer.opacity, "linewidth": 0}
        return [axes.add_collection(PolyCollection([part for part in parts if len(part)], **style))]
    colors = [on_paper(color) for color in layer.color]
    if isinstance(layer, Points):
        style = {"edgecolors": on_paper(layer.outline), "linewidths": POINTS * layer.outline_width}
        return [axes.scatter(x, y, (2 * POINTS * layer.radius) ** 2, facecolors=colors or "none", **style)]
    return [_text(axes, layer, place, x[place], y[place]) for place in range(len(x))]


def _text(axes: Axes, layer: Texts, place: int, x: float, y: float) -> Any:
    color = layer.color[place % len(layer.color)]
    style: dict[str, Any] = {
        "size": POINTS * layer.size,
        "weight": "bold" if layer.bold else "normal",
        "ha": ALIGNMENTS[layer.align],
        "va": "center_baseline",
        "rotation": layer.angle,
        "rotation_mode": "anchor",
    }
    return axes.text(x, y, layer.texts[place], color=on_paper(color), **style)


def _relief_figure(scene: Scene) -> Figure:
    panel = next((panel for panel in scene.panels if panel.relief is not None), None)
    if panel is None or panel.relief is None or panel.colorbar is None:
        raise InputError("This view has no values to show as heights. Leave out height=True.")
    scale, (x, y, values, side) = panel.colorbar, panel.relief()
    known = ~np.isnan(values)
    figure = Figure((7, 5.6), facecolor="white")
    axes: Any = figure.add_axes((0, 0.03, 0.94, 0.97), projection="3d")
    if known.any():
        x, y, values = x[known] - side / 2, y[known] - side / 2, values[known]
        style = {"color": scale.colors(values), "lightsource": LightSource(150, 50)}
        columns = axes.bar3d(x, y, 0, side, side, scale.fraction(values), **style)
        columns.set_rasterized(len(values) > 2000)
    ticks = scale.marks()
    axes.set_zticks(scale.fraction(ticks.values), ticks.texts)
    axes.set(xlim=(panel.x.start, panel.x.end), ylim=(panel.y.start, panel.y.end), zlim=(0, 1))
    axes.set_zlabel(scale.label, labelpad=8)
    for drawn, axis in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        if panel.frame == "none":
            drawn.set_ticks([])
        elif axis.ticks is not None:
            every = slice(None, None, -(-len(axis.ticks.values) // 6) or 1)
            drawn.set_ticks(axis.ticks.values[every], axis.ticks.texts[every])
        drawn.set_label_text(axis.label)
    for layer in panel.layers:
        if isinstance(layer, Texts) and layer.bold:
            for at_x, at_y, text in np.broadcast(layer.x, layer.y, layer.texts):
                if panel.y.fraction(at_y) < 0.5:  # one at the back would seem to lie on the columns
                    axes.text(at_x, at_y, -0.08, text, ha="center", va="top", weight="bold", zorder=10)
    axes.tick_params(labelsize=8)
    axes.view_init(32, -68)
    return figure
