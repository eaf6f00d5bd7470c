"""Showing scenes on paper. It uses no pyplot, and so no browser, window or global figure."""

import io
import os
import textwrap
import warnings
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import PIL.Image
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.colors import LightSource
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.patches import Rectangle

from mamothnb.core.errors import InputError
from mamothnb.core.types import FilePath
from mamothnb.widgets.render.artists import AS_WRITTEN, SCREEN_DPI, Pen, typeset
from mamothnb.widgets.render.colors import MUTED, on_paper
from mamothnb.widgets.render.layout import CHARACTER, ROW, lay_out, margins_of, plot_size
from mamothnb.widgets.render.scene import Panel, Scene, Texts

THUMBNAIL_BYTES = 45_000
#: A thumbnail of a wider scene is scaled down to this many pixels.
THUMBNAIL_WIDTH = 900
#: In a saved file text stays text, and the layout is the scene's.
FILE_STYLE: Any = {
    "text.parse_math": True,
    "text.usetex": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "savefig.bbox": "standard",
    "savefig.facecolor": "white",
}


@cache
def _screen_fonts() -> list[str]:
    installed = {font.name for font in fontManager.ttflist}
    return [*[name for name in ("Arial", "Liberation Sans") if name in installed][:1], "DejaVu Sans"]


def _fonts() -> list[str]:
    """The screen's fonts, unless the user has chosen others."""
    now, usual = matplotlib.rcParams, matplotlib.rcParamsDefault
    is_usual = (
        now["font.family"] == usual["font.family"] and now["font.sans-serif"] == usual["font.sans-serif"]
    )
    return _screen_fonts() if is_usual else now["font.family"]


def require_format(path: object) -> None:
    """Refuse a path whose ending names no format that matplotlib writes."""
    formats = FigureCanvasBase.get_supported_filetypes()
    if not isinstance(path, str | os.PathLike) or Path(path).suffix[1:].lower() not in formats:
        others = ", ".join(f".{ending}" for ending in formats if ending not in ("png", "svg", "pdf"))
        raise InputError(
            f"Cannot tell a figure's format from {path!r}. End it with .png, .svg or .pdf, or with {others}."
        )


def save(
    scene: Scene,
    path: FilePath,
    *,
    height: bool,
    caption: bool,
    dpi: float,
    figsize: tuple[float, float] | None,
) -> None:
    """Write the scene in the format that the path's ending names."""
    with matplotlib.rc_context(FILE_STYLE | {"font.family": _fonts()}):
        figure = _relief_figure(scene, figsize) if height else _flat_figure(scene, caption, figsize)
        if Path(path).suffix.lower() in (".eps", ".ps"):
            _flatten_transparency(figure)
        figure.savefig(Path(path).expanduser(), dpi=dpi)


def _flatten_transparency(figure: Figure) -> None:
    """PostScript would paint a pale band solid, over what it should let through. An image does not."""
    for axes in figure.axes:
        pale = [each.zorder for each in axes.get_children() if (each.get_alpha() or 1) < 1]
        if pale:
            axes.set_rasterization_zorder(max(pale) + 0.5)


def thumbnail(scene: Scene, sharpness: int = 1) -> bytes:
    """A PNG small enough to store in a notebook, with up to `sharpness` dots to a pixel of the screen."""
    file = io.BytesIO()
    # No `rc_context` here: it would change the style of a cell that plots at the same time.
    with warnings.catch_warnings():
        # The browser has fonts for every label; a box in their place here is no cause for alarm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = _flat_figure(scene, caption=True)
        inches = min(figure.get_figwidth(), THUMBNAIL_WIDTH / SCREEN_DPI)
        figure.savefig(
            file, format="png", facecolor="white", dpi=sharpness * SCREEN_DPI * inches / figure.get_figwidth()
        )
    picture = PIL.Image.open(file).convert("RGB")
    while True:
        file, dpi = io.BytesIO(), picture.width / inches
        picture.quantize(128, PIL.Image.Quantize.FASTOCTREE).save(file, "png", optimize=True, dpi=(dpi, dpi))
        if file.tell() <= THUMBNAIL_BYTES * sharpness**2:
            return file.getvalue()
        picture.thumbnail((0.85 * picture.width, picture.height), PIL.Image.Resampling.LANCZOS)


def _caption_lines(caption: str, width: float) -> list[str]:
    return textwrap.wrap(caption, int(width / CHARACTER))


def caption_height(caption: str, width: float) -> int:
    """The pixels that a caption takes below a figure of this width."""
    return ROW * len(_caption_lines(caption, width)) + 4


def _flat_figure(scene: Scene, caption: bool, figsize: tuple[float, float] | None = None) -> Figure:
    rows = [scene.panels[at : at + scene.columns] for at in range(0, len(scene.panels), scene.columns)]
    widths = [sum(panel.size[0] for panel in row) for row in rows]
    heights = [max(panel.size[1] for panel in row) for row in rows]
    width = max(*widths, SCREEN_DPI * figsize[0] if figsize else 0)
    lines = _caption_lines(scene.caption, width) if caption else []
    used = sum(heights) + (caption_height(scene.caption, width) if lines else 0)
    inches = figsize or (width / SCREEN_DPI, (used + 4) / SCREEN_DPI)
    # What does not fit the size that was asked for is shrunk, with its text.
    pixels_per_inch = max(width / inches[0], used / inches[1])
    points, (width, height) = 72 / pixels_per_inch, np.multiply(inches, pixels_per_inch)
    figure, top = Figure(inches, facecolor="white"), (height + used) / 2
    figure.set_layout_engine("none")
    for row, row_width, row_height in zip(rows, widths, heights, strict=True):
        left = (width - row_width) / 2
        for panel in row:
            across, up = panel.size
            place = (left / width, (top - up) / height, across / width, up / height)
            _paint_panel(Pen(figure.add_axes(place), points, points, family=_fonts()), panel)
            left += across
        top -= row_height
    for number, line in enumerate(lines, start=1):
        y = (top + 2 - ROW * number) / height
        figure.text(
            8 / width,
            y,
            typeset(line),
            size=11.3 * points,
            color=on_paper(MUTED),
            family=_fonts(),
            **AS_WRITTEN,
        )
    return figure


def _paint_panel(pen: Pen, panel: Panel) -> None:
    axes = pen.axes
    (width, height), margins = plot_size(panel), margins_of(panel)
    plot = Rectangle((0, 0), width, height, transform=axes.transData)
    for depth, (layer, clipped) in enumerate(lay_out(panel)):
        for artist in pen.draw(layer):
            artist.set_zorder(depth)
            if clipped:
                artist.set_clip_path(plot)
    axes.set(xlim=(-margins.left, width + margins.right), ylim=(-margins.bottom, height + margins.top))
    axes.set_axis_off()


def _relief_figure(scene: Scene, figsize: tuple[float, float] | None) -> Figure:
    panel = next((panel for panel in scene.panels if panel.relief and panel.colorbar), None)
    if panel is None or panel.relief is None or panel.colorbar is None:
        raise InputError("This view has no values to show as heights. Leave out height=True.")
    scale, (x, y, values, side) = panel.colorbar, panel.relief()
    known = ~np.isnan(values)
    figure = Figure(figsize or (7, 5.6), facecolor="white")
    figure.set_layout_engine("none")
    axes: Any = figure.add_axes((0, 0.03, 0.94, 0.97), projection="3d")
    if known.any():
        x, y, values = x[known] - side / 2, y[known] - side / 2, values[known]
        style = {"color": scale.colors(values), "lightsource": LightSource(150, 50)}
        columns = axes.bar3d(x, y, 0, side, side, scale.fraction(values), **style)
        columns.set_rasterized(len(values) > 2000)
    ticks = scale.marks()
    axes.set_zticks(scale.fraction(ticks.values), ticks.texts)
    axes.set(xlim=(panel.x.start, panel.x.end), ylim=(panel.y.start, panel.y.end), zlim=(0, 1))
    axes.set_zlabel(typeset(scale.label), labelpad=8)
    for drawn, axis in ((axes.xaxis, panel.x), (axes.yaxis, panel.y)):
        if panel.frame == "none":
            drawn.set_ticks([])
        elif axis.ticks is not None:
            every = slice(None, None, -(-len(axis.ticks.values) // 6) or 1)
            drawn.set_ticks(axis.ticks.values[every], [*map(typeset, axis.ticks.texts[every])])
        drawn.set_label_text(typeset(axis.label))
    for layer in panel.layers:
        if isinstance(layer, Texts) and layer.bold:
            for at_x, at_y, text in np.broadcast(layer.x, layer.y, layer.texts):
                if panel.y.fraction(at_y) < 0.5:  # one at the back would seem to lie on the columns
                    axes.text(
                        at_x, at_y, -0.08, typeset(text), ha="center", va="top", weight="bold", zorder=10
                    )
    axes.tick_params(labelsize=8)
    axes.view_init(32, -68)
    return figure
